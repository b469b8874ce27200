"""The store: a graph as degree-ordered N_v arrays."""

import abc
import bisect
import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import StoreError, own_errors
from tripipe.parallel.job import Job
from tripipe.protocols import PathLike
from tripipe.runtime.caching import cached_property
from tripipe.runtime.files import read_at, refresh_folder_of
from tripipe.runtime.pool import spans
from tripipe.store import reader
from tripipe.store.array import StoredArray
from tripipe.store.invariants import rules_for
from tripipe.store.source import OPTION_KEYS, SOURCE_KEYS, parse_source
from tripipe.wording import Note

if TYPE_CHECKING:
    from tripipe.runtime.texts import Texts

MAX_VERTICES = 2**32 - 1
STORE = reader.Kind(
    format="tripipe-store",
    noun="store",
    command="tripipe ingest FILE",
    attributes={"vertices": int, "edges": int, "label_kind": str, "written_by": str},
    arrays={
        "identity": ("|u1",),
        "source": ("|u1",),
        "degrees": ("<u4",),
        "labels": ("<i8", "<u8"),
        "label_offsets": ("<i8",),
        "label_text": ("|u1",),
        "offsets": ("<i8",),
        "neighbours": ("<u4",),
        "directions": ("|u1",),
        "weights": ("<f8",),
        "full_identity": ("|u1",),
    },
)
# What minor version 1 can hold for each entry of `neighbours`.
EDGE_VALUES = ("directions", "weights")
# The bits of a direction. An arc leads up from v to the higher u, or down from u to v.
UP, DOWN = 1, 2
DIGESTS = ("identity", "full_identity")
_DESCRIPTIVE = (*DIGESTS, "source")
_OFFSETS_AT_ONCE = 1 << 16
# So many offsets are read in about the time of one.
_SEARCH_STEP = 1 << 10
# Those of two searches, in a graph of any size.
_SEARCHED_OFFSETS_KEPT = 64


@dataclass(frozen=True, kw_only=True)
class Store:
    """What a store holds. Vertices come in the store's order: by degree, then by label."""

    path: Path
    vertices: int
    edges: int
    max_degree: int = field(repr=False)
    label_kind: str = field(repr=False)
    identity: str = field(repr=False)
    format_version: str = field(repr=False)
    bytes: int = field(repr=False)
    rows: int = field(repr=False)
    self_loops: int = field(repr=False)
    duplicates: int = field(repr=False)
    skipped_rows: int = field(repr=False)
    inputs: list[dict[str, Any]] = field(repr=False)
    notes: list[str] = field(repr=False)
    directed: bool = field(default=False, repr=False)
    weighted: bool = field(default=False, repr=False)
    weight: str | int | None = field(default=None, repr=False)
    repeats: str | None = field(default=None, repr=False)
    where: list[str] | None = field(default=None, repr=False)
    filtered_rows: int | None = field(default=None, repr=False)
    missing_rows: int | None = field(default=None, repr=False)
    default_weight: float | None = field(default=None, repr=False)
    # Only from build_store: the rows, busy_seconds and peak_rss_bytes of each rank.
    per_rank: list[dict[str, float]] | None = field(default=None, repr=False, compare=False)
    # Likewise: whether the store was there already, the record of the run, and its phases.
    reused: bool | None = field(default=None, repr=False, compare=False)
    run: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    seconds: dict[str, float] | None = field(default=None, repr=False, compare=False)

    def __fspath__(self) -> str:
        return str(self.path)

    @own_errors
    def labels(self) -> NDArray[Any]:
        with open_graph(self.path) as graph:
            return as_array(graph.labels(0, graph.vertices))

    @own_errors
    def degrees(self) -> NDArray[np.int64]:
        with open_graph(self.path) as graph:
            return graph.degrees.read().astype(np.int64)


@own_errors
def open_store(path: PathLike) -> Store:
    """Describe the store at `path`. Only its headers are read, and nothing stays open."""
    with open_graph(Path(path)) as graph:
        return graph.describe()


