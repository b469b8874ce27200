"""A rule, and how a table of rules is applied."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from tripipe.ingest.table.decision.layout import Sample
from tripipe.wording import Phrase


class Evidence(Protocol):
    sample: Sample


_Evidence = TypeVar("_Evidence", bound=Evidence)


class Rule(NamedTuple, Generic[_Evidence]):
    name: str
    outcome: str
    test: Callable[[_Evidence], object]
    example: str
    # The note, or the message if the outcome is "refused".
    says: Callable[[_Evidence], Phrase] | None = None


class Verdict(NamedTuple):
    outcome: str
    notes: tuple[Phrase, ...]


def apply(rules: Sequence[Rule[_Evidence]], evidence: _Evidence) -> Verdict:
    """The first rule whose test holds decides. That of the last always does."""
    rule = next(rule for rule in rules if rule.test(evidence))
    said = rule.says(evidence) if rule.says else ""
    if rule.outcome == "refused":
        raise evidence.sample.refusal(said)
    return Verdict(rule.outcome, (said,) if said else ())
