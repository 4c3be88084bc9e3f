"""Pushing a front outwards: the general search, under one weighting after another."""

import itertools
import math
from functools import partial

import numpy as np

from gnnsched.env.packing import with_weights
from gnnsched.fronts.front import Front
from gnnsched.fronts.sweeping import directions
from gnnsched.kernels.random_streams import new_stream
from gnnsched.search.annealing.annealer import improve
from gnnsched.shop.tables import FloatArray

# By the number of objectives: (share of the budget, steps between the weightings). Long runs under a few
# weightings move the front, and short ones under many fill it.
_STAGES = {2: ((0.5, 3), (0.3, 7), (0.2, 15)), 3: ((0.5, 2), (0.3, 4), (0.2, 6))}
_LEAST_IMPORTANCE = 0.03  # so that an end of the front wastes none of the other objectives
_SECONDS_PER_OPERATION = 2e-5  # A run that is shorter than this has hardly begun when it ends.


def improve_front(front: Front) -> None:
    """Each worker takes a weighting and its best schedule so far. They meet after each run, in order."""
    left, streams = 1.0, (new_stream(front.task.seed, number) for number in itertools.count())
    for share, mixes in _rounds(front):
        if not front.budget.seconds_left:
            return
        iterations = front.budget.iterations and math.ceil(front.budget.iterations * share)
        budget, runs = front.portion(min(1.0, share / left), iterations), []
        for mix in mixes:
            weights = front.weights(np.maximum(mix, _LEAST_IMPORTANCE))
            start = min(front.archive.items, key=lambda each: each.objectives @ weights)
            shop = with_weights(front.task.arrays, weights)
            runs.append(partial(improve, shop, start, budget, next(streams), front.columns))
        front.gather(runs)
        left -= share


def _rounds(front: Front) -> list[tuple[float, FloatArray]]:
    """Each round's share of the budget, and a weighting per worker. A short budget has fewer stages."""
    count, workers = len(front.columns), front.task.workers
    rounds: list[tuple[float, FloatArray]] = []
    shortest = _SECONDS_PER_OPERATION * len(front.task.arrays.operations)
    for share, steps in _STAGES[count]:
        mixes = directions(count, steps)
        turns = math.ceil(len(mixes) / workers)
        if rounds and share / turns * front.budget.seconds < shortest:
            break
        rounds += [(share / turns, part) for part in np.resize(mixes, (turns, workers, count))]
    total = sum(share for share, _ in rounds)
    return [(share / total, mixes) for share, mixes in rounds]
