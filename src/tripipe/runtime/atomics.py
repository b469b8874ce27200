"""What kernels on several threads need to share work without returning to Python."""

from typing import Any

from tripipe.runtime.jit import cpu_features, operation

_INT = "int64"
_HAS_PAUSE = "sse2" in cpu_features()


def _change_32(builder: Any, how: str, address: Any, number: Any) -> Any:
    pointer = builder.inttoptr(address, builder.i32.as_pointer())
    old = builder.atomic_rmw(how, pointer, builder.trunc(number, builder.i32), "monotonic")
    return builder.zext(old, builder.i64)


@operation(_INT, _INT, _INT)
def fetch_add_32(builder: Any, address: Any, amount: Any) -> Any:
    return _change_32(builder, "add", address, amount)


@operation(_INT, _INT, _INT)
def exchange_32(builder: Any, address: Any, number: Any) -> Any:
    return _change_32(builder, "xchg", address, number)


@operation(_INT, _INT, _INT)
def fetch_add(builder: Any, address: Any, amount: Any) -> Any:
    """Whoever sees the sum also sees all that this thread wrote before."""
    pointer = builder.inttoptr(address, builder.i64.as_pointer())
    return builder.atomic_rmw("add", pointer, amount, "acq_rel")


@operation("void", _INT, _INT)
def lower_to(builder: Any, address: Any, number: Any) -> None:
    pointer = builder.inttoptr(address, builder.i64.as_pointer())
    builder.atomic_rmw("min", pointer, number, "monotonic")


@operation("void", _INT, _INT)
def publish(builder: Any, address: Any, number: Any) -> None:
    """Whoever sees the number also sees all that this thread wrote before."""
    builder.store_atomic(number, builder.inttoptr(address, builder.i64.as_pointer()), "release", 8)


@operation(_INT, _INT)
def observe(builder: Any, address: Any) -> Any:
    return builder.load_atomic(builder.inttoptr(address, builder.i64.as_pointer()), "acquire", 8)


@operation("void")
def pause(builder: Any) -> None:
    """In a loop that waits, leave the core to its other hardware thread."""
    if _HAS_PAUSE:
        builder.call_named("llvm.x86.sse2.pause", builder.void)
