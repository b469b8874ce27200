"""Typed columns: how cells and the values of conditions are read, and what is refused."""

import datetime
import gzip
import itertools
import json
import random
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from helpers import cli, cli_json, sizes

import tripipe
from tripipe.ingest.selection import entry_sums
from tripipe.ingest.values import date_patterns, moments
from tripipe.runtime.texts import from_strings


def table(cells, sep=","):
    """Row i is the edge from i + 1 to 0, with cell i in its column x."""
    frame = pd.DataFrame({"source": range(1, len(cells) + 1), "target": 0, "x": cells})
    frame.to_csv("e.csv", index=False, sep=sep)
    return frame


def kept(cells, where, sep=",", **options):
    graph = table(cells, sep) if sep else pa.table({**table([0] * len(cells)), "x": cells})
    graph = "e.csv" if sep else graph
    count = tripipe.count_triangles(graph, where=where, per_vertex=True, **options)
    return sorted(v - 1 for v in count.per_vertex["vertex"].tolist() if v)


def ticks(text, **order):
    [found] = moments.read_moments(from_strings([text]), [date_patterns.pattern_of(text)], **order)
    return found


def expected_ticks(moment):
    return 2 * int(np.datetime64(moment, "us").view(np.int64))


SPELLINGS = {
    "2020-03-31T00:00": [
        *("2020-03-31", "2020/3/31", "2020.03.31", "3/31/2020", "03-31-2020", "3/31/20"),
        *("31 Mar 2020", "31-MAR-20", "31MAR2020", "March 31st, 2020", "Tuesday, 31 March 2020"),
        *("2020-Mar-31", "2020-W14-2", "2020W142", "2020-091", "3/31/2020 12:00 AM"),
        *("2020-03-30T24:00:00", "2020-03-31T05:30+05:30", "2020-03-30 17:00:00-07"),
    ],
    "2020-03-31T22:05:09": [
        *("2020-03-31 22:05:09", "2020-03-31t22:05:09z", "20200331T220509Z", "20200331 22:05:09"),
        *("2020-03-31 22:05:09 UTC", "2020-04-01 00:05:09 +0200 CEST", "3/31/2020 10:05:09 PM"),
        *(
            "Tue Mar 31 22:05:09 +0000 2020",
            "Tue, 31 Mar 2020 22:05:09 GMT",
            "Tue Mar 31 22:05:09 2020",
        ),
        *("31/Mar/2020:15:05:09 -0700", "2020-04-01T00:05:09+02:00[Europe/Paris]"),
        *(
            "Mar 31, 2020 at 10:05:09 p.m.",
            "Wed Apr 01 2020 00:05:09 GMT+0200 (Central European Time)",
        ),
        *("2020-03-31T22:05:09.000000000", "2020-03-31_22:05:09", "2020-03-31T17:05:09-05:00"),
    ],
    "2020-03-31T22:05": ["2020-03-31T22:05", "2020-03-31T17:05-05:00", "20200331T2205"],
    "2020-03-31T22:00": ["2020-03-31T22", "31 March 2020, 10pm", "2020-03-31T22Z"],
    "2020-03-31T22:05:09.25": ["2020-03-31T22:05:09.25", "2020-03-31 22:05:09,250"],
    "2020-03-01": ["2020-03", "March 2020", "03/2020"],
    "2019-12-30": ["2020-W01"],
    "1650-02-28": ["1650-02-28"],
    "9999-12-31": ["9999-12-31"],
}


@pytest.mark.parametrize("moment", SPELLINGS)
def test_the_spellings_of_a_moment(moment):
    found = {text: date_patterns.pattern_of(text) and ticks(text) for text in SPELLINGS[moment]}
    assert found == dict.fromkeys(found, expected_ticks(moment))


def test_every_day_of_the_calendar():
    rng = random.Random(1)
    days = [datetime.date.fromordinal(rng.randint(400_000, 3_000_000)) for _ in range(5000)]
    for pattern in ("%Y-%m-%d", "%G-W%V-%u", "%Y-%j", "%d %B %Y"):
        cells = from_strings(day.strftime(pattern) for day in days)
        assert moments.read_moments(cells, [pattern]).tolist() == list(map(expected_ticks, days))
    impossible = ["2021-02-29", "1900-02-29", "2020-04-31", "2020-13-01", "2020-01-01 25:00"]
    assert set(map(ticks, [*impossible, "2020-01-60", "2020-01-01T10+25"])) == {moments.UNREAD}


