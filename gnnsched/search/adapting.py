"""Fitting a dispatcher to one shop: the `dispatch` network's weights, or a rule's parameters.

Both are searched alike. Each worker adds noise to the best vector, builds a schedule with the result, and
keeps it if it is no worse. The workers meet many times to share the best.
"""

import math
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.event_pass import EventPass
from gnnsched.env.priorities import PARAMETERS, Rule, parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.env.timetable import from_state, objectives_of
from gnnsched.nn.dispatch_weights import DispatchPolicy, task_for
from gnnsched.search.workers import Worker, WorkerPool
from gnnsched.shop.tables import FloatArray

_WEIGHT_NOISE = (0.01, 0.08)
_PARAMETER_NOISE = (0.03, 1.5)  # of their logarithms
_PASSES_PER_ROUND = 3
_ROUND_WORK = 1e7


class Dispatcher(Protocol):
    """One worker's way from a vector to a schedule."""

    run: EventPass
    step_work: float  # for each operation
    first_vectors: list[FloatArray]

    def load(self, vector: FloatArray) -> None: ...

    def varied(self, vector: FloatArray, random: Generator) -> FloatArray: ...


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


class NetworkWeights:
    step_work = 2500.0

    def __init__(self, shop: ShopArrays, policy: DispatchPolicy) -> None:
        self.run = self._network = policy.pass_for(shop)
        self.first_vectors = [policy.weights[task_for(shop)]]

    def load(self, vector: FloatArray) -> None:
        self._network.load(vector)

    def varied(self, vector: FloatArray, random: Generator) -> FloatArray:
        return vector + _log_uniform(random, *_WEIGHT_NOISE) * random.standard_normal(len(vector))


class RuleParameters:
    """A vector is a `Rule`: its kind, which stays, and its parameters."""

    step_work = 900.0

    def __init__(self, shop: ShopArrays) -> None:
        self.run: EventPass = RulePass(shop, parse_rule("atc"))
        # In a crowded shop, a rule must look much further ahead than its default does.
        rules = [*PARAMETERS, "atc:k=15", "atc:k=60", "covert:k=15"]
        self.first_vectors = [np.array(parse_rule(rule), float) for rule in rules]

    def load(self, vector: FloatArray) -> None:
        self.run.agent = Rule(int(vector[0]), *vector[1:].tolist())

    def varied(self, vector: FloatArray, random: Generator) -> FloatArray:
        factors = np.exp(_log_uniform(random, *_PARAMETER_NOISE) * random.standard_normal(3))
        return np.append(vector[0], np.clip(vector[1:] * factors, 1e-3, 1e6))


class Fit(NamedTuple):
    cost: float
    vector: FloatArray


def adapt(
    pool: WorkerPool, dispatchers: list[Dispatcher], until: float, best: Fit | None = None
) -> Fit | None:
    """Go on from the `best` of an earlier call, up to a share of the budget. Offer every better schedule."""
    pass_work = 1e5 + dispatchers[0].step_work * len(pool.task.arrays.operations)
    passes, workers = max(_PASSES_PER_ROUND, int(_ROUND_WORK / pass_work)), len(pool.workers)

    def tried(worker: Worker, vector: FloatArray) -> Fit:
        dispatcher, run = dispatchers[worker.number], dispatchers[worker.number].run
        dispatcher.load(vector)
        run.reset()
        worker.work += pass_work
        if not worker.task.budget.run_in_slices(run.advance):
            return Fit(math.inf, vector)
        if (cost := float(objectives_of(run.state) @ worker.task.weights)) < worker.cost:
            worker.offer(from_state(run.state))
        return Fit(cost, vector)

    def set_out(worker: Worker) -> list[Fit]:
        vectors = dispatchers[0].first_vectors[worker.number :: workers]
        return [tried(worker, vector) for vector in vectors if worker.used < until]

    def climb(fit: Fit, worker: Worker) -> Fit:
        for _ in range(passes):
            if worker.used < until:
                fit = min(tried(worker, dispatchers[0].varied(fit.vector, worker.random)), fit, key=_cost)
        return fit

    if best is None and pool.used < until:
        best = min((fit for fits in pool.run(set_out) for fit in fits), key=_cost, default=None)
    while best and pool.used < until:
        best = min(pool.run(partial(climb, best)), key=_cost)
    return best


def _cost(fit: Fit) -> float:
    return fit.cost
