"""Kernels: Python functions that numba compiles once, and that later processes only load.

A kernel's annotations are its one signature: int, bool, float, None, the array types below,
a Pointer, or a NamedTuple of those. It returns None, numbers or a tuple of them, and allocates
nothing.
"""

import functools
import inspect
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import TripipeError
from tripipe.runtime import forks
from tripipe.runtime.native import cache, compiler, functions, helpers, loader, plain, target
from tripipe.runtime.native.fingerprint import fingerprint
from tripipe.runtime.native.signature import Array, Parameters, classes_in, parameters_of

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

# All are contiguous. The read-only types accept writable arrays too.
Bytes = Annotated[NDArray[np.uint8], Array("uint8")]
U16s = Annotated[NDArray[np.uint16], Array("uint16")]
U32s = Annotated[NDArray[np.uint32], Array("uint32")]
U64s = Annotated[NDArray[np.uint64], Array("uint64")]
I64s = Annotated[NDArray[np.int64], Array("int64")]
F64s = Annotated[NDArray[np.float64], Array("float64")]
I64Table = Annotated[NDArray[np.int64], Array("int64", dimensions=2)]
OutBytes = Annotated[NDArray[np.uint8], Array("uint8", writable=True)]
OutU32s = Annotated[NDArray[np.uint32], Array("uint32", writable=True)]
OutU64s = Annotated[NDArray[np.uint64], Array("uint64", writable=True)]
OutI64s = Annotated[NDArray[np.int64], Array("int64", writable=True)]
OutF64s = Annotated[NDArray[np.float64], Array("float64", writable=True)]
OutI64Table = Annotated[NDArray[np.int64], Array("int64", dimensions=2, writable=True)]
# In kernels, signed and unsigned 64-bit numbers must not meet: numba would make floats of them.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Every kernel of the modules imported so far.
kernels: list["Kernel[..., Any]"] = []
_loading_seconds = [0.0, 0.0]

if TYPE_CHECKING:

    def inlined(function: _Function) -> _Function: ...

else:
    inlined = functions.Inlined


def operation(
    emit: Callable[Concatenate[Any, _Arguments], _Result],
) -> Callable[_Arguments, _Result]:
    """Turn `emit(builder, *values)`, which writes LLVM code, into a function for kernels.

    The annotations are what kernels see. `emit` gets LLVM's values, and a `functions.Builder`.
    """
    return functions.Operation(emit)  # type: ignore[return-value]


class Kernel(Generic[_Arguments, _Result]):
    """A function that is compiled, or read from the cache, when first called. Frees the GIL."""

    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        self._function = function
        self._loaded: Callable[..., _Result] | None = None
        self._ready: Callable[..., _Result] | None = None
        kernels.append(self)

    def __call__(self, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if keywords:
            bound = inspect.signature(self._function).bind(*arguments, **keywords)
            return self._make_ready()(*bound.args)
        return (self._ready or self._make_ready())(*arguments)

    def load(self) -> Callable[..., _Result]:
        """The machine code, as a built-in function of positional arguments."""
        with forks.compiling:
            if self._loaded is None:
                wall, cpu = time.perf_counter(), time.thread_time()
                self._loaded = _load(self._function)
                _loading_seconds[0] += time.perf_counter() - wall
                _loading_seconds[1] += time.thread_time() - cpu
            return self._loaded

    def _make_ready(self) -> Callable[..., _Result]:
        """Any processor can load a kernel, as `tripipe compile` does, but not all can run it."""
        target.require_instructions()
        self._ready = self.load()
        return self._ready


def loading_seconds() -> list[float]:
    """The wall and CPU time spent on compiling kernels and on reading them from the cache."""
    return _loading_seconds.copy()


def is_loading() -> bool:
    """On any thread. Those seconds are not yet among `loading_seconds`."""
    if is_free := forks.compiling.acquire(blocking=False):
        forks.compiling.release()
    return not is_free


def cpu_features() -> set[str]:
    """The instruction sets that kernels are compiled for, by LLVM's names."""
    return {feature[1:] for feature in target.processor().features.split(",") if feature[:1] == "+"}


class _CompilerError(Exception):
    """Its cause is what went wrong among numba's private parts."""


def _load(function: Callable[..., Any]) -> Callable[..., Any]:
    parameters = parameters_of(function)
    try:
        code = cache.fetch(
            function.__name__,
            lambda: fingerprint((function, parameters, _own_code(), target.toolchain())),
            lambda: _compile(function, parameters),
            announce=True,
        )
    except _CompilerError as error:
        return plain.compile_kernel(function, parameters, error.args[0])
    return loader.load(code, function.__name__, classes_in(parameters))


def _compile(function: Callable[..., Any], parameters: Parameters) -> bytes:
    if plain.compiled:
        raise _CompilerError(None)
    target.require_room_for_llvm()
    target.require_known_processor()
    helpers.start_helpers()
    import numba  # noqa: F401  (without it, there is nothing to fall back to)

    try:
        return compiler.compile_kernel(function, parameters)
    except (MemoryError, TripipeError):
        raise
    except Exception as error:
        raise _CompilerError(error) from error


@functools.cache
def _own_code() -> str:
    return fingerprint(compiler.IMPORTED_CODE)
