"""Each benchmark prints Markdown tables. Run them with nothing else on the machine."""

import argparse
import importlib
from pathlib import Path

from benchmarks.graphs import Graph
from benchmarks.measure import CORES, processor

HEADLINE = ["rmat-22", "pa-2M-50", "geometric-2M-48"]
SPARSE = ["pa-4M-10", "geometric-4M-6", "lattice-9M", "rmat-22-4"]
SMALLER = ["rmat-20", "pa-1M-50"]
BENCHMARKS = {
    "peers": HEADLINE + SPARSE,
    "release": HEADLINE + SPARSE,
    "parallel": HEADLINE,
    "tables": ["rmat-20"],
    "merge": SMALLER,
    "clustering": SMALLER,
    "ingest": ["pa-2M-50", "pa-200k-50"],
    "conditions": ["pa-800k-50"],
    "ingest_ranks": ["rmat-20", "rmat-22", "pa-2M-50"],
    "startup": [],
    "calls": ["rmat-17-20"],
    "ranks": ["rmat-20", "pa-2M-50"],
    "schedule": ["rmat-20", "pa-2M-50"],
    "two_ranks": ["rmat-20", "pa-2M-50"],
    "most_ranks": ["rmat-20"],
    "checkpoint": ["rmat-22", "pa-2M-50", "geometric-2M-48"],
    "traffic": ["rmat-22", "pa-2M-50"],
    "stream": ["rmat-22", "pa-2M-50", "geometric-2M-48"],
    "edges": ["rmat-17"],
    "measures": ["rmat-17"],
    "null": ["rmat-16-8"],
    "mixing": ["rmat-14", "geometric-20k-24"],
    "watch": ["rmat-20", "pa-1M-50", "geometric-1M-24"],
    "series": ["pa-800k-50"],
    "paper": ["rmat-18", "pa-200k-50", "geometric-200k-48"],
    "balance": HEADLINE,
    "billion": [],
    "plan": ["rmat-20", "pa-4M-10", "geometric-2M-48"],
}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("benchmark", choices=BENCHMARKS)
    parser.add_argument("--graphs", nargs="+", help="paths, or models such as rmat-22 and pa-2M-50")
    parser.add_argument("--also", nargs="+", default=[], help="graphs besides the usual ones")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=Path("build/benchmarks"), help="for graphs")
    parser.add_argument("--gktc", help="the path of gktc")
    parser.add_argument("--gap", help="the path of GAP's tc")
    parser.add_argument("--acctd", help="the path of AccTD's pkt-inter-shrink")
    parser.add_argument("--release", help="the path of an earlier release's tripipe")
    parser.add_argument("--answers", nargs="+", help="for `release` and `plan`: some of the rows")
    parser.add_argument("--modes", nargs="+", default=[], help="further ones, for some benchmarks")
    parser.add_argument("--libraries", nargs="*", default=["NetworKit", "GraphBLAS", "igraph"])
    parser.add_argument("--chart", type=Path, help="where `peers` or `paper` draws its figures")
    settings = parser.parse_args()
    settings.folder.mkdir(parents=True, exist_ok=True)
    sources = (settings.graphs or BENCHMARKS[settings.benchmark]) + settings.also
    graphs = [Graph(source, settings.folder.resolve()) for source in sources]
    print(f"On {CORES} cores of {processor()}")
    importlib.import_module(f"benchmarks.{settings.benchmark}").measure(graphs, settings)


main()
