"""Who holds which rows, and how lists reach them. A mode knows no measure."""

from tripipe.count.modes.direct import Direct
from tripipe.count.modes.dynamic import Dynamic
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.overlap import Overlap
from tripipe.count.modes.stream import Stream
from tripipe.count.modes.surrogate import PlainSurrogate, Surrogate
from tripipe.count.modes.threads import Threads

MODES: dict[str, type[Mode]] = {
    "threads": Threads,
    "stream": Stream,
    "surrogate": Surrogate,
    "dynamic": Dynamic,
    "plain": PlainSurrogate,
    "direct": Direct,
    "overlap": Overlap,
}
