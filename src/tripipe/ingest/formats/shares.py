"""Share the files among the ranks, and bring together what they found in a file that they split.

The files are laid end to end, and each rank takes one stretch:

    |--- a.txt -----------------------|--- b.gz ---|-- c.gz --|
    |    rank 0     |     rank 1      |   rank 2   |  rank 3  |

Each rank places the cut at the end of its stretch. In a plain file of rows, that is at the start of
a row. In any other file it moves to the nearer edge.
"""

import contextlib
import copy
import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats.choose import rows_in
from tripipe.ingest.formats.parts import rows_of_files
from tripipe.ingest.reading import Decided, Reading, Trial
from tripipe.ingest.sources.copies import require_same_content
from tripipe.ingest.sources.paths import File, is_shared, is_wrapped, list_files, opened
from tripipe.ingest.sources.roles import Role
from tripipe.ingest.sources.stream import Span
from tripipe.ingest.table import cuts
from tripipe.ingest.table.dialect import Dialect
from tripipe.runtime.machine import format_size
from tripipe.runtime.progress import give_note

# The lines of a sorted file grow longer, so one file is cut by its rows, as sampled at these spots.
_SPOTS_FOR_A_RANK = 24
# A file of so many ranks' shares, that one rank must read, gets a note.
_MOST_SHARES = 1.5
_LEAST_NOTED_BYTES = 1 << 26


class _Cut(NamedTuple):
    file: int
    # 0, or the start of a row after the first.
    offset: int = 0


class _CuttableFile(NamedTuple):
    """An open file that can be cut."""

    place: int
    file: BinaryIO
    size: int
    dialect: Dialect
    # Where its first row is.
    start: int
    lines_above: int

    def cut_at(self, position: int) -> _Cut:
        return _Cut(self.place, position) if position < self.size else _Cut(self.place + 1)


def own_files(paths: list[str], reading: Reading) -> list[File]:
    """Collective. The reading is left as if it had been through the first rows of the input."""
    job = reading.job
    listed = job.from_first(lambda: list_files(paths, reading))
    if not all(map(is_shared, listed)):
        return listed if job.rank == 0 else []
    require_same_content({file.path: file.size or 0 for file in listed}, job)
    files = [file for file in listed if file.role is Role.EDGES]
    others = [file for file in listed if file.role is not Role.EDGES and job.rank == 0]
    if not files:
        return others
    reading.decided, described = job.from_first(lambda: _first_look(files, reading))
    ends, lines = _agree_on_cuts(files, reading)
    reading.run_notes += map(give_note, job.from_first(lambda: _lone_reader_notes(files, ends)))
    first, last = [_Cut(0), *ends][job.rank], ends[job.rank]
    own = {}
    for index in range(first.file, last.file + bool(last.offset)) if first < last else ():
        start = first.offset if index == first.file else 0
        stop = last.offset if index == last.file else None
        span = Span(start, stop, lines if start else 0) if start or stop else None
        own[index] = files[index]._replace(span=span)
    reading.inputs = described[:1] if own and first.file else []
    reading.afterwards.append(functools.partial(_finish, own, len(reading.inputs), reading))
    return [*own.values(), *others]


def _lone_reader_notes(files: list[File], ends: list[_Cut]) -> list[str]:
    """Of the largest file, if it is not split and keeps the other ranks waiting."""
    index, file = max(enumerate(files), key=lambda each: each[1].size or 0)
    size, share = file.size or 0, sum(file.size or 0 for file in files) / len(ends)
    if size <= _MOST_SHARES * share or any(end.file == index and end.offset for end in ends):
        return []
    with opened(file) as stream:
        is_packed = is_wrapped(stream)
    alone = f"so one rank reads it alone ({format_size(size)}) while the others wait"
    parts = f"cut it into {len(ends):,} or more parts"
    if is_packed:
        return [
            f"{file.path} is compressed or an archive, {alone}. To share the reading, decompress "
            f"it first, or {parts} and compress each."
        ]
    note = f"{file.path} cannot be split, {alone}. Save its edges as CSV, or {parts}."
    return [note] * (size >= _LEAST_NOTED_BYTES)


