"""What --date-format may be."""

import re

from tripipe.errors import UsageError
from tripipe.wording import option

UNITS = ("seconds", "milliseconds", "excel")
DIRECTIVES = "YmdHMSyjVufbapz"
# Hours east of UTC. CST, IST and BST each name several zones.
ZONES = {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
ZONES |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
# Java and browsers put a narrow one before AM.
SPACES = " \u00a0\u202f"
_SYNONYMS = dict(zip("GeIklBhAZ", "YdHHHbbaz", strict=True))
_SHORTHANDS = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "D": "%m/%d/%y", "R": "%H:%M"}


def normal_pattern(pattern: str) -> str:
    """With only the DIRECTIVES, and %%."""

    def normal(found: re.Match[str]) -> str:
        letter = _SYNONYMS.get(found[1], found[1])
        if letter not in (*DIRECTIVES, *_SHORTHANDS, "%"):
            known = " ".join(f"%{each}" for each in sorted([*DIRECTIVES, *_SYNONYMS, *_SHORTHANDS]))
            raise UsageError(f"{found[0]!r} is not read in a date's pattern. Choose from: {known}.")
        return _SHORTHANDS.get(letter, f"%{letter}")

    return re.sub("%[-#:]?(.?)", normal, pattern)


def checked_date_format(format: str) -> str:
    if format == "%s":
        return "seconds"
    if format not in UNITS and "%" not in normal_pattern(format):
        raise UsageError(
            f"{format!r} is no format of dates. Give one of {', '.join(UNITS)}, or a pattern as "
            "in " + option("date_format", "%d/%m/%Y") + "."
        )
    return format
