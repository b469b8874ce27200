"""When a count's checkpoint is read, saved and removed."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from tripipe.count.request import Request
from tripipe.count.tasks.checkpoint_file import (
    REMEDY,
    Content,
    damaged,
    read_checkpoint,
    write_checkpoint,
)
from tripipe.count.tasks.remainder import Remainder
from tripipe.errors import OutputError, StoreError
from tripipe.runtime.progress import give_note
from tripipe.runtime.termination import before_termination
from tripipe.store.graph import Graph

_SECONDS_BETWEEN_SAVES = 2
# On a slow disk, saves are so many times as far apart as one takes.
_LEAST_PAUSE = 100
_SECONDS_FOR_A_LAST_SAVE = 3


def outliving_the_last_save() -> contextlib.AbstractContextManager[None]:
    """For the other ranks, as a launcher kills rank 0 as soon as one of them has ended."""
    return before_termination(lambda: time.sleep(_SECONDS_FOR_A_LAST_SAVE))


class Checkpoint:
    """On rank 0. It is written at once, so that a count does not start if it cannot be."""

    def __init__(self, request: Request, graph: Graph) -> None:
        assert request.checkpoint is not None
        self.notes: list[str] = []
        self._path = Path(request.checkpoint)
        self._graph = graph
        new = Content(graph.full_identity, sorted(request.asked), {})
        self._content = read_checkpoint(request) or new
        if self._content.identity != new.identity:
            raise StoreError(
                f"{self._path} is the checkpoint of another graph than {graph.path}. "
                "Count that graph, or " + REMEDY
            )
        # The finished share of each pass that was begun, as it was then.
        self._shares: list[float] = []
        self._save()

    @property
    def resumed(self) -> float:
        return sum(self._shares) / len(self._shares)

    def begin(self, name: str, whole: Remainder) -> Remainder:
        """What is left of a pass."""
        left = self._content.passes.get(name, whole)
        vertices = max((stop for _, stop in left.bands), default=0)
        fits = vertices <= self._graph.vertices and left.entries <= self._graph.edges
        if not fits or len(left.sums) != len(whole.sums):
            raise self.unsound()
        self._shares.append(left.entries / max(self._graph.edges, 1))
        return left

    def record(self, name: str, left: Remainder) -> None:
        self._content.passes[name] = left
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """A count goes on though its checkpoint cannot."""
        try:
            self._save()
        except OutputError as error:
            self._due = time.monotonic() + _SECONDS_BETWEEN_SAVES
            if not self.notes:
                self.notes.append(give_note("the checkpoint fell behind: " + error.message))

    def unsound(self) -> StoreError:
        return damaged(self._path, "its tasks do not add up to the graph")

    @contextlib.contextmanager
    def kept_until_the_end(self) -> Iterator[None]:
        """Save it if the block fails or the process is told to end, and else remove it."""
        with before_termination(self._save_if_changed):
            try:
                yield
            except BaseException:
                try:
                    self._save_if_changed()
                except KeyboardInterrupt:  # Another rank's word of the signal came before it.
                    self._save_if_changed()
                raise
        with contextlib.suppress(OSError):  # If it stays, it is still true.
            os.remove(os.path.realpath(self._path))

    def _save_if_changed(self) -> None:
        if self._content.passes != self._saved:
            self.save()

    def _save(self) -> None:
        began = time.monotonic()
        content = self._content._replace(passes=dict(self._content.passes))
        write_checkpoint(self._path, content)
        self._saved = content.passes
        ended = time.monotonic()
        self._due = ended + max(_SECONDS_BETWEEN_SAVES, _LEAST_PAUSE * (ended - began))
