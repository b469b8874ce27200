"""The command `plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.cli import answers, options, reading
from tripipe.cli.summaries import print_json, print_lines, print_script, some
from tripipe.parallel.launcher import is_the_one_to_work
from tripipe.runtime.machine import format_size, format_size_up

if TYPE_CHECKING:
    from tripipe import JobPlan


@click.command()
@click.argument("inputs", nargs=-1, metavar="[STORE | INPUT...]")
@click.option(
    "--nodes", type=options.POSITIVE, default=1, metavar="N", help="On offer.  [default: 1]"
)
@click.option(
    "--cores", type=options.POSITIVE, metavar="C", help="Of each node.  [default: this machine's]"
)
@click.option("--node-memory", metavar="SIZE", help="Of each node.  [default: this machine's]")
@click.option("--script", metavar="FILE", help="Write the script there, and do not print it.")
@click.option(
    "-o", "--output", metavar="STORE", help="For raw files.  [default: NAME.tri.h5 in this folder]"
)
@answers.flags
@reading.flags
@options.as_json
def plan(inputs: tuple[str, ...], script: str | None, as_json: bool, **keywords: Any) -> None:
    """Say what to ask the scheduler for, and give a Slurm script.

    In a few seconds, it samples a store or raw files, and estimates each stage's memory, scratch
    and time. Give it the answers and the reading options that the job is to have.

    \b
    Examples:
      tripipe plan twitter.txt --nodes 5 --cores 40 --node-memory 64G --script job.sh
      tripipe plan twitter.tri.h5 --per-vertex clustering.csv
    """
    if not is_the_one_to_work("plan"):
        return
    result = api.plan_job(inputs or options.find_store(None, "plan"), **keywords)
    script = None if script == "-" else script
    if script:
        _write_script(Path(script), result.script)
    if as_json:
        return print_json(result, "ingest", "partition")
    show_plan(result)
    if not script:
        print_script(result.script)


def show_plan(plan: "JobPlan") -> None:
    layout = f"{plan.mode}, {some(plan.ranks, 'rank')} of {some(plan.threads, 'thread')}"
    lines = [("graph", f"{plan.vertices:,} vertices, {plan.edges:,} edges")]
    lines.append(("mode", f"{layout}, --memory {plan.memory_bytes >> 20}M"))
    for name in ("ingest", "partition", "count"):
        if stage := getattr(plan, name):
            lines.append((name, _stage_in_words(stage)))
    asked = f"{some(plan.ranks, 'node')} of {format_size_up(plan.node_memory_bytes)}"
    lines.append(("ask for", f"{asked}, for {_duration(plan.time_limit_seconds)}"))
    print_lines(lines + [("assumes", text) for text in plan.assumptions])


def _stage_in_words(stage: dict[str, Any]) -> str:
    seconds, scratch = stage["seconds"], stage["scratch_bytes"]
    figures = ["time not known yet" if seconds is None else f"about {_duration(seconds)}"]
    figures.append(f"up to {format_size_up(stage['peak_bytes'])} for a rank")
    figures.append(f"up to {format_size_up(scratch)} of scratch" if scratch else "no scratch")
    if "store_bytes" in stage:
        figures.append(f"a store of about {format_size(stage['store_bytes'])}")
    return ", ".join(figures)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _write_script(path: Path, text: str) -> None:
    """It replaces the script of an older plan, and no other file."""
    from tripipe.planning.script import FIRST_LINES
    from tripipe.runtime.files import whole_file, writing

    own = "\n".join(FIRST_LINES).encode()
    with writing(path):
        if path.is_file():
            with open(path, "rb") as older:
                if older.read(len(own)) not in (own, b""):
                    raise api.OutputError(
                        f"{path} exists, and is not the script of a plan. Choose another name."
                    )
        with whole_file(path) as file:
            file.write(text.encode(errors="surrogateescape"))
