"""Vector instructions for kernels.

All but two are generic, so LLVM picks the instructions of the processor at hand.
"""

from typing import Any

from tripipe.runtime.jit import cpu_features, operation

_HAS_AVX2 = "avx2" in cpu_features()
_HAS_AVX512 = "avx512f" in cpu_features()
LANES = 16 if _HAS_AVX512 else 8
# How many numbers one instruction can choose from, for each lane. 0 if there is no such one.
BUCKETS = 32 if _HAS_AVX512 else 8 if _HAS_AVX2 else 0
PAGE = 4096

_INT = "int64"
# LANES vertex numbers in a register.
_BLOCK = f"uint32 x {LANES}"


def _block(builder: Any) -> Any:
    return builder.vector(builder.i32, LANES)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _block(builder)(lanes))


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(
        _block(builder)(None), builder.trunc(number, builder.i32), builder.i32(0)
    )
    return _shuffle(builder, first, [0] * LANES)


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, builder.ir.IntType(LANES)), builder.i64)


@operation(_BLOCK, _INT, _INT, _INT)
def load_block(builder: Any, address: Any, count: Any, filler: Any) -> Any:
    """The `count` (0 to LANES) numbers at `address`, then `filler`."""
    pointer = builder.inttoptr(address, _block(builder).as_pointer())
    wanted = builder.icmp_signed("<", _block(builder)(list(range(LANES))), _splat(builder, count))
    padding = _splat(builder, filler)
    masked = (f"llvm.masked.load.v{LANES}i32.p0", _block(builder), pointer, builder.i32(4))
    if _HAS_AVX2:
        return builder.call_named(*masked, wanted, padding)
    # Without masked loads, reading too far is quicker, and harmless within one page.
    result = builder.cgutils.alloca_once(builder, _block(builder))
    within = builder.and_(address, builder.i64(PAGE - 1))
    is_safe = builder.icmp_unsigned("<=", within, builder.i64(PAGE - 4 * LANES))
    with builder.if_else(is_safe, likely=True) as (safe, near_the_edge):
        with safe:
            builder.store(builder.select(wanted, builder.load(pointer, align=4), padding), result)
        with near_the_edge:
            builder.store(builder.call_named(*masked, wanted, padding), result)
    return builder.load(result)


@operation(_INT, _BLOCK, _BLOCK)
def lanes_found(builder: Any, block: Any, other: Any) -> Any:
    """A bit for each lane of `block` whose number is anywhere in `other`."""
    found = None
    for turn in range(LANES):
        turned = _shuffle(builder, other, [lane ^ turn for lane in range(LANES)])
        equal = builder.icmp_unsigned("==", block, turned)
        found = equal if found is None else builder.or_(found, equal)
    return _as_mask(builder, found)


@operation(_BLOCK, _BLOCK, _INT)
def bucket_difference(builder: Any, block: Any, level: Any) -> Any:
    """Zero in each lane whose number x is at place x % BUCKETS of the array at `level`."""
    table = builder.inttoptr(level, _block(builder).as_pointer())
    if _HAS_AVX512:
        low, high = builder.load(table), builder.load(builder.gep(table, [builder.i64(1)]))
        chosen = builder.call_named(
            "llvm.x86.avx512.vpermi2var.d.512", _block(builder), low, block, high
        )
    elif BUCKETS:
        chosen = builder.call_named(
            "llvm.x86.avx2.permd", _block(builder), builder.load(table), block
        )
    else:
        chosen = _block(builder)(None)  # Never reached: no list fits in no buckets.
    return builder.xor(block, chosen)


@operation(_BLOCK, _BLOCK, _BLOCK)
def lesser_lanes(builder: Any, block: Any, other: Any) -> Any:
    return builder.call_named(f"llvm.umin.v{LANES}i32", _block(builder), block, other)


@operation(_INT, _BLOCK, _BLOCK)
def blocks_are_equal(builder: Any, block: Any, other: Any) -> Any:
    differing = _as_mask(builder, builder.icmp_unsigned("!=", block, other))
    return builder.zext(builder.icmp_unsigned("==", differing, builder.i64(0)), builder.i64)


@operation(_INT, _BLOCK)
def zero_lanes(builder: Any, block: Any) -> Any:
    return _as_mask(builder, builder.icmp_unsigned("==", block, _block(builder)(None)))


@operation(_INT, _INT, _INT, _INT)
def count_shared_bits(builder: Any, row: Any, other: Any, lines: Any) -> Any:
    """The bits set in both of two runs of 64-byte lines."""
    line = builder.vector(builder.i64, 8)
    starts = [builder.inttoptr(address, line.as_pointer()) for address in (row, other)]
    sums = builder.cgutils.alloca_once_value(builder, line(None))
    with builder.cgutils.for_range(builder, lines) as loop:
        both = builder.and_(*(builder.load(builder.gep(s, [loop.index]), align=8) for s in starts))
        counts = builder.call_named("llvm.ctpop.v8i64", line, both)
        builder.store(builder.add(builder.load(sums), counts), sums)
    return builder.call_named("llvm.vector.reduce.add.v8i64", builder.i64, builder.load(sums))


def _load_eight(builder: Any, address: Any, item: Any) -> Any:
    return builder.load(builder.inttoptr(address, builder.vector(item, 8).as_pointer()), align=1)


