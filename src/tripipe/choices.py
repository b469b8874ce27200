"""The names and defaults that the functions and the commands share. Quick to import."""

from collections.abc import Collection
from typing import Literal, get_args

from tripipe.errors import UsageError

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
LabelKind = Literal["integer", "text"]
Repeats = Literal["sum", "mean", "min", "max"]

MODES: tuple[ModeName, ...] = get_args(ModeName)
KERNELS: tuple[KernelName, ...] = get_args(KernelName)
COSTS: tuple[CostName, ...] = get_args(CostName)
TASK_SIZES: tuple[TaskSizes, ...] = get_args(TaskSizes)
ORDERS: tuple[VertexOrder, ...] = get_args(VertexOrder)
FORMATS: tuple[FormatName, ...] = get_args(FormatName)
LABEL_KINDS: tuple[LabelKind, ...] = get_args(LabelKind)
REPEATS: tuple[Repeats, ...] = get_args(Repeats)
TABLES = ("per_vertex", "per_edge", "triangle_list", "truss")
COUNT_MEMORY = "256M"
MAX_RANKS = 1 << 20
STORE_SUFFIX = ".tri.h5"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
