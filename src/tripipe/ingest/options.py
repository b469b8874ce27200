"""What the user says about a raw file. None means: tell it from the content."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from tripipe.choices import FORMATS, LABEL_KINDS, require_choice
from tripipe.errors import UsageError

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
_KINDS: dict[str, type] = {"header": bool, "columns": Sequence} | dict.fromkeys(
    ("delimiter", "encoding", "comments"), str
)


class ReadKeywords(TypedDict, total=False):
    format: str | None
    delimiter: str | None
    header: bool | None
    columns: Sequence[str | int] | str | None
    labels: str | None
    encoding: str | None
    comments: str | None
    skip_bad_rows: bool


@dataclass(kw_only=True)
class ReadOptions:
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    columns: Sequence[str | int] | str | None = None
    labels: str | None = None
    encoding: str | None = None
    comments: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        for name, kinds in _KINDS.items():
            if not isinstance(getattr(self, name), (kinds, type(None))):
                raise UsageError(
                    f"{name} cannot be {getattr(self, name)!r}. See the docs of inputs."
                )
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
        if (self.columns is not None and len(set(self.columns)) != 2) or len(
            self.columns or "ab"
        ) != 2:
            raise UsageError("give two different columns, by name or counted from 1: --columns 1,2")
        if self.comments and not self.comments.isascii():
            raise UsageError("comment marks must be ASCII characters, as in: --comments '#%'")
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "ignore")
            except (LookupError, UnicodeError):
                raise UsageError(
                    f"{self.encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252."
                ) from None
            self.encoding = codecs.lookup(self.encoding).name
