"""Teach numba the pointers and records of runtime/pointers.py, through its API for extensions.

A pointer is LLVM's pointer to bytes. If pointers are checked, it is that and the two ends of its
array. A record is a pointer to its first byte, and was checked when it was indexed.
"""

import functools
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from tripipe.runtime import pointers
from tripipe.runtime.pointers import ARE_CHECKED, WORDS, Integer, Item, ItemType, Pointer, Record

IMPORTED_CODE = sys._getframe().f_code
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class Emitter:
    """Writes the instructions for pointers into one function."""

    def __init__(self, context: Any, builder: Any) -> None:
        from llvmlite import ir

        self.context = context
        self.builder = builder
        self.ir = ir
        self.i64 = ir.IntType(64)

    def make(self, raw: Any, low: Callable[[], Any], high: Callable[[], Any]) -> Any:
        """A pointer, from LLVM's. The bounds are worked out only if they are needed."""
        raw = self.builder.bitcast(raw, _raw_type())
        if not ARE_CHECKED:
            return raw
        value = _value_type()(None)
        for place, word in enumerate((raw, low(), high())):
            value = self.builder.insert_value(value, word, place)
        return value

    def spanning(self, raw: Any, size: Any) -> Any:
        """A pointer to `size` bytes."""
        return self.make(
            raw, lambda: self.address(raw), lambda: self.builder.add(self.address(raw), size)
        )

    def of_words(self, word: Callable[[str], Any]) -> Any:
        """A pointer, given the 64-bit number for each of WORDS."""
        raw = self.builder.inttoptr(word("address"), _raw_type())
        return self.make(raw, lambda: word("low"), lambda: word("high"))

    def raw(self, value: Any) -> Any:
        return self.builder.extract_value(value, 0) if ARE_CHECKED else value

    def address(self, raw: Any) -> Any:
        return self.builder.ptrtoint(raw, self.i64)

    def shifted(self, value: Any, item: type[Item], items: Any) -> Any:
        # Not "inbounds": a pointer may lie outside its array, as the place of entry 0 does.
        sized = self.ir.ArrayType(self.ir.IntType(8), item.dtype.itemsize).as_pointer()
        raw = self.builder.gep(self.builder.bitcast(self.raw(value), sized), [items])
        raw = self.builder.bitcast(raw, _raw_type())
        return self.builder.insert_value(value, raw, 0) if ARE_CHECKED else raw

    def is_within(self, value: Any, item: type[Item], items: Any) -> Any:
        builder = self.builder
        if not ARE_CHECKED:
            return self.ir.IntType(1)(1)
        start = self.address(self.raw(value))
        stop = builder.add(start, builder.mul(items, self.i64(item.dtype.itemsize)))
        is_above = builder.icmp_signed(">=", start, builder.extract_value(value, 1))
        is_below = builder.icmp_signed("<=", stop, builder.extract_value(value, 2))
        is_empty = builder.icmp_signed("==", items, self.i64(0))
        return builder.or_(builder.and_(is_above, is_below), is_empty)

    def checked(self, value: Any, item: type[Item], items: Any) -> Any:
        """LLVM's pointer, for an access to so many items."""
        if ARE_CHECKED:
            is_outside = self.builder.not_(self.is_within(value, item, items))
            with self.builder.if_then(is_outside, likely=False):
                self.context.call_conv.return_user_exc(self.builder, IndexError, ("out of bounds",))
        return self.raw(value)

    def element(self, value: Any, item: type[Item], index: Any) -> Any:
        return self.checked(self.shifted(value, item, index), item, self.i64(1))

    def field(self, record: Any, offset: int) -> Any:
        return self.builder.gep(record, [self.i64(offset)])

    def load(self, raw: Any, kind: Any) -> Any:
        if issubclass(kind, Record):
            return raw
        value = self.builder.load(self._typed(raw, kind), align=1)
        return self.builder.zext(value, self.i64) if issubclass(kind, Integer) else value

    def store(self, raw: Any, kind: Any, value: Any) -> None:
        target = self._typed(raw, kind)
        if issubclass(kind, Record):
            value = self.builder.load(self._typed(value, kind), align=1)
        elif issubclass(kind, Integer):
            value = self.builder.trunc(value, self._stored_type(kind))
        self.builder.store(value, target, align=1)

    def _typed(self, raw: Any, kind: Any) -> Any:
        return self.builder.bitcast(raw, self._stored_type(kind).as_pointer())

    def _stored_type(self, kind: Any) -> Any:
        if issubclass(kind, Pointer):
            return _value_type()
        if issubclass(kind, Record):
            return self.ir.VectorType(self.ir.IntType(8), kind.dtype.itemsize)
        is_integer = issubclass(kind, Integer)
        return self.ir.IntType(8 * kind.dtype.itemsize) if is_integer else self.ir.DoubleType()


