"""`simulate`: methods and a fixed plan under uncertain durations and breakdowns, all with the same luck."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, as_index, empty_state
from gnnsched.env.event_pass import Luck, true_end
from gnnsched.env.packing import pack
from gnnsched.env.placing import complete, occupy, restart, timing
from gnnsched.env.timetable import from_schedule, objectives_of
from gnnsched.errors import ShopError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.formats.shifts import end_of_shifts
from gnnsched.kernels.compiling import kernel, log
from gnnsched.live.luck import Breakdowns, draw_luck
from gnnsched.live.passes import NETWORK_METHODS, QueuePass, live_method, run_to_end
from gnnsched.shop import values
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, ON_TIME, Objective, named_weights, parse_objective, tidy
from gnnsched.shop.outcomes import Outcome, Simulation
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray
from gnnsched.solving import whole_number

PLAN = "plan"
_MOST_SPREAD = 100
Runner = Callable[[Luck], ShopState]


def simulate(
    shop: Shop,
    method: str | Sequence[str] | None = None,
    objective: Objective = "tardiness",
    *,
    plan: Schedule | Mapping[str, Any] | None = None,
    spread: float = 0.0,
    breakdowns: tuple[float, float] | None = None,
    runs: int = 100,
    seed: int = 0,
    checkpoint: PathLike | None = None,
    progress: Callable[[int], None] | None = None,
) -> Simulation:
    """Run a shop many times, with one method or several, and a fixed `plan` whose machines keep its order.

    With neither, the method is `policy`. True durations are log-normal around the planned ones, with `spread`
    as their coefficient of variation. `breakdowns` is each machine's mean time between failures and its mean
    repair time. `progress` is told how many runs are done. Ctrl-C returns those.
    """
    if not isinstance(shop, Shop):
        raise UsageError(f"simulate needs a Shop first, as read() returns, not {shown(shop)}.")
    if not shop.jobs:
        raise UsageError("the shop has no jobs.")
    weights, runs, seed = (
        parse_objective(objective),
        whole_number(runs, "runs", 1),
        whole_number(seed, "seed", 0),
    )
    spread, failures = _checked_luck(spread, breakdowns)
    arrays = pack(shop, weights, online=True)
    runners = _method_runners(
        arrays, ("policy" if plan is None else ()) if method is None else method, checkpoint
    )
    if plan is not None:
        runners[PLAN] = _plan_runner(shop, plan)
    if not runners:
        raise UsageError("there is nothing to simulate. Give a method or a plan.")

    trials = _Trials(shop, arrays, spread, failures, runners)
    try:
        for number in range(runs):
            trials.run((seed, number))
            if progress:
                progress(number + 1)
    except KeyboardInterrupt:
        if not trials.objectives:
            raise
        log.warning(f"Interrupted after {len(trials.objectives):,} of {runs:,} runs.")
    return Simulation(shop, trials.outcomes(weights), named_weights(weights), spread, failures, seed)


class _Trials:
    def __init__(
        self,
        shop: Shop,
        arrays: ShopArrays,
        spread: float,
        failures: Breakdowns | None,
        runners: dict[str, Runner],
    ) -> None:
        self.shop, self.arrays, self.runners = shop, arrays, runners
        self.draw = partial(draw_luck, arrays, spread, failures)
        self.shifts_end, self.longest = end_of_shifts(shop), shop.tables.release.max()
        self.objectives: list[FloatArray] = []  # for each run, [runners, OBJECTIVES]
        self.times_late = np.zeros((len(runners), len(shop.jobs)), np.int64)

    def run(self, seed: tuple[int, int]) -> None:
        (luck, horizon), objectives, is_late = self.draw(seed, self.longest), [], []
        for runner in self.runners.values():
            while self._makespan(state := runner(luck)) > horizon:
                luck, horizon = self.draw(seed, self.longest)
            objectives.append(objectives_of(state))
            planned_energy = self.arrays.options["energy"][state.operations["option"]]
            objectives[-1][OBJECTIVES.index("energy")] += planned_energy @ (luck.stretch - 1)
            is_late.append(state.jobs["ready"] > self.shop.tables.due + ON_TIME)
        self.times_late += is_late
        self.objectives.append(np.array(objectives))

    def _makespan(self, state: ShopState) -> float:
        if state.machines["free"].max() > self.shifts_end:
            raise UsageError(
                f"a run went on past {self.shifts_end}, up to which the shop's shifts were laid out. "
                "Read the shop with read_floor, and check that every operation fits a shift."
            )
        makespan = state.totals["makespan"][0]
        self.longest = max(self.longest, makespan)
        return makespan

    def outcomes(self, weights: FloatArray) -> dict[str, Outcome]:
        by_runner, chances = (
            np.array(self.objectives).transpose(1, 2, 0),
            self.times_late / len(self.objectives),
        )
        return {
            name: Outcome(
                {
                    objective: tuple(map(tidy, row))
                    for objective, row in zip(OBJECTIVES, rows.tolist(), strict=True)
                },
                tuple(map(tidy, (weights @ rows).tolist())),
                dict(zip(self.shop.tables.job_names, chance.tolist(), strict=True)),
            )
            for name, rows, chance in zip(self.runners, by_runner, chances, strict=True)
        }


def _checked_luck(spread: Any, breakdowns: Any) -> tuple[float, Breakdowns | None]:
    try:
        spread = values.number(spread, "spread", limit=_MOST_SPREAD)
        if breakdowns is None:
            return spread, None
        if len(values.items(breakdowns, "breakdowns")) != 2:
            raise UsageError(
                f"breakdowns must be two mean times, between failures and to repair, not {shown(breakdowns)}."
            )
        between = values.number(breakdowns[0], "the mean time between failures")
        repair = values.number(breakdowns[1], "the mean repair time")
    except ShopError as error:
        raise UsageError(str(error)) from None
    if not between:
        raise UsageError("the mean time between failures must be above 0.")
    return spread, Breakdowns(between, repair)


def _method_runners(arrays: ShopArrays, methods: Any, checkpoint: PathLike | None) -> dict[str, Runner]:
    names = list(methods) if isinstance(methods, list | tuple) else [methods]
    if checkpoint is not None and not any(name in NETWORK_METHODS for name in names):
        raise UsageError('a checkpoint is for the method "policy", which is not among those to simulate.')
    runners: dict[str, Runner] = {}
    for name in names:
        method = live_method(arrays, name, checkpoint if name in NETWORK_METHODS else None)
        runners[name] = partial(_dispatched, method.pass_for(arrays))
    return runners


def _dispatched(run: QueuePass, luck: Luck) -> ShopState:
    run.reset()
    run_to_end(run, luck)
    return run.state


def _plan_runner(shop: Shop, plan: Schedule | Mapping[str, Any]) -> Runner:
    arrays, plan = pack(shop), verified(shop, plan)
    # By start, and not job by job, so that resources too keep the plan's order.
    sequence = from_schedule(replace(shop, permutation=False) if shop.permutation else shop, plan).sequence
    state = empty_state(arrays)

    def run(luck: Luck) -> ShopState:
        _keep_order(arrays, state, luck, sequence)
        return state

    return run


@kernel
def _keep_order(shop: ShopArrays, state: ShopState, luck: Luck, sequence: Indices) -> None:
    restart(shop, state)
    for position in range(len(sequence)):
        option = as_index(sequence[position])
        run = timing(shop, state, option)
        end = true_end(shop, luck, option, run, state.machines[shop.options[option].machine].free)
        occupy(shop, state, option, run.start, end)
        complete(shop, state, option, end)