def _store(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.inttoptr(address, vector.type.as_pointer()), align=1)


@operation(_INT, _INT, _INT, _INT)
def eight_in_table(builder: Any, address: Any, table: Any, mask: Any) -> Any:
    """A bit for each of the 8 numbers x at `address` that is at place x & mask of the table.

    With plain loads: the gather instruction took 1.3 to 1.6 times as long on an AMD Zen 3.
    """
    numbers, slots = (builder.inttoptr(at, builder.i32.as_pointer()) for at in (address, table))
    found = builder.vector(builder.i32, 8)(None)
    for lane in map(builder.i32, range(8)):
        # Atomic, or LLVM would load the vector and take it apart.
        number = builder.load_atomic(builder.gep(numbers, [lane]), "monotonic", 4)
        place = builder.and_(builder.zext(number, builder.i64), mask)
        found = builder.insert_element(found, builder.load(builder.gep(slots, [place])), lane)
    equal = builder.icmp_unsigned("==", found, _load_eight(builder, address, builder.i32))
    return builder.zext(builder.bitcast(equal, builder.i8), builder.i64)


def _eight_times(builder: Any, number: Any) -> Any:
    eight = builder.vector(builder.i32, 8)
    first = builder.insert_element(eight(None), builder.trunc(number, builder.i32), builder.i32(0))
    return builder.shuffle_vector(first, first, eight([0] * 8))


@operation("void", _INT, _INT, _INT)
def add_to_eight(builder: Any, address: Any, bits: Any, amount: Any) -> None:
    """Add to each of the 8 counters at `address` whose bit is set."""
    flags = builder.bitcast(builder.trunc(bits, builder.i8), builder.vector(builder.i1, 8))
    amounts = _eight_times(builder, amount)
    _add_at(builder, address, builder.select(flags, amounts, amounts.type(None)))


@operation("void", _INT, _INT, _INT)
def compress_eight(builder: Any, target: Any, source: Any, bits: Any) -> None:
    """Write those of the 8 numbers at `source` whose bit is set, and then junk up to 8."""
    numbers = _load_eight(builder, source, builder.i32)
    if _HAS_AVX2:
        order = builder.load(builder.gep(_lane_orders(builder), [builder.i64(0), bits]))
        lanes = builder.zext(builder.bitcast(order, builder.vector(builder.i8, 8)), numbers.type)
        packed = builder.call_named("llvm.x86.avx2.permd", numbers.type, numbers, lanes)
        _store(builder, target, packed)
        return
    for lane in range(8):
        place = builder.ctpop(builder.and_(bits, builder.i64((1 << lane) - 1)))
        pointer = builder.gep(builder.inttoptr(target, builder.i32.as_pointer()), [place])
        builder.store(builder.extract_element(numbers, builder.i32(lane)), pointer)


def _lane_orders(builder: Any) -> Any:
    """For each 8 bits, the numbers of those that are set, one in a byte."""
    if "lane_orders" not in builder.module.globals:
        lanes = [bytes(lane for lane in range(8) if bits >> lane & 1) for bits in range(256)]
        kind = builder.ir.ArrayType(builder.i64, 256)
        table = builder.ir.GlobalVariable(builder.module, kind, "lane_orders")
        table.initializer = kind([int.from_bytes(own, "little") for own in lanes])
        table.global_constant = True
        table.linkage = "internal"
    return builder.module.globals["lane_orders"]


@operation("void", _INT, _INT)
def copy_eight(builder: Any, target: Any, source: Any) -> None:
    """32 bytes."""
    _store(builder, target, _load_eight(builder, source, builder.i32))


@operation("void", _INT, _INT, _INT)
def widen_eight(builder: Any, target: Any, source: Any, base: Any) -> None:
    """From 16 bits to 32, each plus `base`."""
    bases = _eight_times(builder, base)
    numbers = builder.zext(_load_eight(builder, source, builder.i16), bases.type)
    _store(builder, target, builder.add(numbers, bases))


# A counter for each of 32 bits.
_COUNTERS = "uint16 x 32"


@operation(_COUNTERS, _INT)
def counters_of_bits(builder: Any, bits: Any) -> Any:
    """1 for each bit that is set."""
    flags = builder.bitcast(builder.trunc(bits, builder.i32), builder.vector(builder.i1, 32))
    return builder.zext(flags, builder.vector(builder.i16, 32))


@operation(_COUNTERS, _COUNTERS, _COUNTERS)
def more_counters(builder: Any, counters: Any, others: Any) -> Any:
    return builder.add(counters, others)


def _add_at(builder: Any, address: Any, amounts: Any) -> None:
    before = builder.load(builder.inttoptr(address, amounts.type.as_pointer()), align=1)
    _store(builder, address, builder.add(before, amounts))


@operation("void", _INT, _COUNTERS)
def add_counters(builder: Any, address: Any, counters: Any) -> None:
    _add_at(builder, address, counters)


@operation("void", _INT, _COUNTERS)
def add_widened(builder: Any, address: Any, counters: Any) -> None:
    """To counters of 32 bits."""
    _add_at(builder, address, builder.zext(counters, builder.vector(builder.i32, 32)))