class Graph(abc.ABC):
    """An open store, in a file or in memory."""

    def __init__(
        self, path: Path, attributes: Mapping[str, Any], arrays: Mapping[str, StoredArray]
    ) -> None:
        self.path = path
        self.attributes = attributes
        self.arrays = arrays
        self.vertices: int = attributes["vertices"]
        self.edges: int = attributes["edges"]
        self.has_text_labels: bool = attributes["label_kind"] == "text"
        self.offsets = arrays["offsets"]
        self.neighbours = arrays["neighbours"]
        self.degrees = arrays["degrees"]
        self.directions = arrays.get("directions")
        self.weights = arrays.get("weights")
        self.mappable = self.neighbours.mappable
        self.faults = self.neighbours.faults

    @property
    @abc.abstractmethod
    def identity(self) -> str: ...

    @property
    def full_identity(self) -> str:
        """With the directions and weights, if it has any."""
        shapes = {name: (array.dtype.str, len(array)) for name, array in self.arrays.items()}
        checksums = {name: array.all_checksums() for name, array in self.arrays.items()}
        return identity_of(shapes, checksums, full=True).hex()

    @property
    @abc.abstractmethod
    def source(self) -> dict[str, Any]: ...

    @property
    @abc.abstractmethod
    def bytes(self) -> int: ...

    @abc.abstractmethod
    def require_unchanged(self) -> None: ...

    def labels(self, start: int, stop: int) -> "NDArray[Any] | Texts":
        if not self.has_text_labels:
            return self.arrays["labels"].read(start, stop)
        bounds = self.arrays["label_offsets"].read(start, stop + 1)
        return self._texts(
            bounds - bounds[0], self.arrays["label_text"].read(bounds[0], bounds[-1])
        )

    def labels_of(self, vertices: NDArray[Any]) -> "NDArray[Any] | Texts":
        if not self.has_text_labels:
            return self.arrays["labels"].gather(vertices)
        return self._texts(
            *gather_rows(self.arrays["label_offsets"], self.arrays["label_text"], vertices)
        )

    def _texts(self, bounds: NDArray[np.int64], data: NDArray[np.uint8]) -> "Texts":
        from tripipe.runtime.texts import Texts, is_utf8

        texts = Texts(bounds, data)
        if not is_utf8(texts):
            raise self.faults.damaged("a label is not UTF-8 text without a NUL")
        return texts

    def runs(self, first: int, stop: int, entries: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
        """Runs of vertices as (first, offsets), each with at most `entries` entries or one N_v."""
        for start, end in spans(first, stop, _OFFSETS_AT_ONCE):
            offsets, low = self.offsets.read(start, end + 1), 0
            while low < end - start:
                reach = int(offsets.searchsorted(offsets[low] + entries, "right")) - 1
                high = min(max(reach, low + 1), low + entries)
                yield start + low, offsets[low : high + 1]
                low = high

    def lower_ends(self, first_edge: int, stop_edge: int) -> NDArray[np.int64]:
        """For each of these entries of `neighbours`, the v of its N_v."""
        # Each read costs a check, so only some offsets are searched, and those are remembered.
        spaced = range(0, self.vertices, _SEARCH_STEP)
        first = spaced[bisect.bisect_right(spaced, first_edge, key=self._offset_of) - 1]
        stop = _SEARCH_STEP * bisect.bisect_left(spaced, stop_edge, key=self._offset_of)
        return np.concatenate(
            [
                np.arange(v, v + len(run) - 1).repeat(np.diff(run.clip(first_edge, stop_edge)))
                for v, run in self.runs(first, min(stop, self.vertices), self.edges)
            ]
        )

    @cached_property
    def _offset_of(self) -> Callable[[int], int]:
        return functools.lru_cache(_SEARCHED_OFFSETS_KEPT)(self.offsets.__getitem__)

    def account(self) -> dict[str, Any]:
        """What became of the rows, for a summary."""
        source = self.source
        account = {key: source[key] for key in SOURCE_KEYS + OPTION_KEYS if key in source}
        account["notes"] = _notes_of(source)
        return account

    def describe(self) -> Store:
        highest = self.degrees.read(max(0, self.vertices - 1))
        return Store(
            path=self.path,
            vertices=self.vertices,
            edges=self.edges,
            max_degree=int(highest.sum()),
            label_kind=self.attributes["label_kind"],
            identity=self.identity,
            format_version="{major_version}.{minor_version}".format_map(self.attributes),
            bytes=self.bytes,
            weighted=self.weights is not None,
            **self.account(),
        )


class FileGraph(Graph):
    def __init__(
        self, file: BinaryIO, path: Path, layout: reader.FileLayout, mappable: bool
    ) -> None:
        faults = STORE.faults(path)
        reader.require_lengths(layout, _lengths(layout), faults)
        arrays = reader.open_arrays(file, layout, faults, mappable=mappable)
        super().__init__(path, layout.attributes, arrays)
        lengths = {name: len(array) for name, array in arrays.items()}
        for name, rule in rules_for(self.vertices, self.edges, lengths).items():
            if name in arrays:
                arrays[name].rule = rule
        self._file = file
        self._layout = layout
        self._as_opened = self._state()

    @property
    def identity(self) -> str:
        return self.arrays["identity"].read().tobytes().hex()

    @cached_property
    def source(self) -> dict[str, Any]:
        if (source := parse_source(self.arrays["source"].read().tobytes())) is None:
            raise self.faults.damaged("source is not the JSON object that it should be")
        return source

    @property
    def bytes(self) -> int:
        return self._layout.size

    def require_unchanged(self) -> None:
        """A store that is overwritten in place changes under its maps, after they were checked."""
        if self._state() != self._as_opened:
            raise StoreError(
                f"{self.path} was changed while it was being read. Run the command again once "
                "the file is complete. To replace a store that is in use, copy it under another "
                "name and rename that."
            )

    def _state(self) -> tuple[object, ...]:
        """Not the time of the last change of status, which a harmless rename moves too."""
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns, _digests(self._file, self._layout)


def _notes_of(source: Mapping[str, Any]) -> list[str]:
    """Without a spelling for Python, they are as they were written."""
    with_flags, with_keywords = source["notes"], source.get("python_notes", ())
    if len(with_keywords) != len(with_flags):
        return list(with_flags)
    return list(map(Note.of, with_keywords, with_flags))


def _lengths(layout: reader.FileLayout) -> dict[str, int | None]:
    """Of the arrays that this store must have. None is any length."""
    n, m = layout.attributes["vertices"], layout.attributes["edges"]
    lengths = {"identity": 32, "source": None, "degrees": n, "offsets": n + 1, "neighbours": m}
    if values := [name for name in EDGE_VALUES if name in layout.placements]:
        lengths |= dict.fromkeys(values, m) | {"full_identity": 32}
    if layout.attributes["label_kind"] == "text":
        return lengths | {"label_offsets": n + 1, "label_text": None}
    return lengths | {"labels": n}


@contextlib.contextmanager
def open_graph(path: Path, job: Job | None = None, *, mappable: bool = True) -> Iterator[Graph]:
    """Open one store on all ranks of a job. Only the first of them goes through HDF5."""
    job = job or Job()
    if job.rank and not os.path.exists(path):
        refresh_folder_of(path)
    with reader.open_file(path, STORE) as file:

        def inspect() -> tuple[reader.FileLayout, bytes]:
            layout = reader.read_layout(file, path, STORE)
            arrays = FileGraph(file, path, layout, mappable).arrays
            return layout, b"".join(arrays[n].read().tobytes() for n in DIGESTS if n in arrays)

        layout, digests = job.from_first(inspect)
        if (_digests(file, layout), os.fstat(file.fileno()).st_size) != (digests, layout.size):
            raise StoreError(
                f"{path} is a different file here than on rank 0. "
                "Give every rank the same store, on a shared file system or as exact copies."
            )
        graph = FileGraph(file, path, layout, mappable)
        try:
            yield graph
        except Exception:
            graph.require_unchanged()  # The true cause of whatever else went wrong.
            raise
        graph.require_unchanged()


def _digests(file: BinaryIO, layout: reader.FileLayout) -> bytes:
    """As they are in the file now, unchecked."""
    names = [name for name in DIGESTS if name in layout.placements]
    digests = np.zeros((len(names), 32), np.uint8)
    for name, digest in zip(names, digests, strict=True):
        read_at(file.fileno(), digest, layout.placements[name].position)
    return digests.tobytes()


def graph_in(file: BinaryIO, name: Path) -> Graph:
    """The store in an open file, which need not have a name."""
    return FileGraph(file, name, reader.read_layout(file, name, STORE), mappable=True)


def identity_of(
    shapes: Mapping[str, tuple[str, int]], checksums: Mapping[str, Any], *, full: bool = False
) -> bytes:
    """A digest of the graph alone, whichever file it came from. If `full`, with its EDGE_VALUES."""
    digest = hashlib.sha256()
    for name in sorted(set(shapes).difference(_DESCRIPTIVE, () if full else EDGE_VALUES)):
        dtype, length = shapes[name]
        digest.update(f"{name} {dtype} {length}\n".encode())
        digest.update(checksums[name])
    return digest.digest()


def gather_rows(
    offsets: StoredArray, values: StoredArray, rows: NDArray[Any]
) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Scattered rows of a ragged array, as new offsets and values."""
    starts = offsets.gather(rows)
    lengths = offsets.gather(rows.astype(np.int64) + 1) - starts
    return np.concatenate(([0], np.cumsum(lengths))), values.gather_runs(starts, lengths)


def as_array(column: "NDArray[Any] | Texts") -> NDArray[Any]:
    return column if isinstance(column, np.ndarray) else column.to_strings()


def looks_like_store(path: PathLike) -> bool:
    if os.fspath(path).endswith(STORE_SUFFIX):
        return True
    if not os.path.isfile(path):  # Peeking into a pipe would eat its first bytes.
        return False
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(len(reader.SIGNATURE)) == reader.SIGNATURE
    return False
