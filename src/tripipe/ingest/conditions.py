"""The filters of --where as they are written: COLUMN OP VALUE."""

import operator
import re
from typing import NamedTuple

from tripipe.errors import UsageError
from tripipe.wording import option

OPERATORS = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_SYNONYMS = {"==": "=", "<>": "!="}
_CONDITION = r"\s*(.+?)\s*(!=|<>|<=|>=|==?|<|>)\s*(.*?)\s*"
_QUOTED = r"""(['"])(.*)\1"""


class Condition(NamedTuple):
    column: str
    operator: str
    value: str
    is_quoted: bool = False
    # Of abs(COLUMN).
    is_absolute: bool = False

    @property
    def is_equality(self) -> bool:
        return self.operator in ("=", "!=")

    def written(self, *, quoted: bool = False) -> str:
        column = f"abs({self.column})" if self.is_absolute else self.column
        value = f'"{self.value}"' if quoted or self.is_quoted else self.value
        return f"{column} {self.operator} {value}"


def parse_conditions(text: str) -> list[Condition]:
    """Several may be joined by `and`."""
    if not (match := re.fullmatch(_CONDITION, text)):
        raise UsageError(
            f"{text!r} is not COLUMN OP VALUE, with OP one of {' '.join(OPERATORS)}. "
            "Write it as in: " + option("where", "rating > 0")
        )
    column, sign, value = match.groups()
    further = re.fullmatch(r"""(?i)('.*?'|".*?"|[^'"].*?)\s+(and|or|&&?|\|\|?)\s+(.+)""", value)
    if further and re.fullmatch(_CONDITION, further[3]):
        if further[2].lower() in ("or", "|", "||"):
            raise UsageError(
                f"{text!r} joins two conditions with {further[2]!r}, but all conditions must "
                "hold. Join them with 'and', or put a value that holds such words in quotes."
            )
        return parse_conditions(f"{column} {sign} {further[1]}") + parse_conditions(further[3])
    inner = re.fullmatch(r"(?i)abs\(\s*(.+?)\s*\)", column)
    column, bare = (_unquoted(part) for part in (inner[1] if inner else column, value))
    return [Condition(column, _SYNONYMS.get(sign, sign), bare, bare != value, bool(inner))]


def _unquoted(text: str) -> str:
    return quoted[2] if (quoted := re.fullmatch(_QUOTED, text)) else text
