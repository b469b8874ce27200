"""Limits on memory and cores. Control groups are mock files."""

import os
import resource
import subprocess
import threading
from pathlib import Path

import pytest
from helpers import TRIPIPE, write_edges

from tripipe.runtime import machine, platform
from tripipe.runtime.pool import WorkerPool

GIB = 1 << 30


@pytest.fixture
def node(monkeypatch, tmp_path):
    """Give a function that sets up a node of 64 cores and 256 GiB."""
    monkeypatch.setattr(machine, "allowed_cores", lambda: frozenset(range(64)))
    monkeypatch.setattr(platform, "physical_memory", lambda: 256 * GIB)
    monkeypatch.setattr(platform, "address_space_left", lambda: None)
    monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path / "groups")
    for name in [name for name in os.environ if name.startswith(("SLURM_", "OMP_"))]:
        monkeypatch.delenv(name)

    def forget():
        machine._node_memory.cache_clear()
        machine._quota.cache_clear()

    def set_up(memberships, settings):
        Path("cgroup").write_text(memberships)
        for name, value in settings.items():
            if name.isupper():
                monkeypatch.setenv(name, str(value))
            else:
                Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
                Path("groups", name).write_text(f"{value}\n")
        forget()

    yield set_up
    forget()


V2 = "0::/job/step\n"
V1 = "4:memory:/job/step\n3:cpu,cpuacct:/job/step\n2:cpuset:/other\n1:name=systemd:/\n"


@pytest.mark.parametrize(
    ("memberships", "settings", "gibibytes"),
    [
        ("", {}, 256),
        (V2, {"job/step/memory.max": "max", "job/memory.max": 8 * GIB}, 8),
        (V2, {"job/step/memory.max": 8 * GIB, "job/step/memory.high": 6 * GIB}, 6),
        (V2, {"other/memory.max": GIB}, 256),
        (V1, {"memory/job/step/memory.limit_in_bytes": 2**63 - 4096}, 256),
        (V1, {"memory/job/memory.limit_in_bytes": 4 * GIB}, 4),
        (V1, {"memory/memory.limit_in_bytes": 2 * GIB}, 2),  # As a container sees it.
        ("", {"SLURM_MEM_PER_NODE": 4096}, 4),
        ("", {"SLURM_MEM_PER_NODE": 0}, 256),
        ("", {"SLURM_MEM_PER_CPU": 2048, "SLURM_CPUS_ON_NODE": 6}, 12),
        ("", {"SLURM_MEM_PER_CPU": 2048, "SLURM_CPUS_PER_TASK": 2}, 4),
        ("", {"SLURM_MEM_PER_CPU": 2048}, 2),
    ],
)
def test_memory(node, memberships, settings, gibibytes):
    node(memberships, settings)
    assert machine.total_memory() == gibibytes * GIB
    assert machine.total_memory(sharers=4) == gibibytes * GIB // 4


def quota_v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("memberships", "settings", "alone", "among_four"),
    [
        ("", {}, 64, 16),
        (V2, {"job/step/cpu.max": "max 100000", "job/cpu.max": "750000 100000"}, 8, 2),
        (V1, quota_v1("cpu,cpuacct/job/step", 150_000), 2, 1),
        (V1, quota_v1("cpu", 800_000), 8, 2),
        (V1, quota_v1("cpu,cpuacct/job", -1), 64, 16),
        ("", {"OMP_NUM_THREADS": "3"}, 3, 3),
        ("", {"OMP_NUM_THREADS": "32,2"}, 32, 16),
        ("", {"OMP_NUM_THREADS": "many"}, 64, 16),
        ("", {"SLURM_CPUS_ON_NODE": "8"}, 8, 2),
    ],
)
def test_threads(node, memberships, settings, alone, among_four):
    node(memberships, settings)
    assert machine.thread_count(None) == alone
    assert machine.thread_count(None, 4) == among_four
    assert machine.thread_count(5) == 5


def test_ulimit_is_for_each_process(node, monkeypatch):
    node("", {})
    monkeypatch.setattr(platform, "address_space_left", lambda: GIB)
    assert machine.total_memory(sharers=4) == GIB
    assert machine.thread_count(None) == 4


@pytest.mark.parametrize(
    ("mebibytes", "cache", "expected"),
    [
        (100, "warm", "ulimit -v"),
        (300, "warm", "triangles     1"),
        (550, "warm", "triangles     1"),
        (350, "cold", "tripipe compile"),
    ],
)
def test_under_ulimit(mebibytes, cache, expected):
    command = [TRIPIPE, "count", write_edges("e.txt", [(0, 1), (1, 2), (0, 2)])]
    subprocess.run(command, check=True, capture_output=True)
    done = subprocess.run(
        command,
        env=os.environ | ({"NUMBA_CACHE_DIR": "empty"} if cache == "cold" else {}),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert expected in done.stdout + done.stderr
    assert done.returncode == (0 if "triangles" in expected else 1)


def test_a_pool_starts_no_thread_for_one_item():
    def where(_):
        return threading.current_thread()

    with WorkerPool(4) as pool:
        assert [*pool.in_order(where, iter([1])), *pool.each(where, [1])] == [where(0)] * 2
        assert list(pool.in_order(where, [])) == []
        assert list(pool.in_order(abs, range(0, -50, -1))) == list(range(50))
        assert where(0) not in pool.each(where, [1, 2])


@pytest.mark.parametrize(("at_once", "most"), [(1, 1), (2, 2), (3, 3), (None, 6), (50, 6)])
def test_a_pool_has_few_items_under_way(at_once, most):
    taken = []
    with WorkerPool(4) as pool:
        items = (taken.append(number) or number for number in range(20))
        ahead = [len(taken) - number for number in pool.in_order(int, items, at_once)]
    assert (max(ahead), len(ahead)) == (most, 20)
