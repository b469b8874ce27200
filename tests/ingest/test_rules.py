"""Each rule of the decision decides its own example, and a count shows the outcome it states."""

import ast
import gzip
import random
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import expected_sizes, simple, sizes

import tripipe
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import rules
from tripipe.ingest.table.decision.decide import decide
from tripipe.ingest.table.decision.layout import Sample
from tripipe.wording import in_keywords

TABLES = {name: table for name, table in vars(rules).items() if isinstance(table, list)}
RULES = {f"{name}: {rule.name}": (name, rule) for name, table in TABLES.items() for rule in table}
NOTED_BY_A_LATER_TABLE = {
    "FIRST_ROW: numbers after the name of an index",
    "FIRST_ROW: an empty first cell",
    "CONTENT: keys and values",
}


def write(example):
    name, lines = "table", []
    for line in example.split(";"):
        if line.startswith("@"):
            name = line[1:]
        elif repeated := re.fullmatch(r"(\d+)\* (.*)", line):
            lines += eval(f'[f"{repeated[2]}" for n in range({repeated[1]})]')
        else:
            lines.append(line)
    data = "\n".join([*lines, ""]).encode()
    Path(name).write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
    return name


def watch(table, monkeypatch):
    """Give a list that gains each rule of the table that decides, with its evidence."""
    decided = []

    def watched(rule):
        def test(evidence):
            holds = rule.test(evidence)
            decided.extend([(rule, evidence)] if holds else [])
            return holds

        return rule._replace(test=test)

    monkeypatch.setattr(rules, table, list(map(watched, TABLES[table])))
    return decided


def stated(table, outcome, evidence):
    """What the description of the input must hold. A set stands for the columns of the ends."""
    if table in ("MATRIX", "LISTS"):
        return "format", "edges" if outcome == "no" else outcome
    if table == "TRANSPOSED":
        return "transposed", outcome == "transposed" or None
    if table == "FIRST_ROW":
        return "header", outcome == "header"
    if table == "SHORT_HEADER":
        return "width", evidence.width
    if table == "RIVAL":
        return "columns", (evidence.rival if outcome == "wins" else evidence.first).columns
    if table == "ENDS":
        others = {
            "sure": lambda: evidence.pair(*evidence.sure),
            "named": lambda: evidence.named,
            "rival": lambda: evidence.rivalry.rival,
        }
        return "columns", (others[outcome]() if outcome in others else evidence.first).columns
    return "format", "edges"


@pytest.mark.parametrize("case", RULES)
def test_a_rule_decides_its_example(case, monkeypatch):
    table, rule = RULES[case]
    decided = watch(table, monkeypatch)
    try:
        result = tripipe.count_triangles(write(rule.example), threads=1)
    except tripipe.InputError as error:
        result = error
    assert [each.name for each, _ in decided] == [rule.name]
    evidence = decided[0][1]
    said = in_keywords(rule.says(evidence)) if rule.says else ""
    if rule.outcome == "refused":
        assert said
        assert isinstance(result, tripipe.InputError)
        assert str(result).endswith(said)
        return
    if rule.name == "familiar names, and no other row":
        assert "no edges found" in str(result)
        return

    key, value = stated(table, rule.outcome, evidence)
    if key == "columns":
        value = [column.name or column.place + 1 for column in value]
    if table == "SHORT_HEADER":
        key, value = "columns", ["from", "to"]
    assert result.ingest["inputs"][0].get(key) == value
    implied = {"suspect": "occur nowhere else", "may win": "may be.", "wins": "share their labels"}
    said = said or implied.get(rule.outcome)
    assert [said in note for note in result.notes if said] == [True] * bool(said)
    assert said or bool(result.notes) == (case in NOTED_BY_A_LATER_TABLE)


