"""The schedules from which a search sets out: the user's plan, every rule's, and the policy's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.priorities import RULES, parse_rule
from gnnsched.env.rules import RulePass, ScanningPass, follow_rule, rule_pass
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.errors import CheckpointError
from gnnsched.nn.dispatch_weights import dispatch_policy_for
from gnnsched.nn.runner import PolicyRunner
from gnnsched.search.workers import Worker, WorkerPool, cost_of, replayed
from gnnsched.shop.objectives import tidy

_POLICY_STEP = 4e4  # counted work of one decision
_VIEWS = (6, 1000)  # the fewest and the most jobs that a rule chooses among in a permutation shop
_FIRST_RULE_SHARE = 0.3  # of the time that is left
_RULES_SHARE = 0.15  # of the budget, where one pass of every rule does not fit or a better plan is given
_SAMPLES_SHARE = 0.04


class InitialSchedules:
    """Builds the first schedules, and fresh ones on demand."""

    def __init__(self, pool: WorkerPool, with_policy: bool) -> None:
        self.pool, self.task = pool, pool.task
        task, shop = self.task, self.task.arrays
        self.dispatch = dispatch_policy_for(shop, task.checkpoint) if with_policy else None
        if self.dispatch and shop.header["permutation"][0]:
            raise CheckpointError(
                f"{task.checkpoint}: is a dispatch network, and this is a permutation shop."
            )
        appends = with_policy and self.dispatch is None
        self.runners = [PolicyRunner(shop, task.checkpoint) for _ in pool.workers] if appends else []
        self.built: list[Timetable] = []  # the cheapest first
        self._decisions = len(shop.jobs if shop.header["permutation"][0] else shop.operations)
        self._preferred: list[Timetable] = []
        self._rules, self._view = likeliest_rules(shop), _VIEWS[1]

    @property
    def initial_leads(self) -> bool:
        """Whether the plan that was given beats all that has been built."""
        return self.built[0] is self.task.initial

    def build_quickly(self) -> None:
        """Have the user's plan and one rule's at hand before anything slow begins."""
        task, budget, rule = self.task, self.task.budget, parse_rule(self._rules[0])
        if task.initial is not None:
            self.add(task.initial)
            if not budget.seconds_left:
                return
        scans = task.arrays.header["permutation"][0]
        run: Any = ScanningPass(task.arrays, rule) if scans else RulePass(task.arrays, rule)
        run.reset()
        per_step = _FIRST_RULE_SHARE * budget.seconds_left / self._decisions

        def scan(steps: int) -> bool:
            # In a large shop, the rule looks at as many jobs as there is time for.
            before, run.view = budget.elapsed, self._view
            done = run.advance(steps)
            if steps > 100 and not done:
                change = min(2.0, max(0.5, per_step * steps / max(budget.elapsed - before, 1e-9)))
                self._view = int(min(_VIEWS[1], max(_VIEWS[0], self._view * change + 0.5)))
            return done

        if task.initial is None:
            task.complete(run.state, scan if scans else run.advance, run.stop_early)
        elif not budget.run_in_slices(run.advance, reserve=(1 - _RULES_SHARE) * budget.seconds_left):
            return
        self.add(from_state(run.state))

    def build(self, patience: float) -> None:
        """Add one pass of every rule, and the policy's if it takes at most a share of the time."""
        if not self.task.budget.seconds_left:
            return
        waiting, by_rule = list(self._rules), dict[str, Timetable]()
        patience = min(patience, _RULES_SHARE) if self.initial_leads else patience
        if self.task.weights[0] and _has_fixed_machines(self.task.arrays):
            self.add(_in_step(self.task.arrays))

        def share(worker: Worker) -> Timetable | None:
            # Where there are several workers, the policy's sets out at once.
            if worker.number or len(self.pool.workers) == 1:
                self._follow_rules(worker, waiting, by_rule)
            timetable = None if worker.number else self._greedy_pass(worker, min(0.9, worker.used + patience))
            self._follow_rules(worker, waiting, by_rule)
            return timetable

        by_policy = self.pool.run(share)[0]
        for timetable in filter(None, [by_policy, *map(by_rule.get, self._rules)]):
            self.add(timetable)
        # Among equal costs the first in `built` wins, whichever thread was quicker.
        if cost_of(self.task, self.built[0]) <= self.task.cost * (1 + 1e-12):
            self.task.best = self.built[0]

    def add(self, timetable: Timetable) -> None:
        self.task.offer(timetable)
        self.built = sorted([*self.built, timetable], key=partial(cost_of, self.task))

    def prefer(self, timetables: list[Timetable]) -> None:
        """Draw from these alone: an earlier search has left all other starts far behind."""
        self._preferred = timetables

    def draw(self, worker: Worker, turn: int) -> Timetable:
        """The best start in each worker's first turn. Later, a sample of the policy or the next best rule."""
        workers, work = len(self.pool.workers), _POLICY_STEP * self._decisions
        if self._preferred:
            return self._preferred[turn % len(self._preferred)]
        if turn < workers:
            return self.built[0]
        if self.runners and work * (turn // workers) < _SAMPLES_SHARE * worker.total:
            worker.work += work
            state = self._empty()
            sample = partial(
                self.runners[worker.number].advance, state, temperature=1.0, stream=worker.stream
            )
            return self._finish(worker, state, sample, worker.used + _SAMPLES_SHARE) or self.built[0]
        return self.built[turn % len(self.built)]

    def _empty(self) -> ShopState:
        state = empty_state(self.task.arrays)
        reset(self.task.arrays, state)
        return state

    def _follow_rules(self, worker: Worker, waiting: list[str], built: dict[str, Timetable]) -> None:
        """Take rules from a list that all workers share. Each makes the very pass of its own method."""
        budget, since, passes = self.task.budget, self.task.budget.used(), 0
        while not (worker.timed and self.task.proved_optimal):
            used = budget.used()
            needed = (used - since) / max(1, passes) * len(waiting) / len(self.pool.workers)
            if used > _RULES_SHARE and (used + needed > 1 or self.initial_leads):
                return
            try:
                rule = waiting.pop(0)
            except IndexError:
                return
            run, passes = rule_pass(self.task.arrays, rule), passes + 1
            until = min(1.0, used + max(_RULES_SHARE, 4 * (1 - used) * len(self.pool.workers) / len(RULES)))
            if timetable := self._finish(worker, run.state, run.advance, until):
                built[rule] = timetable

    def _greedy_pass(self, worker: Worker, until: float) -> Timetable | None:
        """The policy's schedule. A rule finishes one that was more than half done when its time ran out."""
        task = self.task
        if self.dispatch:
            run = self.dispatch.pass_for(task.arrays)
            state, advance, stop_early = run.state, run.advance, run.stop_early
        elif self.runners:
            state = self._empty()
            advance, stop_early = partial(self.runners[0].advance, state), lambda: None
        else:
            return None
        if timetable := self._finish(worker, state, advance, until):
            task.info["policy_cost"] = tidy(cost_of(task, timetable))
            return timetable
        if 2 * state.totals["placed"][0] <= len(state.sequence):
            return None
        stop_early()
        finish = partial(follow_rule, task.arrays, state, parse_rule(self._rules[0]), self._view)
        return from_state(state) if task.budget.run_in_slices(finish) else None

    def _finish(
        self, worker: Worker, state: ShopState, advance: Callable[[int], bool], until: float
    ) -> Timetable | None:
        """The schedule that `advance` builds. It is given up once it is clear that the time will not do."""
        budget, taken = self.task.budget, 0
        since = budget.used()

        def advance_while_hopeful(steps: int) -> bool:
            nonlocal taken
            taken, spent = taken + steps, budget.used() - since
            is_hopeless = spent > (until - since) * min(1.0, 0.1 + 1.2 * (taken - steps) / self._decisions)
            return (worker.timed and is_hopeless) or advance(steps)

        budget.run_in_slices(advance_while_hopeful)
        if state.totals["first_open"][0] < len(state.jobs):
            return None
        self.task.offer(timetable := from_state(state))
        return timetable


def likeliest_rules(shop: ShopArrays) -> list[str]:
    """All rules, with those first that suit the objective."""
    header = shop.header[0]
    first: tuple[str, ...]
    if header["tardiness_weight"] or header["late_jobs_weight"]:
        first = ("edd", "atc") if header["permutation"] else ("atc", "covert", "mod", "edd", "wspt")
    else:
        first = ("lwkr", "winq", "spt") if header["flow_time_weight"] else ("mwkr", "winq", "fifo")
    return list(dict.fromkeys(first + RULES))


def _has_fixed_machines(shop: ShopArrays) -> bool:
    """Whether any order of the operations that keeps each job's is a schedule, with no machine to choose."""
    header = shop.header[0]
    is_bound = header["permutation"] or header["blocking"] or header["has_parts"]
    return not is_bound and len(shop.options) == len(shop.operations)


def _in_step(shop: ShopArrays) -> Timetable:
    """All jobs advance through their work at the same pace. Unlike a rule, this leaves machines idle."""
    left = shop.operations["fastest_left"]
    work = np.maximum(left[shop.jobs["first"]], 1e-9)[shop.operations["job"]]
    progress = np.round(1 - (left - shop.operations["fastest"] / 2) / work, 9)
    # Rounding errors must not reorder a job.
    job = shop.operations["job"]
    return replayed(shop, np.argsort(progress[np.lexsort((progress, job))], kind="stable"))
