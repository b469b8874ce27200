"""The samples of several parts as that of one table, with the keys of their folders as columns."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision.facts import is_number
from tripipe.ingest.table.decision.header import judge_first_row
from tripipe.ingest.table.decision.layout import Reach, Sample, TableLayout, cell, usual_width
from tripipe.ingest.table.decision.names import named_pairs, names_role, sure_ends
from tripipe.ingest.table.decision.thresholds import WIDE
from tripipe.ingest.table.decision.top_row import recurs
from tripipe.wording import option

ENOUGH_ROWS = 2000
# Only its first rows can show that a column counts them.
_FIRST_ROWS = 30


class PartSample(NamedTuple):
    name: str
    sample: Sample
    # Of a text: the names in a comment above it, the keys of its folders, and its delimiter.
    known: Sequence[str] = ()
    keys: Mapping[str, str] = {}
    delimiter: str = ""


class JointSample(NamedTuple):
    sample: Sample
    # To decide with.
    options: ReadOptions
    # The first part's columns come first, and then so many keys.
    width: int
    keys: int = 0
    has_header: bool = False
    all_names: Sequence[str] = ()
    # If there is nothing to decide.
    layout: TableLayout | None = None


def joint_sample(parts: list[PartSample], count: int, options: ReadOptions) -> JointSample:
    first, sample = parts[0], parts[0].sample
    # A table that is wider than it is long is no list of edges.
    is_wide = not any(sample.names or ()) and len(sample.rows[:1] and sample.rows[0]) > max(
        WIDE, len(sample.rows)
    )
    is_worded = sample.names is None and sample.rows and not is_number(sample.rows[0][-1])
    if (len(parts) == 1 and not first.keys) or (is_wide and not is_worded):
        return JointSample(sample, options, len(sample.names or ()) or usual_width(sample.rows))
    has_header = sample.names is None and _has_header(parts, options)
    header = sample.rows[0] if has_header else None
    names = list(sample.names or header or first.known)
    is_single = all(len(row) == 1 for part in parts for row in part.sample.rows)
    below = [row for part in parts for row in part.sample.rows[has_header:][:_FIRST_ROWS]]
    width = len(names) or (1 if is_single else usual_width(below))
    keys = _keys_to_weigh(parts, names, width, options)
    rows, all_names, is_whole = [], {*names}, len(parts) == count
    for part in parts:
        own_names, skips = names_of(part, header, names, options)
        own = part.sample.rows[skips:]
        if sum(len(each.sample.rows) for each in parts) > 2 * ENOUGH_ROWS:
            step = len(own) * len(parts) // ENOUGH_ROWS + 1
            own, is_whole = own[:_FIRST_ROWS] + own[_FIRST_ROWS::step], False
        if any(own_names) and own_names != names:
            own = _by_name(own, own_names, names)
        if keys:
            values = [part.keys.get(key, "") for key in keys]
            own = [[*row[:width], *[""] * (width - len(row)), *values] for row in own]
        rows += own
        all_names.update(own_names)
        is_whole &= part.sample.reach == "whole"
    totals = [max(0, (part.sample.total or 0) - has_header) for part in parts]
    total = len(rows) if is_whole else max(len(rows), sum(totals) * count // len(parts))
    are_heads = all(part.sample.reach == "head" for part in parts)
    reach: Reach = "whole" if is_whole else "head" if are_heads else "spread"
    sample = dataclasses.replace(sample, rows=rows, reach=reach, total=None if are_heads else total)
    joint = JointSample(sample, options, width, len(keys), has_header, list(all_names))
    if keys:
        return _with_keys(joint, names or [""] * width, keys)
    if header:
        sample = dataclasses.replace(sample, rows=[header, *rows], total=sample.total and total + 1)
        return joint._replace(sample=sample, options=dataclasses.replace(options, header=True))
    return joint


def names_of(
    part: PartSample, header: list[str] | None, names: Sequence[str], options: ReadOptions
) -> tuple[list[str], bool]:
    """Those that the part has itself, and whether they are its first row.

    The first part has this `header`, and these `names`.
    """
    sample = part.sample
    if sample.names is not None or not sample.rows:
        return list(sample.names or ()), False
    row = sample.rows[0]
    if options.header is False or (options.header and part.known):
        return list(part.known), False
    if row == header:
        return list(names), True
    shared = {text.lower() for text in row if not is_number(text)} & set(map(str.lower, names))
    if options.header or len(shared - {""}) >= min(2, len(names) or 2):
        return row, True
    return list(part.known), False


def _has_header(parts: list[PartSample], options: ReadOptions) -> bool:
    sample = parts[0].sample
    row, others = sample.rows[0], [part.sample.rows for part in parts[1:] if part.sample.rows]
    alike = [rows for rows in others if rows[0] == row or set(row).isdisjoint(rows[0])]
    rest = sample.rows[1:] + [each for rows in alike for each in rows[1:][:_FIRST_ROWS]]
    is_repeated = others and all({*row} <= {*rows[0]} or {*rows[0]} <= {*row} for rows in others)
    # Snapshots of one graph start alike too, and then go on alike.
    is_repeated = (
        is_repeated
        and not all(map(is_number, row))
        and any(rows[1:2] != sample.rows[1:2] for rows in others)
    )
    is_marked = is_repeated or sure_ends([*row, *parts[0].keys]) or row == list(parts[0].known)
    if options.header is None and is_marked and not recurs(row, rest, (0, 1)):
        return True
    first_row = judge_first_row(dataclasses.replace(sample, rows=[row, *rest]), options)
    return first_row.is_header and not first_row.notes


def _by_name(rows: list[list[str]], own: list[str], names: list[str]) -> list[list[str]]:
    """No rows if they are of another table."""
    place_of = {name.lower(): place for place, name in enumerate(own)}
    places = [place_of.get(name.lower(), len(own)) for name in names]
    if sum(place < len(own) for place in places) < min(2, len(names) or 2):
        return []
    return [[cell(row[: len(own)], place) for place in places] for row in rows]


def _keys_to_weigh(
    parts: list[PartSample], names: list[str], width: int, options: ReadOptions
) -> list[str]:
    """All or none. A path may hold run=3/ by chance, which must not change how a file is read."""
    keys = list(parts[0].keys)
    if options.columns:
        asked = {str(column).lower() for column in options.columns} - set(map(str.lower, names))
        is_beyond = any(name.isdecimal() and int(name) > width for name in asked)
        return keys * (is_beyond or not asked.isdisjoint(map(str.lower, keys)))
    if width == 1 or not keys or sure_ends(names):
        return keys * (width == 1)
    varying = [key for key in keys if len({part.keys.get(key) for part in parts}) > 1]
    if any(names):
        pairs = named_pairs([*names, *keys])
        return keys * bool(varying or any(min(p.ends) < width <= max(p.ends) for p in pairs))
    labels = {row[0] for part in parts for row in part.sample.rows}
    for key in filter(names_role, varying):
        if not labels.isdisjoint(part.keys.get(key) for part in parts):
            raise parts[0].sample.refusal(
                f"is the key {key!r} of its folder an end of the edges? Say which: "
                + option("columns", f"{key},1")
                + " or "
                + option("columns", "1,2")
                + "."
            )
    return []


def _with_keys(joint: JointSample, names: list[str], keys: list[str]) -> JointSample:
    sample = dataclasses.replace(joint.sample, names=[*names, *keys])
    options = dataclasses.replace(joint.options, format=joint.options.format or "edges")
    joint = joint._replace(sample=sample, options=options)
    if names == [""] and len(keys) == 1 and not options.columns:
        is_target = any(
            sure_ends([source, keys[0]]) == (0, 1) for source in ("src", "from", "source")
        )
        ends = (0, 1) if is_target else (1, 0)
        return joint._replace(layout=TableLayout("edges", names=("", *keys), ends=ends))
    return joint
