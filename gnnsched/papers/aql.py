"""Xu, Ye, Gong and Sun (2024): n + m + 11 features, and a rule for each of two stages.

A job's first operation is stage 0. Any later one counts as stage 1, so longer routes work too.
Their rules choose jobs, while the machine decides the energy, so the improved system adds four that see it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import Indices, ShopArrays, ShopState
from gnnsched.env.placing import is_unfinished, timing, waiting_energy
from gnnsched.generators.staged_shops import identical_machines, stage_machines
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.papers.decision_point import TINY, Key, both_free, first_shown, moves_at
from gnnsched.papers.definition import AQL, System
from gnnsched.papers.nash import player_costs
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Transport
from gnnsched.shop.tables import FloatArray

FIRST_RULES = ("spt", "lpt", "sso", "lso", "johnson", "none")
SECOND_RULES = ("spt", "lpt", "fcfs", "none")
SPT, LPT, SSO, LSO, JOHNSON, NO_FIRST = range(len(FIRST_RULES))
FCFS, NO_SECOND, SECOND_COUNT = 2, 3, len(SECOND_RULES)
RULES = tuple(f"{first}-{second}" for first in FIRST_RULES for second in SECOND_RULES)
# At the second stage, the first job to come takes the machine that costs the least energy to reach:
# of those that are idle, or of all, with the blocking while it waits.
ADDED_RULES = ("spt-idle", "lpt-idle", "spt-wait", "lpt-wait")
_FIRST_ADDED, _FIRST_WAITING = len(RULES), len(RULES) + 2
QUEUE_FEATURES = 11


def aql_shop(rng: Generator, jobs: int, widths: Sequence[int] | None = None) -> Shop:
    """Xu et al.: a blocking two-stage shop with transport, on 3, 5 or 7 machines and then 5."""
    first, second = stages = stage_machines(widths or (int(rng.choice([3, 5, 7])), 5))
    durations = rng.integers(1, 51, (jobs, 2)).tolist()
    return Shop(
        [Machine(name, blocking_power=int(rng.integers(1, 11))) for name in first]
        + [Machine(name) for name in second],
        [Job(f"J{job + 1}", identical_machines(stages, times)) for job, times in enumerate(durations)],
        transport=[
            Transport(source, target, int(rng.integers(1, 51)), int(rng.integers(1, 11)))
            for source in first
            for target in second
        ],
        blocking=True,
    )


@inlined
def stage_of(shop: ShopArrays, state: ShopState, job: int) -> int:
    return int(state.jobs[job].next > shop.jobs[job].first)


@inlined
def _duration(shop: ShopArrays, state: ShopState, job: int, stage: int) -> float:
    order = shop.jobs[job]
    if stage == 0:
        return shop.operations[order.first].mean
    index = max(min(state.jobs[job].next, order.stop - 1), order.first + 1)
    return shop.operations[index].mean if index < order.stop else 0.0


@inlined
def _job_status(shop: ShopArrays, state: ShopState, job: int, now: float) -> float:
    """Equation 19."""
    if stage_of(shop, state, job) == 0:
        return 0.0
    size = 1.0 if is_unfinished(shop, state, job) else 0.5
    return size if state.jobs[job].ready > now else -size


@inner
def _queue_features(shop: ShopArrays, state: ShopState, stage: int, now: float, out: FloatArray) -> None:
    """Equations 22-27 for one stage's queue. The two stages' values alternate."""
    known, count, front_heavy = state.totals[0].known, 0, 0
    work, shortest, longest, queue_work, queue_shortest, queue_longest = 0.0, np.inf, TINY, 0.0, np.inf, 0.0
    for job in shop.admission[:known]:
        time = _duration(shop, state, job, stage)
        work, shortest, longest = work + time, min(shortest, time), max(longest, time)
        waits = is_unfinished(shop, state, job) and state.jobs[job].ready <= now
        if waits and stage_of(shop, state, job) == stage:
            count, queue_work = count + 1, queue_work + time
            queue_shortest, queue_longest = min(queue_shortest, time), max(queue_longest, time)
            front_heavy += time > _duration(shop, state, job, 1)
    if count:
        out[stage] = count / known
        out[2 + stage] = queue_work / count * known / max(work, TINY)
        out[4 + stage] = queue_shortest == shortest
        out[6 + stage] = queue_longest / longest
        out[8 + stage] = queue_shortest / longest
        out[10] += front_heavy / count  # Nothing for stage 1, where no time exceeds itself.


@inner
def aql_features(
    shop: ShopArrays, state: ShopState, rows: int, columns: int, now: float, features: FloatArray
) -> None:
    """The status of `rows` jobs, whether each of `columns` machines is busy, and the two queues."""
    first = first_shown(state, rows)
    for row in range(min(rows, state.totals[0].known - first)):
        features[row] = _job_status(shop, state, shop.admission[first + row], now)
    for index in range(min(columns, len(shop.machines))):
        features[rows + index] = state.machines[index].holder >= 0 or state.machines[index].free > now
    for stage in range(2):
        _queue_features(shop, state, stage, now, features[rows + columns :])


@inner
def can_start(shop: ShopArrays, state: ShopState, stage: int, now: float) -> bool:
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if stage_of(shop, state, job) == stage and moves_at(shop, state, job) <= now:
            return True
    return False


@inlined
def aql_job_key(shop: ShopArrays, state: ShopState, rule: int, stage: int, job: int) -> Key:
    if stage_of(shop, state, job) != stage:
        return np.inf, 0.0
    now, time = moves_at(shop, state, job), _duration(shop, state, job, stage)
    if rule >= _FIRST_ADDED:
        rule = FCFS if stage else (rule - _FIRST_ADDED) % 2
    else:
        rule = rule % SECOND_COUNT if stage else rule // SECOND_COUNT
    if rule in (SPT, LPT):
        return now, time if rule == SPT else -time
    if stage:
        return now, state.jobs[job].ready
    second = _duration(shop, state, job, 1)
    if rule == JOHNSON:
        return now, -1 / (1 + time) if time < second else 1 / (1 + second)
    return now, time + second if rule == SSO else -time - second


@inner
def aql_machine_key(shop: ShopArrays, state: ShopState, rule: int, option: int) -> Key:
    """The paper names no machine rule: a job takes the idle machine that finishes it first."""
    choice, free, run = shop.options[option], both_free(shop, state, option), timing(shop, state, option)
    job = state.jobs[choice.job]
    if rule < _FIRST_ADDED or job.machine < 0:
        return free, run.end
    energy = choice.energy + waiting_energy(shop, state, option, run.start, job.machine)
    if rule < _FIRST_WAITING:
        return free, energy
    if shop.header[0].blocking:
        energy += (run.start - run.transport - job.ready) * shop.machines[job.machine].blocking_power
    return energy, run.end


def aql_rewards(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """Equations 28 and 29: the fall in each objective."""
    costs = player_costs(gauges, weights)
    return costs[:-1] - costs[1:]


def legal_form(rule: int, legal: Indices) -> int:
    """The joint rule, with "none" for a stage that cannot start a job."""
    first, second = divmod(rule, SECOND_COUNT)
    forms = (rule, first * SECOND_COUNT + NO_SECOND, NO_FIRST * SECOND_COUNT + second)
    return next(form for form in forms if legal[form])


_PUBLISHED = System(
    "aql",
    AQL,
    RULES,
    lambda jobs, machines: jobs + machines + QUEUE_FEATURES,
    aql_rewards,
    players=2,
    stages=2,
)
SYSTEMS = (_PUBLISHED, _PUBLISHED.improved(*ADDED_RULES))
