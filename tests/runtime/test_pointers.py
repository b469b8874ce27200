"""Typed pointers and records, with and without bounds checks."""

import os
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from helpers import ROOT, run

from tripipe.errors import TripipeError
from tripipe.runtime.atomics import fetch_add
from tripipe.runtime.jit import Kernel, OutU32s, U32s
from tripipe.runtime.memory import allocate
from tripipe.runtime.pointers import (
    F64,
    I64,
    U8,
    U16,
    U32,
    Inline,
    Pointer,
    Record,
    cast,
    pointer_to,
)


class Piece(Record):
    start: Pointer[U32]
    length: U8
    weight: F64
    visits: Annotated[Pointer[I64], Inline(2)]


@Kernel
def cut(numbers: U32s, length: int, pieces: Pointer[Piece]) -> int:
    for k in range(2):
        piece = pieces[k]
        piece.start = pointer_to(numbers) + 2 * k
        piece.length = length
        piece.weight += 0.5
        fetch_add(piece.visits + 1, 7)
    pieces[2] = pieces[1]
    return pieces[2].start - pieces[0].start


@Kernel
def last_of(pieces: Pointer[Piece], k: int) -> int:
    return pieces[k].start[pieces[k].length - 1]


def test_records_are_changed_in_place():
    numbers, pieces = np.array([5, 6, 7, 2**32 - 1], "u4"), np.zeros(3, Piece.dtype)
    assert cut(numbers, 256 + 2, pointer_to(pieces)) == 2
    assert pieces["length"].tolist() == [2, 2, 2]
    assert pieces["weight"].tolist() == [0.5] * 3
    assert pieces["visits"].tolist() == [[0, 7]] * 3
    assert [last_of(pointer_to(pieces), k) for k in range(3)] == [6, 2**32 - 1, 2**32 - 1]


def test_python_writes_pointers_into_records():
    numbers, pieces = pointer_to(np.arange(10, 20, dtype="u4")), np.ones(3, Piece.dtype)
    pieces["start"] = (numbers + 4).stored_with(np.array([-4, 0, 0]))
    pieces[2] = (numbers + 9 - 1).stored(), 2, 0, 0
    assert [last_of(pointer_to(pieces), k) for k in range(3)] == [10, 14, 19]


def test_integers_are_read_as_int64():
    @Kernel
    def compare(numbers: OutU32s) -> tuple[int, int, bool]:
        first = pointer_to(numbers)
        second = first + 1
        return first[0] - second[0], cast(second, U16)[-2], first < second and second - 1 == first

    assert compare(np.array([1 + (5 << 16), 9 << 16], "u4")) == (1 - (4 << 16), 1, True)


def test_a_pointer_to_other_items_is_refused():
    with pytest.raises(TypeError, match=r"takes pieces as a Pointer\[Piece\]"):
        last_of(pointer_to(np.zeros(9, "u4")), 0)
    with pytest.raises(TypeError, match="contiguous"):
        pointer_to(np.zeros(9, "u4")[::2])

    @Kernel
    def mix_up(pieces: Pointer[Piece], numbers: Pointer[I64]) -> None:
        pieces[0].start = numbers

    with pytest.raises(TripipeError, match=r"kernel mix_up .*Cannot cast Pointer"):
        mix_up.load()


def test_a_field_that_does_not_exist_is_shown_with_its_line():
    @Kernel
    def misspell(pieces: Pointer[Piece]) -> int:
        return pieces[0].lenght

    with pytest.raises(TripipeError, match=r"test_pointers\.py, line \d+: .*'lenght'"):
        misspell.load()


def test_mypy_sees_the_items():
    pytest.importorskip("mypy")
    Path("wrong.py").write_text(
        "from tripipe.count.kernel.records import Group, Plan\n"
        "def wrong(plan: Plan, group: Group) -> None:\n"
        "    group.marked = plan.batch.offsets\n"
        "    group.size = 1\n"
        "    group.length = plan.probes[0].length + plan.batch.entries[0]\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "wrong.py"]
    said = run(command, env={"MYPYPATH": str(ROOT / "src")}, status=1).stdout
    assert [line.split(":")[1] for line in said.splitlines() if "error:" in line] == ["3", "4"]


def test_arrays_of_one_block_start_at_cache_lines():
    arrays = allocate({"bytes": (U8, 3), "none": (I64, 0), "pieces": (Piece, 2)}).values()
    assert [(each.address % 64, each.high - each.low) for each in arrays] == [
        (0, 3),
        (0, 0),
        (0, 2 * Piece.dtype.itemsize),
    ]


def test_every_access_is_checked_on_request():
    program = """
import numpy as np, tripipe
from test_pointers import Piece, cut, last_of, pointer_to
from tripipe.count.kernel.marks import credit

def outcome(kernel, *arguments, **keywords):
    try:
        return kernel(*arguments, **keywords)
    except IndexError:
        return "refused"

numbers, pieces = np.arange(9, dtype="u4")[:4], np.zeros(3, Piece.dtype)
print(outcome(cut, numbers, 3, pointer_to(pieces[:2])), cut(numbers, 3, pointer_to(pieces)))
# Through a pointer that was kept in a record.
print(*(outcome(last_of, pointer_to(pieces), k) for k in (-1, 0, 1, 3)))
# A block of counters in a visitor.
credit._MARGIN = 0
print(outcome(tripipe.count_triangles, [(0, 1), (1, 2), (0, 2)], per_edge=True, memory=1))
"""
    environment = {
        "NUMBA_BOUNDSCHECK": "1",
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), str(ROOT / "tests")]),
    }
    lines = run([sys.executable, "-c", program], env=environment).stdout.splitlines()
    assert lines == ["refused 2", "refused 2 refused refused", "refused"]
