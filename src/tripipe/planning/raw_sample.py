"""The first rows of some raw files, or rows from all over those that can be cut, in bounded time.

They go through the real readers, on a thread that is left behind if it is late.
"""

import contextlib
import dataclasses
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from tripipe.errors import InputError, UsageError
from tripipe.ingest.formats.choose import read_part, rows_in
from tripipe.ingest.formats.parts import read_files, survey_files, survey_members, with_vertices
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block, Reading, Trial, count_of
from tripipe.ingest.rows import Rows
from tripipe.ingest.selection.select import select
from tripipe.ingest.sources.paths import File, Part, find_files, is_shared, opened
from tripipe.ingest.sources.roles import Role
from tripipe.ingest.sources.stream import Span, Stream
from tripipe.ingest.table.cuts import line_start
from tripipe.planning.clock import is_past, working_clock
from tripipe.planning.documents import DocumentSize, document_size, lines_in
from tripipe.planning.heads import Head, has_edges
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.waiting import InterruptibleFuture

SAMPLE_BYTES = 24 << 20
SAMPLE_ROWS = 2_000_000
SAMPLE_SECONDS = 1.5
# An input of up to so many samples is tried whole first.
_SAMPLES_TO_READ_WHOLE = 2
_SPOTS = 128
_LEAST_FILES = 8
# A first part that is smaller may not show which columns are the ends.
_SMALL_FILE_BYTES = 1 << 16
# More take too long to read whole.
_MOST_FILES, _MOST_DOCUMENT_ROWS = 200, 200_000
# Of a file that gave no row in time: a guess at its rows, for each of its bytes.
_GUESSED_ROWS_FOR_A_BYTE = 1 / 4


class _Enough(BaseException):
    """No reader may take it for a fault of its file."""


