"""What a plan takes for granted, in words."""

from tripipe.count.needs import Layout
from tripipe.planning import times
from tripipe.planning.raw_estimate import RawEstimate
from tripipe.planning.task_sample import Timings
from tripipe.runtime.platform import processor_name


def of_the_input(raw: RawEstimate) -> list[str]:
    if raw.graph:
        return []
    if not raw.sampled_rows and raw.filtered_rows:
        return [
            f"The filter leaves out all {raw.filtered_rows:,} rows of the sample, so the figures "
            "are guessed. Check its column and value."
        ]
    if not raw.sampled_rows:
        return [
            "The input gives no row in the time of a sample, so all figures are guessed from its "
            "size and its text. To know better, ingest it first and plan for the store."
        ]
    return [
        f"The input is like a sample of {raw.sampled_rows:,} of its about {raw.size.rows:,} rows. "
        "Repeats that lie far apart count as edges, so the store may be smaller."
    ]


def of_the_count(timings: Timings | None) -> list[str]:
    if timings:
        return [f"The count is like the tasks that were timed, of {timings.sampled_edges:,} edges."]
    return [
        "The count cannot be timed before there is a store: plan for that to know. The time limit "
        f"allows a core {1e9 * times.GUESSED_SECONDS_FOR_AN_EDGE:,.0f} ns for each edge, "
        "as a large skewed graph takes."
    ]


def of_the_nodes(layout: Layout, *, compiles: bool) -> list[str]:
    said = [
        f"Each core is as fast as one here: {processor_name()}.",
        f"A node reads and writes files at {times.DISK_SPEED / 1e9:g} GB/s.",
    ]
    if layout.ranks > 1:
        said.append(f"The network carries {8 * times.NETWORK_SPEED / 1e9:g} Gbit/s for each node.")
        said.append("All nodes see this folder, the input and this Python by the same paths.")
    if not compiles:
        said.append("The nodes have too little memory to compile. First run: tripipe compile")
    return said
