"""The kernels that a run is likely to come to, which other cores can compile meanwhile.

Those of the readers are not among them: the run needs them first, and they depend on its input. A
wrong guess costs only the time of an idle core.
"""

import os
from collections.abc import Collection, Sequence

INGEST = (
    "ingest.edges.records:_pair_up",
    "ingest.edges.radix:_finish",
    "ingest.edges.ends:count_degrees",
    "ingest.labels.order:_sort_stably",
    "ingest.labels.order:_degrees_in_order",
    "ingest.labels.order:_invert",
    "ingest.edges.ends:renumber",
    "ingest.edges.write:_split",
    "ingest.edges.write:_find_starts",
)
_ANY_COUNT = ("count.measures.wedges:_sum_pairs",)
_PLANS = ("count.kernel.batch.twins:choose_pairs", "count.kernel.batch.plan:may_pay_by_row")
_SAMPLE = ("count.kernel.bundles.sample:_costs",)
# For each measure: what a small graph needs, and a larger one besides.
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
_SMALL_BYTES = 1 << 16


def kernels_for_a_count(
    paths: Sequence[str], measures: Collection[str], *, is_raw: bool
) -> list[str]:
    is_large = any(os.path.isdir(path) or _size_of(path) > _SMALL_BYTES for path in paths)
    names = [*INGEST * is_raw, *_ANY_COUNT, *(_SAMPLE + _PLANS) * is_large]
    for measure in dict.fromkeys(_LIKE.get(name, name) for name in measures or ["total"]):
        small, large = _FOR_MEASURE.get(measure, ((), ()))
        names += (f"count.measures.{name}" for name in small + large * is_large)
    return names


def _size_of(path: str) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
