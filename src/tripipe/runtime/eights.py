"""Eight 32-bit numbers at once: compare, look up, pack and add them.

All but one of the instructions are generic, so LLVM picks those of the processor at hand.
"""

import functools
from typing import Annotated, Any

from tripipe.runtime.intrinsics import PAGE
from tripipe.runtime.jit import cpu_features, operation
from tripipe.runtime.native.signature import Touching, Vector
from tripipe.runtime.pointers import U16, U32, Pointer

Eight = Annotated[Any, Vector("uint32", 8)]
FourSums = Annotated[Any, Vector("uint64", 4)]
_HAS_AVX2 = "avx2" in cpu_features()
_EightItems = Annotated[Pointer[U32], Touching(8)]
_Some = Annotated[Pointer[U32], Touching("count")]


def _as_bits(builder: Any, eight_flags: Any) -> Any:
    return builder.zext(builder.bitcast(eight_flags, builder.i8), builder.i64)


def _constants(builder: Any, name: str, item: Any, numbers: list[int]) -> Any:
    """A pointer to the first."""
    if name not in builder.module.globals:
        kind = builder.ir.ArrayType(item, len(numbers))
        table = builder.ir.GlobalVariable(builder.module, kind, name)
        table.initializer = kind(numbers)
        table.global_constant = True
        table.linkage = "internal"
    return builder.typed(builder.module.globals[name], item)


def _lanes_below(builder: Any, count: Any) -> Any:
    """All ones in so many of 8 lanes, from -8 to 16. A load is quicker than comparing."""
    window = _constants(builder, "lanes_below", builder.i32, [-1] * 16 + [0] * 16)
    return builder.load_vector(
        builder.gep(window, [builder.sub(builder.i64(16), count)]), builder.i32
    )


def _load_first(builder: Any, start: Any, count: Any) -> Any:
    """So many of 8 numbers, and then zeros."""
    eight = builder.vector(builder.i32, 8)
    pointer = builder.typed(start, eight)
    wanted = builder.icmp_signed("<", _lanes_below(builder, count), eight(None))
    masked = ("llvm.masked.load.v8i32.p0", eight, pointer, builder.i32(4), wanted, eight(None))
    if _HAS_AVX2:
        return builder.call_named(*masked)
    # Without masked loads, reading too far is quicker, and harmless within one page.
    result = builder.cgutils.alloca_once(builder, eight)
    within = builder.and_(builder.ptrtoint(start, builder.i64), builder.i64(PAGE - 1))
    is_safe = builder.icmp_unsigned("<=", within, builder.i64(PAGE - 32))
    with builder.if_else(is_safe, likely=True) as (safe, near_the_edge):
        with safe:
            builder.store(
                builder.select(wanted, builder.load(pointer, align=4), eight(None)), result
            )
        with near_the_edge:
            builder.store(builder.call_named(*masked), result)
    return builder.load(result)


@operation
def first_are_equal(builder: Any, one: _Some, other: _Some, count: int) -> bool:
    """Of 1 to 8 numbers each."""
    loaded = [_load_first(builder, start, count) for start in (one, other)]
    differing = _as_bits(builder, builder.icmp_unsigned("!=", *loaded))
    return builder.icmp_unsigned("==", differing, builder.i64(0))


@operation
def first_eight(builder: Any, start: _Some, count: int) -> Eight:
    """Of 0 to 8 numbers, and then zeros."""
    return _load_first(builder, start, count)


@operation
def any_order_eight(builder: Any, start: _Some, count: int) -> Eight:
    """1 to 8 numbers and zeros, in any lanes. It touches no cache line that holds none of them."""
    last = builder.gep(start, [builder.sub(builder.shl(count, builder.i64(2)), builder.i64(4))])
    leads = [
        builder.and_(builder.ptrtoint(at, builder.i64), builder.i64(31)) for at in (start, last)
    ]
    low, high = (
        builder.load_vector(builder.gep(at, [builder.neg(lead)]), builder.i32)
        for at, lead in zip((start, last), leads, strict=True)
    )
    skipped = builder.lshr(leads[0], builder.i64(2))
    stop = builder.add(skipped, count)
    in_low = builder.xor(_lanes_below(builder, stop), _lanes_below(builder, skipped))
    in_high = _lanes_below(builder, builder.sub(stop, builder.i64(8)))
    return builder.or_(builder.and_(low, in_low), builder.and_(high, in_high))


