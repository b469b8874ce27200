"""The memory and the scratch space that a rank of ingest takes.

The constants are the most that `python -m benchmarks plan` has seen, with a margin.
"""

from typing import NamedTuple

from tripipe.ingest.edges.edge_set import sorting_memory
from tripipe.ingest.edges.records import RecordFormat
from tripipe.ingest.options import ReadOptions
from tripipe.runtime.machine import interpreter_bytes
from tripipe.store.size import GraphSize

# One thread numbers the labels, and more than these cannot keep it any busier.
MOST_THREADS = 16
# The blocks that are being parsed.
_BYTES_FOR_A_THREAD = 12 << 20
BYTES_PER_VERTEX, _BYTES_FOR_A_VERTEX_ON_RANKS = 48, 64
# A small hash table is kept sparse.
_MOST_SPARSE_VERTICES, _BYTES_FOR_A_SPARSE_VERTEX = 3 << 19, 40
_COPIES_OF_A_LABEL = 3
# The rounds' messages, and the pieces of pages that another rank writes.
_MOST_MESSAGE_BYTES = 48 << 20
# No share is larger than so many even ones.
_IMBALANCE = 1.1


class InputSize(NamedTuple):
    rows: int
    graph: GraphSize
    # Small integers are numbered without a hash table.
    has_small_labels: bool
    # What its reader holds beyond a few blocks: a library, or a whole document.
    reader_bytes: int


def sorted_bytes(size: InputSize, options: ReadOptions, ranks: int) -> int:
    """Of a rank's rows, in both buffers of the sort."""
    return 16 * RecordFormat.of(options).words * _share(size.rows, ranks)


def peak_bytes(size: InputSize, options: ReadOptions, ranks: int, threads: int, memory: int) -> int:
    rows = sorted_bytes(size, options, ranks)
    vertices, text = _share(size.graph.vertices, ranks), _share(size.graph.text_bytes, ranks)
    labels = _COPIES_OF_A_LABEL * text
    labels += vertices * (BYTES_PER_VERTEX if ranks == 1 else _BYTES_FOR_A_VERTEX_ON_RANKS)
    if ranks > 1 or not size.has_small_labels:
        labels += _BYTES_FOR_A_SPARSE_VERTEX * min(vertices, _MOST_SPARSE_VERTICES // ranks)
    blocks = min(_BYTES_FOR_A_THREAD * min(threads, MOST_THREADS), rows + text)
    copies = min(memory // 8, 4 * size.graph.vertices + 2 * size.graph.text_bytes)
    traffic = (copies + min(memory // 8, rows // 2, _MOST_MESSAGE_BYTES)) * (ranks > 1)
    sorting = min(rows, sorting_memory(memory, ranks))
    return interpreter_bytes(ranks) + size.reader_bytes + blocks + labels + sorting + traffic


def scratch_bytes(size: InputSize, options: ReadOptions, ranks: int, memory: int) -> int:
    """Of all ranks together."""
    own = sorted_bytes(size, options, ranks)
    return ranks * own * (own > sorting_memory(memory, ranks))


def _share(amount: int, ranks: int) -> int:
    return amount if ranks == 1 else int(_IMBALANCE * amount / ranks)
