"""What a kernel takes, gives and refuses."""

import sys
import threading
from typing import NamedTuple

import helpers
import numpy as np
import pytest

from tripipe.runtime.jit import (
    I64s,
    I64Table,
    Kernel,
    OutF64s,
    OutI64s,
    U16s,
    inlined,
    operation,
)
from tripipe.runtime.native import loader
from tripipe.runtime.pointers import I64, Pointer, pointer_to


class Run(NamedTuple):
    start: Pointer[I64]
    length: int
    backwards: bool


class Pair(NamedTuple):
    first: int
    second: int


NOWHERE = pointer_to(np.zeros(0, np.int64))


@inlined
def fold(run, visit):
    total = 0
    for i in range(run.length):
        total = visit(total, run.start[run.length - 1 - i if run.backwards else i])
    return total


@inlined
def append_digit(total, digit):
    return 10 * total + digit


@inlined
def add(total, number):
    return total + number


@Kernel
def digits_and_sum(run: Run, extra: Pair) -> tuple[int, int]:
    return fold(run, append_digit), fold(Run(run.start, extra.first, False), add) + extra.second


@Kernel
def scale(table: I64Table, rows: U16s, factor: float, out: OutF64s) -> tuple[bool, float, int]:
    for i in range(len(rows)):
        out[i] = table[rows[i], 1] * factor
    return len(rows) > 1, out[0], np.uint64(0) - np.uint64(1)


def good_arguments():
    table = np.arange(6).reshape(2, 3)
    table.flags.writeable = False
    return {"table": table, "rows": np.array([1, 0], "u2"), "factor": 0.5, "out": np.zeros(2)}


def test_arguments_and_results():
    arguments = good_arguments()
    result = scale(*arguments.values())
    assert result == scale(**arguments) == (True, 2.0, 2**64 - 1)
    assert list(map(type, result)) == [bool, float, int]
    assert arguments["out"].tolist() == [2.0, 0.5]


def test_named_fields_and_visitors():
    digits = np.array([1, 2, 3])
    assert digits_and_sum(Run(pointer_to(digits), np.int32(3), True), Pair(2, -1)) == (321, 2)
    with pytest.raises(TypeError, match="takes extra as Pair"):
        digits_and_sum(Run(NOWHERE, 0, False), (0, 0))
    with pytest.raises(TypeError, match="float"):
        digits_and_sum(Run(NOWHERE, 0.5, False), Pair(0, 0))
    with pytest.raises(OverflowError):
        digits_and_sum(Run(NOWHERE, 0, False), Pair(0, 2**63))
    with pytest.raises(TypeError, match="takes 2 values"):
        digits_and_sum(Run(NOWHERE, 0, False))


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("rows", [1, 0]),
        ("rows", np.zeros(2, "i2")),
        ("rows", np.zeros(2, "u4")),
        ("rows", np.zeros(2, np.dtype("u2").newbyteorder())),
        ("rows", np.zeros(4, "u2")[::2]),
        ("rows", np.zeros((2, 1), "u2")),
        ("table", np.zeros((2, 3), "i8", order="F")),
        ("table", np.zeros((2, 3), "M8[s]")),
        ("out", np.frombuffer(bytes(16))),
    ],
)
def test_a_wrong_array_is_refused(name, wrong):
    with pytest.raises(TypeError, match=f"scale takes {name} as a"):
        scale(*(good_arguments() | {name: wrong}).values())


def test_llvm_links_the_same_code(monkeypatch):
    monkeypatch.setattr(loader, "_link_here", lambda _: None)
    assert Kernel(scale._function)(**good_arguments()) == (True, 2.0, 2**64 - 1)


def test_a_kernel_raises_when_llvm_has_linked_it():
    """Once numba has compiled anything, LLVM's symbols for the exceptions mean something else."""
    program = """
import numba, numpy as np
from tripipe.runtime.jit import I64s, Kernel
from tripipe.runtime.native import loader

numba.njit(lambda: 1)()
loader._link_here = lambda _: None

@Kernel
def pick(numbers: I64s, at: int) -> int:
    return numbers[at]

for arguments in ([1.5], 0), (np.arange(3), 3), (np.arange(3), "a"), (np.arange(3),):
    try:
        pick(*arguments)
    except Exception as error:
        print(type(error).__name__)
print(pick(np.arange(3), 2))
"""
    done = helpers.run([sys.executable, "-c", program], env={"NUMBA_BOUNDSCHECK": "1"})
    assert done.stdout.split() == ["TypeError", "IndexError", "TypeError", "TypeError", "2"]


def test_the_gil_is_free():
    @operation
    def read_afresh(builder, place: Pointer[I64]) -> int:
        return builder.load_atomic(builder.typed(place, builder.i64), "acquire", 8)

    @Kernel
    def wait_for(flag: Pointer[I64], started: OutI64s) -> bool:
        started[0] = 1
        for _ in range(10**10):  # noqa: SIM110  (numba has no generators here)
            if read_afresh(flag):
                return True
        return False

    flag, started = np.zeros(1, np.int64), np.zeros(1, np.int64)

    def answer():
        while not started[0]:
            pass
        flag[0] = 1

    wait_for.load()
    threading.Thread(target=answer, daemon=True).start()
    assert wait_for(pointer_to(flag), started)


def test_a_kernel_cannot_call_a_kernel():
    @Kernel
    def outer(numbers: I64s) -> int:
        return digits_and_sum(Run(NOWHERE, 0, False), Pair(0, numbers[0]))[0]

    with pytest.raises(TypeError, match="@inlined"):
        outer.load()


def test_a_kernel_outlives_the_loader():
    """At exit, Python clears modules in any order, and reads a function's record to free it."""
    program = """
import gc
import numpy as np
from tripipe.count.measures.wedges import _sum_pairs
from tripipe.runtime.native import loader

_sum_pairs.load()
vars(loader).clear()
gc.collect()
print(_sum_pairs(np.array([3, 4], "u4")))
"""
    done = helpers.run([sys.executable, "-c", program], env={"PYTHONMALLOC": "debug"})
    assert done.stdout == "(0, 9, 7)\n"
