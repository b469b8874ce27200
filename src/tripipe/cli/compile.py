"""The command `compile`."""

import click

from tripipe.cli import options
from tripipe.cli.summaries import print_lines
from tripipe.errors import OutputError, TripipeError
from tripipe.parallel.launcher import launched_rank, under_launcher


@click.command("compile")
@options.rank_timeout
def compile_kernels() -> None:
    """Compile every kernel now, on all cores, for an image or before a job.

    Otherwise each is compiled at its first use. They are kept for this kind of processor.

    \b
    Examples:
      tripipe compile
      NUMBA_CACHE_DIR=/opt/kernels tripipe compile
    """
    from tripipe.runtime.compile_ahead import all_kernels
    from tripipe.runtime.native import cache, plain, target
    from tripipe.runtime.native.helpers import Expecting

    named = all_kernels()
    kernels = list(named.values())
    # Ranks that share a cache start at different kernels, and so share the work.
    first = 7 * launched_rank() % len(kernels)
    with Expecting(lambda: list(named)[::-1], 1 if under_launcher() else None):
        for kernel in kernels[first:] + kernels[:first]:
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
            ("kernels", str(len(kernels))),
            ("processor", target.processor().name),
            *(("cache", str(folder)) for folder in cache.folders().readable),
        ]
    )