def _raw_type() -> Any:
    from llvmlite import ir

    return ir.IntType(8).as_pointer()


def _value_type() -> Any:
    from llvmlite import ir

    bounds = [ir.IntType(64)] * (len(WORDS) - 1)
    return ir.LiteralStructType([_raw_type(), *bounds]) if bounds else _raw_type()


class NumbaTypes:
    """Making it registers everything, so there is just one: `numba_types()`."""

    def __init__(self) -> None:
        from numba import types
        from numba.extending import models, register_model

        def of_an_item(title: str, base: Any, model: Callable[[], Any]) -> Any:
            def name_it(kind: Any, item: type[Item]) -> None:
                kind.item = item
                base.__init__(kind, f"{title}[{item.__module__}.{item.__qualname__}]")

            made = type(title, (base,), {"__init__": name_it})
            register_model(made)(
                lambda models_, kind: models.PrimitiveModel(models_, kind, model())
            )
            return made

        self.pointer = of_an_item("Pointer", types.Type, _value_type)
        self.record = of_an_item("Record", types.Type, _raw_type)
        self.item_class = of_an_item("Item", types.Dummy, _raw_type)
        self._add_values()
        self._add_indexing()
        self._add_arithmetic()
        self._add_fields()
        self._add_functions()

    def of(self, kind: Any) -> Any:
        """numba's type for what is read from an item or a field of this class."""
        from numba import types

        if issubclass(kind, Pointer):
            return self.pointer(kind.item)
        if issubclass(kind, Record):
            return self.record(kind)
        return types.int64 if issubclass(kind, Integer) else types.float64

    def _add_values(self) -> None:
        from numba.extending import NativeValue, typeof_impl, unbox

        typeof_impl.register(Pointer)(lambda value, _: self.pointer(value.item))
        typeof_impl.register(ItemType)(lambda value, _: self.item_class(value))

        @unbox(self.pointer)
        def from_python(_: Any, value: Any, call: Any) -> Any:
            def word(name: str) -> Any:
                number = call.pyapi.object_getattr_string(value, name)
                native = call.pyapi.long_as_longlong(number)
                call.pyapi.decref(number)
                return native

            return NativeValue(Emitter(call.context, call.builder).of_words(word))

    def _define(self, function: Any, kinds: tuple[Any, ...], signature: Any, emit: Any) -> None:
        """For arguments of these classes. `signature` may give None, to refuse them."""
        from numba.extending import lower_builtin, type_callable

        def typer(*arguments: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
            return signature(*arguments) if fits else None

        type_callable(function)(lambda _: with_arity(typer, len(kinds)))
        lower_builtin(function, *kinds)(
            lambda context, builder, call, values: emit(
                Emitter(context, builder), call.args[0], *values
            )
        )

    def _add_indexing(self) -> None:
        from numba import types

        def get(emit: Emitter, kind: Any, pointer: Any, index: Any) -> Any:
            return emit.load(emit.element(pointer, kind.item, index), kind.item)

        def put(emit: Emitter, kind: Any, pointer: Any, index: Any, value: Any) -> Any:
            emit.store(emit.element(pointer, kind.item, index), kind.item, value)
            return emit.context.get_dummy_value()

        def putting(kind: Any, _: Any, value: Any) -> Any:
            is_lossy = isinstance(value, types.Float) and issubclass(kind.item, Integer)
            return None if is_lossy else types.none(kind, types.int64, self.of(kind.item))

        indexed = (self.pointer, types.Integer)
        self._define(operator.getitem, indexed, lambda p, _: self.of(p.item)(p, types.int64), get)
        self._define(operator.setitem, (*indexed, types.Type), putting, put)

    def _add_arithmetic(self) -> None:
        from numba import types

        def forward(emit: Emitter, kind: Any, pointer: Any, items: Any) -> Any:
            return emit.shifted(pointer, kind.item, items)

        def backward(emit: Emitter, kind: Any, pointer: Any, items: Any) -> Any:
            return emit.shifted(pointer, kind.item, emit.builder.neg(items))

        def distance(emit: Emitter, kind: Any, one: Any, other: Any) -> Any:
            size = emit.builder.sub(emit.address(emit.raw(one)), emit.address(emit.raw(other)))
            return emit.builder.sdiv(size, emit.i64(kind.item.dtype.itemsize), flags=("exact",))

        def compare(sign: str, emit: Emitter, _: Any, one: Any, other: Any) -> Any:
            return emit.builder.icmp_unsigned(sign, emit.raw(one), emit.raw(other))

        def of_equal_types(result: Any) -> Any:
            return lambda one, other: result(one, other) if one == other else None

        steps = {"add": forward, "iadd": forward, "sub": backward, "isub": backward}
        for name, step in steps.items():
            kinds = (self.pointer, types.Integer)
            self._define(getattr(operator, name), kinds, lambda p, _: p(p, types.int64), step)
        both = (self.pointer, self.pointer)
        self._define(operator.sub, both, of_equal_types(types.int64), distance)
        for sign, name in _COMPARISONS.items():
            emit = functools.partial(compare, sign)
            self._define(getattr(operator, name), both, of_equal_types(types.boolean), emit)

    def _add_fields(self) -> None:
        from numba.core.typing.templates import AttributeTemplate
        from numba.extending import infer_getattr, lower_getattr_generic, lower_setattr_generic

        def resolve(_: Any, kind: Any, name: str) -> Any:
            return self.of(kind.item.fields[name].kind) if name in kind.item.fields else None

        members = {"key": self.record, "generic_resolve": resolve}
        infer_getattr(type("Fields", (AttributeTemplate,), members))

        @lower_getattr_generic(self.record)
        def get(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
            emit, field = Emitter(context, builder), kind.item.fields[name]
            raw = emit.field(record, field.offset)
            if field.items:
                return emit.spanning(raw, emit.i64(field.items * field.kind.item.dtype.itemsize))
            return emit.load(raw, field.kind)

        @lower_setattr_generic(self.record)
        def put(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
            emit, field = Emitter(context, builder), call.args[0].item.fields[name]
            if field.items:
                raise TypeError(f"the field {name} is an array: write to its items")
            value = context.cast(builder, values[1], call.args[1], self.of(field.kind))
            emit.store(emit.field(values[0], field.offset), field.kind, value)

    def _add_functions(self) -> None:
        from numba import types

        def pointing(array: Any) -> Any:
            kind = pointers.CLASS_FOR_DTYPE.get(np.dtype(array.dtype.name))
            return self.of(kind)(array) if kind and array.layout == "C" else None

        def point(emit: Emitter, kind: Any, value: Any) -> Any:
            array = emit.context.make_array(kind)(emit.context, emit.builder, value)
            return emit.spanning(array.data, emit.builder.mul(array.nitems, array.itemsize))

        self._define(pointers.pointer_to, (types.Array,), pointing, point)
        self._define(
            pointers.cast,
            (self.pointer, self.item_class),
            lambda pointer, to: self.pointer(to.item)(pointer, to),
            lambda emit, kind, pointer, to: pointer,
        )
        self._define(
            pointers.is_within,
            (self.pointer, types.Integer),
            lambda pointer, _: types.boolean(pointer, types.int64),
            lambda emit, kind, pointer, items: emit.is_within(pointer, kind.item, items),
        )


numba_types = functools.cache(NumbaTypes)


def with_arity(typer: Callable[..., Any], arity: int) -> Callable[..., Any]:
    """numba reads a typer's own parameters, and would pack *arguments into a tuple."""
    return (
        lambda: typer(),
        lambda a: typer(a),
        lambda a, b: typer(a, b),
        lambda a, b, c: typer(a, b, c),
        lambda a, b, c, d: typer(a, b, c, d),
        lambda a, b, c, d, e: typer(a, b, c, d, e),
    )[arity]
