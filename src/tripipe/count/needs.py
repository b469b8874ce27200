"""The memory that a rank of a count takes. The choice of a mode, refusals and plans go by it.

The constants are the most that `python -m benchmarks plan` has seen, with a margin.
"""

from pathlib import Path
from typing import NamedTuple

from tripipe.choices import MEASURES, TABLES, ModeName
from tripipe.count.kernel.bundles.walk import BYTES_FOR_A_STEP
from tripipe.count.kernel.hubs.choice import most_hub_bytes
from tripipe.count.measures import measures_for
from tripipe.count.measures.measure import Measure
from tripipe.count.modes import mode_named
from tripipe.count.request import STANDARD_OUTPUT, Request
from tripipe.count.work import BYTES_FOR_A_PACKING_THREAD, BYTES_FOR_A_ROW, Budget
from tripipe.runtime.machine import interpreter_bytes, total_memory
from tripipe.store.size import GraphSize
from tripipe.tables.kinds import TableKind, kind_of

# For an entry of a thread's batch: in any case, with a plan by row, and for credits to other ranks.
_BYTES_FOR_AN_ENTRY, _BYTES_BY_ROW, _BYTES_FOR_CREDITS = 10, 46, 48
# In the batches that are listed.
_BYTES_FOR_A_TRIANGLE = 300
_BYTES_FOR_A_SENT_LIST = 48
# The pieces of a slice are mapped in whole pages, which may be huge ones.
_BYTES_AROUND_A_SLICE = 8 << 20
_BATCHES_IN_A_SLICE = 6
_SPILLED_FOR_AN_EDGE = 64
# A random graph while it is traded and then counted, and what all of them have in common.
_SAMPLED_FOR_AN_EDGE, _SAMPLED_FOR_A_VERTEX, _BESIDE_SAMPLES_FOR_A_VERTEX = 12, 48, 20
_PARQUET_BYTES = 130 << 20
# Of a slice in bytes, and of its vertices or edges alone, over the mean.
_IMBALANCE = 1.1


class Layout(NamedTuple):
    mode: ModeName
    ranks: int
    threads: int
    memory: int


class Traits(NamedTuple):
    """What a sample shows of a graph. By default, whatever takes the most memory."""

    hub_bytes: int | None = None
    # Whether like lists are brought together, and whether they are counted in bundles.
    is_walked: bool = True
    is_bundled: bool = True
    # Whether pairs are grouped by row.
    shares_rows: bool = True
    triangles: int | None = None


