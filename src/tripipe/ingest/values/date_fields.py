"""Where the fields of a date lie in the cells of one shape, under one pattern."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from tripipe.ingest.date_formats import SPACES, ZONES, normal_pattern

YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, SHORT_YEAR, DAY_OF_YEAR, WEEK, WEEKDAY = range(10)
MILLISECOND, MICROSECOND, NANOSECOND, HALF, ZONE_SIGN, ZONE_HOUR, ZONE_MINUTE = range(10, 17)
NAMED_ZONE = 17
# Zero if the cell fits: a digit of the pattern itself, less what it must be, or 1 for its shape.
MISMATCH = 18
FIELDS = 19

# The shape has zeros for digits. As in strptime, a number takes all the digits that it may have.
_NUMBERS = {"Y": (YEAR, "0000"), "j": (DAY_OF_YEAR, "0{1,3}+"), "u": (WEEKDAY, "0")} | {
    directive: (field, "00?+")
    for directive, field in zip(
        "mdHMSyV", (MONTH, DAY, HOUR, MINUTE, SECOND, SHORT_YEAR, WEEK), strict=True
    )
}
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_DIRECTIVES: dict[str, list[tuple[int | None, str]]] = {
    **{directive: [(field, f"({digits})")] for directive, (field, digits) in _NUMBERS.items()},
    "f": [(MILLISECOND, "(0{1,3}+)"), (MICROSECOND, "(0{0,3}+)"), (NANOSECOND, "(0{0,3}+)0*+")],
    "b": [(MONTH, f"(?i:({b'|'.join(_MONTHS).decode()})[a-z]*+)")],
    "a": [(None, "(?i:[a-z]++)")],
    "p": [(HALF, r"(?i:([ap])\.?m\.?+)")],
    "z": [
        (NAMED_ZONE, f"(?:(?i:({'|'.join(ZONES)}))|"),
        (ZONE_SIGN, r"(?i:(?=[-+zug])(?:z|utc|gmt)?+)(?: ?([-+])"),
        (ZONE_HOUR, "(00?+):?"),
        (ZONE_MINUTE, "(0{0,2}+))?+)"),
    ],
}
_WORDS = {month: number for number, month in enumerate(_MONTHS, 1)}
_WORDS |= {b"a": 1, b"p": 2, b"+": 1, b"-": -1}
_WORDS |= {zone.encode(): hours for zone, hours in ZONES.items()}
_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Place(NamedTuple):
    """A field is `base` and the number of up to four digits that start at `start`."""

    start: int = 0
    # These leave the digits' values in a word of four bytes, with the units in the last.
    mask: int = 0
    shift: int = 0
    base: int = 0


def places_in(cells: Sequence[bytes], pattern: str) -> tuple[list[int], list[tuple[Place, ...]]]:
    """The fields that some cell has, and the place of each in every cell."""
    found = [_places(cell.translate(_AS_ZEROS), pattern) for cell in cells]
    if not any(found):
        return [], []
    fields = [*(field for field, _ in _compiled(pattern)[1]), MISMATCH]
    unfit = [*[Place()] * (len(fields) - 1), Place(base=1)]
    by_field = zip(*([*places, Place()] if places else unfit for places in found), strict=True)
    used = [each for each in zip(fields, by_field, strict=True) if any(map(any, each[1]))]
    return [field for field, _ in used], [places for _, places in used]


@functools.lru_cache(maxsize=1 << 14)
def _places(shape: bytes, pattern: str) -> list[Place]:
    expression, fields = _compiled(pattern)
    if not (match := expression.fullmatch(shape)):
        return []
    places = []
    for group, (field, base) in enumerate(fields, 1):
        text = (match[group] or b"").lower()
        if text.isdigit():
            shift = 8 if MILLISECOND <= field <= NANOSECOND else 8 * (4 - len(text))
            places.append(
                Place(match.start(group), int.from_bytes(b"\x0f" * len(text)), shift, base)
            )
        else:
            places.append(Place(base=_WORDS.get(text, 0)))
    return places


@functools.lru_cache(maxsize=256)
def _compiled(pattern: str) -> tuple[re.Pattern[bytes], list[tuple[int, int]]]:
    """It has a group for each field. Those come with their bases."""
    expression, fields = "", []
    for directive, other in re.findall("%([^%])|%?(.)", normal_pattern(pattern), re.DOTALL):
        for field, piece in _DIRECTIVES.get(directive, ()):
            expression += piece
            fields += [] if field is None else [(field, 0)]
        if "0" <= other <= "9":
            expression += "(0)"
            fields.append((MISMATCH, -int(other)))
        else:
            expression += f"(?:{'|'.join(SPACES)})*+" if other in list(SPACES) else re.escape(other)
    return re.compile(expression.encode()), fields
