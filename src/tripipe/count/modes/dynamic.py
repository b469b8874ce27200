"""The paper's algorithm with dynamic load balancing: every rank holds all rows, as one block.

Its steps are in blocks.py, and its coordinator in tasks/schedule.py.
"""

from tripipe.count.modes.blocks import InBlocks


class Dynamic(InBlocks):
    uses_a_cost = True
    has_task_sizes = True
