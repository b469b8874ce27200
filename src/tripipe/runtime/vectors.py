"""Wider vectors for kernels: of bits, counters and floats. LLVM picks the instructions."""

from typing import Annotated, Any

from tripipe.runtime.jit import operation
from tripipe.runtime.native.signature import Touching, Vector
from tripipe.runtime.pointers import F64, U8, U16, U32, Pointer

_ThirtyTwoBytes = Annotated[Pointer[U8], Touching(32)]
_Words = Annotated[Pointer[U32], Touching("words")]
# One for each of 32 bits.
Counters = Annotated[Any, Vector("uint16", 32)]
FourFloats = Annotated[Any, Vector("float64", 4)]


@operation
def count_shared_bits(builder: Any, one: _Words, other: _Words, words: int) -> int:
    """The bits set in both of two runs of whole cache lines."""
    line = builder.vector(builder.i64, 8)
    starts = [builder.typed(start, line) for start in (one, other)]
    sums = builder.cgutils.alloca_once_value(builder, line(None))
    with builder.cgutils.for_range(builder, builder.ashr(words, builder.i64(4))) as loop:
        both = builder.and_(*(builder.load(builder.gep(s, [loop.index]), align=8) for s in starts))
        counts = builder.call_named("llvm.ctpop.v8i64", line, both)
        builder.store(builder.add(builder.load(sums), counts), sums)
    return builder.call_named("llvm.vector.reduce.add.v8i64", builder.i64, builder.load(sums))


@operation
def copy_32_bytes(builder: Any, target: _ThirtyTwoBytes, source: _ThirtyTwoBytes) -> None:
    builder.store_vector(target, builder.load_vector(source, builder.i32))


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
    builder.add_at(to, counters)


@operation
def add_widened(
    builder: Any, to: Annotated[Pointer[U32], Touching(32)], counters: Counters
) -> None:
    builder.add_at(to, builder.zext(counters, builder.vector(builder.i32, 32)))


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
    builder.add_at(to, floats)
