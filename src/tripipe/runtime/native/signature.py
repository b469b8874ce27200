"""What a kernel takes, read from its annotations."""

import typing
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Array(NamedTuple):
    item: str
    dimensions: int = 1
    writable: bool = False


class Record(NamedTuple):
    """A NamedTuple of the class `kind`."""

    kind: type
    fields: "Parameters"


Parameter = type[int] | type[bool] | type[float] | Array | Record
Parameters = dict[str, Parameter]


def parameters_of(annotated: Callable[..., Any]) -> Parameters:
    hints = typing.get_type_hints(annotated, include_extras=True)
    return {name: _parameter(hint) for name, hint in hints.items() if name != "return"}


def _parameter(hint: Any) -> Parameter:
    if hint in (int, bool, float):
        return hint
    if typing.get_origin(hint) is typing.Annotated:
        return hint.__metadata__[0]
    if hasattr(hint, "_fields"):
        return Record(hint, parameters_of(hint))
    raise TypeError(f"a kernel cannot take {hint}")


def classes_in(parameters: Parameters) -> tuple[type, ...]:
    """The classes that the arguments are checked against."""
    classes: list[type] = [np.ndarray]
    for parameter in parameters.values():
        if isinstance(parameter, Record):
            classes += [parameter.kind, *classes_in(parameter.fields)]
    return tuple(dict.fromkeys(classes))
