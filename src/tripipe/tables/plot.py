"""Pictures of results: clustering against degree, a series, and the load of each rank."""

import contextlib
import io
import itertools
import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import (
    InputError,
    TripipeError,
    UsageError,
    import_extra,
    raise_if_out_of_memory,
)
from tripipe.protocols import PathLike
from tripipe.runtime.files import refuse_overwriting, require_folder_for, whole_file, writing
from tripipe.runtime.pipes import open_to_read
from tripipe.tables.reader import TableReader

_PICTURES = (".png", ".svg", ".pdf")
_PANELS = (("vertices", "edges"), ("triangles",), ("transitivity", "average_clustering"))
_MOST_LINEAR_RANGE = 20
_MOST_MARKERS, _MOST_TICKS = 100, 80
_BLUE, _ORANGE, _GREY = "#2a6fb0", "#d9730d", "#c8c8c8"
_Floats = NDArray[np.float64]


def check_picture(picture: Path, inputs: Iterable[PathLike]) -> None:
    import_extra("matplotlib", "plot", "plotting")
    if picture.suffix.lower() not in _PICTURES:
        raise UsageError(f"end the picture's name in one of {', '.join(_PICTURES)}, not {picture}.")
    refuse_overwriting(picture, inputs)
    require_folder_for(picture)


def draw(source: str, output: str | None) -> Path:
    path = Path(source)
    picture = Path(output or path.name.partition(".")[0] + ".png")
    check_picture(picture, [path])
    with _drawing(picture) as figure, io.BufferedReader(open_to_read(path)) as file:
        try:
            if file.peek(64).lstrip().startswith(b"{"):
                _draw_ranks(figure, json.load(file))
            elif {"group", *itertools.chain(*_PANELS)} <= {
                *(table := TableReader(path, file)).names
            }:
                _draw_series(figure, table.whole(), path.name)
            else:
                _draw_clustering(figure, table.batches(["degree", "clustering"]))
        except (TripipeError, MemoryError):
            raise
        except Exception as error:  # Whatever the parsers and decompressors raise.
            raise_if_out_of_memory(error)
            raise InputError(
                f"{path} is not a whole table from count --per-vertex or from series, nor the "
                f"output of count --json ({type(error).__name__}: {error}). Give one of those."
            ) from error
    return picture


def draw_series(table: Mapping[str, NDArray[Any]], picture: Path, title: str) -> None:
    with _drawing(picture) as figure:
        _draw_series(figure, table, title)


