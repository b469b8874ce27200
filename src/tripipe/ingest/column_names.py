"""Which two columns of a table are the ends of its edges."""

import itertools
import re
from collections.abc import Sequence

from tripipe.errors import InputError
from tripipe.ingest.part import shown

# Words that name the two ends wherever they stand, and words that do so only in first place.
_SURE = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
]
_LIKELY = [
    ("u", "v"),
    ("i", "j"),
    ("start", "end"),
    ("head", "tail"),
    ("row", "col"),
    ("left", "right"),
]
_NUMBERED = [("1", "2"), ("0", "1"), ("a", "b"), ("x", "y")]
_VERTEX_WORDS = {"id", "ids", "node", "vertex", "name", "label", "user", "index", "idx", "key"}
_NO_ENDS = {
    "",
    "id",
    "index",
    "idx",
    "no",
    "nr",
    "key",
    "row",
    "unnamed",
    "edge",
    "link",
    "level",
    "0",
}
_NO_ENDS |= {"weight", "time", "timestamp", "date", "datetime", "year", "type", "value", "score"}
_NO_ENDS |= {"count", "relation", "predicate", "interaction", "rating", "label", "directed"}
_HEADER_WORDS = _VERTEX_WORDS | {word for pair in _SURE for word in pair}
_HEADER_WORDS |= {"follower", "followee", "friend", "parent", "child", "citing", "cited", "author"}
_HEADER_WORDS |= {"gene", "protein", "person", "character", "subject", "object", "actor", "item"}


def _words(name: str) -> list[str]:
    return [
        word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+", name)
    ]


def _pairs(names: Sequence[str], kinds: list[tuple[str, str]]) -> list[tuple[int, int, list[str]]]:
    """Columns whose names differ in just such a pair of words, with the words that they share."""
    split, found = [_words(name) for name in names[:100]], []
    for (i, ours), (j, theirs) in itertools.combinations(enumerate(split), 2):
        if len(ours) == len(theirs):
            differing = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
            if len(differing) == 1 and (differing[0] in kinds or differing[0][::-1] in kinds):
                found.append((i, j, [word for word in ours if word in theirs]))
    return found


def sure_ends(names: Sequence[str]) -> tuple[int, int] | None:
    plain = [pair for pair in _pairs(names, _SURE) if _VERTEX_WORDS.issuperset(pair[2])]
    return min(plain, key=lambda pair: bool(pair[2]))[:2] if plain else None


def sounds_like_header(names: Sequence[str]) -> bool:
    if sure_ends(names) or _pairs(names[:2], _SURE + _LIKELY):
        return True
    known = [
        bool(_words(name)) and _HEADER_WORDS.issuperset(_stem(name) or ["?"]) for name in names
    ]
    return sum(known) >= 2 or any(_words(name) in (["weight"], ["timestamp"]) for name in names[2:])


def _stem(name: str) -> list[str]:
    return [word for word in _words(name) if word not in ("1", "2", "a", "b")]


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
    if ends := sure_ends(names):
        return ends
    if [_words(name) for name in names[:2]] in ([["id"], ["label"]], [["id"], ["name"]]):
        raise _unclear(names, where, "this looks like a table of vertices. If it does hold edges")
    if len(names) == 2 or not any(names):
        return 0, 1
    # Columns such as an index or a date are no ends, and pandas numbers unnamed columns from 0.
    candidates = [
        i for i, name in enumerate(names) if name == "0" or not _NO_ENDS.issuperset(_words(name))
    ]
    named = [pair[:2] for pair in _pairs(names, _SURE + _LIKELY + _NUMBERED)]
    if len(candidates) > 1 and tuple(candidates[:2]) in named:
        return candidates[0], candidates[1]
    elsewhere = [
        pair for pair in _pairs(names, _LIKELY + _NUMBERED) if _VERTEX_WORDS.issuperset(pair[2])
    ]
    if candidates[:2] == [0, 1] and not elsewhere:
        return 0, 1
    if candidates[:2] == [1, 2] and _words(names[0]) in ([], ["unnamed", "0"]) and not elsewhere:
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