@operation
def eight_among(builder: Any, numbers: Eight, others: Eight) -> int:
    """A bit for each of the numbers that is one of the others."""
    eight = numbers.type

    def turned(vector: Any, turn: int) -> Any:
        return builder.shuffle_vector(vector, vector, eight([lane ^ turn for lane in range(8)]))

    def least(one: Any, other: Any) -> Any:
        return builder.call_named("llvm.umin.v8i32", eight, one, other)

    def nearest_in_half(own: Any) -> Any:
        return functools.reduce(least, [builder.xor(own, turned(others, k)) for k in range(4)])

    # By differences and not by comparisons, which AVX-512 would make into slow masks. Only two
    # turns cross the halves of a register.
    nearest = least(nearest_in_half(numbers), turned(nearest_in_half(turned(numbers, 4)), 4))
    return _as_bits(builder, builder.icmp_unsigned("==", nearest, eight(None)))


@operation
def eight_zeros(builder: Any) -> Eight:
    return builder.vector(builder.i32, 8)(None)


@operation
def with_lane(builder: Any, numbers: Eight, lane: int, number: int) -> Eight:
    return builder.insert_element(numbers, builder.trunc(number, builder.i32), lane)


@operation
def lane_of(builder: Any, numbers: Eight, lane: int) -> int:
    return builder.zext(builder.extract_element(numbers, lane), builder.i64)


@operation
def add_lanes(builder: Any, numbers: Eight, others: Eight) -> Eight:
    return builder.add(numbers, others)


@operation
def sum_of_first(builder: Any, numbers: Eight, count: int) -> int:
    """It must fit 32 bits."""
    wanted = builder.and_(numbers, _lanes_below(builder, count))
    total = builder.call_named("llvm.vector.reduce.add.v8i32", builder.i32, wanted)
    return builder.zext(total, builder.i64)


@operation
def four_zeros(builder: Any) -> FourSums:
    return builder.vector(builder.i64, 4)(None)


@operation
def add_shared_bits(
    builder: Any, sums: FourSums, numbers: Eight, bits: int, count: int
) -> FourSums:
    """Add how many of these bits the first `count` numbers have."""
    wanted = builder.and_(builder.splat(numbers.type, bits), _lanes_below(builder, count))
    shared = builder.bitcast(builder.and_(numbers, wanted), sums.type)
    return builder.add(sums, builder.call_named("llvm.ctpop.v4i64", sums.type, shared))


@operation
def sum_of_four(builder: Any, sums: FourSums) -> int:
    return builder.call_named("llvm.vector.reduce.add.v4i64", builder.i64, sums)


@operation
def bits_at(builder: Any, numbers: Eight, bit: int) -> Eight:
    """That bit of each, as 0 or 1."""
    eight = numbers.type
    return builder.and_(builder.lshr(numbers, builder.splat(eight, bit)), eight([1] * 8))


@operation
def odd_lanes(builder: Any, numbers: Eight) -> int:
    """A bit for each odd number."""
    return _as_bits(builder, builder.trunc(numbers, builder.vector(builder.i1, 8)))


