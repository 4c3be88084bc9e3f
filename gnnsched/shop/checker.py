"""The judge of every schedule. It shares no timing code with the simulator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from typing import Any

import numpy as np

from gnnsched.errors import ShopError, UsageError, did_you_mean, shown
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import evaluate, job_ends, tidy
from gnnsched.shop.schedule import Schedule, as_schedule
from gnnsched.shop.timeline import downtime_between, match_rows, resource_load, timeline


@dataclass(frozen=True)
class Violation:
    """One broken rule, told in the shop's own names."""

    kind: str
    message: str
    job: str | None = None
    operation: int | None = None

    def __str__(self) -> str:
        return self.message


def check(shop: Shop, plan: Schedule | Mapping[str, Any]) -> list[Violation]:
    """Every rule of the shop that the plan breaks: an empty list when it is feasible."""
    if not isinstance(shop, Shop):
        raise UsageError(f"check needs a Shop first, as read() returns, not {shown(shop)}.")
    plan = as_schedule(plan)
    return list(_listing_violations(shop, plan)) or list(_Timing(shop, plan).violations())


def verified(shop: Shop, plan: Schedule | Mapping[str, Any]) -> Schedule:
    """The plan, tied to its shop and with its objectives worked out. An infeasible plan is refused."""
    plan = as_schedule(plan)
    violations = list(_listing_violations(shop, plan))
    if not violations:
        timing = _Timing(shop, plan)
        violations = list(timing.violations())
    if violations:
        more = f" ({len(violations) - 1} more: run check)" if len(violations) > 1 else ""
        raise ShopError(f"the plan is not feasible: {violations[0]}{more}")
    return replace(plan, shop=shop, objectives=evaluate(shop, timing.line))


def _about(job: str, number: int, kind: str, text: str) -> Violation:
    return Violation(kind, f"job {shown(job)}, operation {number} {text}.", job, number)


def _identify(shop: Shop, operation: int) -> tuple[str, int]:
    job = shop.tables.operation_job[operation]
    return shop.jobs[job].name, int(operation - shop.tables.first_operation[job] + 1)


def _listing_violations(shop: Shop, plan: Schedule) -> Iterator[Violation]:
    operation, machine = match_rows(shop, plan)
    for index in np.flatnonzero((operation < 0) | (machine < 0)):
        row = plan.operations[index]
        if operation[index] < 0:
            yield _about(row.job, row.operation, "unknown", "is in the plan but not in the shop")
        else:
            hint = did_you_mean(row.machine, shop.tables.machine_names)
            found = _about(
                row.job, row.operation, "machine", f"is on the unknown machine {shown(row.machine)}"
            )
            yield replace(found, message=found.message + hint)
    for index in np.flatnonzero(~np.isfinite(plan.columns.start + plan.columns.end)):
        row = plan.operations[index]
        yield _about(row.job, row.operation, "duration", "has a start or an end that is not a finite number")
    listed = np.bincount(operation[operation >= 0], minlength=len(shop.tables.operation_job))
    for index in np.flatnonzero(listed == 0):
        yield _about(*_identify(shop, int(index)), "missing", "is missing from the plan")
    for index in np.flatnonzero(listed > 1):
        yield _about(*_identify(shop, int(index)), "duplicate", f"is listed {listed[index]} times")


