"""The objectives of a CP-SAT shop model, as one sum with whole coefficients."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from gnnsched.baselines.cp.constraints import ShopModel
from gnnsched.shop.objectives import ON_TIME
from gnnsched.shop.tables import offsets

_LARGEST_SUM = 2**52  # The solver reports its bound as a float.


class Term(NamedTuple):
    price: float
    amount: Any  # never negative
    most: int


def cost_terms(shop: ShopModel) -> Iterator[Term]:
    objectives = (_makespan, _tardiness, _flow_time, _energy, _late_jobs, _setup_time)
    for weight, terms in zip(shop.task.weights, objectives, strict=True):
        if weight:
            yield from (term._replace(price=weight * term.price) for term in terms(shop))


def minimise(model: Any, terms: list[Term]) -> float:
    """Set the objective, and return how many of its units make one unit of cost.

    Prices that no power of ten makes whole are rounded down, so a bound on the sum still bounds the cost.
    """
    terms = [term for term in terms if term.price]
    prices = np.array([term.price for term in terms])
    largest = sum(term.price * max(term.most, 1) for term in terms) or 1.0
    finest = math.floor(math.log10(_LARGEST_SUM / largest))
    for exponent in range(min(0, finest), finest + 1):
        scaled = prices * 10.0**exponent
        whole = np.floor(scaled * (1 + 1e-14))
        if np.allclose(scaled, whole, rtol=1e-13, atol=0):
            break
    model.minimize(LinearExpr.weighted_sum([term.amount for term in terms], whole.astype(np.int64).tolist()))
    return 10.0**exponent


def _timed(shop: ShopModel, price: float, ticks: Any) -> Term:
    return Term(price / shop.grid.scale, ticks, 2 * shop.grid.horizon)


def _job_ends(shop: ShopModel) -> list[Any]:
    return [shop.job_end(job) for job in range(len(shop.task.shop.jobs))]


def _makespan(shop: ShopModel) -> Iterator[Term]:
    makespan = shop.new_time()
    shop.model.add_max_equality(makespan, _job_ends(shop))
    _add_loads(shop, makespan)
    yield _timed(shop, 1, makespan)


def _add_loads(shop: ShopModel, makespan: Any) -> None:
    """Implied, but it tightens the bound: a machine's work fits between the first arrival and the end."""
    tables = shop.tables
    fastest, job = shop.grid.ticks(tables.option_duration[tables.first_option[:-1]]), tables.operation_job
    before = offsets(fastest)
    head = shop.grid.ticks(tables.release)[job] + before[:-1] - before[tables.first_operation[job]]
    tail = before[tables.first_operation[job + 1]] - before[1:]
    for machine, members in shop.pools.items():
        options = shop.options_on[machine]
        operations = tables.option_operation[options]
        load = LinearExpr.weighted_sum([shop.chosen[o] for o in options], [shop.duration[o] for o in options])
        margins = int(head[operations].min() + tail[operations].min())
        shop.model.add(load <= len(members) * (makespan - margins))


def _tardiness(shop: ShopModel) -> Iterator[Term]:
    for end, due, weight in zip(_job_ends(shop), shop.tables.due, shop.tables.weight, strict=True):
        if due * shop.grid.scale < shop.grid.horizon:
            # Lateness from before time 0 is a constant, which could overflow a variable.
            yield Term(weight * max(0, -due), shop.model.new_constant(1), 1)
            late = shop.new_time()
            shop.model.add_max_equality(late, [0, end - int(shop.grid.ticks(max(0, due)))])
            yield _timed(shop, weight, late)


def _late_jobs(shop: ShopModel) -> Iterator[Term]:
    for end, due, weight in zip(_job_ends(shop), shop.tables.due, shop.tables.weight, strict=True):
        if due * shop.grid.scale < shop.grid.horizon:
            late, last_tick = shop.model.new_bool_var(""), math.floor((due + ON_TIME) * shop.grid.scale)
            shop.model.add(end <= max(-1, last_tick)).only_enforce_if(~late)
            shop.model.add(end > max(-1, last_tick)).only_enforce_if(late)
            yield Term(weight, late, 1)


def _setup_time(shop: ShopModel) -> Iterator[Term]:
    for setup in shop.setup.values():
        yield _timed(shop, 1, setup)


def _flow_time(shop: ShopModel) -> Iterator[Term]:
    for end, release in zip(_job_ends(shop), shop.grid.ticks(shop.tables.release).tolist(), strict=True):
        yield _timed(shop, 1, end - release)


def _energy(shop: ShopModel) -> Iterator[Term]:
    power, energy = shop.tables.power, shop.task.arrays.options["energy"]
    yield from (Term(energy[option], chosen, 1) for option, chosen in shop.chosen.items())
    yield from (Term(price, taken, 1) for price, taken in shop.trip_energy)
    for machine in shop.pools:
        if shop.task.shop.blocking and power["blocking_power"][machine]:
            for option in shop.options_on[machine]:
                yield _timed(shop, power["blocking_power"][machine], _blocked(shop, option, []))
        if power["idle_power"][machine]:
            yield _timed(shop, power["idle_power"][machine], _idle(shop, machine))


def _blocked(shop: ShopModel, option: int, windows: list[list[int]]) -> Any:
    """How long the option blocks its machine outside the windows: 0 if it is not chosen."""
    operation, blocked = shop.operation_of[option], shop.new_time()
    stay = shop.uptime(shop.leave[operation], windows) - shop.uptime(shop.end[operation], windows)
    shop.model.add(blocked == stay).only_enforce_if(shop.chosen[option])
    shop.model.add(blocked == 0).only_enforce_if(~shop.chosen[option])
    return blocked


def _idle(shop: ShopModel, machine: int) -> Any:
    """The machine's uptime from its first start until its last job leaves, less the time jobs spend on it."""
    model, windows, occupied = shop.model, shop.windows(machine), []
    first, last, idle = shop.new_time(), shop.new_time(), shop.new_time()
    for option in shop.options_on[machine]:
        operation, chosen = shop.operation_of[option], shop.chosen[option]
        model.add(first <= shop.start[operation]).only_enforce_if(chosen)
        model.add(last >= shop.leave[operation]).only_enforce_if(chosen)
        occupied.append(shop.duration[option] * chosen)
        if shop.task.shop.blocking:
            occupied.append(_blocked(shop, option, windows))
    span = shop.uptime(last, windows) - shop.uptime(first, windows)
    model.add(idle == span - LinearExpr.sum(occupied))
    # Implied, but it tightens the bound: setups count as idle time.
    model.add(idle >= LinearExpr.sum([shop.setup.get(option, 0) for option in shop.options_on[machine]]))
    return idle
