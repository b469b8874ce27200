"""--directed, --weight and --where, as the readers of tables give them to the rest of ingest."""

import itertools
import random
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import cli

import tripipe
from tripipe.ingest.conditions import OPERATORS
from tripipe.ingest.formats.objects import read_object
from tripipe.ingest.formats.parts import read_files
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading
from tripipe.ingest.values.numbers import read_floats
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.texts import Texts, from_strings

ARCS = [("1", "2", 0.5), ("2", "3", -2.0), ("1", "3", 1e3)]
FRAME = pd.DataFrame({"w": [0.5, -2, 1e3], "target": [2, 3, 3], "source": [1, 2, 1]})


def rows(table, **options):
    """Each row's source, target and weight. A text's `;` ends a line."""
    if isinstance(table, str):
        Path("e").write_text(table.replace(";", "\n").replace("·", ";") + "\n")
    found = []
    with WorkerPool(1) as pool:
        reading = Reading(ReadOptions(**options), pool, None)
        is_file = isinstance(table, str | Path)
        for block in read_files(["e"], reading) if is_file else read_object(table, reading):
            labels = block.labels.to_strings() if isinstance(block.labels, Texts) else block.labels
            ends = list(map(str, labels.tolist())) * block.are_edges
            weights = itertools.repeat(None) if block.weights is None else block.weights.tolist()
            found += zip(ends[::2], ends[1::2], weights, strict=False)
    return found


def saved(frame):
    frame.to_parquet("e")
    return Path("e")


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("1 2 0.5;2 3 -2;;1 3 1e3", {"weight": 3}),
        ("2 1 0.5;3 2 -2;3 1 1e3", {"weight": "3", "columns": "2,1"}),
        ("2 0.5 1;3 -2 2;3 1000 1", {"weight": 2, "columns": "3,1"}),
        ("target,source,Weight;2,1,.5;3,2,-2.0;3,1,1E+03", {"weight": "weight"}),
        ('w,target,source;"0.5",2,1;-2,3,2;1000,3,1', {"weight": "w"}),
        ("callee,caller,n;2,1,0.5;3,2,-2;3,1,1000", {"weight": "n", "labels": "text"}),
        ("1·2·0,5;2·3·-2;1·3·1000", {"weight": 3}),
        ("# from to cost;1 2 0.5;2 3 -2;1 3 1000", {"weight": "cost"}),
        ("1 2 {'weight': 0.5};2 3 {'w': 1, 'weight': -2};1 3 {'weight': 1e3}", {"weight": 3}),
        ("1,2,{'n': 0.5};2,3,{'n': np.float64(-2.0), 'x': 1};1,3,{'n': 1000}", {"weight": "n"}),
        ("1 2 0.5 1;9 9 x 0;2 3 -2 1;a b 1 0;1 3 1e3 2", {"weight": 3, "where": "4 > 0"}),
        (
            "1 2 1 1 1 1 1 1 1 1 1 1;2 3 3 9 9 9 9 9 9 9 9 9;0.5 -2 1e3 0 0 0 0 0 0 0 0 0",
            {"weight": 3, "where": "3 != 0"},
        ),
        (FRAME, {"weight": "w"}),
        (FRAME.astype(str), {"weight": 1}),
        (FRAME.set_axis(range(3), axis=1), {"weight": 0, "columns": [2, 1]}),
        (pl.DataFrame(FRAME.to_dict("list")), {"weight": "w"}),
        (pa.table(FRAME), {"weight": "w"}),
        (FRAME[["source", "target", "w"]].to_numpy(), {"weight": 3}),
        (FRAME.to_records(index=False), {"weight": "w"}),
        ([(int(u), int(v), {"cost": w}) for u, v, w in ARCS], {"weight": "cost"}),
        (ARCS, {"weight": 3}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else type(value).__name__,
)
def test_rows_lead_from_source_to_target_with_their_weights(table, options):
    assert rows(table, directed=True, **options) == ARCS


def test_parquet_and_networkx_edges():
    assert rows(saved(FRAME), weight="w") == ARCS
    assert (
        rows(
            saved(FRAME[["target", "source", "w"]].set_axis([*"qpw"], axis=1).set_index("p")),
            weight="w",
        )
        == ARCS
    )
    graph = nx.DiGraph((u, v, {"weight": w}) for u, v, w in ARCS)
    for edges in (graph.edges(data=True), graph.edges(data="weight")):
        assert sorted(rows(edges, weight="weight")) == sorted(ARCS)


@pytest.mark.parametrize("weight", ["weight", "count"])
def test_an_edge_that_a_matrix_or_its_lists_hold_twice_is_one_row(weight):
    cells = np.array([[0, 2, 3], [2, 0, 0], [3, 0, 0]])
    values = [2, 3] if weight == "weight" else [None, None]
    for matrix in (cells, pd.DataFrame(cells), "0 2 3;2 0 0;3 0 0"):
        assert rows(matrix, weight=weight) == [("0", "1", values[0]), ("0", "2", values[1])]
    both_ways = rows("0 1 2 3;1 0 2;2 0 1;3 0", weight="count")
    assert sorted(sorted(row[:2]) for row in both_ways) == [[*"01"], [*"02"], [*"03"], [*"12"]]


