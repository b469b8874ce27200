"""Look at 64 numbers of 32 bits at once. numba's own loops do it one number at a time."""

from typing import Any

from tripipe.runtime.jit import operation

_INT = "int64"


def _load(builder: Any, address: Any) -> Any:
    pointer = builder.inttoptr(address, builder.vector(builder.i32, 64).as_pointer())
    return builder.load(pointer, align=4)


@operation(_INT, _INT)
def least_of_64(builder: Any, address: Any) -> Any:
    numbers = _load(builder, address)
    least = builder.call_named("llvm.vector.reduce.umin.v64i32", builder.i32, numbers)
    return builder.zext(least, builder.i64)


@operation(_INT, _INT, _INT)
def which_of_64(builder: Any, address: Any, wanted: Any) -> Any:
    """A bit for each number that equals `wanted`."""
    numbers = _load(builder, address)
    kind = numbers.type
    first = builder.insert_element(kind(None), builder.trunc(wanted, builder.i32), builder.i32(0))
    everywhere = builder.shuffle_vector(first, first, kind([0] * 64))
    return builder.bitcast(builder.icmp_unsigned("==", numbers, everywhere), builder.i64)
