"""The store's account of where its graph came from."""

import os
from typing import Any

from tripipe.ingest.options import WHITESPACE, ReadOptions
from tripipe.ingest.reading import Reading
from tripipe.store.origin import record_of
from tripipe.wording import Option, in_flags, in_keywords

_DELIMITER_NAMES = {WHITESPACE: "whitespace", "\t": "tab"}


def source_of(reading: Reading, rows: int, self_loops: int, duplicates: int) -> dict[str, Any]:
    options = reading.options
    source = {
        "rows": rows,
        "self_loops": self_loops,
        "duplicates": duplicates,
        "skipped_rows": reading.skipped_rows,
        "inputs": reading.inputs,
        "notes": list(map(in_flags, reading.notes)),
        "python_notes": list(map(in_keywords, reading.notes)),
        **record_of(reading.files),
    }
    if options.where:
        source["where"] = list(options.where)
        source["filtered_rows"] = reading.filtered_rows
    if reading.missing_rows:
        source["missing_rows"] = reading.missing_rows
    if options.default_weight is not None:
        source["default_weight"] = options.default_weight
    if options.directed:
        source["directed"] = True
    if options.weight is not None:
        source["weight"] = (
            options.weight if isinstance(options.weight, str) else int(options.weight)
        )
    if options.repeats:
        source["repeats"] = options.repeats
    if reading.files and (flags := flags_of(options)):
        source["flags"] = flags
    return source


def flags_of(options: ReadOptions) -> list[str]:
    """The words of a command that reads the same files in the same way."""
    default = options.default_weight
    given = [
        Option("format", options.format),
        Option("delimiter", _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)),
        Option("columns", ",".join(map(str, options.columns)) if options.columns else None),
        Option("labels", options.labels),
        Option("encoding", options.encoding),
        Option("comments", options.comments),
        *(Option("vertices", os.path.realpath(path)) for path in options.vertex_tables),
        # No command can give a collection.
        Option("vertices", None if options.vertex_labels is None else "FILE"),
        *(Option("missing", word) for word in options.missing),
        *(Option("where", condition) for condition in options.where),
        Option("weight", options.weight),
        Option("repeats", options.repeats),
        Option("header", options.header),
        Option("skip_bad_rows", True if options.skip_bad_rows else None),
        Option("directed", True if options.directed else None),
        Option("date_format", options.date_format),
        Option("default_weight", None if default is None else repr(default)),
        Option("allow_empty", True if options.allow_empty else None),
    ]
    return [word for each in given for word in each.words()]
