"""What the user says about a raw file. None means: tell it from the content."""

import codecs
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from tripipe.choices import (
    FORMATS,
    LABEL_KINDS,
    REPEATS,
    FormatName,
    LabelKind,
    Repeats,
    require_choice,
)
from tripipe.errors import UsageError
from tripipe.ingest.conditions import Condition, parse_condition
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
    vertices: PathLike | None = None
    missing: Sequence[str] | str = ()
    where: Sequence[str] | str = ()
    directed: bool = False
    weight: str | int | None = None
    repeats: Repeats | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of a public function, which names each keyword for editors."""
        return cls(**{name: arguments[name] for name in cls.__dataclass_fields__})

    @property
    def vertex_tables(self) -> list[str]:
        """The path of `vertices`, if there is one."""
        return [] if self.vertices is None else [os.fspath(self.vertices)]

    @property
    def conditions(self) -> list[Condition]:
        return list(map(parse_condition, self.where))

    @property
    def weight_column(self) -> str | int | None:
        """None also for --weight count, which needs no column."""
        return None if self.weight == "count" else self.weight

    @property
    def takes_rows_as_they_are(self) -> bool:
        """No option calls for a look at the cells."""
        is_shaped = self.columns or self.format in ("matrix", "adjlist")
        is_sifted = self.where or self.missing or self.weight_column is not None
        return not (is_shaped or is_sifted or self.vertices)

    @property
    def names_asked_for(self) -> set[str]:
        """The columns that options give by name."""
        columns = [*(self.columns or ()), *(condition.column for condition in self.conditions)]
        return {
            str(name) for name in (*columns, self.weight_column or 1) if not str(name).isdecimal()
        }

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
            parse_condition(condition)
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
