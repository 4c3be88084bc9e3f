"""Lower bounds on the cost of any schedule. They leave out setups, trips, blocking and downtime."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.shop.objectives import OBJECTIVES, ON_TIME
from gnnsched.shop.tables import FloatArray, IntArray, ShopTables

_EFFORT = 3e5  # options that are looked at to find the work of groups of machines
_MOST_THRESHOLDS = 2e4  # (head, tail) pairs tried on one machine


class _Work(NamedTuple):
    """Operations on their fastest machines, with the least time before each, and after it in its job."""

    head: FloatArray
    duration: FloatArray
    tail: FloatArray


def lower_bound(task: Task) -> float:
    shop, tables = task.arrays, task.shop.tables
    work = _least_times(shop, tables)
    ends = (work.head + work.duration + work.tail)[shop.jobs["stop"] - 1]
    makespan, flow_time = ends.max(), (ends - shop.jobs["release"]).sum()
    if task.weights[0] or task.weights[2]:
        to_the_end = work._replace(tail=work.tail + _assembly_times(shop, tables)[tables.operation_job])
        for operations, machines in chain(_groups(shop), _resource_groups(tables)):
            if task.weights[0]:
                part = _Work(*(times[operations] for times in to_the_end))
                makespan = max(makespan, _one_machine(part) if machines == 1 else _shared(part, machines))
            if task.weights[2]:
                part = _Work(*(times[operations] for times in work))
                flow_time = max(flow_time, _flow_time(shop, part, operations, machines, ends))
            if task.budget.used() > 0.5:
                break
    if tables.decimals is not None and not shop.header["now"][0]:
        makespan = np.ceil(makespan * 10**tables.decimals * (1 - 1e-12)) / 10**tables.decimals
    lateness = ends - shop.jobs["due"]
    bounds = {
        "makespan": makespan,
        "tardiness": shop.jobs["weight"] @ np.maximum(0, lateness),
        "flow_time": flow_time,
        "energy": shop.operations["least_energy"].sum(),
        "late_jobs": shop.jobs["weight"] @ (lateness > 2 * ON_TIME),
    }
    return float(task.weights @ [bounds.get(name, 0) for name in OBJECTIVES])


def _least_times(shop: ShopArrays, tables: ShopTables) -> _Work:
    operations, jobs = shop.operations, shop.jobs
    job, duration = operations["job"], operations["fastest"].copy()
    left = operations["fastest_left"] + operations["wait_left"]
    pinned = shop.options[shop.pinned]
    starts = operations["pinned_start"][pinned["operation"]]
    ready, first = jobs["release"].copy(), jobs["first"].copy()
    np.maximum.at(ready, pinned["job"], starts + pinned["duration"] + operations["wait"][pinned["operation"]])
    np.add.at(first, pinned["job"], 1)
    is_open = first < jobs["stop"]
    length = np.where(is_open, left[np.minimum(first, jobs["stop"] - 1)], 0)
    ready[is_open] = np.maximum(ready[is_open], shop.header["now"])
    for assembly in _assemblies(shop, tables):
        parts = tables.parts_of(assembly)
        ready[assembly] = max(ready[assembly], (ready[parts] + length[parts]).max())
    head, tail = (ready + length)[job] - left, left - duration
    head[pinned["operation"]], duration[pinned["operation"]] = starts, pinned["duration"]
    return _Work(head, duration, tail)


def _assemblies(shop: ShopArrays, tables: ShopTables) -> IntArray:
    """The jobs that have parts, each after those among its parts."""
    return tables.assembly_order[shop.jobs["parts"][tables.assembly_order] > 0]


def _assembly_times(shop: ShopArrays, tables: ShopTables) -> FloatArray:
    """[jobs]: the least time from a job's end to that of the last assembly that it goes into."""
    length = (shop.operations["fastest_left"] + shop.operations["wait_left"])[shop.jobs["first"]]
    after = np.zeros(len(length))
    for assembly in _assemblies(shop, tables)[::-1]:
        np.maximum.at(after, tables.parts_of(assembly), after[assembly] + length[assembly])
    return after


def _resource_groups(tables: ShopTables) -> Iterator[tuple[IntArray, int]]:
    """The operations that surely hold a resource, and its count: its units are like so many machines."""
    holds = tables.option_duration[tables.first_option[tables.need_operation]] > 0
    for resource in np.argsort(-np.bincount(tables.need_resource))[:32]:
        if len(operations := tables.need_operation[holds & (tables.need_resource == resource)]):
            yield operations, int(tables.resource_count[resource])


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
