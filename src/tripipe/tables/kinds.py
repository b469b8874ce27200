"""A table's name picks its format."""

from pathlib import Path
from typing import NamedTuple

from tripipe.errors import UsageError


class TableKind(NamedTuple):
    # None for Parquet.
    separator: str | None
    compression: str | None


def kind_of(path: Path) -> TableKind:
    name = path.name.lower()
    if name.endswith((".parquet", ".pq")):
        return TableKind(None, None)
    for suffix, separator in ((".csv", ","), (".tsv", "\t")):
        for ending, compression in (
            ("", None),
            (".gz", "gzip"),
            (".zst", "zstd"),
            (".zstd", "zstd"),
        ):
            if name.endswith(suffix + ending):
                return TableKind(separator, compression)
    raise UsageError(
        f"cannot tell a format from the name {path}. "
        "End it in .csv or .tsv, either one with .gz or .zst if you like, or in .parquet."
    )
