"""Write the built-in function around a kernel: check the arguments, free the GIL, box the result.

It has CPython's METH_FASTCALL form. Its `self` is the tuple of `classes_in` the signature.
"""

import sys
from typing import Any

import numpy as np

from tripipe.runtime.native.pointer_types import Emitter
from tripipe.runtime.native.signature import (
    Array,
    Fields,
    Parameter,
    Parameters,
    classes_in,
    is_pointer,
)
from tripipe.runtime.pointers import Pointer

IMPORTED_CODE = sys._getframe().f_code
ENTRY = "tripipe_kernel"

# Places in numpy 2's PyArrayObject and PyArray_Descr, which its binary interface fixes.
_HEAD = object.__basicsize__
_CLASS = _HEAD - 8
_DATA, _DIMENSIONS, _SHAPE, _DTYPE, _FLAGS = (_HEAD + 8 * word for word in (0, 1, 2, 5, 6))
_KIND, _BYTE_ORDER, _ITEM_BYTES = _HEAD + 8, _HEAD + 10, _HEAD + 24
# Python lays out an object's slots in the order of their names.
_SLOTS = {name: _HEAD + 8 * place for place, name in enumerate(sorted(Pointer.__slots__))}
_CONTIGUOUS, _WRITABLE = 0x1, 0x400
_SWAPPED = ord(">" if sys.byteorder == "little" else "<")


def wrap(compiled: Any, name: str, parameters: Parameters) -> Any:
    """An LLVM module that defines ENTRY, for one of numba's compile results."""
    return _Writer(compiled.target_context, name, parameters).write(compiled)


