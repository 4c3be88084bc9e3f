"""The schedules from which a search sets out: the policy's, or with no network the rules'."""

from collections.abc import Callable
from functools import partial

from gnnsched.env.arrays import ShopState, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.rules import RULES, follow_rule
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.nn.runner import PolicyRunner
from gnnsched.search.workers import Worker, WorkerPool, cost_of
from gnnsched.shop.objectives import tidy

_POLICY_STEP = 4e4  # counted work of one decision
_VIEWS = (6, 1000)  # the fewest and the most jobs that a rule chooses among
_URGENT_VIEW = 100
_FIRST_RULE_SHARE = 0.3  # of the time that is left
_RULES_SHARE = 0.08  # of the budget, after which no further rule is begun
_SAMPLES_SHARE = 0.04


class InitialSchedules:
    """Builds the first schedules, and fresh ones on demand."""

    def __init__(self, pool: WorkerPool, with_policy: bool) -> None:
        self.pool, self.task = pool, pool.task
        task, shop = self.task, self.task.arrays
        self.runners = [PolicyRunner(shop, task.checkpoint) for _ in pool.workers] if with_policy else []
        self.built: list[Timetable] = []  # the cheapest first
        self._decisions = len(shop.jobs if shop.header["permutation"][0] else shop.operations)
        self._preferred: list[Timetable] = []
        self._rules, self._view = _likeliest_first(task), _VIEWS[1]

    def build_quickly(self) -> None:
        """Have the user's plan and one rule's at hand before anything slow begins."""
        task, budget, state = self.task, self.task.budget, self._empty()
        if task.initial is not None:
            self._add(task.initial)
            if not budget.seconds_left:
                return
        per_step = _FIRST_RULE_SHARE * budget.seconds_left / self._decisions

        def advance(steps: int) -> bool:
            # In a large shop, the rule looks at as many jobs as there is time for.
            before = budget.elapsed
            done = follow_rule(task.arrays, state, self._rules[0], self._view, steps)
            if steps > 100 and not done:
                change = min(2.0, max(0.5, per_step * steps / max(budget.elapsed - before, 1e-9)))
                self._view = int(min(_VIEWS[1], max(_VIEWS[0], self._view * change + 0.5)))
            return done

        task.complete(state, advance)
        self._add(from_state(state))

    def build(self, patience: float) -> None:
        """Add the policy's greedy pass, if it takes at most a share of the time, and the other rules."""
        if self.task.budget.seconds_left:
            for share in self.pool.run(partial(self._build_share, patience)):
                for timetable in share:
                    self._add(timetable)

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

    def _add(self, timetable: Timetable) -> None:
        self.task.offer(timetable)
        self.built = sorted([*self.built, timetable], key=partial(cost_of, self.task))

    def _empty(self) -> ShopState:
        state = empty_state(self.task.arrays)
        reset(self.task.arrays, state)
        return state

    def _build_share(self, patience: float, worker: Worker) -> list[Timetable]:
        shop, workers, built = self.task.arrays, len(self.pool.workers), []
        # Where there are several workers, the policy has one to itself.
        first = int(bool(self.runners) and workers > 1)
        if worker.number >= first:
            until = worker.used + _RULES_SHARE
            for rule, view in self._other_rules()[worker.number - first :: workers - first]:
                if worker.used < until:
                    state = self._empty()
                    advance = partial(follow_rule, shop, state, rule, view)
                    built.append(self._finish(worker, state, advance, until + _RULES_SHARE))
        if self.runners and worker.number == 0 and worker.used < 1:
            built.append(self._greedy_pass(worker, min(0.9, worker.used + patience)))
        return [timetable for timetable in built if timetable is not None]

    def _other_rules(self) -> list[tuple[int, int]]:
        """Each with its view. A narrow one holds back the least urgent jobs, which no rule would do."""
        is_crowded = self.task.weights[1] and min(self._view, len(self.task.arrays.jobs)) > _URGENT_VIEW
        narrow = [(self._rules[0], _URGENT_VIEW)] if is_crowded else []
        return narrow + [(rule, self._view) for rule in self._rules[1:]]

    def _greedy_pass(self, worker: Worker, until: float) -> Timetable | None:
        """The policy's schedule. A rule finishes one that was more than half done when its time ran out."""
        task, state = self.task, self._empty()
        if timetable := self._finish(
            worker, state, partial(self.runners[worker.number].advance, state), until
        ):
            task.info["policy_cost"] = tidy(cost_of(task, timetable))
            return timetable
        advance = partial(follow_rule, task.arrays, state, self._rules[0], self._view)
        is_worth_it = 2 * state.totals["placed"][0] > len(state.sequence)
        return from_state(state) if is_worth_it and task.budget.run_in_slices(advance) else None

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
        worker.offer(timetable := from_state(state))
        return timetable


def _likeliest_first(task: Task) -> list[int]:
    first = ("edd", "cr") if task.weights[1] else ("lwkr", "spt") if task.weights[2] else ("mwkr", "fifo")
    return [RULES.index(rule) for rule in dict.fromkeys(first + RULES)]
