"""Name code by what was imported: its bytecode, and every function and constant that it uses.

No path, time or line number counts. A file that changed after its import does not count either,
so a process that outlives an upgrade cannot save old code under the new name.
"""

import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

from tripipe.runtime.pointers import Item, Pointer, Record

_VERSIONED = sys.stdlib_module_names | {"numpy", "numba", "llvmlite"}
_PLAIN = {NoneType, EllipsisType, bool, int, float, complex, str, bytes, slice}
_SEQUENCES = (tuple, list)
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_EXTENDED_ARG = dis.opmap["EXTENDED_ARG"]


class Wrapper:
    """Stands for its `parts`."""

    parts: tuple[Any, ...]


def fingerprint(value: object) -> str:
    return hashlib.sha256(repr(_describe(value, {})).encode()).hexdigest()


def _describe(value: Any, seen: dict[object, int], attributes: tuple[str, ...] = ()) -> object:
    """Plain values whose repr says all. Of a module, only the `attributes` count."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Wrapper):
        return type(value).__name__, _describe(value.parts, seen)
    if isinstance(value, FunctionType) and value.__module__ == Pointer.__module__:
        return value.__name__  # What it does in a kernel is among the compiler's own code.
    if isinstance(value, FunctionType) and not _is_versioned(value.__module__):
        return _describe_function(value, seen)
    if isinstance(value, _SEQUENCES):
        items = [item if type(item) in _PLAIN else _describe(item, seen) for item in value]
        return getattr(value, "_fields", ""), items
    if isinstance(value, type) and issubclass(value, (Pointer, Item)):
        return _describe_layout(value)  # type: ignore[arg-type]
    if isinstance(value, CodeType):
        shape = (value.co_argcount, value.co_varnames, value.co_freevars, value.co_names)
        instructions = hashlib.sha256(value.co_code).hexdigest(), value.co_exceptiontable
        return shape, instructions, _describe(value.co_consts, seen)
    if isinstance(value, enum.Enum):
        return value.name, _describe(value.value, seen)
    if isinstance(value, dict):
        return "dict", _describe(list(value.items()), seen)
    if isinstance(value, set | frozenset):
        return "set", sorted(repr(_describe(item, seen)) for item in value)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.dtype):
        return "dtype", value.descr
    if isinstance(value, ModuleType):
        if _is_versioned(value.__name__):
            return value.__name__
        if (value, attributes) in seen:
            return seen[value, attributes]
        seen[value, attributes] = len(seen)
        used = [name for name in attributes if name in vars(value)]
        return [(name, _describe(vars(value)[name], seen, attributes)) for name in used]
    if isinstance(value, enum.EnumType):
        return _describe(list(value), seen)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value.__name__, value._fields, _describe(vars(value).get("_field_defaults"), seen)
    home = getattr(value, "__module__", "numpy" if isinstance(value, np.ufunc) else "")
    if callable(value) and _is_versioned(home):
        return home, value.__name__
    raise TypeError(f"kernel code cannot use {value!r}. Share code through @inlined functions.")


@functools.cache
def _describe_layout(kind: type[Item] | type[Pointer[Any]]) -> object:
    if issubclass(kind, Pointer):
        return "pointer", _describe(getattr(kind, "item", None), {})
    fields = fingerprint(kind.fields) if issubclass(kind, Record) else None
    return kind.__name__, kind.dtype.itemsize, fields


def _is_versioned(module: str | None) -> bool:
    """The versions of these are in every key, so a name says enough."""
    return (module or "").partition(".")[0] in _VERSIONED


def _describe_function(function: FunctionType, seen: dict[object, int]) -> object:
    if function in seen:
        return seen[function]
    seen[function] = len(seen)
    digest, names, attributes = _read(function.__code__)
    used = [function.__globals__.get(name, name) for name in names]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    used += [function.__defaults__, function.__kwdefaults__]
    return digest, [_describe(value, seen, attributes) for value in used]


@functools.cache
def _read(code: CodeType) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """Its fingerprint, the globals that it reads, and all names. Kernels share much code."""
    codes = list(_nested(code))
    names = tuple(dict.fromkeys(name for each in codes for name in _globals_read(each)))
    attributes = tuple(dict.fromkeys(name for each in codes for name in each.co_names))
    return fingerprint(code), names, attributes


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_read(code: CodeType) -> Iterator[str]:
    # `dis.get_instructions` would take longer than loading the kernel.
    operations = code.co_code[::2]
    arguments = code.co_code[1::2]
    at = -1
    while (at := operations.find(_LOAD_GLOBAL, at + 1)) >= 0:
        high = arguments[at - 1] if operations[at - 1] == _EXTENDED_ARG else 0
        yield code.co_names[(high << 8 | arguments[at]) >> 1]
