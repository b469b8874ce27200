"""Spare numba some steps on the way to a kernel. They are a sixth of a first run."""

import functools
import gc
import operator
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

IMPORTED_CODE = sys._getframe().f_code
_BLAS = "scipy.linalg.cython_blas"
# Set where no other code uses numba.
owns_the_process = False


@functools.cache
def start_numba() -> None:
    """Ahead of its first compilation, which would import much of SciPy to see if it is there."""
    if not owns_the_process or _BLAS in sys.modules:
        return
    from numba.core.registry import cpu_target

    sys.modules[_BLAS] = None  # type: ignore[assignment]
    try:
        cpu_target.target_context.refresh()
    finally:
        del sys.modules[_BLAS]
    gc.freeze()  # Or each collection would go through all of numba.


def with_plain_extremes(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy whose `min` and `max`, of two numbers, are instructions.

    numba's are functions, which it first compiles for each pair of types and each constant.
    """
    names = _extremes() | function.__globals__
    own = (function.__name__, function.__defaults__, function.__closure__)
    return FunctionType(function.__code__, names, *own)


@functools.cache
def _extremes() -> dict[str, Any]:
    return {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


def _extreme(is_better: Callable[[Any, Any], bool]) -> Any:
    from numba import types
    from numba.extending import intrinsic

    def extreme(typing: Any, one: Any, other: Any) -> Any:
        kind = typing.unify_types(types.unliteral(one), types.unliteral(other))

        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            compare = context.get_function(is_better, types.boolean(kind, kind))
            return builder.select(compare(builder, values[::-1]), values[1], values[0])

        return kind(kind, kind), emit

    return intrinsic(extreme)
