"""`Dispatcher`: a shop that is told what happens, and says what to begin."""

import math
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import wraps
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from gnnsched.env.arrays import Records
from gnnsched.env.changes import after_work, when_up
from gnnsched.errors import FormatError, GnnschedError, ShopError, UsageError, did_you_mean, shown
from gnnsched.files import PathLike
from gnnsched.formats.times import parse_time
from gnnsched.kernels.compiling import kernel
from gnnsched.live.journal import Journal
from gnnsched.live.luck import calendars
from gnnsched.live.messages import job_data, read_event
from gnnsched.live.open_floor import OpenFloor
from gnnsched.live.order_book import OrderBook
from gnnsched.live.work_record import WorkRecord, as_it_ran, unchecked
from gnnsched.shop import values
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import Objective, named_weights, parse_objective
from gnnsched.shop.parts import Job
from gnnsched.shop.schedule import Schedule, ScheduledOperation
from gnnsched.shop.tables import merged_windows

Time = float | str | datetime
Function = TypeVar("Function", bound=Callable[..., Any])


class _Running(NamedTuple):
    operation: ScheduledOperation  # as planned when it began
    row: int  # in the record
    begun: float
    family_before: str  # on its machine


def _one_at_a_time(method: Function) -> Function:
    @wraps(method)
    def locked(self: "Dispatcher", *args: Any, **options: Any) -> Any:
        with self._lock:
            if self._is_half_changed:
                raise UsageError(
                    "an event failed halfway. Open a new Dispatcher, on the journal if there is one."
                )
            return method(self, *args, **options)

    return cast(Function, locked)