def test_a_matrix_leads_from_row_to_column():
    expected = [("b", "a", 5), ("a", "c", 0.5), ("c", "a", -1)]
    assert rows(",a,b,c;b,5,,;a,,,0.5;c,-1,,", weight="weight", directed=True) == expected


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("a,b,w;1,2,1;2,3,;3,1,1", {"weight": "w"}, "line 3: the weight is empty"),
        ("1 2 1;;2 3 x", {"weight": 3}, "line 3: the weight 'x' is no finite number"),
        ("a b 1;b c inf", {"weight": 3}, "line 2: the weight 'inf'"),
        ("a b 1;b c 1e999", {"weight": 3}, "line 2: the weight '1e999'"),
        ("1 2 {'weight': 1};2 3 {}", {"weight": "weight"}, "line 2: the weight is empty"),
        ("1 2 {'cost': 1};2 3 {}", {"weight": "w"}, "no column 'w'. Give one of 'cost'"),
        ("a,b,w;1,2,1", {"weight": "cost"}, "no column 'cost'. Give one of 'a', 'b', 'w'"),
        ("a,b,w;1,2,1", {"where": "year > 1"}, "no column 'year'. Give one of 'a', 'b', 'w'"),
        ("1 2;2 3", {"weight": 3}, "a number from 1 to 2"),
        ("0 1 2 3;1 2;2 3 4", {"weight": 3}, "adjacency lists, with no weights"),
        (np.ones((4, 4)), {"where": "1 > 0"}, "a matrix, which has no column"),
        (FRAME.assign(w=[1, None, 2]), {"weight": "w"}, "row 2: the weight is empty"),
        (FRAME, {"weight": "cost"}, "Give one of 'w', 'target', 'source'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else type(value).__name__,
)
def test_bad_weights_and_columns(table, options, message):
    with pytest.raises(tripipe.InputError, match=message):
        rows(table, **options)


def test_a_row_with_a_bad_weight_may_be_skipped():
    assert rows("1 2 1;2 3 x;3 1 2", weight=3, skip_bad_rows=True) == [("1", "2", 1), ("3", "1", 2)]


EVENTS = pd.DataFrame(
    {
        "source": [1, 2, 3, 4],
        "target": [2, 3, 4, 5],
        "rating": [-1.5, 10, 9, None],
        "day": pd.to_datetime(["2019-12-31", "2020-01-01", "2020-06-30", "2021-01-01"]),
        "type": ["kin", "close friend", "kin", None],
        "stamp": [2**60, 2**60 + 1, 2**60 + 2, 2**60 + 3],
        "met": [True, False, True, True],
    }
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("rating > 9", "2"),
        ("rating = 10.0", "2"),
        ("rating != ''", "123"),
        ("3 <= -1.5", "1"),
        (["day >= 2020-01-01", "day < 2021"], "23"),
        ("type = 'close friend'", "2"),
        ("type != kin", "2"),
        (f"stamp >= {2**60 + 2}", "34"),
        ("met = True", "134"),
        ("source < 0", ""),
    ],
)
def test_every_kind_of_table_keeps_the_same_rows(where, kept):
    for table in (lambda: EVENTS, lambda: saved(EVENTS), lambda: EVENTS.to_csv(index=False)):
        assert "".join(row[0] for row in rows(table(), where=where)) == kept


def test_a_key_of_networkx_dicts_can_be_tested():
    case = "1 2 {'type': 'a, b', 'n': 1};2 3 {'type': 'c', 'n': 2}"
    assert rows(case, where="type = 'a, b'") == rows(case, where="n < 2") == [("1", "2", None)]


def test_the_summary_says_how_many_rows_were_left_out():
    EVENTS.to_csv("e.csv", index=False)
    assert "rating > 0: 2 rows left out" in cli("ingest", "e.csv", "--where", "rating > 0").stdout


def random_cells(count):
    rng = random.Random(1)
    numbers = [
        rng.choice([repr, "{:.3f}".format, "{:e}".format])(
            rng.uniform(-9, 9) * 10.0 ** rng.randint(-30, 30)
        )
        for _ in range(count)
    ]
    return numbers + ["".join(rng.choices("0019.-+ex", k=rng.randint(0, 5))) for _ in range(count)]


def test_numbers_are_read_as_python_reads_them():
    def expected(text):
        try:
            return float(text)
        except ValueError:
            return np.nan

    near_ties = [f"{2**53 + i}{end}" for i in range(9) for end in ("", ".0", ".1", "e-1")]
    cells = [*random_cells(20_000), *near_ties, *(f"{2**52 + i}.5" for i in range(9))]
    np.testing.assert_array_equal(read_floats(from_strings(cells)), list(map(expected, cells)))


@pytest.mark.parametrize("value", ["1", "-0.1", "1e1", "0.10000000000000000001"])
def test_numbers_compare_exactly(value):
    cells = [*random_cells(500)[:500], "0.1", "-0.1", "1.0000000000000000001", "10"]
    table = ";".join(f"{row} 0 {cell}" for row, cell in enumerate(cells))
    for sign, compare in OPERATORS.items():
        kept = [row for row, cell in enumerate(cells) if compare(Decimal(cell), Decimal(value))]
        assert [
            int(row[0]) for row in rows(table, columns="1,2", where=f"3 {sign} {value}")
        ] == kept
