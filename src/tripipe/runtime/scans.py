"""Look at 64 numbers of 32 bits at once. numba's own loops do it one number at a time."""

from typing import Annotated, Any

from tripipe.runtime.jit import operation
from tripipe.runtime.native.signature import Touching
from tripipe.runtime.pointers import U32, Pointer

_SixtyFour = Annotated[Pointer[U32], Touching(64)]


def _load(builder: Any, numbers: Any) -> Any:
    return builder.load(builder.typed(numbers, builder.vector(builder.i32, 64)), align=4)


@operation
def least_of_64(builder: Any, numbers: _SixtyFour) -> int:
    loaded = _load(builder, numbers)
    least = builder.call_named("llvm.vector.reduce.umin.v64i32", builder.i32, loaded)
    return builder.zext(least, builder.i64)


@operation
def which_of_64(builder: Any, numbers: _SixtyFour, wanted: int) -> int:
    """A bit for each number that equals `wanted`."""
    loaded = _load(builder, numbers)
    equal = builder.icmp_unsigned("==", loaded, builder.splat(loaded.type, wanted))
    return builder.bitcast(equal, builder.i64)
