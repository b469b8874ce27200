"""The filters of --where: COLUMN OP VALUE."""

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
is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?").fullmatch


class Condition(NamedTuple):
    column: str
    operator: str
    value: str

    def holds(self, cell: str) -> bool:
        """Two numbers compare by value, and anything else as text."""
        compare = OPERATORS[self.operator]
        if is_number(cell) and is_number(self.value):
            from decimal import Decimal

            return compare(Decimal(cell), Decimal(self.value))
        return compare(cell, self.value)


def parse_condition(text: str) -> Condition:
    match = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", text)
    if not match:
        raise UsageError(
            f"{text!r} is not COLUMN OP VALUE, with OP one of {' '.join(OPERATORS)}. "
            "Write it as in: " + option("where", "rating > 0")
        )
    column, value = (re.sub(r"""^(['"])(.*)\1$""", r"\2", part) for part in match.group(1, 3))
    return Condition(column, match[2].replace("==", "="), value)
