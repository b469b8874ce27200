"""Make a kernel of a loop and the visitor that is compiled into it."""

from collections.abc import Callable
from typing import Any, TypeVar

from tripipe.runtime.jit import Kernel

_Result = TypeVar("_Result")


def kernel_for(visit: Callable[..., Any], loop: Callable[..., _Result]) -> Kernel[..., _Result]:
    """It has the visitor's name, and takes as its `state` what the visitor takes first."""
    loop.__name__ = visit.__name__
    loop.__annotations__["state"] = next(iter(visit.__annotations__.values()))
    return Kernel(loop)