class Dispatcher:
    """Runs a live shop with the dispatch network (`auto` or `policy`) or a rule. See docs/live.md.

    The shop's own jobs become known at their release. Times never go back, and may be dates if the shop has a
    clock. An event that cannot be raises an error and changes nothing. With a `journal`, each event is on
    disk before its call returns, and a Dispatcher that is opened on that file goes on from there.
    """

    def __init__(
        self,
        shop: Shop,
        method: str = "auto",
        objective: Objective = "tardiness",
        *,
        checkpoint: PathLike | None = None,
        journal: PathLike | None = None,
    ) -> None:
        if not isinstance(shop, Shop):
            raise UsageError(f"Dispatcher needs a Shop first, as read() returns, not {shown(shop)}.")
        self._method, self._weights = method, parse_objective(objective)
        self._book, self._record = OrderBook(shop), WorkRecord(shop)
        self._floor = OpenFloor(self._book, method, self._weights, checkpoint)
        self._machine_index = self._floor.tables.machine_index
        self._now: float = 0
        self._events = 0
        self._running: dict[str, _Running] = {}  # by job
        self._down_since: dict[str, float] = {}
        self._last_family: dict[str, str] = {}
        self._lock, self._is_half_changed, self._is_closed = threading.RLock(), False, False
        self._journal: Journal | None = None
        if journal is not None:
            self._recover(Journal(journal, shop, self._floor.method.identity))

    @_one_at_a_time
    def add(self, job: Job, at: Time) -> None:
        """An order arrives. It is released at `at`, or at its own release if that is later."""
        now = self._time(at)
        if not isinstance(job, Job):
            raise UsageError(f"add needs a Job, not {shown(job)}.")
        self._book.check_new(job)
        job = replace(job, release=max(job.release, now))
        with self._event("add", now, job=job_data(job) if self._journal else None):
            self._book.add(job)

    @_one_at_a_time
    def finish(self, job: str, at: Time) -> None:
        """The job's running operation has ended, early or late."""
        now = self._time(at)
        if not isinstance(job, str) or job not in self._running:
            raise UsageError(f"job {shown(self._book.find(job).name)} is not running.")
        running = self._running[job]
        machine = running.operation.machine
        if self._down_since.get(machine, now) < now and job not in self._book.cancelled:
            raise UsageError(
                f"job {shown(job)} has stopped, as {shown(machine)} is down. Report it up first."
            )
        start, _ = self._course(running, now)
        with self._event("finish", now, job=job):
            del self._running[job]
            self._record.correct(running.row, min(start, now), now)
            if (end := self._floor.finish(job, self._machine_index[machine], now)) is not None:
                self._book.end(job, end)

    @_one_at_a_time
    def cancel(self, job: str, at: Time) -> None:
        """Drop what has not begun of a job. A running operation keeps its machine until its `finish`."""
        now, order = self._time(at), self._book.find(job)
        if assemblies := self._book.assemblies.get(job):
            raise UsageError(f"job {shown(job)} is a part of {shown(assemblies[0])}. Cancel that first.")
        with self._event("cancel", now, job=job):
            self._book.cancel(order, self._floor.operations_begun(job))
            self._floor.withdraw(order, job in self._running, now)

    @_one_at_a_time
    def down(self, machine: str, at: Time) -> None:
        """A machine has broken down. The operation on it goes on afterwards."""
        now, index = self._time(at), self._find_machine(machine)
        if machine in self._down_since:
            raise UsageError(f"machine {shown(machine)} has been down since {self._down_since[machine]}.")
        with self._event("down", now, machine=machine):
            self._down_since[machine] = now
            self._floor.set_down(index, True)

    @_one_at_a_time
    def up(self, machine: str, at: Time) -> None:
        """A machine that was reported down works again."""
        now, index = self._time(at), self._find_machine(machine)
        if machine not in self._down_since:
            raise UsageError(f"machine {shown(machine)} was not reported down.")
        with self._event("up", now, machine=machine):
            self._record.breakdowns[machine].append((self._down_since.pop(machine), now))
            self._floor.set_down(index, False)

    @_one_at_a_time
    def dispatch(self, at: Time) -> list[ScheduledOperation]:
        """What to begin now; it then counts as begun. Its `start` and `end` are estimates."""
        now, book = self._time(at), self._book
        if now >= book.shifts_end:
            raise UsageError(
                f"the shop's shifts were only laid out up to {book.shifts_end}. Read it with read_floor."
            )
        with self._event("dispatch", now) as entry:
            if released := book.take_released(now):
                self._floor.load(released, now)
            entry["starts"] = starts = self._floor.dispatch(now)
            for start in starts:
                before = self._last_family.get(start.machine, "")
                self._running[start.job] = _Running(start, self._record.append(start), now, before)
                self._last_family[start.machine] = book.jobs[start.job].family
        return starts

    @property
    @_one_at_a_time
    def wake(self) -> float | None:
        """When to call `dispatch` again if nothing happens before, or None."""
        soonest = min(self._floor.next_decision(self._now), self._book.next_release())
        return values.plain(max(self._now, soonest)) if soonest < math.inf else None

    @property
    def now(self) -> float:
        """The time of the last event."""
        return self._now

    @property
    def events(self) -> int:
        """How many events were accepted, `dispatch` calls and those in the journal included."""
        return self._events

    @property
    @_one_at_a_time
    def running(self) -> list[ScheduledOperation]:
        """What has begun and was not reported finished, as `dispatch` returned it."""
        return [running.operation for running in self._running.values()]

    @property
    @_one_at_a_time
    def broken(self) -> list[str]:
        """The machines that were reported down, and not yet up."""
        return list(self._down_since)

    @property
    @_one_at_a_time
    def shop(self) -> Shop:
        """The shop with all its orders so far, as they were given: a history to fine-tune or simulate on."""
        return unchecked(self._book.empty_shop, jobs=tuple(self._book.jobs.values()))

    @_one_at_a_time
    def forecast(self) -> Schedule:
        """The past as it was, and the rest as the method expects it. It changes nothing.

        Its `shop` has the true durations and the breakdowns. A broken machine is taken to be up from now.
        """
        now, operations, ends = self._now, self._record.operations(), {}
        for running in self._running.values():
            start, end = self._course(running, now)
            ends[self._machine_index[running.operation.machine]] = end = max(end, now)
            operations[running.row] = running.operation._replace(start=start, end=end)
        machines = [
            replace(machine, unavailable=[*machine.unavailable, *self._breakdowns(machine.name, 0, now)])
            for machine in self._book.empty_shop.machines
        ]
        shop = unchecked(self.shop, machines=tuple(machines))
        plan = as_it_ran(shop, operations + self._floor.expected(now, ends))
        notes = list(plan.info.get("notes", []))
        if self._down_since:
            notes.append(f"Taken to be up again from now: {', '.join(map(shown, self._down_since))}.")
        info = {"weights": named_weights(self._weights), "now": now, "live": True}
        return replace(plan, method=self._method, info=info | ({"notes": notes} if notes else {}))

    def close(self) -> None:
        """Take no more events, and leave the journal to others."""
        with self._lock:
            self._is_closed = True
            if self._journal:
                self._journal.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _time(self, at: Time) -> float:
        try:
            now = values.number(
                parse_time(str(at), self._book.empty_shop) if isinstance(at, str | datetime) else at, "at"
            )
        except ShopError as error:
            raise UsageError(str(error)) from None
        if now < self._now:
            raise UsageError(f"times never go back: at is {now}, and the last event was at {self._now}.")
        return now

    def _find_machine(self, name: object) -> int:
        if not isinstance(name, str) or name not in self._machine_index:
            raise UsageError(f"there is no machine {shown(name)}.{did_you_mean(name, self._machine_index)}")
        return self._machine_index[name]

    @contextmanager
    def _event(self, kind: str, now: float, **fields: Any) -> Iterator[dict[str, Any]]:
        """Wraps the change of an event that has passed its checks."""
        if self._is_closed or (self._journal and not self._journal.is_open):
            raise UsageError("this Dispatcher is closed, or a newer one has taken over its journal.")
        entry, self._is_half_changed = {"event": kind, "at": now, **fields}, True
        yield entry
        if self._journal:
            self._journal.append(entry)
        self._now, self._events, self._is_half_changed = now, self._events + 1, False

    def _recover(self, journal: Journal) -> None:
        try:
            for number, entry in journal.entries():
                try:
                    self._replay(entry)
                except GnnschedError as error:
                    raise FormatError(f"{journal.name}, line {number}: {error}") from None
        except BaseException:
            journal.close()
            raise
        self._journal = journal

    def _replay(self, entry: Mapping[str, Any]) -> None:
        recorded = entry.pop("starts", None) if isinstance(entry, dict) else None
        kind, arguments = read_event(entry, self._book.empty_shop)
        starts = getattr(self, kind)(*arguments)
        if kind == "dispatch" and [list(start) for start in starts] != recorded:
            raise FormatError(
                "holds other starts than the method now chooses. It was edited, or is from another version."
            )

    def _breakdowns(self, machine: str, since: float, now: float) -> list[tuple[float, float]]:
        """Those that end after `since`. One that goes on is cut off at `now`."""
        over = self._record.breakdowns[machine]
        recent = over[bisect_right(over, since, key=lambda window: window[1]) :]
        return [*recent, (self._down_since[machine], now)] if machine in self._down_since else recent

    def _course(self, running: _Running, now: float) -> tuple[float, float]:
        """The start and the planned end of an operation, given the breakdowns so far."""
        job, number, machine, start, end = running.operation
        if not (breakdowns := self._breakdowns(machine, running.begun, now)):
            return start, end
        index, order = self._machine_index[machine], self._book.jobs[job]
        calendar = calendars(self._floor.run.shop, [index], [np.reshape(merged_windows(breakdowns), (-1, 2))])
        setup = self._floor.setup_time(index, running.family_before, order.family)
        return _resumed(
            *calendar, *map(float, (running.begun, setup, start, order.operations[number - 1][machine]))
        )


@kernel
def _resumed(
    machines: Records, windows: Records, begun: float, setup: float, start: float, duration: float
) -> tuple[float, float]:
    start = max(start, after_work(windows, machines[0], begun, setup))
    start = when_up(windows, machines[0], start) if duration > 0 else start
    return start, after_work(windows, machines[0], start, duration)
