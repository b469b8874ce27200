"""Directions and weights, from rows to the store."""

import numpy as np
import pytest
from edge_values import WAYS, expected_edges, stored_edges, weighted_rows
from helpers import cli, cli_json

import tripipe

TABLE = weighted_rows(0, 200, 3000)
ENDS = {"columns": "source,target"}


def rows(*triples):
    return np.array(list(triples), TABLE.dtype)


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_each_way_of_merging_in_memory_and_through_the_disk(options, tiny_blocks):
    plain = tripipe.build_store(TABLE, "plain.h5", **ENDS)
    roomy = tripipe.build_store(TABLE, "roomy.h5", **ENDS, **options)
    tiny_blocks(500)
    tight = tripipe.build_store(TABLE[::-1], "tight.h5", memory="8K", threads=2, **ENDS, **options)
    assert stored_edges(roomy) == stored_edges(tight) == expected_edges(TABLE, **options)
    assert (plain.format_version, roomy.format_version) == ("1.0", "1.1")
    assert plain.identity == roomy.identity
    assert (roomy.directed, roomy.weighted) == (bool(options.get("directed")), "weight" in options)


def test_repeats_that_agree_need_no_rule():
    table = rows((1, 2, 0.5), (2, 1, 0.5), (2, 3, 0.0), (2, 3, -0.0), (3, 3, 1), (3, 3, 2))
    store = tripipe.build_store(table, "g.h5", weight="w", **ENDS)
    assert stored_edges(store) == {(1, 2): (None, 0.5), (2, 3): (None, 0)}


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ((3, 0.5), {}, "between 10 and 20 is repeated with the weights 0.5 and 3.0.*repeats='sum'"),
        ((3, 0.5), {"labels": "text"}, "between '10' and '20'"),
        ((1e308, 1e308), {"repeats": "sum"}, "between 10 and 20 add up to more"),
    ],
)
def test_repeats_that_give_no_weight(weights, options, message):
    table = rows((5, 6, 1), (10, 20, weights[0]), (20, 10, weights[1]))
    with pytest.raises(tripipe.InputError, match=message):
        tripipe.build_store(table, "g.h5", weight="w", **ENDS, **options)


def test_info_says_what_is_kept():
    np.save("g.npy", TABLE)
    flags = ["--directed", "--weight", "w", "--repeats", "mean", "--where", "w > 0"]
    cli("ingest", "g.npy", "--columns", "source,target", *flags)
    store = cli_json("info", "g.tri.h5")
    assert (store["directed"], store["weighted"], store["repeats"]) == (True, True, "mean")
    assert (store["where"], store["filtered_rows"]) == (["w > 0"], (TABLE["w"] <= 0).sum())
    assert "column w, the mean of repeats" in cli("info", "g.tri.h5").stdout
