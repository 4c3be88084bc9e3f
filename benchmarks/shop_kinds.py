"""The generated shops of the benchmarks. The unfamiliar ones share no code with the training mix."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np
from numpy.random import Generator

from gnnsched import Job, Machine, Setup, Shop, Transport
from gnnsched.benchmarking.suites import Case
from gnnsched.generating import SETTINGS
from gnnsched.generators.random_shops import CONSTRAINTS, Route, constrained, flow_shop, job_shop, mixed_shop

PRODUCTS = ("bolt", "nut", "pin", "rod")
MACHINES = 20  # of the shops in SCALABLE


def _centres(rng: Generator, count: int, widest: int) -> list[dict[str, float]]:
    """Each work centre's machines, with the factor by which they stretch a duration."""
    return [
        {f"C{centre}-{number}": rng.uniform(0.8, 1.3) for number in range(rng.integers(1, widest + 1))}
        for centre in range(count)
    ]


def _step(centre: dict[str, float], hours: float) -> dict[str, float]:
    return {name: round(hours * len(centre) * factor, 2) for name, factor in centre.items()}


def _shop(rng: Generator, centres: Sequence[dict[str, float]], routes: list[Route], load: float) -> Shop:
    """Jobs that arrive at random, at `load` times the pace at which the mean machine works them off."""
    names = [name for centre in centres for name in centre]
    work = [sum(np.mean(list(options.values())) for options in route) for route in routes]
    gaps = rng.exponential(np.mean(work) / len(names) / load, len(routes))
    releases = np.round(np.cumsum(gaps) - gaps[0], 1).clip(0)
    jobs = [
        Job(
            f"J{number + 1}",
            route,
            release=releases[number],
            due=round(releases[number] + work[number] * rng.uniform(1.1, 2.0), 1),
            weight=rng.choice([0.5, 1, 2.5, 8], p=[0.2, 0.5, 0.2, 0.1]),
            family=str(rng.choice(PRODUCTS)),
        )
        for number, route in enumerate(routes)
    ]
    powers = np.round(rng.lognormal(1, 0.6, (len(names), 1)) * [1, 0.25], 2).tolist()
    return Shop([Machine(name, *power) for name, power in zip(names, powers, strict=True)], jobs)


def _changeovers(rng: Generator, longest: float) -> list[Setup]:
    return [Setup(*pair, round(rng.uniform(0.1, longest), 2)) for pair in permutations(PRODUCTS, 2)]


def long_line(rng: Generator, jobs: int) -> Shop:
    """9 to 12 stages of 1 to 3 machines, heavy-tailed decimal durations, and changeovers."""
    centres = _centres(rng, rng.integers(9, 13), 3)
    routes = [[_step(centre, 0.5 + min(rng.pareto(2.0), 12)) for centre in centres] for _ in range(jobs)]
    return replace(_shop(rng, centres, routes, load=2), setups=_changeovers(rng, 0.8))


def reentrant_cells(rng: Generator, jobs: int) -> Shop:
    """Routes of 2 to 14 steps that revisit 5 cells, many short steps and a few long, trips and breaks."""
    centres = _centres(rng, 5, 3)
    routes = [
        [
            _step(centres[cell], rng.gamma(4, 1.0 if rng.random() < 0.15 else 0.15) + 0.01)
            for cell in np.cumsum(rng.integers(1, 5, rng.integers(2, 15))) % 5
        ]
        for _ in range(jobs)
    ]
    shop = _shop(rng, centres, routes, load=1.5)
    breaks = [(start, start + 1.5) for start in range(22, 100, 24)]
    trips = [
        Transport(source, target, 0.15 * abs(one - other), 0.5)
        for one, other in permutations(range(5), 2)
        for source in centres[one]
        for target in centres[other]
    ]
    machines = [replace(machine, unavailable=breaks) for machine in shop.machines]
    return replace(shop, machines=machines, transport=trips)


def conveyor(rng: Generator, jobs: int) -> Shop:
    """A permutation shop of 12 to 16 machines, with exponential decimal durations and changeovers."""
    centres = _centres(rng, rng.integers(12, 17), 1)
    routes = [[_step(centre, rng.exponential(2) + 0.05) for centre in centres] for _ in range(jobs)]
    return replace(_shop(rng, centres, routes, load=3), setups=_changeovers(rng, 1.0), permutation=True)


def paint_line(rng: Generator, jobs: int) -> Shop:
    """Three stages and six colours. The wash before a lighter colour takes far longer than the work."""
    centres = [["Primer 1", "Primer 2"], ["Booth 1", "Booth 2", "Booth 3"], ["Oven 1", "Oven 2"]]
    orders = [
        Job(
            f"J{number + 1}",
            [dict.fromkeys(centre, round(len(centre) * rng.gamma(4, 0.4), 1)) for centre in centres],
            family=f"colour {rng.integers(6)}",
        )
        for number in range(jobs)
    ]
    setups = [Setup(f"colour {a}", f"colour {b}", 20 if b < a else 2) for a, b in permutations(range(6), 2)]
    return Shop([Machine(name) for centre in centres for name in centre], orders, setups)


def _constrained_flexible(rng: Generator, jobs: int) -> Shop:
    return constrained(rng, job_shop(rng, jobs, MACHINES, options=3), set(CONSTRAINTS) - {"blocking"})


# Each job has as many operations as there are machines, so the number of jobs sets the size exactly.
SCALABLE: dict[str, Callable[[Generator, int], Shop]] = {
    "flow shop": partial(flow_shop, machines=MACHINES),
    "job shop": partial(job_shop, machines=MACHINES),
    "flexible shop with constraints": _constrained_flexible,
}
_mixed = partial(mixed_shop, always=("releases", "due_dates", "energy"))
KINDS: dict[str, Callable[[Generator, int], Shop]] = {
    **{name: SETTINGS[name] for name in ("d3qn", "dlddqn", "nash", "aql")},
    "mixed": _mixed,
    "mixed-permutation": partial(_mixed, permutation=True),
    "mixed-setups": partial(mixed_shop, always=("setups",)),
    "long-line": long_line,
    "reentrant-cells": reentrant_cells,
    "conveyor": conveyor,
    "paint-line": paint_line,
    **SCALABLE,
}


def cases_for(kind: str, jobs: int, count: int) -> list[Case]:
    """The shops of seeds 0, 1, ... For a paper's setting, they are those of `gnnsched generate`."""

    def draw(seed: int) -> Shop:
        return KINDS[kind](np.random.default_rng(seed), jobs)

    return [Case(f"{kind}-{jobs}-{seed}", jobs, None, partial(draw, seed)) for seed in range(count)]
