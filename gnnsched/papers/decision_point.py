"""What the papers' systems share: the decision point, and facts about jobs and machines at that time.

A rule is a key for jobs and a key for machines. Each key is a pair, and the lowest pair goes first.
Everything here reads known jobs only, so that nothing leaks online.
"""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, copy_into
from gnnsched.env.placing import is_open, is_unfinished
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.shop.objectives import ON_TIME
from gnnsched.shop.tables import FloatArray

Key = tuple[float, float]
TINY = 1e-9
_NO_DUE_DATE = 2.0**41  # Later than any real date, yet finite, so that undated jobs still differ in slack.


@inlined
def due_date(shop: ShopArrays, job: int) -> float:
    return min(shop.jobs[job].due, _NO_DUE_DATE)


@inlined
def work_left(shop: ShopArrays, state: ShopState, job: int) -> float:
    return shop.operations[state.jobs[job].next].mean_left if is_unfinished(shop, state, job) else 0.0


@inlined
def completion_rate(shop: ShopArrays, state: ShopState, job: int) -> float:
    return (state.jobs[job].next - shop.jobs[job].first) / (shop.jobs[job].stop - shop.jobs[job].first)


@inlined
def utilisation(state: ShopState, machine: int) -> float:
    return state.machines[machine].busy / max(state.machines[machine].free, TINY)


@inlined
def time_unit(state: ShopState) -> float:
    """The mean duration of a known operation."""
    return max(state.totals[0].known_work / max(state.totals[0].known_operations, 1), TINY)


@inlined
def first_shown(state: ShopState, rows: int) -> int:
    """Where in the order of admission a window of `rows` jobs begins. It slides as jobs finish."""
    return min(state.totals[0].first_open, max(0, state.totals[0].known - rows))


@inlined
def both_free(shop: ShopArrays, state: ShopState, option: int) -> float:
    """When the option's job and machine are both free. A setup or a trip comes after that."""
    choice = shop.options[option]
    return max(state.jobs[choice.job].ready, state.machines[choice.machine].free, state.totals[0].now)


@inlined
def moves_at(shop: ShopArrays, state: ShopState, job: int) -> float:
    """When an unfinished job first finds a free machine; infinite if other jobs hold them all."""
    operation, earliest = shop.operations[state.jobs[job].next], np.inf
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            earliest = min(earliest, both_free(shop, state, option))
            if earliest <= state.jobs[job].ready:
                break
    return earliest


@inlined
def can_move(shop: ShopArrays, state: ShopState, job: int) -> bool:
    """Whether `moves_at` is finite."""
    operation = shop.operations[state.jobs[job].next]
    for option in range(operation.first, operation.stop):  # noqa: SIM110
        if is_open(shop, state, option):
            return True
    return False


@inner
def copy_progress(target: ShopState, source: ShopState) -> None:
    """Copy all that later decisions and the objectives depend on, and not the record of what was placed."""
    copy_into(target.totals, source.totals)
    copy_into(target.jobs, source.jobs)
    copy_into(target.machines, source.machines)
    copy_into(target.open_jobs, source.open_jobs)
    copy_into(target.units, source.units)


@inner
def decision_time(shop: ShopArrays, state: ShopState) -> float:
    """The first time at which some job can move, or the makespan once all have finished."""
    time = np.inf
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if state.jobs[job].ready < time:
            time = min(time, moves_at(shop, state, job))
    return time if time < np.inf else state.totals[0].makespan


@inner
def objectives_so_far(shop: ShopArrays, state: ShopState, time: float, gauges: FloatArray) -> None:
    """The objectives, with what unfinished jobs have run up by the time."""
    totals = state.totals[0]
    tardiness, flow_time, late_jobs = totals.tardiness, totals.flow_time, totals.late_jobs
    for job in state.open_jobs[totals.first_open : totals.known]:
        order, reached = shop.jobs[job], max(state.jobs[job].ready, time)
        tardiness += order.weight * max(0.0, reached - order.due)
        late_jobs += order.weight if reached > order.due + ON_TIME else 0.0
        flow_time += reached - order.release
    gauges[0], gauges[1], gauges[2], gauges[3] = totals.makespan, tardiness, flow_time, totals.energy
    gauges[4], gauges[5] = late_jobs, totals.setup_time
