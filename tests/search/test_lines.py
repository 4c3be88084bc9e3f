"""The searches of permutation shops, against the simulator and against all orders."""

from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, Transport, generate, solve
from gnnsched.env.packing import pack
from gnnsched.search.initial_schedules import InitialSchedules
from gnnsched.search.permutation import forward_beam
from gnnsched.search.permutation.flow_line import Line, is_line
from gnnsched.search.permutation.forward_search import line_search
from gnnsched.search.permutation.pricing import Pricing
from gnnsched.search.workers import WorkerPool
from gnnsched.shop.objectives import parse_objective, weighted_cost
from gnnsched.solving import prepare

OBJECTIVES = ("makespan", "tardiness", "flow_time", "makespan=3,tardiness=0.5,flow_time=0.25")
each_objective = pytest.mark.parametrize("objective", OBJECTIVES)


def line_shop(seed, jobs, stages=3):
    """The seed's bits choose blocking, setups, trips, releases and decimals. Some times are 0."""
    rng, unit = np.random.default_rng(seed), 0.25 if seed & 16 else 1
    names = [f"M{stage}" for stage in range(stages)]

    def time(most):
        return max(0, int(rng.integers(-2, most))) * unit

    orders = [
        Job(
            f"J{number}",
            [{name: time(30)} for name in names],
            release=100 + time(8 * jobs) if seed & 8 else 0,
            due=100 * bool(seed & 8) + time(20 * jobs) if number % 5 else None,
            weight=int(rng.integers(1, 5)),
            family="abcd"[number % 4],
        )
        for number in range(jobs)
    ]
    setups = [Setup(a, b, time(40), name) for a, b, name in product("abc", "abc", names) if seed & 2]
    trips = [Transport(*route, time(12)) for route in pairwise(names) if seed & 4]
    return Shop([*map(Machine, names)], orders, setups, trips, permutation=True, blocking=bool(seed & 1))


def searched(shop, objective, **options):
    task = prepare(shop, "search", objective, **options)[1]
    pool = WorkerPool(task)
    InitialSchedules(pool, with_policy=False).build_quickly()
    line_search(pool)
    return task


def simulated_cost(line, objective, order):
    return line.timetable(np.array(order)).objectives @ parse_objective(objective)


@each_objective
def test_the_speed_ups_insert_where_the_simulator_would(objective):
    """Downtime after the end changes nothing, but makes NEH cost each place in the simulator."""
    for seed in range(32):
        shop = line_shop(seed, jobs=14, stages=1 + seed % 5)
        idle = [replace(machine, unavailable=[(10**6, 10**6 + 1)]) for machine in shop.machines]
        quick, slow = (solve(each, "neh", objective) for each in (shop, replace(shop, machines=idle)))
        assert quick.operations == slow.operations, seed


@each_objective
def test_tiny_lines_reach_the_best_of_all_orders(objective):
    for seed in range(0, 32, 3):
        task = searched(line_shop(seed, jobs=1 + seed % 6), objective, iterations=10, workers=1)
        line, orders = Line(task.arrays), permutations(range(len(task.shop.jobs)))
        assert task.cost == pytest.approx(min(simulated_cost(line, objective, each) for each in orders)), seed


def beam_cost(line, objective, pricing, width):
    order, beam = line.longest_first(), forward_beam.new_beam(line.arrays, width)
    columns = forward_beam.new_columns(line.arrays, order)
    assert forward_beam.advance(line.arrays, columns, pricing.estimate(), beam, np.inf)
    pricing.learn(order := forward_beam.best_order(line.arrays, beam))
    return simulated_cost(line, objective, order)


@each_objective
@pytest.mark.parametrize("seed", [0, 1, 7])
def test_beams_alone_learn_to_beat_neh(seed, objective):
    shop, weights = line_shop(seed, jobs=70, stages=8), parse_objective(objective)
    line = Line(pack(shop, weights))
    pricing = Pricing(line.arrays)
    pricing.learn(line.longest_first())
    first, *later = (beam_cost(line, objective, pricing, 30) for _ in range(25))
    by_neh = weighted_cost(solve(shop, "neh", objective).objectives, weights)
    assert min(later) < min(first, by_neh)


def test_a_line_search_repeats_exactly():
    first, second = (searched(line_shop(7, 40), "tardiness", iterations=60, workers=3) for _ in range(2))
    assert np.array_equal(first.best.sequence, second.best.sequence)


def test_what_a_line_cannot_hold_is_left_to_other_searches():
    shop = generate("flow", 5)

    def fits(shop, objective="flow_time"):
        return is_line(pack(shop, parse_objective(objective)), parse_objective(objective))

    def with_first(operation, **more):
        data = shop.to_dict() | {"format": 2} | more
        data["jobs"][0]["operations"][0] = operation
        return Shop.from_dict(data)

    first, second = (machine.name for machine in shop.machines[:2])
    assert fits(shop)
    assert not any(fits(shop, name) for name in ("energy", "late_jobs", "makespan=1,setup_time=1"))
    assert not fits(replace(shop, permutation=False))
    assert not fits(replace(shop, machines=[replace(each, unavailable=[(1, 2)]) for each in shop.machines]))
    assert not fits(with_first({first: 1, second: 2}))
    assert not fits(with_first({"machines": {first: 1}, "wait": 2}))
    assert not fits(with_first({"machines": {first: 1}, "needs": {"Ann": 1}}, resources=[{"name": "Ann"}]))