@pytest.mark.parametrize("table", TABLES)
def test_only_the_last_rule_always_holds(table):
    *others, last = (rule.test is rules.otherwise for rule in TABLES[table])
    assert last
    assert not any(others)
    assert len({rule.name for rule in TABLES[table]}) == len(TABLES[table])


def test_every_threshold_has_a_name():
    folder = Path(rules.__file__).parent
    files = {*folder.glob("*.py"), folder.parent / "titles.py"} - {folder / "thresholds.py"}
    bare = [
        (file.name, node.lineno)
        for file in files
        for test in ast.walk(ast.parse(file.read_text()))
        if isinstance(test, ast.Compare | ast.Slice | ast.BinOp)
        for node in ast.walk(test)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if node.value not in (0, 1, 2)
    ]
    assert bare == []


@pytest.mark.parametrize("size", [4, 40, 320, 900])
@pytest.mark.parametrize("name", ["gene{}".format, lambda v: 5 + 7 * v], ids=["words", "integers"])
@pytest.mark.parametrize(
    ("delimiter", "quoting", "wrapper"),
    [(",", 0, bytes), (" ", 2, bytes), ("\t", 0, gzip.compress)],
)
def test_a_matrix_with_no_corner(size, name, delimiter, quoting, wrapper):
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, 4 * size, seed=1), name)
    frame = nx.to_pandas_adjacency(graph, dtype=int).sample(frac=1, random_state=1)
    text = frame.to_csv(sep=delimiter, index_label=False, quoting=quoting)
    Path("m").write_bytes(wrapper(text.encode()))
    result = tripipe.count_triangles("m")
    assert sizes(result) == expected_sizes(graph)
    assert not result.notes


def test_a_matrix_of_blanks_with_integer_names_and_no_corner():
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 90, seed=1), lambda v: 5 + 7 * v)
    nx.to_pandas_adjacency(graph).replace(0, np.nan).to_csv("m", index_label=False)
    assert sizes(tripipe.count_triangles("m")) == expected_sizes(graph)


@pytest.mark.parametrize("word", ["Inf", "inf", "Infinity", "-Inf", "+Inf", "∞"])
@pytest.mark.parametrize("size", [4, 30])
@pytest.mark.parametrize("is_named", [False, True])
def test_infinity_in_a_matrix_is_no_edge(word, size, is_named):
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, size, seed=1), "v{}".format)
    frame = nx.to_pandas_adjacency(graph).replace(0, np.nan) * 2.5
    Path("m").write_text(frame.to_csv(na_rep=word, header=is_named, index=is_named), "utf-8")
    assert sizes(tripipe.count_triangles("m")) == expected_sizes(graph)


@pytest.mark.parametrize("rows", [8, 20, 100, 2000])
@pytest.mark.parametrize("first_id", [1, 1_000_000])
@pytest.mark.parametrize("has_header", [False, True])
def test_the_ids_of_payments_are_no_end(rows, first_id, has_header):
    """Of a sample that has the first rows and then some from all over, among many accounts."""
    rng = random.Random(1)
    places = [*range(8), *sorted(rng.sample(range(8, 100_000), rows - 8))]
    cells = [[first_id + i, *rng.sample(range(20_000), 2), rng.random()] for i in places]
    names = ["tx_id", "payer_id", "payee_id", "amount"] if has_header else [""] * 4
    texts = [list(map(str, row)) for row in cells]
    sample = Sample(where="t", rows=texts, names=names, reach="spread", total=100_000)
    layout = decide(sample, ReadOptions())
    assert layout.ends == (1, 2) or (not has_header and (layout.notes or rows < 20))


def test_the_ids_of_a_tree_are_an_end():
    edges = [(v, v // 4) for v in range(1, 60)]
    frame = pd.DataFrame(edges, columns=["child_id", "parent_id"])
    result = tripipe.count_triangles(frame.assign(office_id=frame.index % 7 + 100))
    assert (sizes(result), list(result.notes)) == (expected_sizes(simple(edges)), [])
