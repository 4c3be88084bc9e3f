"""The kernels of all four systems: follow a rule, look ahead with one, and observe the result."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, copy_into
from gnnsched.env.dispatching import act, action_for, is_finished
from gnnsched.env.placing import is_open, place
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, below
from gnnsched.papers.aql import (
    NO_FIRST,
    NO_SECOND,
    SECOND_COUNT,
    aql_features,
    aql_job_key,
    aql_machine_key,
    can_start,
)
from gnnsched.papers.d3qn import d3qn_features, d3qn_job_key, d3qn_machine_key
from gnnsched.papers.decision_point import Key, copy_progress, decision_time, objectives_so_far
from gnnsched.papers.definition import AQL, D3QN, D3QN_ALL_JOBS, DLDDQN, NASH
from gnnsched.papers.dlddqn import dlddqn_features, dlddqn_job_key, dlddqn_machine_key
from gnnsched.papers.nash import nash_features, nash_job_key, nash_machine_key
from gnnsched.papers.previews import first_twin
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

NO_MOVE = -1
_FIRST_GOAL = len(OBJECTIVES)


@inlined
def _job_key(
    shop: ShopArrays, state: ShopState, paper: int, rule: int, stage: int, job: int, stream: Stream
) -> Key:
    if paper in (D3QN, D3QN_ALL_JOBS):
        return d3qn_job_key(shop, state, rule, job, paper == D3QN_ALL_JOBS)
    if paper == DLDDQN:
        return dlddqn_job_key(shop, state, rule, job)
    if paper == NASH:
        return nash_job_key(shop, state, rule, job, stream)
    return aql_job_key(shop, state, rule, stage, job)


@inlined
def _machine_key(shop: ShopArrays, state: ShopState, paper: int, rule: int, option: int) -> Key:
    if paper in (D3QN, D3QN_ALL_JOBS):
        return d3qn_machine_key(shop, state, rule, option)
    if paper == DLDDQN:
        return dlddqn_machine_key(shop, state, rule, option)
    if paper == NASH:
        return nash_machine_key(shop, state, rule, option)
    return aql_machine_key(shop, state, rule, option)


@inner
def _choose(shop: ShopArrays, state: ShopState, paper: int, rule: int, stage: int, stream: Stream) -> int:
    """The job with the lowest key on its machine with the lowest key. Ties go to the first."""
    chosen, lowest = -1, (np.inf, -np.inf)
    earliest_first = paper in (D3QN, AQL)
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if earliest_first and state.jobs[job].ready > lowest[0]:
            continue
        key = _job_key(shop, state, paper, rule, stage, job, stream)
        if key < lowest or (key == lowest and job < chosen):
            chosen, lowest = job, key
    if chosen < 0:
        return NO_MOVE
    operation, best, lowest = shop.operations[state.jobs[chosen].next], -1, (np.inf, np.inf)
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            key = _machine_key(shop, state, paper, rule, option)
            if key < lowest:
                best, lowest = option, key
    return action_for(shop, best)


@inner
def _stages(shop: ShopArrays, state: ShopState, paper: int) -> tuple[int, int]:
    """The last and the first stage that move a job now. Only the two-stage system has a stage 1."""
    if paper != AQL:
        return 0, 0
    time = decision_time(shop, state)
    return int(can_start(shop, state, 1, time)), int(not can_start(shop, state, 0, time))


@inner
def _decide(shop: ShopArrays, state: ShopState, paper: int, rule: int, stream: Stream) -> None:
    last, first = _stages(shop, state, paper)
    for stage in range(last, first - 1, -1):
        action = _choose(shop, state, paper, rule, stage, stream)
        if action != NO_MOVE:
            act(shop, state, action)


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
def rule_moves(
    shop: ShopArrays,
    state: ShopState,
    scratch: ShopState,
    paper: int,
    legal: Indices,
    stream: Stream,
    moves: Indices,
) -> None:
    """Write each legal rule's action at each stage into moves [rules, 2]. The state stays as it is."""
    last, first = _stages(shop, state, paper)
    for rule in range(len(legal)):
        before = state
        for stage in range(last, first - 1 if legal[rule] else last, -1):
            moves[rule, stage] = action = _choose(shop, before, paper, rule, stage, stream)
            if stage > first:
                copy_progress(scratch, state)
                place(shop, scratch, action)  # Not `act`, which could show a job that is still to arrive.
                before = scratch


@kernel
def look_ahead(
    shop: ShopArrays,
    state: ShopState,
    scratch: ShopState,
    paper: int,
    rule: int,
    moves: Indices,
    stream: Stream,
    objectives: FloatArray,
) -> None:
    """Write the objectives at which the rule would finish after each row of moves. The state stays."""
    for row in range(len(moves)):
        twin = first_twin(moves, row)
        if twin < row:
            copy_into(objectives[row], objectives[twin])
            continue
        copy_progress(scratch, state)
        for stage in range(1, -1, -1):
            if moves[row, stage] != NO_MOVE:
                act(shop, scratch, np.int64(moves[row, stage]))
        while not is_finished(shop, scratch):
            _decide(shop, scratch, paper, rule, stream)
        objectives_so_far(shop, scratch, 0.0, objectives[row])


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
    if paper in (D3QN, D3QN_ALL_JOBS):
        d3qn_features(shop, state, features)
    elif paper == DLDDQN:
        dlddqn_features(shop, state, features, gauges[_FIRST_GOAL:])
    elif paper == NASH:
        nash_features(shop, state, frame[0], frame[1], features)
    else:
        aql_features(shop, state, frame[0], frame[1], time, features)
        _forbid_joint_rules(shop, state, time, legal)
