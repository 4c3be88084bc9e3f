"""A plan as sheets to write: the list for each machine, the jobs with their lateness, and a summary."""

import zlib
from collections.abc import Iterable, Mapping, Sequence

from gnnsched.formats.sheets import Cell, Listing, as_text, date_cell
from gnnsched.formats.tables import settings
from gnnsched.shop.clock import Clock
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.schedule import SCHEDULE_FORMAT, Schedule, ScheduledOperation

JOBS_HEADER = ("job", "due", "end", "lateness", "late", "check")


def machine_listing(plan: Schedule) -> Listing:
    clock = plan.shop.clock if plan.shop else None
    names = [*(plan.shop.tables.machine_names if plan.shop else ()), *plan.columns.machine_names]
    rank = {name: at for at, name in enumerate(dict.fromkeys(names))}
    # The sort is stable: operations of no length run in the order in which they are listed.
    operations = sorted(plan.operations, key=lambda row: (rank[row.machine], row.start, row.end))
    is_named = bool(plan.shop and plan.shop.tables.operation_names)
    steps = {job.name: job.steps for job in plan.shop.jobs} if plan.shop and is_named else {}
    header, rows = ["job", "operation", *["name"] * is_named, "machine", "start", "end"], []
    exact = not all(_is_whole_minute(clock, time) for row in operations for time in row[3:])
    for job, number, machine, start, end in operations:
        # Dates are rounded, and a spreadsheet that saves CSV drops their seconds too.
        unrounded = [f"t{start}/{end}"] if exact else []
        name = [steps[job][number - 1].name or None] if is_named else []
        rows.append([job, number, *name, machine, _shown(clock, start), _shown(clock, end), *unrounded])
    return Listing("Plan", header + ["exact"] * exact, rows, ["exact"], page_per="machine")


def plan_listings(plan: Schedule) -> list[Listing]:
    jobs = _job_rows(plan)
    summary: list[tuple[Cell, Cell]] = [
        ("shop", (plan.shop.name or None) if plan.shop else None),
        ("method", plan.method or None),
        ("objective", _objective(plan)),
        *((name, value) for name, value in plan.objectives.items() if isinstance(value, int | float)),
        ("jobs", len(jobs)),
        ("late jobs", sum(row[JOBS_HEADER.index("late")] is not None for row in jobs) if plan.shop else None),
        ("operations", len(plan.operations)),
        *(settings.clock_rows(plan.shop.clock) if plan.shop and plan.shop.clock else ()),
        ("format", SCHEDULE_FORMAT),
    ]
    return [
        machine_listing(plan),
        Listing("Jobs", JOBS_HEADER, jobs, ["check"]),
        Listing("Summary", settings.HEADER, summary),
    ]


def job_ends(operations: Iterable[ScheduledOperation], shop: Shop | None) -> dict[str, float]:
    """A job ends once the wait after its last operation is over."""
    ends: dict[str, float] = {}
    for row in operations:
        ends[row.job] = max(row.end, ends.get(row.job, row.end))
    for job in shop.jobs if shop else ():
        if job.name in ends and job.steps[-1].wait:
            ends[job.name] += job.steps[-1].wait
    return ends


def fingerprint(times: Sequence[Cell]) -> str:
    """Shows whether a row's times were edited. Saving a workbook again keeps 15 digits, so it takes fewer."""
    texts = [f"{cell:.9e}" if isinstance(cell, int | float) else as_text(cell) for cell in times]
    return f"c{zlib.crc32(' '.join(texts).encode()):08x}"


def _objective(plan: Schedule) -> str | None:
    """As `--objective` takes it, so that `reschedule` can pursue the same."""
    weights = plan.info.get("weights")
    if not isinstance(weights, Mapping):
        return None
    return ",".join(name if weight == 1 else f"{name}={weight}" for name, weight in weights.items()) or None


def _job_rows(plan: Schedule) -> list[list[Cell]]:
    ends, clock = job_ends(plan.operations, plan.shop), plan.shop.clock if plan.shop else None
    dues = {job.name: job.due for job in plan.shop.jobs} if plan.shop else {}
    rows: list[list[Cell]] = []
    for job in dict.fromkeys([*(name for name in dues if name in ends), *ends]):
        due, end = dues.get(job), ends[job]
        lateness = None if due is None else tidy(end - due)
        times = [None if due is None else _shown(clock, tidy(due)), _shown(clock, tidy(end))]
        rows.append(
            [job, *times, lateness, "late" if lateness and lateness > 0 else None, fingerprint(times)]
        )
    return rows


def _shown(clock: Clock | None, time: float) -> Cell:
    return date_cell(clock, time) or time


def _is_whole_minute(clock: Clock | None, time: float) -> bool:
    date = date_cell(clock, time)
    return not (clock and date) or (date.second == 0 and clock.time(date) == time)
