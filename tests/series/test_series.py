"""Each row of a series is what networkx makes of that group's rows."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from helpers import cli, cli_json, simple, skewed_edges

import tripipe
from tripipe.series import apart, batches, cumulative

COLUMNS = ["group", "rows", "vertices", "edges", "triangles", "transitivity", "average_clustering"]


def figures_of(rows, declared=()):
    graph = simple(rows[["source", "target"]].to_numpy())
    graph.add_nodes_from(declared)
    triangles = sum(nx.triangles(graph).values()) // 3
    average = nx.average_clustering(graph) if len(graph) else 0
    return len(rows), len(graph), graph.size(), triangles, nx.transitivity(graph), average


def check(table, rows, keys, groups, *, is_cumulative=False, declared=()):
    """`keys` has one for each row, and `groups` all of them in order."""
    chosen = (groups[: place + 1] if is_cumulative else [key] for place, key in enumerate(groups))
    expected = [figures_of(rows[keys.isin(some)], declared) for some in chosen]
    assert list(table) == COLUMNS
    assert list(table["group"]) == list(groups)
    found = np.column_stack([table[name] for name in COLUMNS[1:]])
    assert found == pytest.approx(np.array(expected), rel=1e-14, abs=0)


def dated_rows(seed, size, days):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(skewed_edges(seed, 10 + size // 40, size), columns=["source", "target"])
    seconds = (random.random(size) ** 3 * days * 86_400).astype("m8[s]")
    return rows.assign(at=np.datetime64("1969-12-20T07:00:00") + seconds)


@pytest.fixture
def in_little_memory(monkeypatch, tiny_blocks):
    tiny_blocks(2000)
    monkeypatch.setattr(apart, "_LEAST_MEMORY", 1 << 14)
    monkeypatch.setattr(batches, "_ROWS_AT_ONCE", 50)
    monkeypatch.setattr(cumulative, "_LEAST_MEMORY", 1 << 14)
    monkeypatch.setattr("tripipe.count.modes.work_queue.LEAST_EDGES_FOR_THREADS", 0)


@pytest.mark.parametrize("is_cumulative", [False, True])
@pytest.mark.parametrize(
    ("seed", "every", "days"),
    [(0, "day", 25), (1, "month", 700), (2, "year", 2000), (3, "day", 60)],
)
def test_periods(seed, every, days, is_cumulative, request):
    rows = dated_rows(seed, 60 if seed == 3 else 1500, days)
    rows.to_csv("rows.csv", index=False)
    asked = {"every": every, "cumulative": is_cumulative}
    periods = rows["at"].dt.to_period(every[0].upper())
    groups = pd.period_range(periods.min(), periods.max()).astype(str).tolist()
    table = tripipe.count_series(rows, "at", threads=1, **asked).table
    check(table, rows, periods.astype(str), groups, is_cumulative=is_cumulative)
    request.getfixturevalue("in_little_memory")
    spilled = tripipe.count_series("rows.csv", "AT", threads=2, memory="16K", **asked).table
    pd.testing.assert_frame_equal(pd.DataFrame(spilled), pd.DataFrame(table), check_exact=True)


@pytest.mark.parametrize("is_cumulative", [False, True])
def test_conditions_declared_vertices_and_text_labels(is_cumulative):
    rows = dated_rows(4, 400, 10).astype({"source": str, "target": str})
    rows = rows.assign(
        source="v" + rows["source"], target="v" + rows["target"], kind=rows.index % 7
    )
    declared = ["v1", "v2", "lone"]
    series = tripipe.count_series(
        rows, "kind", where="at >= 1969-12-21", vertices=declared, cumulative=is_cumulative
    )
    kept = rows[rows["at"] >= "1969-12-21"]
    groups = list(range(7))
    check(series.table, kept, kept["kind"], groups, is_cumulative=is_cumulative, declared=declared)
    assert series.ingest["filtered_rows"] == len(rows) - len(kept)


def series_of(cells, **keywords):
    lines = "".join(f"{row},{row + 1},{cell}\n" for row, cell in enumerate(cells.split("|")))
    Path("e.csv").write_text("source,target,c\n" + lines)
    return tripipe.count_series("e.csv", "c", **keywords)


def rows_by_group(series):
    return list(zip(series.table["group"].tolist(), series.table["rows"].tolist(), strict=True))


@pytest.mark.parametrize(
    ("cells", "keywords", "expected"),
    [
        ("10|9|-2|9.0|1e1", {}, [(-2, 1), (9, 2), (10, 2)]),
        ("0.5|10|0.50", {}, [(0.5, 2), (10.0, 1)]),
        ("02134|10001|02134", {}, [("02134", 2), ("10001", 1)]),
        (f"{2**62 + 1}|{2**62}", {}, [(str(2**62), 1), (str(2**62 + 1), 1)]),
        ("2|5+|1|10", {}, [("1", 1), ("2", 1), ("10", 1), ("5+", 1)]),
        ("0|1|0", {"missing": "0"}, [(0, 1), (1, 1)]),
        ("b|é|B|NA||b|?", {"missing": "?"}, [("B", 1), ("b", 2), ("é", 1)]),
        ("True|false|TRUE", {}, [("false", 1), ("true", 2)]),
        ("1 Mar 2020|2 Feb 2020", {}, [("2020-02-02", 1), ("2020-03-01", 1)]),
        ("2020-03-01T01:00+02:00|2020-02-29T23:00Z", {}, [("2020-02-29T23:00:00", 2)]),
        ("10:00|9:30", {}, [("09:30:00", 1), ("10:00:00", 1)]),
        ("2020-03-01T01:00+02:00|2020-04-02", {"every": "month"},
         [("2020-02", 1), ("2020-03", 0), ("2020-04", 1)]),
        ("01/02/2020|13/02/2020", {"every": "month"}, [("2020-02", 2)]),
        ("2021|2019", {"every": "year"}, [("2019", 1), ("2020", 0), ("2021", 1)]),
        ("1600000000|1600000001", {"every": "day", "date_format": "seconds"}, [("2020-09-13", 2)]),
        ("32520|86500", {"every": "day", "date_format": "seconds"},
         [("1970-01-01", 1), ("1970-01-02", 1)]),
        ("2020.0||2021.0", {"every": "year"}, [("2020", 1), ("2021", 1)]),
        ("43831|43832.5", {"every": "month", "date_format": "excel"}, [("2020-01", 2)]),
        ("20200301", {"every": "day", "date_format": "%Y%m%d"}, [("2020-03-01", 1)]),
        ("2020-01-01|soon|2020-01-02", {"every": "year", "skip_bad_rows": True}, [("2020", 2)]),
        ("1|2", {"where": "c > 5", "allow_empty": True}, []),
    ],
)  # fmt: skip
def test_groups_come_in_the_order_of_their_type(cells, keywords, expected):
    assert rows_by_group(series_of(cells, **keywords)) == expected


def test_typed_columns_with_nulls():
    rows = pd.DataFrame({"source": [1, 2, 3, 4], "target": [2, 3, 4, 5]})
    rows = rows.assign(x=[0.25, None, 2, 0.25], n=pd.array([7, None, 0, 7]), b=[True, False] * 2)
    rows.to_parquet("rows.parquet")
    for source in (rows, "rows.parquet"):
        assert rows_by_group(tripipe.count_series(source, "x")) == [(0.25, 2), (2, 1)]
        assert rows_by_group(tripipe.count_series(source, "n")) == [(0, 1), (7, 2)]
        assert rows_by_group(tripipe.count_series(source, "b")) == [("false", 2), ("true", 2)]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Categorical(["mid", "high", "low"], ["low", "mid", "none", "high"], ordered=True),
         ["low", "mid", "high"]),
        (pd.Categorical(["mid", "high", "low"], ["low", "mid", "high"]), ["high", "low", "mid"]),
        (["1.10", "1.1", "0.5"], ["0.5", "1.1", "1.10"]),
        (["01", "10", "1"], ["01", "1", "10"]),
        (np.array([0.1, 0.3, 0.2], np.float32), [0.1, 0.2, 0.3]),
    ],
)  # fmt: skip
def test_what_a_format_declares_holds(column, expected):
    rows = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "c": column})
    rows.to_parquet("rows.parquet")
    for source in (rows, "rows.parquet", pyarrow.table(rows)):
        assert tripipe.count_series(source, "c").table["group"].tolist() == expected


def test_the_order_of_an_enum():
    rows = polars.DataFrame({"source": [1, 2], "target": [2, 3], "c": ["Feb", "Jan"]})
    rows = rows.cast({"c": polars.Enum(["Jan", "Feb"])})
    assert tripipe.count_series(rows, "c").table["group"].tolist() == ["Jan", "Feb"]


def test_bytes_that_are_no_text():
    with pytest.raises(tripipe.InputError, match="holds bytes that are no text"):
        tripipe.count_series(pd.DataFrame({"source": [1], "target": [2], "c": [b"\xff"]}), "c")


def test_the_key_of_a_folder():
    for year, edges in ((2020, "1,2\n2,3\n3,1\n"), (2019, "1,2\n")):
        Path(f"parts/year={year}").mkdir(parents=True)
        Path(f"parts/year={year}/0.csv").write_text("source,target\n" + edges)
    assert tripipe.count_series("parts", "year").table["triangles"].tolist() == [0, 1]


def test_dates_wait_for_the_one_that_shows_their_order(tiny_blocks):
    tiny_blocks(300)
    series = series_of("01/02/2020|" * 3000 + "13/02/2020", every="month")
    assert rows_by_group(series) == [("2020-02", 3001)]


def test_a_row_with_one_end_gives_its_group_a_vertex():
    Path("e.csv").write_text("source,target,c\na,b,1\nc,-,1\n-,d,2\n")
    table = tripipe.count_series("e.csv", "c", missing="-").table
    assert (table["rows"].tolist(), table["vertices"].tolist()) == ([1, 0], [3, 1])


@pytest.mark.parametrize(
    ("cells", "keywords", "said"),
    [
        ("1|NA|", {}, "2 rows lack a cell in column 'c'"),
        ("1.1|1.10|2|2.0", {}, "'1.1' and '1.10' in column 'c' are one number"),
        ("w2|w10", {"cumulative": True}, "order of their bytes, from 'w10', 'w2' on"),
        ("1|2|x", {}, "'x' is unlike the other values"),
        ("1970-01-01|2020-05-01", {"every": "month"}, "no row falls between 1970-01 and 2020-05"),
        ("1|2", {"directed": True}, "no account of directions"),
    ],
)
def test_notes(cells, keywords, said):
    (note,) = series_of(cells, **keywords).notes
    assert said in note


@pytest.mark.parametrize(
    ("cells", "keywords", "said"),
    [
        ("1600000000", {"every": "day"}, "as in date_format='seconds'"),
        ("1600000000000000", {"every": "day"}, "Microseconds and nanoseconds are not read"),
        ("1999|2001|unknown", {"every": "year"}, "add missing='unknown'"),
        ("2019|2020", {"every": "month"}, "leave out `every`"),
        ("spring|fall", {"every": "year"}, "holds text"),
        ("10:00", {"every": "day"}, "holds times of day"),
        ("01/02/2020", {"every": "day"}, "start with the day or the month"),
        ("2020-01-01|2020-01-02|soon", {"every": "day"}, "line 4: 'soon' is unlike the dates"),
        ("NA|", {}, "all 2 rows lack a cell"),
        ("1", {"where": "c > 5"}, "leaves out all 1 rows"),
        ("1", {"every": "week"}, "must be one of year, month, day"),
        ("1", {"output": "e.csv"}, "would overwrite"),
        ("1", {"output": "out.txt"}, "cannot tell a format"),
        ("1", {"plot": "p.jpg"}, "end the picture's name"),
    ],
)
def test_refusals(cells, keywords, said):
    with pytest.raises(tripipe.TripipeError, match=said):
        series_of(cells, **keywords)


def test_an_amount_is_not_taken_for_a_year():
    rows = pd.DataFrame({"source": [1], "target": [2], "day": [43831], "amount": [30_000]})
    asked = {"every": "year", "date_format": "excel"}
    with pytest.raises(tripipe.UsageError, match="may mean a year or a number"):
        tripipe.count_series(rows, "day", where="amount > 2000", **asked)
    series = tripipe.count_series(rows, "day", where=["amount > 2000.0", "day < 2021"], **asked)
    assert rows_by_group(series) == [("2020", 1)]


def test_what_has_no_such_column(graph):
    with pytest.raises(tripipe.UsageError, match="is a store"):
        tripipe.count_series("g.tri.h5", 3)
    with pytest.raises(tripipe.InputError, match="no column 'day'"):
        tripipe.count_series(dated_rows(1, 5, 5), "day")


def test_the_command_reads_a_pipe_and_draws():
    text = dated_rows(5, 300, 90).to_csv(index=False).encode()
    asked = ["series", "-", "--by", "at", "--every", "month"]
    done = cli(*asked, "-o", "-", "--plot", "s.svg", stdin=text)
    assert "4 months, of column at" in done.stderr
    assert "Each month of column at" in Path("s.svg").read_text()
    table = cli_json(*asked, stdin=text)["table"]
    assert done.stdout == pd.DataFrame(table).to_csv(index=False)
