"""The schedules from which a search sets out: the policy's, or with no network the rules'."""

from collections.abc import Callable
from functools import partial

from gnnsched.env.arrays import ShopState, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.rules import ALL_JOBS, RULES, finish_hastily, follow_rule
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.nn.runner import PolicyRunner
from gnnsched.search.lanes import Lane, Team, cost_of
from gnnsched.shop.objectives import tidy

_POLICY_STEP = 5e4  # counted work of one decision


class Starts:
    """Builds the first schedules, and fresh ones on demand."""

    def __init__(self, team: Team, with_policy: bool) -> None:
        self.team, self.task = team, team.task
        task = self.task
        self.runners = [PolicyRunner(task.arrays, task.checkpoint) for _ in team.lanes] if with_policy else []
        self.built: list[Timetable] = []  # the cheapest first
        self._pass_share = 0.0  # of the budget, for one pass of the policy

    def build(self) -> None:
        """Offer the user's plan, the policy's greedy pass, and the rules that there is time for."""
        task = self.task
        if task.initial is not None:
            self.add(task.initial)
        # A schedule is at hand before anything slow begins.
        state = self._empty()
        finish_hastily(task.arrays, state)
        self.add(from_state(state))
        for timetables in self.team.run(self._build_share):
            for timetable in timetables:
                self.add(timetable)

    def add(self, timetable: Timetable) -> None:
        self.task.offer(timetable)
        self.built = sorted([*self.built, timetable], key=partial(cost_of, self.task))

    def draw(self, lane: Lane, turn: int) -> Timetable:
        """The best start in each lane's first turn. Later, a sample of the policy or the next best rule."""
        if turn < len(self.team.lanes):
            return self.built[0]
        if self.runners and self._pass_share * turn < 0.05 * len(self.team.lanes):
            return self._policy_pass(lane, temperature=1.0) or self.built[0]
        return self.built[turn % len(self.built)]

    def _empty(self) -> ShopState:
        state = empty_state(self.task.arrays)
        reset(self.task.arrays, state)
        return state

    def _build_share(self, lane: Lane) -> list[Timetable]:
        built, lanes = [], len(self.team.lanes)
        if self.runners and lane.number == 0:
            built.append(self._greedy_pass(lane))
        # Where there are several lanes, the policy has one to itself.
        first = int(bool(self.runners) and lanes > 1)
        if lane.number >= first:
            until = lane.used + 0.1
            for rule in _likeliest_first(self.task)[lane.number - first :: lanes - first]:
                state = self._empty()
                advance = partial(follow_rule, self.task.arrays, state, RULES.index(rule), ALL_JOBS)
                built.append(self._finish(lane, state, advance, until + 0.3 * (not any(built))))
        return [timetable for timetable in built if timetable is not None]

    def _greedy_pass(self, lane: Lane) -> Timetable | None:
        before = lane.used
        timetable = self._policy_pass(lane, temperature=0.0)
        self._pass_share = lane.used - before
        if timetable is not None:
            self.task.info["policy_cost"] = tidy(cost_of(self.task, timetable))
        return timetable

    def _policy_pass(self, lane: Lane, temperature: float) -> Timetable | None:
        shop, state = self.task.arrays, self._empty()
        runner = self.runners[lane.number]
        advance = partial(runner.advance, state, temperature=temperature, stream=lane.stream)
        timetable = self._finish(lane, state, advance, 0.9)
        lane.work += _POLICY_STEP * len(shop.jobs if shop.header["permutation"][0] else shop.operations)
        return timetable

    def _finish(
        self, lane: Lane, state: ShopState, advance: Callable[[int], bool], until: float
    ) -> Timetable | None:
        """The schedule that `advance` builds, unless the time for it runs out."""
        seconds = self.task.budget.seconds
        if not self.task.budget.run_in_slices(advance, (1 - until) * seconds if lane.timed else 0.0):
            return None
        lane.offer(timetable := from_state(state))
        return timetable


def _likeliest_first(task: Task) -> list[str]:
    first = ("edd", "cr") if task.weights[1] else ("lwkr", "spt") if task.weights[2] else ("mwkr", "fifo")
    return [*first, *(rule for rule in RULES if rule not in first)]
