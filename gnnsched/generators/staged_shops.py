"""Building blocks of the papers' shops."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.random import Generator


def stage_machines(widths: Sequence[int]) -> list[list[str]]:
    """The names of each stage's machines."""
    return [
        [f"M{number + 1}" for number in range(end - width, end)]
        for width, end in zip(widths, accumulate(widths), strict=True)
    ]


def identical_machines(stages: list[list[str]], durations: list[int]) -> list[dict[str, float]]:
    return [dict.fromkeys(names, duration) for names, duration in zip(stages, durations, strict=True)]


def poisson_releases(rng: Generator, jobs: int, initial: int, interval: float) -> list[int]:
    """`initial` jobs at time 0, then a Poisson process with this mean interval."""
    arrivals = np.ceil(np.cumsum(rng.exponential(interval, jobs - initial)))
    return [0] * initial + arrivals.astype(int).tolist()
