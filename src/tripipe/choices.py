"""The names and defaults that the functions and the commands share. Quick to import."""

from collections.abc import Collection

from tripipe.errors import UsageError

MODES = ("threads", "surrogate", "dynamic", "direct", "overlap")
KERNELS = ("auto", "merge")
COSTS = ("paper", "patric", "degree", "unit", "edges")
TASK_SIZES = ("shrinking", "fixed")
FORMATS = ("edges", "mtx", "metis", "dimacs", "parquet", "npy")
LABEL_KINDS = ("integer", "text")
COUNT_MEMORY = "256M"
MAX_RANKS = 1 << 20
STORE_SUFFIX = ".tri.h5"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
