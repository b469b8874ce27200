"""Under random filters, weights and directions, every source gives the store of pandas' filter."""

import operator
import os
import random

import pandas as pd
import pytest
from typed_graphs import ATTRIBUTES, VERTICES, WITH_ATTRIBUTES, WITH_ONE_VALUE, random_frame

import tripipe

SEEDS = range(int(os.environ.get("TRIPIPE_TEST_SEEDS", "2")))
SIGNS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def random_condition(frame, name, rng):
    """Its text, and the rows that meet it."""
    column, sign = frame[name], rng.choice(list(SIGNS))
    value = rng.choice(list(column.dropna()))
    if column.hasnans and rng.random() < 0.15:
        sign, word = rng.choice(["=", "!="]), rng.choice(["''", "NA"])
        return f"{name} {sign} {word}", column.isna() == (sign == "=")
    written = str(value)
    if name == "weight" and rng.random() < 0.5:
        name, column, value, written = "abs(weight)", column.abs(), abs(value), str(abs(value))
    elif name == "day":
        written = value.strftime(rng.choice(["%Y-%m-%d", "%Y-%m", "%Y", "%d %B %Y"]))
        value = pd.Timestamp(written)
    elif name == "seen":
        written = rng.choice([value.isoformat(), str(value.tz_convert(None))])
    elif name == "ok":
        written, sign = rng.choice([written, written.lower()]), rng.choice(["=", "!="])
    met = getattr(operator, SIGNS[sign])(column.dropna(), value)
    return f"{name} {sign} {written}", met.reindex(column.index, fill_value=False).astype(bool)


def identity(graph, **options):
    everyone = range(VERTICES + 1)
    store = tripipe.build_store(graph, "s.tri.h5", force=True, vertices=everyone, **options)
    return store.identity, store.notes


def check(source, frame, names, rng):
    graph = source(frame, rng)
    for _ in range(3):
        conditions = [
            random_condition(frame, rng.choice(names), rng) for _ in range(rng.randrange(3))
        ]
        kept = frame
        for _, met in conditions:
            kept = kept[met[kept.index]]
        weight = rng.choice([None, "count", *names[:2]])
        options = {"directed": rng.random() < 0.5, "allow_empty": True}
        plain = kept[["source", "target"]].assign(w=1.0)
        if weight in names:
            plain["w"] = kept[weight].astype(float).fillna(0.25)
        expected, _ = identity(plain, weight=weight and "w", **options)
        options |= {"where": [text for text, _ in conditions], "weight": weight}
        options |= {"default_weight": 0.25} if weight in names else {}
        found, notes = identity(graph, **options)
        assert found == expected, options
        assert [note for note in notes if "some parts have no column" not in note] == []


@pytest.mark.parametrize("name", WITH_ATTRIBUTES)
def test_a_source_with_attributes(name):
    for seed in SEEDS:
        rng = random.Random(f"{name} {seed}")
        check(WITH_ATTRIBUTES[name], random_frame(rng), ATTRIBUTES, rng)


@pytest.mark.parametrize("name", WITH_ONE_VALUE)
def test_a_source_with_one_value(name):
    for seed in SEEDS:
        rng = random.Random(f"{name} {seed}")
        check(WITH_ONE_VALUE[name], random_frame(rng).dropna(subset="weight"), ["weight"], rng)
