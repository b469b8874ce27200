"""The functions that only kernels call, made known to numba through its API for extensions.

numba is imported inside the functions here, as most processes compile nothing.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from tripipe.errors import TripipeError
from tripipe.runtime.native.fingerprint import Wrapper, fingerprint
from tripipe.runtime.native.pointer_types import Emitter, numba_types, with_arity
from tripipe.runtime.native.shortcuts import with_plain_extremes
from tripipe.runtime.native.signature import (
    Array,
    Fields,
    Parameter,
    Touched,
    Vector,
    is_pointer,
    parameter_of,
)
from tripipe.runtime.pointers import ARE_CHECKED

IMPORTED_CODE = sys._getframe().f_code
_unregistered: list["Operation"] = []
_dispatchers: dict[tuple[str, bool], Any] = {}
# Those of the kernel that is being compiled, which its callees must share.
_private_options: dict[str, Any] = {}


class Inlined(Wrapper):
    """A Python function that is compiled into its callers. It may be passed to another one."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.parts = (function,)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"only kernels can call {self.parts[0].__name__}")


class Operation(Wrapper):
    """A function that is written as LLVM instructions."""

    def __init__(self, emit: Callable[..., Any]) -> None:
        self.__name__ = emit.__name__
        # All but the builder's.
        names = (*emit.__code__.co_varnames[1 : emit.__code__.co_argcount], "return")
        hints = {name: emit.__annotations__[name] for name in names}
        result = hints.pop("return")
        parameters = {name: parameter_of(hint) for name, hint in hints.items()}
        self.parts = (emit, parameters, result and parameter_of(result))
        _unregistered.append(self)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"only kernels can call {self.__name__}")

    def register(self) -> None:
        from numba import types
        from numba.extending import lower_builtin, type_callable

        _, parameters, result = self.parts

        def typer(*given: Any) -> Any:
            wanted = map(_argument_type, parameters.values(), given)
            return (numba_type(result) if result else types.none)(*wanted)

        type_callable(self)(lambda _: with_arity(typer, len(parameters)))
        lower_builtin(self, types.VarArg(types.Any))(self._lower)

    def _lower(self, context: Any, builder: Any, call: Any, values: Any) -> Any:
        emit, parameters, result = self.parts
        pointers = Emitter(context, builder)
        named = dict(zip(parameters, values, strict=True))

        def plain(parameter: Parameter, kind: Any, value: Any) -> Any:
            if not isinstance(parameter, Touched):
                return pointers.raw(value) if is_pointer(parameter) else value
            items = parameter.items
            count = named[items] if isinstance(items, str) else pointers.i64(items)
            return pointers.checked(value, kind.item, count)

        value = emit(Builder(builder), *map(plain, parameters.values(), call.args, values))
        if isinstance(result, Touched):
            size = int(result.items) * result.pointer.item.dtype.itemsize
            return pointers.spanning(value, pointers.i64(size))
        return value if result else context.get_dummy_value()


