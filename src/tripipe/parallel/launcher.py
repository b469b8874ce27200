"""Notice mpirun or srun, and start MPI only then."""

import os
import sys
from typing import Any

from tripipe.errors import TripipeError
from tripipe.runtime.progress import log

# SLURM_NTASKS is missing on purpose: a batch script's plain shell has it too.
_SIZE_NAMES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_NAMES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_LOCAL_RANK_NAMES = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


def under_launcher() -> bool:
    return _first_number((*_SIZE_NAMES, "PMI_RANK", "PMIX_RANK")) is not None


def launched_rank() -> int:
    return (_first_number(_RANK_NAMES) or 0) if under_launcher() else 0


def start_world() -> Any:
    """The communicator of all launched ranks, or None if this process is alone."""
    launched = _first_number(_SIZE_NAMES)
    if not under_launcher() or launched == 1:
        return None
    os.environ.setdefault("MPIR_CVAR_SUPPRESS_ABORT_MESSAGE", "1")
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise TripipeError(
            "no MPI library could be loaded. Load your cluster's MPI module, or install one "
            "with: pip install 'tripipe[mpich]'"
        ) from error
    world = MPI.COMM_WORLD
    if world.size == 1 and (launched or launched_rank()):
        raise TripipeError(
            f"the launcher started {launched or 'several'} processes, but each is alone in "
            f"{MPI.get_vendor()[0]}: the launcher does not match the MPI library. Use the mpirun "
            "that came with the library, or set MPI4PY_LIBMPI to the launcher's libmpi."
        )
    return world


def world_is_started() -> bool:
    return "mpi4py.MPI" in sys.modules


def abort_world(status: int) -> None:
    sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(status)


def is_first_on_its_node() -> bool:
    return not _first_number(_LOCAL_RANK_NAMES)


def is_the_one_to_work(command: str) -> bool:
    """For a command that is not parallel: under a launcher, rank 0 does it and the rest nothing."""
    if launched_rank() == 0 and (_first_number(_SIZE_NAMES) or 1) > 1:
        log.info("%s runs on rank 0 alone, with threads. It needs no launcher.", command)
    return launched_rank() == 0
