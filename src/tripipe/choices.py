"""The names and defaults that the functions and the commands share. Quick to import."""

from collections.abc import Collection
from numbers import Real
from typing import Literal, NamedTuple, get_args

from tripipe.errors import UsageError
from tripipe.wording import Phrase, option

ModeName = Literal["threads", "surrogate", "dynamic", "direct", "overlap", "stream", "plain"]
KernelName = Literal["auto", "merge"]
CostName = Literal["paper", "patric", "degree", "unit", "edges"]
VertexOrder = Literal["degree", "label"]
TaskSizes = Literal["shrinking", "fixed"]
FormatName = Literal[
    "edges",
    "mtx",
    "metis",
    "dimacs",
    "parquet",
    "npy",
    "matrix",
    "adjlist",
    "pajek",
    "graphml",
    "gexf",
    "gml",
    "json",
    "sif",
    "xlsx",
    "npz",
    "mat",
]
ExtraName = Literal["degrees", "roles", "ldbc", "closure", "truss", "type"]
Period = Literal["year", "month", "day"]
LabelKind = Literal["integer", "text"]
Repeats = Literal["sum", "mean", "min", "max"]


class MeasureOption(NamedTuple):
    help: Phrase
    # Then its value is a file, or in Python also True. Otherwise it is a switch.
    is_table: bool = False


# Each is a file in count/measures. They run in this order, so those that add columns to the table
# of vertices come after clustering and before per_vertex.
MEASURES = {
    "clustering": MeasureOption("Give the average clustering coefficients."),
    "per_vertex": MeasureOption("Write vertex,degree,triangles,clustering.", is_table=True),
    "per_edge": MeasureOption("Write u,v,triangles.", is_table=True),
    "truss": MeasureOption("Write u,v,truss: the truss number of each edge.", is_table=True),
    "census": MeasureOption("Count the 16 types of triad. Needs " + option("directed") + "."),
    "signs": MeasureOption("Count the triangles by sign. Needs " + option("weight") + "."),
    "triangle_list": MeasureOption("Write u,v,w for each triangle.", is_table=True),
}
# Each is a file in count/measures/extras, and adds columns to this table.
EXTRAS: dict[ExtraName, str] = {
    "degrees": "per_vertex",
    "roles": "per_vertex",
    "ldbc": "per_vertex",
    "closure": "per_vertex",
    "truss": "per_vertex",
    "type": "triangle_list",
}
# Each is a file in count/modes.
MODES: dict[ModeName, str] = {
    "threads": "one process on all cores; needs no MPI",
    "stream": "each process holds one block at a time, within its memory",
    "surrogate": "each rank holds only its slice of the graph",
    "dynamic": "each rank maps the whole graph; fastest if that fits",
    "plain": "the paper's surrogates, for comparison",
    "direct": "the paper's direct approach, for comparison",
    "overlap": "overlapping partitions, for comparison",
}
KERNELS: tuple[KernelName, ...] = get_args(KernelName)
COSTS: tuple[CostName, ...] = get_args(CostName)
TASK_SIZES: tuple[TaskSizes, ...] = get_args(TaskSizes)
ORDERS: tuple[VertexOrder, ...] = get_args(VertexOrder)
FORMATS: tuple[FormatName, ...] = get_args(FormatName)
LABEL_KINDS: tuple[LabelKind, ...] = get_args(LabelKind)
REPEATS: tuple[Repeats, ...] = get_args(Repeats)
PERIODS: tuple[Period, ...] = get_args(Period)
TABLES = tuple(name for name in MEASURES if MEASURES[name].is_table)
COUNT_MEMORY = "256M"
RANK_TIMEOUT = 600
_LEAST_TIMEOUT = 0.1
MAX_RANKS = 1 << 20
STORE_SUFFIX = ".tri.h5"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def require_timeout(seconds: float) -> float:
    if not isinstance(seconds, Real) or not (seconds == 0 or seconds >= _LEAST_TIMEOUT):
        raise UsageError(
            option("rank_timeout") + f" is {_LEAST_TIMEOUT} seconds or more, or 0 for never. "
            f"It cannot be {seconds!r}."
        )
    return seconds