def peak_bytes(size: GraphSize, traits: Traits, request: Request, layout: Layout) -> int:
    """With the pages of the store that it has mapped."""
    held = held_bytes(size, request, layout) + _array_bytes(size, request) // layout.ranks
    if any(kind.separator is None for kind in _table_kinds(request)):
        held += _PARQUET_BYTES
    if mode_named(layout.mode).uses_a_partition:
        held += min(_BYTES_AROUND_A_SLICE, size.list_bytes // 4)
    used = _used_of_the_budget(size, traits, request, layout)
    whole = _in_one_process(size, traits, request, layout)
    if request.null:
        sampling = null_bytes(size, samples_within(layout.memory, size, request, layout))
        mapped = size.list_bytes * (layout.mode in ("threads", "dynamic"))
        whole = max(whole, sampling - mapped + used)
    return interpreter_bytes(layout.ranks) + held + _one_after_the_other(used, whole)


def null_bytes(size: GraphSize, samples: int, sharers: int = 1) -> int:
    """With so many in the making. The ranks of a node share the store's pages."""
    edge_bytes = _SAMPLED_FOR_AN_EDGE + size.has_directions
    sample = edge_bytes * size.edges + _SAMPLED_FOR_A_VERTEX * size.vertices
    mapped = size.list_bytes + size.has_directions * size.edges
    return mapped // sharers + _BESIDE_SAMPLES_FOR_A_VERTEX * size.vertices + samples * sample


def samples_at_once(size: GraphSize, request: Request, layout: Layout, sharers: int) -> int:
    """One for each thread, as far as the machine and any --memory that was given allow."""
    room = total_memory(sharers) * 3 // 4 - interpreter_bytes(layout.ranks)
    room -= null_bytes(size, 0, sharers) + layout.memory
    if mode_named(layout.mode).spills:
        room = min(room, layout.memory - null_bytes(size, 0))
    return samples_within(min(room, request.memory or room), size, request, layout)


def samples_within(room: int, size: GraphSize, request: Request, layout: Layout) -> int:
    fitting = room // max(null_bytes(size, 1) - null_bytes(size, 0), 1)
    return max(1, min(fitting, layout.threads, -(-(request.null or 0) // layout.ranks)))


def _measures(request: Request) -> dict[str, Measure]:
    """The counters of the table of vertices are all held until it is written."""
    measures = measures_for(request.measures)
    held = [measures[name] for name in measures if name == "clustering" or name not in MEASURES]
    if request.extra and "per_vertex" in measures:
        measures["per_vertex"] = measures["per_vertex"]._replace(
            counter_bytes=lambda size: sum(measure.counter_bytes(size) for measure in held)
        )
    return measures


def least_bytes(size: GraphSize, request: Request, layout: Layout) -> int:
    """With less, an answer that one process must hold whole is refused. 0 if there is none."""
    if not (whole := _in_one_process(size, Traits(), request, layout)):
        return 0
    lists = held_bytes(size, request, layout) if request.peeling else 0
    return interpreter_bytes(layout.ranks) + lists + whole


def scratch_bytes(size: GraphSize, request: Request, layout: Layout) -> int:
    """Of all ranks together: the credits for counters that do not fit."""
    if not mode_named(layout.mode).spills:
        return 0
    counters = (measure.counter_bytes(size) for measure in _measures(request).values())
    spills = max(counters, default=0) // layout.ranks > layout.memory // 64
    return spills * _SPILLED_FOR_AN_EDGE * size.edges * (1 + 3 * size.has_weights)


def partition_peak_bytes(size: GraphSize, layout: Layout) -> int:
    """A cost for each own vertex, of which the lowest rank may have many, and the messages."""
    vertices = min(size.vertices, size.list_bytes // layout.ranks // 8)
    return interpreter_bytes(layout.ranks) + 8 * vertices + min(layout.memory // 2, 1 << 26)


def _one_after_the_other(first: int, second: int) -> int:
    """Most of what the first step frees serves the second."""
    return max(first, second) + min(first, second) // 3


def _in_one_process(size: GraphSize, traits: Traits, request: Request, layout: Layout) -> int:
    whole = (
        measure.bytes_in_one_process(size, request, layout.threads, traits.triangles)
        for measure in _measures(request).values()
    )
    return max(whole, default=0)


def _array_bytes(size: GraphSize, request: Request) -> int:
    """Of the tables of vertices and edges that go into the result."""
    rows = {"per_vertex": 3 * size.vertices, "per_edge": size.edges, "truss": size.edges}
    return sum(24 * rows[name] for name in rows if request.asked.get(name) is True)


def held_bytes(size: GraphSize, request: Request, layout: Layout) -> int:
    """The lists, their values and the counters, where these lie outside the budget."""
    mode = mode_named(layout.mode)
    if mode.spills:
        return 0
    share = min(1, _IMBALANCE / layout.ranks)
    lists_share = share if mode.uses_a_partition else 1
    beside = (
        lists_share * measure.value_bytes(size) + share * measure.counter_bytes(size)
        for measure in _measures(request).values()
    )
    return int(lists_share * size.list_bytes + max(beside, default=0))


def _used_of_the_budget(size: GraphSize, traits: Traits, request: Request, layout: Layout) -> int:
    """A small graph leaves most of it untouched."""
    mode, (_, ranks, _, memory), budget = mode_named(layout.mode), layout, _budget_of(layout)
    counting = _shortcut_bytes(size, traits, request, layout)
    counting += _batch_bytes(size, traits, request, layout)
    if mode.uses_a_partition and ranks > 1:
        counting += min(budget.boxes + budget.unsent, size.list_bytes // ranks)
        # The copy of the top rows, which pays less on few ranks.
        counting += min(memory, size.list_bytes) // 4 * min(ranks - 1, 3) // 3
    if mode.spills:
        counting += _streamed_bytes(size, request, layout)
    used = _one_after_the_other(counting, _table_bytes(size, traits, request, budget))
    return min(memory, used) + _label_bytes(size, request, layout)


def _budget_of(layout: Layout) -> Budget:
    """Beside the room for blocks."""
    mode = mode_named(layout.mode)
    rows = int(mode.rows_share * layout.memory) if mode.spills else 0
    return Budget(layout.memory - rows, layout.threads)


def _streamed_bytes(size: GraphSize, request: Request, layout: Layout) -> int:
    """One of the fewest equal blocks that fit, and the counters that are not spilled."""
    measures, budget = _measures(request).values(), _budget_of(layout)
    room = max(layout.memory - budget.total, 1)
    wholes = [size.list_bytes + measure.value_bytes(size) for measure in measures]
    block = max(whole // (whole // room + 1) for whole in [size.list_bytes, *wholes])
    # The tallies of a measure spill together, as soon as one of them is too large.
    most = budget.counters * (4 if size.has_directions or size.has_weights else 2)
    counters = [measure.counter_bytes(size) // layout.ranks for measure in measures]
    return block + max((own for own in counters if own <= most), default=0)


def _batch_bytes(size: GraphSize, traits: Traits, request: Request, layout: Layout) -> int:
    mode, (_, ranks, threads, _) = mode_named(layout.mode), layout
    batches = _BATCHES_IN_A_SLICE if mode.uses_a_partition else 3
    entries = min(threads * _budget_of(layout).chunk_entries, size.edges // ranks // batches)
    has_edge_counters = "per_edge" in request.asked or bool(request.peeling)
    is_by_row = traits.shares_rows and not (traits.hub_bytes and _has_only_hubs(size, request))
    is_by_row |= has_edge_counters and not has_own_edge_counters(size, layout)
    credits = (ranks > 1 or mode.spills) * (1 if has_edge_counters else 0.25 * bool(request.asked))
    values = 8 * size.has_weights * bool(request.asked)
    each = _BYTES_FOR_AN_ENTRY + _BYTES_BY_ROW * is_by_row + _BYTES_FOR_CREDITS * credits
    lists = entries * size.vertices / max(size.edges, 1) * (ranks > 1 and not is_by_row)
    return int(entries * (each + 3 * values) + _BYTES_FOR_A_SENT_LIST * min(lists, entries))


def _has_only_hubs(size: GraphSize, request: Request) -> bool:
    """Whether all its passes use the hubs' bit rows, where there are any."""
    is_plain = not (size.has_directions or size.has_weights)
    return all(is_plain and measure.uses_hubs for measure in _measures(request).values())


def has_own_edge_counters(size: GraphSize, layout: Layout) -> bool:
    from tripipe.count.measures.own_counters import further_counter_bytes

    is_alone = layout.ranks == 1 and not mode_named(layout.mode).spills
    further = further_counter_bytes(size.edges, layout.threads)
    return is_alone and further <= _budget_of(layout).shortcuts


def _shortcut_bytes(size: GraphSize, traits: Traits, request: Request, layout: Layout) -> int:
    """The hubs' bit rows or the threads' own counters, and the walk and the bundles' masks."""
    room, threads = _budget_of(layout).shortcuts, layout.threads
    measures = _measures(request)
    hubs = most_hub_bytes(size.edges) if traits.hub_bytes is None else traits.hub_bytes
    tables = [min(room, hubs) * (not measures or "triangle_list" in measures)]
    for name in measures.keys() & {"clustering", "census"}:
        copies = measures[name].counter_bytes(size) * (threads - 1) * (layout.ranks == 1)
        is_single = not (size.has_directions or size.has_weights)
        tables.append(copies * (copies <= room // 3) if is_single else min(copies, room))
        if measures[name].uses_hubs and not size.has_weights and request.only is None:
            tables[-1] = min(room, tables[-1] + hubs)
    if ("per_edge" in measures or request.peeling) and has_own_edge_counters(size, layout):
        from tripipe.count.kernel.hubs.core import most_core_bytes
        from tripipe.count.measures.own_counters import further_counter_bytes

        core = min(hubs, most_core_bytes(size.edges))
        tables.append(min(room, further_counter_bytes(size.edges, threads) + core))
    mode = mode_named(layout.mode)
    walk = min(BYTES_FOR_A_STEP * size.vertices // layout.ranks, layout.memory // 4)
    masks = min((8 if measures else 4) * size.vertices * threads, room)
    # Other graphs have bundles only among their top vertices.
    masks //= 1 if traits.is_bundled else 8
    is_one_block = not mode.spills or size.list_bytes <= mode.rows_share * layout.memory
    return max(tables) + traits.is_walked * is_one_block * walk + masks


def _table_bytes(size: GraphSize, traits: Traits, request: Request, budget: Budget) -> int:
    tables = [name for name in TABLES if name in request.asked]
    label_bytes = 6 * size.text_bytes // max(size.vertices, 1)
    rows = max(
        (size.vertices if name == "per_vertex" else size.edges for name in tables), default=0
    )
    used = min(budget.piece_rows * budget.pieces_at_once, rows) * (BYTES_FOR_A_ROW + label_bytes)
    if "triangle_list" in tables:
        listed = budget.threads * budget.triangles
        listed = listed if traits.triangles is None else min(listed, 2 * traits.triangles)
        used = listed * (_BYTES_FOR_A_TRIANGLE + 2 * label_bytes)
    is_packed = any(kind.compression == "zstd" for kind in _table_kinds(request))
    return used + is_packed * BYTES_FOR_A_PACKING_THREAD * budget.packing_threads


def _table_kinds(request: Request) -> list[TableKind]:
    return [kind_of(Path(path)) for path in request.files.values() if path != STANDARD_OUTPUT]


def _label_bytes(size: GraphSize, request: Request, layout: Layout) -> int:
    """A table of edges or triangles keeps all labels, if there is room."""
    if not request.asked.keys() & {"per_edge", "truss", "triangle_list"}:
        return 0
    is_alone = layout.ranks == 1 and not mode_named(layout.mode).spills
    return size.label_bytes if is_alone else min(size.label_bytes, layout.memory // 8)
