"""Ingest each case of a JSON file on all ranks. Rank 0 prints what came of each."""

import json
import sys
from pathlib import Path

import h5py
from mpi4py import MPI

import tripipe
from tripipe.ingest.sources import stream

stream.PIECE_BYTES = 1 << 14
KEYS = [
    "identity",
    "vertices",
    "edges",
    "rows",
    "self_loops",
    "duplicates",
    "skipped_rows",
    "inputs",
    "notes",
]


def full_identity(path):
    with h5py.File(path, locking=False) as file:
        return file["full_identity"][:].tolist() if "full_identity" in file else None


results = {}
for name, (paths, options) in json.loads(Path(sys.argv[1]).read_text()).items():
    try:
        store = tripipe.build_store(paths, "out.tri.h5", force=True, comm=MPI.COMM_WORLD, **options)
        kept = tripipe.open_store(store)  # Without the notes on how the ranks shared the work.
        results[name] = {key: getattr(kept, key) for key in KEYS}
        results[name]["full_identity"] = full_identity("out.tri.h5")
        MPI.COMM_WORLD.Barrier()
        results[name]["shares"] = [rank["rows"] for rank in store.per_rank]
    except tripipe.InputError as error:
        results[name] = {"error": str(error)}
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(results))
