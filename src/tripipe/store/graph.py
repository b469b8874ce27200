"""The store: a graph as degree-ordered N_v arrays."""

import bisect
import contextlib
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import StoreError, own_errors
from tripipe.parallel.job import Job
from tripipe.runtime.crew import spans
from tripipe.runtime.files import PathLike
from tripipe.store import reader
from tripipe.store.array import StoredArray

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
    },
)
_DESCRIPTIVE = ("identity", "source")
_OFFSETS_AT_ONCE = 1 << 16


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


class Graph:
    """An open store."""

    def __init__(self, file: BinaryIO, path: Path, layout: reader.Layout, mappable: bool) -> None:
        self.path, self.layout, self.faults = path, layout, STORE.faults(path)
        self.vertices: int = layout.attributes["vertices"]
        self.edges: int = layout.attributes["edges"]
        self.has_text_labels: bool = layout.attributes["label_kind"] == "text"
        self.mappable = mappable
        n = self.vertices
        lengths = {"identity": 32, "source": None, "degrees": n, "offsets": n + 1}
        lengths |= {"neighbours": self.edges}
        text = {"label_offsets": n + 1, "label_text": None}
        reader.require_lengths(
            layout, lengths | (text if self.has_text_labels else {"labels": n}), self.faults
        )
        self.arrays = reader.open_arrays(file, layout, self.faults, mappable=mappable)
        self.offsets, self.neighbours = self.arrays["offsets"], self.arrays["neighbours"]
        self.degrees = self.arrays["degrees"]

    @property
    def identity(self) -> str:
        return self.arrays["identity"].read().tobytes().hex()

    def labels(self, start: int, stop: int) -> "NDArray[Any] | Texts":
        if not self.has_text_labels:
            return self.arrays["labels"].read(start, stop)
        from tripipe.runtime.texts import Texts

        bounds = self.arrays["label_offsets"].read(start, stop + 1)
        return Texts(bounds - bounds[0], self.arrays["label_text"].read(bounds[0], bounds[-1]))

    def labels_of(self, vertices: NDArray[Any]) -> "NDArray[Any] | Texts":
        if not self.has_text_labels:
            return self.arrays["labels"].gather(vertices)
        from tripipe.runtime.texts import Texts

        return Texts(
            *gather_rows(self.arrays["label_offsets"], self.arrays["label_text"], vertices)
        )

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
        first = bisect.bisect_right(self.offsets, first_edge) - 1
        stop = bisect.bisect_left(self.offsets, stop_edge)
        return np.concatenate(
            [
                np.arange(v, v + len(run) - 1).repeat(np.diff(run.clip(first_edge, stop_edge)))
                for v, run in self.runs(first, stop, self.edges)
            ]
        )

    def describe(self) -> Store:
        attributes = self.layout.attributes
        source = json.loads(self.arrays["source"].read().tobytes())
        highest = self.degrees.read(max(0, self.vertices - 1))
        return Store(
            path=self.path,
            vertices=self.vertices,
            edges=self.edges,
            max_degree=int(highest.sum()),
            label_kind=attributes["label_kind"],
            identity=self.identity,
            format_version=f"{attributes['major_version']}.{attributes['minor_version']}",
            bytes=self.layout.size,
            **{key: source[key] for key in SOURCE_KEYS},
        )


SOURCE_KEYS = ("rows", "self_loops", "duplicates", "skipped_rows", "inputs", "notes")


@contextlib.contextmanager
def open_graph(path: Path, job: Job | None = None, *, mappable: bool = True) -> Iterator[Graph]:
    """Open one store on all ranks of a job. Only the first of them goes through HDF5."""
    job = job or Job()
    with reader.open_file(path, STORE) as file:

        def inspect() -> tuple[reader.Layout, str]:
            layout = reader.read_layout(file, path, STORE)
            return layout, Graph(file, path, layout, mappable).identity

        layout, identity = job.from_first(inspect)
        seen = os.pread(file.fileno(), 32, layout.placements["identity"].position).hex()
        if (seen, os.fstat(file.fileno()).st_size) != (identity, layout.size):
            raise StoreError(
                f"{path} is a different file here than on rank 0. "
                "Give every rank the same store, on a shared file system or as exact copies."
            )
        yield Graph(file, path, layout, mappable)


def graph_in(file: BinaryIO, name: Path) -> Graph:
    """The store in an open file, which need not have a name."""
    return Graph(file, name, reader.read_layout(file, name, STORE), mappable=True)


def identity_of(shapes: Mapping[str, tuple[str, int]], checksums: Mapping[str, Any]) -> bytes:
    """A digest of the graph alone, whichever file it came from."""
    digest = hashlib.sha256()
    for name in sorted(set(shapes) - set(_DESCRIPTIVE)):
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
