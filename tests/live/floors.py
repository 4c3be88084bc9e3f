"""Shops of every kind, and a shop floor that follows a Dispatcher."""

import math
from dataclasses import replace

import numpy as np

from gnnsched import Operation, Resource
from tests.support import awkward_shop

METHODS = ("policy", "atc:k=2", "winq", "spt")


def any_shop(seed, jobs=12, gap=3):
    """An awkward shop whose jobs arrive over time. Half have pauses, waits, operators and parts too."""
    shop, rng = awkward_shop(seed, jobs), np.random.default_rng([seed, 7])
    releases = np.cumsum(rng.integers(0, 2 * gap + 1, jobs)).tolist()
    orders = [
        replace(job, release=release, due=job.due and job.due + release)
        for job, release in zip(shop.jobs, releases, strict=True)
    ]
    if seed % 2:
        return replace(shop, jobs=orders)

    def detailed(step):
        needs = {
            name: int(rng.integers(1, most + 1))
            for name, most in (("Crane", 1), ("Fitter", 3))
            if rng.random() < 0.25
        }
        return Operation(
            step, wait=int(rng.integers(4)) * (rng.random() < 0.3), needs=needs, pausing=bool(rng.integers(2))
        )

    def parts(number):
        free = number and not shop.blocking and not shop.permutation and rng.random() < 0.4
        return [f"J{part}" for part in rng.integers(max(0, number - 6), number, 2)] if free else []

    orders = [
        replace(job, operations=[detailed(step) for step in job.steps], after=parts(number))
        for number, job in enumerate(orders)
    ]
    return replace(shop, jobs=orders, resources=[Resource("Crane"), Resource("Fitter", 3)])


def without_ties(shop, seed):
    """No two events share an instant, so the order in which they are reported cannot matter."""
    rng = np.random.default_rng([seed, 8])

    def shaken(step):
        return step.with_machines({machine: time + rng.uniform(0.01, 0.5) for machine, time in step.items()})

    jobs = [
        replace(
            job,
            release=job.release + (number + rng.random()) / 1000,
            operations=[shaken(step) for step in job.steps],
        )
        for number, job in enumerate(shop.jobs)
    ]
    return replace(shop, jobs=jobs)


def drive(
    floor, arrivals=(), until=math.inf, end_of=lambda start: start.end, before_dispatch=lambda now: None
):
    """Add the jobs at their releases, and report each end. Returns (time, start) for all that began."""
    arrivals, ends, begun = list(arrivals)[::-1], {each.job: end_of(each) for each in floor.running}, []
    while True:
        wake = math.inf if floor.wake is None else floor.wake
        now = min(wake, arrivals[-1].release if arrivals else math.inf, *ends.values())
        if now >= until:
            return begun
        while arrivals and arrivals[-1].release <= now:
            floor.add(arrivals.pop(), at=now)
        for job in [job for job, end in ends.items() if end <= now]:
            floor.finish(job, at=ends.pop(job))
        before_dispatch(now)
        for start in floor.dispatch(at=now):
            ends[start.job] = end_of(start)
            begun.append((now, start))