class RawSample:
    def __init__(self, paths: list[str], options: ReadOptions, temp_dir: Path | None) -> None:
        self.blocks: list[Block] = []
        self.rows = 0
        # Those of a size line or a table. They are not among the blocks, unless these are all.
        self.declared_vertices = 0
        # Of all files, if they are documents.
        self.documents: DocumentSize | None = None
        # The bytes of the files for which the blocks stand, and the seconds that they took.
        self.covered_bytes = self.seconds = 0.0
        self.is_whole = False
        # Whether each file that was read gave rows from all over.
        self.is_spread = True
        self.has_all_files = False
        self._paths, self._options, self._temp_dir = paths, options, temp_dir
        self._is_late = False
        self.reading = self._new_reading()
        listed = find_files(paths, self.reading)
        listed += find_files(options.vertex_tables, self.reading, Role.VERTICES)
        if pipe := next((file.path for file in listed if not is_shared(file)), None):
            raise UsageError(
                f"{pipe} is a pipe, which cannot be sampled and then read again. "
                "Save it as a file, or ingest it first and plan for the store."
            )
        self.files = [file for file in listed if has_edges(file.role)] or listed
        self._tables = [file for file in listed if not has_edges(file.role)]
        self.bytes = sum(file.size or 0 for file in self.files)
        # Of the largest file that one rank must read alone.
        self.unsplit_bytes = 0
        self._take_in_time()

    @property
    def all_rows(self) -> int:
        """An estimate, unless the sample `is_whole`."""
        if self.is_whole:
            return self.rows
        if not self.covered_bytes:
            return (
                self.documents.rows
                if self.documents
                else int(_GUESSED_ROWS_FOR_A_BYTE * self.bytes)
            )
        # A filter that leaves out all of a head may keep all of the rest.
        rows = self.rows or (1 if self.is_spread else self.reading.filtered_rows)
        return int(rows * self.bytes / self.covered_bytes)

    def _take_in_time(self) -> None:
        done: InterruptibleFuture[None] = InterruptibleFuture()
        began = working_clock()
        threading.Thread(target=done.fulfil, args=(self._take,), daemon=True).start()
        try:
            while not done.is_done_within(0.02) and not is_past(began + 1.5 * SAMPLE_SECONDS):
                pass
        finally:
            self._is_late = True
        if done.done():
            with contextlib.suppress(_Enough):
                done.result()
        self.blocks = self.blocks.copy()

    def _take(self) -> None:
        self._deadline = working_clock() + SAMPLE_SECONDS
        for table in self._tables:
            with self._head_of(table) as head:
                self.declared_vertices += lines_in(head)
        self.documents = self._document_size()
        if self.documents and self.documents.rows > _MOST_DOCUMENT_ROWS:
            return
        if self._may_be_read_whole() and self._take_all():
            return
        self._deadline = max(self._deadline, working_clock() + SAMPLE_SECONDS / 2)
        self.reading = self._new_reading()
        if self.files and (self.files[0].size or 0) < _SMALL_FILE_BYTES:
            survey_files(self.files, self.reading)
        for taken, file in enumerate(_in_sampling_order(self.files), 1):
            share = max((file.size or 0) / max(self.bytes, 1), 1 / _LEAST_FILES)
            self._take_from(file, share)
            self.has_all_files = taken == len(self.files)
            if self.rows >= SAMPLE_ROWS or is_past(self._deadline):
                break

    def _may_be_read_whole(self) -> bool:
        # A filter may give no block at which to give up.
        most_bytes = SAMPLE_BYTES * (1 / 4 if self._options.where else _SAMPLES_TO_READ_WHOLE)
        are_few = len(self.files) <= _MOST_FILES and self.declared_vertices <= SAMPLE_ROWS
        return are_few and self.bytes <= most_bytes

    def _document_size(self) -> DocumentSize | None:
        largest = max(self.files, key=lambda file: file.size or 0, default=None)
        if not largest or not largest.size:
            return None
        with self._head_of(largest) as head:
            if not (size := document_size(head, self._options)):
                return None
        scale = self.bytes / largest.size
        return size._replace(rows=int(scale * size.rows), vertices=int(scale * size.vertices))

    def _take_all(self) -> bool:
        began, blocks, rows = working_clock(), [], 0
        everything = read_files(self._paths, self.reading)
        if self._options.vertices is not None:
            everything = with_vertices(everything, self.reading)
        for block in everything:
            blocks.append(block)
            rows += count_of(block.labels) // (1 + block.are_edges)
            # A document has been read by the time of its first block.
            is_slow = is_past(began + SAMPLE_SECONDS / 2) and not self.documents
            if is_slow or rows > _SAMPLES_TO_READ_WHOLE * SAMPLE_ROWS:
                return False
        self._keep(blocks, self.bytes, began)
        self.is_whole = not self._is_late
        self.unsplit_bytes = max(file.size or 0 for file in self.files) if self.files else 0
        return True

    def _take_from(self, file: File, share: float) -> None:
        """A spot may begin inside quotes. Then the head is read, and shows any true fault."""
        with contextlib.suppress(InputError):
            if self._take_spots(file, int(share * SAMPLE_BYTES)):
                return
        self._take_head(file, share)

    def _take_spots(self, file: File, wanted: int) -> bool:
        size = file.size or 0
        with opened(file) as stream:
            if size <= wanted or not rows_in(stream, self._options, self._new_reading):
                return False
            assert stream.file
            first_row = stream.position
            stream.file.seek(0)
            pieces = [stream.file.read(first_row)]
            for mark in (
                np.linspace(first_row, size - wanted // _SPOTS, _SPOTS).astype(int).tolist()
            ):
                start = line_start(stream.file, mark) if mark > first_row else mark
                stop = line_start(stream.file, start + wanted // _SPOTS)
                stream.file.seek(start)
                pieces.append(stream.file.read(stop - start))
                if is_past(self._deadline):
                    self.is_spread = False
                    break
        spots = Stream(file.path, pieces)
        # As for one rank's share, the checks at the end of the file are left out.
        spots.span = Span(0, None, 0)
        began = working_clock()
        blocks = list(
            self._edges_among(read_part(Part(spots, Role.EDGES, file.found), self.reading))
        )
        self._keep(blocks, sum(map(len, pieces)), began)
        return True

    def _take_head(self, file: File, share: float) -> None:
        blocks: list[Block] = []
        began, rows, covered = working_clock(), 0, float(file.size or 0)
        announced_before, started = self.reading.announced_rows, began
        with self._head_of(file) as head:
            try:
                for block in self._edges_among(self._rows_of(head)):
                    blocks.append(block)
                    rows += _rows_in(block)
                    if len(blocks) == 1:
                        started = working_clock()
                        continue
                    can_scale = self.reading.announced_rows or not head.is_read_through
                    if can_scale and (rows >= share * SAMPLE_ROWS or is_past(self._deadline)):
                        raise _Enough
            except _Enough:
                self.is_spread = False
                self.unsplit_bytes = max(self.unsplit_bytes, file.size or 0)
                if blocks and (later := rows - _rows_in(blocks[0])) > rows // 2:
                    # The first block paid for imports and decisions, which the rest will not.
                    began = started - (working_clock() - started) * (rows - later) / later
                if announced := self.reading.announced_rows - announced_before:
                    covered *= min(1, (rows + self.reading.filtered_rows) / announced)
                else:
                    covered = head.consumed_bytes
        has_read = blocks or self.reading.filtered_rows or covered == file.size
        self._keep(blocks, covered * bool(has_read), began)

    @contextlib.contextmanager
    def _head_of(self, file: File) -> Iterator[Head]:
        with opened(file, self._stop_if_late) as stream:
            yield Head(stream, file, self.reading)

    def _rows_of(self, head: Head) -> Iterator[Rows]:
        for part in head.parts():
            with contextlib.suppress(*[InputError] * head.has_unlisted_members):
                with head.uncounted():
                    survey_members(part, self.reading)
                yield from read_part(part, self.reading)

    def _edges_among(self, batches: Iterable[Rows]) -> Iterator[Block]:
        declared = 0
        for block in select(batches, self.reading):
            declared += count_of(block.labels) * (not block.are_edges)
            self.declared_vertices = max(
                self.declared_vertices, self.reading.declared_vertices, declared
            )
            if block.are_edges:
                yield block

    def _stop_if_late(self, _: int) -> None:
        """A filter may give no block at which to stop."""
        if self._is_late or (self.reading.filtered_rows and is_past(self._deadline)):
            raise _Enough

    def _keep(self, blocks: list[Block], covered: float, began: float) -> None:
        if not self._is_late:
            self.blocks += blocks
            self.rows += sum(map(_rows_in, blocks))
            self.covered_bytes += covered
            self.seconds += working_clock() - began

    def _new_reading(self) -> Reading:
        return Trial(dataclasses.replace(self._options), WorkerPool(1), self._temp_dir)


def _rows_in(block: Block) -> int:
    return count_of(block.labels) // 2 * block.are_edges


def _in_sampling_order(files: list[File]) -> Iterator[File]:
    """The first, as the others may take their header from it. Then larger ones more likely."""
    yield from files[:1]
    sizes = np.array([max(file.size or 0, 1) for file in files[1:]])
    for place in np.argsort(np.random.default_rng(0).exponential(1 / sizes)).tolist():
        yield files[1 + place]
