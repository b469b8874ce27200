"""Random numbers for kernels, by SplitMix64. The state is one word, and any value is a seed."""

import numpy as np

from tripipe.runtime.jit import OutU64s, inlined, signed


@inlined
def random_bits(state: OutU64s) -> int:
    """63 of them."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@inlined
def random_below(state: OutU64s, stop: int) -> int:
    """For a `stop` below 2^31. Each chance is right to within 2^-32."""
    return (random_bits(state) >> 31) * stop >> 32


@inlined
def random_share(state: OutU64s) -> float:
    """From 0 up to 1."""
    return (random_bits(state) >> 10) * 2.0**-53
