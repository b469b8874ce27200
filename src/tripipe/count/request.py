"""What a count is asked to do."""

from typing import NamedTuple

from tripipe.choices import COUNT_MEMORY, CostName, KernelName, ModeName, TaskSizes, VertexOrder
from tripipe.protocols import PathLike
from tripipe.runtime.machine import parse_size

USUAL_MEMORY = parse_size(COUNT_MEMORY)
STANDARD_OUTPUT = "-"
# True for a value or for arrays in the result, or the path of a table.
Target = bool | PathLike


class Request(NamedTuple):
    # The answers beyond the total, by their keywords.
    asked: dict[str, Target]
    order: VertexOrder = "degree"
    guard_formulas: bool = False
    # None until the store's size is known.
    mode: ModeName | None = None
    kernel: KernelName = "auto"
    threads: int | None = None
    memory: int | None = None
    partition: PathLike | None = None
    cost: CostName | None = None
    tasks: TaskSizes | None = None
    temp_dir: PathLike | None = None
    checkpoint: PathLike | None = None

    @property
    def files(self) -> dict[str, PathLike]:
        return {name: path for name, path in self.asked.items() if not isinstance(path, bool)}

    @property
    def budget(self) -> int:
        return self.memory or USUAL_MEMORY
