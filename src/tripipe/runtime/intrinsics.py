"""What kernels need from LLVM and numba does not offer: addresses, prefetch and vectors.

All but `bucket_difference` are generic, so LLVM picks the instructions of the processor at hand.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from tripipe.runtime.jit import cpu_features

_HAS_AVX512 = "avx512f" in cpu_features()
LANES = 16 if _HAS_AVX512 else 8
# How many numbers one instruction can choose from, for each lane. 0 if there is no such one.
BUCKETS = 32 if _HAS_AVX512 else 8 if "avx2" in cpu_features() else 0
STACK_BYTES = 1 << 15
_PAGE = 4096

_I1, _I32, _I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I32, LANES)
_LINE = ir.VectorType(_I64, 8)


class _BlockType(types.Type):
    """LANES vertex numbers in a register."""


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: Any) -> None:
        super().__init__(manager, block_type, _VECTOR)


_BLOCK = _BlockType("Block")
_INT = types.int64


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into a function that kernels can call."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            result = emit(builder, *values)
            return context.get_dummy_value() if signature.return_type == types.void else result

        typed = signature, generate
        typer = (
            lambda _: typed,
            lambda _, a: typed,
            lambda _, a, b: typed,
            lambda _, a, b, c: typed,
        )[len(signature.args)]
        typer.__name__ = emit.__name__
        return intrinsic(typer)

    return define


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _VECTOR(lanes))


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(number, _I32), _I32(0))
    return _shuffle(builder, first, [0] * LANES)


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _I64)


@_operation(types.CPointer(types.uint32)(_INT))
def u32_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _I32.as_pointer())


@_operation(types.CPointer(_INT)(_INT))
def i64_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _I64.as_pointer())


@_operation(_INT())
def stack_space(builder: Any) -> Any:
    """The address of STACK_BYTES, aligned to a cache line, until the caller returns."""
    with builder.goto_entry_block():
        space = builder.alloca(ir.ArrayType(_I64, STACK_BYTES // 8))
    space.align = 64
    return builder.ptrtoint(space, _I64)


@_operation(types.void(_INT))
def prefetch(builder: Any, address: Any) -> None:
    pointer = builder.inttoptr(address, cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _I32(0), _I32(3), _I32(1))


@_operation(types.void(_INT, _INT))
def atomic_add(builder: Any, address: Any, amount: Any) -> None:
    builder.atomic_rmw("add", builder.inttoptr(address, _I64.as_pointer()), amount, "monotonic")


@_operation(_INT(_INT))
def count_bits(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_operation(_INT(_INT))
def lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _I1(0))


@_operation(_BLOCK(_INT, _INT, _INT))
def load_block(builder: Any, address: Any, count: Any, filler: Any) -> Any:
    """The `count` (0 to LANES) numbers at `address`, then `filler`."""
    pointer = builder.inttoptr(address, _VECTOR.as_pointer())
    wanted = builder.icmp_signed("<", _VECTOR(list(range(LANES))), _splat(builder, count))
    padding = _splat(builder, filler)
    masked = (builder, f"llvm.masked.load.v{LANES}i32.p0", _VECTOR, pointer, _I32(4))
    if "avx2" in cpu_features():
        return _call(*masked, wanted, padding)
    # Without masked loads, reading too far is quicker, and harmless within one page.
    result = cgutils.alloca_once(builder, _VECTOR)
    within = builder.and_(address, _I64(_PAGE - 1))
    is_safe = builder.icmp_unsigned("<=", within, _I64(_PAGE - 4 * LANES))
    with builder.if_else(is_safe, likely=True) as (safe, near_the_edge):
        with safe:
            builder.store(builder.select(wanted, builder.load(pointer, align=4), padding), result)
        with near_the_edge:
            builder.store(_call(*masked, wanted, padding), result)
    return builder.load(result)


@_operation(_INT(_BLOCK, _BLOCK))
def lanes_found(builder: Any, block: Any, other: Any) -> Any:
    """A bit for each lane of `block` whose number is anywhere in `other`."""
    found = None
    for turn in range(LANES):
        turned = _shuffle(builder, other, [lane ^ turn for lane in range(LANES)])
        equal = builder.icmp_unsigned("==", block, turned)
        found = equal if found is None else builder.or_(found, equal)
    return _as_mask(builder, found)


@_operation(_BLOCK(_BLOCK, _INT))
def bucket_difference(builder: Any, block: Any, level: Any) -> Any:
    """Zero in each lane whose number x is at place x % BUCKETS of the array at `level`."""
    table = builder.inttoptr(level, _VECTOR.as_pointer())
    if _HAS_AVX512:
        low, high = builder.load(table), builder.load(builder.gep(table, [_I64(1)]))
        chosen = _call(builder, "llvm.x86.avx512.vpermi2var.d.512", _VECTOR, low, block, high)
    elif BUCKETS:
        chosen = _call(builder, "llvm.x86.avx2.permd", _VECTOR, builder.load(table), block)
    else:
        chosen = _VECTOR(None)  # Never reached: no list fits in no buckets.
    return builder.xor(block, chosen)


@_operation(_BLOCK(_BLOCK, _BLOCK))
def lesser_lanes(builder: Any, block: Any, other: Any) -> Any:
    return _call(builder, f"llvm.umin.v{LANES}i32", _VECTOR, block, other)


@_operation(_INT(_BLOCK, _BLOCK))
def lanes_below(builder: Any, block: Any, other: Any) -> Any:
    return _as_mask(builder, builder.icmp_unsigned("<", block, other))


@_operation(_INT(_BLOCK, _INT, _INT))
def lanes_within(builder: Any, block: Any, first: Any, stop: Any) -> Any:
    above, length = builder.sub(block, _splat(builder, first)), builder.sub(stop, first)
    return _as_mask(builder, builder.icmp_unsigned("<", above, _splat(builder, length)))


@_operation(_INT(_BLOCK))
def zero_lanes(builder: Any, block: Any) -> Any:
    return _as_mask(builder, builder.icmp_unsigned("==", block, _VECTOR(None)))


@_operation(_INT(_BLOCK, _INT, _INT))
def lanes_set(builder: Any, block: Any, bits: Any, first: Any) -> Any:
    """A bit for each lane of `block` whose number, less `first`, is set in the row at `bits`."""
    columns = builder.sub(block, _splat(builder, first))
    indexes = builder.lshr(columns, _VECTOR([5] * LANES))
    row = builder.inttoptr(bits, _I32.as_pointer())
    words = _VECTOR(None)
    for lane in map(_I32, range(LANES)):
        index = builder.zext(builder.extract_element(indexes, lane), _I64)
        words = builder.insert_element(words, builder.load(builder.gep(row, [index])), lane)
    shifted = builder.lshr(words, builder.and_(columns, _VECTOR([31] * LANES)))
    return _as_mask(builder, builder.trunc(shifted, ir.VectorType(_I1, LANES)))


@_operation(_INT(_INT, _INT, _INT))
def count_shared_bits(builder: Any, row: Any, other: Any, lines: Any) -> Any:
    """The bits set in both of two runs of 64-byte lines."""
    starts = [builder.inttoptr(address, _LINE.as_pointer()) for address in (row, other)]
    sums = cgutils.alloca_once_value(builder, _LINE(None))
    with cgutils.for_range(builder, lines) as loop:
        both = builder.and_(*(builder.load(builder.gep(s, [loop.index]), align=8) for s in starts))
        counts = _call(builder, "llvm.ctpop.v8i64", _LINE, both)
        builder.store(builder.add(builder.load(sums), counts), sums)
    return _call(builder, "llvm.vector.reduce.add.v8i64", _I64, builder.load(sums))


@_operation(types.void(_INT, _INT))
def add_to_lanes(builder: Any, address: Any, mask: Any) -> None:
    """Add one to each of the LANES counters at `address` whose bit is set in `mask`."""
    pointer = builder.inttoptr(address, _VECTOR.as_pointer())
    flags = builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(_I1, LANES))
    raised = builder.add(builder.load(pointer, align=4), builder.zext(flags, _VECTOR))
    builder.store(raised, pointer, align=4)
