"""Build a store from files or from a graph in memory."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Unpack

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import OutputError, UsageError, own_errors
from tripipe.ingest.build import write_store
from tripipe.ingest.formats.choose import read_files
from tripipe.ingest.options import ReadKeywords, ReadOptions
from tripipe.ingest.part import Reading
from tripipe.runtime.crew import Crew
from tripipe.runtime.files import PathLike, paths_in, refuse_overwriting, scratch_file, whole_file
from tripipe.runtime.machine import parse_size, thread_count, total_memory
from tripipe.store.graph import Graph, Store, graph_in, open_store

# One thread numbers the labels, and more than these cannot keep it any busier.
_MOST_THREADS = 16
_WRAPPERS = r"(\.(gz|gzip|zst|zstd|bz2|xz|zip|tar|tgz|tbz2|txz))*$"
_FORMATS = r"\.(txt|[ct]sv|dat|edges|edgelist|el?|mtx|m?graph|metis|gr|clq|dimacs|parquet|npy)$"


@own_errors
def build_store(
    graph: Any,
    output: PathLike | None = None,
    *,
    force: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
    **reading: Unpack[ReadKeywords],
) -> Store:
    """Write the store of a file, of several files or of a graph in memory.

    By default it is named after the first file, in the current folder.
    """
    paths = paths_in(graph)
    path = _default_name(paths) if output is None else Path(output)
    refuse_overwriting(
        path, ["/dev/stdin" if p == "-" else p for p in paths or () if not os.path.isdir(p)]
    )
    if path.exists() and not force and not path.is_dir():
        raise OutputError(f"{path} exists. Add --force to replace it, or choose a name with -o.")
    with whole_file(path, replace=force) as file:
        folder = Path(temp_dir) if temp_dir else path.resolve().parent
        _ingest(graph, file, path, ReadOptions(**reading), memory, threads, folder)
    return open_store(path)


@contextlib.contextmanager
def temporary_store(
    graph: Any,
    options: ReadOptions,
    memory: int | str | None,
    threads: int | None,
    temp_dir: PathLike | None,
) -> Iterator[Graph]:
    folder = Path(temp_dir) if temp_dir else None
    with scratch_file(folder) as file:
        _ingest(graph, file, "a temporary store (see --temp-dir)", options, memory, threads, folder)
        yield graph_in(file, Path("the temporary store"))


def _ingest(
    graph: Any,
    file: BinaryIO,
    name: object,
    options: ReadOptions,
    memory: int | str | None,
    threads: int | None,
    temp_dir: Path | None,
) -> None:
    budget = (
        total_memory() // 4 if memory is None else min(parse_size(memory), total_memory() * 3 // 4)
    )
    if temp_dir and not temp_dir.is_dir():
        raise OutputError(
            f"there is no folder {temp_dir}. Create it, or choose another --temp-dir."
        )
    with Crew(min(thread_count(threads), _MOST_THREADS)) as crew:
        reading = Reading(options, crew, temp_dir)
        if paths := paths_in(graph):
            blocks = read_files(paths, reading)
            named = "standard input" if paths == ["-"] else ", ".join(paths[:3])
            empty = f"{named}: no edges found. Check it; for labels like #tag, add --comments ''."
        else:
            from tripipe.ingest.objects import read_object

            blocks, empty = read_object(graph, reading), None
        write_store(blocks, reading, budget, file, name, empty)


def _default_name(paths: list[str] | None) -> Path:
    if not paths:
        raise UsageError("a graph in memory has no name. Give the path of the store to write.")
    if paths[0] == "-" or (
        paths[0].startswith(("/dev/", "/proc/")) and not os.path.isfile(paths[0])
    ):
        return Path("graph" + STORE_SUFFIX)
    name = os.path.basename(os.path.abspath(paths[0]))
    for suffixes in (_WRAPPERS, _FORMATS):
        name = re.sub(suffixes, "", name, flags=re.IGNORECASE) or name
    return Path(name + STORE_SUFFIX)
