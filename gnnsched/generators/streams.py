"""Shops whose jobs arrive all day: the literature's standard dynamic job shop, and varied ones."""

from collections.abc import Mapping
from itertools import permutations
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Setup
from gnnsched.shop.tables import FloatArray

ROUTES = ("random", "one-way", "line")
TIMES = ("uniform", "narrow", "exponential", "skewed")
_RANGES = {
    "load": (0.01, 10),
    "tightness": (0, 1000),
    "choice": (1, 20),
    "setups": (0, 100),
    "bursts": (1, 1000),
}


def check_stream_options(options: Mapping[str, Any]) -> None:
    words = {"routes": ROUTES, "times": TIMES}
    for name, value in options.items():
        if name in words:
            if value not in words[name]:
                raise UsageError(f"{name} must be one of {', '.join(words[name])}, not {shown(value)}.")
        elif name not in _RANGES:
            raise UsageError(f"streams have no option {shown(name)}.{did_you_mean(name, [*words, *_RANGES])}")
        elif (
            not isinstance(value, Integral if name == "choice" else Real)
            or not _RANGES[name][0] <= float(value) <= _RANGES[name][1]
        ):
            kind = "a whole number" if name == "choice" else "a number"
            raise UsageError(
                f"{name} must be {kind} from {_RANGES[name][0]} to {_RANGES[name][1]}, not {shown(value)}."
            )


def _durations(rng: Generator, shape: tuple[int, int], times: str) -> FloatArray:
    """With a mean of about 50."""
    if times == "exponential":
        return np.ceil(rng.exponential(50, shape))
    if times == "skewed":
        spread = rng.uniform(0.5, 1.1)
        return np.ceil(rng.lognormal(np.log(50) - spread**2 / 2, spread, shape))
    return rng.integers(*((1, 100) if times == "uniform" else (30, 71)), shape).astype(float)


def _routes(rng: Generator, jobs: int, centres: int, routes: str) -> list[list[int]]:
    if routes == "line":
        return [list(range(centres))] * jobs
    lengths = rng.integers(min(2, centres), min(10, centres) + 1, jobs).tolist()
    drawn = rng.random((jobs, centres)).argsort()[:, :10].tolist()
    return [
        sorted(row[:n]) if routes == "one-way" else row[:n] for row, n in zip(drawn, lengths, strict=True)
    ]


def _releases(rng: Generator, jobs: int, interval: float, bursts: float) -> list[int]:
    """A Poisson process of groups, whose sizes are geometric with the mean `bursts`."""
    gaps = rng.exponential(interval * bursts, jobs) * (rng.random(jobs) < 1 / bursts)
    return np.floor(np.cumsum(gaps)).astype(int).tolist()


def standard_stream(
    rng: Generator,
    jobs: int,
    machines: int = 10,
    *,
    load: float = 0.85,
    tightness: float = 1.5,
    routes: str = "random",
    times: str = "uniform",
    choice: int = 1,
    setups: float = 0.0,
    bursts: float = 1.0,
) -> Shop:
    """By default the standard shop: 2-10 operations of 1-99, and Poisson arrivals.

    Weights are 1, 2 and 4 for 20, 60 and 20 % of the jobs.

    Args:
        machines: The number of work centres.
        load: The busiest centre's share of busy time, with half of a setup for each operation.
        tightness: A job is due this many times its work after its release.
        routes: One of ROUTES.
        times: One of TIMES.
        choice: Each centre has up to this many machines, of unequal speed in most shops.
        setups: The mean time to change between the 3-8 families, in mean durations.
        bursts: The mean number of jobs that arrive together.
    """
    widths, unequal = rng.integers(1, choice + 1, machines), rng.choice([0, 0.2, 0.5]) * (choice > 1)
    first = np.cumsum(widths) - widths
    names = [f"M{number + 1}" for number in range(widths.sum())]
    slowness = np.exp(rng.uniform(-unequal, unequal, len(names)))
    capacity = np.add.reduceat(1 / slowness, first)
    # A centre with more machines gets longer work, and some centres are less busy than others.
    stretch = capacity / capacity.mean() * (rng.uniform(0.8, 1, machines) if choice > 1 else 1)
    paths = _routes(rng, jobs, machines, routes)
    centre = np.concatenate(paths)
    base = _durations(rng, (len(centre), 1), times) * stretch[centre, None]
    columns = np.minimum(first[centre, None] + np.arange(choice), len(names) - 1)
    noise = np.exp(rng.uniform(-unequal, unequal, columns.shape) * rng.integers(2))
    rows = np.ceil(base * slowness[columns] * noise).astype(int).tolist()
    groups = [names[start : start + width] for start, width in zip(first, widths, strict=True)]
    operations = iter(
        [dict(zip(groups[at], row, strict=False)) for at, row in zip(centre, rows, strict=True)]
    )
    work = np.add.reduceat(base[:, 0], np.cumsum([0, *map(len, paths[:-1])]))
    visits = machines if routes == "line" else (min(2, machines) + min(10, machines)) / 2
    interval = 50 * visits / machines * (stretch / capacity + setups / 2 / widths).max() / load
    releases, weights = (
        _releases(rng, jobs, interval, bursts),
        rng.choice([1, 2, 4], jobs, p=[0.2, 0.6, 0.2]).tolist(),
    )
    families = [f"F{number + 1}" for number in range(rng.integers(3, 9))] if setups else [""]
    family, allowance = rng.choice(families, jobs).tolist(), np.floor(tightness * work).astype(int).tolist()
    return Shop(
        [Machine(name) for name in names],
        [
            Job(
                f"J{job + 1}",
                [next(operations) for _ in path],
                release,
                release + allowance[job],
                weights[job],
                family[job],
            )
            for job, (path, release) in enumerate(zip(paths, releases, strict=True))
        ],
        [Setup(*pair, round(50 * setups * rng.uniform(0.5, 1.5))) for pair in permutations(families, 2)],
    )


def varied_stream(rng: Generator, jobs: int, machines: int | None = None, **options: float | str) -> Shop:
    """A stream with all that `options` leaves open drawn at random."""
    drawn = {
        "load": rng.uniform(0.8, 0.98),
        "tightness": np.exp(rng.uniform(np.log(1.2), np.log(6))),
        "routes": rng.choice(ROUTES, p=[0.6, 0.25, 0.15]),
        "times": rng.choice(TIMES, p=[0.4, 0.15, 0.15, 0.3]),
        "choice": int(rng.choice([1, 2, 3, 4], p=[0.4, 0.25, 0.25, 0.1])),
        "setups": 0.1 * 16 ** rng.random() * (rng.random() < 0.4),
        "bursts": rng.uniform(2, 8) if rng.random() < 0.25 else 1.0,
    }
    return standard_stream(rng, jobs, machines or int(rng.integers(3, 14)), **drawn | options)  # type: ignore[arg-type]
