"""New shops of the same kind as a given one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job


def variation(rng: Generator, shop: Shop, most_operations: int) -> Shop:
    """Some of the shop's jobs, with other durations and dates, on the same machines under the same rules.

    Where fewer jobs are drawn, releases and due dates draw in with them, so that they stay as tight.
    """
    mean_length = len(shop.tables.operation_job) / len(shop.jobs)
    most = min(len(shop.jobs), max(6, int(most_operations / mean_length)))
    count = max(min(len(shop.jobs), 4), round(most * rng.uniform(0.7, 1)))
    shrink = count / len(shop.jobs)
    drawn = _with_parts(shop, rng.permutation(len(shop.jobs)).tolist(), count)
    names = {shop.jobs[index].name for index in drawn}
    jobs = [_varied(rng, shop.jobs[index], shrink, names) for index in drawn]
    # A long calendar of shifts would slow every draw.
    horizon = max(job.release for job in jobs) + 10 * sum(
        max(step.values()) + step.wait for job in jobs for step in job.steps
    )
    machines = [
        replace(machine, unavailable=[w for w in machine.unavailable if w[0] < horizon])
        for machine in shop.machines
    ]
    families = {job.family for job in jobs}
    setups = [setup for setup in shop.setups if setup.from_family in families and setup.to_family in families]
    return replace(shop, jobs=jobs, machines=machines, setups=setups)


def _with_parts(shop: Shop, order: list[int], count: int) -> list[int]:
    """The first jobs of an order in which products come first, each followed by its parts."""
    parts = set(shop.tables.parts.tolist())
    drawn: dict[int, None] = {}
    stack = [job for job in reversed(order) if job not in parts]
    while len(drawn) < count:
        if (job := stack.pop()) not in drawn:
            drawn[job] = None
            stack += shop.tables.parts_of(job).tolist()
    return list(drawn)


def _varied(rng: Generator, job: Job, shrink: float, drawn: set[str]) -> Job:
    factors = np.exp(rng.normal(0, 0.1) + rng.normal(0, 0.15, len(job.operations))).tolist()
    operations = [
        options.with_machines({machine: duration * factor for machine, duration in options.items()})
        for options, factor in zip(job.steps, factors, strict=True)
    ]
    release, due = job.release * shrink * rng.uniform(0.8, 1.2), None
    if job.due is not None:
        work = sum(min(options.values()) for options in job.operations)
        slack = job.due - job.release - work
        due = release + (work + (slack * shrink if slack > 0 else slack)) * rng.uniform(0.85, 1.15)
    after = [part for part in job.after if part in drawn]
    return replace(job, operations=operations, release=release, due=due, after=after)
