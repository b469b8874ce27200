"""What kernels on several threads need to share work without returning to Python."""

from typing import Annotated, Any

from tripipe.runtime.jit import cpu_features, operation
from tripipe.runtime.native.signature import Touching
from tripipe.runtime.pointers import I64, U32, Pointer

_HAS_PAUSE = "sse2" in cpu_features()
_Word = Annotated[Pointer[I64], Touching(1)]
_HalfWord = Annotated[Pointer[U32], Touching(1)]


def _change_32(builder: Any, how: str, place: Any, number: Any) -> Any:
    pointer = builder.typed(place, builder.i32)
    old = builder.atomic_rmw(how, pointer, builder.trunc(number, builder.i32), "monotonic")
    return builder.zext(old, builder.i64)


@operation
def fetch_add_32(builder: Any, place: _HalfWord, amount: int) -> int:
    return _change_32(builder, "add", place, amount)


@operation
def exchange_32(builder: Any, place: _HalfWord, number: int) -> int:
    return _change_32(builder, "xchg", place, number)


@operation
def atomic_add(builder: Any, place: _Word, amount: int) -> None:
    builder.atomic_rmw("add", builder.typed(place, builder.i64), amount, "monotonic")


@operation
def atomic_add_float(builder: Any, place: _Word, amount: float) -> None:
    """To a word that holds a float's bits."""
    builder.atomic_rmw("fadd", builder.typed(place, builder.f64), amount, "monotonic")


@operation
def fetch_add(builder: Any, place: _Word, amount: int) -> int:
    """Whoever sees the sum also sees all that this thread wrote before."""
    return builder.atomic_rmw("add", builder.typed(place, builder.i64), amount, "acq_rel")


@operation
def lower_to(builder: Any, place: _Word, number: int) -> None:
    builder.atomic_rmw("min", builder.typed(place, builder.i64), number, "monotonic")


@operation
def publish(builder: Any, place: _Word, number: int) -> None:
    """Whoever sees the number also sees all that this thread wrote before."""
    builder.store_atomic(number, builder.typed(place, builder.i64), "release", 8)


@operation
def observe(builder: Any, place: _Word) -> int:
    return builder.load_atomic(builder.typed(place, builder.i64), "acquire", 8)


@operation
def pause(builder: Any) -> None:
    """In a loop that waits, leave the core to its other hardware thread."""
    if _HAS_PAUSE:
        builder.call_named("llvm.x86.sse2.pause", builder.void)