def test_a_pattern_with_digits_of_its_own():
    found = moments.read_moments(from_strings(["2020-03T00", "1920-03T00"]), ["20%y-%mT00"])
    assert found.tolist() == [expected_ticks("2020-03"), moments.UNREAD]


def test_dates_among_more_shapes_than_are_remembered():
    words = ["".join(letters) for letters in itertools.product("abcdefghijklmnopqrst", repeat=3)]
    cells = from_strings(f"{word} 3/{day}/2020" for day in (1, 2) for word in words)
    expected = [expected_ticks(f"2020-03-0{day}") for day in (1, 2) for _ in words]
    assert moments.read_moments(cells, ["%a %m/%d/%Y"]).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "where", "rows"),
    [
        (["2", "NA", "10", "", "#N/A", "NaN", "null"], "x != 2", [2]),
        (["2", "NA", "10", ""], "x = NA", [1, 3]),
        (["2", "NA", "10", ""], "x != ''", [0, 2]),
        (["-3", "2", "inf", "-Inf", "1"], "abs(x) >= 2", [0, 1, 2, 3]),
        (["1", "5", "9"], "x > 1 and x < 9", [1]),
        (["1", "5", "9"], "x <> 5", [0, 2]),
        (["03", "11", "2"], "x > 2", [0, 1]),
        (["0,5", "1,25", "2"], "x > 1", [1, 2]),
        (["1,200.50", "950", "12,000"], "x > 1000", [0, 2]),
        (["1.200,50", "950", "12.000"], "x > 1000", [0, 2]),
        (["1 200", "950", "12 000,5"], "x > 1000", [0, 2]),
        (["1\u00a0200", "950", "12\u202f000,5", "1\u00a0000"], "x > 1000", [0, 2]),
        (["1\u2019200.5", "950"], "x > 1000", [0]),
        (["\u22122.5", "3", "\u22121"], "x < -1", [0]),
        (["1,200", "950", "12,345"], "x > 1000", [0, 2]),
        (["1.200", "950", "12.345"], "x > 100", [1]),
        (["1", "2", "X", "3"], "x = X", [2]),
        (["1", "2", "X", "3"], "x != 2", [0, 2, 3]),
        (["A", "B", "C", "7.0"], "x = 7", [3]),
        (["007", "7", "8"], "x = 007", [0, 1]),
        (["007", "7", "8"], "x = '007'", [0]),
        (["250.0", "250.00", "250", "V10"], "x = '250.00'", [1]),
        (["1.0", "2.0"], "x = '1'", [0]),
        (["9", "2", "10"], "x < '10'", [0, 1]),
        (["NA", "", "US"], "x = 'NA'", [0]),
        (["1", "", "2"], "x = 'NA'", [1]),
        (["1", "2", "3", "5+", "3-5", "."], "x = 1", [0]),
        (["1", "2", "5", "5+"], "x = 5+", [3]),
        (["192.168.100.200", "192.168.100.201"], "x = 192.168.100.200", [0]),
        (["2019", "2021", "2020-05-01", "2022"], "x >= 2020", [1, 2, 3]),
        (["0,500", "1,250", "3,000"], "x > 1,250", [2]),
        (["1,200.50", "950"], "x > 1,000", [0]),
        (["2020-03-01 06:00 EST", "2020-03-01 06:00 PST"], "x >= 2020-03-01T12:00", [1]),
        (["Mon Apr 06 22:19:45 PDT 2009", "Tue Apr 07 01:00:00 CEST 2009"], "x > 2009-04-07", [0]),
        (["3/13/2020, 12:00:00\u202fAM", "3/13/2020, 1:00:00\u202fPM"], "x > 2020-03-13", [1]),
        (["2020-02-29 09:00 CST", "2020-03-01 09:00 CST"], "x >= 2020-03-01", [1]),
        (["True", "FALSE", "true", ""], "x = TRUE", [0, 2]),
        (["True", "FALSE", "true", ""], "x != 1", [1]),
        (["1", "0", "1"], "x = true", [0, 2]),
        (["yes", "no", "Y"], "x = true", [0, 2]),
        (["F", "M", "F"], "x = F", [0, 2]),
        (["true", "false", "maybe"], "x != true", [1, 2]),
        (["kin", "NA", "rock and roll"], "x != kin", [2]),
        (["kin", "NA", "rock and roll"], "x = rock and roll", [2]),
        (["<50K", ">50K"], "x = >50K", [1]),
        (["2019-20", "2011-12", "2021-22"], "x < 2021", [0, 1]),
        (["2020-Q4", "2021-Q1"], "x >= 2021", [1]),
        (["9:05", "10:30", "1:15 PM"], "x < 10:00", [0]),
        (["2020-12-31", "2021-01-01", "2021-01-01 00:00:01"], "x > 2021", [2]),
        (["01/02/2020", "03/01/2020", "13/01/2020"], "x < 2020-02", [1, 2]),
        (["01/02/2020", "03/01/2020", "01/13/2020"], "x < 02/01/2020", [0, 2]),
        (["01/02/2020", "03/01/2020"], "x = 01/02/2020", [0]),
        (["2020-01-01", "5 Feb 2020", "03/31/2020 10:00"], "x >= 2020-02", [1, 2]),
        (["2020-01-01T00:30+01:00", "2019-12-31T23:30-01:00"], "x >= 2020", [1]),
        (["2020-01-01", "unknown", "2020-01-02"], "x = 2020-01-01", [0]),
        (["10:00:00.0000001", "10:00:00"], "x > 10:00", [0]),
    ],
)
def test_a_condition_compares_in_its_columns_type(cells, where, rows):
    assert kept(cells, where) == rows


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize(("other", "rows"), [("-0,5", [0, 1]), ("0.5", [1]), ("1,2,3", [1])])
def test_another_column_shows_what_a_point_means(sep, other, rows):
    table(["4.947", "950", "12"]).assign(y=other).to_csv("e.csv", index=False, sep=sep)
    count = tripipe.count_triangles("e.csv", where="x > 100", per_vertex=True)
    assert sorted(v - 1 for v in count.per_vertex["vertex"].tolist() if v) == rows


