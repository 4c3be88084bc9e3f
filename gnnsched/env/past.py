"""What of an earlier plan is fixed at a moment, in a shop that may have changed since."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnnsched.env.packing import Past
from gnnsched.env.timetable import running_order
from gnnsched.errors import UsageError, shown
from gnnsched.shop.checker import check
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.schedule import Columns, Schedule
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline, match_rows, timeline

Mask = NDArray[np.bool_]


class Planned(NamedTuple):
    """An earlier plan as arrays of the shop's [operations]."""

    row: IntArray  # -1 for an operation that is new
    option: IntArray  # also -1 where it can no longer run on its machine
    start: FloatArray  # infinite for a new one


def match_plan(shop: Shop, plan: Schedule) -> Planned:
    operation, machine = match_rows(shop, plan)
    rows, count = np.flatnonzero(operation >= 0), len(shop.tables.operation_job)
    planned = Planned(np.full(count, -1), np.full(count, -1), np.full(count, np.inf))
    planned.row[operation[rows]] = rows
    for row in rows[planned.row[operation[rows]] != rows]:
        raise UsageError(f"{_named(plan, row)} is listed twice in the plan. Keep one of its rows.")
    for row in np.flatnonzero(~np.isfinite(plan.columns.start + plan.columns.end)):
        raise UsageError(f"{_named(plan, int(row))} has a start or an end that is not a finite number.")
    planned.start[operation[rows]] = plan.columns.start[rows]
    rows = rows[machine[rows] >= 0]
    planned.option[operation[rows]] = shop.tables.option(operation[rows], machine[rows])
    return planned


def _named(plan: Schedule, row: int) -> str:
    return f"job {shown(plan.operations[row].job)}, operation {plan.operations[row].operation}"


def listed(shop: Shop, planned: Planned, operations: IntArray) -> Schedule:
    """These operations at their planned starts, with the shop's durations. Ties keep the plan's order."""
    tables, operations = shop.tables, operations[np.argsort(planned.row[operations])]
    job, option, start = (
        tables.operation_job[operations],
        planned.option[operations],
        planned.start[operations],
    )
    return Schedule(
        Columns(
            tables.job_names,
            tables.machine_names,
            job,
            operations - tables.first_operation[job] + 1,
            tables.option_machine[option],
            start,
            start + tables.option_duration[option],
        )
    )


