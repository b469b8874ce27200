"""The state of reading one graph, and the blocks that come of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.parallel.job import Job
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import give_note
from tripipe.runtime.run_record import Stopwatch
from tripipe.runtime.texts import Texts
from tripipe.store.origin import Stamp
from tripipe.wording import Phrase, option

_Value = TypeVar("_Value")
MAX_LABEL_BYTES = 1 << 16
_MOST_NOTES = 50
# 64-bit integers, signed or unsigned, or text.
Labels = NDArray[Any] | Texts


class Block(NamedTuple):
    """The two labels of each row in turn, or, if not `are_edges`, labels of declared vertices."""

    labels: Labels
    are_edges: bool = True
    # With a --weight column: a finite number for each row.
    weights: NDArray[np.float64] | None = None
    # With --directed, a row leads from its first label to its second, or both ways if `mutual`.
    mutual: bool = False
    # In a series, the key of each row. A vertex with none is declared for all groups.
    groups: Labels | None = None


class RowNumberDoubt(NamedTuple):
    """In the sample, an end never repeats and never meets the other. It may number the rows."""

    # 0 for the source, and 1 for the target.
    end: int
    sampled_rows: int
    message: Phrase
    is_refusal: bool


@dataclass(eq=False, repr=False)
class Decided:
    """What holds for all the parts of a graph, and so for all ranks."""

    # The `Agreement` on what the tables mean.
    agreement: Any = None
    # Those of the columns that any sampled part has, in lower case.
    names: set[str] = field(default_factory=set)
    # The `ColumnType` of each column that an option names, and the table that showed it.
    types: dict[str | int, Any] = field(default_factory=dict)
    typed_in: str = ""
    # The `Grouping` of a series.
    grouping: Any = None
    # The values of its column, if a table declares their order.
    categories: Sequence[str] = ()
    delimiter: str = ""
    has_text_labels: bool = False
    row_numbers: RowNumberDoubt | None = None


@dataclass(eq=False, repr=False)
class Reading:
    """The reading of one graph, from any number of files."""

    options: ReadOptions
    pool: WorkerPool
    temp_dir: Path | None
    # Each rank reads its share. All ranks trade labels after each block, so a reader may take a
    # collective step only before its first block, or in `afterwards`.
    job: Job = field(default_factory=Job)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    # What each rank calls, in order, once all ranks have come to their end. It may give blocks.
    afterwards: list[Callable[[], Iterable[Block] | None]] = field(default_factory=list)
    decided: Decided = field(default_factory=Decided)
    # `Rows` that only the end of their file has shown to be edges.
    late_rows: list[Any] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Phrase] = field(default_factory=list)
    # Those that are about this run, and so do not go into the store.
    run_notes: list[str] = field(default_factory=list)
    files: list[Stamp] = field(default_factory=list)
    # The rows that this rank has given as edges.
    rows: int = 0
    # Those that a table or an array says that it has, for an estimate from its first rows.
    announced_rows: int = 0
    # Likewise the vertices of a size line.
    declared_vertices: int = 0
    # Rows that --where left out, and those among them that lack a cell that it tests.
    filtered_rows: int = 0
    missing_rows: int = 0
    # Those that lack a cell in the column of a series.
    ungrouped_rows: int = 0
    skipped_rows: int = 0
    first_skipped: Phrase = ""
    # Where an integer with leading zeros was first seen.
    first_padded: str = ""
    # Some labels of the edges, to tell which column of a table of vertices holds them.
    sample_labels: set[str] = field(default_factory=set)
    # For a watch list, in place of that sample: which of some texts are labels of the graph.
    known_among: Callable[[Iterable[str]], set[str]] | None = None

    def note(self, text: Phrase) -> None:
        if len(self.notes) < _MOST_NOTES and text not in self.notes:
            self.notes.append(text)
            give_note(text)

    def describe(self, name: str, format: str, **how: object) -> None:
        self.inputs.append({"name": name, "format": format, **how})

    def bad_rows(
        self, count: int, where: str, what: Phrase, remedy: Phrase = "Mend the row"
    ) -> None:
        """Skip them if the user said so. Else raise, about the first."""
        if not self.options.skip_bad_rows:
            raise InputError(
                f"{where}: "
                + what
                + ". "
                + remedy
                + ", or drop such rows with "
                + option("skip_bad_rows", True)
                + "."
            )
        self.skipped_rows += count
        self.first_skipped = self.first_skipped or f"{where}: " + what

    def last_blocks(self) -> Iterator[Block]:
        """Collective, until the first."""
        for blocks in [step() for step in self.afterwards]:
            yield from blocks or ()

    def finish(self) -> None:
        """After all ranks' last blocks. Each then knows what all have read."""
        if self.job.size > 1:
            self._merge_ranks()
            self.share_notes()
        if self.skipped_rows:
            self.note(
                f"{self.skipped_rows:,} bad rows are skipped. The first is "
                + self.first_skipped
                + "."
            )

    def share_notes(self) -> None:
        """Rank 0 so gives those of the others too."""
        for text in _joined(self.job.allgather(self.notes)):
            self.note(text)

    def _merge_ranks(self) -> None:
        own = (
            self.inputs,
            self.files,
            self.skipped_rows,
            self.filtered_rows,
            self.missing_rows,
            self.first_skipped,
            self.first_padded,
        )
        inputs, files, skipped, filtered, missing, first_skipped, first_padded = zip(
            *self.job.allgather(own), strict=True
        )
        self.inputs = _joined(inputs)
        self.files = _joined(files)
        self.skipped_rows = sum(skipped)
        self.filtered_rows = sum(filtered)
        self.missing_rows = sum(missing)
        self.first_skipped = next(filter(None, first_skipped), "")
        self.first_padded = next(filter(None, first_padded), "")


class Trial(Reading):
    """For a look at a file that is read in earnest later, or by another rank."""

    def note(self, text: Phrase) -> None:
        pass


def _joined(lists: Iterable[list[_Value]]) -> list[_Value]:
    """In the order of the ranks, without what an earlier rank has too."""
    joined: list[_Value] = []
    seen: set[str] = set()
    for entries in lists:
        joined += [entry for entry in entries if repr(entry) not in seen]
        seen.update(map(repr, entries))
    return joined


def count_of(labels: Labels) -> int:
    return len(labels.bounds) - 1 if isinstance(labels, Texts) else len(labels)


def shown(text: bytes | str) -> str:
    """A piece of input, short and safe to print."""
    text = text if isinstance(text, str) else text[:400].decode(errors="replace")
    return repr(text if len(text) <= 60 else text[:57] + "...")