@pytest.mark.parametrize(
    ("cells", "where", "rows"),
    [
        (pa.array([2**60, None, 2**60 + 1]), f"x > {2**60}", [2]),
        (pa.array([-(2**63), 5]), "abs(x) > 6", [0]),
        (pa.array([0.1, 0.2], pa.float32()), "x <= 0.1", [0]),
        (pa.array([True, None, False]), "x != true", [2]),
        (pa.array(["007", "7", None]), "x = 7", [1]),
        (pa.array(["1.1", "1.10"]), "x = '1.10'", [1]),
        (pa.array(["10", "9"]).dictionary_encode(), "x > 9", [0]),
        (pa.array([datetime.date(1650, 1, 1), datetime.date(2020, 1, 1)]), "x < 1700", [0]),
        (pa.array([0, 1], pa.timestamp("ns", "Asia/Tokyo")), "x > 1970-01-01T09:00+09:00", [1]),
        (pa.array([datetime.time(9), datetime.time(10, 30)]), "x > 9:30", [1]),
    ],
)
def test_declared_types(cells, where, rows):
    assert kept(cells, where, sep=None) == rows


@pytest.mark.parametrize("sep", [",", None])
@pytest.mark.parametrize(
    ("cells", "format"),
    [
        ([1577836799, 1577836800], "seconds"),
        ([1577836799999, 1577836800000], "milliseconds"),
        ([43830.99, 43831.0], "excel"),
        ([20191231, 20200101], "%Y%m%d"),
        (["01/12/2019", "01/01/2020"], "%d/%m/%Y"),
        (["19|365", "20|001"], "%y|%j"),
    ],
)
def test_a_date_format(cells, format, sep):
    for value in ("2020", "2020-01-01", "2019-12-31T23:59:59.9999"):
        assert kept(cells, [f"x >= {value}", "source < 2000"], sep, date_format=format) == [1]


