"""Random graphs in random dialects, read with tiny blocks and budgets."""

import bz2
import gzip
import lzma
from pathlib import Path

import zstandard
from helpers import arrays_of, expected_sizes, simple, sizes, skewed_edges
from hypothesis import given, settings
from hypothesis import strategies as st

import tripipe

ODD_TEXT = st.text('ab ,;|\t"\n#é語😀', max_size=6).map(lambda middle: f"n{middle}z")
LABELS = st.one_of(
    *(
        st.lists(label, min_size=12, max_size=12, unique=True)
        for label in (
            st.integers(0, 999),
            st.integers(-(2**63), 2**63 - 1),
            st.integers(0, 2**64 - 1),
            ODD_TEXT,
        )
    )
)
WRAPPERS = [bytes, gzip.compress, bz2.compress, lzma.compress, zstandard.compress]


def cell(label, delimiter, always):
    needs_quotes = always or any(mark in str(label) for mark in delimiter + '"\n\t')
    return '"' + str(label).replace('"', '""') + '"' if needs_quotes else str(label)


@settings(max_examples=120)
@given(
    labels=LABELS,
    seed=st.integers(0, 999),
    delimiter=st.sampled_from([" ", "\t", ",", ";", "|"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    columns=st.sampled_from(
        [("src", "dst"), ("src", "dst", "weight"), ("id", "dst", "weight", "src")]
    ),
    flags=st.tuples(*[st.booleans()] * 4),
    wrapper=st.sampled_from(WRAPPERS),
    piece_bytes=st.sampled_from([3, 17, 200]),
    threads=st.integers(1, 3),
)
def test_any_dialect_gives_the_same_store(
    tiny_blocks,
    labels,
    seed,
    delimiter,
    end,
    encoding,
    columns,
    flags,
    wrapper,
    piece_bytes,
    threads,
):
    quote_all, with_comments, with_last_end, with_header = flags
    edges = [(labels[u], labels[v]) for u, v in skewed_edges(seed, len(labels), 80)]
    lines = [delimiter.join(columns)] * (
        with_header or columns[0] == "id" or isinstance(labels[0], str)
    )
    for row, (u, v) in enumerate(edges):
        values = {"src": u, "dst": v, "id": row, "weight": row / 4}
        lines.append(delimiter.join(cell(values[name], delimiter, quote_all) for name in columns))
        lines += ['# a "remark', ""] * (with_comments and row % 7 == 0)
    data = (end.join(lines) + end * with_last_end).encode(encoding)
    Path("e").write_bytes(wrapper(data[:50]) + wrapper(data[50:]))

    tiny_blocks(piece_bytes)
    plain = tripipe.build_store(edges, "plain.h5", force=True)
    store = tripipe.build_store("e", force=True, memory=1, threads=threads)
    assert arrays_of(store) == arrays_of(plain)
    assert store.rows == len(edges)
    assert set(store.labels().tolist()) == set(simple(edges))
    assert sizes(tripipe.count_triangles(store)) == expected_sizes(simple(edges))


STARTS = [
    b"",
    b"1 2\n2 3\n",
    b"a,b\n",
    b"%%MatrixMarket\n3 3 2\n",
    b"p edge 3 2\n",
    b"3 2\n2\n",
    b"\xff\xfe",
    b",a,b\na,0,1\n",
    b"1 2 {'weight': 1}\n",
]
PIECES = [
    *(bytes([byte]) for byte in b'0123 \t\n\r,;"#%{e.-+a\0\xc3\xef'),
    b"1 2\n",
    b"9" * 19,
    b"e 1 2\n",
    b"\xef\xbb\xbf",
]


@settings(max_examples=900)
@given(
    st.sampled_from(STARTS),
    st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join),
    st.sampled_from(["e", "e.graph"]),
    st.sampled_from(
        [
            *[{}, {"skip_bad_rows": True}, {"labels": "integer"}, {"columns": "2,3"}],
            *[{"header": True}, {"format": "matrix"}, {"format": "adjlist"}, {"missing": ""}],
            *[{"weight": 3, "repeats": "max"}, {"where": "2 > 1"}],
        ]
    ),
)
def test_any_bytes_give_a_sound_store_or_a_message(start, rest, name, options):
    """Run this with NUMBA_BOUNDSCHECK=1 after changing a parser."""
    Path(name).write_bytes(start + rest)
    try:
        outcome = tripipe.verify_store(
            tripipe.build_store(name, "e.h5", force=True, threads=1, **options)
        )
    except tripipe.InputError as error:
        outcome = str(error)
    except tripipe.UsageError as error:
        outcome = str(error).removeprefix("where='2 > 1' does not fit ")
    assert outcome.startswith(name) if isinstance(outcome, str) else outcome.vertices > 0
