"""Stores whose checksums hold, but which break an invariant of formats.md."""

import numpy as np
from foreign_files import read_file, rewrite, write_store
from helpers import simple, skewed_edges

NOT_ASCENDING = "are not ascending higher vertices|of neighbours is no vertex"


def sound_store(path, vertices=400, rows=4000):
    """With directions, weights and text labels. Give its graph too."""
    graph = simple(skewed_edges(3, vertices, rows))
    places = {v: place for place, v in enumerate(graph)}
    arcs = [(places[u], places[v]) for u, v in graph.edges]
    labels = [f"v{v}" for v in graph]
    write_store(path, labels, arcs, directed=True, weights=np.ones(len(arcs)))
    return graph


def _changed(name, place, value):
    """`place` and `value` are functions of the arrays, of a vertex v, and of N_v's first edge."""

    def change(arrays, v):
        edge = arrays["offsets"][v]
        values = arrays[name].copy()
        values[place(v, edge)] = value(arrays, v, edge)
        return {name: values}

    return change


def _entry(step, value):
    return _changed("neighbours", lambda v, edge: edge + step, value)


def _swapped(arrays, v):
    entries, edge = arrays["neighbours"].copy(), arrays["offsets"][v]
    entries[[edge, edge + 1]] = entries[[edge + 1, edge]]
    return {"neighbours": entries}


def _one_long_list(arrays, v):
    """Sorted and in range, but no graph in degree order has it."""
    n, m = len(arrays["degrees"]), len(arrays["neighbours"])
    lengths = np.diff(np.minimum(np.cumsum([0, *range(n - 1, -1, -1)]), m))
    entries = np.concatenate([np.arange(u + 1, u + 1 + k) for u, k in enumerate(lengths)])
    return {"offsets": np.cumsum([0, *lengths]), "neighbours": entries.astype("<u4")}


def _at_vertex(name, value):
    return _changed(name, lambda v, edge: v + 1, value)


def _at_edge(name, value):
    return _changed(name, lambda v, edge: edge, lambda *_: value)


def _in_a_label(byte):
    return _changed("label_text", lambda v, edge: v, lambda *_: byte)


# For each fault: how it is made, and what the error says.
LIST_FAULTS = {
    "unsorted": (_swapped, NOT_ASCENDING),
    "repeated": (_entry(1, lambda arrays, v, edge: arrays["neighbours"][edge]), NOT_ASCENDING),
    "a loop": (_entry(0, lambda arrays, v, edge: v), NOT_ASCENDING),
    "a lower vertex": (_entry(0, lambda *_: 0), NOT_ASCENDING),
    "just no vertex": (
        lambda arrays, v: _entry(
            np.diff(arrays["offsets"])[v] - 1, lambda a, *_: len(a["degrees"])
        )(arrays, v),
        NOT_ASCENDING,
    ),
    "far from a vertex": (_entry(1, lambda *_: 2**32 - 1), NOT_ASCENDING),
    "a falling offset": (_at_vertex("offsets", lambda a, v, edge: edge - 1), "offsets "),
    "a negative offset": (_at_vertex("offsets", lambda *_: -(2**63)), "offsets "),
    "a huge offset": (_at_vertex("offsets", lambda *_: 2**63 - 1), "offsets "),
    "a list too long": (_one_long_list, "offsets gives vertex .* more than"),
    "a huge degree": (_at_vertex("degrees", lambda *_: 2**31), "degree"),
    "degrees too low": (lambda arrays, v: {"degrees": arrays["degrees"] // 2}, "degree"),
}
VALUE_FAULTS = {
    "no direction": (_at_edge("directions", 0), "a direction is not 1, 2 or 3"),
    "a direction of 200": (_at_edge("directions", 200), "a direction is not 1, 2 or 3"),
    "an infinite weight": (_at_edge("weights", np.inf), "a weight is not a finite number"),
    "a weight that is no number": (_at_edge("weights", np.nan), "a weight is not a finite number"),
    "a falling label": (_at_vertex("label_offsets", lambda *_: 0), "label_offsets "),
    "a NUL in a label": (_in_a_label(0), "a label is not UTF-8 text without a NUL"),
    "half a character in a label": (_in_a_label(0xC3), "a label is not UTF-8 text"),
    "a label past the text": (_at_vertex("label_offsets", lambda *_: 2**40), "label_offsets "),
}
FAULTS = LIST_FAULTS | VALUE_FAULTS


def break_store(path, fault, share):
    """At a vertex with two entries or more, so far through those. Give the error's pattern."""
    _, arrays = read_file(path)
    candidates = np.flatnonzero(np.diff(arrays["offsets"])[1:] >= 2) + 1
    change, says = FAULTS[fault]
    rewrite(path, **change(arrays, candidates[round(share * (len(candidates) - 1))]))
    return f"{path} is damaged: .*(?:{says})"