@pytest.mark.parametrize(
    ("cells", "where", "message", "remedy", "rows"),
    [
        ([1e9, 2e9], "x < 2012-01-01", "holds numbers.*'seconds'", {"date_format": "seconds"}, [0]),
        ([50, 2000], "x > 1,000", "such as '50'.*'1,000'", {"where": "x > 1000"}, [1]),
        ([50, 2000], "x = many", "such as '50'.*'many'", {"where": "x = 50"}, [0]),
        ([1, 2], "x > 1 or x < 0", "with 'and'", {"where": "x > 1 and x > 0"}, [1]),
        ([True, False], "x > maybe", "true or false", {"where": "x = true"}, [0]),
        (["2020-02-01"], "x > 01/02/2020", "as in 2020-03-31", {"where": "x > 2020-01-02"}, [0]),
        (["2020-02-01 11:00"], "x > 10:00", "dates or times", {"where": "x > 2020-02"}, [0]),
        (["$5", "$10"], "x > 6", 'holds text.*x > "6"', {"where": 'x < "6"'}, [0, 1]),
        (["-", "?", "-", "!", "7"], "x > 6", "missing='-'", {"missing": [*"-?!"]}, [4]),
        (
            ["31|12|19", "1|1|20"],
            "x > 2019-12-31",
            "`date_format`",
            {"date_format": "%d|%m|%y"},
            [1],
        ),
        ([201912, 202003], "x < 2020-02", "'%Y%m'", {"date_format": "%Y%m"}, [0]),
        (
            [15 * 10**14, 16 * 10**14],
            "x < 2020-01-01",
            "1577836800000000",
            {"where": "x < 1577836800000000"},
            [0],
        ),
        (["Q4 2019", "Q2 2020"], "x > Q1 2020", "quote", {"where": "x = Q2 2020"}, [1]),
        (
            ["2020-9", "2020-52"],
            "x >= 2020-10",
            "'2020-9'",
            {"date_format": "%G-%V", "where": "x > 2020-06-01"},
            [1],
        ),
        (["5 km", "12 km"], "x > 10 km", "no unit", {"where": "x = 12 km"}, [1]),
        (
            ["2020-3-1 9:00 CST", "2020-10-1 9:00 CST"],
            "x >= 2020-09-01",
            "`date_format`",
            {"date_format": "%Y-%m-%d %H:%M CST"},
            [1],
        ),
        (["a", "b"], "abs(x) > 1", "Leave out abs", {"where": "x > a"}, [1]),
        (["WAHR", "FALSCH"], "x != true", "holds text", {"where": "x != WAHR"}, [1]),
    ],
)
def test_a_value_that_does_not_fit_is_a_usage_error(cells, where, message, remedy, rows):
    with pytest.raises(tripipe.UsageError, match=message):
        kept(cells, where)
    assert kept(cells, **{"where": where} | remedy) == rows


@pytest.mark.parametrize(
    ("cells", "where", "message", "remedy", "rows"),
    [
        ([1, 2, 3, "?"], "x > 2", r"line 5: '\?' is unlike.*missing='\?'", {"missing": "?"}, [2]),
        ([1, 2, 3, "1,000"], "x != 1", "line 5", {"skip_bad_rows": True}, [1, 2]),
        (
            ["01/02/2020", "02/01/2020"],
            "x < 2020-02",
            "line 2.*the day or the month.*'%d/%m/%Y' or date_format='%m/%d/%Y'",
            {"date_format": "%d/%m/%Y"},
            [1],
        ),
        (
            ["01/02/2020 10:00", "02/01/2020"],
            "x < 2020-02",
            "'%d/%m/%Y %H:%M'",
            {"date_format": "%d/%m/%Y %H:%M"},
            [1],
        ),
        (
            ["13/01/2020", "14/01/2020", "01/15/2020"],
            "x > 2020",
            "line 4.*day and month",
            {"skip_bad_rows": True},
            [0, 1],
        ),
        ([1, "NA"], "x > 1", "all 2 rows, 1 of them for a missing cell", {"allow_empty": True}, []),
    ],
)
def test_rows_are_held_to_the_type(cells, where, message, remedy, rows):
    with pytest.raises(tripipe.InputError, match=message):
        kept(cells, where)
    assert kept(cells, where, **remedy) == rows


def test_a_pattern_that_is_given_is_obeyed():
    with pytest.raises(tripipe.InputError, match="'01/13/2020' does not fit date_format"):
        kept(["01/02/2020", "01/13/2020"], "x > 2020", date_format="%d/%m/%Y")
    for format in ("days", "%Q"):
        with pytest.raises(tripipe.UsageError, match=format):
            kept([1], "x > 1", date_format=format)


def kept_of(columns, where, **options):
    table([0] * len(next(iter(columns.values())))).assign(**columns).to_csv("e.csv", index=False)
    count = tripipe.count_triangles("e.csv", where=where, per_vertex=True, **options)
    return sorted(v - 1 for v in count.per_vertex["vertex"].tolist() if v)


