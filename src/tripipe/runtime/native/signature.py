"""What a kernel or an operation takes, read from its annotations."""

import typing
from collections.abc import Callable
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from tripipe.runtime.pointers import Pointer


class Array(NamedTuple):
    item: str
    dimensions: int = 1
    writable: bool = False


class Vector(NamedTuple):
    """Numbers in one register."""

    item: str
    lanes: int


class Touching(NamedTuple):
    """The items that an operation touches at a pointer: a number, or a parameter's name."""

    items: int | str


class Touched(NamedTuple):
    pointer: type[Pointer[Any]]
    items: int | str


class Fields(NamedTuple):
    """A NamedTuple of the class `kind`."""

    kind: type
    fields: "Parameters"


Parameter = type | Array | Vector | Touched | Fields
Parameters = dict[str, Parameter]


def parameters_of(annotated: Callable[..., Any]) -> Parameters:
    hints = typing.get_type_hints(annotated, include_extras=True)
    return {name: parameter_of(hint) for name, hint in hints.items() if name != "return"}


def parameter_of(hint: Any) -> Parameter:
    if hint in (int, bool, float, NoneType) or is_pointer(hint):
        return hint
    if typing.get_origin(hint) is typing.Annotated:
        kind, detail = typing.get_args(hint)
        return Touched(kind, detail.items) if isinstance(detail, Touching) else detail
    if hasattr(hint, "_fields"):
        return Fields(hint, parameters_of(hint))
    raise TypeError(f"a kernel cannot take {hint}")


def is_pointer(parameter: object) -> typing.TypeGuard[type[Pointer[Any]]]:
    return isinstance(parameter, type) and issubclass(parameter, Pointer)


def classes_in(parameters: Parameters) -> tuple[type, ...]:
    """The classes that the arguments are checked against, and the errors that a kernel raises."""
    classes: list[type] = [TypeError, IndexError, np.ndarray]
    for parameter in parameters.values():
        if isinstance(parameter, Fields):
            classes += [parameter.kind, *classes_in(parameter.fields)]
        elif is_pointer(parameter):
            classes.append(parameter)
    return tuple(dict.fromkeys(classes))
