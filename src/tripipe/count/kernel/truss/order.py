"""The order in which a region's edges go, and the counters that threads share on the way.

A vertex has a list of all its neighbours, ascending, with the edge that leads to each. The edges
that have gone are dropped from it now and then. The queue holds each edge once, for good:

    queue   | gone . . . | this round . . . | waiting . . . |
                         round_start        round_stop      queued

Of two edges, the one with the higher key is done with sooner, if either has had its round. Such a
key is FIRST_KEY less the edge's place in the queue. Until then it is the support, far below those.
"""

from tripipe.runtime.atomics import exchange_32, fetch_add_32
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U32, Pointer

# Supports lie below this, and the other keys do not.
MOST_EDGES = 1 << 31
FIRST_KEY = (1 << 32) - 1
KEYS_IN_A_BLOCK = 64


@inlined
def decrement(counter: Pointer[U32], is_shared: int) -> int:
    """Lower it by one, atomically if it is shared, and give its new value."""
    if is_shared:
        return fetch_add_32(counter, -1) - 1
    counter[0] -= 1
    return counter[0]


@inlined
def exchange(counter: Pointer[U32], value: int, is_shared: int) -> int:
    """Set it, atomically if it is shared, and give its old value."""
    if is_shared:
        return exchange_32(counter, value)
    old = counter[0]
    counter[0] = value
    return old
