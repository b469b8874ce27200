"""The kernels that a run is likely to come to, which other cores can compile meanwhile.

Those of the readers are not among them: the run needs them first, and they depend on its input. A
wrong guess costs only the time of an idle core.

The slowest come first, and then the others from the last to be used. Helpers thus meet the run at
a small kernel, and neither waits for long.
"""

import os
from collections.abc import Collection, Sequence

INGEST = (
    "ingest.edges.radix:_finish_keys",
    "ingest.edges.write:_find_starts",
    "ingest.edges.write:_split",
    "ingest.edges.ends:renumber",
    "ingest.labels.order:_invert",
    "ingest.labels.order:_degrees_in_order",
    "ingest.labels.order:_sort_stably",
    "ingest.edges.ends:count_degrees",
    "ingest.edges.records:_pair_up",
)
# Only some inputs need these, so they come when there is nothing else to do.
PERHAPS_FOR_INGEST = (
    "ingest.labels.order:_sort_ties",
    "ingest.labels.order:_first_distinct_bytes",
    "ingest.edges.radix:_pack",
    "runtime.texts:_copy_pieces",
)
_PLANNING = (
    "count.kernel.batch.plan:may_pay_by_row",
    "count.kernel.batch.twins:choose_pairs",
    "count.kernel.bundles.sample:_costs",
)
# For each measure: what any graph needs, and a large one besides.
_FOR_MEASURE = {
    "total": (("total:_count_bundles",), ("total:_count_groups",)),
    "clustering": (
        ("vertex_sums:_credit_bundles", "clustering:_sum_by_degree"),
        ("vertex_sums:_credit_groups", "vertex_sums:_credit_lists"),
    ),
    "per_edge": (
        ("edge_triangles:_credit_bundles", "edge_table:_name_ends"),
        ("edge_triangles:_credit_groups", "edge_triangles:_add_lists"),
    ),
}
_LIKE = {"per_vertex": "clustering", "truss": "per_edge", "triangle_list": "total"}
# Smaller inputs have too few edges for a sample, and go in bundles.
_SMALL_BYTES = 1 << 18


def kernels_for_a_count(
    paths: Sequence[str], measures: Collection[str], *, is_raw: bool
) -> list[str]:
    is_large = any(os.path.isdir(path) or _size_of(path) > _SMALL_BYTES for path in paths)
    names: list[str] = []
    for measure in dict.fromkeys(_LIKE.get(name, name) for name in measures or ["total"]):
        usual, further = _FOR_MEASURE.get(measure, ((), ()))
        names += (f"count.measures.{name}" for name in further * is_large + usual)
    names += (*_PLANNING * is_large, "count.measures.wedges:_sum_pairs")
    return [*names, *(INGEST + PERHAPS_FOR_INGEST) * is_raw]


def _size_of(path: str) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
