"""Find kernels by their names, and compile them as a helper of another process."""

import contextlib
import gc
import importlib
import re
import sys
from pathlib import Path
from typing import Any

from tripipe.runtime import jit
from tripipe.runtime.native import cache, plain, shortcuts
from tripipe.runtime.platform import is_orphan

_PACKAGE = Path(__file__).parents[1]


def all_kernels() -> dict[str, jit.Kernel[..., Any]]:
    """By MODULE:NAME, where the module is one of the package."""
    names = {}
    for file in sorted(_PACKAGE.rglob("*.py")):
        if re.search(rb"tripipe\.(runtime\.jit|count\.kernel)\b", file.read_bytes()):
            module = ".".join(file.relative_to(_PACKAGE).with_suffix("").parts)
            for name, value in vars(_module(module)).items():
                if isinstance(value, jit.Kernel):
                    names[value] = f"{module}:{name}"
    # One that no module names is left to the process that asks.
    return {names.get(kernel, str(number)): kernel for number, kernel in enumerate(jit.kernels)}


def kernel_named(name: str) -> jit.Kernel[..., Any]:
    module, _, own = name.partition(":")
    kernel: jit.Kernel[..., Any] = getattr(_module(module), own)
    return kernel


def _module(name: str) -> Any:
    return importlib.import_module(f"{_PACKAGE.name}.{name}".removesuffix(".__init__"))


def main() -> None:
    gc.set_threshold(200_000)  # As in the command line.
    shortcuts.owns_the_process = True
    cache.waits_for_others = False
    parent, *names = sys.argv[1:]
    for name in (name for name in names if ":" in name):
        with contextlib.suppress(cache.TakenError):
            kernel_named(name).load()
        if plain.compiled or cache.unsaved or is_orphan(int(parent)):
            return
