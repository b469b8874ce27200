"""Pictures of results: clustering against degree, and the load of each rank."""

import csv
import io
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import (
    InputError,
    TripipeError,
    UsageError,
    import_extra,
    raise_if_out_of_memory,
)
from tripipe.runtime.files import refuse_overwriting, whole_file, writing
from tripipe.runtime.pipes import open_to_read
from tripipe.tables.kinds import kind_of

_PICTURES = (".png", ".svg", ".pdf")
_BATCH_ROWS = 1 << 18
_BLUE, _ORANGE, _GREY = "#2a6fb0", "#d9730d", "#c8c8c8"
_Floats = NDArray[np.float64]


def draw(source: str, output: str | None) -> Path:
    import_extra("matplotlib", "plot", "plotting")
    from matplotlib.figure import Figure

    path = Path(source)
    picture = Path(output or path.name.partition(".")[0] + ".png")
    if picture.suffix.lower() not in _PICTURES:
        raise UsageError(f"end the picture's name in one of {', '.join(_PICTURES)}, not {picture}.")
    refuse_overwriting(picture, [path])
    figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
    with io.BufferedReader(open_to_read(path)) as file:
        try:
            if file.peek(64).lstrip().startswith(b"{"):
                _draw_ranks(figure, json.load(file))
            else:
                _draw_clustering(figure, _batches(path, file))
        except (TripipeError, MemoryError):
            raise
        except Exception as error:  # Whatever the parsers and decompressors raise.
            raise_if_out_of_memory(error)
            raise InputError(
                f"{path} is not a whole table from count --per-vertex, nor the output of "
                f"count --json ({type(error).__name__}: {error}). Give one of those."
            ) from error
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with whole_file(picture) as file, writing(picture):
        figure.savefig(file, format=picture.suffix[1:])
    return picture


def _batches(path: Path, file: IO[bytes]) -> Iterator[_Floats]:
    """Arrays of (degree, clustering) rows."""
    wanted, (separator, compression) = ["degree", "clustering"], kind_of(path)
    if not separator:
        parquet = import_extra("pyarrow.parquet", "parquet", f"reading {path}")
        for batch in parquet.ParquetFile(file).iter_batches(_BATCH_ROWS, columns=wanted):
            yield np.column_stack([batch.column(name).to_numpy() for name in wanted])
        return
    if compression:
        import zstandard
        from isal import igzip

        opener: Any = igzip if compression == "gzip" else zstandard
        file = io.BufferedReader(opener.open(file, "rb"))
    text = io.TextIOWrapper(file, "utf-8-sig", "replace")
    names = next(csv.reader([text.readline()], delimiter=separator))
    options: Any = {"delimiter": separator, "quotechar": '"', "comments": None, "ndmin": 2}
    while first := text.readline():
        lines = itertools.chain([first], text)
        yield np.loadtxt(
            lines, usecols=list(map(names.index, wanted)), max_rows=_BATCH_ROWS, **options
        )


def _draw_clustering(figure: Any, batches: Iterator[_Floats]) -> None:
    # Bins that are a quarter of an octave wide.
    sums, points, vertices = np.zeros((3, 4 * 33)), np.empty((0, 2)), 0
    for batch in batches:
        batch = batch[batch[:, 0] >= 2]
        bins = (4 * np.log2(batch[:, 0])).astype(int)
        sums += [np.bincount(bins, weights, sums.shape[1]) for weights in (None, *batch.T)]
        # Vertices that would land on the same pixel are drawn once.
        spots = np.column_stack(
            (2 ** (np.log2(batch[:, 0]) * 256 // 1 / 256), batch[:, 1].round(3))
        )
        points, vertices = np.unique(np.vstack((points, spots)), axis=0), vertices + len(batch)
    counts, degrees, clustering = sums[:, sums[0] > 0]
    axes = figure.subplots()
    alpha = float(np.clip(3000 / max(len(points), 1), 0.1, 0.6))
    axes.scatter(
        *points.T, s=7, color=_BLUE, alpha=alpha, linewidths=0, rasterized=True, label="vertices"
    )
    axes.plot(
        degrees / counts, clustering / counts, "o-", color=_ORANGE, markersize=3, label="mean"
    )
    axes.set(xscale="log", xlim=(1.7, 1.2 * points[:, 0].max(initial=10)), ylim=(-0.02, 1.02))
    axes.set(xlabel="degree", ylabel="local clustering coefficient")
    axes.set_title(f"Clustering of the {vertices:,} vertices with degree 2 or more")
    figure.legend(loc="outside right upper", frameon=False)


def _draw_ranks(figure: Any, count: dict[str, Any]) -> None:
    keys = ("busy_seconds", "idle_seconds", "mapped_bytes", "peak_rss_bytes")
    busy, idle, mapped, peak = (np.array([rank[key] for rank in count["per_rank"]]) for key in keys)
    ranks, width = np.arange(len(busy)), 0.8 if len(busy) <= 64 else 1
    time, memory = figure.subplots(2, sharex=True)
    time.bar(ranks, busy, width, color=_BLUE, label="busy")
    time.bar(ranks, idle, width, bottom=busy, color=_GREY, label="idle")
    time.set(ylabel="seconds", title=f"{count['triangles']:,} triangles in {count['mode']} mode")
    memory.bar(ranks, peak / 2**20, width, color=_GREY, label="peak")
    memory.bar(ranks, mapped / 2**20, width, color=_ORANGE, label="slice")
    memory.set(xlabel="rank", ylabel="memory (MiB)")
    memory.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    for axes in (time, memory):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