def _agree_on_cuts(files: list[File], reading: Reading) -> tuple[list[_Cut], int]:
    """The end of each rank's stretch, and the lines of its file above the start of this rank's.

    A line is taken for the start of a row until the rank before it has found that it is inside
    quotes. Then the next rank must look again, which rarely moves its own cut.
    """
    job = reading.job
    wanted = job.from_first(lambda: _even_cuts(files, job.size))[job.rank]
    with (
        _rows_of(files, wanted.file, reading) if wanted.offset else contextlib.nullcontext() as rows
    ):
        guess = _guess(wanted, files, rows)
        ends = job.allgather(guess)
        searched_from = None
        while True:
            start = max([_Cut(0), *ends[: job.rank]])
            if start != searched_from:
                end, lines = _search(start, guess, rows)
                searched_from = start
            earlier, ends = ends, job.allgather(end)
            if ends == earlier:
                break
    before = zip(ends, job.allgather(lines)[: job.rank], strict=False)
    return ends, sum(count for cut, count in before if cut.file == start.file and cut.offset)


def _guess(wanted: _Cut, files: list[File], rows: _CuttableFile | None) -> _Cut:
    if rows:
        return rows.cut_at(cuts.line_start(rows.file, max(wanted.offset, rows.start)))
    is_nearer_its_end = wanted.offset and 2 * wanted.offset > (files[wanted.file].size or 0)
    # Rank 0, which shows the progress, always has the first file.
    return _Cut(wanted.file + bool(is_nearer_its_end or wanted.file == 0))


def _search(start: _Cut, guess: _Cut, rows: _CuttableFile | None) -> tuple[_Cut, int]:
    """The end of the stretch from `start`, and its lines in the file that the end is in."""
    if rows is None or not guess.offset or start >= guess:
        return max(start, guess), 0
    is_inside = start.file == guess.file and start.offset > 0
    begin = start.offset if is_inside else rows.start
    position, lines = cuts.row_start(rows.file, begin, guess.offset, rows.dialect)
    return rows.cut_at(position), lines + (0 if is_inside else rows.lines_above)


def _even_cuts(files: list[File], ranks: int) -> list[_Cut]:
    sizes = np.array([file.size for file in files], np.int64)
    bounds = marks = np.concatenate(([0], sizes.cumsum()))
    work = sizes.astype(float)
    if len(files) == 1:
        marks = np.linspace(0, bounds[-1], _SPOTS_FOR_A_RANK * ranks + 1).astype(np.int64)
        with opened(files[0]) as stream, stream.seekable(None) as file:
            work = np.diff(marks) * [cuts.lines_per_byte(file, at) for at in marks[:-1].tolist()]
    done = np.concatenate(([0], work.cumsum()))
    positions = np.interp(done[-1] * np.arange(1, ranks) / ranks, done, marks).astype(np.int64)
    indexes = bounds.searchsorted(positions, "right") - 1
    inner = map(_Cut, indexes.tolist(), (positions - bounds[indexes]).tolist())
    return [*inner, _Cut(len(files))]


@contextlib.contextmanager
def _rows_of(files: list[File], index: int, reading: Reading) -> Iterator[_CuttableFile | None]:
    with opened(files[index]) as stream:
        found = rows_in(stream, reading.options, lambda: _trial(reading))
        if found is None or stream.file is None:
            yield None
        else:
            text, dialect = found
            yield _CuttableFile(
                index, stream.file, stream.size or 0, dialect, stream.position, text.lines_read
            )


def _trial(reading: Reading) -> Reading:
    options, decided = dataclasses.replace(reading.options), copy.copy(reading.decided)
    return Trial(options, reading.pool, reading.temp_dir, decided=decided)


def _first_look(files: list[File], reading: Reading) -> tuple[Decided, list[dict[str, Any]]]:
    """What the first rows decide for all, and how their file is described."""
    trial = _trial(reading)
    if len(files) == 1:
        with _rows_of(files, 0, reading) as rows:
            if not rows or not reading.options.columns_of_values:
                return trial.decided, []
    batches = rows_of_files(files, trial)
    if reading.options.columns_of_values:
        from tripipe.ingest.selection.columns import with_columns

        next(with_columns(batches, trial), None)
    else:
        next(batches, None)
    return trial.decided, trial.inputs


def _finish(own: dict[int, File], borrowed: int, reading: Reading) -> None:
    """The rank that has the start of a split file makes the checks at its end."""
    del reading.inputs[:borrowed]
    described = {how["name"]: how for how in reading.inputs}
    spans = {index: file.span for index, file in own.items() if file.span}
    found = {i: (described.get(own[i].path), span.observed) for i, span in spans.items()}
    everyone = reading.job.allgather(found)
    for index, span in spans.items():
        pieces = [theirs[index] for theirs in everyone if index in theirs]
        if span.check is None or any(how != pieces[0][0] for how, _ in pieces):
            raise InputError(
                f"the ranks read the columns of {own[index].path} in different ways. Give every "
                "rank the same file by that name, or ingest in one process."
            )
        if not span.start:
            span.check([observed for _, observed in pieces])
