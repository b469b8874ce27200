"""Run programs in turn, so that noise hits all alike, and print the figures as Markdown."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

BIN = Path(sys.executable).parent
TRIPIPE = [str(BIN / "tripipe")]
MPIRUN = str(BIN / "mpirun") if (BIN / "mpirun").exists() else "mpirun"
CORES = len(os.sched_getaffinity(0))
# numba then compiles for a processor that has AVX2 and no more.
WITHOUT_AVX512 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt,+sse4.2",
}


def processor():
    lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
    facts = {name.strip(): value.strip() for name, _, value in (s.partition(":") for s in lines)}
    vectors = [name for name in ("avx2", "avx512f") if name in facts.get("flags", "").split()]
    model = f"family {facts.get('cpu family')}, model {facts.get('model')}"
    return f"{facts.get('model name')} ({', '.join([model, *vectors])})"


def run(command, environment=None, **options):
    """Its standard output and its wall time."""
    command, start = [str(word) for word in command], time.perf_counter()
    # With bytecode, as after an install.
    usual = {"OMP_NUM_THREADS": str(CORES), "PYTHONDONTWRITEBYTECODE": ""}
    environment = os.environ | usual | (environment or {})
    options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, **options)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout, time.perf_counter() - start


def tripipe_json(*arguments, ranks=None, environment=None, **options):
    """The command's JSON, with the time of the whole process as `wall`."""
    launcher = [MPIRUN, "-n", ranks] if ranks else []
    output, wall = run([*launcher, *TRIPIPE, *arguments, "--json"], environment, **options)
    return json.loads(output) | {"wall": wall}


def in_turns(contenders, rounds):
    """Each contender gives a dict of figures. Give the list of every figure over the rounds."""
    figures = {}
    for _ in range(rounds):
        for contender in contenders:
            for name, value in contender().items():
                figures.setdefault(name, []).append(value)
    return figures


def require_agreement(counts, graph):
    if len({count for found in counts.values() for count in found}) != 1:
        raise SystemExit(f"the counts of {graph.name} differ: {counts}")


def spread(values):
    """The median, and half the range as a part of it."""
    middle = statistics.median(values)
    return f"{middle:.3g}" + f" ±{(max(values) - min(values)) / 2 / middle:.0%}" * (len(values) > 1)


def ratio(numerators, denominators):
    return statistics.median(numerators) / statistics.median(denominators)


def print_table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def rounds_for(graph, settings):
    """More for graphs that take milliseconds, where noise weighs more."""
    return settings.rounds * (5 if graph.store.stat().st_size < 1 << 25 else 1)
