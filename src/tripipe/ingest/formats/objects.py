"""Graphs in memory: pairs, arrays and tables, told by their modules' names."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError, UsageError
from tripipe.ingest.formats.libraries import libraries_of, read_library_graph
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.selection.select import select
from tripipe.ingest.table.arrays import array_rows
from tripipe.ingest.table.columnar import Table, read_table, transposed_rows
from tripipe.ingest.table.decision.names import sure_ends
from tripipe.runtime.pool import spans

_ROW = (list, tuple, set, frozenset, np.ndarray)


def read_object(graph: Any, reading: Reading) -> Iterator[Block]:
    return select(_rows_in(graph, reading), reading)


def _rows_in(graph: Any, reading: Reading) -> Iterator[Rows]:
    if type(graph) is np.ndarray:
        return array_rows(lambda: graph, "the array", "array", reading)
    if batches := read_library_graph(graph, reading):
        return batches
    libraries = libraries_of(graph)
    if type(graph).__name__ == "LazyFrame":
        graph = graph.collect()
    if "pandas" in libraries and type(graph).__name__ == "Series" and graph.index.nlevels > 1:
        graph = graph.to_frame()
    if _is_frame(graph):
        return read_table(_frame(graph, "the table"), reading)
    if np.ma.is_masked(graph):
        raise InputError("the array has masked entries. Drop their rows first.")
    if hasattr(graph, "__array__"):
        return _rows_in(_as_array(graph), reading)
    rows = list(graph) if np.iterable(graph) and not isinstance(graph, dict) else [None]
    if rows and all(map(_is_frame, rows)):
        return _frames(rows, reading)
    if _are_two_columns(rows):
        return transposed_rows(list(map(_as_array, rows)), "the arrays", "array", reading)
    if not all(isinstance(row, _ROW) for row in rows):
        raise UsageError(
            f"this {type(graph).__name__} is not a graph. Give a path, pairs, an array, a sparse "
            "matrix, a pandas, polars or Arrow table, or another library's graph."
        )
    return _rows(rows, "networkx" in libraries, reading)


def _is_frame(graph: Any) -> bool:
    return hasattr(graph, "columns") and bool(libraries_of(graph) & {"pandas", "polars", "pyarrow"})


def _frames(frames: list[Any], reading: Reading) -> Iterator[Rows]:
    """As the parts of one table."""
    from tripipe.ingest.formats.survey import survey

    tables = [
        _frame(frame, f"table {place}") for place, frame in enumerate(frames, 1) if len(frame)
    ]
    survey([functools.partial(read_table, table) for table in tables], reading)
    for table in tables:
        yield from read_table(table, reading)


def _as_array(values: Any) -> NDArray[Any]:
    if "torch" in libraries_of(values):
        values = values.detach().cpu()
    return np.asarray(values)


def _are_two_columns(rows: list[Any]) -> bool:
    """Sources and targets. Two arrays of length two are two edges."""
    if len(rows) != 2 or not all(hasattr(row, "__array__") or type(row) is range for row in rows):
        return False
    shapes = [np.shape(row) for row in rows]
    if shapes[0] != shapes[1] or len(shapes[0]) != 1:
        raise InputError(
            f"the two arrays have the shapes {shapes[0]} and {shapes[1]}. Give sources and "
            "targets of one length."
        )
    return shapes[0] != (2,) or not isinstance(rows[0], np.ndarray)


def _rows(rows: list[Any], is_networkx: bool, reading: Reading) -> Iterator[Rows]:
    widths = set(map(len, rows)) or {2}
    if len(widths) > 1 or min(widths) < 2:
        raise InputError(
            f"the rows have the shapes {sorted(widths)[:5]}. Give a pair, and the same further "
            "values, for each edge."
        )
    width = widths.pop()
    has_dicts = bool(rows) and isinstance(tuple(rows[0])[-1], Mapping)
    # A few short tuples are edges, even if as lists they could be sources and targets.
    are_tuples = width < 5 and len(rows) < 3 and all(isinstance(row, tuple) for row in rows)
    is_settled = has_dicts or is_networkx or are_tuples
    fields = getattr(rows[0], "_fields", ()) if rows else ()
    if width > len(rows) and not (is_settled or fields):
        cells = _column([value for row in rows for value in row])
        return _rows_in(cells.reshape(len(rows), width), reading)
    columns = [_column(values) for values in zip(*rows, strict=True)] or [np.zeros(0, int)] * 2
    names = list(fields) if sure_ends(fields) and not has_dicts else [""] * width
    if has_dicts:
        dicts = columns.pop().tolist()
        keys = list(dict.fromkeys(key for data in dicts for key in data))
        columns += [_column([data.get(key) for data in dicts]) for key in keys]
        names = [*names[1:], *map(str, keys)]
    elif is_networkx and width == 3:
        names[2] = "weight"
    if names == ["", ""] and all(column.dtype == np.int64 for column in columns):
        return _rows_in(np.column_stack(columns), reading)
    if is_settled and not (reading.options.columns or any(names[:2])):
        reading.options.columns = [1, 2]
    table = Table(
        "the array",
        "array",
        names,
        len(rows),
        lambda places: [column[places] for column in columns],
        lambda places, step: (
            [columns[place][first:stop] for place in places]
            for first, stop in spans(0, len(rows), step)
        ),
    )
    return read_table(table, reading)


def _column(values: Sequence[Any]) -> NDArray[Any]:
    """A label may be a tuple, which numpy would take for a further dimension."""
    kinds = set(map(type, values))
    if kinds == {float} or (kinds == {int} and -(2**63) <= min(values) <= max(values) < 2**63):
        return np.array(values, float if kinds == {float} else np.int64)
    return np.fromiter(values, object, len(values))


def _frame(frame: Any, name: str) -> Table:
    libraries = libraries_of(frame)
    levels = _index_levels(frame) if "pandas" in libraries else []
    names = list(frame.column_names if "pyarrow" in libraries else frame.columns)
    width = len(names)

    def column(place: int, rows: slice | NDArray[Any]) -> Any:
        if "pyarrow" in libraries:
            whole = frame.column(place)
            return whole[rows] if isinstance(rows, slice) else whole.take(rows)
        if place >= width:
            series = levels[place - width][rows]
        else:
            series = frame.iloc[rows, place] if "pandas" in libraries else frame[:, place][rows]
        if "pandas" in libraries and getattr(series.dtype, "tz", None):
            return series.array.tz_convert(None).to_numpy()
        # Integers with a gap would reach numpy as floats, and numpy has none of 128 bits.
        if "128" not in str(series.dtype) and (values := series.to_numpy()).dtype.kind != "f":
            return values
        return (
            values if "float" in str(series.dtype).lower() else np.array(series.to_list(), object)
        )

    def categories(place: int) -> Any:
        if "pyarrow" in libraries:
            whole = frame.column(place)
            is_ordered = len(whole) and getattr(whole.type, "ordered", False)
            return getattr(whole, "chunks", [whole])[0].dictionary if is_ordered else None
        dtype = [*frame.dtypes, *(level.dtype for level in levels)][place]
        is_ordered = getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"
        return np.array(list(dtype.categories), object) if is_ordered else None

    names += ["" if level.name is None else level.name for level in levels]
    return Table(
        name,
        "table",
        names,
        len(frame),
        lambda rows: [column(place, rows) for place in range(len(names))],
        lambda places, step: (
            [column(place, slice(first, stop)) for place in places]
            for first, stop in spans(0, len(frame), step)
        ),
        tuple(range(width, len(names))),
        categories=categories,
    )


def _index_levels(frame: Any) -> list[Any]:
    """None if the index only numbers the rows."""
    index, names = frame.index, frame.columns
    is_square = len(index) == len(names) > 2 and set(index) == set(names)
    is_plain = index.name is None and index.dtype.kind in "iu" and len(names) > 1
    is_in_order = is_square and list(index) == list(names) == list(range(len(names)))
    if is_plain and (is_in_order or not is_square):
        return []
    return [index.get_level_values(level) for level in range(index.nlevels)]
