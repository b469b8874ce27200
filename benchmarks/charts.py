"""The charts in the docs."""

import numpy as np
from matplotlib.figure import Figure

_COLOURS = ["#2a6fb0", "#d9730d", "#4d9a58", "#8d6cab", "#8a8a8a"]


def leads(path, graphs, peers):
    figure = Figure(figsize=(13, 4), dpi=100, layout="constrained")
    axes, width = figure.subplots(), 0.85 / len(peers)
    for i, (name, lead) in enumerate(peers.items()):
        places = np.arange(len(graphs)) + (i - (len(peers) - 1) / 2) * width
        bars = axes.bar(places, np.array(lead) - 1, width, bottom=1, color=_COLOURS[i], label=name)
        axes.bar_label(bars, [f"{x:.1f}" if x < 10 else f"{x:.0f}" for x in lead], fontsize=7)
    axes.set(
        yscale="log",
        xticks=range(len(graphs)),
        xticklabels=graphs,
        ylabel="peer's time / tripipe's",
    )
    axes.tick_params("x", labelrotation=20)
    axes.set_title("Counting time, as a multiple of tripipe's")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)


def curves(path, panels):
    """A panel is its title, its axes' labels, the x values and a dict of named y values."""
    figure = Figure(figsize=(8, 3), dpi=110, layout="constrained")
    for axes, (title, xlabel, ylabel, xs, lines) in zip(
        figure.subplots(1, len(panels)), panels, strict=True
    ):
        for colour, (name, ys) in zip(_COLOURS, lines.items(), strict=False):
            axes.plot(xs, ys, "o-", color=colour, label=name)
        axes.set(title=title, xlabel=xlabel, ylabel=ylabel, yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    figure.savefig(path)
