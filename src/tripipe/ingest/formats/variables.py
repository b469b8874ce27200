"""Which of the named arrays in a .npz or .mat file is the graph."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats import sparse
from tripipe.ingest.formats.declared import refuse_table_options
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.table.arrays import array_rows
from tripipe.ingest.table.decision.names import sure_ends

_USUAL = re.compile(
    r"(.*\.)?(a|adj(acency)?(_?mat(rix)?)?|net(work)?|graph|edges|edge_?(index|list))",
    re.IGNORECASE,
)
_MOST_SHOWN = 12


class Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    is_sparse: bool
    # Gives an array, or the entries of a sparse matrix.
    load: Callable[[], Any]

    @property
    def is_square(self) -> bool:
        return len(self.shape) == 2 and self.shape[0] == self.shape[1] > 1


def read(name: str, format: str, variables: list[Variable], reading: Reading) -> Iterator[Rows]:
    vectors = {v.name: v for v in variables if not v.is_sparse and _is_vector(v.shape)}
    tables = [v for v in variables if len(v.shape) == 2 and v.name not in vectors]
    if columns := _columns(list(vectors.values()), are_alone=not tables):
        arrays = {column.name: column.load().ravel() for column in columns}
        fields = np.dtype([(key, array.dtype) for key, array in arrays.items()])
        table = np.rec.fromarrays(list(arrays.values()), fields)
        return array_rows(lambda: table, name, format, reading)
    if _are_parts(variables):
        parts = (_rows(name, format, part, reading) for part in variables)
        return itertools.chain.from_iterable(parts)
    return _rows(name, format, _choose(name, tables or variables, reading), reading)


def _are_parts(variables: list[Variable]) -> bool:
    """Lists of edges of one width, none of which is named as the graph, are like several files."""
    widths = {variable.shape[1:] for variable in variables}
    return widths in ({(2,)}, {(3,)}) and not any(
        v.is_sparse or v.shape == (3, 3) or _USUAL.fullmatch(v.name) for v in variables
    )


def _rows(name: str, format: str, chosen: Variable, reading: Reading) -> Iterator[Rows]:
    name = f"{name}:{chosen.name}" if chosen.name else name
    content = chosen.load()
    if chosen.is_sparse:
        refuse_table_options(name, format, reading.options)
        return sparse.read(name, format, content, reading)
    return array_rows(lambda: content, name, format, reading)


def _columns(vectors: list[Variable], *, are_alone: bool) -> list[Variable]:
    """Vectors of one length are a table, if two are named as ends or there is nothing else."""
    if ends := sure_ends([vector.name for vector in vectors]):
        lengths = {max(vectors[end].shape) for end in ends}
    else:
        lengths = {max(vector.shape) for vector in vectors if are_alone and len(vectors) > 1}
    return [vector for vector in vectors if {max(vector.shape)} == lengths]


def _is_vector(shape: tuple[int, ...]) -> bool:
    """MATLAB's have two dimensions."""
    return len(shape) == 1 or (len(shape) == 2 and min(shape) == 1)


def _choose(name: str, variables: list[Variable], reading: Reading) -> Variable:
    if len(variables) == 1:
        return variables[0]
    squares = [variable for variable in variables if variable.is_square]
    usual = [variable for variable in variables if _USUAL.fullmatch(variable.name)]
    sparse_squares = [variable for variable in squares if variable.is_sparse]
    if len(fitting := usual or sparse_squares or squares) != 1:
        raise InputError(
            f"{name}: which of its arrays is the graph? It has {_listed(fitting or variables)}. "
            "Save that one alone or under the name adj, or pass it to tripipe.build_store."
        )
    alike = [v for v in variables if v.is_square or v.shape[1:] == fitting[0].shape[1:] == (2,)]
    if others := [variable for variable in alike if variable is not fitting[0]]:
        reading.note(
            f"{name}: {fitting[0].name} is read, and not {_listed(others)}. To read another, save "
            "it alone."
        )
    return fitting[0]


def _listed(variables: list[Variable]) -> str:
    shown = [f"{v.name} ({' x '.join(map(str, v.shape))})" for v in variables[:_MOST_SHOWN]]
    return ", ".join(shown) or "none of numbers or text; pickled objects are never loaded"
