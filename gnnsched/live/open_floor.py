"""The event engine on a shop whose jobs come and go. Its arrays hold the open jobs, and spare rows.

When those run out, the jobs that have left are dropped. The cost of that, per arrival, is constant.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np

from gnnsched.env.arrays import NEED
from gnnsched.env.event_pass import AS_PLANNED
from gnnsched.env.packing import inherit, pack, pack_jobs
from gnnsched.files import PathLike
from gnnsched.live.compaction import Compaction, Rows, renumber, rows_of
from gnnsched.live.floor_events import WITHDRAW, expect_end, report_down, report_end, take_begun
from gnnsched.live.order_book import OrderBook
from gnnsched.live.passes import live_method, run_to_end
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job
from gnnsched.shop.schedule import ScheduledOperation
from gnnsched.shop.tables import FloatArray, ShopTables, offsets
from gnnsched.shop.values import plain

SPARE_JOBS = 128


class OpenFloor:
    def __init__(
        self, book: OrderBook, method: str, weights: FloatArray, checkpoint: PathLike | None
    ) -> None:
        self.book, template = book, _with_stand_ins(book.empty_shop)
        self.tables = template.tables
        self._stand_in = {job.family: number for number, job in enumerate(template.jobs)}
        self._machines = [replace(machine, unavailable=()) for machine in template.machines]
        self._first_unit = offsets(self.tables.resource_count)
        arrays = pack(template, weights, online=True)
        # Any later job may bring these.
        arrays.header["has_waits"] = arrays.header["has_parts"] = True
        arrays.header["plain"] = False
        self.method = live_method(arrays, method, checkpoint)
        self.run = self.method.pass_for(arrays)
        self.run.reset()
        self.rows: dict[str, int] = {}  # of the open jobs
        self._names: list[str] = []  # of the rows in use
        self._used, self._links = Rows(0, 0, 0, 0), 0
        self._compact(Rows(0, 0, 0, 0))
        self.dispatch(0)  # Compiles now, and not in the middle of an event.

    def load(self, jobs: Sequence[Job], now: float, *, spare: bool = True) -> None:
        """Add jobs in the order of their releases, at which the engine admits them."""
        new = self._packed(jobs)
        extra, room = Rows(*map(len, new)), rows_of(self.run.shop)
        if not spare or any(
            used + more > len(rows) for used, more, rows in zip(self._used, extra, room, strict=True)
        ):
            self._compact(extra, spare)
        used = self._used
        renumber(new, Rows(*(lambda numbers, first=first: numbers + first for first in used)))
        for rows, first, records in zip(rows_of(self.run.shop), used, new, strict=True):
            rows[first : first + len(records)] = records
        self._used = Rows(*(first + more for first, more in zip(used, extra, strict=True)))
        states, linked = self.run.state.jobs, []
        for row, (job, first) in enumerate(zip(jobs, new.jobs["first"].tolist(), strict=True), used.jobs):
            self.rows[job.name] = row
            self._names.append(job.name)
            ends = [self.book.ends[part] for part in job.after if part in self.book.ends]
            state = states[row]
            state["ready"], state["parts_left"] = max([job.release, *ends]), len(job.after) - len(ends)
            state["next"], state["machine"], state["rank"] = first, -1, -1
            linked += [name for name in (job.name, *job.after) if name in self.book.assemblies]
        self._update_parts(linked, now)

    def dispatch(self, now: float) -> list[ScheduledOperation]:
        self.run.advance(len(self._machines) + 1, AS_PLANNED._replace(live_at=float(now)))
        return self._begun()

    def finish(self, name: str, machine: int, now: float) -> float | None:
        """End the operation on a machine. If it was its job's last, tell when the job ends."""
        if (end := report_end(self.run.shop, self.run.state, self.run.floor, machine, float(now))) < 0:
            return None
        del self.rows[name]
        return end

    def set_down(self, machine: int, down: bool) -> None:
        report_down(self.run.shop, self.run.floor, machine, down)

    def operations_begun(self, name: str) -> int:
        row = self.rows.get(name)
        return 0 if row is None else int(self.run.state.jobs["next"][row] - self.run.shop.jobs["first"][row])

    def withdraw(self, job: Job, is_running: bool, now: float) -> None:
        """Take out a job that the order book has cancelled."""
        if (row := self.rows.get(job.name)) is not None:
            run = self.run
            WITHDRAW[type(run)](run.shop, run.state, run.floor, run.agent, row, is_running)
            if not is_running:
                del self.rows[job.name]
            self._update_parts(job.after, now)

    def next_decision(self, now: float) -> float:
        clock = self.run.floor.clock[0]
        if clock["dirty"] and clock["waiting"]:
            return now
        return float(self.run.floor.timers["time"][0]) if clock["timers"] else math.inf

    def setup_time(self, machine: int, from_family: str, to_family: str) -> float:
        if not {from_family, to_family} <= self._stand_in.keys():
            return 0.0
        numbers = np.array([[machine], [self._stand_in[from_family]], [self._stand_in[to_family]]])
        return float(self.tables.setup_time(*numbers)[0])

    def expected(self, now: float, running_ends: Mapping[int, float]) -> list[ScheduledOperation]:
        """All that has not begun, if every machine is up and keeps to the planned durations."""
        twin = copy(self)
        twin.load(self.book.upcoming(), now, spare=False)
        run = twin.run
        for machine in np.flatnonzero(run.floor.queues["down"]).tolist():
            twin.set_down(machine, False)
        first = twin.dispatch(now)
        ends = {self.tables.machine_index[each.machine]: each.end for each in first}
        for machine, end in {**running_ends, **ends}.items():
            expect_end(run.floor, machine, float(end))
        run_to_end(run, AS_PLANNED)
        return first + twin._begun()

    def _begun(self) -> list[ScheduledOperation]:
        jobs, machines = self._names, self.tables.machine_names
        return [
            ScheduledOperation(jobs[int(job)], int(number), machines[int(machine)], plain(start), plain(end))
            for job, number, machine, start, end in take_begun(self.run.shop, self.run.state).tolist()
        ]

    def _packed(self, jobs: Sequence[Job]) -> Rows:
        if not jobs:
            return Rows(*(rows[:0] for rows in rows_of(self.run.shop)))
        shop, index = self.book.empty_shop, self.tables.machine_index
        # With only the machines that they use, a few jobs cost the same in any shop.
        used = sorted({index[name] for job in jobs for step in job.operations for name in step})
        unlinked = [replace(job, after=()) if job.after else job for job in jobs]
        tables = ShopTables([self._machines[m] for m in used], unlinked, (), (), shop.resources, shop.pausing)
        rows = Rows(*pack_jobs(tables), np.zeros(len(tables.need_resource), NEED))
        rows.options["machine"] = np.array(used)[tables.option_machine]
        if shop.setups:
            families, stand_in = self.tables.family, self._stand_in
            rows.jobs["family"] = [
                families[stand_in[job.family]] if job.family in stand_in else 0 for job in jobs
            ]
        if len(resource := tables.need_resource):
            rows.needs["resource"], rows.needs["amount"] = resource, tables.need_amount
            rows.needs["first_unit"], rows.needs["stop_unit"] = self._first_unit[[resource, resource + 1]]
        return rows

    def _compact(self, extra: Rows, spare: bool = True) -> None:
        last_jobs = self.run.state.machines["last_job"]  # Setups still read their families.
        compaction = Compaction(self.run, self._used, [*self.rows.values(), *last_jobs[last_jobs >= 0]])
        needed = [count + more for count, more in zip(compaction.counts, extra, strict=True)]
        # Spare rows are for jobs of the size of those at hand.
        growth = 2 + (SPARE_JOBS + len(self._machines)) / max(1, needed[0])
        room = Rows(*(int(growth * count) + 1 if spare else count for count in needed))
        self.run, self._used = compaction.moved(room, self.method.pass_for), compaction.counts
        self._names = [self._names[row] for row in compaction.kept.jobs.tolist()]
        rows = compaction.new.jobs(np.array(list(self.rows.values()), np.int64)).tolist()
        self.rows = dict(zip(self.rows, rows, strict=True))
        self._link_all()

    def _open_assemblies(self, part: str) -> list[int]:
        return sorted(self.rows[name] for name in self.book.assemblies.get(part, ()) if name in self.rows)

    def _link_all(self) -> None:
        links = {row: self._open_assemblies(name) for name, row in self.rows.items()}
        room = 2 * sum(map(len, links.values())) + len(self.run.shop.jobs)
        self.run.shop, self._links = self.run.shop._replace(assemblies=np.zeros(room, np.int32)), 0
        for row, assemblies in links.items():
            self._link(row, assemblies)

    def _link(self, row: int, assemblies: list[int]) -> None:
        shop, first, stop = self.run.shop, self._links, self._links + len(assemblies)
        if stop > len(shop.assemblies):
            self._link_all()
            return
        shop.assemblies[first:stop], self._links = assemblies, stop
        shop.jobs["first_assembly"][row], shop.jobs["stop_assembly"][row] = first, stop

    def _update_parts(self, parts: Iterable[str], now: float) -> None:
        """After these jobs' assemblies have changed: link them anew, and pass urgency down to their parts."""
        below: dict[str, list[str]] = {}
        unseen = [name for name in dict.fromkeys(parts) if name in self.rows]
        if not unseen:
            return
        for name in unseen:
            self._link(self.rows[name], self._open_assemblies(name))
        while unseen:
            if (name := unseen.pop()) not in below:
                below[name] = [part for part in self.book.jobs[name].after if part in self.rows]
                unseen += below[name]
        shop = self.run.shop
        for name in reversed(list(TopologicalSorter(below).static_order())):
            part = shop.jobs[self.rows[name]]
            part["needed_by"], part["urgency"], part["work_after"] = part["due"], part["weight"], 0
            for row in shop.assemblies[part["first_assembly"] : part["stop_assembly"]]:
                if shop.jobs["release"][row] <= max(now, part["release"]):
                    inherit(part, shop.jobs[row], shop.operations)


def _with_stand_ins(shop: Shop) -> Shop:
    """The shop with jobs that make `pack` keep every setup, and every unit of every resource."""
    step = {shop.machines[0].name: 1}
    families = dict.fromkeys(name for setup in shop.setups for name in (setup.from_family, setup.to_family))
    jobs = [Job(f"family {number}", [step], family=name) for number, name in enumerate(families)]
    for name, most in (("one", 1), ("all", math.inf)):
        needs = {resource.name: min(most, resource.count) for resource in shop.resources}
        jobs.append(Job(name, [{"machines": step, "needs": needs}]))  # type: ignore[dict-item]
    return replace(shop, jobs=jobs)
