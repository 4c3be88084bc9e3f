"""The shops on which the dispatch network trains: streams, and shops that are run until they are empty."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gnnsched.generators.random_shops import (
    flexible_job_shop,
    hybrid_flow_shop,
    job_shop,
    mixed_shop,
)
from gnnsched.generators.streams import standard_stream, varied_stream
from gnnsched.generators.workshops import workshop
from gnnsched.papers.nash import nash_shop
from gnnsched.shop.model import Shop


def with_due_dates(rng: Generator, shop: Shop) -> Shop:
    """Due dates along the time that the shop takes to run empty: nearly one for all, or spread out."""
    tables, jobs = shop.tables, len(shop.jobs)
    work = np.add.reduceat(tables.option_duration[tables.first_option[:-1]], tables.first_operation[:-1])
    length, share = max(work.sum() / len(shop.machines), work.max()), rng.uniform(0.35, 1.0)
    spread = rng.uniform(0.2, 1) * (rng.random() < 0.45)
    due = np.ceil(
        (1 - share) * work + share * (length + 0.4 * work) * (1 + spread * rng.uniform(-0.9, 0.6, jobs))
    ).tolist()
    weights = (
        rng.choice([1, 2, 4], jobs, p=[0.2, 0.6, 0.2]) if rng.random() < 0.7 else rng.integers(1, 11, jobs)
    )
    return replace(
        shop, jobs=[replace(job, due=due[at], weight=int(weights[at])) for at, job in enumerate(shop.jobs)]
    )


def _standard(rng: Generator, size: float) -> tuple[Shop, bool]:
    return standard_stream(
        rng, round(400 * size), load=rng.uniform(0.82, 0.98), tightness=1.2 * rng.uniform(1, 2.1) ** 2
    ), True


def _large(rng: Generator, size: float) -> tuple[Shop, bool]:
    machines = int(rng.integers(8, 24 * size))
    jobs = int(min(2400 * size / machines, machines * 1.5 * 8 ** rng.random()))
    if (kind := rng.random()) < 0.7:
        return with_due_dates(rng, job_shop(rng, jobs, machines, uniform=0.7)), False
    shop = (
        flexible_job_shop(rng, 2 * jobs, machines)
        if kind < 0.87
        else hybrid_flow_shop(rng, jobs, machines // 3 + 1)
    )
    return with_due_dates(rng, shop), False


def _constrained(rng: Generator, size: float) -> tuple[Shop, bool]:
    jobs = int(rng.integers(40, 160 * size))
    if rng.random() < 0.15:
        shop = with_due_dates(rng, nash_shop(rng, jobs))
    else:
        shop = mixed_shop(rng, jobs, always=["due_dates"], chance=rng.uniform(0.3, 0.8))
    return shop, bool(shop.tables.release.any() and rng.random() < 0.3)


# Each draws a shop, and whether it is run online.
DISPATCH_SHOPS: dict[str, Callable[[Generator, float], tuple[Shop, bool]]] = {
    "standard": _standard,
    "varied": lambda rng, size: (varied_stream(rng, round(400 * size)), True),
    "large": _large,
    "constrained": _constrained,
    "workshop": lambda rng, size: (workshop(rng, int(rng.integers(25, 200 * size))), rng.random() < 0.15),
}
