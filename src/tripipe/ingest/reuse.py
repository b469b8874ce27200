"""Whether a store is still that of its raw files."""

import dataclasses
import os
from pathlib import Path

from tripipe.errors import StoreError
from tripipe.ingest.edges.source import flags_of
from tripipe.ingest.reading import Reading, Trial
from tripipe.ingest.sources.paths import is_shared, list_files
from tripipe.ingest.sources.roles import Role
from tripipe.store.graph import open_graph
from tripipe.store.origin import is_made_from
from tripipe.store.read_back import reads_back


def can_keep(path: Path, paths: list[str] | None, reading: Reading) -> bool:
    """Collective. A damaged store is not kept, or no later run would mend it."""
    job = reading.job
    if not job.from_first(lambda: bool(paths) and _is_current(path, paths or [], reading)):
        return False
    with open_graph(path, job, mappable=False) as graph:
        return reads_back(graph, job, reading.pool)


def _is_current(path: Path, paths: list[str], reading: Reading) -> bool:
    options = reading.options
    listing = Trial(dataclasses.replace(options), reading.pool, reading.temp_dir)
    files = list_files(paths, listing)
    if options.vertices is not None:
        files += list_files([os.fspath(options.vertices)], listing, Role.VERTICES)
    try:
        with open_graph(path) as graph:
            return all(map(is_shared, files)) and is_made_from(
                graph, listing.files, flags_of(options)
            )
    except StoreError:
        return False
