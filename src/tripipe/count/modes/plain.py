"""The surrogate algorithm as the paper wrote it, for comparison."""

from tripipe.count.modes.surrogate import Surrogate


class Plain(Surrogate):
    """Entries of 32 bits, straight to their ranks, and no rows but the own."""

    is_tuned = False
