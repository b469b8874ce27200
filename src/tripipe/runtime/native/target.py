"""What machine code depends on besides its source: the processor, versions and settings."""

import functools
import importlib.util
import os
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tripipe.errors import TripipeError
from tripipe.runtime import platform
from tripipe.runtime.machine import require_address_space
from tripipe.runtime.native import cache
from tripipe.runtime.native.fingerprint import fingerprint

# What each maps, with a margin. Measured on x86-64 Linux, with the SciPy that numba then imports.
_ADDRESSES = {"llvmlite.binding": 180 << 20, "numba": 130 << 20}
_ADDRESSES_FOR_A_KERNEL = 48 << 20
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO")
_CHOOSING = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
_TRIAL = """
import sys
from llvmlite import binding
binding.initialize_native_target()
binding.initialize_native_asmprinter()
target = binding.Target.from_triple(binding.get_process_triple())
function = binding.parse_assembly("define double @f(double %x) { ret double %x }")
target.create_target_machine(*sys.argv[1:]).emit_object(function)
"""


class Processor(NamedTuple):
    """In LLVM's words."""

    name: str
    features: str


@functools.cache
def processor() -> Processor:
    """The one at hand, unless numba's variables name another."""
    name = os.environ.get("NUMBA_CPU_NAME") or _host().name
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if os.environ.get("NUMBA_CPU_NAME") == "generic" else _host().features
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features = features.replace("+avx", "-avx")
    return Processor(name, features)


@functools.cache
def _host() -> Processor:
    # Asking LLVM means loading it, so its answer is kept for each kind of processor.
    if identity := platform.processor_identity():
        # An emulator passes on the real processor's identity, but numpy has seen through it.
        seen = getattr(sys.modules.get("numpy._core._multiarray_umath"), "__cpu_features__", None)
        answer = cache.fetch(
            "processor",
            lambda: fingerprint((identity, platform.architecture(), seen, _version("llvmlite"))),
            _ask_llvm,
            announce=False,
        )
    else:
        answer = _ask_llvm()
    return Processor(*answer.decode().split(" "))


def _chosen() -> str:
    """The variables that name another processor, as they were set."""
    return " ".join(f"{name}={os.environ[name]!r}" for name in _CHOOSING if name in os.environ)


@functools.cache
def require_known_processor() -> None:
    """LLVM ends the process if it cannot compile for a processor, so another process tries it."""
    if not _chosen():
        return
    import subprocess

    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", _TRIAL, *processor()]
    trial = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    said = trial.stderr.decode(errors="replace")
    complaint = re.search(r"'.*' is not a recognized \w+|(?<=LLVM ERROR: ).*|error: .*", said)
    if complaint or trial.returncode:
        cause = complaint[0].rstrip("!.") if complaint else "LLVM fails with them"
        raise TripipeError(
            f"kernels cannot be compiled with {_chosen()}: {cause}. "
            f"Unset them, or use LLVM's names for a 64-bit processor, such as {_host().name} "
            "or generic, and for its features, each after a + or a -."
        )


@functools.cache
def require_instructions() -> None:
    """Before a kernel runs: one that was compiled for a richer processor would crash."""
    if "NUMBA_CPU_FEATURES" not in os.environ:
        return
    wanted = {feature[1:] for feature in processor().features.split(",") if feature[:1] == "+"}
    lacking = {feature[1:] for feature in _host().features.split(",") if feature[:1] == "-"}
    if missing := sorted(wanted & lacking):
        raise TripipeError(
            f"this processor lacks {', '.join(missing)}, which NUMBA_CPU_FEATURES asks for. "
            f"Unset {' and '.join(_CHOOSING)}, or run on the processor that they name."
        )


def require_room_for_llvm() -> None:
    needed = sum(size for module, size in _ADDRESSES.items() if module not in sys.modules)
    remedy = ", or first run without it: tripipe compile"
    require_address_space(needed + _ADDRESSES_FOR_A_KERNEL, "compiling", remedy)


def _ask_llvm() -> bytes:
    require_room_for_llvm()
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system.
        features = ""
    return f"{binding.get_host_cpu_name()} {features}".encode()


def toolchain() -> tuple[object, ...]:
    python = (
        sys.implementation.cache_tag,
        sys.platform,
        platform.architecture(),
        object.__basicsize__,
    )
    versions = (np.__version__, _version("numba"), _version("llvmlite"))
    return python, versions, processor(), settings()


@functools.cache
def settings() -> dict[str, str]:
    return {name: os.environ.get(f"NUMBA_{name}", "") for name in _SETTINGS}


def _version(package: str) -> str:
    """The imported version, or else the one that an import would give."""
    return getattr(sys.modules.get(package), "__version__", "") or _installed_version(package)


@functools.cache
def _installed_version(package: str) -> str:
    # importlib.metadata takes as long to import as a small count takes to run.
    spec = importlib.util.find_spec(package)
    file = Path(spec.origin).with_name("_version.py") if spec and spec.origin else None
    text = file.read_text() if file and file.exists() else ""
    if match := re.search(r"""version(?:"\s*:|_version\s*=)\s*['"](\d[^'"]*)""", text):
        return match[1]
    return importlib.import_module(package).__version__


def target_machine() -> Any:
    """LLVM's code generator, set up as numba sets up its own."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    name, features = processor()
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)
