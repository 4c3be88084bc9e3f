"""What a running shop has done: its operations and its breakdowns, and the Schedule that they make."""

from array import array
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import evaluate, tidy
from gnnsched.shop.parts import Job, Operation, store
from gnnsched.shop.schedule import Schedule, ScheduledOperation
from gnnsched.shop.timeline import downtime_between, timeline

_SAME_TIME = 1e-7


class WorkRecord:
    """Operations are listed in the order in which they began."""

    def __init__(self, shop: Shop) -> None:
        self.breakdowns: dict[str, list[tuple[float, float]]] = {
            machine.name: [] for machine in shop.machines
        }
        self._jobs: list[str] = []
        self._machines: list[str] = []
        self._numbers, self._starts, self._ends = array("i"), array("d"), array("d")

    def append(self, operation: ScheduledOperation) -> int:
        job, number, machine, start, end = operation
        self._jobs.append(job)
        self._machines.append(machine)
        self._numbers.append(number)
        self._starts.append(start)
        self._ends.append(end)
        return len(self._jobs) - 1

    def correct(self, row: int, start: float, end: float) -> None:
        self._starts[row], self._ends[row] = start, end

    def operations(self) -> list[ScheduledOperation]:
        return list(
            map(ScheduledOperation, self._jobs, self._numbers, self._machines, self._starts, self._ends)
        )


def with_jobs(shop: Shop, jobs: Iterable[Job]) -> Shop:
    """Each job was checked when it came, and a long history may pass the limits on a shop's size."""
    filled = copy(shop)
    vars(filled).pop("tables", None)
    store(filled, jobs=tuple(jobs))
    return filled


def as_it_ran(shop: Shop, operations: Sequence[ScheduledOperation]) -> Schedule:
    """The operations by start, tied to a copy of the shop that has their true durations and pauses."""
    plan = Schedule.from_operations(sorted(operations, key=lambda operation: operation.start))
    tables, line = shop.tables, timeline(shop, plan)
    working = line.end - line.start - downtime_between(tables, line.machine, line.start, line.end)
    planned = tables.option_duration[tables.option(np.arange(len(working)), line.machine)]
    slack = _SAME_TIME + 1e-14 * line.end
    stopped = (
        downtime_between(tables, line.machine, line.start - line.setup, line.end) > slack
    ) & ~tables.pausing
    changed: dict[int, list[Operation]] = {}
    for index in np.flatnonzero(stopped | (np.abs(working - planned) > slack)).tolist():
        job = int(tables.operation_job[index])
        steps, number = (
            changed.setdefault(job, list(shop.jobs[job].steps)),
            index - tables.first_operation[job],
        )
        durations = {**steps[number], tables.machine_names[line.machine[index]]: max(0, tidy(working[index]))}
        steps[number] = Operation(
            durations, **steps[number].details | ({"pausing": True} if stopped[index] else {})
        )
    if changed:
        jobs = (
            replace(job, operations=changed[n]) if n in changed else job for n, job in enumerate(shop.jobs)
        )
        shop = with_jobs(shop, jobs)
        line = timeline(shop, plan)
    return replace(plan, shop=shop, objectives=evaluate(shop, line))
