"""Sort edges by their keys and merge their repeats, on all threads.

The records are first dealt into buckets that fit the cache, by their highest bits. numpy's sort
takes six times as long on an AMD Zen 4. Records of one word have a branch or a kernel of their own,
in which the compiler drops the loops over words.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.records import Records, major_of, merge_repeat, minor_of
from tripipe.runtime.intrinsics import prefetch, stack_words
from tripipe.runtime.jit import I64s, I64Table, Kernel, OutI64s, OutI64Table, inlined, signed
from tripipe.runtime.pointers import I64, Pointer, pointer_to
from tripipe.runtime.pool import WorkerPool, spans

Span = tuple[int, int]
_Words = Pointer[I64]
_DIGIT_BITS = 11
_GROUP_KEYS = 1 << 18
# Only advance the cursors, or also move the records, to a place in the cache or outside it.
_COUNT, _MOVE_NEAR, _MOVE_FAR = range(3)


class KeyRange(NamedTuple):
    """What the two ends of the keys can be."""

    first_major: int
    stop_major: int
    stop_minor: int


class _Packing(NamedTuple):
    """Without the unused bits, a key is (major - first) << minor_bits | minor."""

    first: int
    minor_bits: int


_PACKED = _Packing(0, 32)


class _Merging(NamedTuple):
    """How the keys are packed, whether the values of repeats add up, and where the edges go."""

    first: int
    minor_bits: int
    adds: bool
    out: OutI64Table


class _Group(NamedTuple):
    """Buckets, each still to be sorted by its lowest `bits`."""

    records: Records
    bounds: NDArray[np.int64]
    bits: int


def sort_unique(
    front: Records, back: Records, parts: list[Span], keys: KeyRange, adds: bool, pool: WorkerPool
) -> Iterator[Span]:
    """Sort the records in these parts of `front`. They come back as parts of it, in order."""
    first, minor_bits = keys.first_major, keys.stop_minor.bit_length()
    bits = max(0, keys.stop_major - 1 - first).bit_length() + minor_bits
    finish_group = _finish_keys if front.shape[1] == 1 else _finish_records
    merging = _Merging(first, minor_bits, adds, front)
    if len(parts) == 1 and 0 < parts[0][1] - parts[0][0] <= _GROUP_KEYS // 8:
        bucket = np.array(parts[0])  # So few need no dealing.
        _pack(front, bucket, first, minor_bits)
        stop = finish_group(front, bucket, bits, back, merging)
        return iter([(parts[0][0], stop)])
    packing = _Packing(first, minor_bits)

    def finish(group: _Group) -> Span:
        start, largest = int(group.bounds[0]), np.diff(group.bounds).max()
        spare = np.empty((largest if group.bits else 0, front.shape[1]), np.int64)
        return start, finish_group(*group, spare, merging)

    return pool.in_order(finish, list(_deal(front, back, parts, 0, bits, packing, pool)))


def _deal(
    source: Records,
    target: Records,
    parts: list[Span],
    start: int,
    bits: int,
    packing: _Packing,
    pool: WorkerPool,
) -> Iterator[_Group]:
    pieces = np.array([piece for part in parts for piece in spans(*part, _GROUP_KEYS)], np.int64)
    if not len(pieces):
        return
    total = int(np.diff(pieces).sum())
    digit_bits = min(bits, _DIGIT_BITS, max(1, (32 * total // _GROUP_KEYS).bit_length()))
    shift, shares = bits - digit_bits, np.array_split(pieces, min(len(pieces), 4 * pool.threads))
    counts = np.zeros((len(shares), 1 << digit_bits), np.int64)
    pool.each(lambda i: _count(source, shares[i], *packing, shift, counts[i]), range(len(shares)))
    bounds = start + np.append(0, np.cumsum(counts.sum(axis=0)))
    places = bounds[:-1] + np.cumsum(counts, axis=0) - counts
    pool.each(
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
            yield from _deal(target, source, [(low, high)], low, shift, _PACKED, pool)
        elif low < high:
            yield _Group(target, bounds[first : stop + 1], shift)


@inlined
def _packed(key: int, first: int, minor_bits: int) -> int:
    return (major_of(key) - first) << minor_bits | minor_of(key)


@inlined
def _put(
    key: int, source: _Words, i: int, target: _Words, place: int, words: int, is_far: bool
) -> None:
    """Copy record i to a place, with this key. A far target is not in the cache."""
    if is_far:
        prefetch(target + (words * place + 8))
    target[place * words] = key
    for word in range(1, words):
        target[place * words + word] = source[i * words + word]


@Kernel
def _pack(records: OutI64Table, bucket: I64s, first: int, minor_bits: int) -> None:
    for i in range(bucket[0], bucket[1]):
        records[i, 0] = _packed(records[i, 0], first, minor_bits)


@inlined
def _take_place(cursors: _Words, digit: int) -> int:
    place = cursors[digit]
    cursors[digit] = place + 1
    return place


@inlined
def _key(source: _Words, i: int, words: int, first: int, minor_bits: int) -> int:
    key = source[i * words]
    return key if minor_bits == 32 and first == 0 else _packed(key, first, minor_bits)


@inlined
def _distribute(
    source: _Words,
    count: int,
    words: int,
    first: int,
    minor_bits: int,
    shift: int,
    mask: int,
    cursors: _Words,
    target: _Words,
    how: int,
) -> None:
    """Move each record to the cursor of its digit. `how` must be a constant.

    Bare keys go four at a time, with the loads before any store. That saves an eighth of the time
    on an AMD Zen 3.
    """
    whole = count & ~3 if words == 1 else 0
    for i in range(0, whole, 4):
        a = _key(source, i, 1, first, minor_bits)
        b = _key(source, i + 1, 1, first, minor_bits)
        c = _key(source, i + 2, 1, first, minor_bits)
        d = _key(source, i + 3, 1, first, minor_bits)
        for_a = _take_place(cursors, a >> shift & mask)
        for_b = _take_place(cursors, b >> shift & mask)
        for_c = _take_place(cursors, c >> shift & mask)
        for_d = _take_place(cursors, d >> shift & mask)
        if how != _COUNT:
            _put(a, source, i, target, for_a, 1, how == _MOVE_FAR)
            _put(b, source, i + 1, target, for_b, 1, how == _MOVE_FAR)
            _put(c, source, i + 2, target, for_c, 1, how == _MOVE_FAR)
            _put(d, source, i + 3, target, for_d, 1, how == _MOVE_FAR)
    for i in range(whole, count):
        a = _key(source, i, words, first, minor_bits)
        for_a = _take_place(cursors, a >> shift & mask)
        if how != _COUNT:
            _put(a, source, i, target, for_a, words, how == _MOVE_FAR)


@Kernel
def _count(
    records: I64Table, pieces: I64Table, first: int, minor_bits: int, shift: int, counts: OutI64s
) -> None:
    words, mask, table = records.shape[1], len(counts) - 1, pointer_to(counts)
    for piece in range(len(pieces)):
        source = pointer_to(records) + words * pieces[piece, 0]
        count = pieces[piece, 1] - pieces[piece, 0]
        _distribute(source, count, words, first, minor_bits, shift, mask, table, source, _COUNT)


@Kernel
def _scatter(
    records: I64Table,
    pieces: I64Table,
    first: int,
    minor_bits: int,
    shift: int,
    places: OutI64s,
    to: OutI64Table,
) -> None:
    words, mask, table, target = (
        records.shape[1],
        len(places) - 1,
        pointer_to(places),
        pointer_to(to),
    )
    for piece in range(len(pieces)):
        source = pointer_to(records) + words * pieces[piece, 0]
        count = pieces[piece, 1] - pieces[piece, 0]
        if words == 1:
            _distribute(source, count, 1, first, minor_bits, shift, mask, table, target, _MOVE_FAR)
        else:
            _distribute(
                source, count, words, first, minor_bits, shift, mask, table, target, _MOVE_FAR
            )


@inlined
def _sort_by_digit(
    source: _Words, target: _Words, count: int, shift: int, mask: int, table: _Words, words: int
) -> None:
    total = 0
    for digit in range(mask + 1):
        table[digit] = 0
    _distribute(source, count, words, 0, 32, shift, mask, table, source, _COUNT)
    for digit in range(mask + 1):
        table[digit], total = total, total + table[digit]
    _distribute(source, count, words, 0, 32, shift, mask, table, target, _MOVE_NEAR)


@inlined
def _sort_bucket(
    source: _Words, spare: _Words, count: int, bits: int, table: _Words, words: int
) -> _Words:
    """Give the result: the one or the other."""
    widest = _DIGIT_BITS if count > 1024 else 7 if count > 64 else 4
    passes, shift = (bits + widest - 1) // widest, 0
    for left in range(passes, 0, -1):
        width = (bits - shift) // left
        _sort_by_digit(source, spare, count, shift, (1 << width) - 1, table, words)
        source, spare = spare, source
        shift += width
    return source


@inlined
def _unpacked(key: int, first: int, minor_bits: int) -> int:
    major = signed(np.uint64(key) >> np.uint64(minor_bits)) + first
    return major << 32 | key & (1 << minor_bits) - 1


@Kernel
def _finish_keys(
    records: OutI64Table, bounds: I64s, bits: int, spare: OutI64Table, merging: _Merging
) -> int:
    """Write the distinct edges to `out`, from where the group starts. Give where they end."""
    first, minor_bits, _, out = merging
    table, result = stack_words(), pointer_to(out)
    written = bounds[0]
    for bucket in range(len(bounds) - 1):
        count = bounds[bucket + 1] - bounds[bucket]
        if count:
            unsorted = pointer_to(records) + bounds[bucket]
            source = _sort_bucket(unsorted, pointer_to(spare), count, bits, table, 1)
            previous = ~source[0]
            for i in range(count):
                key = source[i]
                result[written] = _unpacked(key, first, minor_bits)
                written += key != previous
                previous = key
    return written


@Kernel
def _finish_records(
    records: OutI64Table, bounds: I64s, bits: int, spare: OutI64Table, merging: _Merging
) -> int:
    """The same with values. It is a kernel of its own, as most runs need not compile it."""
    first, minor_bits, adds, out = merging
    table, result, words = stack_words(), pointer_to(out), records.shape[1]
    written = bounds[0]
    for bucket in range(len(bounds) - 1):
        count = bounds[bucket + 1] - bounds[bucket]
        if not count:
            continue
        unsorted = pointer_to(records) + words * bounds[bucket]
        source = _sort_bucket(unsorted, pointer_to(spare), count, bits, table, words)
        previous = ~source[0]
        for i in range(count):
            key = source[i * words]
            if key == previous:
                merge_repeat(result + words * (written - 1), source + words * i, words, adds)
            else:
                _put(_unpacked(key, first, minor_bits), source, i, result, written, words, False)
                written += 1
            previous = key
    return written
