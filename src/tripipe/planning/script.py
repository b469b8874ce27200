"""A plan as a Slurm script. With one rank it is a plain shell script too."""

import math
import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple, cast

from tripipe.count.measures import measures_for
from tripipe.count.modes import mode_named
from tripipe.count.needs import Layout
from tripipe.count.request import Request
from tripipe.wording import Keyword, Option

FIRST_LINES = ("#!/bin/bash", "#SBATCH --job-name=tripipe")
_MIB = 1 << 20
# A shorter count is not worth its checkpoint.
_LEAST_SECONDS_FOR_A_CHECKPOINT = 300


class Script(NamedTuple):
    layout: Layout
    request: Request
    store: Path
    # The arguments of ingest that name and read the raw files. None for a store.
    reading: list[str] | None
    node_memory: int
    seconds: float
    count_seconds: float
    # Then the job has the memory to compile the kernels.
    compiles: bool

    def text(self) -> str:
        layout, minutes = self.layout, math.ceil(self.seconds / 60)
        lines = [
            *FIRST_LINES,
            f"#SBATCH --nodes={layout.ranks}",
            "#SBATCH --ntasks-per-node=1",
            f"#SBATCH --cpus-per-task={layout.threads}",
            f"#SBATCH --mem={self.node_memory // _MIB}M",
            f"#SBATCH --time={minutes // 60}:{minutes % 60:02}:00",
            "set -e",
            f"cd {shlex.quote(os.getcwd())}",
        ]
        if layout.ranks > 1:
            lines.append(f"export SRUN_CPUS_PER_TASK={layout.threads}")
            lines += [f"export SLURM_MPI_TYPE={kind}" for kind in _launch_interface()]
        start = ["srun"] * (layout.ranks > 1) + _program()
        return "\n".join([*lines, *(shlex.join(start + words) for words in self._commands()), ""])

    def _commands(self) -> list[list[str]]:
        layout, request, store = self.layout, self.request, _as_argument(self.store)
        limits = _words(Option("threads", layout.threads), Option("memory", _size(layout.memory)))
        scratch = _words(Option("temp_dir", os.fspath(request.temp_dir or "") or None))
        commands = [["compile"]] * self.compiles
        if self.reading is not None:
            keeping = _words(Option("output", store), Option("if_changed", True))
            commands.append(["ingest", *self.reading, *keeping, *limits, *scratch])
        if mode_named(layout.mode).uses_a_partition:
            commands.append(["partition", store, "--ranks", str(layout.ranks), *limits])
        mode = _words(Option("mode", layout.mode))
        return [*commands, ["count", store, *mode, *limits, *scratch, *self._answers(), "--json"]]

    def _answers(self) -> list[str]:
        request = self.request
        options = [
            Option(cast(Keyword, name), True if target is True else os.fspath(cast(str, target)))
            for name, target in request.asked.items()
        ]
        options += [Option("extra", name) for name in request.extra]
        options += [Option("only", _as_argument(Path(name))) for name in request.watch_files]
        options += [Option(name, getattr(request, name)) for name in ("top", "null", "seed")]
        options.append(Option("order", request.order if request.order != "degree" else None))
        options.append(Option("formula_guard", None if request.guard_formulas else False))
        are_sums = all(measure.is_a_sum for measure in measures_for(request.asked).values())
        is_long = self.count_seconds >= _LEAST_SECONDS_FOR_A_CHECKPOINT
        can_keep_one = are_sums and not request.null
        if can_keep_one and is_long and mode_named(self.layout.mode).takes_a_checkpoint:
            name = "-".join([self.store.name.partition(".")[0], *request.asked])
            options.append(Option("checkpoint", f"{name}.ck"))
        return _words(*options)


def _words(*options: Option) -> list[str]:
    return [word for option in options for word in option.words()]


def _size(memory: int) -> str:
    return f"{memory // _MIB}M"


def _as_argument(path: Path) -> str:
    return os.path.join(".", path) if str(path).startswith("-") else str(path)


def _program() -> list[str]:
    """This installation, whatever the batch shell's PATH."""
    command = Path(sys.executable).with_name("tripipe")
    return [str(command)] if command.is_file() else [sys.executable, "-m", "tripipe"]


def _launch_interface() -> list[str]:
    """The extra `mpich` needs PMI-2. A cluster's own MPI is best left to the cluster's default."""
    has_the_extra = any(Path(sys.prefix, "lib").glob("libmpi.*"))
    is_mpich = has_the_extra and Path(sys.prefix, "bin", "hydra_pmi_proxy").exists()
    return ["pmi2"] * (is_mpich and "MPI4PY_LIBMPI" not in os.environ)