@contextlib.contextmanager
def _drawing(picture: Path) -> Iterator[Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
    yield figure
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with whole_file(picture) as file, writing(picture), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name in a script that the font lacks.
        figure.savefig(file, format=picture.suffix[1:])


def _scale_to(axes: Any, typical: NDArray[Any], values: NDArray[Any]) -> None:
    """Logarithmic if a quarter of the `typical` values would lie in the lowest part of the axis.

    It is then linear only below all of `values` that are not 0, so that zeros stay in sight.
    """
    typical, greatest = typical[typical > 0], values.max(initial=0)
    if not len(typical) or np.quantile(typical, 0.25) * _MOST_LINEAR_RANGE > greatest:
        axes.set_ylim(bottom=-0.02 * (greatest or 1))
        return
    least = 10 ** np.floor(np.log10(values[values > 0].min()))
    if values.min() > 0:
        axes.set(yscale="log", ylim=(0.8 * least, 1.3 * greatest))
    else:
        axes.set_yscale("symlog", linthresh=least, linscale=0.5)
        axes.set_ylim(-0.2 * least, 1.3 * greatest)


def _draw_clustering(figure: Any, batches: Iterator[_Floats]) -> None:
    # Bins that are a quarter of an octave wide.
    sums, points, vertices = np.zeros((3, 4 * 33)), np.empty((0, 2)), 0
    for batch in batches:
        batch = batch[batch[:, 0] >= 2]
        bins = (4 * np.log2(batch[:, 0])).astype(int)
        sums += [np.bincount(bins, weights, sums.shape[1]) for weights in (None, *batch.T)]
        # Vertices that would land on the same pixel, on either scale, are drawn once.
        mantissas, exponents = np.frexp(batch)
        spots = np.ldexp((mantissas * 512).round() / 512, exponents)
        points, vertices = np.unique(np.vstack((points, spots)), axis=0), vertices + len(batch)
    counts, degrees, clustering = sums[:, sums[0] > 0]
    axes = figure.subplots()
    alpha = float(np.clip(3000 / max(len(points), 1), 0.1, 0.6))
    axes.scatter(
        *points.T, s=7, color=_BLUE, alpha=alpha, linewidths=0, rasterized=True, label="vertices"
    )
    means = clustering / counts
    axes.plot(degrees / counts, means, "o-", color=_ORANGE, markersize=3, label="mean")
    axes.set(xscale="log", xlim=(1.7, 1.2 * points[:, 0].max(initial=10)))
    _scale_to(axes, means, np.append(points[:, 1], means))
    axes.set(xlabel="degree", ylabel="local clustering coefficient")
    axes.set_title(f"Clustering of the {vertices:,} vertices with degree 2 or more")
    figure.legend(loc="outside right upper", frameon=False)


def _draw_series(figure: Any, table: Mapping[str, NDArray[Any]], title: str) -> None:
    """Dates and numbers lie on an axis of their own, and are joined by lines. Words are not."""
    from matplotlib.dates import ConciseDateFormatter

    names = list(map(str, table["group"].tolist()))
    places = _places_of(names)
    style = {"marker": "o" if places is None or len(names) <= _MOST_MARKERS else None}
    style["linestyle"] = "none" if places is None else "-"
    across = np.arange(len(names)) if places is None else places
    figure.set_figheight(7)
    figure.suptitle(title, parse_math=False)
    for axes, columns in zip(figure.subplots(len(_PANELS), sharex=True), _PANELS, strict=True):
        values = np.array([table[name] for name in columns], float)
        for name, own, color in zip(columns, values, (_BLUE, _ORANGE), strict=False):
            axes.plot(across, own, color=color, markersize=3, linewidth=1, label=name, **style)
        _scale_to(axes, values.ravel(), values.ravel())
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if places is None:
        ticks = range(0, len(names), len(names) // _MOST_TICKS + 1)
        labels = [names[tick][:24] for tick in ticks]
        axes.set_xticks(ticks, labels, rotation=90, fontsize=6, parse_math=False)
    elif places.dtype.kind == "M":
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.xaxis.get_major_locator().set_params(integer=bool(np.all(places % 1 == 0)))
        axes.ticklabel_format(axis="x", useOffset=False)


def _places_of(names: list[str]) -> NDArray[Any] | None:
    """The groups as numbers or dates, if they rise as such."""
    are_dates = all(re.match(r"[12]\d{3}-\d\d", name) for name in names)
    with contextlib.suppress(ValueError):
        places = np.array(names, "M8[us]" if are_dates and names else float)
        return places if np.all(places[1:] > places[:-1]) and np.isfinite(places).all() else None
    return None


def _draw_ranks(figure: Any, count: dict[str, Any]) -> None:
    keys = ("busy_seconds", "idle_seconds", "mapped_bytes", "peak_rss_bytes")
    busy, idle, mapped, peak = (np.array([rank[key] for rank in count["per_rank"]]) for key in keys)
    ranks, width = np.arange(len(busy)), 0.8 if len(busy) <= 64 else 1
    time, memory = figure.subplots(2, sharex=True)
    time.bar(ranks, busy, width, color=_BLUE, label="busy")
    time.bar(ranks, idle, width, bottom=busy, color=_GREY, label="idle")
    counted = "A watch list" if count["triangles"] is None else f"{count['triangles']:,} triangles"
    time.set(ylabel="seconds", title=f"{counted} in {count['mode']} mode")
    memory.bar(ranks, peak / 2**20, width, color=_GREY, label="peak")
    memory.bar(ranks, mapped / 2**20, width, color=_ORANGE, label="slice")
    if 0 < mapped.max() * _MOST_LINEAR_RANGE < peak.max():
        memory.set(yscale="log")
    memory.set(xlabel="rank", ylabel="memory (MiB)")
    memory.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    for axes in (time, memory):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
