"""What kernels need from LLVM and numba does not offer: prefetch, copies, the stack and bits."""

from typing import Annotated, Any

from tripipe.runtime.jit import operation
from tripipe.runtime.native.signature import Touching
from tripipe.runtime.pointers import I64, U8, U32, Pointer

STACK_WORDS = 1 << 12
PAGE = 4096


@operation
def bits_of(builder: Any, number: float) -> int:
    return builder.bitcast(number, builder.i64)


@operation
def float_of(builder: Any, bits: int) -> float:
    return builder.bitcast(bits, builder.f64)


def _on_the_stack(builder: Any) -> Any:
    """Aligned to a cache line, and there until the caller returns."""
    with builder.goto_entry_block():
        items = builder.alloca(builder.ir.ArrayType(builder.i64, STACK_WORDS))
    items.align = 64
    return items


@operation
def stack_words(builder: Any) -> Annotated[Pointer[I64], Touching(STACK_WORDS)]:
    return _on_the_stack(builder)


@operation
def stack_u32s(builder: Any) -> Annotated[Pointer[U32], Touching(2 * STACK_WORDS)]:
    return _on_the_stack(builder)


def _prefetch(builder: Any, place: Any) -> None:
    builder.call_named(
        "llvm.prefetch.p0", builder.void, place, builder.i32(0), builder.i32(3), builder.i32(1)
    )


@operation
def prefetch(builder: Any, place: Pointer[Any]) -> None:
    """It may lie outside its array."""
    _prefetch(builder, place)


@operation
def prefetch_byte(builder: Any, start: Pointer[Any], byte: int) -> None:
    _prefetch(builder, builder.gep(start, [byte]))


@operation
def byte_in_page(builder: Any, place: Pointer[Any]) -> int:
    return builder.and_(builder.ptrtoint(place, builder.i64), builder.i64(PAGE - 1))


@operation
def eight_bytes(builder: Any, start: Annotated[Pointer[U8], Touching(8)]) -> int:
    """As one word, the first in its lowest bits."""
    return builder.load(builder.typed(start, builder.i64), align=1)


@operation
def write_eight_bytes(builder: Any, start: Annotated[Pointer[U8], Touching(8)], word: int) -> None:
    builder.store(word, builder.typed(start, builder.i64), align=1)


def _copy(builder: Any, target: Any, source: Any, size: Any) -> None:
    builder.call_named("llvm.memcpy.p0.p0.i64", builder.void, target, source, size, builder.i1(0))


@operation
def copy_u8s(
    builder: Any,
    target: Annotated[Pointer[U8], Touching("count")],
    source: Annotated[Pointer[U8], Touching("count")],
    count: int,
) -> None:
    _copy(builder, target, source, count)


@operation
def copy_u32s(
    builder: Any,
    target: Annotated[Pointer[U32], Touching("count")],
    source: Annotated[Pointer[U32], Touching("count")],
    count: int,
) -> None:
    _copy(builder, target, source, builder.mul(count, builder.i64(4)))


@operation
def opaque(builder: Any, number: int) -> int:
    """The same number. A loop that counts through this is not unrolled.

    Unrolling gives a loop of a few unforeseeable turns two or three ends to mispredict.
    """
    kind = builder.ir.FunctionType(builder.i64, [builder.i64])
    return builder.asm(kind, "", "=r,0", [number], side_effect=False)


@operation
def count_bits(builder: Any, word: int) -> int:
    return builder.ctpop(word)


@operation
def lowest_bit(builder: Any, word: int) -> int:
    return builder.cttz(word, builder.i1(0))
