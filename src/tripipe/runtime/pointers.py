"""Typed pointers and records, for kernels. Nothing else turns an address into data.

    class Probe(Record):
        row: Pointer[U32]
        length: U32

    probes = pointer_to(np.zeros(8, Probe.dtype))      in Python; in a kernel, for arrays of numbers
    probes[k].length = stop - start                    in a kernel

In a kernel, `p[i]`, `p + i`, `p - q` and comparisons are as in C. Every integer is read as an
int64, and cut to its width when it is written. Under NUMBA_BOUNDSCHECK=1 a pointer carries the
bounds of its array wherever it goes, into records too, and each access is checked.
"""

import ctypes
import functools
import os
import typing
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

ARE_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0")
# A pointer as it lies in a record.
WORDS = ("address", "low", "high") if ARE_CHECKED else ("address",)
_STORED = np.dtype([(word, np.int64) for word in WORDS])
_OBJECT_HEADER = object.__basicsize__
_word_at = ctypes.c_size_t.from_address


class ItemType(type):
    """The class of U32, Probe and the like."""


class Item(metaclass=ItemType):
    """What a pointer points to."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        if "dtype" in vars(cls):
            CLASS_FOR_DTYPE[cls.dtype] = _pointer_class(cls)


_Item = TypeVar("_Item", bound=Item)
_Integer = TypeVar("_Integer", bound="Integer")
_Record = TypeVar("_Record", bound="Record")


class Pointer(Generic[_Item]):
    """One that is made in Python keeps its array alive. One in a record does not."""

    __slots__ = ("_array", "address", "high", "low")
    item: ClassVar[type[Item]]

    def __init__(self, address: int, low: int, high: int, array: object) -> None:
        self.address = address
        self.low = low
        self.high = high
        self._array = array

    def __class_getitem__(cls, item: Any) -> type:
        return _pointer_class(item) if isinstance(item, ItemType) else cls

    def __add__(self, items: int) -> Self:
        address = self.address + int(items) * self.item.dtype.itemsize
        return type(self)(address, self.low, self.high, self._array)

    def stored(self) -> tuple[int, ...]:
        """As a field of a record that Python writes."""
        return (self.address, self.low, self.high) if ARE_CHECKED else (self.address,)

    def stored_with(self, shifts: NDArray[np.int64]) -> NDArray[np.void]:
        """`self + shift`, as a field of several records."""
        stored = np.full(len(shifts), np.array(self.stored(), _STORED))
        stored["address"] += shifts * self.item.dtype.itemsize
        return stored

    if TYPE_CHECKING:  # In kernels.

        @overload
        def __getitem__(self: "Pointer[_Integer]", index: int) -> int: ...
        @overload
        def __getitem__(self: "Pointer[F64]", index: int) -> float: ...
        @overload
        def __getitem__(self: "Pointer[_Record]", index: int) -> _Record: ...
        def __getitem__(self, index: int) -> Any: ...

        @overload
        def __setitem__(self: "Pointer[_Integer]", index: int, value: int) -> None: ...
        @overload
        def __setitem__(self: "Pointer[F64]", index: int, value: float) -> None: ...
        @overload
        def __setitem__(self: "Pointer[_Record]", index: int, value: _Record) -> None: ...
        def __setitem__(self, index: int, value: Any) -> None: ...

        @overload
        def __sub__(self, other: int) -> Self: ...
        @overload
        def __sub__(self, other: Self) -> int: ...
        def __sub__(self, other: Any) -> Any: ...

        def __lt__(self, other: Self) -> bool: ...

    else:

        def __sub__(self, items):
            return self + -items


CLASS_FOR_DTYPE: dict[np.dtype[Any], type[Pointer[Any]]] = {}


@functools.cache
def _pointer_class(item: type[Item]) -> type[Pointer[Any]]:
    return type(f"Pointer[{item.__name__}]", (Pointer,), {"item": item, "__slots__": ()})


class Integer(Item):
    if TYPE_CHECKING:  # As a field of a record.

        def __get__(self, record: object, kind: object) -> int: ...
        def __set__(self, record: object, value: int) -> None: ...


class U8(Integer):
    dtype = np.dtype(np.uint8)


class U16(Integer):
    dtype = np.dtype(np.uint16)


class U32(Integer):
    dtype = np.dtype(np.uint32)


class U64(Integer):
    """Read as its bits."""

    dtype = np.dtype(np.uint64)


class I64(Integer):
    dtype = np.dtype(np.int64)


class F64(Item):
    dtype = np.dtype(np.float64)

    if TYPE_CHECKING:

        def __get__(self, record: object, kind: object) -> float: ...
        def __set__(self, record: object, value: float) -> None: ...


class Inline(NamedTuple):
    """`Annotated[Pointer[U32], Inline(4)]` is a field of 4 numbers, read as a pointer to them."""

    items: int


class RecordField(NamedTuple):
    kind: type[Item] | type[Pointer[Any]]
    offset: int
    # Above 0 for an inline array.
    items: int


class Record(Item):
    """A C struct, with a field for each annotation. In a kernel, `p[i]` refers to one in place."""

    fields: ClassVar[dict[str, RecordField]]

    def __init_subclass__(cls) -> None:
        hints = {name: _field_of(hint) for name, hint in cls.__annotations__.items()}
        cls.dtype = np.dtype([(name, dtype) for name, (_, dtype, _) in hints.items()], align=True)
        offsets = {name: placed[1] for name, placed in (cls.dtype.fields or {}).items()}
        cls.fields = {
            name: RecordField(kind, offsets[name], n) for name, (kind, _, n) in hints.items()
        }
        super().__init_subclass__()


def _field_of(hint: Any) -> tuple[Any, np.dtype[Any], int]:
    if typing.get_origin(hint) is typing.Annotated:
        kind, inline = typing.get_args(hint)
        return kind, np.dtype((kind.item.dtype, (inline.items,))), inline.items
    if issubclass(hint, Pointer):
        return hint, np.dtype(_STORED.descr, align=True), 0
    return hint, hint.dtype, 0


# First, as mypy takes the first for an array whose type it does not know.
@overload
def pointer_to(array: NDArray[np.void]) -> Pointer[Any]: ...
@overload
def pointer_to(array: NDArray[np.uint8]) -> Pointer[U8]: ...  # type: ignore[overload-overlap]
@overload
def pointer_to(array: NDArray[np.uint16]) -> Pointer[U16]: ...  # type: ignore[overload-overlap]
@overload
def pointer_to(array: NDArray[np.uint32]) -> Pointer[U32]: ...  # type: ignore[overload-overlap]
@overload
def pointer_to(array: NDArray[np.uint64]) -> Pointer[U64]: ...
@overload
def pointer_to(array: NDArray[np.int64]) -> Pointer[I64]: ...
@overload
def pointer_to(array: NDArray[np.float64]) -> Pointer[F64]: ...
def pointer_to(array: NDArray[Any]) -> Pointer[Any]:
    """To the first item of a contiguous array."""
    if not array.flags.c_contiguous:
        raise TypeError("a pointer needs a contiguous array")
    address = address_of(array)
    return CLASS_FOR_DTYPE[array.dtype](address, address, address + array.nbytes, array)


def address_of(array: NDArray[Any]) -> int:
    """For aligning memory."""
    # Five times as quick as asking numpy. A kernel's wrapper relies on the same layout.
    return _word_at(id(array) + _OBJECT_HEADER).value


def cast(pointer: Pointer[Any], item: type[_Item]) -> Pointer[_Item]:
    """In kernels: the same bytes as other items. Only the file of the kernel's records does so."""
    raise TypeError("only kernels can cast")


def is_within(pointer: Pointer[Any], items: int) -> bool:
    """In kernels: False if pointers are checked, and these items pass the array's bounds."""
    raise TypeError("only kernels can ask this")
