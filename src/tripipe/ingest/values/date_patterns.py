"""From the look of a date or a time to its pattern, as for strftime."""

import functools
import re
from collections.abc import Iterable

import numpy as np

from tripipe.ingest.date_formats import SPACES, ZONES, normal_pattern
from tripipe.ingest.values.shapes import shapes_of
from tripipe.runtime.texts import Texts

_MOST_SHAPES = 1000
_MONTHS = "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
_MONTH = rf"(?<![a-z%])({_MONTHS}|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])"
_WEEKDAY = r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b"
_OFFSET = r"(utc|gmt) ?[-+]\d\d?(:?\d\d)?|[-+]\d\d(:?\d\d)?"
_ZONE = rf"(%[HMSfp] ?)({_OFFSET}|z|utc|gmt|{'|'.join(ZONES)})(?![\w/.-])"
# The looks of a cell's parts, and their directives. %1 and %2 are day and month, in either order.
_TIMES = (
    (r"(?<![\d+-])\d\d?:\d\d:\d\d(?!:?\d)", "%H:%M:%S"),
    (r"(?<![\d+-])\d\d?:\d\d(?!:?\d)", "%H:%M"),
    (r"(?<=\dT)\d{6}", "%H%M%S"),
    (r"(?<=\dT)\d{4}", "%H%M"),
    (r"(?<=\dT)\d\d|(?<= )\d\d?(?= ?[ap]\.?m\b)", "%H"),
)
_AFTER_TIMES = (
    (r"(?<=%S)([.,])\d+", r"\1%f"),
    (r"(%[HMSf] ?)[ap]\.?m\b\.?", r"\1%p"),
    (_ZONE, r"\1%z"),
    (_WEEKDAY, "%a"),
)
_BESIDE_A_MONTH = (
    (r"(?<!\d)\d{4}(?!\d)", "%Y"),
    (r"(?<!\d)\d\d?(st|nd|rd|th)\b", "%d%a"),
    (r"^(?!.*%d)(\D*)\d\d?(?!\d)", r"\1%d"),
    (r"^(?!.*%Y)(\D*)\d\d(?!\d)", r"\1%y"),
)
_DATES = (
    (r"\d{4}([-/.] ?)\d\d?\1\d\d?", r"%Y\1%m\1%d"),
    (r"\d\d?([-/.] ?)\d\d?\1\d{4}", r"%1\1%2\1%Y"),
    (r"\d\d?/\d\d?/\d\d", "%1/%2/%y"),
    (r"\d\d\.\d\d\.\d\d", "%1.%2.%y"),
    (r"\d{4}(-?)W\d\d\1\d", r"%G\1W%V\1%u"),
    (r"\d{4}(-?)W\d\d", r"%G\1W%V"),
    (r"\d{8}", "%Y%m%d"),
    (r"\d{4}-\d{3}", "%Y-%j"),
    (r"\d{4}([-/])\d\d?", r"%Y\1%m"),
    (r"\d\d?/\d{4}", "%m/%Y"),
    (r"\d{4}", "%Y"),
)
# Go, Java and JavaScript name the zone after its offset.
_ZONE_NAME = r"(?<=%z)( [A-Z]{3,5}|\[[A-Za-z/_]+\]| \([A-Za-z ]+\))$"


@functools.lru_cache(maxsize=4096)
def pattern_of(cell: str) -> str | None:
    cell = re.sub(f"[{SPACES}]", " ", cell)
    if len(cell) > 100 or "%" in cell or not cell.isascii():
        return None
    text = _first_of(_TIMES, cell.strip())
    text = _each_of(_AFTER_TIMES, text)
    if (named := re.sub(_MONTH, "%b", text, count=1, flags=re.IGNORECASE)) != text:
        text = _each_of(_BESIDE_A_MONTH, named)
    else:
        text = _first_of(((rf"(?<!\d){look}(?!\d)", how) for look, how in _DATES), text)
    rest = re.sub(r"(?i)%.| at |(?<=%.)-?[TW]", "", re.sub(_ZONE_NAME, "", text))
    has_all = re.search("%[YyG]", text) or text.startswith("%H:")
    return text if has_all and not rest.strip(" -/.,:_") else None


def has_open_order(pattern: str | None) -> bool:
    return "%1" in (pattern or "")


def in_order(pattern: str, *, day_first: bool) -> str:
    first, second = ("%d", "%m") if day_first else ("%m", "%d")
    return pattern.replace("%1", first).replace("%2", second)


def with_the_date_of(given: str, patterns: Iterable[str]) -> list[str]:
    """Those that differ from the given one only after the date, as midnight is often left out."""

    def date_in(pattern: str) -> str:
        return re.sub("[ T,]*(%H.*)?$", "", normal_pattern(pattern))

    both = (in_order(each, day_first=order) for each in patterns for order in (False, True))
    return [each for each in dict.fromkeys(both) if date_in(each) == date_in(given) != ""]


def patterns_among(cells: Texts) -> list[str]:
    """The commonest first."""
    shapes = shapes_of(cells)
    commonest = np.argsort(-np.bincount(shapes.of_cell), kind="stable")[:_MOST_SHAPES].tolist()
    found = (pattern_of(shapes.examples[shape].decode(errors="replace")) for shape in commonest)
    return list(dict.fromkeys(filter(None, found)))


def _each_of(spellings: Iterable[tuple[str, str]], text: str) -> str:
    for look, directives in spellings:
        text = re.sub(look, directives, text, count=1, flags=re.IGNORECASE)
    return text


def _first_of(spellings: Iterable[tuple[str, str]], text: str) -> str:
    changed = (_each_of([spelling], text) for spelling in spellings)
    return next((each for each in changed if each != text), text)
