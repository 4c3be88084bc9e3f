"""What a running shop has done: its operations and its breakdowns, and the Schedule that they make."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from gnnsched.shop.checker import check
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import evaluate, tidy
from gnnsched.shop.parts import Operation, store
from gnnsched.shop.schedule import Schedule, ScheduledOperation
from gnnsched.shop.tables import merged_windows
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


def unchecked(shop: Shop, **fields: Any) -> Shop:
    """As `replace`. Each job was checked when it came, and a long history may pass the limits on a shop."""
    changed = copy(shop)
    vars(changed).pop("tables", None)
    store(changed, **fields)
    return changed


def as_it_ran(shop: Shop, operations: Sequence[ScheduledOperation]) -> Schedule:
    """The operations by start, tied to a copy of the shop in which they are feasible, as charts need."""
    plan = Schedule.from_operations(sorted(operations, key=lambda operation: operation.start))
    shop = _with_true_durations(_with_overtime(shop, operations), plan)
    plan = replace(plan, shop=shop, objectives=evaluate(shop, timeline(shop, plan)))
    if (shop.setups or shop.transport or shop.blocking) and check(shop, plan):
        note = "Setups, trips and blocking are not shown: some did not take their planned time."
        return replace(
            plan, shop=unchecked(shop, setups=(), transport=(), blocking=False), info={"notes": [note]}
        )
    return plan


def _with_overtime(shop: Shop, operations: Sequence[ScheduledOperation]) -> Shop:
    """Where an operation ended or began during downtime, the machine has worked until then, or since."""
    windows = {machine.name: merged_windows(machine.unavailable) for machine in shop.machines}
    worked = set()
    for _, _, machine, start, end in operations:
        for time, edge in ((end - _SAME_TIME, 0), (start + _SAME_TIME, 1)) if start < end else ():
            index = bisect_left(windows[machine], time, key=lambda window: window[1])
            if index < len(windows[machine]) and (window := windows[machine][index])[0] < time:
                window[edge] = max(window[0], min((end, start)[edge], window[1]))
                worked.add(machine)
    machines = [replace(m, unavailable=windows[m.name]) if m.name in worked else m for m in shop.machines]  # type: ignore[arg-type]
    return unchecked(shop, machines=tuple(machines))


def _with_true_durations(shop: Shop, plan: Schedule) -> Shop:
    tables, line = shop.tables, timeline(shop, plan)
    working = line.end - line.start - downtime_between(tables, line.machine, line.start, line.end)
    planned = tables.option_duration[tables.option(np.arange(len(working)), line.machine)]
    slack = _SAME_TIME + 1e-14 * line.end
    stopped = downtime_between(tables, line.machine, line.start - line.setup, line.end) > slack
    changed: dict[int, list[Operation]] = {}
    for index in np.flatnonzero((stopped & ~tables.pausing) | (np.abs(working - planned) > slack)).tolist():
        job = int(tables.operation_job[index])
        steps, number = (
            changed.setdefault(job, list(shop.jobs[job].steps)),
            index - tables.first_operation[job],
        )
        durations = {**steps[number], tables.machine_names[line.machine[index]]: max(0, tidy(working[index]))}
        details = steps[number].details | ({"pausing": True} if stopped[index] else {})
        if not planned[index]:  # It was given no resources.
            details.pop("needs", None)
        steps[number] = Operation(durations, **details)
    jobs = (replace(job, operations=changed[n]) if n in changed else job for n, job in enumerate(shop.jobs))
    return unchecked(shop, jobs=tuple(jobs)) if changed else shop
