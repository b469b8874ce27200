"""Whether a store is still that of its raw files."""

import contextlib
import dataclasses
from pathlib import Path

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import StoreError
from tripipe.ingest.edges.source import flags_of
from tripipe.ingest.reading import Reading, Trial
from tripipe.ingest.sources.paths import is_shared, list_files
from tripipe.ingest.sources.roles import Role
from tripipe.store.graph import open_graph, open_store
from tripipe.store.origin import is_made_from
from tripipe.store.read_back import reads_back
from tripipe.store.reader import SIGNATURE


def is_a_store(path: Path) -> bool:
    """A damaged one too, if its name and its first bytes say so."""
    with contextlib.suppress(StoreError, OSError):
        if path.is_file() and path.name.endswith(STORE_SUFFIX):
            with open(path, "rb") as file:
                return SIGNATURE.startswith(file.read(len(SIGNATURE)))
        return path.is_file() and bool(open_store(path))
    return False


def can_keep(path: Path, paths: list[str] | None, reading: Reading) -> bool:
    """Collective. A damaged store is not kept, or no later run would mend it."""
    job = reading.job
    if not job.from_first(lambda: bool(paths) and _is_current(path, paths or [], reading)):
        return False
    with open_graph(path, job, mappable=False) as graph:
        return reads_back(graph, job, reading.pool)


def _is_current(path: Path, paths: list[str], reading: Reading) -> bool:
    options = reading.options
    if options.vertex_labels is not None:
        return False
    listing = Trial(dataclasses.replace(options), reading.pool, reading.temp_dir)
    # In the order of ingest.
    files = list_files(options.vertex_tables, listing, Role.VERTICES) + list_files(paths, listing)
    try:
        with open_graph(path) as graph:
            return all(map(is_shared, files)) and is_made_from(
                graph, listing.files, flags_of(options)
            )
    except StoreError:
        return False