class Builder:
    """llvmlite's IRBuilder, with the types and helpers that operations cannot import."""

    def __init__(self, builder: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils

        self._builder = builder
        self.ir = ir
        self.cgutils = cgutils
        self.i1, self.i8, self.i16, self.i32, self.i64 = map(ir.IntType, (1, 8, 16, 32, 64))
        self.f64 = ir.DoubleType()
        self.void = ir.VoidType()
        self.vector = ir.VectorType

    def __getattr__(self, name: str) -> Any:
        return getattr(self._builder, name)

    def typed(self, pointer: Any, item: Any) -> Any:
        """An operation gets its pointers as pointers to bytes."""
        return self.bitcast(pointer, item.as_pointer())

    def load_vector(self, start: Any, item: Any, lanes: int = 8) -> Any:
        return self.load(self.typed(start, self.vector(item, lanes)), align=1)

    def store_vector(self, start: Any, vector: Any) -> None:
        self.store(vector, self.typed(start, vector.type), align=1)

    def add_at(self, start: Any, amounts: Any) -> None:
        """Add a vector to the one in memory."""
        before = self.load_vector(start, amounts.type.element, amounts.type.count)
        add = self.fadd if amounts.type.element == self.f64 else self.add
        self.store_vector(start, add(before, amounts))

    def splat(self, kind: Any, number: Any) -> Any:
        """A vector with the number in every lane."""
        if kind.element != number.type:
            number = self.trunc(number, kind.element)
        first = self.insert_element(kind(None), number, self.i32(0))
        return self.shuffle_vector(first, first, self.vector(self.i32, kind.count)(None))

    def call_named(self, name: str, result: Any, *values: Any) -> Any:
        kind = self.ir.FunctionType(result, [value.type for value in values])
        function = self.module.globals.get(name) or self.ir.Function(self.module, kind, name)
        return self.call(function, values)


def kernel_dispatcher(function: Callable[..., Any], private_options: dict[str, Any]) -> Any:
    """numba's dispatcher, ready to compile. With no `private_options`, it is a plain `njit`."""
    import numba

    if numba.config.DISABLE_JIT:
        raise TripipeError("kernels cannot be compiled under NUMBA_DISABLE_JIT. Unset it.")
    _register_once()
    while _unregistered:
        _unregistered[-1].register()
        _unregistered.pop()
    _private_options.clear()
    _private_options.update(private_options)
    return _dispatcher(function, nogil=True)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    import numba

    usual = {"error_model": "numpy", "boundscheck": ARE_CHECKED}
    return numba.njit(**usual, **options, **_private_options)(with_plain_extremes(function))


@functools.cache
def _register_once() -> None:
    import numba
    from numba.extending import typeof_impl

    numba_types()

    @typeof_impl.register(Inlined)
    def type_of_inlined(inlined: Inlined, _: Any) -> Any:
        # numba freezes constants, so a function whose constants have changed is another.
        key = fingerprint(inlined), bool(_private_options)
        if key not in _dispatchers:
            _dispatchers[key] = _dispatcher(inlined.parts[0], forceinline=True)
            if _private_options:
                _compile_once_for_all_constants(_dispatchers[key])
        return numba.typeof(_dispatchers[key])


def _compile_once_for_all_constants(dispatcher: Any) -> None:
    """numba would compile it anew for each constant argument. LLVM sees those once inlined."""
    from numba.types import unliteral

    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template_for(
        tuple(map(unliteral, kinds)), named
    )


def _argument_type(parameter: Parameter, given: Any) -> Any:
    pointer = parameter.pointer if isinstance(parameter, Touched) else parameter
    is_to_any_item = is_pointer(pointer) and not hasattr(pointer, "item")
    if is_to_any_item and not isinstance(given, numba_types().pointer):
        raise TypeError(f"{given} is not a pointer")
    return given if is_to_any_item else numba_type(parameter)


def numba_type(parameter: Parameter) -> Any:
    import numba
    from numba import types

    if isinstance(parameter, Touched):
        return numba_type(parameter.pointer)
    if isinstance(parameter, Vector):
        return _vector_type(*parameter)
    if isinstance(parameter, Array):
        item = numba.from_dtype(np.dtype(parameter.item))
        return types.Array(item, parameter.dimensions, "C", readonly=not parameter.writable)
    if isinstance(parameter, Fields):
        fields = [numba_type(field) for field in parameter.fields.values()]
        return types.BaseTuple.from_types(fields, parameter.kind)
    if is_pointer(parameter):
        return numba_types().of(parameter)
    plain = {int: types.int64, bool: types.boolean, float: types.float64, type(None): types.none}
    return plain[parameter]


@functools.cache
def _vector_type(item: str, lanes: int) -> Any:
    import numba
    from llvmlite import ir
    from numba.extending import models, register_model

    lane = ir.DoubleType() if item == "float64" else ir.IntType(8 * np.dtype(item).itemsize)
    register = ir.VectorType(lane, lanes)

    class VectorType(numba.types.Type):
        pass

    register_model(VectorType)(lambda models_, kind: models.PrimitiveModel(models_, kind, register))
    return VectorType(f"{item} x {lanes}")
