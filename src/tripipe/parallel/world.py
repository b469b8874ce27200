"""MPI for a command: started, watched until its end, and ended for good when a rank is lost."""

import contextlib
import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tripipe.errors import LostRankError
from tripipe.parallel.heartbeat import Heartbeat, Loss, can_beat, ticks
from tripipe.parallel.job import NO_WATCH, Job
from tripipe.runtime.platform import host_name
from tripipe.runtime.progress import give_note
from tripipe.wording import option

# MPI's start and end wait for all ranks, and none can give a sign of life in them.
_GRACE_TO_START_OR_END = 5
# How long a rank leaves a lower one to say that another is lost, before it does so itself.
_GRACE_TO_SPEAK = 2
_SECONDS_TO_ABORT = 2


class World:
    """`end_with` reports an error and ends the process, from any thread.

    Raises ImportError or RuntimeError if there is no library.
    """

    def __init__(self, timeout: float, end_with: Callable[[LostRankError], None]) -> None:
        os.environ.setdefault("MPIR_CVAR_SUPPRESS_ABORT_MESSAGE", "1")
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI

        self.comm: Any = MPI.COMM_WORLD
        self.is_usable = False
        self._mpi = MPI
        self._timeout = timeout
        self._end_with = end_with
        self._heartbeat: Heartbeat | None = None
        with self._within_the_timeout("start"):
            self._start(MPI.THREAD_MULTIPLE if timeout else MPI.THREAD_FUNNELED)
            self.is_usable = True
            self.rank: int = self.comm.rank
            self.size: int = self.comm.size
            self.vendor = MPI.get_vendor()[0]
            self._job = Job(self.comm if self.size > 1 else None)
            if self.size > 1 and self._job.is_true_on_all(bool(timeout) and can_beat()):
                self._job.meet()
                own_comm = self._job.copy_of_comm()
                self._heartbeat = Heartbeat(own_comm, self._job.places, timeout, self._end_after)

    def note_a_lacking_watch(self) -> None:
        if self._timeout and self.size > 1 and not self._heartbeat:
            self._timeout = 0
            give_note(NO_WATCH)

    def allgather(self, text: str) -> list[str]:
        return self._job.allgather(text)

    def finish(self) -> None:
        """On all ranks. Those that are early sleep until the last one comes."""
        if not self.is_usable:
            return
        self._job.barrier()
        if self._heartbeat:
            self._heartbeat.close(self._job.wait)
        self.is_usable = False
        with self._within_the_timeout("end"):
            (self._freeing_the_gil("MPI_Finalize") or self._mpi.Finalize)()

    def abort(self, status: int) -> None:
        if hasattr(signal, "alarm"):  # It may wait for a launcher that is out of reach.
            signal.alarm(_SECONDS_TO_ABORT)
        self.comm.Abort(status)

    def _start(self, level: int) -> None:
        if self._mpi.Is_initialized():
            return
        if start := self._freeing_the_gil("MPI_Init_thread"):
            start(None, None, level, ctypes.byref(ctypes.c_int()))
            self.comm.Set_errhandler(self._mpi.ERRORS_RETURN)
        else:
            self._mpi.Init_thread(level)

    def _freeing_the_gil(self, name: str) -> Any:
        """The library's own function, or None. Under mpi4py's, no other thread could run."""
        with contextlib.suppress(AttributeError, OSError):
            return getattr(ctypes.CDLL(self._mpi.__file__), name)
        return None

    @contextlib.contextmanager
    def _within_the_timeout(self, step: str) -> Iterator[None]:
        is_done = threading.Event()

        def watch() -> None:
            left = self._timeout + _GRACE_TO_START_OR_END
            for seconds in ticks(0.25, is_done):
                if (left := left - seconds) < 0:
                    self._end_with(_stalled(step, self._timeout))

        if self._timeout:
            threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            is_done.set()

    def _end_after(self, loss: Loss) -> None:
        speaker = next(rank for rank in range(self.size) if rank not in loss.silent)
        if self.rank not in (0, speaker):
            time.sleep(_GRACE_TO_SPEAK)
        self._end_with(loss.error(self._job.places))


def _stalled(step: str, timeout: float) -> LostRankError:
    return LostRankError(
        f"host {host_name()} waited over {timeout:g} seconds for all ranks to {step} MPI. A "
        "process or a host is frozen, or a link is cut. Check the hosts that do not report this, "
        "and run the job again. If it was only slow, raise " + option("rank_timeout") + "."
    )
