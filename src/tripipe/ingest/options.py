"""What the user says about a raw file. None means: tell it from the content."""

import codecs
import math
import numbers
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from tripipe.choices import (
    FORMATS,
    LABEL_KINDS,
    REPEATS,
    FormatName,
    LabelKind,
    Period,
    Repeats,
    require_choice,
)
from tripipe.errors import UsageError
from tripipe.ingest.conditions import Condition, parse_conditions
from tripipe.ingest.date_formats import checked_date_format
from tripipe.protocols import PathLike
from tripipe.wording import option

WHITESPACE = " "
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}
_KINDS: dict[str, type | tuple[type, ...]] = {
    "header": bool,
    "columns": Sequence,
    "delimiter": str,
    "encoding": str,
    "comments": str,
    "weight": (str, int),
    "by": (str, int),
    "date_format": str,
    "default_weight": numbers.Real,
}


@dataclass(kw_only=True)
class ReadOptions:
    format: FormatName | None = None
    delimiter: str | None = None
    header: bool | None = None
    columns: Sequence[str | int] | str | None = None
    labels: LabelKind | None = None
    encoding: str | None = None
    comments: str | None = None
    skip_bad_rows: bool = False
    vertices: PathLike | Collection[int | str] | None = None
    missing: Sequence[str] | str = ()
    where: Sequence[str] | str = ()
    directed: bool = False
    weight: str | int | None = None
    repeats: Repeats | None = None
    date_format: str | None = None
    default_weight: float | None = None
    allow_empty: bool = False
    # Only a series has these.
    by: str | int | None = None
    every: Period | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of a public function, which names each keyword for editors."""
        return cls(
            **{name: arguments[name] for name in cls.__dataclass_fields__.keys() & arguments.keys()}
        )

    @property
    def vertex_tables(self) -> list[str]:
        """The path of `vertices`, if there is one."""
        return [os.fspath(self.vertices)] if isinstance(self.vertices, str | os.PathLike) else []

    @property
    def vertex_labels(self) -> list[Any] | None:
        """Those of `vertices`, if it is a collection."""
        return self.vertices if isinstance(self.vertices, list) else None

    @property
    def conditions(self) -> list[Condition]:
        return [condition for text in self.where for condition in parse_conditions(text)]

    @property
    def weight_column(self) -> str | int | None:
        """None also for --weight count, which needs no column."""
        return None if self.weight == "count" else self.weight

    @property
    def columns_of_values(self) -> list[str | int]:
        """Those whose cells are needed, beside the ends."""
        columns = [*(condition.column for condition in self.conditions), self.by]
        return [
            column for column in dict.fromkeys([*columns, self.weight_column]) if column is not None
        ]

    @property
    def adds_up_rows(self) -> bool:
        return self.weight == "count" or self.repeats == "sum"

    @property
    def needs_whole_entries(self) -> bool:
        """A matrix's values are used, and nothing says how its repeated entries merge."""
        return bool(self.columns_of_values) and not self.repeats

    @property
    def names_asked_for(self) -> set[str]:
        """The columns that options give by name."""
        columns = map(str, [*(self.columns or ()), *self.columns_of_values])
        return {name for name in columns if not name.isdecimal()}

    def __post_init__(self) -> None:
        self.missing = _several(self.missing)
        self.where = _several(self.where)
        require_choice("repeats", self.repeats, REPEATS)
        if self.repeats and self.weight is None:
            raise UsageError(
                option("repeats")
                + " merges weights. Name their column with "
                + option("weight")
                + "."
            )
        if self.weight == "count" and self.repeats not in (None, "sum"):
            raise UsageError(
                option("weight", "count")
                + " adds up the rows of an edge. Leave out "
                + option("repeats")
                + "."
            )
        for name, kinds in _KINDS.items():
            if (value := vars(self)[name]) is not None and not isinstance(value, kinds):
                raise UsageError(f"{name} cannot be {value!r}. See the docs of inputs.")
        for condition in self.where:
            parse_conditions(condition)
        if self.date_format is not None:
            self.date_format = checked_date_format(self.date_format)
        if self.default_weight is not None:
            self.default_weight = _checked_weight(self.default_weight, self.weight_column)
        if self.vertices is not None and not self.vertex_tables:
            self.vertices = _labels_in(self.vertices)
        require_choice("format", self.format, FORMATS)
        require_choice("labels", self.labels, LABEL_KINDS)
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if (
                len(self.delimiter.encode()) != 1
                or self.delimiter in '"\r\n\0'
                or self.delimiter.isdigit()
            ):
                raise UsageError(
                    f"{self.delimiter!r} cannot be the delimiter. "
                    "Give one ASCII character such as ; or one of: tab, comma, whitespace."
                )
        if isinstance(self.columns, str):
            self.columns = [name.strip() for name in self.columns.split(",")]
        if self.columns is not None and not len(self.columns) == len(set(self.columns)) == 2:
            raise UsageError(
                "give two different columns, by name or counted from 1: " + option("columns", "1,2")
            )
        if self.comments and not self.comments.isascii():
            raise UsageError(
                "comment marks must be ASCII characters, as in: " + option("comments", "#%")
            )
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "ignore")
            except (LookupError, UnicodeError):
                raise UsageError(
                    f"{self.encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252."
                ) from None
            self.encoding = codecs.lookup(self.encoding).name


def _several(texts: Sequence[str] | str | None) -> tuple[str, ...]:
    if isinstance(texts, str | int):
        return (str(texts),)
    return tuple(map(str, texts)) if texts else ()


def _checked_weight(default: float, column: str | int | None) -> float:
    if not math.isfinite(default):
        raise UsageError(option("default_weight") + f" is {default}. Give a finite number.")
    if column is None:
        raise UsageError(
            option("default_weight")
            + " is for the rows that have none in the column of "
            + option("weight")
            + ". Give both."
        )
    return float(default)


def _labels_in(vertices: Any) -> list[Any]:
    labels = [None]
    if isinstance(vertices, Collection) and not hasattr(vertices, "columns"):
        labels = vertices.tolist() if hasattr(vertices, "tolist") else list(vertices)
    are_files = labels and all(isinstance(one, str) and os.path.isfile(one) for one in labels)
    if are_files or not all(isinstance(label, str | numbers.Integral) for label in labels):
        raise UsageError(
            option("vertices") + " takes the path of one table or folder, or else a collection of "
            "labels, which are integers or text."
        )
    return labels
