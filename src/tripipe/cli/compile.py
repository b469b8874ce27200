"""The command `compile`."""

import importlib
import re
from pathlib import Path

import click

import tripipe as api
from tripipe.cli import options
from tripipe.cli.summaries import print_lines
from tripipe.errors import OutputError, TripipeError
from tripipe.parallel.launcher import launched_rank


@click.command("compile")
@options.rank_timeout
def compile_kernels() -> None:
    """Compile every kernel now, for an image or before a job.

    Otherwise each is compiled at its first use. They are kept for this kind of processor.

    \b
    Examples:
      tripipe compile
      NUMBA_CACHE_DIR=/opt/kernels tripipe compile
    """
    from tripipe.runtime import jit
    from tripipe.runtime.native import cache, plain, target

    _import_kernels()
    # Ranks that share a cache start at different kernels, and so share the work.
    first = 7 * launched_rank() % len(jit.kernels)
    for kernel in jit.kernels[first:] + jit.kernels[:first]:
        kernel.load()
        if plain.compiled:
            raise TripipeError(f"no kernel can be kept with this numba. {plain.REMEDY}")
    if cache.unsaved:
        raise OutputError(
            "the kernels could not be kept. "
            "Set NUMBA_CACHE_DIR to a writable folder with free space."
        )
    if launched_rank():
        return
    print_lines(
        [
            ("kernels", str(len(jit.kernels))),
            ("processor", target.processor().name),
            *(("cache", str(folder)) for folder in cache.folders().readable),
        ]
    )


def _import_kernels() -> None:
    package = Path(api.__file__).parent
    for file in sorted(package.rglob("*.py")):
        if re.search(rb"tripipe\.(runtime\.jit|count\.kernel)\b", file.read_bytes()):
            parts = file.relative_to(package.parent).with_suffix("").parts
            importlib.import_module(".".join(parts).removesuffix(".__init__"))
