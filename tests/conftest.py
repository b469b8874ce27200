import os

import pytest
from helpers import simple, skewed_edges
from hypothesis import HealthCheck, Phase, settings

import tripipe

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Without bytecode, each process that a test starts would spend half its time on parsing tripipe.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TRIPIPE_STORE", raising=False)
    monkeypatch.delenv("TRIPIPE_TRACEBACK", raising=False)


@pytest.fixture
def graph():
    """A graph of some 2,000 edges, whose store is g.tri.h5."""
    edges = skewed_edges(1, 300, 3000)
    tripipe.build_store(edges, "g.tri.h5")
    return simple(edges)


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Give a function that makes small inputs cross every boundary of ingest."""
    from tripipe.ingest.edges import edge_set, radix
    from tripipe.ingest.sources import stream

    def shrink(piece_bytes):
        monkeypatch.setattr(stream, "PIECE_BYTES", piece_bytes)
        monkeypatch.setattr(edge_set, "_LEAST_KEYS", 32)
        monkeypatch.setattr(edge_set, "_RUNS_IN_A_MERGE", 3)
        monkeypatch.setattr(radix, "_GROUP_KEYS", 8)

    return shrink
