"""OR-Tools' CP-SAT as a method. It starts from the best rule's schedule, and reports the bound it proves."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from gnnsched.baselines.cp.grid import choose_grid
from gnnsched.baselines.cp.intervals import IntervalModel
from gnnsched.baselines.rule_seeds import offer_rules
from gnnsched.env.task import Task
from gnnsched.errors import UsageError
from gnnsched.shop.tables import IntArray

_WORK_PER_ITERATION = 0.01  # in CP-SAT's deterministic seconds
_POLL_SECONDS = 0.02
# Loading a model into the solver and freeing it cannot be interrupted: this share of its building time.
_WIND_DOWN = 0.5
_PRESOLVED_PER_SECOND = 1000  # constraints; past this, a full presolve would use up much of the limit


class _Latest(cp_model.CpSolverSolutionCallback):
    """Hands the newest solution from the solver's threads to the caller's."""

    def __init__(self) -> None:
        super().__init__()
        self.values: deque[IntArray] = deque(maxlen=1)

    def on_solution_callback(self) -> None:
        self.values.append(np.array(self.response_proto.solution, np.int64))


def cpsat(task: Task) -> None:
    start = min(offer_rules(task), key=lambda schedule: schedule.objectives @ task.weights)
    if task.cost == 0:
        task.raise_bound(0)
        return
    grid, began = choose_grid(task), task.budget.elapsed
    if not grid.exact:
        if task.arrays.header["now"][0] or len(task.arrays.pinned):
            raise UsageError(
                'method "cpsat" cannot reschedule with times of more than 6 decimals. Use "auto".'
            )
        task.note("CP-SAT had to round this shop's times, so it proves no bound.")
    form = IntervalModel(task, grid)
    answered = False

    def reserve() -> float:
        return _WIND_DOWN * (task.budget.elapsed - began)

    def take(values: IntArray) -> None:
        nonlocal answered
        answered = True
        task.offer(form.timetable(values))

    if all(task.budget.seconds_left > reserve() for _ in form.build()):
        form.suggest(start)
        wind_down = reserve()
        _complete_hint(form.model, task.budget.seconds_left / 2 - wind_down)
        bound = _solve(task, form.model, wind_down, take)
        if grid.exact and bound is not None and not _gains_between_ticks(task):
            task.raise_bound(max(0.0, bound / form.units))
    if not answered:
        task.note("CP-SAT found no schedule in time: this is the best rule's, from which it was to start.")


def _gains_between_ticks(task: Task) -> bool:
    """Work that pauses with an instant to go blocks nothing overnight, so no schedule need be the best."""
    tables = task.shop.tables
    blocks_at_a_price = (
        task.shop.blocking and task.arrays.header["energy_weight"][0] * tables.power["blocking_power"].any()
    )
    return bool(blocks_at_a_price and tables.pausing.any() and len(tables.windows))


def _solve(task: Task, model: Any, reserve: float, take: Callable[[IntArray], None]) -> float | None:
    """Pass solutions to `take` until the budget ends or Ctrl-C is pressed, and return the proved bound."""
    budget, solver, latest = task.budget, cp_model.CpSolver(), _Latest()
    if budget.seconds_left <= reserve:
        return None
    settings: Any = solver.parameters
    settings.num_workers, settings.random_seed = task.workers, task.seed % 2**31
    settings.max_time_in_seconds = budget.seconds_left - reserve
    settings.catch_sigint_signal = False
    if len(model.proto.constraints) > _PRESOLVED_PER_SECOND * budget.seconds:
        settings.cp_model_probing_level = settings.symmetry_level = 0
        settings.max_presolve_iterations = 1
    if task.shop.tables.pausing.any():
        # Probing the many spans of starts takes seconds, even on a few jobs.
        settings.cp_model_probing_level = 0
    if budget.iterations is not None:
        settings.max_deterministic_time = budget.iterations * _WORK_PER_ITERATION
    if budget.iterations is not None and task.workers > 1:
        # Its searches take turns on one thread: side by side, they would race for the last of the budget.
        settings.interleave_search, settings.interleave_batch_size, settings.num_workers = True, 1, 1
        settings.subsolvers.append("default_lp")
    # Python handles Ctrl-C only on its main thread, and only between its own instructions.
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(solver.solve, model, latest)
        try:
            while not wait([run], _POLL_SECONDS).done and budget.seconds_left > reserve:
                if latest.values:
                    take(latest.values.pop())
        finally:
            while not run.done():
                solver.stop_search()
                wait([run], _POLL_SECONDS)
            if run.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                take(np.array(solver.response_proto.solution, np.int64))
    if run.result() in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"CP-SAT rejected the model of a feasible shop. {model.validate()}")
    return solver.best_objective_bound


def _complete_hint(model: Any, seconds: float) -> None:
    """Only a hint for every variable is taken as a first solution. A solve with the hint fixed gives one."""
    solver = cp_model.CpSolver()
    settings: Any = solver.parameters
    settings.num_workers, settings.catch_sigint_signal = 1, False
    settings.fix_variables_to_their_hinted_value = settings.stop_after_first_solution = True
    settings.max_time_in_seconds = seconds
    settings.max_deterministic_time = 1
    if seconds > 0 and solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()
        values = list(solver.response_proto.solution)
        model.proto.solution_hint.vars.extend(range(len(values)))
        model.proto.solution_hint.values.extend(values)
