"""Read back a table that tripipe has written, for a plot."""

import csv
import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import import_extra
from tripipe.tables.kinds import kind_of

_BATCH_ROWS = 1 << 18


class TableReader:
    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._separator, compression = kind_of(path)
        if not self._separator:
            parquet = import_extra("pyarrow.parquet", "parquet", f"reading {path}")
            self._parquet = parquet.ParquetFile(file)
            self.names: list[str] = self._parquet.schema_arrow.names
            return
        if compression:
            import zstandard
            from isal import igzip

            opener: Any = igzip if compression == "gzip" else zstandard
            file = io.BufferedReader(opener.open(file, "rb"))
        self._text = io.TextIOWrapper(file, "utf-8-sig", "replace")
        self.names = next(csv.reader([self._text.readline()], delimiter=self._separator))

    def batches(self, names: list[str]) -> Iterator[NDArray[np.float64]]:
        """Rows of these columns of numbers."""
        if not self._separator:
            for batch in self._parquet.iter_batches(_BATCH_ROWS, columns=names):
                yield np.column_stack([batch.column(name).to_numpy() for name in names])
            return
        options: Any = {
            "delimiter": self._separator,
            "quotechar": '"',
            "comments": None,
            "ndmin": 2,
        }
        places = list(map(self.names.index, names))
        while first := self._text.readline():
            lines = itertools.chain([first], self._text)
            yield np.loadtxt(lines, usecols=places, max_rows=_BATCH_ROWS, **options)

    def whole(self) -> dict[str, NDArray[Any]]:
        """The cells of CSV and TSV stay text."""
        if not self._separator:
            table = self._parquet.read()
            return {name: table.column(name).to_numpy() for name in self.names}
        rows = np.array(list(csv.reader(self._text, delimiter=self._separator)), object)
        return dict(zip(self.names, rows.reshape(-1, len(self.names)).T, strict=True))
