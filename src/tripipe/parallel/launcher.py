"""Notice mpirun or srun, start MPI only then, and make sure that the ranks are one job.

A job inherits the variables of any launcher around it. So the largest size that they claim decides
whether MPI starts, and MPI then has the last word.
"""

import contextlib
import os
import re
import shlex
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from tripipe.errors import TripipeError, UsageError
from tripipe.runtime import platform
from tripipe.runtime.progress import log

if TYPE_CHECKING:
    from tripipe.parallel.world import World


class _Launcher(NamedTuple):
    """The names of its variables."""

    size: str
    rank: str


_OPEN_MPI = _Launcher("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
_PMI = _Launcher("PMI_SIZE", "PMI_RANK")
# Under -pmi-port, Hydra tells only how many ranks are on this node.
_PMI_PORT = _Launcher("MPI_LOCALNRANKS", "PMI_ID")
# Not SLURM_NTASKS: a batch script's plain shell has that too.
_SLURM = _Launcher("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")
_PMIX = _Launcher("", "PMIX_RANK")
_LOCAL_RANKS = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
_MAY_DIFFER = re.compile(r"\0--(threads|temp-dir)[=\0][^\0]*")

_world: "World | None" = None
# What keeps the ranks apart.
_refusal: TripipeError | None = None


class _Claim(NamedTuple):
    """What one launcher's variables say. A size of 0 is not known."""

    size: int
    rank: int
    variables: list[str]


def under_launcher() -> bool:
    return bool(_claims())


def launched_rank() -> int:
    if _world:
        return _world.rank
    return max(_own_claims(), key=_least_size).rank if under_launcher() else 0


def is_first_on_its_node() -> bool:
    """As the innermost launcher says, which inherits the variables of the others."""
    return not launched_rank() or not next((n for n in map(_number, _LOCAL_RANKS) if n >= 0), 0)


def join_job(
    arguments: list[str], timeout: float, end_with: Callable[[TripipeError], None]
) -> None:
    """Before anything is parsed, as ranks with different commands would wait for one another."""
    global _world, _refusal
    claims = _claims()
    is_size_known = any(claim.size for claim in claims) and "PMI_PORT" not in os.environ
    if not claims or (max(map(_least_size, claims)) == 1 and is_size_known):
        return
    from tripipe.parallel.world import World

    has_others = max(map(_least_size, _own_claims())) > 1
    try:
        world = World(timeout, end_with)
    except (ImportError, RuntimeError):
        if has_others or not is_size_known:
            _refusal = TripipeError(
                "no MPI library could be loaded. Load your cluster's MPI module, or install one "
                "with: pip install 'tripipe[mpich]'"
            )
        return
    if world.size == 1 and has_others:
        world.finish()
        _refusal = TripipeError(
            f"the launcher started several processes, but each is alone in {world.vendor}: "
            "the launcher does not match the MPI library. Use the mpirun that came with the "
            "library, give srun the library's --mpi, or set MPI4PY_LIBMPI to the launcher's "
            f"libmpi. {_how_to_run_apart()}"
        )
        return
    _world = world
    store = os.environ.get("TRIPIPE_STORE")
    words = _MAY_DIFFER.sub("", "\0".join(["tripipe", *arguments])).split("\0")
    command = shlex.join([f"TRIPIPE_STORE={store}"] * bool(store) + words)
    _require_same(world, "were given different arguments", command)


def start_world() -> Any:
    """The communicator of all launched ranks, or None if this process is alone."""
    if _refusal:
        raise _refusal
    if _world:
        _world.note_a_lacking_watch()
    return _world.comm if _world else None


def is_the_one_to_work(command: str) -> bool:
    """For a command that is not parallel: under a launcher, rank 0 does it and the rest nothing."""
    if _refusal:
        # With no MPI to compare the ranks' arguments, each that does nothing must say so.
        if launched_rank():
            words = shlex.join(w if w.isprintable() else ascii(w)[1:-1] for w in sys.argv[1:])
            print(
                f"note: rank {launched_rank()} skips `{words}`, as {command} "
                f"runs on rank 0 alone. {_how_to_run_apart()}",
                file=sys.stderr,
            )
    elif _world:
        _require_same(_world, "are in different folders", os.getcwd())
        _world.finish()
        if _world.size > 1:
            log.info("%s runs on rank 0 alone. It needs no launcher.", command)
    return launched_rank() == 0


def world_is_started() -> bool:
    return bool(_world and _world.is_usable)


def finish_world() -> None:
    if _world:
        _world.finish()


def abort_world(status: int) -> None:
    if _world:
        _world.abort(status)


def _require_same(world: "World", fault: str, own: str) -> None:
    everyone = world.allgather(own)
    for rank, other in enumerate(everyone):
        if other != everyone[0]:
            raise UsageError(
                f"the ranks {fault}: rank 0 has `{everyone[0]}`, and rank {rank} has `{other}`. "
                f"The ranks of a job share one command. {_how_to_run_apart()}"
            )


def _how_to_run_apart() -> str:
    unset = " ".join(f"-u {name}" for claim in _claims() for name in claim.variables)
    return f"To run each process on its own, start it with: env {unset} tripipe"


def _claims() -> list[_Claim]:
    launchers = [_OPEN_MPI, _PMI, _SLURM, _PMIX]
    if _is_typed_in_a_step():
        # srun has set PMI's variables too, unless an mpirun in that shell has set them anew.
        is_hydra = _PMI_PORT.size in os.environ
        is_the_steps = not is_hydra and _number(_PMI.size) == _number(_SLURM.size)
        launchers = [_OPEN_MPI] if is_the_steps else [_OPEN_MPI, _PMI]
    elif _SLURM.size not in os.environ:
        launchers.remove(_SLURM)
    if "PMI_PORT" in os.environ:
        launchers.insert(0, _PMI_PORT)
    claims = []
    for launcher in launchers:
        present = [name for name in launcher if _number(name) >= 0]
        present += ["PMI_PORT"] * (launcher is _PMI_PORT)
        if present:
            size, rank = (max(0, _number(name)) for name in launcher)
            claims.append(_Claim(size, rank, present))
    return claims


def _own_claims() -> list[_Claim]:
    """Under `mpirun -n 1`, a step of Slurm is that of mpirun's daemons, one on each node.

    Unless the step's task was born with mpirun's variables: then srun came later.
    """
    claims = _claims()
    task = platform.variables_of(_number("SLURM_TASK_PID"))
    for launcher in (_OPEN_MPI, _PMI):
        if _number(launcher.size) == 1 and task.get(launcher.size) != "1":
            of_the_step = {*_SLURM, *_PMIX}
            if _number(_PMI.size) == _number(_SLURM.size) > 1:
                of_the_step |= {*_PMI}
            return [claim for claim in claims if of_the_step.isdisjoint(claim.variables)] or claims
    return claims


def _least_size(claim: _Claim) -> int:
    return max(claim.size, claim.rank + 1)


def _is_typed_in_a_step() -> bool:
    """In the shell of `srun --pty`. Tasks of an srun typed there inherit the mark, not the pty."""
    task = _number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or _number(_SLURM.rank) > 0 or task == os.getpid():
        return False
    source = platform.input_of(task)
    return source is None or source.startswith("/dev/pts/")


def _number(name: str) -> int:
    with contextlib.suppress(KeyError, ValueError):
        return int(os.environ[name])
    return -1
