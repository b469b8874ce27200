"""What a format's reader is given and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.runtime.crew import Crew
from tripipe.runtime.progress import log
from tripipe.runtime.texts import Texts

MAX_LABEL_BYTES = 1 << 16
_MOST_NOTES = 50
# 64-bit integers, signed or unsigned, or text.
Labels = NDArray[Any] | Texts


class Block(NamedTuple):
    """The two labels of each row in turn, or, if not `are_edges`, labels of declared vertices."""

    labels: Labels
    are_edges: bool = True


@dataclass
class Reading:
    """The reading of one graph, from any number of files."""

    options: ReadOptions
    crew: Crew
    temp_dir: Path | None
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped_rows: int = 0
    first_skipped: str = ""
    # Where an integer with leading zeros was first seen.
    first_padded: str = ""
    # The header of the first part, for later parts that lack one.
    column_names: list[str] | None = None

    def note(self, text: str) -> None:
        if len(self.notes) < _MOST_NOTES and text not in self.notes:
            self.notes.append(text)
            log.warning("%s", text)

    def describe(self, name: str, format: str, **how: object) -> None:
        self.inputs.append({"name": name, "format": format, **how})

    def bad_rows(self, count: int, where: str, what: str, remedy: str = "Mend the row") -> None:
        """Skip them if the user said so. Else raise, about the first."""
        if not self.options.skip_bad_rows:
            raise InputError(f"{where}: {what}. {remedy}, or drop such rows with --skip-bad-rows.")
        self.skipped_rows += count
        self.first_skipped = self.first_skipped or f"{where}: {what}"


def shown(text: bytes | str) -> str:
    """A piece of input, short and safe to print."""
    text = text if isinstance(text, str) else text[:400].decode(errors="replace")
    return repr(text if len(text) <= 60 else text[:57] + "...")
