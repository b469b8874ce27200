"""A set of numbers as 1,024 bits in two registers, which tests 16 numbers at once. For AVX-512.

Number x has bit x // 32 % 32 of word x % 32, so others pass too.
"""

from typing import Annotated, Any

from tripipe.runtime.jit import cpu_features, operation
from tripipe.runtime.native.signature import Touching, Vector
from tripipe.runtime.pointers import U32, Pointer

HAS_BIT_FILTER = "avx512f" in cpu_features()
FILTERED_AT_ONCE = 16
BitFilter = Annotated[Any, Vector("uint32", 32)]
_Some = Annotated[Pointer[U32], Touching("count")]


@operation
def filter_of(builder: Any, numbers: _Some, count: int) -> BitFilter:
    words = builder.vector(builder.i32, 32)
    bits = builder.cgutils.alloca_once_value(builder, words(None))
    with builder.cgutils.for_range(builder, count) as loop:
        number = builder.load(builder.gep(builder.typed(numbers, builder.i32), [loop.index]))
        number = builder.zext(number, builder.i64)
        word = builder.splat(words, builder.and_(number, builder.i64(31)))
        place = builder.and_(builder.lshr(number, builder.i64(5)), builder.i64(31))
        bit = builder.splat(words, builder.shl(builder.i64(1), place))
        is_own = builder.icmp_unsigned("==", word, words(list(range(32))))
        before = builder.load(bits)
        builder.store(builder.select(is_own, builder.or_(before, bit), before), bits)
    return builder.load(bits)


@operation
def copy_passing(
    builder: Any,
    target: Annotated[Pointer[U32], Touching(FILTERED_AT_ONCE)],
    source: _Some,
    count: int,
    bits: BitFilter,
) -> int:
    """Of 0 to 16 numbers, write those that pass, and then zeros. Give how many pass."""
    block = builder.vector(builder.i32, FILTERED_AT_ONCE)
    lanes = list(range(FILTERED_AT_ONCE))
    wanted = builder.icmp_signed("<", block(lanes), builder.splat(block, count))
    start = builder.typed(source, block)
    numbers = builder.call_named(
        "llvm.masked.load.v16i32.p0", block, start, builder.i32(4), wanted, block(None)
    )
    low, high = (
        builder.shuffle_vector(bits, bits, block([first + lane for lane in lanes]))
        for first in (0, FILTERED_AT_ONCE)
    )
    words = builder.call_named("llvm.x86.avx512.vpermi2var.d.512", block, low, numbers, high)
    places = builder.lshr(numbers, block([5] * FILTERED_AT_ONCE))
    turned = builder.call_named("llvm.fshr.v16i32", block, words, words, places)
    passes = builder.and_(wanted, builder.trunc(turned, wanted.type))
    # Into a register first: straight into memory is very slow on an AMD Zen 4.
    packed = builder.call_named(
        "llvm.x86.avx512.mask.compress.v16i32", block, numbers, block(None), passes
    )
    builder.store(packed, builder.typed(target, block), align=1)
    return builder.ctpop(builder.zext(builder.bitcast(passes, builder.i16), builder.i64))