class History:
    """Pins what has started. What downtime hit is undone, and with it whatever cannot stand without it."""

    def __init__(self, shop: Shop, plan: Schedule, now: float) -> None:
        self.shop, self.tables, self.now = shop, shop.tables, now
        self.planned = match_plan(shop, plan)
        self.started: Mask = self.planned.start < now
        self.pinned: Mask = self.started.copy()
        self.undone: Mask = np.zeros_like(self.started)
        self._machine = self.tables.option_machine[self.planned.option]
        self._is_first = np.diff(self.tables.operation_job, prepend=-1) > 0
        self._trip = self.tables.transport(np.roll(self._machine, 1), self._machine)[0] * ~self._is_first
        self._require_possible(plan)
        while (order := self._settled_order()) is None:
            pass
        self.past = Past(now, self.planned.option[order], self.planned.start[order], self._prepared())

    def _require_possible(self, plan: Schedule) -> None:
        for row in self.planned.row[self.started & (self.planned.option < 0)]:
            raise UsageError(
                f"{_named(plan, row)} has started on {shown(plan.operations[row].machine)}, where the shop "
                "does not let it run. Correct the plan, or keep that machine and give it downtime."
            )
        for row in self.planned.row[self.started & ~self._is_first & ~np.roll(self.started, 1)]:
            raise UsageError(
                f"{_named(plan, row)} has started, but the operation before it has not. Correct the plan."
            )
        if not self.started.any():
            return
        for violation in check(*self._pinned_part()):
            if violation.kind != "downtime":
                gone = {row.job for row in plan.operations if row.start < self.now} - set(
                    self.tables.job_names
                )
                way_out = (
                    f"Keep the started operations of the cancelled job {shown(min(gone))} in the shop."
                    if gone and violation.kind == "setup"
                    else "Correct the plan or the shop."
                )
                raise UsageError(
                    f"what started before {tidy(self.now)} does not fit the shop: {violation} {way_out}"
                )

    def _pinned_part(self) -> tuple[Shop, Schedule]:
        """A shop of the pinned operations alone, and their plan, for the checker to judge."""
        counts = np.add.reduceat(self.pinned, self.tables.first_operation[:-1], dtype=np.int64).tolist()
        jobs = [
            job if count == len(job.operations) else replace(job, operations=job.operations[:count])
            for job, count in zip(self.shop.jobs, counts, strict=True)
            if count
        ]
        return replace(self.shop, jobs=jobs), listed(self.shop, self.planned, np.flatnonzero(self.pinned))

    def _settled_order(self) -> IntArray | None:
        """The pinned operations in running order, or None after a change to what is pinned."""
        operations = np.flatnonzero(self.pinned)
        if not len(operations):
            return operations
        part, plan = self._pinned_part()
        if violations := check(part, plan):
            first = dict(zip(self.tables.job_names, self.tables.first_operation.tolist(), strict=False))
            for violation in violations:
                self._undo(first[str(violation.job)] + (violation.operation or 1) - 1)
            return None
        line = timeline(part, plan)
        if self.shop.blocking and self._move_on(
            operations[line.machine_previous[line.machine_previous >= 0]]
        ):
            return None
        if self.shop.permutation:
            return self._job_by_job(operations, line)
        return operations[running_order(part, line)]

    def _undo(self, operation: int) -> None:
        rest = slice(operation, self.tables.first_operation[self.tables.operation_job[operation] + 1])
        self.pinned[rest], self.undone[rest] = False, True

    def _move_on(self, followed: IntArray) -> bool:
        """With no buffers, a job whose machine is taken is bound to its trip, or must repeat that step."""
        following = (followed + 1) % len(self.pinned)
        following = following[~self._is_first[following] & ~self.pinned[following]]
        for operation in following.tolist():
            has_set_out = self.planned.start[operation] - self._trip[operation] < self.now
            if has_set_out and self.planned.option[operation] >= 0 and not self.undone[operation]:
                self.pinned[operation] = True
            else:
                self._undo(operation - 1)
        return bool(len(following))

    def _job_by_job(self, operations: IntArray, line: Timeline) -> IntArray | None:
        """An order of the started jobs in which each can finish without overtaking, or one starts again."""
        tables, job = self.tables, self.tables.operation_job[operations]
        ahead = defaultdict(set)
        for before, after in zip(line.machine_previous.tolist(), job.tolist(), strict=True):
            if before >= 0 and job[before] != after:
                ahead[after].add(int(job[before]))
        last_job = dict(
            zip(line.machine[line.machine_order].tolist(), job[line.machine_order].tolist(), strict=True)
        )
        waiting = list(dict.fromkeys(job[np.argsort(line.start, kind="stable")].tolist()))
        rank: dict[int, int] = {}

        def can_finish(job: int) -> bool:
            first, stop = tables.first_operation[job : job + 2]
            for operation in first + np.flatnonzero(~self.pinned[first:stop]):
                machines = tables.option_machine[slice(*tables.first_option[operation : operation + 2])]
                lasts = [last_job.get(machine, job) for machine in machines.tolist()]
                if not any(last == job or last in rank for last in lasts):
                    return False
            return True

        while waiting:
            chosen = next((job for job in waiting if ahead[job] <= rank.keys() and can_finish(job)), None)
            if chosen is None:
                # Operations of no length that share an instant can seem to wait for each other.
                free = [job for job in waiting if ahead[job] <= rank.keys()]
                if free:
                    is_hit = np.logical_or.reduceat(self.undone, tables.first_operation[:-1])
                    self._undo(tables.first_operation[max(free, key=is_hit.__getitem__)])
                    return None
                chosen = waiting[0]
            waiting.remove(chosen)
            rank[chosen] = len(rank)
        return operations[np.argsort([rank[number] for number in job.tolist()], kind="stable")]

    def _prepared(self) -> IntArray:
        """The options whose setup or trip had begun."""
        planned, job = self.planned, self.tables.operation_job
        known = np.flatnonzero(planned.option >= 0)
        end = planned.start + self.tables.option_duration[planned.option]
        order = known[np.lexsort([key[known] for key in (planned.row, end, planned.start, self._machine)])]
        before, after = order[:-1], order[1:]
        follows_pinned = (self._machine[before] == self._machine[after]) & self.pinned[before]
        setup = np.zeros(len(job))
        setup[after] = self.tables.setup_time(self._machine[after], job[before], job[after]) * follows_pinned
        lead = np.maximum(setup, self._trip * np.roll(self.pinned, 1))
        is_open = (planned.option >= 0) & ~self.pinned & ~self.undone
        return planned.option[is_open & (planned.start - lead < self.now)]
