"""Sort edges and drop their repeats, on all threads. An edge is a key: major << 32 | minor.

The keys are first dealt into buckets that fit the cache, by their highest bits. numpy's sort
takes six times as long on an AMD Zen 4.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.intrinsics import i64_at, prefetch, stack_space
from tripipe.runtime.jit import I64s, I64Table, Kernel, OutI64s, OutU64s, U64s, inlined, signed
from tripipe.runtime.ranges import start_of

Keys = NDArray[np.uint64]
Span = tuple[int, int]
_DIGIT_BITS = 11
_GROUP_KEYS = 1 << 18


class _Packing(NamedTuple):
    """Without the unused bits, a key is (major - first) << minor_bits | minor."""

    first: int
    minor_bits: int


_PACKED = _Packing(0, 32)


class _Group(NamedTuple):
    """Buckets, each still to be sorted by its lowest `bits`."""

    keys: Keys
    bounds: NDArray[np.int64]
    bits: int


def sort_unique(
    front: Keys, back: Keys, parts: list[Span], majors: Span, minors: int, crew: Crew
) -> Iterator[Span]:
    """Sort the keys in these parts of `front`. They come back as parts of it, in order."""
    packing = _Packing(majors[0], minors.bit_length())
    bits = max(0, majors[1] - 1 - majors[0]).bit_length() + packing.minor_bits

    def finish(group: _Group) -> Span:
        start, largest = int(group.bounds[0]), np.diff(group.bounds).max()
        spare = np.empty(largest if group.bits else 0, np.uint64)
        return start, _finish(group.keys, group.bounds, group.bits, spare, *packing, front)

    return crew.in_order(finish, list(_deal(front, back, parts, 0, bits, packing, crew)))


def _deal(
    source: Keys,
    target: Keys,
    parts: list[Span],
    start: int,
    bits: int,
    packing: _Packing,
    crew: Crew,
) -> Iterator[_Group]:
    pieces = np.array([piece for part in parts for piece in spans(*part, _GROUP_KEYS)], np.int64)
    if not len(pieces):
        return
    total = int(np.diff(pieces).sum())
    digit_bits = min(bits, _DIGIT_BITS, max(1, (32 * total // _GROUP_KEYS).bit_length()))
    shift, shares = bits - digit_bits, np.array_split(pieces, min(len(pieces), 4 * crew.threads))
    counts = np.zeros((len(shares), 1 << digit_bits), np.int64)
    crew.each(lambda i: _count(source, shares[i], *packing, shift, counts[i]), range(len(shares)))
    bounds = start + np.append(0, np.cumsum(counts.sum(axis=0)))
    places = bounds[:-1] + np.cumsum(counts, axis=0) - counts
    crew.each(
        lambda i: _scatter(source, shares[i], *packing, shift, places[i], target),
        range(len(shares)),
    )

    large = np.flatnonzero(np.diff(bounds) > _GROUP_KEYS)
    steps = np.flatnonzero(np.diff(bounds // _GROUP_KEYS))
    for first, stop in itertools.pairwise(
        sorted({0, len(bounds) - 1, *steps, *large, *(large + 1)})
    ):
        low, high = int(bounds[first]), int(bounds[stop])
        if shift and first in large:
            yield from _deal(target, source, [(low, high)], low, shift, _PACKED, crew)
        elif low < high:
            yield _Group(target, bounds[first : stop + 1], shift)


@inlined
def _packed(key: int, first: int, minor_bits: int) -> int:
    major = signed(np.uint64(key) >> np.uint64(32))
    return (major - first) << minor_bits | signed(key) & 0xFFFFFFFF


@Kernel
def _count(
    keys: U64s, pieces: I64Table, first: int, minor_bits: int, shift: int, counts: OutI64s
) -> None:
    source, tallies = i64_at(start_of(keys)), i64_at(start_of(counts))
    for piece in range(len(pieces)):
        for i in range(pieces[piece, 0], pieces[piece, 1]):
            tallies[_packed(source[i], first, minor_bits) >> shift & len(counts) - 1] += 1


@Kernel
def _scatter(
    keys: U64s,
    pieces: I64Table,
    first: int,
    minor_bits: int,
    shift: int,
    places: OutI64s,
    to: OutU64s,
) -> None:
    source, target = i64_at(start_of(keys)), start_of(to)
    cursors = i64_at(start_of(places))
    for piece in range(len(pieces)):
        for i in range(pieces[piece, 0], pieces[piece, 1]):
            key = _packed(source[i], first, minor_bits)
            digit = key >> shift & len(places) - 1
            place = cursors[digit]
            i64_at(target)[place], cursors[digit] = key, place + 1
            prefetch(target + 8 * place + 64)


@inlined
def _sort_by_digit(source: int, target: int, count: int, shift: int, mask: int, table: int) -> None:
    keys, places, total = i64_at(source), i64_at(table), 0
    for digit in range(mask + 1):
        places[digit] = 0
    for i in range(count):
        places[keys[i] >> shift & mask] += 1
    for digit in range(mask + 1):
        places[digit], total = total, total + places[digit]
    for i in range(count):
        key = keys[i]
        place = places[key >> shift & mask]
        i64_at(target)[place], places[key >> shift & mask] = key, place + 1


@Kernel
def _finish(
    keys: OutU64s,
    bounds: I64s,
    bits: int,
    spare: OutU64s,
    first: int,
    minor_bits: int,
    out: OutU64s,
) -> int:
    """Write the distinct keys to `out`, from where the group starts. Give where they end."""
    table, written, result = stack_space(), bounds[0], i64_at(start_of(out))
    for bucket in range(len(bounds) - 1):
        count = bounds[bucket + 1] - bounds[bucket]
        if not count:
            continue
        source, target = (
            start_of(keys) + 8 * bounds[bucket],
            start_of(spare),
        )
        widest = _DIGIT_BITS if count > 1024 else 7 if count > 64 else 4
        passes, shift = (bits + widest - 1) // widest, 0
        for left in range(passes, 0, -1):
            width = (bits - shift) // left
            _sort_by_digit(source, target, count, shift, (1 << width) - 1, table)
            source, target, shift = target, source, shift + width
        previous = ~i64_at(source)[0]
        for i in range(count):
            key = i64_at(source)[i]
            major = signed(np.uint64(key) >> np.uint64(minor_bits)) + first
            result[written] = major << 32 | key & (1 << minor_bits) - 1
            written, previous = written + (key != previous), key
    return written
