"""Wu, Fan, Sun and Peng (2023): 5 features, 6 goals and 7 composite rules."""

import math

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.placing import timing
from gnnsched.generators.staged_shops import poisson_releases, stage_machines
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.papers.decision_point import TINY, Key, can_move, due_date, time_unit, utilisation, work_left
from gnnsched.papers.definition import DLDDQN, System
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.parts import Job, Machine
from gnnsched.shop.tables import FloatArray

RULES = ("1", "2", "3", "4", "5", "6", "7")
GOALS = (
    "machine_end",
    "job_end",
    "utilisation",
    "predicted_delay_rate",
    "real_delay_rate",
    "predicted_delay",
)
MACHINE_END, JOB_END, UTILISATION, PREDICTED_RATE, REAL_RATE, PREDICTED_DELAY = range(len(GOALS))


def dlddqn_shop(
    rng: Generator,
    jobs: int,
    machines: int | None = None,
    longest: int = 20,
    poisson: bool = False,
    initial: int | None = None,
    interval: float | None = None,
    tightness: float | None = None,
) -> Shop:
    """Wu et al., Table 3: a flexible job shop with up to `longest` operations a job. What is None is drawn.

    After the `initial` jobs, each arrival time is an exponential draw with the mean `interval`, as in their
    Table 5. With `poisson` the gaps are such draws, as their prose says, and the shop stands almost empty.
    """
    machines = machines or int(rng.integers(10, 31))
    names = stage_machines([machines])[0]
    initial = min(int(rng.integers(10, 21)), (jobs + 1) // 2) if initial is None else min(initial, jobs)
    tightness = rng.uniform(0.5, 2) if tightness is None else tightness
    interval = int(rng.integers(50, 201)) if interval is None else interval
    if poisson:
        releases = poisson_releases(rng, jobs, initial, interval)
    else:
        releases = [0] * initial + sorted(map(math.ceil, rng.exponential(interval, jobs - initial)))
    orders = []
    for job, release in enumerate(releases):
        steps = int(rng.integers(1, longest + 1))
        counts = rng.integers(min(3, machines), machines + 1, steps).tolist()
        ranked = rng.random((steps, machines)).argsort().tolist()
        times = rng.integers(1, 51, (steps, machines)).tolist()
        route = [
            {names[machine]: times[step][machine] for machine in sorted(ranked[step][:count])}
            for step, count in enumerate(counts)
        ]
        work = sum(sum(options.values()) / len(options) for options in route)
        orders.append(Job(f"J{job + 1}", route, release=release, due=release + round(tightness * work)))
    return Shop([Machine(name) for name in names], orders)


@inner
def _measure_delays(shop: ShopArrays, state: ShopState, goals: FloatArray) -> None:
    """Algorithms 1, 2 and 10."""
    predicted_operations = real_operations = 0
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        progress, order = state.jobs[job], shop.jobs[job]
        end = progress.ready
        for index in range(progress.next, order.stop):
            end += shop.operations[index].mean
            predicted_operations += end > order.due
        if progress.ready > order.due:
            real_operations += 1 + order.stop - progress.next
            goals[REAL_RATE] += end - order.due
        # Algorithm 1 counts a job's delay only from its last end on, where that is past the due date.
        goals[PREDICTED_RATE] += max(0.0, end - max(order.due, progress.ready))
        goals[PREDICTED_DELAY] += max(0.0, end - order.due)
    goals[PREDICTED_RATE] /= max(predicted_operations, 1)
    goals[REAL_RATE] /= max(real_operations, 1)


@inner
def dlddqn_features(shop: ShopArrays, state: ShopState, features: FloatArray, goals: FloatArray) -> None:
    """The six goals' values, and the first five of them as features, with times scaled."""
    for machine in range(len(shop.machines)):
        goals[MACHINE_END] = max(goals[MACHINE_END], state.machines[machine].free)
        goals[UTILISATION] += utilisation(state, machine) / len(shop.machines)
    goals[JOB_END] = state.totals[0].makespan
    _measure_delays(shop, state, goals)
    for index in range(5):
        time = max(0.0, goals[index] - state.totals[0].now) if index <= JOB_END else goals[index]
        features[index] = goals[index] if index == UTILISATION else math.log1p(time / time_unit(state))


@inlined
def dlddqn_job_key(shop: ShopArrays, state: ShopState, rule: int, job: int) -> Key:
    """Algorithms 3-9. Every job that has arrived takes part, and late jobs go first."""
    if not can_move(shop, state, job):
        return np.inf, 0.0
    number, progress, order = rule + 1, state.jobs[job], shop.jobs[job]
    slack, work = due_date(shop, job) - progress.ready, work_left(shop, state, job)
    done, length = progress.next - order.first, order.stop - order.first
    if number == 4:
        return 0.0, slack - work
    if number == 6:
        return 0.0, slack / max(work, TINY)
    if slack < 0:
        return 0.0, (slack - work) * (length / max(done, 1) if number == 5 else 1.0)
    if number == 1:
        return 1.0, slack
    if number == 2:
        return 1.0, work
    if number == 3:
        return 1.0, shop.operations[progress.next].mean
    return 1.0, slack * done / length if number == 5 else due_date(shop, job)


@inlined
def dlddqn_machine_key(shop: ShopArrays, state: ShopState, rule: int, option: int) -> Key:
    number, choice = rule + 1, shop.options[option]
    machine = state.machines[choice.machine]
    if number == 1:
        return machine.free, 0.0
    if number == 3:
        return machine.busy, 0.0
    if number == 6:
        return choice.duration, 0.0
    if number == 7:
        return timing(shop, state, option).end, 0.0
    return choice.duration * machine.free, 0.0


def dlddqn_rewards(gauges: FloatArray, _: FloatArray) -> FloatArray:
    """Algorithm 11: +1, 0 or -1 under each of the six goals."""
    before, after = gauges[:-1, len(OBJECTIVES) :], gauges[1:, len(OBJECTIVES) :]
    rewards = np.sign(before - after)
    rewards[:, UTILISATION] *= -1
    ends = slice(UTILISATION)
    rewards[:, ends] = (
        1.0 - (after[:, ends] > 1.1 * before[:, ends]) - (after[:, ends] > 1.5 * before[:, ends])
    )
    return rewards


_PUBLISHED = System(
    "dlddqn",
    DLDDQN,
    RULES,
    lambda *_: 5,
    dlddqn_rewards,
    goals=GOALS,
    goal_objectives=("makespan",) * 3 + ("tardiness",) * 3,
    arrivals_only=True,
    objectives=("makespan", "tardiness"),
)
SYSTEMS = (_PUBLISHED, _PUBLISHED.improved())
