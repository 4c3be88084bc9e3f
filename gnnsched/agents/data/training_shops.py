"""Training distributions: each draws a shop together with an objective for it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gnnsched.agents.data.dispatch_shops import DISPATCH_SHOPS
from gnnsched.generators.random_shops import (
    flexible_job_shop,
    flow_shop,
    hybrid_flow_shop,
    job_shop,
    mixed_shop,
    parallel_flow_shop,
)
from gnnsched.generators.workshops import workshop
from gnnsched.papers.aql import aql_shop
from gnnsched.papers.d3qn import d3qn_shop
from gnnsched.papers.dlddqn import dlddqn_shop
from gnnsched.papers.nash import nash_shop
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, parse_objective
from gnnsched.shop.tables import FloatArray

MAKESPAN = parse_objective("makespan")


class TrainingShop(NamedTuple):
    shop: Shop
    weights: FloatArray
    online: bool = False


def _between(rng: Generator, least: float, most: float) -> int:
    """A whole number, with small ones more likely: they teach as much for less."""
    return int(np.exp(rng.uniform(np.log(least), np.log(max(least, most) + 1))))


def random_objective(rng: Generator, shop: Shop, chances: Sequence[float] = (0.65, 0.25, 0.1)) -> FloatArray:
    """Weights on one, two or three of the objectives that the shop can move, each on its own scale."""
    tables, jobs = shop.tables, len(shop.jobs)
    power = sum(values.mean() for values in tables.power.values()) + tables.trip_powers.values.max(initial=0)
    dated = np.isfinite(tables.due)
    scales = np.array(
        [1, tables.weight[dated].sum() / 2, jobs / 2, power * min(jobs, len(shop.machines)) / 2]
    )
    usable = np.flatnonzero(scales)
    liking = np.array([1.0, 1.6, 0.7, 1.2])[usable]
    count = min(len(usable), int(rng.choice([1, 2, 3], p=chances)))
    chosen = rng.choice(usable, count, replace=False, p=liking / liking.sum())
    weights = np.zeros(len(MAKESPAN))
    weights[chosen] = rng.dirichlet(np.ones(count)) / scales[chosen]
    return weights


def _sometimes_online(rng: Generator, shop: Shop, weights: FloatArray) -> TrainingShop:
    return TrainingShop(shop, weights, bool(shop.tables.release.any() and rng.random() < 0.4))


def _any_objective(rng: Generator, shop: Shop) -> TrainingShop:
    return _sometimes_online(rng, shop, random_objective(rng, shop))


def _flow(rng: Generator, size: float) -> TrainingShop:
    machines = int(rng.integers(4, 21) if rng.random() < 0.5 else rng.integers(15, 23))
    return TrainingShop(flow_shop(rng, _between(rng, 14, 40 * size), machines, uniform=0.85), MAKESPAN)


def _paper_flow(rng: Generator, size: float) -> TrainingShop:
    return TrainingShop(flow_shop(rng, round(20 * size), 10), MAKESPAN)


def _zhou_flow(rng: Generator, size: float) -> TrainingShop:
    return TrainingShop(flow_shop(rng, int(rng.integers(5, max(5, round(100 * size)) + 1)), 5), MAKESPAN)


def _constrained_flow(rng: Generator, size: float) -> TrainingShop:
    shop = mixed_shop(rng, _between(rng, 8, 35 * size), chance=rng.uniform(0.1, 0.7), permutation=True)
    return _any_objective(rng, shop)


def _job(rng: Generator, size: float) -> TrainingShop:
    machines = _between(rng, 5, 11 * size)
    jobs = max(6, round(machines * rng.choice([1, 1, 1.3, 1.5, 2, 2.5])))
    return TrainingShop(job_shop(rng, jobs, machines, uniform=0.85), MAKESPAN)


def _shared_job(rng: Generator, size: float) -> TrainingShop:
    machines = _between(rng, 5, 9 * size)
    jobs = max(8, round(machines * rng.choice([1, 1, 1.5, 1.5, 2, 3])))
    options = rng.choice(
        [rng.uniform(1.05, 1.4), rng.uniform(1.5, 2.5), rng.uniform(0.3, 0.6) * machines], p=[0.35, 0.4, 0.25]
    )
    return TrainingShop(job_shop(rng, jobs, machines, options, uniform=0.85), MAKESPAN)


def _flexible(rng: Generator, size: float) -> TrainingShop:
    return TrainingShop(
        flexible_job_shop(rng, _between(rng, 8, 16 * size), _between(rng, 4, 11 * size)), MAKESPAN
    )


def _hybrid(rng: Generator, size: float) -> TrainingShop:
    return TrainingShop(
        hybrid_flow_shop(rng, _between(rng, 8, 30 * size), _between(rng, 2, 7), widest=5), MAKESPAN
    )


def _parallel(rng: Generator, size: float) -> TrainingShop:
    stages = _between(rng, 3, 8)
    widths = [int(rng.integers(2, 6))] * stages if rng.random() < 0.7 else rng.integers(2, 6, stages).tolist()
    return TrainingShop(parallel_flow_shop(rng, _between(rng, 4 * max(widths), 28 * size), widths), MAKESPAN)


def _mixed(rng: Generator, size: float) -> TrainingShop:
    return _any_objective(rng, mixed_shop(rng, _between(rng, 8, 28 * size), chance=rng.uniform(0.25, 0.8)))


def _paper(make: Callable[[Generator, int], Shop], most: int, rng: Generator, size: float) -> TrainingShop:
    return _any_objective(rng, make(rng, _between(rng, 8, most * size)))


def _short_dlddqn_shop(rng: Generator, jobs: int) -> Shop:
    return dlddqn_shop(rng, jobs, _between(rng, 5, 16), _between(rng, 4, 14), poisson=True)


def _trade_off(rng: Generator, size: float) -> TrainingShop:
    """Energy pulls against the other objectives, which mostly agree with each other."""
    jobs, kind = _between(rng, 10, 35 * size), rng.random()
    if kind < 0.55:
        shop = nash_shop(rng, jobs) if kind < 0.3 else aql_shop(rng, jobs)
    else:
        shop = mixed_shop(rng, jobs, chance=rng.uniform(0.25, 0.8), always=["energy"])
    weights = random_objective(rng, shop, (0, 0.85, 0.15))
    weights[OBJECTIVES.index("energy")] *= np.exp(rng.uniform(-1, 1))
    return _sometimes_online(rng, shop, weights)


def _mixed_makespan(rng: Generator, size: float) -> TrainingShop:
    shop = mixed_shop(rng, _between(rng, 12, 28 * size), chance=rng.uniform(0.25, 0.8))
    return _sometimes_online(rng, shop, MAKESPAN)


def _for_dispatching(kind: str, objective: str, rng: Generator, size: float) -> TrainingShop:
    shop, online = DISPATCH_SHOPS[kind](rng, size)
    return TrainingShop(shop, parse_objective(objective), online)


def _workshop(rng: Generator, size: float) -> TrainingShop:
    shop = workshop(rng, _between(rng, 12, 35 * size), chance=rng.uniform(0.4, 0.9))
    names = ["tardiness", "tardiness", "tardiness", "makespan", "makespan", "flow_time", "late_jobs"]
    objective = rng.choice([*names, "setup_time"] if shop.setups else names)
    return _sometimes_online(rng, shop, parse_objective(str(objective)))


# `size` stretches the largest shops; 1 is small and quick.
TRAINING_SHOPS: dict[str, Callable[[Generator, float], TrainingShop]] = {
    "flow": _flow,
    "paper-flow": _paper_flow,
    "zhou-flow": _zhou_flow,
    "constrained-flow": _constrained_flow,
    "job": _job,
    "shared-job": _shared_job,
    "flexible": _flexible,
    "hybrid": _hybrid,
    "parallel": _parallel,
    "mixed": _mixed,
    "mixed-makespan": _mixed_makespan,
    "trade-off": _trade_off,
    "workshop": _workshop,
    "d3qn": partial(_paper, d3qn_shop, 25),
    "dlddqn": partial(_paper, _short_dlddqn_shop, 16),
    "nash": partial(_paper, nash_shop, 35),
    "aql": partial(_paper, aql_shop, 40),
    **{
        f"{kind}-{goal}": partial(_for_dispatching, kind, goal)
        for kind in DISPATCH_SHOPS
        for goal in OBJECTIVES
    },
}
