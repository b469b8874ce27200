"""The first lines that tell Matrix Market, DIMACS and METIS from an edge list."""

import re
from typing import NamedTuple

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.sample import data_lines

_PROBLEM = r"\s*p\s+([A-Za-z]\w*)\s+([0-9]{1,99})\s+([0-9]{1,99})\s*"
_METIS_NAME = r"(?i)\.(m?graph|metis|chaco)(\.\w+)?$"
_GLANCED_LINES = 64


def numbered_format(text: Text, options: ReadOptions) -> str | None:
    if _is_mtx(text):
        return "mtx"
    if problem_line(text):
        return "dimacs"
    return "metis" if _is_metis(text, options) else None


def speaks_of_a_table(options: ReadOptions) -> bool:
    return bool(options.columns or options.delimiter or options.header is not None)


def whole_numbers(line: str) -> list[int] | None:
    fields = line.split()
    are_whole = all(field.isascii() and field.isdigit() and len(field) < 100 for field in fields)
    return [int(field) for field in fields] if are_whole else None


def _is_mtx(text: Text) -> bool:
    if re.match(rb"\s*%+\s*MatrixMarket", text.head, re.IGNORECASE):
        return True
    first = [whole_numbers(line) or [] for _, line in data_lines(text, "%", 1)]
    return ".mtx" in text.name.lower()[-9:] and any(len(s) == 3 and s[0] == s[1] for s in first)


def problem_line(text: Text) -> tuple[int, re.Match[str]] | None:
    for number, line in data_lines(text, "c%#", 1):
        if problem := line.lstrip()[:1] == "p" and re.fullmatch(_PROBLEM, line):
            return number, problem
    return None


class MetisHeader(NamedTuple):
    line: int
    vertices: int
    edges: int
    # Numbers before the first neighbour, and numbers for each neighbour.
    lead: int
    step: int


def metis_header(text: Text) -> MetisHeader | None:
    for number, line in data_lines(text, "%", 1):
        numbers = whole_numbers(line) or []
        flags = f"{numbers[2]:03}" if len(numbers) > 2 else "000"
        if 2 <= len(numbers) <= 4 and re.fullmatch("[01]{3}", flags):
            weights = min(numbers[3], 1 << 30) if len(numbers) == 4 and numbers[3] else 1
            lead = int(flags[0]) + int(flags[1]) * weights
            return MetisHeader(number, numbers[0], numbers[1], lead, 1 + int(flags[2]))
    return None


def _is_metis(text: Text, options: ReadOptions) -> bool:
    """Without a hint in the name, the sample must be sound METIS and no plain edge list."""
    if speaks_of_a_table(options) or not (header := metis_header(text)):
        return False
    sample, is_named = text.lines[header.line + 1 :], bool(re.search(_METIS_NAME, text.name))
    # Most edge lists give themselves away in a few lines.
    if not is_named and not _are_sound(_rows_of(sample[:_GLANCED_LINES]), header):
        return False
    rows = _rows_of(sample[:2000])
    is_uniform = {len(row) for row in rows if row} <= {len(text.lines[header.line].split())}
    arcs = _arcs_of(rows, header)
    if is_named:
        return not is_uniform or (arcs is not None and _are_possible(arcs, header))
    if not (arcs and _are_sound(rows, header)):
        return False
    is_complete = len(arcs) == 2 * header.edges and all(u != v for v, u in arcs)
    return is_complete or (
        not is_uniform and header.edges <= header.vertices**2 and header.vertices > 2
    )


def _rows_of(lines: list[str]) -> list[list[str]]:
    return [line.split() for line in lines if not line.lstrip().startswith("%")]


def _arcs_of(rows: list[list[str]], header: MetisHeader) -> set[tuple[int, int]] | None:
    """None if a neighbour is no whole number."""
    lists = [whole_numbers(" ".join(row[header.lead :: header.step])) for row in rows]
    if None in lists:
        return None
    return {(v, u) for v, neighbours in enumerate(lists, 1) for u in neighbours or ()}


def _are_possible(arcs: set[tuple[int, int]], header: MetisHeader) -> bool:
    return all(v <= header.vertices and 0 < u <= header.vertices for v, u in arcs)


def _are_sound(rows: list[list[str]], header: MetisHeader) -> bool:
    """As the first lists of a graph of this size."""
    if (arcs := _arcs_of(rows, header)) is None or len(arcs) > 2 * header.edges:
        return False
    return _are_possible(arcs, header) and all((u, v) in arcs for v, u in arcs if u <= len(rows))
