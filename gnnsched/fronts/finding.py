"""`pareto`: the schedules of which none beats another on every objective."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gnnsched.baselines.archive import Archive
from gnnsched.baselines.rule_seeds import offer_rules
from gnnsched.env.task import Task
from gnnsched.env.timetable import to_schedule
from gnnsched.errors import NoScheduleError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.fronts.front import Front
from gnnsched.fronts.improving import improve_front
from gnnsched.fronts.sweeping import sweep_budget, sweep_passes
from gnnsched.methods import find_method
from gnnsched.search.neh import neh
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, parse_objective
from gnnsched.shop.schedule import Schedule
from gnnsched.solving import prepare

_DEFAULT_OBJECTIVES = ("makespan", "energy")
_POLICY_SHARE = 0.25
_NEH_STEPS_PER_SECOND, _LONG_RUN = 5e6, 10.0  # of the time limit; a longer limit counts as this many seconds
# The other methods either ignore weights, as rules do, or look after several objectives themselves.
_SWEEPS: dict[str, Callable[[Front, Callable[[Task], None]], None]] = {
    **dict.fromkeys(("policy", "neh"), sweep_passes),
    **dict.fromkeys(("sample", "beam", "cpsat", "ga", "aco"), sweep_budget),
}


def pareto(
    shop: Shop,
    objectives: str | Sequence[str] = _DEFAULT_OBJECTIVES,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    checkpoint: PathLike | None = None,
    online: bool = False,
    iterations: int | None = None,
    workers: int | None = None,
    progress: Callable[[float, int], None] | None = None,
) -> list[Schedule]:
    """Up to 100 checked schedules that trade off two or three objectives, sorted by the first.

    `auto` runs the rules, sweeps the policy's weights and improves the front until the budget ends. The
    other options are those of `solve`. `progress` is called with the seconds so far and the size of the
    front. Ctrl-C returns the front so far.
    """
    names = parse_objectives(objectives)
    run, task = prepare(
        shop,
        method,
        dict.fromkeys(names, 1),
        time_limit,
        seed,
        checkpoint=checkpoint,
        online=online,
        iterations=iterations,
        workers=workers,
    )
    front = Front(task, names, progress)
    _note_missing_data(task, names)
    try:
        if method in ("auto", "search"):
            _build_and_improve(front, method == "auto")
        elif method in _SWEEPS:
            _SWEEPS[method](front, run)
        else:
            run(front.part(task.weights))
    except KeyboardInterrupt:
        task.budget.stop.set()
        if not front.archive.items:
            raise
        task.info["interrupted"] = True
        task.note("Interrupted: this is the front so far.")
    return _checked(front, names, method)


def parse_objectives(objectives: str | Sequence[str]) -> list[str]:
    """Two or three different names, from a list or from `makespan,energy`."""
    names = [name.strip() for name in objectives.split(",")] if isinstance(objectives, str) else objectives
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise UsageError(f"objectives must be a list of names, not {shown(objectives)}.")
    for name in names:
        parse_objective({name: 1})
    if not 2 <= len(set(names)) == len(names) <= 3:
        raise UsageError(
            "a front needs two or three different objectives, as in makespan,energy, "
            f"not {shown(objectives)}."
        )
    return list(names)


def _note_missing_data(task: Task, names: list[str]) -> None:
    tables = task.shop.tables
    for name in ("tardiness", "late_jobs"):
        if name in names and not np.isfinite(tables.due).any():
            task.note(f"No job has a due date, so {name} is 0 in every schedule.")
    if "setup_time" in names and not tables.setups.values.any():
        task.note("This shop has no setups, so setup_time is 0 in every schedule.")
    if "energy" in names and not any(map(np.any, (*tables.power.values(), tables.trip_powers.values))):
        task.note("Nothing in this shop has a power, so energy is 0 in every schedule.")


def _build_and_improve(front: Front, with_policy: bool) -> None:
    front.rule_results += offer_rules(front.part(front.task.weights))
    if not front.task.online:
        _offer_neh(front)
    if with_policy:
        sweep_passes(front, find_method("policy").load("policy"), 1.0 if front.task.online else _POLICY_SHARE)
    if not front.task.online:
        improve_front(front)


def _offer_neh(front: Front) -> None:
    """NEH for makespan and for each of the front's objectives, where that takes little of the budget."""
    shop, seconds = front.task.arrays, min(front.budget.seconds, _LONG_RUN)
    if len(shop.jobs) ** 2 * len(shop.options) <= _NEH_STEPS_PER_SECOND * seconds:
        for weights in np.eye(len(OBJECTIVES))[sorted({0, *front.columns})]:
            neh(part := front.part(weights))
            front.rule_results += filter(None, [part.best])


def _checked(front: Front, names: list[str], method: str) -> list[Schedule]:
    task, checked = front.task, Archive[Schedule](len(names))
    plans = [to_schedule(task.shop, timetable, method) for timetable in front.chosen()]
    if not plans:
        raise NoScheduleError(f'method "{method}" found no schedule within its budget. Give it more time.')
    # The checker's values are rounded, which can make two points equal.
    checked.add(np.array([[plan.objectives[name] for name in names] for plan in plans]), plans.__getitem__)
    info, seconds = {key: value for key, value in task.info.items() if value}, task.budget.elapsed
    return [
        replace(checked.items[row], info={"front": list(names), **info}, seconds=seconds)
        for row in np.lexsort(checked.points.T[::-1])
    ]
