"""One random graph with typed attributes and missing cells, in every format and as every object."""

import itertools
import json
import shutil
from pathlib import Path

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import rustworkx
import scipy.io
import scipy.sparse

VERTICES = 24
ATTRIBUTES = ["weight", "calls", "day", "seen", "ok", "kind"]
DAYS = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d"]
MOMENTS = ["%Y-%m-%d %H:%M:%S%z", "%Y-%m-%dT%H:%M:%S.%f%z", "%a %b %d %H:%M:%S %z %Y"]
NULLS = ["", "NA", "NaN", "#N/A", "null"]


def random_frame(rng):
    """Its vertices are 1 to VERTICES, and no pair has two rows."""
    pairs = [(u, v) for u in range(1, VERTICES + 1) for v in range(1, u)]
    ends = [pair[:: rng.choice([1, -1])] for pair in rng.sample(pairs, 120)]

    def some(choose, dtype=None):
        return pd.Series([choose() if rng.random() > 0.15 else None for _ in ends], dtype=dtype)

    def moment(**units):
        return pd.Timestamp("2019-11-20") + pd.Timedelta(**units)

    return pd.DataFrame(ends, columns=["source", "target"]).assign(
        weight=some(lambda: rng.choice([-1, 1]) * rng.randint(1, 1200) / 8, float),
        calls=some(lambda: rng.randint(0, 12), "Int64"),
        day=some(lambda: moment(days=rng.randrange(90)), "M8[s]"),
        seen=some(lambda: moment(minutes=rng.randrange(4000)), "M8[s]")
        .dt.tz_localize("UTC")
        .dt.tz_convert(rng.choice(["UTC", "Asia/Kolkata", "America/Denver"])),
        ok=some(lambda: rng.random() < 0.5, "boolean"),
        kind=some(lambda: rng.choice(["kin", "close friend", "work"]), object),
    )


def spelled(frame, rng):
    """With its moments as text."""
    return frame.assign(
        day=frame["day"].dt.strftime(rng.choice(DAYS)),
        seen=frame["seen"].dt.strftime(rng.choice(MOMENTS)),
    )


def records(frame):
    """Without their missing cells."""
    rows = frame.astype(object).to_dict("records")
    return [{key: value for key, value in row.items() if not pd.isna(value)} for row in rows]


def triples(frame):
    return [(row.pop("source"), row.pop("target"), row) for row in records(frame)]


def as_networkx(frame):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(1, VERTICES + 1))
    graph.add_edges_from(triples(frame))
    return graph


def uneven_parts(frame, rng, count):
    """The first is tiny. Each has its own order of columns, and some have one more."""
    cuts = [0, *[1, *sorted(rng.sample(range(2, len(frame)), count))][: count - 1], len(frame)]
    for first, stop in itertools.pairwise(cuts):
        part = frame[first:stop].assign(**{"unused": "x"} if rng.random() < 0.3 else {})
        yield part[rng.sample(list(part), part.shape[1])]


def _csv(path, part, rng, sep=",", **how):
    part.to_csv(path, sep=sep, index=False, na_rep=rng.choice(NULLS), **how)


def _excel(path, part, rng):
    part.assign(seen=part["seen"].dt.tz_convert(None)).to_excel(path, index=False)


def _structured(part):
    text = part["kind"].fillna("").to_numpy(str)
    columns = {name: part[name].to_numpy(float, na_value=np.nan) for name in ("calls", "ok")}
    columns |= {name: part[name].to_numpy() for name in ("source", "target", "weight", "day")}
    columns |= {"kind": text, "seen": part["seen"].dt.tz_convert(None).to_numpy()}
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def _json_lines(path, part, rng):
    Path(path).write_text("".join(json.dumps(row) + "\n" for row in records(part)))


# For each: whether its moments are text, its suffix, and its writer.
TABLES = {
    "csv": (True, "csv", _csv),
    "tsv.gz": (True, "tsv.gz", lambda *given: _csv(*given, sep="\t")),
    "semicolons": (True, "csv", lambda *given: _csv(*given, sep=";", decimal=",")),
    "spaces": (
        True,
        "txt",
        lambda path, part, _: part.to_csv(path, sep=" ", index=False, na_rep="NA"),
    ),
    "parquet": (False, "parquet", lambda path, part, _: part.to_parquet(path, index=False)),
    "parquet of text": (True, "parquet", lambda path, part, _: part.to_parquet(path, index=False)),
    "xlsx": (False, "xlsx", _excel),
    "json lines": (True, "json", _json_lines),
    "json records": (True, "json", lambda path, part, _: part.to_json(path, orient="records")),
    "npy": (False, "npy", lambda path, part, _: np.save(path, _structured(part))),
}