class _Timing:
    """The rules on times, for a plan that lists every operation once."""

    def __init__(self, shop: Shop, plan: Schedule) -> None:
        self.shop, self.tables, self.line = shop, shop.tables, timeline(shop, plan)
        self.slack = 1e-6 + 1e-14 * np.abs(self.line.end)  # room for the rounding of decimals

    def violations(self) -> Iterator[Violation]:
        yield from self._durations()
        yield from self._job_chains()
        yield from self._assemblies()
        yield from self._machine_queues()
        yield from self._downtime()
        if self.tables.pausing.any():
            yield from self._pauses()
        yield from self._resources()
        if self.shop.permutation:
            yield from self._permutation()

    def _at(self, time: float) -> str:
        return self.shop.clock.label(time) if self.shop.clock else str(tidy(time))

    def _found(self, operation: Any, kind: str, text: str) -> Violation:
        machine = shown(self.tables.machine_names[self.line.machine[operation]])
        start = self._at(self.line.start[operation])
        return _about(*_identify(self.shop, operation), kind, f"starts on {machine} at {start}, but {text}")

    def _durations(self) -> Iterator[Violation]:
        line = self.line
        option = self.tables.option(np.arange(len(line.machine)), line.machine)
        for index in np.flatnonzero(option < 0):
            job = self.shop.jobs[self.tables.operation_job[index]]
            allowed = ", ".join(map(shown, job.operations[_identify(self.shop, int(index))[1] - 1]))
            yield self._found(index, "machine", f"it can only run on {allowed}")
        needed, given = self.tables.option_duration[option], line.end - line.start - line.paused
        for index in np.flatnonzero((option >= 0) & (np.abs(given - needed) > self.slack)):
            text = f"its duration there is {tidy(needed[index])}, not {tidy(given[index])}"
            if line.paused[index]:
                text += f", which is what a pause of {tidy(line.paused[index])} leaves"
            yield self._found(index, "duration", text)

    def _job_chains(self) -> Iterator[Violation]:
        line, first = self.line, self.tables.first_operation[:-1]
        earliest = np.roll(line.end + self.tables.wait, 1) + line.transport
        earliest[first] = self.tables.release
        for index in np.flatnonzero(line.start < earliest - self.slack):
            when = self._at(earliest[index])
            if index == first[self.tables.operation_job[index]]:
                yield self._found(index, "release", f"the job's release is at {when}")
            elif line.start[index] < line.end[index - 1] - self.slack[index]:
                text = f"the job's previous operation only ends at {self._at(line.end[index - 1])}"
                yield self._found(index, "precedence", text)
            elif line.start[index] < earliest[index] - line.transport[index] - self.slack[index]:
                wait = tidy(self.tables.wait[index - 1])
                text = f"the job must wait {wait} after its previous operation, so it is ready at {when}"
                yield self._found(index, "wait", text)
            else:
                text = f"its transport takes {tidy(line.transport[index])}, so the job arrives at {when}"
                yield self._found(index, "transport", text)

    def _assemblies(self) -> Iterator[Violation]:
        tables = self.tables
        first, ready = (
            tables.first_operation[tables.part_assembly],
            job_ends(self.shop, self.line)[tables.parts],
        )
        for link in np.flatnonzero(self.line.start[first] < ready - self.slack[first]):
            part = shown(tables.job_names[tables.parts[link]])
            text = f"it comes after its part {part}, which only ends at {self._at(ready[link])}"
            yield self._found(first[link], "after", text)

    def _machine_queues(self) -> Iterator[Violation]:
        line = self.line
        lead = np.maximum(line.setup, line.transport) if self.shop.blocking else line.setup
        too_early = line.start < line.leave[line.machine_previous] + lead - self.slack
        for index in np.flatnonzero(too_early & (line.machine_previous >= 0)):
            before, start = line.machine_previous[index], line.start[index] + self.slack[index]
            other, left = f"job {shown(_identify(self.shop, before)[0])}", self._at(line.leave[before])
            if start < line.end[before]:
                text = f"that overlaps {other}, which runs there until {self._at(line.end[before])}"
                yield self._found(index, "overlap", text)
            elif start < line.leave[before]:
                yield self._found(index, "blocking", f"{other} is blocking the machine until {left}")
            elif start < line.leave[before] + line.setup[index]:
                text = f"it needs a setup of {tidy(line.setup[index])} after {other} leaves at {left}"
                yield self._found(index, "setup", text)
            else:
                text = (
                    f"in a blocking shop it may only set out for the machine once {other} leaves, at {left}"
                )
                yield self._found(index, "blocking", text)

    def _downtime(self) -> Iterator[Violation]:
        line = self.line
        begin = line.start - line.setup
        down_for = downtime_between(self.tables, line.machine, begin, line.end)
        for index in np.flatnonzero((down_for > self.slack) & ~self.tables.pausing):
            windows = self.tables.windows_of(line.machine[index])
            down, up = windows[np.argmax(windows[:, 1] > begin[index])]
            what = "it or its setup" if line.setup[index] else "it"
            text = f"{what} runs into the machine's downtime from {self._at(down)} to {self._at(up)}"
            yield self._found(index, "downtime", text)

    def _pauses(self) -> Iterator[Violation]:
        line, tables = self.line, self.tables
        # A probe a little wider than the slack tells a real overlap from a rounded edge.
        probe = np.minimum(4 * self.slack, line.end - line.start)
        for edge, begin in (("begins", line.start), ("ends", line.end - probe)):
            down_for = downtime_between(tables, line.machine, begin, begin + probe)
            for index in np.flatnonzero(tables.pausing & (down_for > 2 * self.slack)):
                windows = tables.windows_of(line.machine[index])
                down, up = map(self._at, windows[np.argmax(windows[:, 1] > begin[index])])
                text = f"it {edge} in the machine's downtime from {down} to {up}"
                yield self._found(index, "downtime", text)
        left = line.leave[line.machine_previous]
        available = line.start - left - downtime_between(tables, line.machine, left, line.start)
        # A gap that is too short even with its downtime is reported with the machine's queue.
        short = (available < line.setup - self.slack) & (line.start >= left + line.setup - self.slack)
        for index in np.flatnonzero(tables.pausing & (line.setup > 0) & short):
            text = (
                f"it needs a setup of {tidy(line.setup[index])}, and downtime leaves only "
                f"{tidy(available[index])} since the previous job left at {self._at(left[index])}"
            )
            yield self._found(index, "setup", text)

    def _resources(self) -> Iterator[Violation]:
        tables = self.tables
        # Ends are drawn in by the slack, so that a rounded handover is no overlap.
        held = self.line._replace(end=np.maximum(self.line.start, self.line.end - self.slack))
        for resource in np.unique(tables.need_resource):
            times, load = resource_load(tables, held, resource)
            holders = tables.need_operation[tables.need_resource == resource]
            holders = holders[held.end[holders] > held.start[holders]]
            in_use, count = load[np.searchsorted(times, held.start[holders])], tables.resource_count[resource]
            for index, amount in zip(holders[in_use > count], in_use[in_use > count], strict=True):
                name = shown(tables.resource_names[resource])
                text = f"then {amount} of the resource {name} are needed at once, and its count is {count}"
                yield self._found(index, "resource", text)

    def _permutation(self) -> Iterator[Violation]:
        order: TopologicalSorter[int] = TopologicalSorter()
        machine_of = self._job_precedences()
        for before, after in machine_of:
            order.add(after, before)
        try:
            order.prepare()
        except CycleError as error:
            jobs, machines = self.tables.job_names, self.tables.machine_names
            steps = ", and ".join(
                f"{shown(machines[machine_of[a, b]])} runs {shown(jobs[a])} before {shown(jobs[b])}"
                for a, b in list(pairwise(error.args[1]))[:6]
            )
            message = f"a permutation shop runs the jobs in one order on every machine, but {steps}."
            yield Violation("permutation", message, jobs[error.args[1][0]])

    def _job_precedences(self) -> dict[tuple[int, int], int]:
        """For each pair of jobs that follow each other directly, a machine where they do."""
        order = self.line.machine_order
        machine, start, end = self.line.machine[order], self.line.start[order], self.line.end[order]
        # Operations that share an instant have no order among themselves.
        cuts = np.flatnonzero((np.diff(machine) != 0) | (np.diff(start) != 0) | (np.diff(end) != 0)) + 1
        edges, jobs, on = (
            [0, *cuts.tolist(), len(order)],
            self.tables.operation_job[order].tolist(),
            machine.tolist(),
        )
        return {
            (before, after): on[first]
            for first, second, third in zip(edges, edges[1:], edges[2:], strict=False)
            if on[first] == on[second]
            for before, after in product(jobs[first:second], jobs[second:third])
            if before != after
        }
