"""A shop for each of the searches."""

import numpy as np

from gnnsched import generate
from gnnsched.generators.random_shops import from_routes


def staged_shop(rng, jobs, widths, alike=True):
    stages = np.split(np.arange(1, sum(widths) + 1), np.cumsum(widths)[:-1])

    def operation(machines):
        times = rng.integers(1, 100, 1 if alike else len(machines)).tolist() * len(machines)
        return {f"M{machine}": time for machine, time in zip(machines, times, strict=False)}

    return from_routes([[operation(machines) for machines in stages] for _ in range(jobs)], sum(widths))


# None of them is easy enough for a proof.
HARD = {
    "beam and iterated greedy": lambda: generate("flow", 40, machines=20),
    "tabu search": lambda: generate("job", 15, machines=15),
    "job orders and tabu search": lambda: staged_shop(np.random.default_rng(0), 25, (3,) * 8),
    "annealing": lambda: generate("nash", 15),
}
