"""A shop for each of the searches."""

from dataclasses import replace

import numpy as np

from gnnsched import generate
from gnnsched.generators.random_shops import constrained, from_routes, job_shop


def staged_shop(rng, jobs, widths, alike=True):
    stages = np.split(np.arange(1, sum(widths) + 1), np.cumsum(widths)[:-1])

    def operation(machines):
        times = rng.integers(1, 100, 1 if alike else len(machines)).tolist() * len(machines)
        return {f"M{machine}": time for machine, time in zip(machines, times, strict=False)}

    return from_routes([[operation(machines) for machines in stages] for _ in range(jobs)], sum(widths))


def dated_job_shop(jobs, machines, factor):
    """Each job is due after a multiple of its work."""
    shop = job_shop(np.random.default_rng(0), jobs, machines)
    dues = factor * np.bincount(shop.tables.operation_job, shop.tables.option_duration)
    return replace(shop, jobs=[replace(job, due=int(due)) for job, due in zip(shop.jobs, dues, strict=True)])


# None of them is easy enough for a proof.
HARD = {
    "beam and iterated greedy": lambda: generate("flow", 40, machines=20),
    "tabu search": lambda: generate("job", 15, machines=15),
    "job orders and tabu search": lambda: staged_shop(np.random.default_rng(0), 25, (3,) * 8),
    "forward beam and iterated greedy": lambda: replace(generate("flow", 40, machines=10), blocking=True),
    "list annealing": lambda: constrained(np.random.default_rng(0), generate("job", 15), {"setups"}),
    "annealing": lambda: replace(staged_shop(np.random.default_rng(0), 15, (2,) * 6), blocking=True),
}
