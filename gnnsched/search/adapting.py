"""Fitting a dispatcher to one shop: the `dispatch` network's weights, or a rule's parameters.

Both are searched alike. Each worker adds noise to the best vector, builds a schedule with the result, and
keeps it if it is no worse. The workers meet many times to share the best. As time passes, more and more of
the best schedule is frozen, and a vector builds only the rest: passes get shorter, and luck adds up.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain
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
from gnnsched.shop.objectives import tidy
from gnnsched.shop.tables import FloatArray

_WEIGHT_NOISE = (0.008, 0.07)
_PARAMETER_NOISE = (0.03, 1.5)  # of their logarithms
_PASSES_PER_ROUND = 3
_ROUND_WORK = 1e7
_STEPS_PER_CALL = 2000
_RACE_SHARE, _HOPELESS = 0.25, 0.25  # after that share, adapting stops if it is so far behind the best start
_FREEZE_FROM, _MOST_FROZEN = 0.3, 0.9  # a share of the time, and of the operations


class Tunable(Protocol):
    """One worker's way from a vector to a schedule."""

    run: EventPass
    step_work: float  # for each operation
    first_vectors: list[FloatArray]
    memory: list[np.ndarray]  # all that a pass changes

    def load(self, vector: FloatArray) -> None: ...

    def varied(self, vector: FloatArray, random: Generator) -> FloatArray: ...


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


class NetworkWeights:
    run: EventPass
    step_work = 2500.0

    def __init__(self, shop: ShopArrays, policy: DispatchPolicy) -> None:
        self.run = self._network = policy.pass_for(shop)
        self.first_vectors = [policy.weights[task_for(shop)]]
        self.memory = [*self.run.state, *self.run.floor, *self.run.agent]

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
        self.memory = [*self.run.state, *self.run.floor]

    def load(self, vector: FloatArray) -> None:
        self.run.agent = Rule(int(vector[0]), *vector[1:].tolist())

    def varied(self, vector: FloatArray, random: Generator) -> FloatArray:
        factors = np.exp(_log_uniform(random, *_PARAMETER_NOISE) * random.standard_normal(3))
        return np.append(vector[0], np.clip(vector[1:] * factors, 1e-3, 1e6))


class Fit(NamedTuple):
    cost: float
    vector: FloatArray


class Adaptation:
    """The search for one kind of vector, with a dispatcher for each worker. It offers what it finds."""

    def __init__(self, pool: WorkerPool, dispatchers: Sequence[Tunable]) -> None:
        self.pool, self.dispatchers, self.shop = pool, dispatchers, pool.task.arrays
        self.best = Fit(math.inf, dispatchers[0].first_vectors[0])
        dispatchers[0].run.reset()
        self._frozen, self._snapshot = 0, [part.tobytes() for part in dispatchers[0].memory]
        self._free = len(self.shop.operations) - len(self.shop.pinned)

    def set_out(self, until: float) -> None:
        def share(worker: Worker) -> list[Fit]:
            vectors = self.dispatchers[0].first_vectors[worker.number :: len(self.dispatchers)]
            return [self._tried(worker, vector) for vector in vectors if worker.used < until]

        self.best = min([self.best, *chain(*self.pool.run(share))], key=_cost)

    def climb(self, until: float, freezes: bool = False) -> None:
        """Go on up to a share of the budget."""
        since = self.pool.used
        while (used := self.pool.used) < until:
            along = ((used - since) / (until - since) - _FREEZE_FROM) / (1 - _FREEZE_FROM)
            if freezes and along > 0:
                # Each stretch of the schedule gets about as many passes as any other.
                self._freeze(int(_MOST_FROZEN * self._free * (1 - math.sqrt(1 - along))))
            self.best = min(self.pool.run(partial(self._round, until)), key=_cost)

    @property
    def _pass_work(self) -> float:
        return 1e5 + 100 * self._free + self.dispatchers[0].step_work * (self._free - self._frozen)

    def _round(self, until: float, worker: Worker) -> Fit:
        fit, varied = self.best, self.dispatchers[worker.number].varied
        for _ in range(max(_PASSES_PER_ROUND, int(_ROUND_WORK / self._pass_work))):
            if worker.used < until:
                fit = min(self._tried(worker, varied(fit.vector, worker.random)), fit, key=_cost)
        return fit

    def _resume(self, dispatcher: Tunable, vector: FloatArray) -> EventPass:
        for part, saved in zip(dispatcher.memory, self._snapshot, strict=True):
            part.reshape(-1).view(np.uint8)[:] = np.frombuffer(saved, np.uint8)
        dispatcher.load(vector)
        return dispatcher.run

    def _tried(self, worker: Worker, vector: FloatArray) -> Fit:
        run, budget = self._resume(self.dispatchers[worker.number], vector), worker.task.budget
        worker.work += self._pass_work
        while not run.advance(_STEPS_PER_CALL):
            if not budget.seconds_left:
                return Fit(math.inf, vector)
        if (cost := float(objectives_of(run.state) @ worker.task.weights)) < worker.cost:
            worker.offer(from_state(run.state))
        return Fit(cost, vector)

    def _freeze(self, operations: int) -> None:
        if (steps := min(operations - self._frozen, 10 * _STEPS_PER_CALL)) > self._free / 50:
            self._resume(self.dispatchers[0], self.best.vector).advance(steps)
            self._frozen += steps
            self._snapshot = [part.tobytes() for part in self.dispatchers[0].memory]


def _cost(fit: Fit) -> float:
    return fit.cost


def adapt(pool: WorkerPool, policy: DispatchPolicy | None, share: float) -> None:
    """Fit the network, or with none a rule. Where the network starts behind a rule, the two race."""
    shop, since, rival = pool.task.arrays, pool.used, pool.task.cost
    span, racing = share * (1 - since), []
    if policy is not None:
        racing.append(Adaptation(pool, [NetworkWeights(shop, policy) for _ in pool.workers]))
        racing[0].set_out(since + span)
    if policy is None or racing[0].best.cost > rival:
        racing.append(Adaptation(pool, [RuleParameters(shop) for _ in pool.workers]))
        racing[-1].set_out(since + span)
        for turn, adaptation in enumerate(racing, 1):
            adaptation.climb(since + _RACE_SHARE * span * turn / len(racing))
    winner = min(racing, key=lambda adaptation: adaptation.best.cost)
    if winner.best.cost < (1 + _HOPELESS) * rival:
        winner.climb(since + span, freezes=True)
        name = "network" if isinstance(winner.dispatchers[0], NetworkWeights) else "rule"
        pool.task.info["adapted"] = {name: tidy(winner.best.cost)}
