"""One process that holds all rows: the paper's Figure 1, on every core."""

from tripipe.count.modes.blocks import InBlocks


class Threads(InBlocks):
    is_for_ranks = False
