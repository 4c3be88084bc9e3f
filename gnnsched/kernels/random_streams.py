"""Random numbers for kernels. Each stream is an array of its own, so threads and callers share nothing."""

import numpy as np
from numpy.typing import NDArray

from gnnsched.kernels.compiling import inlined

Stream = NDArray[np.uint64]


def new_stream(*seeds: int) -> Stream:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(stream: Stream) -> float:
    """A number in [0, 1), by the SplitMix64 generator."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream[0] ^ (stream[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@inlined
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)
