"""Whether the labels of a text are integers or text."""

import re
from collections.abc import Sequence

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Cells, Ends, Rows, Schema
from tripipe.ingest.table.decision.facts import is_integer, is_number
from tripipe.ingest.table.decision.layout import cell
from tripipe.ingest.table.sample import MOST_ROWS
from tripipe.runtime.texts import from_strings
from tripipe.wording import option

_DAMAGE = {
    r"[(\[{]+-?\d+|-?\d+[)\]};,:]+|[(\[{]*-?\d+,": (
        "an integer with punctuation stuck to it. Remove the punctuation"
    ),
    r"\d[.,]\d+[eE]\+\d+": (
        "a rounded number, and rounding merges vertices. Export the labels in full"
    ),
}


def are_text_in(
    rows: list[list[str]], ends: Sequence[int | str], schema: Schema, where: str, reading: Reading
) -> bool:
    """Rows that --where leaves out have no say. An end may be a label, or count from the right."""

    def column(end: int | str) -> list[str]:
        return [end if isinstance(end, str) else cell(row, end) for row in rows]

    def cells(place: object) -> Cells:
        return Cells(from_strings(column(place if isinstance(place, int) else "")))

    sides = [column(end) for end in ends]
    if reading.options.where and not "".join(map("".join, sides)).isdecimal():
        from tripipe.ingest.selection.columns import would_keep

        kept = would_keep(Rows(schema, Ends(np.zeros(2 * len(rows))), cells), reading)
        sides = [np.array(side, object)[kept].tolist() or side for side in sides]
    spread = [side[:: len(side) // (MOST_ROWS + 1) + 1] for side in sides]
    return are_text(spread, schema.name, where, reading)


def are_text(sides: list[list[str]], name: str, where: str, reading: Reading) -> bool:
    """From a sample of each end. A few words among integers are more likely damage than labels."""
    options = reading.options
    if options.labels:
        return options.labels == "text"
    if all("".join(side).isdecimal() and "".join(side).isascii() for side in sides):
        return False
    nothing = {"", *MISSING_VALUES, *options.missing}
    sides = [[label for label in side if label not in nothing] for side in sides]
    words = [sum(not is_integer(label) for label in side) for side in sides]
    if not any(
        2 * count > len(side) or (count > 2 and 5 * count > len(side))
        for count, side in zip(words, sides, strict=True)
    ):
        return False
    labels = [label for side in sides for label in side]
    for pattern, cause in _DAMAGE.items():
        found = list(filter(re.compile(pattern).fullmatch, labels))
        if 3 * len(found) > len(labels):
            raise InputError(
                f"{where}: {shown(found[0])} looks like {cause}, or add "
                + option("labels", "text")
                + "."
            )
    # One side of integers and one of words is an ordinary bipartite graph.
    is_mixed = any(0 < count < len(side) for count, side in zip(words, sides, strict=True))
    if is_mixed and 4 * sum(words) < 3 * len(labels):
        reading.note(f"{name}: only some labels are integers, so all are read as text.")
    elif all(map(is_number, labels)):
        reading.note(f"{name}: the labels are numbers with fractions, and are read as text.")
    return True
