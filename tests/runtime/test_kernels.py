"""What a kernel takes, gives and refuses."""

import sys
import threading
from typing import NamedTuple

import helpers
import numpy as np
import pytest

from tripipe.runtime.jit import (
    Address,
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
from tripipe.runtime.ranges import address_of


class Run(NamedTuple):
    start: Address
    length: int
    backwards: bool


class Pair(NamedTuple):
    first: int
    second: int


@operation("int64*", "int64")
def numbers_at(builder, address):
    return builder.inttoptr(address, builder.i64.as_pointer())


@inlined
def fold(run, visit):
    total = 0
    for i in range(run.length):
        total = visit(total, numbers_at(run.start)[run.length - 1 - i if run.backwards else i])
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
    assert digits_and_sum(Run(address_of(digits), np.int32(3), True), Pair(2, -1)) == (321, 2)
    with pytest.raises(TypeError, match="takes extra as Pair"):
        digits_and_sum(Run(0, 0, False), (0, 0))
    with pytest.raises(TypeError, match="float"):
        digits_and_sum(Run(0, 0.5, False), Pair(0, 0))
    with pytest.raises(OverflowError):
        digits_and_sum(Run(0, 0, False), Pair(0, 2**63))
    with pytest.raises(TypeError, match="takes 2 values"):
        digits_and_sum(Run(0, 0, False))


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


def test_the_gil_is_free():
    @operation("int64", "int64")
    def read_afresh(builder, address):
        return builder.load_atomic(
            builder.inttoptr(address, builder.i64.as_pointer()), "acquire", 8
        )

    @Kernel
    def wait_for(flag: Address, started: OutI64s) -> bool:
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
    assert wait_for(address_of(flag), started)


def test_a_kernel_cannot_call_a_kernel():
    @Kernel
    def outer(numbers: I64s) -> int:
        return digits_and_sum(Run(0, 0, False), Pair(0, numbers[0]))[0]

    with pytest.raises(TypeError, match="@inlined"):
        outer.load()


def test_a_kernel_outlives_the_loader():
    """At exit, Python clears modules in any order, and reads a function's record to free it."""
    program = """
import gc
import numpy as np
from tripipe.count.kernel.locality import steps_within
from tripipe.runtime.native import loader

steps_within.load()
vars(loader).clear()
gc.collect()
print(steps_within(np.array([3 << 32, 4 << 32]), 100))
"""
    done = helpers.run([sys.executable, "-c", program], env={"PYTHONMALLOC": "debug"})
    assert done.stdout == "(2, 7)\n"
