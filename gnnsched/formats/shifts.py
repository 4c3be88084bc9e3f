"""Weekly shifts, turned into downtime for as long as any plan of the shop can last."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from gnnsched.errors import FormatError, ShopError, UsageError, shown
from gnnsched.formats.places import notice
from gnnsched.shop.clock import UNIT_SECONDS, Clock
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.parts import Job, Operation
from gnnsched.shop.tables import merged_windows
from gnnsched.shop.values import plain

_DAY, _WEEK = 86400, 7 * 86400
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPARE_WEEKS = 55  # Two for the partial weeks at the ends, and a year in which to edit and reschedule.
_RUNNING_WEEKS = 209  # four more years, as far as the limit on windows allows
_CLOSURE = 100 * 365 * _DAY  # After the last week, every machine is down for this long.
_MAX_WINDOWS = 1_000_000
_TO = r"\s*(?:[-–—]|to)\s*"
_TIME = r"(\d{1,2})(?:[:.]([0-5]\d))?"
_PART = re.compile(rf"[\s,;:]*(?:{_TIME}{_TO}{_TIME}|([a-z]+)(?:{_TO}([a-z]+))?)[\s,;:]*")


@dataclass(frozen=True)
class Week:
    """The closed times of each week, in seconds from Monday 00:00. One may run into the next week."""

    closed: tuple[tuple[float, float], ...] = ()

    @cached_property
    def open_lengths(self) -> list[float]:
        twice = [*self.closed, *((start + _WEEK, end) for start, end in self.closed[:1])]
        return [start - end for (_, end), (start, _) in pairwise(twice)] or [math.inf]


class Shifts(NamedTuple):
    everywhere: Week | None = None
    by_machine: Mapping[str, Week] = {}


def parse_shifts(text: str) -> Week:
    """The week of `Mon-Fri 06:00-12:00, 12:30-22:00; Sat 06:00-14:00`."""
    try:
        periods = list(_periods(text.lower().strip()))
    except ValueError:
        raise FormatError(
            f"the shifts {shown(text)} are not understood. "
            'Write them like "Mon-Fri 06:00-22:00; Sat 06:00-14:00".'
        ) from None
    around = merged_windows([(a + week, b + week) for a, b in periods for week in (-_WEEK, 0, _WEEK)])
    return Week(tuple((end, start) for (_, end), (start, _) in pairwise(around) if 0 <= end < _WEEK))


def _periods(text: str) -> Iterator[tuple[int, int]]:
    days, after_hours, at = set(range(7)), True, 0
    while at < len(text) or not at:
        part = _PART.match(text, at)
        if part is None:
            raise ValueError
        if part[5]:
            days = (set() if after_hours else days) | _days(part[5], part[6] or part[5])
        else:
            start, end = (int(part[hour]) * 3600 + int(part[hour + 1] or 0) * 60 for hour in (1, 3))
            if start >= _DAY or end > _DAY:
                raise ValueError
            yield from ((day * _DAY + start, day * _DAY + end + _DAY * (end <= start)) for day in days)
        after_hours, at = not part[5], part.end()
    if not after_hours:
        raise ValueError


def _days(first: str, last: str) -> set[int]:
    if first == last == "daily":
        return set(range(7))
    start, end = ([name[: max(2, len(word))] for name in _DAYS].index(word) for word in (first, last))
    return {day % 7 for day in range(start, start + (end - start) % 7 + 1)}


def end_of_shifts(shop: Shop) -> float:
    """The time up to which shifts were laid out, or infinity for a shop without shifts."""
    lasts = {max(machine.unavailable, default=(0, 0)) for machine in shop.machines}
    start, end = lasts.pop()
    closes = (
        shop.clock and not lasts and math.isclose((end - start) * UNIT_SECONDS[shop.clock.unit], _CLOSURE)
    )
    return start if closes else math.inf


def with_shifts(shop: Shop, shifts: Shifts, is_running: bool = False) -> Shop:
    """The shop with its closed times as downtime. One that is running will get more jobs than it has."""
    weeks = {m.name: shifts.by_machine.get(m.name, shifts.everywhere or Week()) for m in shop.machines}
    if not any(week.closed for week in weeks.values()):
        return shop
    if shop.clock is None:
        raise UsageError('shifts need a calendar. Give --start and --unit, as in --start "2027-01-04 06:00".')
    if end_of_shifts(shop) < math.inf:
        raise UsageError(
            "its downtime already holds shifts. Leave out --shifts, or read the original orders."
        )
    fitting = _Fitting(shop, weeks, UNIT_SECONDS[shop.clock.unit])
    jobs = [fitting.job(job) for job in shop.jobs]
    count = fitting.weeks_needed(jobs) + _SPARE_WEEKS
    per_week = sum(len(week.closed) for week in weeks.values())
    if is_running:
        count = max(count, min(count + _RUNNING_WEEKS, _MAX_WINDOWS // per_week))
    if count * per_week > _MAX_WINDOWS or count > 50_000:
        raise ShopError(
            f"its shifts would have to be laid out for {count:,} weeks, which passes the limit of "
            f"{_MAX_WINDOWS:,} downtime windows. Check --unit, or plan fewer orders at once."
        )
    downtime = {week: _downtime(week, count, shop.clock) for week in set(weeks.values())}
    horizon = next(iter(downtime.values()))[-1][0]
    shop.clock.moment(horizon + _CLOSURE / fitting.unit)  # Refuses a start at the end of the calendar.
    machines = [replace(m, unavailable=[*m.unavailable, *downtime[weeks[m.name]]]) for m in shop.machines]
    return replace(shop, machines=machines, jobs=jobs)


def _downtime(week: Week, count: int, clock: Clock) -> list[tuple[float, float]]:
    day = clock.start.replace(hour=0, minute=0, second=0, microsecond=0)
    since_monday = (clock.start - day + timedelta(days=day.weekday())).total_seconds()
    horizon = count * _WEEK - since_monday
    closed = [
        (max(0, start + shift), min(horizon, end + shift))
        for shift in (number * _WEEK - since_monday for number in range(-1, count))
        for start, end in week.closed
        if end + shift > 0
    ]
    unit = UNIT_SECONDS[clock.unit]
    return [
        (plain(start / unit), plain(end / unit)) for start, end in [*closed, (horizon, horizon + _CLOSURE)]
    ]


class _Fitting:
    """How operations fit into open windows. All lengths are in seconds."""

    def __init__(self, shop: Shop, weeks: Mapping[str, Week], unit: int) -> None:
        self.shop, self.weeks, self.unit = shop, weeks, unit
        self.one_calendar = len(set(weeks.values())) == 1
        self.longest_closure = max(end - start for week in set(weeks.values()) for start, end in week.closed)
        self.trip = unit * max((trip.time for trip in shop.transport), default=0)
        self.setups: dict[tuple[str, str | None], float] = {}
        families = {job.family for job in shop.jobs}
        for setup in shop.setups:
            if setup.from_family in families:
                key = setup.to_family, setup.machine
                self.setups[key] = max(self.setups.get(key, 0), setup.time)
        self.reported = False

    def _setup(self, job: Job, machine: str) -> float:
        return max(self.setups.get((job.family, where), 0) for where in (machine, None))

    def _need(self, job: Job, machine: str, duration: float) -> float:
        return round((duration + self._setup(job, machine)) * self.unit, 6)

    def job(self, job: Job) -> Job:
        """The job without the machines on which it might find no window."""
        operations = []
        for number, options in enumerate(job.steps, 1):
            if self._pauses(options):
                operations.append(options)
                continue
            fit = {m: time for m, time in options.items() if self._need(job, m, time) <= self._longest(m)}
            if not fit:
                allow = (
                    "Give --pausing"
                    if options.pausing is None
                    else 'Even with --pausing, set its own "pausing" to yes'
                )
                raise ShopError(
                    f"{self._misfit(job, number, min(options, key=options.__getitem__))} {allow} to let it "
                    "stop at the end of a shift and go on in the next. Or split it into steps, or lengthen "
                    "the --shifts."
                )
            if len(fit) < len(options) and not self.reported:
                self.reported = True
                misfit = self._misfit(job, number, next(machine for machine in options if machine not in fit))
                notice(
                    f"{misfit} Such operations are kept to their other machines, unless you give --pausing."
                )
            operations.append(options.with_machines(fit))
        return job if operations == list(job.operations) else replace(job, operations=operations)

    def _pauses(self, operation: Operation) -> bool:
        return self.shop.pausing if operation.pausing is None else operation.pausing

    def _longest(self, machine: str) -> float:
        return max(self.weeks[machine].open_lengths)

    def _misfit(self, job: Job, number: int, machine: str) -> str:
        setup, unit = self._setup(job, machine), self.shop.clock and self.shop.clock.unit
        after_setup = f" after a setup of up to {setup}" if setup else ""
        return (
            f"job {shown(job.name)}, operation {number} fits no open window on {shown(machine)}: it takes "
            f"{job.operations[number - 1][machine]} {unit}{after_setup}, "
            f"and the longest window has {tidy(self._longest(machine) / self.unit)}."
        )

    def weeks_needed(self, jobs: list[Job]) -> int:
        """Enough for any plan with no needless wait: one operation at a time, on its worst machine."""
        downtime = (end for machine in self.shop.machines for _, end in machine.unavailable)
        settled = max(max((job.release for job in jobs), default=0), max(downtime, default=0)) * self.unit
        work = sum(
            max(
                self._delay(self.weeks[m], self._need(job, m, time), self._pauses(step))
                for m, time in step.items()
            )
            + self._after_wait(step.wait * self.unit)
            for job in jobs
            for step in job.steps
        )
        return math.ceil((settled + work) / _WEEK)

    def _after_wait(self, wait: float) -> float:
        """A wait may end just as the shop closes."""
        return wait + self.longest_closure if wait else 0

    def _delay(self, week: Week, need: float, pauses: bool) -> float:
        if pauses and week.closed:
            stretched = (need + self.trip) * _WEEK / sum(week.open_lengths)
            if self.one_calendar:
                return stretched
            return stretched + (_WEEK if need > min(week.open_lengths) else self.longest_closure)
        # An operation that just misses the end of a window wastes up to its own length.
        busy = 2 * need + self.trip
        if not week.closed:
            return busy
        if need > min(week.open_lengths):
            return busy + _WEEK
        if self.one_calendar:
            return busy * _WEEK / sum(week.open_lengths)
        return busy + max(end - start for start, end in week.closed)
