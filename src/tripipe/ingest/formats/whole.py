"""The limits of the formats that are read whole."""

from tripipe.errors import InputError
from tripipe.runtime.machine import format_size, total_memory

MOST_DOCUMENT_BYTES = 256 << 20
# JSON of 500,000 links with no blanks took 16 times its size in memory.
_SHARE_OF_MEMORY = 32


def most_document_bytes() -> int:
    return min(MOST_DOCUMENT_BYTES, total_memory() // _SHARE_OF_MEMORY)


def most_array_bytes() -> int:
    return total_memory() // 4


def require_small(name: str, kind: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name} is too large: {kind} is read whole, up to {format_size(limit)} unpacked. "
            "Save its edges as CSV or Parquet, which have no limit."
        )
