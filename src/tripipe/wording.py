"""Messages that name options. Each front end spells the options in its own way.

    "If it is a header, add " + option("header", True) + "."

                                            in_flags            in_keywords
    option("columns", "1,3")                --columns 1,3       columns='1,3'
    option("header", False)                 --no-header         header=False
    option("temp_dir")                      --temp-dir          `temp_dir`
    option("weight", placeholder="COLUMN")  --weight COLUMN     weight=COLUMN

A whole shell command is plain text, as it is the same for both.
"""

import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, NoReturn, Self

Keyword = Literal[
    "allow_empty",
    "by",
    "census",
    "checkpoint",
    "clustering",
    "columns",
    "comments",
    "cost",
    "date_format",
    "default_weight",
    "delimiter",
    "directed",
    "encoding",
    "every",
    "extra",
    "force",
    "format",
    "formula_guard",
    "header",
    "if_changed",
    "labels",
    "memory",
    "missing",
    "mmap",
    "mode",
    "node_memory",
    "nodes",
    "null",
    "only",
    "order",
    "output",
    "partition",
    "per_edge",
    "per_vertex",
    "rank_timeout",
    "repeats",
    "seed",
    "signs",
    "skip_bad_rows",
    "temp_dir",
    "threads",
    "top",
    "triangle_list",
    "truss",
    "vertices",
    "weight",
    "where",
]
_IRREGULAR_FLAGS = {"output": "-o", "triangle_list": "--list"}


class Option(NamedTuple):
    keyword: Keyword
    # True and False turn a switch on and off. With None, the option is only named.
    value: str | int | None = None
    placeholder: str = ""

    @property
    def flag(self) -> str:
        regular = f"--{'no-' * (self.value is False)}{self.keyword.replace('_', '-')}"
        return _IRREGULAR_FLAGS.get(self.keyword, regular)

    def words(self) -> list[str]:
        """Of a command. None for an option with no value."""
        if self.value is None:
            return []
        return [self.flag] if isinstance(self.value, bool) else [self.flag, str(self.value)]

    def as_flag(self) -> str:
        if self.placeholder:
            return f"{self.flag} {self.placeholder}"
        if self.value is None or isinstance(self.value, bool):
            return self.flag
        return f"{self.flag} {_shell_word(str(self.value))}"

    def as_keyword(self) -> str:
        if self.value is None and not self.placeholder:
            return f"`{self.keyword}`"
        return f"{self.keyword}={self.placeholder or repr(self.value)}"


class Message:
    """Text and options, put together with +. It is no `str`, so that no option gets lost."""

    def __init__(self, *parts: str | Option) -> None:
        self.parts = tuple(part for part in parts if part != "")

    def __add__(self, other: "Phrase") -> "Message":
        return Message(*self.parts, *_parts_of(other))

    def __radd__(self, other: str) -> "Message":
        return Message(other, *self.parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.parts)

    def __repr__(self) -> str:
        return "Message" + repr(self.parts)

    def __str__(self) -> NoReturn:
        raise TypeError(repr(self) + " has two spellings. Embed it with +, not in an f-string.")


Phrase = str | Message


class Note(str):
    """What a result or a log record holds: the text with keywords, which knows that with flags."""

    with_flags: str

    @classmethod
    def of(cls, with_keywords: str, with_flags: str) -> Self | str:
        """A plain `str` if the two are the same."""
        if with_keywords == with_flags:
            return with_keywords
        note = cls(with_keywords)
        note.with_flags = with_flags
        return note


def option(keyword: Keyword, value: str | int | None = None, *, placeholder: str = "") -> Message:
    """Two options with no text between them are spelled as the arguments of one call."""
    return Message(Option(keyword, value, placeholder))


def joined(separator: str, phrases: Iterable[Phrase]) -> Message:
    parts = [part for phrase in phrases for part in (separator, *_parts_of(phrase))]
    return Message(*parts[1:])


def in_flags(phrase: Phrase) -> str:
    if isinstance(phrase, Note):
        return phrase.with_flags
    return _spelled(phrase, Option.as_flag, " ")


def in_keywords(phrase: Phrase) -> str:
    return _spelled(phrase, Option.as_keyword, ", ")


def as_note(phrase: Phrase) -> str:
    return Note.of(in_keywords(phrase), in_flags(phrase))


def _parts_of(phrase: Phrase) -> tuple[str | Option, ...]:
    return phrase.parts if isinstance(phrase, Message) else (phrase,)


def _spelled(phrase: Phrase, spell: Callable[[Option], str], between_options: str) -> str:
    text, separator = "", ""
    for part in _parts_of(phrase):
        if isinstance(part, Option):
            text, separator = text + separator + spell(part), between_options
        else:
            text, separator = text + part, ""
    return text


def _shell_word(value: str) -> str:
    """Quotes more than shlex does: in a sentence, a bare % or . would pass for punctuation."""
    return value if re.fullmatch(r"\w+(,\w+)*", value) else "'" + value.replace("'", "'\\''") + "'"
