"""What kernels need from LLVM and numba does not offer: addresses, prefetch, atomics and bits."""

from typing import Any

from tripipe.runtime.jit import operation

STACK_BYTES = 1 << 15

_INT = "int64"


@operation("uint8*", _INT)
def u8_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, builder.i8.as_pointer())


@operation("uint16*", _INT)
def u16_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, builder.i16.as_pointer())


@operation("float64*", _INT)
def f64_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, builder.ir.DoubleType().as_pointer())


@operation(_INT, "float64")
def bits_of(builder: Any, number: Any) -> Any:
    return builder.bitcast(number, builder.i64)


@operation("float64", _INT)
def float_of(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, builder.ir.DoubleType())


@operation("uint32*", _INT)
def u32_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, builder.i32.as_pointer())


@operation("int64*", _INT)
def i64_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, builder.i64.as_pointer())


@operation(_INT)
def stack_space(builder: Any) -> Any:
    """The address of STACK_BYTES, aligned to a cache line, until the caller returns."""
    with builder.goto_entry_block():
        space = builder.alloca(builder.ir.ArrayType(builder.i64, STACK_BYTES // 8))
    space.align = 64
    return builder.ptrtoint(space, builder.i64)


@operation("void", _INT)
def prefetch(builder: Any, address: Any) -> None:
    pointer = builder.inttoptr(address, builder.i8.as_pointer())
    builder.call_named(
        "llvm.prefetch.p0", builder.void, pointer, builder.i32(0), builder.i32(3), builder.i32(1)
    )


@operation("void", _INT, _INT)
def atomic_add(builder: Any, address: Any, amount: Any) -> None:
    builder.atomic_rmw(
        "add", builder.inttoptr(address, builder.i64.as_pointer()), amount, "monotonic"
    )


@operation("void", _INT, "float64")
def atomic_add_float(builder: Any, address: Any, amount: Any) -> None:
    pointer = builder.inttoptr(address, amount.type.as_pointer())
    builder.atomic_rmw("fadd", pointer, amount, "monotonic")


@operation("void", _INT, _INT, _INT)
def copy_memory(builder: Any, target: Any, source: Any, size: Any) -> None:
    pointers = [builder.inttoptr(address, builder.i8.as_pointer()) for address in (target, source)]
    builder.call_named("llvm.memcpy.p0.p0.i64", builder.void, *pointers, size, builder.i1(0))


@operation(_INT, _INT)
def opaque(builder: Any, number: Any) -> Any:
    """The same number. A loop that counts through this is not unrolled.

    Unrolling gives a loop of a few unforeseeable turns two or three ends to mispredict.
    """
    kind = builder.ir.FunctionType(builder.i64, [builder.i64])
    return builder.asm(kind, "", "=r,0", [number], side_effect=False)


@operation(_INT, _INT)
def count_bits(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@operation(_INT, _INT)
def lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, builder.i1(0))
