"""Spare numba some steps on the way to a kernel. They are a quarter of a first run."""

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
    _remember_types_of_operators()
    gc.freeze()  # Or each collection would go through all of numba.


def _remember_types_of_operators() -> None:
    """For each +, [] or `len`, numba would try anew all that it can mean, from texts to dates."""
    from numba import types

    resolve = types.Function.get_call_type
    plain = (types.Number, types.Boolean, types.Array)
    known: dict[tuple[Any, ...], Any] = {}

    def remembering(function: Any, context: Any, kinds: Any, named: Any) -> Any:
        is_operator = getattr(function.typing_key, "__module__", None) in ("_operator", "builtins")
        are_plain = all(isinstance(kind, plain) for kind in kinds)
        if named or not (is_operator and are_plain):
            return resolve(function, context, kinds, named)
        key = (function, context, *kinds)
        if key not in known:
            known[key] = resolve(function, context, kinds, named)
        return known[key]

    types.Function.get_call_type = remembering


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
