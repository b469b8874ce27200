"""Which two columns of a table are the ends of its edges."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.part import shown


def _listed_words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _word_pairs(text: str) -> set[frozenset[str]]:
    return {frozenset(pair.split("/")) for pair in text.split()}


# Pairs of words that name the two ends wherever they stand, and pairs that only suggest it.
_SURE = _word_pairs(
    "source/target source/destination source/dest src/dst src/dest src/tgt src/trg src/target "
    "from/to origin/destination origin/dest sender/receiver sender/recipient ego/alter"
)
_LIKELY = _word_pairs("u/v i/j start/end head/tail row/col left/right")
_NUMBERED = _word_pairs("1/2 0/1 a/b x/y")
_VERTEX_WORDS = _listed_words("id ids node vertex name label user index idx key")
_ROLES = (
    _VERTEX_WORDS
    | frozenset().union(*_SURE)
    | _listed_words(
        "follower followee friend parent child citing cited author gene protein person character "
        "subject object actor item"
    )
)
# Words for what an edge has, and for what a row is.
_ATTRIBUTES = _listed_words(
    "weight time timestamp ts t date datetime year type value score count relation predicate "
    "interaction rating directed port valid role lat lon amount"
)
_NO_ENDS = _ATTRIBUTES | _listed_words(
    "id index idx no nr number key row rowid unnamed edge link level label transaction block 0 1"
)


def _words(name: str) -> list[str]:
    return [
        word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+", name)
    ]


class _Pair(NamedTuple):
    ends: tuple[int, int]
    is_sure: bool
    # The other words of the two names.
    shared: list[str]


def _pairs(names: Sequence[str]) -> list[_Pair]:
    """Columns whose names differ in just one pair of words, and name no attribute."""
    found = []
    for (i, ours), (j, theirs) in itertools.combinations(enumerate(map(_words, names[:100])), 2):
        differing = [
            frozenset(pair) for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]
        ]
        if len(ours) == len(theirs) and len(differing) == 1:
            shared, words = [word for word in ours if word in theirs], differing[0]
            is_named = words in _SURE | _LIKELY or (words in _NUMBERED and bool(shared))
            if is_named and _ATTRIBUTES.isdisjoint(shared):
                is_sure = words in _SURE or (words in _LIKELY and shared == ["id"])
                found.append(_Pair((i, j), is_sure, shared))
    return found


def sure_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Such as source and target, or from_id and to_id."""
    plain = [
        pair for pair in _pairs(names) if pair.is_sure and _VERTEX_WORDS.issuperset(pair.shared)
    ]
    return min(plain, key=lambda pair: bool(pair.shared)).ends if plain else None


def sounds_like_header(names: Sequence[str]) -> bool:
    stems = [[word for word in _words(name) if word not in ("1", "2", "a", "b")] for name in names]
    roles = sum(bool(stem) and _ROLES.issuperset(stem) for stem in stems)
    is_generic = all(
        re.fullmatch(r"(V|X|_c|col(umn)?_? ?|field_?)\d", name, re.IGNORECASE) for name in names[:2]
    )
    is_paired = any(pair.is_sure or not pair.shared for pair in _pairs(names))
    return (
        roles > 1
        or is_generic
        or is_paired
        or ["weight"] in stems[2:]
        or ["timestamp"] in stems[2:]
    )


def choose_ends(
    names: Sequence[str], asked: Sequence[str | int] | None, where: str
) -> tuple[int, int]:
    """From 0, ascending. A name is empty if the column has none."""
    if asked:
        first, second = sorted(_find(names, column, where) for column in asked)
        if first == second:
            raise InputError(f"{where}: --columns names the same column twice. Give two.")
        return first, second
    if len(names) < 2:
        raise InputError(f"{where}: there is only one column. An edge list needs two.")
    if [_words(name) for name in names[:2]] in (
        [["id"], ["label"]],
        [["id"], ["name"]],
    ) and not sure_ends(names):
        raise _unclear(names, where, "this looks like a table of vertices. If it does hold edges")
    if len(names) == 2 or not any(names):
        return 0, 1
    # An index or a date is no end, but pandas numbers unnamed columns.
    possible = [
        i
        for i, name in enumerate(names)
        if name.isdecimal() or not _NO_ENDS.issuperset(_words(name))
    ]
    pairs, first_two = _pairs(names), tuple(possible[:2])
    if pairs:
        leading, sure = pairs[0], sure_ends(names)
        if sure in (None, leading.ends) and (
            leading.is_sure or leading.ends[1] <= max(first_two, default=1)
        ):
            return leading.ends
    elif first_two == (0, 1):
        return 0, 1
    elif first_two == (1, 2) and (len(possible) == 2 or _words(names[0]) in ([], ["unnamed", "0"])):
        return 1, 2
    raise _unclear(
        names, where, "it is not clear which two columns hold the ends of an edge. To say so"
    )


def _find(names: Sequence[str], column: str | int, where: str) -> int:
    if isinstance(column, str):
        for spellings in (list(names), [name.lower() for name in names]):
            for wanted in (column, column.lower()):
                if wanted in spellings:
                    return spellings.index(wanted)
    if str(column).isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    listed = f"one of {_listed(names)}, or " if any(names) else ""
    raise InputError(
        f"{where}: there is no column {column!r}. Give {listed}a number from 1 to {len(names)}."
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:12])) + (", ..." if len(names) > 12 else "")


def _unclear(names: Sequence[str], where: str, cause: str) -> InputError:
    return InputError(f"{where}: {cause}, add --columns A,B with two of {_listed(names)}.")
