"""The shops on which the dispatch network trains: streams, and shops that are run until they are empty."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gnnsched.env.packing import pack
from gnnsched.env.rules import rule_state
from gnnsched.generators.random_shops import (
    constrained,
    flexible_job_shop,
    hybrid_flow_shop,
    job_shop,
    mixed_shop,
    random_transport,
)
from gnnsched.generators.streams import standard_stream, varied_stream
from gnnsched.generators.workshops import workshop
from gnnsched.papers.nash import nash_shop
from gnnsched.shop.model import Shop
from gnnsched.shop.tables import FloatArray


def _work(shop: Shop) -> FloatArray:
    tables = shop.tables
    return np.add.reduceat(tables.option_duration[tables.first_option[:-1]], tables.first_operation[:-1])


def _dated(rng: Generator, shop: Shop, dues: FloatArray, usual: float) -> Shop:
    """With the literature's weights by the chance `usual`; else they are equal, or even on 1 to 10."""
    weights = rng.choice([1, 2, 4], len(dues), p=[0.2, 0.6, 0.2])
    if rng.random() > usual:
        weights = rng.integers(1, rng.choice([2, 11]), len(dues))
    terms = zip(shop.jobs, np.ceil(dues).tolist(), weights.tolist(), strict=True)
    return replace(shop, jobs=[replace(job, due=due, weight=weight) for job, due, weight in terms])


def with_due_dates(rng: Generator, shop: Shop) -> Shop:
    """Due dates along the time that the shop takes to run empty: nearly one for all, or spread out."""
    work, share = _work(shop), rng.uniform(0.35, 1.0)
    length = max(work.sum() / len(shop.machines), work.max()) + 0.3 * work
    spread = rng.uniform(0.2, 1) * (rng.random() < 0.4) * rng.uniform(-0.9, 0.6, len(work))
    return _dated(rng, shop, (1 - share) * work + share * length * (1 + spread), 0.7)


def _standard(rng: Generator, size: float) -> tuple[Shop, bool]:
    return standard_stream(
        rng, round(400 * size), load=rng.uniform(0.82, 0.98), tightness=1.2 * rng.uniform(1, 2.1) ** 2
    ), True


def _arriving(rng: Generator, size: float) -> tuple[Shop, bool]:
    """A flexible shop as a stream, whose routes may return and whose machines may be unrelated."""
    jobs = round(300 * size)
    is_line = rng.random() < 0.35
    shop = (
        hybrid_flow_shop(rng, jobs, int(rng.integers(2, 7)))
        if is_line
        else flexible_job_shop(rng, jobs, int(rng.integers(4, 16)))
    )
    extras = [name for name in ("setups", "downtime") if rng.random() < 0.15]
    shop = constrained(rng, shop, extras)
    # The busiest machine sets the pace, and a rule shows how fast the shop can work.
    length = rule_state(pack(shop), "fifo", view=40).totals["makespan"][0]
    releases = np.floor(np.sort(rng.uniform(0, length / rng.uniform(0.85, 1.05), jobs))).tolist()
    return _with_allowances(
        rng,
        replace(shop, jobs=[replace(job, release=at) for job, at in zip(shop.jobs, releases, strict=True)]),
    ), True


def _with_allowances(rng: Generator, shop: Shop) -> Shop:
    """Due dates from a job's work, a quoted lead time and chance, and any of three kinds of weights."""
    work, jobs = _work(shop), len(shop.jobs)
    quoted, chance = rng.choice([0, 0.5, 1]), rng.choice([0, 0.3, 0.6])
    allowed = (
        1.2
        * rng.uniform(1, 2.1) ** 2
        * (work + quoted * (work.mean() - work))
        * rng.uniform(1 - chance, 1 + chance, jobs)
    )
    return _dated(rng, shop, shop.tables.release + allowed, 0.3)


def _varied(rng: Generator, size: float) -> tuple[Shop, bool]:
    shop = varied_stream(rng, round(400 * size))
    return _with_allowances(rng, shop) if rng.random() < 0.5 else shop, True


def _carried(rng: Generator, size: float) -> tuple[Shop, bool]:
    """A stream with transport. Online, a machine waits out each trip, so the jobs arrive that much slower."""
    shop = varied_stream(rng, round(300 * size), setups=0.3 * (rng.random() < 0.2))
    unit = shop.tables.option_duration.mean()
    trips = random_transport(rng, shop, unit, False)
    slower = 1 + rng.uniform(0.5, 0.9) * np.mean([trip.time for trip in trips] or [0]) / unit
    jobs = [replace(job, release=round(job.release * slower)) for job in shop.jobs]
    return _with_allowances(rng, replace(shop, jobs=jobs, transport=trips)), True


def _large(rng: Generator, size: float) -> tuple[Shop, bool]:
    machines = int(rng.integers(8, int(24 * size)))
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
    jobs = int(rng.integers(40, int(160 * size)))
    if rng.random() < 0.15:
        shop = with_due_dates(rng, nash_shop(rng, jobs))
    else:
        shop = mixed_shop(rng, jobs, always=["due_dates"], chance=rng.uniform(0.3, 0.8))
    return shop, bool(shop.tables.release.any() and rng.random() < 0.3)


def _changing(rng: Generator, size: float) -> tuple[Shop, bool]:
    """A shop that is sure to have setups: a constrained one, or a stream that may be overloaded."""
    jobs = int(rng.integers(30, int(160 * size)))
    if rng.random() < 0.6:
        shop = mixed_shop(rng, jobs, always=["setups", "due_dates"], chance=rng.uniform(0.2, 0.7))
    else:
        shop = varied_stream(rng, jobs, setups=rng.uniform(0.1, 1), load=rng.uniform(0.9, 2.5))
    return shop, bool(shop.tables.release.any() and rng.random() < 0.5)


# Each draws a shop, and whether it is run online.
DISPATCH_SHOPS: dict[str, Callable[[Generator, float], tuple[Shop, bool]]] = {
    "standard": _standard,
    "varied": _varied,
    "arriving": _arriving,
    "carried": _carried,
    "changing": _changing,
    "large": _large,
    "constrained": _constrained,
    "workshop": lambda rng, size: (
        workshop(rng, int(rng.integers(25, int(200 * size)))),
        rng.random() < 0.15,
    ),
}