def test_only_numbers_as_large_as_dates_are_compared_with_a_year():
    seconds = {"t": [16e8, 16e8, 16e8], "end": [15e8, 16e8, 16e8], "sum": [25012, 15000, 1234]}
    for start in ("t >= 2020", "t >= 2020-01-01"):
        assert kept_of(seconds, [start, "end >= 2020", "sum > 2000"], date_format="seconds") == [1]
    with pytest.raises(tripipe.UsageError, match="'seconds'"):
        kept_of(seconds, "t >= 2020", date_format="%Y-%m-%d")
    days = {"t": [44000, 44000], "sum": [25012, 15000]}
    with pytest.raises(tripipe.UsageError, match=r"2020-01-01 or 2020\.0"):
        kept_of(days, ["t >= 2020-01-01", "sum > 2020"], date_format="excel")
    assert kept_of(days, ["t >= 2020-01-01", "sum > 2020.0"], date_format="excel") == [0, 1]


def test_columns_with_day_and_month_in_opposite_orders_are_refused():
    a, b = ["01/02/2020", "25/04/2020", "26/04/2020"], ["02/25/2020", "03/04/2020", "05/01/2020"]
    with pytest.raises(tripipe.InputError, match=r"line 2.*day and month"):
        kept_of({"a": a, "b": b}, ["a >= 2020-03-01", "b >= 2020-04-01"])


def test_ones_and_zeros_may_go_on_as_booleans(tiny_blocks):
    tiny_blocks(2000)
    assert kept([0] * 3000 + [1, "True", "false"], "x = 1") == [3000, 3001]


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "W", "D", "h"])
def test_a_period_in_parquet_is_its_start(frequency):
    periods = pd.period_range("2019-12-30", periods=3, freq=frequency)
    table([*periods, pd.NaT]).to_parquet("e.parquet")
    where = f"x = {periods[1].start_time.isoformat()}"
    assert tripipe.count_triangles("e.parquet", where=where).edges == 1
    if frequency == "M":  # A process without pandas sees plain integers.
        assert cli_json("count", "e.parquet", "--where", "x < 2020")["edges"] == 1


def test_periods_in_parquet_may_be_the_ends():
    months = pd.period_range("2020-01", periods=3, freq="M")
    pd.DataFrame({"source": months, "target": months[[1, 2, 0]]}).to_parquet("e.parquet")
    assert sizes(tripipe.count_triangles("e.parquet")) == (3, 3, 1)


def test_a_number_must_name_the_same_column_in_all_parts():
    parts = [write("source,target,w|1,2,5|2,3,1", "a.csv"), write("w,target,source|1,3,7", "b.csv")]
    with pytest.raises(tripipe.InputError, match="column 3 is 'w'"):
        tripipe.count_triangles(parts, where="3 > 2")
    assert tripipe.count_triangles(parts, where="w > 2").edges == 1


def test_a_part_of_json_lines_may_have_one_row():
    first = write('{"caller":1,"callee":2}', "a.jsonl")
    second = write('{"caller":2,"callee":3}|{"caller":3,"callee":1}', "b.jsonl")
    for parts in ([first, second], [second, first]):
        assert sizes(tripipe.count_triangles(parts)) == (3, 3, 1)
    assert tripipe.count_triangles(first, columns=("caller", "callee")).edges == 1


def test_rows_may_be_far_shorter_than_the_first():
    write("a,b,x|" + f"1,2,1.{'0' * 900}|" * 9 + "2,3,0|" * 50_000 + "3,1,1")
    count = tripipe.count_triangles("g", where="x = 1", columns=("a", "b"))
    assert sizes(count) == (3, 2, 0)


def test_a_word_may_come_long_after_the_numbers(tiny_blocks):
    tiny_blocks(2000)
    assert kept([*range(3000), "X"], "x = X") == [3000]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_last_row_may_settle_the_order_of_day_and_month(pattern):
    days = (
        pd.date_range("2020-01-01", "2020-01-12")
        .repeat(12_000)
        .append(pd.to_datetime(["2020-01-13"]))
    )
    edges = np.random.default_rng(1).integers(0, 3000, (len(days), 2))
    frame = pd.DataFrame(edges, columns=["src", "dst"]).assign(day=days.strftime(pattern))
    text = frame.to_csv(index=False).encode()
    Path("e.csv").write_bytes(text)
    expected = tripipe.build_store(edges[days < "2020-01-05"], "expected.tri.h5").identity
    flags = ["--where", "day < 2020-01-05", "--force"]
    how = {"ranks": 3} if pattern < "%m" else {"stdin": gzip.compress(text, 1)}
    assert (
        cli_json("ingest", "e.csv" if pattern < "%m" else "-", *flags, **how)["identity"]
        == expected
    )


