"""Compile kernels with numba on first use, behind a cache that is safe to share.

numba's own cache has no lock and misses edits to callees. Here every kernel has one signature,
one process at a time compiles, and the folder's name covers the sources and the processor.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Generic, ParamSpec, TypeVar

import llvmlite.binding
import numba
import numpy as np
from numba import types
from numba.core import codegen
from numpy.typing import NDArray

from tripipe.runtime.files import try_lock
from tripipe.runtime.progress import log

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _array(item: Any, dimensions: int = 1, *, readonly: bool) -> Any:
    return types.Array(item, dimensions, "C", readonly=readonly)


# A kernel's annotations are its signature. The read-only types accept writable arrays too.
Bytes = Annotated[NDArray[np.uint8], _array(types.uint8, readonly=True)]
U32s = Annotated[NDArray[np.uint32], _array(types.uint32, readonly=True)]
I64s = Annotated[NDArray[np.int64], _array(types.int64, readonly=True)]
I64Table = Annotated[NDArray[np.int64], _array(types.int64, 2, readonly=True)]
U64s = Annotated[NDArray[np.uint64], _array(types.uint64, readonly=True)]
F64s = Annotated[NDArray[np.float64], _array(types.float64, readonly=True)]
OutBytes = Annotated[NDArray[np.uint8], _array(types.uint8, readonly=False)]
OutU32s = Annotated[NDArray[np.uint32], _array(types.uint32, readonly=False)]
OutI64s = Annotated[NDArray[np.int64], _array(types.int64, readonly=False)]
OutI64Table = Annotated[NDArray[np.int64], _array(types.int64, 2, readonly=False)]
OutU64s = Annotated[NDArray[np.uint64], _array(types.uint64, readonly=False)]
# In kernels, signed and unsigned 64-bit numbers must not meet: numba would make floats of them.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
_SCALARS = {int: types.int64, bool: types.boolean, float: types.float64}

# Kernels allocate nothing, so they can do without reference counts (_nrt) in their inner loops.
_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
_loading = threading.RLock()
_loading_seconds = np.zeros(2)

if TYPE_CHECKING:

    def inlined(function: _Function) -> _Function: ...

else:
    # For functions that only kernels call.
    inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


class Kernel(Generic[_Arguments, _Result]):
    """A function that is compiled, or read from the cache, when first called. Frees the GIL."""

    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        self._function = function
        self._compiled: Callable[_Arguments, _Result] | None = None

    def __call__(self, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        return (self._compiled or self.load())(*arguments, **keywords)

    def load(self) -> Callable[_Arguments, _Result]:
        with _loading:
            if self._compiled is None:
                start = np.array([time.perf_counter(), time.thread_time()])
                self._compiled = _load(self._function)
                _loading_seconds[:] += np.array([time.perf_counter(), time.thread_time()]) - start
            return self._compiled


def loading_seconds() -> NDArray[np.float64]:
    """The wall and CPU time spent on compiling kernels and on reading them from the cache."""
    return _loading_seconds.copy()


def cpu_features() -> set[str]:
    """The instruction sets that numba compiles for."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    return {feature[1:] for feature in features.split(",") if feature.startswith("+")}


def _load(function: Callable[..., Any]) -> Any:
    folder = _cache_folder()
    if folder is None:
        _announce("on every run, as no cache folder is writable (set NUMBA_CACHE_DIR)")
        return _compile(function, None)
    entry = folder / f"{function.__module__}.{function.__name__}"
    try:
        if not (entry / "done").exists():
            with _compiling_alone(folder):
                if not (entry / "done").exists():
                    _announce("for this machine; later runs start at once")
                    compiled = _compile(function, entry)
                    (entry / "done").touch()
                    return compiled
        return _compile(function, entry)
    except Exception:
        # The entry is damaged or its disk is full. A real error comes again without the cache.
        shutil.rmtree(entry, ignore_errors=True)
        return _compile(function, None)


def _compile(function: Callable[..., Any], cache: Path | None) -> Any:
    signature = tuple(
        _SCALARS.get(parameter.annotation) or parameter.annotation.__metadata__[0]
        for parameter in inspect.signature(function).parameters.values()
    )
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if cache is not None:
        callers_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = callers_choice
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@functools.cache
def _announce(how_often: str) -> None:
    log.info("compiling kernels %s", how_often)


@contextlib.contextmanager
def _compiling_alone(folder: Path) -> Iterator[None]:
    with open(folder / "lock", "ab") as lock:
        try_lock(lock.fileno(), wait=True)
        yield


@functools.cache
def _cache_folder() -> Path | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NUMBA_CACHE_DIR"), home, os.environ.get("TMPDIR"), "/tmp")
    for root in filter(None, roots):
        with contextlib.suppress(OSError):
            base = Path(root) / f"tripipe-{os.getuid()}"
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so another user's folder is not trusted.
            if base.stat().st_uid == os.getuid() and os.access(base, os.W_OK):
                (base / _fingerprint()).mkdir(exist_ok=True)
                return base / _fingerprint()
    return None


@functools.cache
def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    setting = (package, sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr((setting, processor, sorted(cpu_features()))).encode())
    for source in sorted(package.rglob("*.py")):
        text = source.read_bytes()
        if b"runtime.jit" in text or source.name == "jit.py":
            # numba also compiles again when a file's time changes.
            digest.update(text + str(source.stat().st_mtime_ns).encode())
    return digest.hexdigest()[:20]
