"""Zhang, He, Man and He (2023): the duration and progress matrices, 4 rules, and a player per objective."""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.compiling import inner
from gnnsched.env.papers.moment import Key, due_date, first_shown, moves_at, time_unit
from gnnsched.env.placing import is_open
from gnnsched.env.randomness import Stream, uniform
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

RULES = ("1", "2", "3", "4")
MOST_DELAY, LEAST_WORK_AFTER, SHORTEST, ANY_JOB = range(len(RULES))


@inner
def nash_features(shop: ShopArrays, state: ShopState, rows: int, columns: int, features: FloatArray) -> None:
    """Two [jobs, operations] matrices: the durations still to place, and 1 for what is placed."""
    first = first_shown(state, rows)
    for row in range(min(rows, state.totals[0].known - first)):
        job = shop.admission[first + row]
        for index in range(shop.jobs[job].first, shop.jobs[job].stop):
            # A longer job's last operations share the last column.
            cell = row * columns + min(index - shop.jobs[job].first, columns - 1)
            if index < state.jobs[job].next:
                features[rows * columns + cell] = 1.0
            else:
                features[cell] += shop.operations[index].mean / time_unit(state)


@inner
def _duration_on_first_free(shop: ShopArrays, state: ShopState, job: int) -> float:
    operation = shop.operations[state.jobs[job].next]
    earliest, duration = np.inf, np.inf
    for option in range(operation.first, operation.stop):
        free = state.machines[shop.options[option].machine].free
        if free < earliest and is_open(shop, state, option):
            earliest, duration = free, shop.options[option].duration
    return duration


@inner
def nash_job_key(shop: ShopArrays, state: ShopState, rule: int, job: int, stream: Stream) -> Key:
    operation, moment = shop.operations[state.jobs[job].next], moves_at(shop, state, job)
    if rule == MOST_DELAY:
        return moment, due_date(shop, job) - operation.mean_left  # Equation 17: all share the current time.
    if rule == LEAST_WORK_AFTER:
        return moment, operation.mean_left - operation.mean
    return moment, _duration_on_first_free(shop, state, job) if rule == SHORTEST else uniform(stream)


def player_costs(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """[steps, 2]: the first objective that has a weight, and the others. A lone objective goes to both."""
    first = np.arange(len(OBJECTIVES)) == np.flatnonzero(weights)[0]
    others = np.where(first, 0, weights)
    shares = np.stack([first, others / others.max() if others.any() else first], axis=1)
    return gauges[..., : len(OBJECTIVES)] @ shares


def nash_rewards(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """Equations 19 and 20: the reciprocal of each player's objective so far, at most 1."""
    return 1 / np.maximum(player_costs(gauges[1:], weights), 1)
