"""A numpy array with a row for each edge."""

import os
from collections.abc import Iterator

import numpy as np

from tripipe.errors import InputError, raise_if_out_of_memory
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.table.arrays import array_rows


def read(stream: Stream, reading: Reading) -> Iterator[Rows]:
    with stream.seekable(reading.temp_dir) as file:
        try:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            formats = np.lib.format
            read_header = (
                formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
            )
            shape, by_column, dtype = read_header(file)
        except Exception as error:  # Its header is parsed as Python.
            raise_if_out_of_memory(error)
            raise cut_short(stream.name, f"or else its .npy header is damaged ({error})") from error
        if dtype.hasobject:
            raise InputError(
                f"{stream.name} holds pickled objects. Save the labels as integers or text."
            )
        start, size = file.tell(), dtype.itemsize * int(np.prod(shape, dtype=object))
        if os.fstat(file.fileno()).st_size < start + size or min(shape, default=0) < 0:
            raise cut_short(stream.name, f"it declares an array of shape {shape}")
        if os.fstat(file.fileno()).st_size > start + size:
            raise InputError(f"{stream.name} goes on after its array. Save one array in each file.")
        if size:
            # A new map for each batch lets go of the pages that were read.
            order = "F" if by_column else "C"
            yield from array_rows(
                lambda: np.memmap(file, dtype, "r", start, shape, order),  # type: ignore[call-overload]
                stream.name,
                "npy",
                reading,
            )
