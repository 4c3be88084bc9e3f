"""What of an earlier plan is fixed at a moment, in a shop that may have changed since."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnnsched.env.packing import Past
from gnnsched.env.timetable import ends, running_order
from gnnsched.errors import UsageError, shown
from gnnsched.shop.checker import check
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.schedule import Columns, Schedule
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline, downtime_between, match_rows, timeline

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
            ends(shop, option, start),
        )
    )


class History:
    """Pins what has started, and what is frozen: planned to start within `freeze` of now.

    What downtime hit is undone, as is a frozen operation that no longer fits the shop, and with them whatever
    cannot stand without them.
    """

    def __init__(self, shop: Shop, plan: Schedule, now: float, freeze: float = 0) -> None:
        self.shop, self.tables, self.now, self.frozen_until = shop, shop.tables, now, now + freeze
        self.planned = match_plan(shop, plan)
        self.started: Mask = self.planned.start < now
        self.pinned: Mask = self.started.copy()
        self.undone: Mask = np.zeros_like(self.started)
        self._machine = self.tables.option_machine[self.planned.option]
        self._is_first = np.diff(self.tables.operation_job, prepend=-1) > 0
        self._trip = self.tables.transport(np.roll(self._machine, 1), self._machine)[0] * ~self._is_first
        self._planned_end = np.append(plan.columns.end, np.inf)[self.planned.row]
        self._require_possible(plan)
        self.frozen: Mask = (self.planned.start < self.frozen_until) & ~self.started
        self.pinned |= self.frozen & (self.planned.option >= 0)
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
        for link in self._links_without_part():
            row = self.planned.row[self.tables.first_operation[self.tables.part_assembly[link]]]
            part = shown(self.tables.job_names[self.tables.parts[link]])
            raise UsageError(
                f"{_named(plan, row)} has started, but its part {part} has not ended. Correct the plan."
            )
        if not self.started.any():
            return
        # Downtime may be new, so what it breaks is no mistake in the plan.
        always_up = replace(
            self.shop, machines=[replace(each, unavailable=()) for each in self.shop.machines]
        )
        for violation in check(*self._pinned_part(always_up)):
            gone = {row.job for row in plan.operations if row.start < self.now} - set(self.tables.job_names)
            way_out = (
                f"Keep the started operations of the cancelled job {shown(min(gone))} in the shop."
                if gone and violation.kind == "setup"
                else "Correct the plan or the shop."
            )
            raise UsageError(
                f"what started before {tidy(self.now)} does not fit the shop: {violation} {way_out}"
            )

    def _links_without_part(self) -> IntArray:
        """The links from a part whose last operation is not pinned to an assembly whose first one is."""
        first = self.tables.first_operation
        has_part = self.pinned[first[self.tables.parts + 1] - 1]
        return np.flatnonzero(self.pinned[first[self.tables.part_assembly]] & ~has_part)

    def _pinned_part(self, shop: Shop) -> tuple[Shop, Schedule]:
        """A shop of the pinned operations alone, and their plan, for the checker to judge."""
        counts = np.add.reduceat(self.pinned, self.tables.first_operation[:-1], dtype=np.int64).tolist()
        jobs = [
            job if count == len(job.operations) else replace(job, operations=job.operations[:count])
            for job, count in zip(shop.jobs, counts, strict=True)
            if count
        ]
        return replace(shop, jobs=jobs), listed(shop, self.planned, np.flatnonzero(self.pinned))

    def _settled_order(self) -> IntArray | None:
        """The pinned operations in running order, or None after a change to what is pinned."""
        for operation in np.flatnonzero(self.pinned & ~self._is_first & ~np.roll(self.pinned, 1)).tolist():
            self._undo(operation)
        while len(links := self._links_without_part()):
            for operation in self.tables.first_operation[self.tables.part_assembly[links]].tolist():
                self._undo(operation)
        operations = np.flatnonzero(self.pinned)
        if not len(operations):
            return operations
        part, plan = self._pinned_part(self.shop)
        violations, line = check(part, plan), timeline(part, plan)
        if violations:
            first = dict(zip(self.tables.job_names, self.tables.first_operation.tolist(), strict=False))
            self._undo_causes(
                np.array([first[str(each.job)] + (each.operation or 1) - 1 for each in violations]),
                np.array([each.kind == "downtime" for each in violations]),
                operations[(line.paused > 0) & (line.end > self._planned_end[operations] + 1e-6)],
            )
            return None
        follows = line.machine_previous >= 0
        if self.shop.blocking and self._move_on(
            operations[line.machine_previous[follows]], operations[follows]
        ):
            return None
        if self.shop.permutation:
            return self._job_by_job(operations, line)
        return operations[running_order(part, line)]

    def _undo_causes(self, broken: IntArray, by_downtime: Mask, prolonged: IntArray) -> None:
        """What downtime hit goes first, as its pause may be all that stands in the others' way."""
        hit = np.concatenate([broken[by_downtime], prolonged[self.frozen[prolonged]]])
        for operation in (hit if len(hit) else broken).tolist():
            self._undo(operation)

    def _undo(self, operation: int) -> None:
        rest = slice(operation, self.tables.first_operation[self.tables.operation_job[operation] + 1])
        self.pinned[rest], self.undone[rest] = False, True

    def _move_on(self, followed: IntArray, followers: IntArray) -> bool:
        """With no buffers, a job whose machine is taken is bound to its trip, or must repeat that step.

        A follower that is only frozen gives way instead.
        """
        following = (followed + 1) % len(self.pinned)
        stays = ~self._is_first[following] & ~self.pinned[following]
        for operation, follower in zip(following[stays].tolist(), followers[stays].tolist(), strict=True):
            has_set_out = self.planned.start[operation] - self._trip[operation] < self.frozen_until
            if has_set_out and self.planned.option[operation] >= 0 and not self.undone[operation]:
                self.pinned[operation] = self.pinned[operation - 1]
            else:
                is_on_its_way = self.planned.start[follower] - self._trip[follower] < self.now
                self._undo(operation - 1 if is_on_its_way else follower)
        return bool(stays.any())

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
                    self._make_way(max(free, key=is_hit.__getitem__), waiting)
                    return None
                chosen = waiting[0]
            waiting.remove(chosen)
            rank[chosen] = len(rank)
        return operations[np.argsort([rank[number] for number in job.tolist()], kind="stable")]

    def _make_way(self, job: int, waiting: list[int]) -> None:
        """Frozen operations give way to a job that could only finish by overtaking. Else it starts again."""
        tables = self.tables
        is_left = (tables.operation_job == job) & ~self.pinned
        in_the_way = (
            self.frozen & self.pinned & np.isin(tables.operation_job, [j for j in waiting if j != job])
        )
        in_the_way &= np.isin(self._machine, tables.option_machine[is_left[tables.option_operation]])
        for operation in np.flatnonzero(in_the_way).tolist() or [tables.first_operation[job]]:
            self._undo(operation)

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
        is_open = (planned.option >= 0) & ~self.pinned & ~self.undone
        pauses = np.flatnonzero(is_open & self.tables.pausing & (setup > 0))
        now = np.full(len(pauses), self.now)
        setup[pauses] += downtime_between(self.tables, self._machine[pauses], now, planned.start[pauses])
        lead = np.maximum(setup, self._trip * np.roll(self.pinned, 1))
        return planned.option[is_open & (planned.start - lead < self.now)]
