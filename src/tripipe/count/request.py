"""What a count is asked to do."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self, cast

from tripipe.choices import (
    COUNT_MEMORY,
    EXTRAS,
    MEASURES,
    TABLES,
    CostName,
    ExtraName,
    KernelName,
    ModeName,
    TaskSizes,
    VertexOrder,
    require_choice,
)
from tripipe.errors import UsageError
from tripipe.protocols import PathLike
from tripipe.runtime.machine import parse_size
from tripipe.wording import Keyword, Phrase, option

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
    extra: tuple[ExtraName, ...] = ()
    top: int | None = None
    # A file, or the labels as text.
    only: PathLike | list[str] | None = None
    null: int | None = None
    seed: int | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **fields: Any) -> Self:
        """From the arguments of a public function, which names each answer for editors."""
        only = _labels_or_file(arguments["only"])
        top, null, seed = (_whole_number(name, arguments[name]) for name in ("top", "null", "seed"))
        if top or only is not None:
            arguments = {**arguments, "per_vertex": arguments["per_vertex"] or True}
        return cls(
            asked={
                name: arguments[name] if name in TABLES else True
                for name in MEASURES
                if arguments[name]
            },
            order=arguments["order"],
            guard_formulas=arguments["formula_guard"],
            temp_dir=arguments["temp_dir"],
            extra=_extras(arguments["extra"]),
            top=top,
            only=only,
            null=null,
            seed=seed,
            **fields,
        )

    @property
    def measures(self) -> dict[str, Phrase]:
        """The names of those that are asked for, each with the option that asks."""
        named: dict[str, Phrase] = {name: option(cast(Keyword, name)) for name in self.asked}
        return named | {f"extras.{name}": option("extra", name) for name in self.extra}

    @property
    def peeling(self) -> Phrase | None:
        """The option that asks for truss numbers."""
        return self.measures.get("truss") or self.measures.get("extras.truss")

    @property
    def watch_files(self) -> list[str]:
        return [os.fspath(self.only)] if isinstance(self.only, str | os.PathLike) else []

    @property
    def files(self) -> dict[str, PathLike]:
        return {name: path for name, path in self.asked.items() if not isinstance(path, bool)}

    @property
    def budget(self) -> int:
        return self.memory or USUAL_MEMORY


def _extras(names: Any) -> tuple[ExtraName, ...]:
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in (name for name in names if name is not None):
        require_choice("extra", str(name), EXTRAS)
    return tuple(dict.fromkeys(filter(None, names)))


def _whole_number(name: Keyword, number: Any) -> int | None:
    if number is None:
        return None
    least = int(name != "seed")
    if not isinstance(number, Integral) or isinstance(number, bool) or int(number) < least:
        raise UsageError(option(name) + f" takes a whole number from {least} on, not {number!r}.")
    return int(number)


def _labels_or_file(only: Any) -> PathLike | list[str] | None:
    """A label of any other type stands for its text, as a node of networkx does in a table."""
    if only is None or isinstance(only, str | os.PathLike):
        return only
    is_a_table = hasattr(only, "columns") or getattr(only, "ndim", 1) != 1
    if is_a_table or not isinstance(only, Iterable) or isinstance(only, bytes):
        raise UsageError(option("only") + " takes the path of a file, or a collection of labels.")
    labels = only.to_pylist() if hasattr(only, "to_pylist") else only
    return list(map(str, labels))
