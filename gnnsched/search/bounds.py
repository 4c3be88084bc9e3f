"""Lower bounds on the cost of any schedule. They leave out setups, trips, blocking and downtime."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.shop.tables import FloatArray, IntArray

_EFFORT = 3e5  # options that are looked at to find the work of groups of machines
_MOST_THRESHOLDS = 2e4  # (head, tail) pairs tried on one machine


class _Work(NamedTuple):
    """Operations on their fastest machines, with the least time before and after each."""

    head: FloatArray
    duration: FloatArray
    tail: FloatArray


def lower_bound(task: Task) -> float:
    shop, decimals = task.arrays, task.shop.tables.decimals
    work = _least_times(shop)
    ends = (work.head + work.duration)[shop.jobs["stop"] - 1]
    makespan, flow_time = ends.max(), (ends - shop.jobs["release"]).sum()
    if task.weights[0] or task.weights[2]:
        for operations, machines in _groups(shop):
            part = _Work(*(times[operations] for times in work))
            if task.weights[0]:
                makespan = max(makespan, _one_machine(part) if machines == 1 else _shared(part, machines))
            if task.weights[2]:
                flow_time = max(flow_time, _flow_time(shop, part, operations, machines, ends))
            if task.budget.used() > 0.5:
                break
    if decimals is not None and not shop.header["now"][0]:
        makespan = np.ceil(makespan * 10**decimals * (1 - 1e-12)) / 10**decimals
    tardiness = shop.jobs["weight"] @ np.maximum(0, ends - shop.jobs["due"])
    return float(task.weights @ (makespan, tardiness, flow_time, shop.operations["least_energy"].sum()))


def _least_times(shop: ShopArrays) -> _Work:
    operations, jobs = shop.operations, shop.jobs
    job, left, duration = operations["job"], operations["fastest_left"], operations["fastest"].copy()
    pinned = shop.options[shop.pinned]
    starts = operations["pinned_start"][pinned["operation"]]
    ready, first = np.maximum(jobs["release"], shop.header["now"]), jobs["first"].copy()
    np.maximum.at(ready, pinned["job"], starts + pinned["duration"])
    np.add.at(first, pinned["job"], 1)
    head, tail = (ready + left[np.minimum(first, jobs["stop"] - 1)])[job] - left, left - duration
    head[pinned["operation"]], duration[pinned["operation"]] = starts, pinned["duration"]
    return _Work(head, duration, tail)


def _groups(shop: ShopArrays) -> Iterator[tuple[IntArray, int]]:
    """The operations that only a group of machines can run, and its size: all, common sets, and each one."""
    first, machine = shop.operations["first"], shop.options["machine"]
    widths = shop.operations["stop"] - first
    yield np.arange(len(first)), int(np.count_nonzero(np.bincount(machine)))
    flexible = np.flatnonzero(widths > 1)
    marks = np.add.reduceat(
        np.random.default_rng(0).integers(1 << 50, size=len(shop.machines))[machine], first
    )
    _, examples, counts = np.unique(marks[flexible], return_index=True, return_counts=True)
    for example in flexible[examples[np.argsort(-counts)[: min(32, int(_EFFORT / len(machine)))]]]:
        member = np.zeros(len(shop.machines), bool)
        member[machine[first[example] :][: widths[example]]] = True
        yield np.flatnonzero(np.logical_and.reduceat(member[machine], first)), int(widths[example])
    sole = np.flatnonzero(widths == 1)
    loads = np.bincount(machine[first[sole]], shop.operations["fastest"][sole])
    for busy in np.argsort(-loads)[: min(32, int(10 * _EFFORT / len(machine)), np.count_nonzero(loads))]:
        yield sole[machine[first[sole]] == busy], 1


def _one_machine(work: _Work) -> float:
    """Jackson's bound: the best set of operations by its least head, its work and its least tail."""
    head, duration, tail = (times[np.argsort(-work.tail)] for times in work)
    thresholds = np.unique(head)[: max(1, int(_MOST_THRESHOLDS / len(head))), None]
    inside = head >= thresholds
    return float(((thresholds + np.cumsum(duration * inside, 1) + tail) * inside).max())


def _shared(work: _Work, machines: int) -> float:
    """Each machine in use waits for a head of its own, and leaves a tail of its own."""
    ends = np.cumsum(np.sort(work.head)[:machines] + np.sort(work.tail)[:machines])
    return float(((ends + work.duration.sum()) / np.arange(1, len(ends) + 1)).min())


def _flow_time(shop: ShopArrays, work: _Work, operations: IntArray, machines: int, ends: FloatArray) -> float:
    """Shortest first, on one machine that is as fast as the whole group."""
    job = shop.operations["job"][operations]
    is_last = np.diff(job, append=-1) != 0
    durations = np.sort(np.bincount(job, work.duration)[job[is_last]])
    through = (work.head.min() + np.cumsum(durations) / machines).sum() + work.tail[is_last].sum()
    return float(through + ends.sum() - ends[job[is_last]].sum() - shop.jobs["release"].sum())
