"""However a job is ended, it leaves no partial file, and a kill gets a hint."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import held_job, hidden_files, launcher, run, soon


def descendants(process):
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return [each for child in map(int, children) for each in (child, *descendants(child))]


@pytest.mark.parametrize("ranks", [None, 2])
def test_signals_to_every_process_while_a_table_is_written(graph, ranks):
    """As Slurm sends them. The second leaves no time to unwind."""
    with held_job(launcher(ranks), "table", 0, ["count", "--per-edge", "e.csv"]) as job:
        assert hidden_files()
        writer = int(Path("0.pid").read_text())
        for process in [*descendants(writer), writer]:
            os.kill(process, signal.SIGTERM)
        if ranks:
            os.kill(writer, signal.SIGKILL)
        job.communicate(timeout=60)
    assert soon(lambda: not hidden_files())
    assert not Path("e.csv").exists()


def test_a_signal_to_a_program_that_writes_a_table(graph):
    program = (
        "import signal, tripipe; from tripipe.tables.files import TableFile\n"
        "TableFile.write = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "tripipe.count_triangles('g.tri.h5', per_edge='e.csv')"
    )
    run([sys.executable, "-c", program], status=-signal.SIGTERM)
    assert os.listdir() == ["g.tri.h5"]


@pytest.mark.parametrize(
    ("kills", "last_step", "note"),
    [
        (8, "os.kill(os.getpid(), 9)", "the system has killed a process on host"),
        (8, "note.close(is_explained=False)", "the system has killed a process on host"),
        (7, "os.kill(os.getpid(), 9)", "it most likely ran out of memory"),
        (7, "note.close(is_explained=False)", ""),
        (8, "note.close(is_explained=True)", ""),
    ],
)
def test_the_note_on_a_kill(kills, last_step, note):
    Path("vmstat").write_text("pgfault 5\noom_kill 7\n")
    program = (
        "import os; from tripipe.cli import kill_note; kill_note.COUNTERS = 'vmstat'\n"
        "note = kill_note.KillNote(is_first=True)\n"
        f"with open('vmstat', 'w') as file: file.write('oom_kill {kills}')\n{last_step}"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert note in said
    assert ("lower --memory" in said) == bool(note)
