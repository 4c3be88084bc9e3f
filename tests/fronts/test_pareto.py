import threading
from dataclasses import replace
from itertools import permutations, product

import moocore
import numpy as np
import pytest

from gnnsched import GnnschedError, Job, Machine, Shop, check, generate, pareto, solve
from gnnsched.env.rules import RULES
from gnnsched.env.timetable import Timetable
from gnnsched.fronts.front import Front
from gnnsched.fronts.sweeping import directions, sweep_passes
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.support import FEATURES, awkward_shop

PAIR = ["makespan", "energy"]


def points(front, names=PAIR):
    return [tuple(plan.objectives[name] for name in names) for plan in front]


def beats_or_equals(one, other):
    return all(mine <= theirs + 1e-9 for mine, theirs in zip(one, other, strict=True))


def non_dominated(candidates):
    candidates = set(candidates)
    return sorted(p for p in candidates if not any(q != p and beats_or_equals(q, p) for q in candidates))


def quick_or_frugal(durations):
    """One operation a job: on a thirsty machine, or three times as long on a frugal one."""
    jobs = [Job(f"J{number}", [{"quick": time, "frugal": 3 * time}]) for number, time in enumerate(durations)]
    return Shop([Machine("quick", 10), Machine("frugal", 1)], jobs)


@pytest.mark.parametrize("method", ["auto", "search", "nsga2", "mopso"])
def test_the_front_of_a_tiny_shop_is_the_one_that_brute_force_finds(method):
    durations = (1, 2, 4, 5)
    on_quick = [np.dot(chosen, durations) for chosen in product((0, 1), repeat=4)]
    expected = non_dominated((max(time, 3 * (12 - time)), 10 * time + 3 * (12 - time)) for time in on_quick)
    assert len(expected) == 10
    assert points(pareto(quick_or_frugal(durations), PAIR, method, iterations=40, workers=2)) == expected


def test_a_permutation_shops_front_is_the_one_over_all_job_orders():
    rng, names = np.random.default_rng(4), ["makespan", "tardiness", "flow_time"]
    times, due = rng.integers(1, 20, (6, 3)).tolist(), rng.integers(20, 70, 6).tolist()

    def objectives(order):
        free, ends = [0, 0, 0], {}
        for job in order:
            for stage in range(3):
                ends[job] = free[stage] = max(free[stage], ends.get(job, 0)) + times[job][stage]
        return free[-1], sum(max(0, ends[job] - due[job]) for job in order), sum(ends.values())

    jobs = [
        Job(f"J{job}", [{name: time} for name, time in zip("LMN", times[job], strict=True)], due=due[job])
        for job in range(6)
    ]
    shop = Shop([Machine(name) for name in "LMN"], jobs, permutation=True)
    expected = non_dominated(map(objectives, permutations(range(6))))
    assert len(expected) > 3
    assert points(pareto(shop, names, iterations=60, workers=2), names) == expected


def test_on_any_shop_the_front_is_feasible_sorted_and_leaves_no_rule_outside():
    for seed in range(30):
        shop = awkward_shop(seed, jobs=7, features=None if seed % 3 else FEATURES)
        names = np.random.default_rng(seed).permutation(OBJECTIVES)[: 2 + seed % 2].tolist()
        front = pareto(shop, names, iterations=1, workers=1 + seed % 2)
        assert not any(check(shop, plan) for plan in front), seed
        assert points(front, names) == non_dominated(points(front, names)), seed
        by_rule = [solve(shop, rule, name) for rule in (*RULES, "neh") for name in ("makespan", *names)]
        for result in points(by_rule, names):
            assert any(beats_or_equals(point, result) for point in points(front, names)), seed


def test_the_search_pushes_the_policys_front_outwards():
    shop = generate("aql", 20)
    swept, improved = (
        points(pareto(shop, PAIR, each, iterations=150, workers=2)) for each in ("policy", "auto")
    )
    assert all(any(beats_or_equals(point, start) for point in improved) for start in swept)
    corner = 1.1 * np.max(swept + improved, axis=0)
    assert moocore.hypervolume(improved, ref=corner) > 1.05 * moocore.hypervolume(swept, ref=corner)


def test_the_policys_front_reaches_its_result_for_each_objective_alone():
    shop = generate("nash", 15)
    ends = [solve(shop, "policy", name).objectives[name] for name in PAIR]
    assert beats_or_equals(np.min(points(pareto(shop, PAIR, "policy")), axis=0), ends)


