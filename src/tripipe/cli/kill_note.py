"""Say why a job ended, when the system killed a rank and no rank is left to say it."""

from tripipe.runtime.platform import host_name
from tripipe.runtime.termination import ShellAtExit

# Linux counts its kills for memory here, those for a control group's limit too.
COUNTERS = "/proc/vmstat"
_REMEDY = (
    "Ask for more memory, start fewer ranks on a node, lower --memory, or count with --mode "
    "stream. tripipe plan says what a job needs."
)
_SCRIPT = """
[ "$last_word" = explained ] && exit
if [ "$(grep '^oom_kill ' "$0" 2>/dev/null)" != "$1" ]; then echo "$2" >&2
elif [ -z "$last_word" ] && [ "$3" ]; then echo "$3" >&2; fi
"""


class KillNote:
    """For the first rank on each node. Only that of the `first` node speaks without evidence."""

    def __init__(self, *, is_first: bool) -> None:
        evident = f"note: the system has killed a process on host {host_name()} for lack of memory."
        possible = (
            "note: a rank was killed. If nothing here says why, it most likely ran out of memory."
        )
        notes = f"{evident} {_REMEDY}", f"{possible} {_REMEDY}" * is_first
        self._shell = ShellAtExit(_SCRIPT, COUNTERS, _kills_for_memory(), *notes)

    def close(self, *, is_explained: bool) -> None:
        """A signal explains nothing: some launchers send one when another rank was killed."""
        self._shell.run_now("explained" if is_explained else "signal")


def _kills_for_memory() -> str:
    try:
        with open(COUNTERS) as lines:
            return next((line.strip() for line in lines if line.startswith("oom_kill ")), "")
    except OSError:
        return ""
