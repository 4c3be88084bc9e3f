"""`reschedule`: plan again after the shop has changed, keeping what has started."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import networkx  # noqa: F401  Ordering a plan needs it, and loading it must not use up the time limit.
import numpy as np

from gnnsched.baselines.genomes import Genomes
from gnnsched.env.past import History, Planned, listed
from gnnsched.env.task import Progress, Task
from gnnsched.env.timetable import Timetable, from_schedule
from gnnsched.errors import ShopError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.formats.times import parse_time
from gnnsched.kernels.compiling import clock
from gnnsched.methods import find_method
from gnnsched.shop import values
from gnnsched.shop.checker import check, verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, Objective
from gnnsched.shop.schedule import Schedule, ScheduledOperation, as_schedule
from gnnsched.shop.timeline import downtime_between, match_rows
from gnnsched.solving import execute, prepare

_SAME_TIME = 1e-7
_REPORT_SECONDS = 1.2e-5  # per operation: kept back from the time limit for listing the changes


def reschedule(
    shop: Shop,
    plan: Schedule | Mapping[str, Any],
    now: float | str | datetime,
    method: str = "auto",
    objective: Objective | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    checkpoint: PathLike | None = None,
    online: bool = False,
    iterations: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    freeze: float = 0,
) -> Schedule:
    """A new plan for a changed shop. What started before `now` stays, and nothing else starts before it.

    An operation that new downtime hits runs again, unless it may pause. What the old plan starts before
    `now + freeze` stays too, where it still can. An old plan that is still feasible is only replaced by
    a better one. The objective is the plan's own by default, and the other options are those of `solve`.
    `info["changes"]` lists each operation that is new, cancelled, moved or restarted.
    """
    if not isinstance(shop, Shop):
        raise UsageError(f"reschedule needs a Shop first, as read() returns, not {shown(shop)}.")
    began, plan, now = clock(), as_schedule(plan), _moment(now, shop)
    if not shop.jobs:
        raise UsageError("the shop has no jobs.")
    history, occupied = (
        History(shop, plan, now, _number(freeze, "freeze")),
        _with_cancelled_runs(shop, plan, now),
    )
    unchanged, spent = _still_feasible(occupied, history.planned), clock() - began
    run, task = prepare(
        occupied,
        method,
        _own_objective(plan) if objective is None else objective,
        time_limit,
        seed,
        checkpoint=checkpoint,
        online=online,
        iterations=iterations,
        workers=workers,
        progress=progress,
        past=history.past if now or history.pinned.any() else None,
    )
    task.budget.started -= spent
    task.budget.seconds = max(0.0, task.budget.seconds - _REPORT_SECONDS * len(task.arrays.operations))
    _tell_surprises(task, plan, history)
    if find_method(method).initial and not online:
        task.initial = _repaired(task, history.planned, now)
    result = execute(partial(_run_to_beat, run, [task.initial, unchanged]), task, method)
    info = {**result.info, "now": now, "changes": _changes(plan, result, now)}
    if occupied is not shop:
        result = verified(shop, result)
    # The bound took a cancelled run for downtime, not for idle time, and knew no gaps between frozen work.
    if (occupied is not shop and "energy" in info["weights"]) or (history.frozen & history.pinned).any():
        info = {key: value for key, value in info.items() if key not in ("lower_bound", "optimal")}
    return replace(result, info=info, seconds=task.budget.elapsed)


def _own_objective(plan: Schedule) -> Objective:
    """A schedule from a front has no weights: a percent of each of the front's objectives counts alike."""
    names = plan.info.get("front")
    if isinstance(names, list):
        reached = {name: plan.objectives.get(name) for name in OBJECTIVES if name in names}
        if reached and all(isinstance(value, int | float) for value in reached.values()):
            return {name: 1 / (value or 1) for name, value in reached.items()}
    return plan.info.get("weights") or "makespan"


def _moment(now: float | str | datetime, shop: Shop) -> float:
    return _number(parse_time(str(now), shop) if isinstance(now, str | datetime) else now, "now")


