"""Where ingest puts a store's arrays. Each rank appends its own range of each array."""

import functools
import json
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Job
from tripipe.runtime.files import write_at, writing
from tripipe.store.array import Shapes
from tripipe.store.graph import EDGE_VALUES, STORE, identity_of
from tripipe.store.reader import MAJOR
from tripipe.store.writer import ArrayWriter, Write, place_arrays
from tripipe.wording import Phrase


class StoreOutline(NamedTuple):
    """All that must be known of a store before its arrays are written."""

    vertices: int
    edges: int
    source: dict[str, Any]
    # This rank's entries of each array. The ranks' parts follow each other.
    parts: Shapes

    @property
    def has_edge_values(self) -> bool:
        return not self.parts.keys().isdisjoint(EDGE_VALUES)

    @property
    def attributes(self) -> dict[str, Any]:
        return {
            "major_version": MAJOR,
            "minor_version": int(self.has_edge_values),
            "vertices": self.vertices,
            "edges": self.edges,
            "label_kind": "integer" if "labels" in self.parts else "text",
        }


class Sink(Protocol):
    def append(self, name: str, values: NDArray[Any]) -> None:
        """The sink may keep `values`."""

    def finish(self) -> None: ...


class FileSink:
    """One file that all ranks have open. Rank 0 gives what describes the arrays."""

    def __init__(
        self, outline: StoreOutline, file: BinaryIO, name: Phrase | Path, job: Job
    ) -> None:
        self._pages = None
        self._write: Write = functools.partial(write_at, file.fileno())
        if job.size > 1:
            from tripipe.store.pages import PageWriter

            self._pages = PageWriter(file.fileno(), job)
            self._write = self._pages.write
        self._name = name
        self._job = job
        self._source = np.frombuffer(json.dumps(outline.source).encode(), np.uint8)
        everyone = job.allgather(outline.parts)
        self._shapes: Shapes = {
            name: (dtype, sum(parts[name][1] for parts in everyone))
            for name, (dtype, _) in outline.parts.items()
        }
        descriptive = {"identity": ("|u1", 32), "source": ("|u1", len(self._source))}
        if outline.has_edge_values:
            descriptive["full_identity"] = ("|u1", 32)
        with writing(name):
            self._placements = job.from_first(
                lambda: place_arrays(
                    file, self._write, STORE, outline.attributes, {**descriptive, **self._shapes}
                )
            )
        self._writers = {}
        for array, (_, length) in outline.parts.items():
            first = sum(parts[array][1] for parts in everyone[: job.rank])
            placement = self._placements[array]
            self._writers[array] = ArrayWriter(self._write, placement, first, length)
        if self._pages:
            self._pages.own(writer.range_in_file for writer in self._writers.values())

    def append(self, name: str, values: NDArray[Any]) -> None:
        with writing(self._name):
            self._writers[name].append(values)

    def finish(self) -> None:
        checksums = self._checksums()
        with writing(self._name):
            if self._job.rank == 0:
                self._describe(checksums)
            if self._pages:
                self._pages.finish()

    def _describe(self, checksums: dict[str, NDArray[np.uint32]]) -> None:
        descriptive = {"source": self._source}
        for name, full in (("identity", False), ("full_identity", True)):
            if name in self._placements:
                digest = identity_of(self._shapes, checksums, full=full)
                descriptive[name] = np.frombuffer(digest, np.uint8)
        for name, values in checksums.items():
            self._write(values, self._placements[name].checksums_position)
        for name, data in descriptive.items():
            ArrayWriter(self._write, self._placements[name]).append(data)

    def _checksums(self) -> dict[str, NDArray[np.uint32]]:
        """Of the whole arrays, on rank 0."""
        job, writers = self._job, self._writers
        everyone = job.allgather({name: writer.summary() for name, writer in writers.items()})
        if job.size == 1:
            return {name: writer.checksums for name, writer in writers.items()}
        from tripipe.parallel.exchange import Exchange

        own = [
            writer.checksums_after([summaries[name] for summaries in everyone[: job.rank]])
            for name, writer in writers.items()
        ]
        return dict(zip(writers, Exchange(job).on_first(own), strict=True))