def test_the_summary_counts_the_rows_that_lack_a_cell():
    table([2, "NA", 1, ""])
    flags = ["--where", "x > 1", "--weight", "x", "--default-weight", "0.5"]
    assert "3 rows left out, 2 of them for a missing cell" in cli("ingest", "e.csv", *flags).stdout
    store = tripipe.open_store("e.tri.h5")
    assert (store.filtered_rows, store.missing_rows, store.default_weight) == (3, 2, 0.5)
    for default, is_reused in ((0.5, True), (1, False)):
        options = {"where": "x > 1", "weight": "x", "default_weight": default}
        assert tripipe.build_store("e.csv", if_changed=True, **options).reused is is_reused


def weights_in(graph, **options):
    with h5py.File(tripipe.build_store(graph, "w.tri.h5", force=True, **options)) as file:
        labels = file["labels"][:]
        ends = labels.repeat(np.diff(file["offsets"])), labels[file["neighbours"][:]]
        return dict(zip(map(tuple, np.sort(ends, axis=0).T.tolist()), file["weights"], strict=True))


def write(text, name="g"):
    Path(name).write_text(text.replace("|", "\n") + "\n")
    return name


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("1 2 5|2 3|3 1 1", 3),
        ("2 3|1 2 5|3 1 1", 3),
        ("1,2,5|2,3,|3,1,1", 3),
        ("a,b,w|1,2,5|2,3,NA|3,1,1", "w"),
        ("1 2 {'w': 5}|2 3 {}|3 1 {'w': 1}", "w"),
        ("*Vertices 3|*Edges|1 2 5|2 3|3 1 1", "weight"),
        (
            "graph [ edge [ source 1 target 2 W 5 ] edge [ source 2 target 3 ] "
            "edge [ source 3 target 1 W 1 ] ]",
            "w",
        ),
    ],
)
def test_a_default_weight(text, weight):
    assert weights_in(write(text), weight=weight, default_weight=7) == {
        (1, 2): 5,
        (2, 3): 7,
        (1, 3): 1,
    }


def test_a_default_weight_needs_a_column_that_exists():
    with pytest.raises(tripipe.UsageError, match="Give both"):
        tripipe.count_triangles(write("1 2"), default_weight=1)
    with pytest.raises(tripipe.InputError, match="no column 'wieght'"):
        weights_in(write("a,b,weight|1,2,3"), weight="wieght", default_weight=1)
    with pytest.raises(tripipe.InputError, match="no column 4"):
        weights_in("g", weight=4, default_weight=1)


def test_an_empty_graph_must_be_allowed():
    graph = nx.Graph([(1, 2, {"w": 1})])
    nx.write_graphml(graph, "g.graphml")
    for source, vertices in (
        (graph, 2),
        ("g.graphml", 2),
        (table([1]).rename(columns={"x": "w"}), 0),
    ):
        with pytest.raises(
            tripipe.InputError, match=r"`where` leaves out all 1 .*allow_empty=True"
        ):
            tripipe.count_triangles(source, where="w > 1")
        count = tripipe.count_triangles(source, where="w > 1", allow_empty=True)
        assert sizes(count) == (vertices, 0, 0)
    for text in ("", "source,target"):
        with pytest.raises(tripipe.InputError, match="allow_empty=True"):
            tripipe.count_triangles(write(text))
        store = tripipe.build_store("g", force=True, allow_empty=True)
        assert sizes(tripipe.count_triangles(tripipe.verify_store(store))) == (0, 0, 0)
        assert tripipe.plan_job("g", output="new.tri.h5", allow_empty=True).ranks == 1


def test_vertices_may_be_a_collection():
    for vertices in ([1, 9], {9}, range(9, 10), np.array([9]), pd.Series([9])):
        assert sizes(tripipe.count_triangles([(1, 2)], vertices=vertices)) == (3, 1, 0)
    for vertices in (5, [write("1")], [None], pd.DataFrame({"id": [1]})):
        with pytest.raises(tripipe.UsageError, match="collection of labels"):
            tripipe.count_triangles([(1, 2)], vertices=vertices)


