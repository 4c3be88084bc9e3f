"""Zhang, He, Man and He (2023): the duration and progress matrices, 4 rules, and a player per objective.

None of their rules looks at changeovers or power, so the improved system adds four that do.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.changes import setup_time
from gnnsched.env.placing import is_open, timing, waiting_energy
from gnnsched.generators.staged_shops import poisson_releases
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.kernels.random_streams import Stream, uniform
from gnnsched.papers.decision_point import Key, both_free, due_date, first_shown, moves_at, time_unit
from gnnsched.papers.definition import NASH, System
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.parts import Job, Machine, Setup
from gnnsched.shop.tables import FloatArray

RULES = ("1", "2", "3", "4")
# The job with the shortest changeover, and among equals the most or the least work left; the first of these,
# and rule 1's job, on the machine that uses the least energy.
ADDED_RULES = ("setup-long", "setup-short", "setup-energy", "energy")
MOST_DELAY, LEAST_WORK_AFTER, SHORTEST, ANY_JOB, SETUP_LONG, SETUP_SHORT, SETUP_ENERGY, ENERGY = range(8)
_TIE_BREAK = 1e-6  # what work left counts for, beside a changeover
MILL_SPEEDS = {"Paper": (1000, 1200), "Slitter": (280, 370), "Rewinder": (140, 320), "Packer": (160, 260)}
MILL_GRADES = ("A", "B", "C", "D", "E")
STEAM_HEATING = 100  # The temperature rise that turns the dryers' steam flow into power.


def _mill_machine(rng: Generator, name: str) -> Machine:
    if not name.startswith("Paper"):
        return Machine(name, int(rng.integers(110, 151)), round(rng.uniform(9.5, 15), 1))
    steam = round(STEAM_HEATING * (rng.uniform(2, 3) + rng.uniform(0.5, 1.5)))
    return Machine(name, int(rng.integers(1200, 1501)), int(rng.integers(710, 891)), steam_power=steam)


def _mill_setups(rng: Generator, paper_machines: list[str]) -> list[Setup]:
    """A change of grade takes 5-15 minutes on a converting line and 10-30 on a paper machine."""
    ranges = {None: (5, 16)} | dict.fromkeys(paper_machines, (10, 31))
    return [
        Setup(before, after, int(rng.integers(*limits)), machine)
        for machine, limits in ranges.items()
        for before, after in permutations(MILL_GRADES, 2)
    ]


def nash_shop(rng: Generator, jobs: int, widths: Sequence[int] = (2, 4, 5, 5)) -> Shop:
    """Zhang et al., Tables 2 and 3: a paper mill, in minutes. One order in six is inserted later."""
    speeds = [
        {f"{stage} {line + 1}": rng.uniform(*limits) for line in range(width)}
        for (stage, limits), width in zip(MILL_SPEEDS.items(), widths, strict=True)
    ]
    releases = poisson_releases(rng, jobs, max(1, 5 * jobs // 6), 60 / rng.uniform(0.2, 1))
    sizes = rng.integers(10_000, 60_001, jobs).tolist()
    grades = rng.choice(MILL_GRADES, jobs).tolist()
    return Shop(
        [_mill_machine(rng, name) for stage in speeds for name in stage],
        [
            Job(
                f"J{job + 1}",
                [{name: round(size / speed) for name, speed in stage.items()} for stage in speeds],
                release=releases[job],
                family=grades[job],
            )
            for job, size in enumerate(sizes)
        ],
        setups=_mill_setups(rng, list(speeds[0])),
    )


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


@inlined
def _duration_on_first_free(shop: ShopArrays, state: ShopState, job: int) -> float:
    operation = shop.operations[state.jobs[job].next]
    earliest, duration = np.inf, np.inf
    for option in range(operation.first, operation.stop):
        free = state.machines[shop.options[option].machine].free
        if free < earliest and is_open(shop, state, option):
            earliest, duration = free, shop.options[option].duration
    return duration


@inlined
def _least_setup(shop: ShopArrays, state: ShopState, job: int, time: float) -> float:
    """Over the machines that can take the job at this time."""
    operation, least = shop.operations[state.jobs[job].next], np.inf
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option) and both_free(shop, state, option) <= time:
            machine = shop.options[option].machine
            least = min(least, setup_time(shop, machine, state.machines[machine].last_job, job))
    return least


@inlined
def nash_job_key(shop: ShopArrays, state: ShopState, rule: int, job: int, stream: Stream) -> Key:
    operation, time = shop.operations[state.jobs[job].next], moves_at(shop, state, job)
    if rule in (MOST_DELAY, ENERGY):
        return time, due_date(shop, job) - operation.mean_left  # Equation 17: all share the current time.
    if rule == LEAST_WORK_AFTER:
        return time, operation.mean_left - operation.mean
    if rule >= SETUP_LONG:
        work = operation.mean_left if rule == SETUP_SHORT else -operation.mean_left
        return time, _least_setup(shop, state, job, time) + _TIE_BREAK * work
    return time, _duration_on_first_free(shop, state, job) if rule == SHORTEST else uniform(stream)


@inner
def nash_machine_key(shop: ShopArrays, state: ShopState, rule: int, option: int) -> Key:
    """The paper names no machine rule: a job takes the machine that finishes it first."""
    run, choice = timing(shop, state, option), shop.options[option]
    if rule < SETUP_ENERGY:
        return 0.0, run.end
    source = state.jobs[choice.job].machine
    return choice.energy + waiting_energy(shop, state, option, run.start, source), run.end


def player_costs(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """[steps, 2]: the first objective that has a weight, and the others. A lone objective goes to both."""
    first = np.arange(len(OBJECTIVES)) == np.flatnonzero(weights)[0]
    others = np.where(first, 0, weights)
    shares = np.stack([first, others / others.max() if others.any() else first], axis=1)
    return gauges[..., : len(OBJECTIVES)] @ shares


def nash_rewards(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """Equations 19 and 20: the reciprocal of each player's objective so far, at most 1."""
    return 1 / np.maximum(player_costs(gauges[1:], weights), 1)


_PUBLISHED = System(
    "nash", NASH, RULES, lambda jobs, steps: 2 * jobs * steps, nash_rewards, players=2, random_rules=("4",)
)
SYSTEMS = (_PUBLISHED, _PUBLISHED.improved(*ADDED_RULES))