@operation
def interleave_four(
    builder: Any,
    target: Annotated[Pointer[U32], Touching(60)],
    a: _EightItems,
    b: _EightItems,
    c: _EightItems,
    d: _EightItems,
) -> None:
    """Write a[i], b[i], c[i] and d[i] from place 8 i on, for each i of 8."""
    eight, four = (builder.vector(builder.i32, lanes) for lanes in (8, 4))

    def zipped(one: Any, other: Any, width: int) -> list[Any]:
        """As the processor does it: the low parts of both halves, and then the high parts."""
        low = {1: [0, 8, 1, 9, 4, 12, 5, 13], 2: [0, 1, 8, 9, 4, 5, 12, 13]}[width]
        return [builder.shuffle_vector(one, other, eight([n + by for n in low])) for by in (0, 2)]

    rows = [builder.load_vector(start, builder.i32) for start in (a, b, c, d)]
    pairs = zip(zipped(rows[0], rows[1], 1), zipped(rows[2], rows[3], 1), strict=True)
    columns = [column for one, other in pairs for column in zipped(one, other, 2)]
    for i in range(8):
        half = builder.shuffle_vector(
            columns[i % 4], columns[i % 4], four([i // 4 * 4 + n for n in range(4)])
        )
        builder.store_vector(
            builder.gep(builder.typed(target, builder.i32), [builder.i64(8 * i)]), half
        )


@operation
def load_eight(builder: Any, start: _EightItems) -> Eight:
    return builder.load_vector(start, builder.i32)


@operation
def fill_eight(builder: Any, target: _EightItems, first: int, step: int) -> None:
    eight = builder.vector(builder.i32, 8)
    steps = builder.mul(builder.splat(eight, step), eight(list(range(8))))
    builder.store_vector(target, builder.add(builder.splat(eight, first), steps))


@operation
def eight_in_table(
    builder: Any, block: _EightItems, table: Annotated[Pointer[U32], Touching("mask")], mask: int
) -> int:
    """A bit for each of 8 numbers x that is at place x & mask of the table.

    With plain loads: the gather instruction took 1.3 to 1.6 times as long on an AMD Zen 3.
    """
    numbers, slots = (builder.typed(start, builder.i32) for start in (block, table))
    found = builder.vector(builder.i32, 8)(None)
    for lane in map(builder.i32, range(8)):
        # Atomic, or LLVM would load the vector and take it apart.
        number = builder.load_atomic(builder.gep(numbers, [lane]), "monotonic", 4)
        place = builder.and_(builder.zext(number, builder.i64), mask)
        found = builder.insert_element(found, builder.load(builder.gep(slots, [place])), lane)
    return _as_bits(
        builder, builder.icmp_unsigned("==", found, builder.load_vector(block, builder.i32))
    )


@operation
def add_to_eight(builder: Any, counters: _EightItems, bits: int, amount: int) -> None:
    """Add to each counter whose bit is set."""
    eight = builder.vector(builder.i32, 8)
    flags = builder.bitcast(builder.trunc(bits, builder.i8), builder.vector(builder.i1, 8))
    builder.add_at(counters, builder.select(flags, builder.splat(eight, amount), eight(None)))


@operation
def compress_eight(builder: Any, target: _EightItems, source: _EightItems, bits: int) -> None:
    """Write the numbers whose bit is set, and then junk up to 8."""
    numbers = builder.load_vector(source, builder.i32)
    if _HAS_AVX2:
        order = builder.load(builder.gep(_lane_orders(builder), [bits]))
        lanes = builder.zext(builder.bitcast(order, builder.vector(builder.i8, 8)), numbers.type)
        packed = builder.call_named("llvm.x86.avx2.permd", numbers.type, numbers, lanes)
        builder.store_vector(target, packed)
        return
    for lane in range(8):
        place = builder.ctpop(builder.and_(bits, builder.i64((1 << lane) - 1)))
        pointer = builder.gep(builder.typed(target, builder.i32), [place])
        builder.store(builder.extract_element(numbers, builder.i32(lane)), pointer)


def _lane_orders(builder: Any) -> Any:
    """For each 8 bits, the numbers of those that are set, one in a byte."""
    lanes = [bytes(lane for lane in range(8) if bits >> lane & 1) for bits in range(256)]
    orders = [int.from_bytes(own, "little") for own in lanes]
    return _constants(builder, "lane_orders", builder.i64, orders)


@operation
def copy_eight(builder: Any, target: _EightItems, source: _EightItems) -> None:
    builder.store_vector(target, builder.load_vector(source, builder.i32))


@operation
def widen_eight(
    builder: Any, target: _EightItems, source: Annotated[Pointer[U16], Touching(8)], base: int
) -> None:
    """From 16 bits to 32, each plus `base`."""
    eight = builder.vector(builder.i32, 8)
    numbers = builder.zext(builder.load_vector(source, builder.i16), eight)
    builder.store_vector(target, builder.add(numbers, builder.splat(eight, base)))