def _number(value: Any, name: str) -> float:
    try:
        return values.number(value, name)
    except ShopError as error:
        raise UsageError(str(error)) from None


def _with_cancelled_runs(shop: Shop, plan: Schedule, now: float) -> Shop:
    """No operation is interrupted, so a cancelled one that is running keeps its machine until it ends."""
    (operation, machine), start, end = match_rows(shop, plan), plan.columns.start, plan.columns.end
    rows = np.flatnonzero((operation < 0) & (machine >= 0) & (start < now) & (now < end))
    if not shop.pausing:
        rows = rows[downtime_between(shop.tables, machine[rows], start[rows], end[rows]) == 0]
    if not len(rows):
        return shop
    runs = defaultdict(list)
    for row in rows:
        runs[machine[row]].append((now, float(end[row])))
    machines = [
        replace(each, unavailable=[*each.unavailable, *runs[index]])
        for index, each in enumerate(shop.machines)
    ]
    return replace(shop, machines=machines)


def _still_feasible(shop: Shop, planned: Planned) -> Timetable | None:
    if (planned.option < 0).any():
        return None
    plan = listed(shop, planned, np.arange(len(planned.option)))
    return None if check(shop, plan) else from_schedule(shop, plan)


def _repaired(task: Task, planned: Planned, now: float) -> Timetable:
    """The old order and machines with new times. A new operation queues when it could first start."""
    tables, genomes = task.shop.tables, Genomes(task)
    work_before = task.arrays.operations["fastest_left"]
    work_before = work_before[tables.first_operation[:-1]][tables.operation_job] - work_before
    soonest = np.maximum(now, tables.release)[tables.operation_job] + work_before
    order = np.lexsort((planned.row, np.where(planned.row < 0, soonest, planned.start)))
    is_free = planned.option < 0
    genome = genomes.encode(np.where(is_free, tables.first_option[:-1], planned.option)[order])
    if len(genomes.flexible):
        genome[genomes.turns :][is_free] = 0
    return genomes.timetable(genome)


def _run_to_beat(run: Callable[[Task], None], incumbents: list[Timetable | None], task: Task) -> None:
    """The later an incumbent, the less it moves, so it wins a tie."""
    try:
        run(task)
    finally:
        for timetable in filter(None, incumbents):
            if not task.offer(timetable) and timetable.objectives @ task.weights <= task.cost * (1 + 1e-12):
                task.best = timetable


def _tell_surprises(task: Task, plan: Schedule, history: History) -> None:
    for operations, fate in (
        (history.started & history.undone, "operations that had started must run again"),
        (history.frozen & ~history.pinned, "frozen operations could not stay where they were"),
    ):
        if len(jobs := np.unique(task.shop.tables.operation_job[operations])):
            names = ", ".join(shown(task.shop.jobs[job].name) for job in jobs[:5]) + ", ..." * (len(jobs) > 5)
            task.note(f"{np.count_nonzero(operations):,} of the {fate}, in {names}.")
    if (history.planned.row < 0).all() and len(plan.columns.job):
        task.note("The plan and the shop have no job in common. Is it the right plan?")


def _changes(old: Schedule, new: Schedule, now: float) -> list[dict[str, Any]]:
    """In the order of the new starts, with cancellations last."""

    def change(kind: str, row: ScheduledOperation, *places: ScheduledOperation | None) -> dict[str, Any]:
        before, after = (place and {"machine": place.machine, "start": place.start} for place in places)
        return {"job": row.job, "operation": row.operation, "change": kind, "from": before, "to": after}

    earlier, changes = {row[:2]: row for row in old.operations}, []
    for row in new.operations:
        was = earlier.pop(row[:2], None)
        if was is None:
            changes.append(change("new", row, None, row))
        elif was.machine != row.machine or abs(was.start - row.start) > _SAME_TIME:
            changes.append(change("restarted" if was.start < now else "moved", row, was, row))
    return changes + [change("cancelled", row, row, None) for row in earlier.values()]
