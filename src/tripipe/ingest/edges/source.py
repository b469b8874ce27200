"""The store's account of where its graph came from."""

import os
from typing import Any

from tripipe.ingest.options import WHITESPACE, ReadOptions
from tripipe.ingest.reading import Reading

_DELIMITER_NAMES = {WHITESPACE: "whitespace", "\t": "tab"}


def source_of(reading: Reading, rows: int, self_loops: int, duplicates: int) -> dict[str, Any]:
    options = reading.options
    source = {
        "rows": rows,
        "self_loops": self_loops,
        "duplicates": duplicates,
        "skipped_rows": reading.skipped_rows,
        "inputs": reading.inputs,
        "notes": reading.notes,
        "files": reading.files,
    }
    if options.where:
        source["where"] = list(options.where)
        source["filtered_rows"] = reading.filtered_rows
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
    values = [
        ("--format", options.format),
        ("--delimiter", _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)),
        ("--columns", options.columns and ",".join(map(str, options.columns))),
        ("--labels", options.labels),
        ("--encoding", options.encoding),
        ("--comments", options.comments),
        ("--vertices", options.vertices and os.path.realpath(options.vertices)),
        *(("--missing", word) for word in options.missing),
        *(("--where", condition) for condition in options.where),
        ("--weight", options.weight),
        ("--repeats", options.repeats),
    ]
    switches = {
        "--header": options.header,
        "--no-header": options.header is False,
        "--skip-bad-rows": options.skip_bad_rows,
        "--directed": options.directed,
    }
    words = [word for flag, value in values if value is not None for word in (flag, str(value))]
    return words + [flag for flag, is_on in switches.items() if is_on]
