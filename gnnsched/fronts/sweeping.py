"""Running a method under one weighting after another."""

from collections.abc import Callable
from itertools import product

import numpy as np

from gnnsched.env.task import Task
from gnnsched.fronts.front import Front
from gnnsched.shop.tables import FloatArray


def directions(objectives: int, steps: int) -> FloatArray:
    """Even shares of importance. Single objectives lead, then coarse mixes, so any head is well spread."""
    grid = np.array([row for row in product(range(steps, -1, -1), repeat=objectives) if sum(row) == steps])
    return grid[np.argsort(-np.gcd.reduce(grid, axis=1), kind="stable")] / steps


def sweep_passes(front: Front, run: Callable[[Task], None], share: float = 1.0) -> None:
    """One pass per weighting, for as long as another fits in a share of the time limit."""
    budget, pace = front.budget, 0.0
    count = len(front.columns)
    for direction in directions(count, 32 if count == 2 else 8):
        if front.archive.items and budget.elapsed + 1.2 * pace >= share * budget.seconds:
            return
        began = budget.elapsed
        run(front.part(front.weights(direction)))
        pace = budget.elapsed - began


def sweep_budget(front: Front, run: Callable[[Task], None]) -> None:
    """The budget in equal parts for a few weightings."""
    count, iterations = len(front.columns), front.budget.iterations
    mixes = directions(count, 4 if count == 2 else 2)
    for done, direction in enumerate(mixes):
        if front.archive.items and not front.budget.seconds_left:
            return
        # A share of exactly 1 would stand for the whole budget, iterations included.
        share = 0.999 / (len(mixes) - done)
        run(front.part(front.weights(direction), share, iterations and max(1, iterations // len(mixes))))
