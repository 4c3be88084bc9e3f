"""Rules and features that a researcher writes in plain Python, and what they get to see."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import reset, step
from gnnsched.env.packing import pack
from gnnsched.env.placing import quickest_option
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.errors import UsageError, shown
from gnnsched.kernels.compiling import kernel
from gnnsched.papers.decision_point import decision_time, moves_at
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray, IntArray


class Queue(NamedTuple):
    """The jobs that can move now, each on the machine that finishes it first. Arrays are [jobs in queue]."""

    now: float
    job: IntArray  # its place in the shop's list of jobs
    machine: IntArray
    start: FloatArray  # after any setup, trip or downtime
    duration: FloatArray
    work_left: FloatArray  # this operation included
    ready: FloatArray
    due: FloatArray  # infinite where there is none
    weight: FloatArray
    machine_free: FloatArray  # [machines]


Priority = Callable[[Queue], FloatArray]  # The job with the lowest goes first.
Features = Callable[[Queue, FloatArray], FloatArray]  # It is also handed the paper's features.


def dispatch(shop: Shop, rule: Priority, online: bool = False) -> Schedule:
    """The checked schedule that a rule of your own builds alone."""
    arrays, name = pack(shop, online=online), getattr(rule, "__name__", "rule")
    state = empty_state(arrays)
    reset(arrays, state)
    while not step(arrays, state, own_action(arrays, state, name, rule)):
        pass
    return to_schedule(shop, from_state(state), name)


def own_action(shop: ShopArrays, state: ShopState, name: str, rule: Priority) -> int:
    queue, options = queue_of(shop, state)
    priorities = _numbers(rule(queue), f"rule {shown(name)}")
    if priorities.shape != options.shape or np.isnan(priorities).any():
        raise UsageError(
            f"rule {shown(name)} must return one number for each of the {len(options)} jobs in the queue, "
            f"and no NaN, not {shown(priorities.tolist())}."
        )
    return int((queue.job if shop.header["permutation"][0] else options)[priorities.argmin()])


def own_features(features: Features, queue: Queue, papers: FloatArray, count: int) -> FloatArray:
    values = _numbers(features(queue, papers), "features")
    if values.shape != (count,) or not np.isfinite(values).all():
        raise UsageError(
            f"features must return a flat list of finite numbers, always of one length ({count}), "
            f"not {shown(values.tolist())}."
        )
    return values


def count_features(features: Features, papers: int) -> int:
    """By a call on a queue of one job."""
    index, one = np.zeros(1, int), np.ones(1)
    queue = Queue(1.0, index, index, one, one, one, one, one, one, one)
    return _numbers(features(queue, np.ones(papers)), "features").size


@kernel
def _waiting_options(
    shop: ShopArrays, state: ShopState, options: Indices, starts: FloatArray
) -> tuple[int, float]:
    """Write the quickest option of each job that can move next, and its start. Return (count, time)."""
    count, time = 0, decision_time(shop, state)
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if moves_at(shop, state, job) <= time:
            options[count], starts[count] = quickest_option(shop, state, job)
            count += 1
    return count, time


def queue_of(shop: ShopArrays, state: ShopState) -> tuple[Queue, IntArray]:
    """The queue in the order of the shop's jobs, and each one's option."""
    waiting, starts = np.zeros(len(shop.jobs), np.int32), np.zeros(len(shop.jobs))
    count, now = _waiting_options(shop, state, waiting, starts)
    order = np.argsort(waiting[:count])
    options = shop.options[waiting[order]]
    jobs = options["job"]
    queue = Queue(
        now=now,
        job=jobs,
        machine=options["machine"],
        start=starts[order],
        duration=options["duration"],
        work_left=shop.operations["mean_left"][options["operation"]],
        ready=state.jobs["ready"][jobs],
        due=shop.jobs["due"][jobs],
        weight=shop.jobs["weight"][jobs],
        machine_free=state.machines["free"].copy(),
    )
    return queue, waiting[order].astype(np.int64)


def _numbers(values: object, source: str) -> FloatArray:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise UsageError(f"{source} must return numbers, not {shown(values)}.") from None
