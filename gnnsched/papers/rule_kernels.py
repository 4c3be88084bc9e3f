"""The compiled entry points of all four systems: follow a rule, and observe the result."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, copy_into
from gnnsched.env.dispatching import act, action_for, is_finished
from gnnsched.env.placing import cost, is_open, quickest_option, timing
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, below
from gnnsched.papers.aql import (
    NO_FIRST,
    NO_SECOND,
    SECOND_COUNT,
    aql_features,
    aql_job_key,
    can_start,
)
from gnnsched.papers.d3qn import d3qn_features, d3qn_job_key, d3qn_machine_key
from gnnsched.papers.decision_point import Key, both_free, decision_time, moves_at, objectives_so_far
from gnnsched.papers.dlddqn import dlddqn_features, dlddqn_job_key, dlddqn_machine_key
from gnnsched.papers.nash import nash_features, nash_job_key
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

D3QN, DLDDQN, NASH, AQL = range(4)
_FIRST_GOAL = len(OBJECTIVES)


@inlined
def _job_key(
    shop: ShopArrays, state: ShopState, paper: int, rule: int, stage: int, job: int, stream: Stream
) -> Key:
    if paper == D3QN:
        return d3qn_job_key(shop, state, rule, job)
    if paper == DLDDQN:
        return dlddqn_job_key(shop, state, rule, job)
    if paper == NASH:
        return nash_job_key(shop, state, rule, job, stream)
    return aql_job_key(shop, state, rule, stage, job)


@inlined
def _machine_key(shop: ShopArrays, state: ShopState, paper: int, rule: int, option: int) -> Key:
    if paper == D3QN:
        return d3qn_machine_key(shop, state, rule, option)
    if paper == DLDDQN:
        return dlddqn_machine_key(shop, state, rule, option)
    # These two papers name no machine rule. In the blocking shop, a job only takes an idle machine.
    return both_free(shop, state, option) if paper == AQL else 0.0, timing(shop, state, option).end


@inner
def _dispatch(shop: ShopArrays, state: ShopState, paper: int, rule: int, stage: int, stream: Stream) -> None:
    """Place the job with the lowest key on its machine with the lowest key. Ties go to the first."""
    chosen, lowest = -1, (np.inf, -np.inf)
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        key = _job_key(shop, state, paper, rule, stage, job, stream)
        if key < lowest or (key == lowest and job < chosen):
            chosen, lowest = job, key
    if chosen < 0:
        return
    operation, best, lowest = shop.operations[state.jobs[chosen].next], -1, (np.inf, np.inf)
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            key = _machine_key(shop, state, paper, rule, option)
            if key < lowest:
                best, lowest = option, key
    act(shop, state, action_for(shop, best))


@inner
def _decide(shop: ShopArrays, state: ShopState, paper: int, rule: int, stream: Stream) -> None:
    """One decision: a job, or in the two-stage system one for each stage that can start one."""
    first, second = True, False
    if paper == AQL:
        time = decision_time(shop, state)
        first, second = can_start(shop, state, 0, time), can_start(shop, state, 1, time)
    for stage in range(int(second), -int(first), -1):
        _dispatch(shop, state, paper, rule, stage, stream)


@kernel
def follow(
    shop: ShopArrays, state: ShopState, paper: int, rules: Indices, stream: Stream, steps: int
) -> bool:
    """Make up to `steps` decisions, each by a random one of `rules`. Tell whether the schedule is whole."""
    while steps > 0 and not is_finished(shop, state):
        _decide(shop, state, paper, np.int64(rules[below(stream, len(rules))]), stream)
        steps -= 1
    return is_finished(shop, state)


@kernel
def finished_cost(
    shop: ShopArrays, state: ShopState, scratch: ShopState, paper: int, rule: int, stream: Stream
) -> float:
    """The cost at which one rule would finish the schedule. The state itself stays as it is."""
    copy_into(scratch.totals, state.totals)
    copy_into(scratch.jobs, state.jobs)
    copy_into(scratch.machines, state.machines)
    copy_into(scratch.open_jobs, state.open_jobs)
    while not is_finished(shop, scratch):
        _decide(shop, scratch, paper, rule, stream)
    return cost(shop, scratch)


@inner
def _forbid_joint_rules(shop: ShopArrays, state: ShopState, time: float, legal: Indices) -> None:
    """A stage selects no job exactly when it cannot start one."""
    first, second = can_start(shop, state, 0, time), can_start(shop, state, 1, time)
    for rule in range((NO_FIRST + 1) * SECOND_COUNT):
        legal[rule] = (rule // SECOND_COUNT != NO_FIRST) == first and (
            rule % SECOND_COUNT != NO_SECOND
        ) == second


@kernel
def observe(
    shop: ShopArrays,
    state: ShopState,
    paper: int,
    frame: tuple[int, int],
    features: FloatArray,
    gauges: FloatArray,
    legal: Indices,
) -> None:
    """Fill zeroed features and gauges, and strike the illegal rules from a mask that allows all."""
    time = decision_time(shop, state)
    objectives_so_far(shop, state, time, gauges)
    if paper == D3QN:
        d3qn_features(shop, state, features)
    elif paper == DLDDQN:
        dlddqn_features(shop, state, features, gauges[_FIRST_GOAL:])
    elif paper == NASH:
        nash_features(shop, state, frame[0], frame[1], features)
    else:
        aql_features(shop, state, frame[0], frame[1], time, features)
        _forbid_joint_rules(shop, state, time, legal)


@kernel
def waiting_options(
    shop: ShopArrays, state: ShopState, options: Indices, starts: FloatArray
) -> tuple[int, float]:
    """Write the quickest option of each job that can move next, and its start. Return (count, time)."""
    count, time = 0, decision_time(shop, state)
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if moves_at(shop, state, job) <= time:
            options[count], starts[count] = quickest_option(shop, state, job)
            count += 1
    return count, time
