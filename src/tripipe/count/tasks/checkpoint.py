"""The checkpoint file of formats.md: the remainder of each pass of one count."""

import contextlib
import json
import os
import signal
import threading
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, cast

from tripipe.count.request import Request
from tripipe.count.tasks.remainder import Remainder
from tripipe.errors import OutputError, StoreError
from tripipe.runtime.files import whole_file, writing
from tripipe.runtime.progress import give_note
from tripipe.store.graph import Graph
from tripipe.wording import Keyword, Phrase, joined, option

_FORMAT = b"tripipe-checkpoint"
_VERSION = 1
_SECONDS_BETWEEN_SAVES = 2
# On a slow disk, saves are so many times as far apart as one takes.
_LEAST_PAUSE = 100
_REMEDY = "name another " + option("checkpoint") + " to start anew."


class _Content(NamedTuple):
    identity: str
    answers: list[str]
    passes: dict[str, Remainder]


class Checkpoint:
    """On rank 0. It is written at once, so that a count does not start if it cannot be."""

    def __init__(self, request: Request, graph: Graph) -> None:
        assert request.checkpoint is not None
        self.notes: list[str] = []
        self._path = Path(request.checkpoint)
        self._graph = graph
        new = _Content(graph.full_identity, sorted(request.asked), {})
        self._content = read_checkpoint(request) or new
        if self._content.identity != new.identity:
            raise StoreError(
                f"{self._path} is the checkpoint of another graph than {graph.path}. "
                "Count that graph, or " + _REMEDY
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
        return _damaged(self._path, "its tasks do not add up to the graph")

    @contextlib.contextmanager
    def kept_until_the_end(self) -> Iterator[None]:
        """Save it if the block fails or the process is told to end, and else remove it."""
        # The command turns SIGTERM into an exception. Another program would end at once.
        is_main = threading.current_thread() is threading.main_thread()
        catches = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        if catches:
            signal.signal(signal.SIGTERM, self._save_and_end)
        try:
            yield
        except BaseException:
            try:
                self._save_if_changed()
            except KeyboardInterrupt:  # Another rank's word of the signal came before the signal.
                self._save_if_changed()
            raise
        finally:
            if catches:
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with contextlib.suppress(OSError):  # If it stays, it is still true.
            os.remove(os.path.realpath(self._path))

    def _save_if_changed(self) -> None:
        if self._content.passes != self._saved:
            self.save()

    def _save_and_end(self, number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        self._save_if_changed()
        signal.raise_signal(number)

    def _save(self) -> None:
        began = time.monotonic()
        content = self._content._replace(passes=dict(self._content.passes))
        with whole_file(self._path) as file, writing(self._path):
            file.write(_encoded(content))
        self._saved = content.passes
        ended = time.monotonic()
        self._due = ended + max(_SECONDS_BETWEEN_SAVES, _LEAST_PAUSE * (ended - began))


def read_checkpoint(request: Request) -> _Content | None:
    """None if there is none yet. It must be whole, and for the answers of this request."""
    assert request.checkpoint is not None
    path = Path(request.checkpoint)
    if not path.exists():
        return None
    if not path.is_file():
        raise StoreError(
            f"{path} is not a regular file, so it cannot be a checkpoint. Name a file."
        )
    with open(path, "rb") as file:
        head = file.readline(100)
        if not head.startswith(_FORMAT):
            raise StoreError(
                f"{path} is no checkpoint, or is damaged. Remove it if it is of no use, or "
                + _REMEDY
            )
        content = _decoded(path, head, file.read())
    if content.answers != sorted(request.asked):
        raise StoreError(
            f"{path} is the checkpoint of a count with "
            + _spelled(content.answers)
            + ", and this one has "
            + _spelled(sorted(request.asked))
            + ". Ask for the same, or "
            + _REMEDY
        )
    return content


def _spelled(answers: list[str]) -> Phrase:
    options = [option(cast(Keyword, answer), True) for answer in answers]
    return joined(" and ", options) if options else "the total alone"


def _damaged(path: Path, what: str) -> StoreError:
    return StoreError(f"the checkpoint {path} is damaged: {what}. Remove it, or " + _REMEDY)


def _encoded(content: _Content) -> bytes:
    passes = {
        name: {
            "entries": left.entries,
            "sums": left.sums,
            "left": [{"rows": band, "lists": left.runs(band)} for band in left.bands],
        }
        for name, left in content.passes.items()
    }
    body = json.dumps(content._asdict() | {"passes": passes}).encode() + b"\n"
    return _head_of(body) + body


def _head_of(body: bytes, version: int = _VERSION) -> bytes:
    return b"%s %d %08x\n" % (_FORMAT, version, zlib.crc32(b"%d %s" % (version, body)))


def _decoded(path: Path, head: bytes, body: bytes) -> _Content:
    try:
        version = int(head.split()[1])
        if head != _head_of(body, version):
            raise _damaged(path, "it fails its checksum")
        if version > _VERSION:
            raise StoreError(f"{path} is from a later tripipe. Upgrade tripipe, or " + _REMEDY)
        fields = json.loads(body)
        passes = {name: _remainder_of(own) for name, own in fields["passes"].items()}
        return _Content(str(fields["identity"]), list(map(str, fields["answers"])), passes)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(path, "it does not have the form of one") from error


def _remainder_of(fields: dict[str, Any]) -> Remainder:
    bands = {}
    before = 0
    for band in fields["left"]:
        first, stop = band["rows"]
        ends = [end for first_list, stop_list in band["lists"] for end in (first_list, stop_list)]
        _require_ascending([before, first, stop])
        _require_ascending([0, *ends, stop])
        if first == stop or len(set(ends)) < len(ends):
            raise ValueError
        bands[first, stop] = frozenset(ends)
        before = stop
    for number in [fields["entries"], *fields["sums"]]:
        _require_ascending([0, number])
    return Remainder(bands, fields["entries"], tuple(fields["sums"]))


def _require_ascending(numbers: list[Any]) -> None:
    if any(type(number) is not int for number in numbers) or numbers != sorted(numbers):
        raise ValueError
