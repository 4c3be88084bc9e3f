"""Gong, Xu, Sun and Xu (2023): 6 features, and 7 job rules by 2 machine rules."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.generators.staged_shops import identical_machines, stage_machines
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.papers.decision_point import (
    TINY,
    Key,
    completion_rate,
    due_date,
    moves_at,
    utilisation,
    work_left,
)
from gnnsched.papers.definition import D3QN, D3QN_ALL_JOBS, System
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine
from gnnsched.shop.tables import FloatArray

JOB_RULES = ("spt", "lpt", "edd", "odd", "srp", "lnp", "snp")
SPT, LPT, EDD, ODD, SRP, LNP, SNP = range(len(JOB_RULES))
RULES = tuple(f"{job}-{machine}" for machine in ("fcfs", "winq") for job in JOB_RULES)
_FIRST_WINQ = len(JOB_RULES)
_RATE_LIMIT = 10.0  # A far due date would otherwise drown the other features.


def d3qn_shop(
    rng: Generator, jobs: int, widths: Sequence[int] = (8, 2, 8, 1, 4, 1), due: Sequence[int] = (36, 90)
) -> Shop:
    """Gong et al.: stages of identical machines, where tests of 1-10 alternate with inspections of 11-20."""
    stages = stage_machines(widths)
    durations = rng.integers(1, 11, (jobs, len(widths))) + 10 * (np.arange(len(widths)) % 2)
    dates = rng.integers(due[0], due[1] + 1, jobs).tolist()
    return Shop(
        [Machine(name) for names in stages for name in names],
        [
            Job(f"J{job + 1}", identical_machines(stages, times), due=dates[job])
            for job, times in enumerate(durations.tolist())
        ],
    )


@inlined
def _tardiness_rate(shop: ShopArrays, state: ShopState, job: int) -> float:
    if shop.jobs[job].due == np.inf:
        return 0.0
    end = state.jobs[job].ready + work_left(shop, state, job)
    return max(-_RATE_LIMIT, min(_RATE_LIMIT, (end - shop.jobs[job].due) / max(end, TINY)))


@inlined
def _add_sample(features: FloatArray, at: int, value: float, count: int) -> None:
    features[at] += value / count
    features[at + 1] += value * value / count


@inner
def d3qn_features(shop: ShopArrays, state: ShopState, features: FloatArray) -> None:
    """Equations 8-13: the mean and the spread of utilisation, completion rate and tardiness rate."""
    for machine in range(len(shop.machines)):
        _add_sample(features, 0, utilisation(state, machine), len(shop.machines))
    known = state.totals[0].known
    for job in shop.admission[:known]:
        _add_sample(features, 2, completion_rate(shop, state, job), known)
        _add_sample(features, 4, _tardiness_rate(shop, state, job), known)
    for at in range(0, 6, 2):
        features[at + 1] = math.sqrt(max(0.0, features[at + 1] - features[at] ** 2))


@inlined
def _operation_due_date(shop: ShopArrays, job: int, work_after: float) -> float:
    order = shop.jobs[job]
    share = 1 - work_after / max(shop.operations[order.first].mean_left, TINY)
    return order.release + (due_date(shop, job) - order.release) * share


@inlined
def d3qn_job_key(shop: ShopArrays, state: ShopState, rule: int, job: int, all_jobs: bool) -> Key:
    """The paper's rules choose among `all_jobs`. The stronger form takes those that can move first."""
    index, time, rule = state.jobs[job].next, moves_at(shop, state, job), rule % _FIRST_WINQ
    operation = shop.operations[index]
    if all_jobs and time < np.inf:
        time = 0.0
    if rule == EDD:
        return time, due_date(shop, job)
    if rule == ODD:
        return time, _operation_due_date(shop, job, operation.mean_left - operation.mean)
    if rule == SRP:
        return time, operation.mean_left
    if rule in (SPT, LPT):
        return time, operation.mean if rule == SPT else -operation.mean
    following = shop.operations[index + 1].mean if index + 1 < shop.jobs[job].stop else 0.0
    return time, following if rule == SNP else -following


@inlined
def d3qn_machine_key(shop: ShopArrays, state: ShopState, rule: int, option: int) -> Key:
    machine = state.machines[shop.options[option].machine]
    return machine.free if rule < _FIRST_WINQ else machine.busy, 0.0


def d3qn_rewards(gauges: FloatArray, weights: FloatArray) -> FloatArray:
    """Equations 14-16, which are these with a weight of 1 on makespan and on tardiness."""
    return -0.01 * gauges[1:] @ weights[:, None]


_STRONGER = System("d3qn", D3QN, RULES, lambda *_: 6, d3qn_rewards)
SYSTEMS = (_STRONGER, replace(_STRONGER, name="d3qn-all", paper=D3QN_ALL_JOBS), _STRONGER.improved())