def table(format, count, key=None, archive=None):
    def write(frame, rng):
        is_text, suffix, write_part = TABLES[format]
        shutil.rmtree("parts", ignore_errors=True)
        frame = spelled(frame, rng) if is_text else frame
        for place, part in enumerate(uneven_parts(frame, rng, count)):
            for value, rows in part.groupby(key, dropna=False) if key else [(None, part)]:
                value = "__HIVE_DEFAULT_PARTITION__" if pd.isna(value) else value
                folder = Path("parts", f"{key}={value}".replace(" ", "%20") if key else "")
                folder.mkdir(parents=True, exist_ok=True)
                write_part(folder / f"{place:02}.{suffix}", rows.drop(columns=key or []), rng)
        return shutil.make_archive("all", archive, "parts") if archive else "parts"

    return write


def document(write):
    def source(frame, rng):
        write(as_networkx(spelled(frame, rng)), "graph.out")
        return "graph.out"

    return source


def text(spell):
    return document(lambda graph, path: Path(path).write_text(spell(graph)))


def _pajek(graph):
    def arc(u, v, values):
        pairs = (f'{key} "{value}"' for key, value in values.items() if key != "weight")
        return f"{u} {v} {values.get('weight', 'NA')} {' '.join(pairs)}\n"

    return f"*Vertices {len(graph)}\n*Arcs\n" + "".join(arc(*e) for e in graph.edges(data=True))


def _gexf(graph, path):
    for _, _, values in graph.edges(data=True):
        values.setdefault("weight", float("nan"))
    nx.write_gexf(graph, path)


def _rustworkx(frame, rng):
    graph = rustworkx.PyDiGraph()
    graph.add_nodes_from(range(VERTICES + 1))
    graph.add_edges_from(triples(frame))
    return graph


def _arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


WITH_ATTRIBUTES = {
    **{name: table(name, 1) for name in TABLES},
    **{f"{name} in parts": table(name, 3 if name == "xlsx" else 7) for name in TABLES},
    "csv by kind": table("csv", 2, "kind"),
    "csv by source": table("csv", 1, "source"),
    "json by ok": table("json records", 2, "ok"),
    "parquet by calls": table("parquet", 1, "calls"),
    "zip": table("csv", 7, archive="zip"),
    "tar by target": table("csv", 1, "target", "gztar"),
    "edgelist": document(nx.write_edgelist),
    "graphml": document(nx.write_graphml),
    "gexf": document(_gexf),
    "gml": document(nx.write_gml),
    "pajek": text(_pajek),
    "node-link": text(lambda graph: json.dumps(nx.node_link_data(graph))),
    "adjacency": text(lambda graph: json.dumps(nx.adjacency_data(graph))),
    "cytoscape": text(lambda graph: json.dumps(nx.cytoscape_data(graph))),
    "pandas": lambda frame, rng: frame,
    "pandas of text": lambda frame, rng: spelled(frame, rng).astype(
        dict.fromkeys(ATTRIBUTES, "string")
    ),
    "pandas in parts": lambda frame, rng: list(uneven_parts(frame, rng, 7)),
    "arrow": lambda frame, rng: _arrow(frame),
    "arrow in parts": lambda frame, rng: list(map(_arrow, uneven_parts(frame, rng, 7))),
    "polars": lambda frame, rng: pl.from_arrow(_arrow(frame)),
    "polars in parts": lambda frame, rng: [
        pl.from_arrow(_arrow(part)) for part in uneven_parts(frame, rng, 7)
    ],
    "numpy": lambda frame, rng: _structured(frame),
    "tuples": lambda frame, rng: triples(frame),
    "networkx": lambda frame, rng: as_networkx(frame),
    "igraph": lambda frame, rng: igraph.Graph.DictList(
        [{"name": v} for v in range(VERTICES + 1)], records(frame), directed=True
    ),
    "rustworkx": _rustworkx,
}


def _sparse(frame, first=0):
    ends = frame["source"] - first, frame["target"] - first
    return scipy.sparse.coo_array((frame["weight"], ends), (VERTICES + 1 - first,) * 2)


def saved(name, save):
    def source(frame, rng):
        save(name, frame)
        return name

    return source


def _dimacs(name, frame):
    rows = frame[["source", "target", "weight"]].to_csv(sep=" ", header=False, index=False)
    Path(name).write_text(
        f"p sp {VERTICES} {len(frame)}\n" + "".join(f"a {r}\n" for r in rows.splitlines())
    )


def _networkit(frame, rng):
    graph = networkit.Graph(VERTICES + 1, weighted=True, directed=True)
    for u, v, values in triples(frame):
        graph.addEdge(u, v, values["weight"])
    return graph


# These hold one value for each edge, which is never missing.
WITH_ONE_VALUE = {
    "mtx": saved("g.mtx", lambda name, frame: scipy.io.mmwrite(name, _sparse(frame, 1))),
    "npz": saved("g.npz", lambda name, frame: scipy.sparse.save_npz(name, _sparse(frame))),
    "mat": saved("g.mat", lambda name, frame: scipy.io.savemat(name, {"A": _sparse(frame)})),
    "matrix": saved("g.txt", lambda name, frame: np.savetxt(name, _sparse(frame).toarray())),
    "dimacs": saved("g.gr", _dimacs),
    "sparse": lambda frame, rng: _sparse(frame),
    "dense": lambda frame, rng: _sparse(frame).toarray(),
    "networkit": _networkit,
}
