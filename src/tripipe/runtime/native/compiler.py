"""Compile a kernel with numba, into an object file that needs no numba to run.

numba is imported inside the functions, as most processes compile nothing. This file and
wrapper.py hold every use of numba's private parts, which is why pyproject.toml bounds its version.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from tripipe.errors import TripipeError
from tripipe.runtime.caching import cached_property
from tripipe.runtime.native import wrapper
from tripipe.runtime.native.fingerprint import Wrapper, fingerprint
from tripipe.runtime.native.signature import Array, Parameter, Parameters, Record
from tripipe.runtime.native.target import settings, target_machine

IMPORTED_CODE = (sys._getframe().f_code, wrapper.IMPORTED_CODE, target_machine.__code__)
_NUMBAS_OWN = ("numba", "NRT_", "_ZN5numba", "__svml")
_dispatchers: dict[str, Any] = {}


class Inlined(Wrapper):
    """A function that only kernels call. It may be passed to another such function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.parts = (function,)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"only kernels can call {self.parts[0].__name__}")

    @property
    def _numba_type_(self) -> Any:
        from numba import typeof

        # numba freezes constants, so a function whose constants have changed is another.
        key = fingerprint(self)
        if key not in _dispatchers:
            _dispatchers[key] = _dispatcher(self.parts[0], forceinline=True)
        return typeof(_dispatchers[key])


class Operation(Wrapper):
    """A function for kernels that is written as LLVM instructions."""

    def __init__(self, emit: Callable[..., Any], result: str, arguments: tuple[str, ...]) -> None:
        self.parts = (emit, result, arguments)

    @cached_property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.extending import intrinsic

        emit, result, arguments = self.parts

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            value = emit(Builder(builder), *values)
            return context.get_dummy_value() if result == "void" else value

        typed = _named_type(result)(*map(_named_type, arguments)), generate
        typer = (
            lambda _: typed,
            lambda _, a: typed,
            lambda _, a, b: typed,
            lambda _, a, b, c: typed,
            lambda _, a, b, c, d: typed,
            lambda _, a, b, c, d, e: typed,
            lambda _, a, b, c, d, e, f: typed,
        )[len(arguments)]
        typer.__name__ = emit.__name__
        self._intrinsic = intrinsic(typer)  # numba keeps only a weak reference.
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)


class Builder:
    """llvmlite's IRBuilder, with the types and helpers that operations cannot import."""

    def __init__(self, builder: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils

        self._builder = builder
        self.ir = ir
        self.cgutils = cgutils
        self.i1, self.i8, self.i16, self.i32, self.i64 = map(ir.IntType, (1, 8, 16, 32, 64))
        self.void = ir.VoidType()
        self.vector = ir.VectorType

    def __getattr__(self, name: str) -> Any:
        return getattr(self._builder, name)

    def call_named(self, name: str, result: Any, *values: Any) -> Any:
        kind = self.ir.FunctionType(result, [value.type for value in values])
        return self.call(self.cgutils.get_or_insert_function(self.module, kind, name), values)


def compile_kernel(function: Callable[..., Any], parameters: Parameters) -> bytes:
    from llvmlite import binding

    dispatcher = _dispatcher(function)
    arguments = tuple(map(_numba_type, parameters.values()))
    dispatcher.compile(arguments)
    module = binding.parse_assembly(dispatcher.inspect_llvm(arguments))
    _refuse_ties_to_this_process(module, function.__name__)
    entry = wrapper.wrap(dispatcher.overloads[arguments], function.__name__, parameters)
    module.link_in(binding.parse_assembly(str(entry)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != wrapper.ENTRY:
            value.linkage = "internal"
    module.verify()
    return target_machine().emit_object(module)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    import numba

    if numba.config.DISABLE_JIT:
        raise TripipeError("kernels cannot be compiled under NUMBA_DISABLE_JIT. Unset it.")
    # Kernels allocate nothing, so they can do without reference counts (_nrt).
    return numba.njit(
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        boundscheck=settings()["BOUNDSCHECK"] not in ("", "0"),
        _nrt=False,
        **options,
    )(function)


def _refuse_ties_to_this_process(module: Any, name: str) -> None:
    """Calls into numba's library, and addresses of Python objects, would crash a later process."""
    for value in (*module.functions, *module.global_variables):
        is_call = value.is_declaration and value.name.startswith(_NUMBAS_OWN)
        if is_call or value.name.startswith("numba.dynamic.globals"):
            raise TypeError(f"the kernel {name} needs {value.name}, which only numba has")


def _numba_type(parameter: Parameter) -> Any:
    from numba import types

    if isinstance(parameter, Array):
        item = _named_type(parameter.item)
        return types.Array(item, parameter.dimensions, "C", readonly=not parameter.writable)
    if isinstance(parameter, Record):
        fields = [_numba_type(field) for field in parameter.fields.values()]
        if len(set(fields)) == 1:
            return types.NamedUniTuple(fields[0], len(fields), parameter.kind)
        return types.NamedTuple(fields, parameter.kind)
    return {int: types.int64, bool: types.boolean, float: types.float64}[parameter]


@functools.cache
def _named_type(name: str) -> Any:
    import numba
    from llvmlite import ir
    from numba.extending import models, register_model

    if name == "void":
        return numba.types.void
    if name.endswith("*"):
        return numba.types.CPointer(_named_type(name[:-1]))
    item, _, lanes = name.partition(" x ")
    if not lanes:
        return numba.from_dtype(np.dtype(item))
    register = ir.VectorType(ir.IntType(_named_type(item).bitwidth), int(lanes))

    class Vector(numba.types.Type):
        pass

    register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, register))
    return Vector(name)
