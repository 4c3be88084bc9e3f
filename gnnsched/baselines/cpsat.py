"""OR-Tools' CP-SAT as a method. It starts from the best rule's schedule, and reports the bound that it proves."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from gnnsched.baselines.cpsat_grid import choose_grid
from gnnsched.baselines.cpsat_model import ShopModel
from gnnsched.baselines.cpsat_objective import cost_terms, minimise
from gnnsched.baselines.genomes import Genomes
from gnnsched.baselines.starts import offer_rules
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, to_schedule
from gnnsched.errors import UsageError
from gnnsched.shop.tables import IntArray

_WORK_PER_ITERATION = 0.01  # in CP-SAT's deterministic seconds
_POLL_SECONDS = 0.02
# Loading a model into the solver, and freeing it, cannot be interrupted. They take this share of its building time.
_WIND_DOWN = 0.5


class _Latest(cp_model.CpSolverSolutionCallback):
    """Hands the newest solution from the solver's threads to the caller's."""

    def __init__(self) -> None:
        super().__init__()
        self.values: deque[IntArray] = deque(maxlen=1)

    def on_solution_callback(self) -> None:
        self.values.append(np.array(self.response_proto.solution, np.int64))


def cpsat(task: Task) -> None:
    start = min(offer_rules(task), key=lambda schedule: schedule.objectives @ task.weights)
    grid, began = choose_grid(task), task.budget.elapsed
    if not grid.exact:
        if task.arrays.header["now"][0]:
            raise UsageError(
                'method "cpsat" cannot reschedule with times of more than 6 decimals. Use "auto".'
            )
        task.note("CP-SAT had to round this shop's times, so it proves no bound.")
    shop, terms, solutions = ShopModel(task, grid), [], 0

    def reserve() -> float:
        return _WIND_DOWN * (task.budget.elapsed - began)

    def take(values: IntArray) -> None:
        nonlocal solutions
        solutions += 1
        task.offer(_timetable(shop, values))

    for term in chain(shop.add_all(), cost_terms(shop)):
        if task.budget.seconds_left <= reserve():
            break
        terms += [term] if term else []
    else:
        units, wind_down = minimise(shop.model, terms), reserve()
        _hint(shop, start, wind_down)
        bound = _solve(task, shop.model, wind_down, take)
        if grid.exact and bound is not None:
            task.raise_bound(max(0.0, bound / units))
    if not solutions:
        task.note("CP-SAT found no schedule in time: this is the best rule's, from which it was to start.")


def _solve(task: Task, model: Any, reserve: float, take: Callable[[IntArray], None]) -> float | None:
    """Pass solutions to `take` until the budget is spent or Ctrl-C is pressed, and return the proved bound."""
    budget, solver, latest = task.budget, cp_model.CpSolver(), _Latest()
    if budget.seconds_left <= reserve:
        return None
    settings: Any = solver.parameters
    settings.num_workers, settings.random_seed = task.workers, task.seed % 2**31
    settings.max_time_in_seconds = budget.seconds_left - reserve
    settings.catch_sigint_signal = False
    if budget.iterations is not None:
        settings.max_deterministic_time = budget.iterations * _WORK_PER_ITERATION
        settings.interleave_search = task.workers > 1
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


def _hint(shop: ShopModel, schedule: Timetable, reserve: float) -> None:
    """Suggest a schedule. A solve with it fixed fills in the other variables, as only a whole hint is taken."""
    model, tables = shop.model, shop.tables
    stands_for = {machine: pool for pool, machines in shop.pools.items() for machine in machines}
    machine = tables.option_machine[np.sort(schedule.sequence)].tolist()
    for operation, start in enumerate(shop.grid.ticks(schedule.start).tolist()):
        model.add_hint(shop.start[operation], start)
        if len(options := shop.options_of[operation]) > 1:
            for option in options:
                is_used = tables.option_machine[option] == stands_for[machine[operation]]
                model.add_hint(shop.chosen[option], int(is_used))
    solver = cp_model.CpSolver()
    settings: Any = solver.parameters
    settings.num_workers, settings.catch_sigint_signal = 1, False
    settings.fix_variables_to_their_hinted_value = settings.stop_after_first_solution = True
    settings.max_time_in_seconds = (shop.task.budget.seconds_left - reserve) / 2
    settings.max_deterministic_time = 1
    if settings.max_time_in_seconds > 0 and solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()
        values = list(solver.response_proto.solution)
        model.proto.solution_hint.vars.extend(range(len(values)))
        model.proto.solution_hint.values.extend(values)


def _timetable(shop: ShopModel, values: IntArray) -> Timetable:
    tables, task = shop.tables, shop.task
    start = values[[variable.index for variable in shop.start]]
    option = np.array([option for option, chosen in shop.chosen.items() if values[chosen.index]])
    end = start + np.array(shop.duration)[option]
    order = np.lexsort((_places_in_circuits(shop, values)[option], end, start))
    sequence = tables.option(order, _machines(shop, option, order, start, end)[order]).astype(np.int32)
    if not shop.grid.exact:
        genomes = Genomes(task)
        genome = genomes.encode(sequence)
        if task.shop.permutation:
            genome[: genomes.turns] = values[[rank.index for rank in shop.rank]]
        return genomes.timetable(genome)
    # The solver's own starts are kept: starting later than possible can save energy.
    timetable = Timetable(sequence, start / shop.grid.scale, np.zeros(0))
    objectives = to_schedule(task.shop, timetable).objectives
    return timetable._replace(objectives=np.array(list(objectives.values()), float))


def _places_in_circuits(shop: ShopModel, values: IntArray) -> IntArray:
    """Each option's place on its machine, which decides the setups of operations that share an instant."""
    places = np.zeros(len(shop.duration), np.int64)
    if 0 in shop.duration:
        following = {option: after for option, after, literal in shop.arcs if values[literal.index]}
        for option in following.keys() - following.values():
            while option in following:
                places[following[option]], option = places[option] + 1, following[option]
    return places


def _machines(shop: ShopModel, option: IntArray, order: IntArray, start: IntArray, end: IntArray) -> IntArray:
    """Each operation's machine. Within a pool, it takes the one that has been free longest."""
    machine, leave = shop.tables.option_machine[option], end.copy()
    if shop.task.shop.blocking:
        moves_on = np.flatnonzero(np.diff(shop.tables.operation_job) == 0)
        leave[moves_on] = start[moves_on + 1]
    for pool, members in shop.pools.items():
        if len(members) > 1:
            free = dict.fromkeys(members, 0)
            for operation in order[machine[order] == pool]:
                machine[operation] = member = min(free, key=free.__getitem__)
                free[member] = leave[operation]
    return machine