def test_a_sweep_finds_every_corner_whatever_the_units():
    """The method picks the cheapest of four points. Energy is a thousand times as large as makespan."""
    corners = [(10, 9000), (11, 5000), (14, 2000), (20, 1000)]
    front = Front(prepare(quick_or_frugal([1]), "policy", workers=2)[1], PAIR, None)

    def cheapest(task):
        objectives = np.array([(time, 0, 0, energy, 0, 0) for time, energy in corners], float)
        task.offer(Timetable(None, None, objectives[(objectives @ task.weights).argmin()]))

    sweep_passes(front, cheapest)
    assert sorted(map(tuple, front.archive.points)) == corners


def test_a_crowded_front_is_thinned_and_keeps_its_ends():
    """Each of the 1,024 ways to share the jobs out has its own energy."""
    front = pareto(quick_or_frugal([2**power for power in range(10)]), PAIR, iterations=100, workers=2)
    assert 80 <= len(front) <= 100
    assert (front[0].objectives["makespan"], front[-1].objectives["energy"]) == (768, 3 * 1023)


@pytest.mark.parametrize("method", ["auto", "policy", "nsga2", "mopso", "ga", "cpsat", "neh", "spt"])
def test_an_iteration_budget_repeats_exactly(method):
    shop = awkward_shop(5, features=["flexible", "energy", "setups"])
    first, again = (pareto(shop, PAIR, method, seed=2, iterations=5, workers=2) for _ in range(2))
    assert [plan.to_dict() for plan in first] == [plan.to_dict() for plan in again]
    assert (first[0].method, first[0].info["front"]) == (method, PAIR)


def test_ctrl_c_returns_the_front_so_far():
    shop, pressed = generate("aql", 12), []

    def press(seconds, size):
        if not pressed:
            pressed.append(size)
            raise KeyboardInterrupt

    front = pareto(shop, PAIR, time_limit=600, progress=press)
    assert front[0].info["interrupted"]
    assert not check(shop, front[0])


def test_ctrl_c_keeps_what_the_searches_under_way_have_found():
    task, under_way = prepare(quick_or_frugal([1]), workers=2)[1], threading.Event()
    front = Front(task, PAIR, None)

    def interrupted():
        under_way.wait()
        raise KeyboardInterrupt

    def searching():
        under_way.set()
        task.budget.stop.wait()
        return [Timetable(None, None, np.array([3, 0, 0, 7, 0, 0]))]

    with pytest.raises(KeyboardInterrupt):
        front.gather([interrupted, searching])
    assert front.archive.points.tolist() == [[3, 7]]


@pytest.mark.parametrize("method", ["auto", "policy", "nsga2", "ga"])
def test_with_no_time_there_is_one_schedule_and_a_note(method):
    front = pareto(generate("aql", 12), PAIR, method, time_limit=0)
    assert "Time ran out" in front[0].info["notes"][0]


def test_an_objective_that_the_shop_cannot_move_is_pointed_out():
    shop = replace(quick_or_frugal([1, 3]), machines=[Machine("quick"), Machine("frugal")])
    (plan,) = pareto(shop, "makespan, energy, tardiness", iterations=3)
    assert plan.objectives["makespan"] == 3
    assert [note.split(",")[1] for note in plan.info["notes"]] == [
        " so tardiness is 0 in every schedule.",
        " so energy is 0 in every schedule.",
    ]


def test_the_sweep_begins_with_the_single_objectives():
    assert directions(2, 4).tolist() == [[1, 0], [0, 1], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": ["makespan"]}, "two or three"),
        ({"objectives": ["energy", "energy"]}, "two or three different"),
        ({"objectives": list(OBJECTIVES)}, "two or three"),
        ({"objectives": "makespan,enrgy"}, 'Did you mean "energy"'),
        ({"objectives": {"makespan": 1, "energy": 1}}, "list of names"),
        ({"method": "nsga"}, 'Did you mean "nsga2"'),
        ({"method": "nsga2", "online": True}, "cannot run online"),
        ({"checkpoint": "flow"}, "trained for permutation shops"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(options, message):
    with pytest.raises(GnnschedError, match=message):
        pareto(quick_or_frugal([1, 2]), iterations=1, **options)