def test_repeated_entries_of_a_matrix_add_up(monkeypatch, tiny_blocks):
    monkeypatch.setattr(entry_sums, "_ENTRIES_AT_ONCE", 50)
    tiny_blocks(300)
    rng = np.random.default_rng(1)
    ends = np.sort(rng.integers(1, 15, (2, 400)), axis=0)
    matrix = scipy.sparse.coo_array((rng.integers(1, 5, 400), tuple(ends)), (15, 15))
    scipy.io.mmwrite("m.mtx", matrix.tocsr()[1:, 1:].tocoo())
    expected = weights_in("m.mtx", weight="weight", where="weight > 9")
    scipy.io.mmwrite("m.mtx", scipy.sparse.coo_array((matrix.data, tuple(ends - 1)), (14, 14)))
    assert expected == {
        (u, v): w for (u, v), w in matrix.copy().todok().items() if w > 9 and u != v
    }
    for source in (matrix, "m.mtx"):
        assert weights_in(source, weight="weight", where="weight > 9") == expected
        assert max(weights_in(source, weight="weight", repeats="max").values()) == 4


BANNER = "%%MatrixMarket matrix coordinate real "


def test_the_other_half_of_a_skew_symmetric_matrix_is_negated():
    write(BANNER + "skew-symmetric|3 3 3|2 1 -1|3 1 2|3 2 -3")
    options = {"directed": True, "where": "weight > 0"}
    assert tripipe.count_triangles("g", census=True, **options).census["030C"] == 1
    assert weights_in("g", weight="weight", **options) == {(1, 2): 1, (1, 3): 2, (2, 3): 3}


def test_fortran_exponents():
    write(BANNER + "general|3 3 3|1 2 1.5D+01|2 3 2.5d-1|1 3 0.0D+00")
    assert weights_in("g", weight="weight") == {(1, 2): 15, (2, 3): 0.25, (1, 3): 0}
    assert "1 stored entries are zero" in tripipe.count_triangles("g").notes[0]


def test_infinity_is_no_edge_of_a_matrix():
    distances = np.array(
        [[0, 1, 2, np.inf], [1, 0, 3, np.inf], [2, 3, 0, 4], [np.inf] * 2 + [4, 0]]
    )
    np.savetxt("m", distances)
    for source in (distances, pd.DataFrame(distances), "m"):
        assert weights_in(source, weight="w") == {(0, 1): 1, (0, 2): 2, (1, 2): 3, (2, 3): 4}


def test_the_directions_that_a_format_declares():
    cycle = nx.DiGraph([(1, 2), (2, 3), (3, 1)])
    nx.set_edge_attributes(cycle, "follows", "type")
    nx.write_gexf(cycle, "g.gexf")
    gephi = pd.read_csv(write("Source,Target,Type|a,b,Undirected|b,c,Mutual|c,a,Directed"))
    for source, triad in (("g.gexf", "030C"), ("g", "210"), (gephi, "210")):
        count = tripipe.count_triangles(source, directed=True, census=True)
        assert (count.census[triad], count.notes) == (1, [])


def test_an_attribute_in_capitals_comes_before_a_default():
    nx.write_gexf(nx.Graph([(1, 2, {"Weight": -2})]), "g.gexf")
    assert weights_in("g.gexf", weight="weight") == {(1, 2): -2}


def test_a_matrix_of_dictionaries_says_which_way_it_leads():
    frame = nx.to_pandas_adjacency(nx.DiGraph(["ab", "ac"]))
    frame.to_json("pandas.json")
    Path("rows.json").write_text(json.dumps(frame[::-1].to_dict("index")))
    for name in ("pandas.json", "rows.json"):
        count = tripipe.count_triangles(name, directed=True, census=True)
        assert count.census["021D"] == 1
        assert "outer key" in count.notes[0]
        assert not tripipe.count_triangles(name).notes


def test_a_row_may_start_with_a_spreadsheets_error():
    write('w,src,dst,note|#N/A,1,2,"a, b"|#DIV/0!,2,3,c|# a comment|5,3,1,d')
    assert weights_in("g", weight="w", default_weight=1) == {(1, 2): 1, (2, 3): 1, (1, 3): 5}
