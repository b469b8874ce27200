"""The cache of machine code never gives a wrong answer, and spares later processes numba."""

import os
import platform
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from helpers import run

from tripipe.runtime.jit import inlined
from tripipe.runtime.native import cache, target
from tripipe.runtime.native.fingerprint import fingerprint

CALLEE = """
from tripipe.runtime.jit import inlined
FACTOR = 2
@inlined
def scaled(x): return FACTOR * x
"""
PROGRAM = """
import sys, numpy, callee
from tripipe.runtime.jit import I64s, Kernel
@Kernel
def pick(numbers: I64s, at: int) -> int: return callee.scaled(numbers[at])
exec(sys.argv[1])
print(pick(numpy.arange(9)[:5], 4), "numba" in sys.modules)
"""


@pytest.fixture
def program(monkeypatch):
    """Give a function that runs a kernel in a new process: its result, and whether it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    Path("callee.py").write_text(CALLEE)
    Path("program.py").write_text(PROGRAM)

    def run_it(first="", path="program.py", **env):
        result, compiled = run([sys.executable, path, first], env=env).stdout.split()
        return int(result), compiled == "True"

    return run_it


def test_a_later_process_only_loads(program):
    assert program() == (8, True)
    Path("copy").mkdir()
    shutil.copy("program.py", "copy")
    Path("copy/callee.py").write_text("# A comment.\ndef unused(): pass\n" + CALLEE)
    assert program(path="copy/program.py") == (8, False)
    if (sys.platform, platform.machine()) == ("linux", "x86_64"):
        assert program("pick.load(); assert 'llvmlite' not in sys.modules") == (8, False)


def test_an_upgrade_under_a_live_process(program):
    upgrade = f"open('callee.py', 'w').write({CALLEE.replace('2', '3')!r})"
    assert program(upgrade) == (8, True)
    assert program() == (12, True)


def test_bounds_are_checked_on_request(program):
    beyond = "try: pick(numpy.arange(9)[:5], 6)\nexcept IndexError: print(0, True); sys.exit()"
    assert program(beyond) == (8, True)
    assert program(beyond, NUMBA_BOUNDSCHECK="1") == (0, True)


def test_one_of_many_processes_compiles(program):
    command = [sys.executable, "program.py", ""]
    started = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    outputs = sorted(process.communicate()[0] for process in started)
    assert outputs == ["8 False\n", "8 False\n", "8 True\n"]
    assert not [*Path("cache").rglob("*.lock"), *Path("cache").rglob("*.partial")]


def function_of(source, **names):
    exec(source, names)
    return names["f"]


def test_a_fingerprint_covers_all_that_a_function_uses():
    def module(**names):
        made = types.ModuleType("ours")
        vars(made).update(names)
        return made

    uses_g = "def f(): return g"
    functions = [
        function_of("def f(): return 1"),
        function_of("def f(): return 1.0"),
        function_of("def f(x=1): return x"),
        function_of("def f(x=2): return x"),
        *(function_of("def make(x): return lambda: x\nf = make(g)", g=g) for g in (1, 2)),
        *(function_of(uses_g, g=g) for g in (1, True, np.uint64(1), (1,), np.int64, np.uint64)),
        *(function_of(uses_g, g=np.arange(5000) == at) for at in (2500, 2501)),
        *(function_of(uses_g, g=inlined(function_of(uses_g, g=g))) for g in (1, 2)),
        *(function_of("def f(): return g.x", g=module(x=x)) for x in (1, 2)),
        *(function_of("def f(): return g.x.x", g=module(x=module(x=x))) for x in (1, 2)),
        *(function_of("def f(): return [g for _ in ()]", g=g) for g in (1, 2)),
    ]
    many = ", ".join(f"a.b{i}" for i in range(200))
    functions += [function_of(f"def f(a): return {many}, g", g=g) for g in (1, 2)]
    assert len(set(map(fingerprint, functions))) == len(functions)


@pytest.fixture
def fetch(monkeypatch, tmp_path):
    """Give a function that fetches an entry in this process, from two possible folders."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", "first")
    monkeypatch.setattr(cache.platform, "cache_roots", lambda: [str(tmp_path / "second")])
    monkeypatch.setattr(cache, "unsaved", [])

    def fetch_it(made, key="key"):
        cache.folders.cache_clear()
        return cache.fetch("name", lambda: key, lambda: made, announce=False)

    yield fetch_it
    cache.folders.cache_clear()


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"x", lambda b: b"x" + b[1:]]
)
def test_a_damaged_entry_is_made_again(fetch, damage):
    assert fetch(b"old") == fetch(b"new") == b"old"
    (entry,) = Path("first").rglob("name-*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert fetch(b"new") == fetch(b"newer") == b"new"


def test_an_entry_under_another_name_is_not_used(fetch):
    fetch(b"one", "1")
    (entry,) = Path("first").rglob("name-1")
    entry.rename(entry.with_name("name-2"))
    assert fetch(b"two", "2") == b"two"


@pytest.mark.parametrize("fault", ["writable by all", "another's"])
def test_a_folder_that_others_can_write_is_passed_over(fetch, fault):
    fetch(b"planted")
    (folder,) = Path("first").iterdir()
    if fault == "writable by all":
        folder.chmod(0o777)
    elif os.getuid() == 0:
        os.chown(folder, 12345, -1)
    else:
        pytest.skip("only root can give a folder away")
    assert fetch(b"own") == fetch(b"again") == b"own"
    assert len(list(Path("second").rglob("name-*"))) == 1


@pytest.mark.parametrize("is_usable", [True, False])
def test_a_note_says_if_the_chosen_folder_is_passed_over(fetch, monkeypatch, is_usable):
    notes = []
    monkeypatch.setattr(cache, "_note", notes.append)
    if not is_usable:
        Path("first").touch()
    cache.folders.cache_clear()
    cache.fetch("name", lambda: "key", lambda: b"made", announce=True)
    assert ("not to NUMBA_CACHE_DIR" in notes[-1]) != is_usable


def test_a_read_only_folder_is_read(fetch, monkeypatch):
    fetch(b"in the image")
    monkeypatch.setattr(os, "access", lambda path, _: "first" not in path.parts)
    assert fetch(b"new") == b"in the image"
    assert fetch(b"other", "2") == fetch(b"again", "2") == b"other"


def test_every_user_reads_what_root_compiled(fetch, monkeypatch):
    monkeypatch.setattr(cache.platform, "user_id", lambda: "0")
    fetch(b"in the image")
    assert all(path.stat().st_mode & 0o004 for path in Path("first").rglob("*"))
    monkeypatch.setattr(cache.platform, "user_id", lambda: "1000")
    assert fetch(b"new") == b"in the image"


def test_an_entry_that_cannot_be_written(fetch):
    fetch(b"other", "2")
    (cache.folders().writable / "name-key").mkdir()
    assert fetch(b"made") == b"made"
    assert cache.unsaved == ["name"]
    assert not list(Path("first").rglob("*.partial"))


def test_the_key_holds_the_versions_and_the_processor(monkeypatch):
    import llvmlite
    import numba

    assert target._installed_version("numba") == numba.__version__
    assert target._installed_version("llvmlite") == llvmlite.__version__
    keys = [fingerprint(target.toolchain())]
    for module in (numba, llvmlite, np):
        monkeypatch.setattr(module, "__version__", "0")
        keys.append(fingerprint(target.toolchain()))
    monkeypatch.setattr(target.platform, "architecture", lambda: "another")
    keys.append(fingerprint(target.toolchain()))
    monkeypatch.setattr(target, "processor", target.processor.__wrapped__)
    monkeypatch.setattr(target, "_host", lambda: target.Processor("one", "+a"))
    for name, value in (("NUMBA_CPU_NAME", "another"), ("NUMBA_CPU_FEATURES", "+b")):
        monkeypatch.setenv(name, value)
        keys.append(fingerprint(target.toolchain()))
    assert len(set(keys)) == len(keys)
