"""Vector instructions for kernels.

All but one are generic, so LLVM picks the instructions of the processor at hand.
"""

import functools
from typing import Annotated, Any

from tripipe.runtime.intrinsics import PAGE
from tripipe.runtime.jit import cpu_features, operation
from tripipe.runtime.native.signature import Touching, Vector
from tripipe.runtime.pointers import F64, I64, U8, U16, U32, Pointer

_HAS_AVX2 = "avx2" in cpu_features()
_Eight = Annotated[Pointer[U32], Touching(8)]
_ThirtyTwoBytes = Annotated[Pointer[U8], Touching(32)]
_Some = Annotated[Pointer[U32], Touching("count")]
_Words = Annotated[Pointer[I64], Touching("words")]
# One for each of 32 bits.
Counters = Annotated[Any, Vector("uint16", 32)]
EightNumbers = Annotated[Any, Vector("uint32", 8)]
FourFloats = Annotated[Any, Vector("float64", 4)]


def _load(builder: Any, start: Any, item: Any, lanes: int = 8) -> Any:
    return builder.load(builder.typed(start, builder.vector(item, lanes)), align=1)


def _store(builder: Any, start: Any, vector: Any) -> None:
    builder.store(vector, builder.typed(start, vector.type), align=1)


def _add_at(builder: Any, start: Any, amounts: Any) -> None:
    before = _load(builder, start, amounts.type.element, amounts.type.count)
    add = builder.fadd if amounts.type.element == builder.f64 else builder.add
    _store(builder, start, add(before, amounts))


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
    """All ones in so many of 8 lanes, from -8 to 16. One load, where comparing takes three steps."""
    window = _constants(builder, "lanes_below", builder.i32, [-1] * 16 + [0] * 16)
    return _load(builder, builder.gep(window, [builder.sub(builder.i64(16), count)]), builder.i32)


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
def first_eight(builder: Any, start: _Some, count: int) -> EightNumbers:
    """Of 0 to 8 numbers, and then zeros."""
    return _load_first(builder, start, count)


@operation
def any_order_eight(builder: Any, start: _Some, count: int) -> EightNumbers:
    """1 to 8 numbers and zeros, in any lanes. It touches no cache line that holds none of them."""
    eight = builder.vector(builder.i32, 8)
    first = builder.ptrtoint(start, builder.i64)
    last = builder.add(first, builder.shl(builder.sub(count, builder.i64(1)), builder.i64(2)))
    low, high = (
        builder.load(builder.inttoptr(builder.and_(at, builder.i64(-32)), eight.as_pointer()))
        for at in (first, last)
    )
    skipped = builder.and_(builder.lshr(first, builder.i64(2)), builder.i64(7))
    stop = builder.add(skipped, count)
    in_low = builder.xor(_lanes_below(builder, stop), _lanes_below(builder, skipped))
    in_high = _lanes_below(builder, builder.sub(stop, builder.i64(8)))
    return builder.or_(builder.and_(low, in_low), builder.and_(high, in_high))


@operation
def eight_among(builder: Any, numbers: EightNumbers, others: EightNumbers) -> int:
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
def fill_eight(builder: Any, target: _Eight, first: int, step: int) -> None:
    eight = builder.vector(builder.i32, 8)
    steps = builder.mul(builder.splat(eight, step), eight(list(range(8))))
    _store(builder, target, builder.add(builder.splat(eight, first), steps))


@operation
def count_shared_bits(builder: Any, one: _Words, other: _Words, words: int) -> int:
    """The bits set in both of two runs of whole cache lines."""
    line = builder.vector(builder.i64, 8)
    starts = [builder.typed(start, line) for start in (one, other)]
    sums = builder.cgutils.alloca_once_value(builder, line(None))
    with builder.cgutils.for_range(builder, builder.ashr(words, builder.i64(3))) as loop:
        both = builder.and_(*(builder.load(builder.gep(s, [loop.index]), align=8) for s in starts))
        counts = builder.call_named("llvm.ctpop.v8i64", line, both)
        builder.store(builder.add(builder.load(sums), counts), sums)
    return builder.call_named("llvm.vector.reduce.add.v8i64", builder.i64, builder.load(sums))


