"""What a count is asked to do."""

from typing import NamedTuple

from tripipe.choices import CostName, KernelName, ModeName, TaskSizes, VertexOrder
from tripipe.protocols import PathLike

STANDARD_OUTPUT = "-"
# True for a value or for arrays in the result, or the path of a table.
Target = bool | PathLike


class Request(NamedTuple):
    # None until the store's size is known.
    mode: ModeName | None
    kernel: KernelName
    threads: int | None
    memory: int | None
    partition: PathLike | None
    cost: CostName | None
    tasks: TaskSizes | None
    temp_dir: PathLike | None
    checkpoint: PathLike | None
    # The answers beyond the total, by their keywords.
    asked: dict[str, Target]
    order: VertexOrder
    guard_formulas: bool

    @property
    def files(self) -> dict[str, PathLike]:
        return {name: path for name, path in self.asked.items() if not isinstance(path, bool)}
