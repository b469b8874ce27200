"""What the names of columns say. They are one kind of evidence, beside the cells."""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.reading import shown
from tripipe.ingest.table.decision import thresholds as t
from tripipe.wording import Message, option


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _ordered(text: str) -> set[tuple[str, ...]]:
    return {tuple(pair.split("/")) for pair in text.split()}


# Source, then target: words that name the ends wherever they stand, and words that suggest it.
_SURE = _ordered(
    "source/target source/destination source/dest src/dst src/dest src/tgt src/trg src/target "
    "from/to origin/destination origin/dest sender/receiver sender/recipient ego/alter"
)
_LIKELY = _ordered(
    "u/v i/j start/end head/tail row/col left/right home/away home/visitor caller/callee "
    "follower/followee citing/cited send/receive"
)
_NUMBERED = _ordered("1/2 0/1 a/b x/y")
_VERTEX = _set("id ids node vertex name label user index idx key")
_ROLES = _VERTEX.union(
    *_SURE,
    _set(
        "follower followee friend neighbor neighbour parent child citing cited author gene "
        "protein person character subject object actor item"
    ),
)
# What an edge or a vertex has, and what numbers a row.
_ATTRIBUTES = _set(
    "weight weights time timestamp ts date datetime year season type value score count relation "
    "predicate interaction rating sign layer directed port valid role lat lon amount degree "
    "triangles clustering"
)
_ROW_NUMBERS = _set("id index idx no nr number key row rowid unnamed edge link level transaction 0")
# Two columns name different sets if their words are of different groups.
_THINGS = [
    _set("user customer person people member author actor director student employee player"),
    _set("item product movie film book song track paper article document page business post"),
    _set("board company firm club group committee organization project course team"),
    *map(_set, ("gene protein", "disease", "drug", "tag", "event", "plant", "pollinator")),
]
_STEM_LETTERS = 4
_MOST_LISTED = 40


class NamedPair(NamedTuple):
    # Source, then target.
    ends: tuple[int, int]
    # As source and target, or from_id and to_id. Not so from_city and to_city.
    is_sure: bool
    # The other words of the two names.
    shared: list[str]


@functools.lru_cache(maxsize=1024)
def words_in(name: str) -> tuple[str, ...]:
    pattern = r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+"
    return tuple(word.lower() for word in re.findall(pattern, name[: t.LONG_LOOK]))


def named_pairs(names: Sequence[str]) -> list[NamedPair]:
    """Columns whose names differ in just one pair of words, and name no attribute."""
    found = []
    worded = [(i, words_in(n)) for i, n in enumerate(names[: t.GLANCE]) if not n.isdecimal()]
    for (i, ours), (j, theirs) in itertools.combinations(worded, 2):
        if len(ours) != len(theirs):
            continue
        differing = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
        shared = [word for word in ours if word in theirs]
        if len(differing) != 1 or not _ATTRIBUTES.isdisjoint(shared):
            continue
        for words, ends in ((differing[0], (i, j)), (differing[0][::-1], (j, i))):
            if words in _SURE or words in _LIKELY or (words in _NUMBERED and shared):
                is_firm = words in _SURE or (words in _LIKELY and shared == ["id"])
                found.append(NamedPair(ends, is_firm and _VERTEX.issuperset(shared), shared))
    return found


def sure_ends(names: Sequence[str]) -> tuple[int, int] | None:
    sure = [pair for pair in named_pairs(names) if pair.is_sure]
    return min(sure, key=lambda pair: bool(pair.shared)).ends if sure else None


def sounds_like_header(names: Sequence[str]) -> bool:
    stems = [[w for w in words_in(n) if w not in ("1", "2", "a", "b")] for n in names[: t.GLANCE]]
    roles = sum(bool(stem) and _ROLES.issuperset(stem) for stem in stems)
    is_paired = any(pair.is_sure or not pair.shared for pair in named_pairs(names))
    has_attribute = ["weight"] in stems[1:] or ["timestamp"] in stems[2:]
    return roles > 1 or all(map(is_generic, names[:2])) or is_paired or has_attribute


def is_generic(name: str) -> bool:
    """As R, Spark and others call a column that has no name."""
    return bool(re.fullmatch(r"(V|X|_c|col(umn)?_? ?|field_?)\d+", name, re.IGNORECASE))


def are_numbered_alike(names: Sequence[str]) -> bool:
    """As friend1, friend2 and friend3 are."""
    stems = {name.removesuffix(str(number)) for number, name in enumerate(names, 1)}
    return len(names) > 2 and len(stems) == 1 and not is_generic(names[0])


def names_attribute(name: str) -> bool:
    return any(word in _ATTRIBUTES for word in words_in(name)[-1:])


def names_mapping(names: Sequence[str]) -> bool:
    """As a dict is written out. Its values may be a vertex's parent as well as its weight."""
    return [words_in(name) for name in names] == [("key",), ("value",)]


def names_row_number(name: str) -> bool:
    return not name.isdecimal() and _ROW_NUMBERS.issuperset(words_in(name))


def names_id(name: str) -> bool:
    return name.lower().endswith("id")


def names_vertex(name: str) -> bool:
    return bool(words_in(name)) and _VERTEX.issuperset(words_in(name))


def names_role(name: str) -> bool:
    """Such as parent or friend_id: some vertex, and more than a spelling of the row's own."""
    return not (_ROLES - _VERTEX).isdisjoint(words_in(name))


def names_thing(name: str) -> bool:
    """Such as employee_id or child_id: what may well be a vertex."""
    return names_role(name) or any(not group.isdisjoint(words_in(name)) for group in _THINGS)


def two_sets(first: str, second: str) -> float:
    """1 for the names of different things, 0.5 for ids that may be of such, and else 0."""
    stems = [
        "".join(word for word in words_in(name) if word != "id").removesuffix("id")
        for name in (first, second)
    ]
    groups = [
        next((i for i, group in enumerate(_THINGS) if {stem, stem[:-1]} & group), None)
        for stem in stems
    ]
    if None not in groups:
        return float(groups[0] != groups[1])
    are_ids = names_id(first) and names_id(second)
    is_one_set = (
        stems[0][:_STEM_LETTERS] == stems[1][:_STEM_LETTERS]
        or any(stem in other for stem, other in (stems, stems[::-1]))
        or any(names_role(s) for s, group in zip(stems, groups, strict=True) if group is None)
    )
    return 0.5 if are_ids and groups != [None, None] and not is_one_set else 0


def find_column(names: Sequence[str], column: str | int, where: str) -> int:
    """From 0. A name is empty if the column has none."""
    if isinstance(column, str) and column:
        for spellings in (list(names), [name.lower() for name in names]):
            for wanted in (column, column.lower()):
                if wanted in spellings:
                    return spellings.index(wanted)
    if str(column).isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    known = f"one of {listed(names)}, or " if any(names) else ""
    raise InputError(
        f"{where}: there is no column {column!r}. Give {known}a number from 1 to {len(names)}."
    )


def listed(names: Sequence[str]) -> str:
    known = [name for name in names if name]
    return ", ".join(map(shown, known[:_MOST_LISTED])) + ", ..." * (len(known) > _MOST_LISTED)


def columns_option(names: Sequence[str], ends: Sequence[int]) -> Message:
    """By name where that is safe to type, else by number."""
    chosen = [names[end] if end < len(names) else "" for end in ends]
    are_plain = all(
        re.fullmatch(r"[A-Za-z]\w*", name) and names.count(name) == 1 for name in chosen
    )
    return option("columns", ",".join(chosen if are_plain else (str(end + 1) for end in ends)))
