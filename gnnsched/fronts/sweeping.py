"""Running a method under one weighting after another."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable
from gnnsched.fronts.front import Front
from gnnsched.shop.tables import FloatArray


def directions(objectives: int, steps: int) -> FloatArray:
    """Even shares of importance. Single objectives lead, then coarse mixes, so any head is well spread."""
    grid = np.array([row for row in product(range(steps, -1, -1), repeat=objectives) if sum(row) == steps])
    return grid[np.argsort(-np.gcd.reduce(grid, axis=1), kind="stable")] / steps


def sweep_passes(front: Front, run: Callable[[Task], None], share: float = 1.0) -> None:
    """One pass per weighting, for as long as another fits in a share of the time limit.

    The single objectives go first, and give the scales on which the mixes then run as one batch.
    """
    budget, count, pace = front.budget, len(front.columns), 0.0

    def one_pass(weights: FloatArray) -> list[Timetable]:
        nonlocal pace
        began, found = budget.elapsed, list[Timetable]()
        if (pace or front.archive.items) and began + 1.2 * pace >= share * budget.seconds:
            return found
        run(front.part(weights, collect=found.append))
        pace = budget.elapsed - began
        return found

    for batch in np.split(directions(count, 32 if count == 2 else 8), [count]):
        front.gather([partial(one_pass, front.weights(direction)) for direction in batch])


def sweep_budget(front: Front, run: Callable[[Task], None]) -> None:
    """The budget in equal parts for a few weightings."""
    count, iterations = len(front.columns), front.budget.iterations
    mixes = directions(count, 4 if count == 2 else 2)
    for done, direction in enumerate(mixes):
        if front.archive.items and not front.budget.seconds_left:
            return
        budget = front.portion(1 / (len(mixes) - done), iterations and max(1, iterations // len(mixes)))
        run(front.part(front.weights(direction), budget))