class _Writer:
    def __init__(self, context: Any, name: str, parameters: Parameters) -> None:
        from llvmlite import ir

        self.context = context
        self.name = name
        self.parameters = parameters
        self.ir = ir
        self.i8, self.i32, self.i64 = map(ir.IntType, (8, 32, 64))
        self.pointer = self.i8.as_pointer()
        self.module = context.create_module("wrapper")
        kind = ir.FunctionType(self.pointer, [self.pointer, self.pointer, self.i64])
        self.entry = ir.Function(self.module, kind, ENTRY)
        # It only calls Python's functions, and takes as long to optimise as a small kernel.
        self.entry.attributes.add("noinline")
        self.entry.attributes.add("optnone")
        self.builder = ir.IRBuilder(self.entry.append_basic_block())

    def write(self, compiled: Any) -> Any:
        builder, signature = self.builder, compiled.signature
        _, given, count = self.entry.args
        self.require(
            self.equals(count, len(self.parameters)), f"takes {len(self.parameters)} values"
        )
        arguments = [
            self.unbox(self.field(given, 8 * place, self.pointer), *named, signature.args[place])
            for place, named in enumerate(self.parameters.items())
        ]
        kernel = self.context.declare_function(self.module, compiled.fndesc)
        thread = self.call("PyEval_SaveThread", self.pointer)
        status, result = self.context.call_conv.call_function(
            builder, kernel, signature.return_type, signature.args, arguments
        )
        self.call("PyEval_RestoreThread", self.ir.VoidType(), thread)
        self.require(status.is_ok, "met an index out of bounds, or a false assertion", IndexError)
        builder.ret(self.box(result, signature.return_type))
        return self.module

    def unbox(self, value: Any, name: str, parameter: Parameter, kind: Any) -> Any:
        if isinstance(parameter, Array):
            return self.unbox_array(value, name, parameter, kind)
        if is_pointer(parameter):
            self.require_class(value, parameter, f"takes {name} as a {parameter.__name__}")
            return Emitter(self.context, self.builder).of_words(lambda at: self.word(value, at))
        if isinstance(parameter, Fields):
            self.require_class(value, parameter.kind, f"takes {name} as {parameter.kind.__name__}")
            fields = [
                self.unbox(self.item(value, place), *named, kind[place])
                for place, named in enumerate(parameter.fields.items())
            ]
            return self.context.make_tuple(self.builder, kind, fields)
        if parameter is type(None):
            return self.context.get_dummy_value()
        if parameter is float:
            number = self.call("PyFloat_AsDouble", self.ir.DoubleType(), value)
            self.pass_on_error(self.builder.fcmp_ordered("==", number, number.type(-1)))
            return number
        if parameter is bool:
            truth = self.call("PyObject_IsTrue", self.i32, value)
            self.pass_on_error(self.equals(truth, -1))
            return self.equals(truth, 1)
        number = self.call("PyLong_AsLongLong", self.i64, value)
        self.pass_on_error(self.equals(number, -1))
        return number

    def word(self, pointer: Any, name: str) -> Any:
        return self.call(
            "PyLong_AsLongLong", self.i64, self.field(pointer, _SLOTS[name], self.pointer)
        )

    def unbox_array(self, value: Any, name: str, array: Array, kind: Any) -> Any:
        builder, item = self.builder, np.dtype(array.item)
        wish = (
            f"takes {name} as a {'writable, ' * array.writable}contiguous, "
            f"{array.dimensions}-dimensional array of {item}"
        )
        self.require_class(value, np.ndarray, wish)
        dtype = self.field(value, _DTYPE, self.pointer)
        flags = _CONTIGUOUS | _WRITABLE * array.writable
        for holds in (
            self.equals(self.field(value, _DIMENSIONS, self.i32), array.dimensions),
            self.equals(builder.and_(self.field(value, _FLAGS, self.i32), self.i32(flags)), flags),
            self.equals(self.field(dtype, _KIND, self.i8), ord(item.kind)),
            self.equals(self.field(dtype, _ITEM_BYTES, self.i64), item.itemsize),
            builder.not_(self.equals(self.field(dtype, _BYTE_ORDER, self.i8), _SWAPPED)),
        ):
            self.require(holds, wish)

        lengths = self.field(value, _SHAPE, self.pointer)
        shape = [self.field(lengths, 8 * axis, self.i64) for axis in range(array.dimensions)]
        strides = [self.i64(item.itemsize)]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        native = self.context.make_array(kind)(self.context, builder)
        data = self.field(value, _DATA, native.data.type)
        self.context.populate_array(
            native, data=data, shape=shape, strides=strides, itemsize=item.itemsize, meminfo=None
        )
        return native._getvalue()

    def box(self, value: Any, kind: Any) -> Any:
        code, values = self.flatten(value, kind)
        build = self.declare("Py_BuildValue", self.pointer, [self.pointer], var_arg=True)
        return self.builder.call(build, [self.text(code), *values])

    def flatten(self, value: Any, kind: Any) -> tuple[str, list[Any]]:
        """A format of Py_BuildValue, and its values."""
        from numba import types

        if isinstance(kind, types.NoneType):
            return "", []
        if isinstance(kind, types.BaseTuple):
            items = [
                self.flatten(self.builder.extract_value(value, place), item)
                for place, item in enumerate(kind)
            ]
            return f"({''.join(code for code, _ in items)})", [v for _, vs in items for v in vs]
        if isinstance(kind, types.Boolean):
            truth = self.builder.zext(value, self.i64)
            return "N", [self.call("PyBool_FromLong", self.pointer, truth)]
        if not isinstance(kind, types.Integer | types.Float):
            raise TypeError(f"the kernel {self.name} cannot return {kind}")
        wide = types.float64 if isinstance(kind, types.Float) else types.int64
        wide = types.uint64 if kind == types.uint64 else wide
        code = {types.float64: "d", types.int64: "L", types.uint64: "K"}[wide]
        return code, [self.context.cast(self.builder, value, kind, wide)]

    def require_class(self, value: Any, wanted: type, wish: str) -> None:
        base = self.class_object(wanted)
        found = self.field(value, _CLASS, self.pointer)
        self.require(self.equals(self.call("PyType_IsSubtype", self.i32, found, base), 1), wish)

    def class_object(self, wanted: type) -> Any:
        """Never by a symbol such as PyExc_TypeError, to which numba gives LLVM another meaning."""
        return self.item(self.entry.args[0], classes_in(self.parameters).index(wanted))

    def require(self, holds: Any, complaint: str, error: type = TypeError) -> None:
        with self.builder.if_then(self.builder.not_(holds), likely=False):
            message = self.text(f"the kernel {self.name} {complaint}")
            self.call("PyErr_SetString", self.ir.VoidType(), self.class_object(error), message)
            self.builder.ret(self.pointer(None))

    def pass_on_error(self, may_have_failed: Any) -> None:
        with self.builder.if_then(may_have_failed, likely=False):
            error = self.call("PyErr_Occurred", self.pointer)
            with self.builder.if_then(self.builder.not_(self.equals(error, None))):
                self.builder.ret(self.pointer(None))

    def item(self, items: Any, place: int) -> Any:
        return self.call("PyTuple_GetItem", self.pointer, items, self.i64(place))

    def field(self, base: Any, offset: int, kind: Any) -> Any:
        address = self.builder.gep(base, [self.i64(offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def equals(self, value: Any, constant: int | None) -> Any:
        return self.builder.icmp_signed("==", value, value.type(constant))

    def text(self, text: str) -> Any:
        return self.context.insert_const_string(self.module, text)

    def call(self, name: str, result: Any, *values: Any) -> Any:
        return self.builder.call(self.declare(name, result, [v.type for v in values]), values)

    def declare(self, name: str, result: Any, arguments: list[Any], var_arg: bool = False) -> Any:
        kind = self.ir.FunctionType(result, arguments, var_arg)
        return self.module.globals.get(name) or self.ir.Function(self.module, kind, name)
