"""An Excel workbook, through openpyxl. Its sheet is read like any other table."""

import contextlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

from tripipe.errors import InputError, import_extra
from tripipe.ingest.formats import whole
from tripipe.ingest.formats.rows import as_csv, read_rows
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.archives import guarded
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.table.vertices import read_vertices

_EDGES = re.compile(r"edges?|links|edge.?list|connections", re.IGNORECASE)
_VERTICES = re.compile(r"nodes?|vertices|node.?list|elements", re.IGNORECASE)
_MOST_CELLS = 1 << 25
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']""")
_Rows = list[list[Any]]


def read(stream: Stream, reading: Reading) -> Iterator[Rows]:
    with _sheets(stream, reading) as sheets:
        vertices = next(filter(_VERTICES.fullmatch, sheets), None)
        others = [t for t in sheets if t != vertices and _is_table(stream.name, sheets[t])]
        if not (title := _choose(stream.name, others or list(sheets), _EDGES, reading)):
            return
        rows = _rows(stream.name, sheets[title])
        yield from read_rows(f"{stream.name}:{title}", "xlsx", rows, reading, comments="")
        if vertices and vertices != title:
            table = as_csv(f"{stream.name}:{vertices}", _rows(stream.name, sheets[vertices]))
            yield from read_vertices(table, reading)


def vertex_sheet(stream: Stream, reading: Reading) -> Stream:
    with _sheets(stream, reading) as sheets:
        title = _choose(stream.name, list(sheets), _VERTICES, reading)
        return as_csv(f"{stream.name}:{title}", _rows(stream.name, sheets[title]) if title else [])


def _is_table(name: str, sheet: Any) -> bool:
    """A sheet of remarks has one cell in each row."""
    are_wide = (sum(cell is not None for cell in row) > 1 for row in sheet.values)
    return _quietly(name, any, are_wide)


def _choose(name: str, titles: list[str], usual: re.Pattern[str], reading: Reading) -> str | None:
    if named := next(filter(usual.fullmatch, titles), None):
        return named
    if len(titles) > 1:
        reading.note(
            f"{name}: only its first sheet, {shown(titles[0])}, is read. To read another, such as "
            f"{shown(titles[1])}, move it to the front."
        )
    return titles[0] if titles else None


@contextlib.contextmanager
def _sheets(stream: Stream, reading: Reading) -> Iterator[dict[str, Any]]:
    """Those that are shown and not empty, by their titles."""
    name = stream.name
    openpyxl = import_extra("openpyxl", "excel", f"reading the Excel workbook {name}")

    def load(file: BinaryIO) -> dict[str, Any]:
        _check_archive(name, zipfile.ZipFile(file))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs declare wrong ones.
        return {
            sheet.title: sheet
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" and any(map(_trimmed, sheet.values))
        }

    with stream.seekable(reading.temp_dir) as file:
        yield _quietly(name, load, file)


def _quietly(name: str, step: Any, *arguments: object) -> Any:
    """openpyxl warns of styles and extensions, which are not read."""
    with warnings.catch_warnings(action="ignore"):
        return guarded(name, "Excel", step, *arguments)


def _check_archive(name: str, archive: zipfile.ZipFile) -> None:
    members = [entry for entry in archive.infolist() if not entry.filename.startswith("xl/media/")]
    size = sum(entry.file_size for entry in members)
    whole.require_small(name, "a workbook", size, whole.most_document_bytes())
    for entry in members:
        with archive.open(entry) as file:
            # Without the zeros of UTF-16.
            start = file.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        if re.match(rb"(?:\s|<\?.*?\?>|<!--.*?-->)*+<!", start, re.DOTALL):
            raise InputError(
                f"{name}:{entry.filename} may declare XML entities, which are not expanded here. "
                "Save the workbook again, or its sheet as CSV."
            )


def _rows(name: str, sheet: Any) -> _Rows:
    """A rectangle, without the empty columns on its left."""

    def load() -> _Rows:
        rows, width = [], 0
        for values in sheet.values:
            rows.append(_trimmed(values))
            width = max(width, len(rows[-1]))
            if max(width, 1) * len(rows) > _MOST_CELLS:
                raise InputError(
                    f"{name} is too large: a sheet is read whole, up to {_MOST_CELLS:,} cells. "
                    "Save it as CSV, which has no limit."
                )
        _fill_merged(rows, sheet)
        margin = min(next(i for i, cell in enumerate(row) if cell != "") for row in rows if row)
        return [row and row[margin:] + [""] * (width - len(row)) for row in rows]

    return _quietly(name, load)


def _fill_merged(rows: _Rows, sheet: Any) -> None:
    """Cells that are merged down a column, as pandas writes an index, hold the first one's value.

    Those merged across columns are titles or headings, and so is whatever starts beside them.
    """
    # openpyxl gives the merged cells only of a sheet that it holds whole, as objects.
    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    headings = {top for left, top, right, _ in ranges if left != right}
    for left, top, _, bottom in ranges:
        column = sum((letter - ord("@")) * 26**i for i, letter in enumerate(left[::-1])) - 1
        if top in headings or not 0 < int(top) < len(rows):
            continue
        value = rows[int(top) - 1][column : column + 1]
        for below in range(int(top), min(int(bottom), len(rows))):
            row = rows[below]
            # An empty row only makes the one above it taller.
            if value in ([], [""]) or not row or row[column : column + 1] not in ([], [""]):
                break
            row += [""] * (column - len(row))
            row[column : column + 1] = value


def _trimmed(values: tuple[Any, ...]) -> list[Any]:
    row = list(map(_plain, values))
    while row and row[-1] == "":
        row.pop()
    return row


def _plain(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else value