@operation
def eight_in_table(
    builder: Any, block: _Eight, table: Annotated[Pointer[U32], Touching("mask")], mask: int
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
    return _as_bits(builder, builder.icmp_unsigned("==", found, _load(builder, block, builder.i32)))


@operation
def add_to_eight(builder: Any, counters: _Eight, bits: int, amount: int) -> None:
    """Add to each counter whose bit is set."""
    eight = builder.vector(builder.i32, 8)
    flags = builder.bitcast(builder.trunc(bits, builder.i8), builder.vector(builder.i1, 8))
    _add_at(builder, counters, builder.select(flags, builder.splat(eight, amount), eight(None)))


@operation
def compress_eight(builder: Any, target: _Eight, source: _Eight, bits: int) -> None:
    """Write the numbers whose bit is set, and then junk up to 8."""
    numbers = _load(builder, source, builder.i32)
    if _HAS_AVX2:
        order = builder.load(builder.gep(_lane_orders(builder), [bits]))
        lanes = builder.zext(builder.bitcast(order, builder.vector(builder.i8, 8)), numbers.type)
        packed = builder.call_named("llvm.x86.avx2.permd", numbers.type, numbers, lanes)
        _store(builder, target, packed)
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
def copy_eight(builder: Any, target: _Eight, source: _Eight) -> None:
    _store(builder, target, _load(builder, source, builder.i32))


@operation
def copy_32_bytes(builder: Any, target: _ThirtyTwoBytes, source: _ThirtyTwoBytes) -> None:
    _store(builder, target, _load(builder, source, builder.i32))


@operation
def widen_eight(
    builder: Any, target: _Eight, source: Annotated[Pointer[U16], Touching(8)], base: int
) -> None:
    """From 16 bits to 32, each plus `base`."""
    eight = builder.vector(builder.i32, 8)
    numbers = builder.zext(_load(builder, source, builder.i16), eight)
    _store(builder, target, builder.add(numbers, builder.splat(eight, base)))


@operation
def counters_of_bits(builder: Any, bits: int) -> Counters:
    """1 for each bit that is set."""
    flags = builder.bitcast(builder.trunc(bits, builder.i32), builder.vector(builder.i1, 32))
    return builder.zext(flags, builder.vector(builder.i16, 32))


@operation
def more_counters(builder: Any, counters: Counters, others: Counters) -> Counters:
    return builder.add(counters, others)


@operation
def add_counters(
    builder: Any, to: Annotated[Pointer[U16], Touching(32)], counters: Counters
) -> None:
    _add_at(builder, to, counters)


@operation
def add_widened(
    builder: Any, to: Annotated[Pointer[U32], Touching(32)], counters: Counters
) -> None:
    _add_at(builder, to, builder.zext(counters, builder.vector(builder.i32, 32)))


@operation
def four_floats(builder: Any, a: float, b: float, c: float, d: float) -> FourFloats:
    floats = builder.vector(builder.f64, 4)(None)
    for lane, number in enumerate((a, b, c, d)):
        floats = builder.insert_element(floats, number, builder.i32(lane))
    return floats


@operation
def plus(builder: Any, floats: FourFloats, others: FourFloats) -> FourFloats:
    return builder.fadd(floats, others)


@operation
def minus(builder: Any, floats: FourFloats, others: FourFloats) -> FourFloats:
    return builder.fsub(floats, others)


@operation
def times(builder: Any, floats: FourFloats, others: FourFloats) -> FourFloats:
    return builder.fmul(floats, others)


@operation
def add_floats(builder: Any, to: Annotated[Pointer[F64], Touching(4)], floats: FourFloats) -> None:
    _add_at(builder, to, floats)
