from dataclasses import replace

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, Transport, solve
from gnnsched.env.arrays import empty_state
from gnnsched.env.packing import pack
from gnnsched.env.placing import replay
from gnnsched.env.rules import RULES
from gnnsched.env.timetable import from_schedule, from_state, objectives_of, to_schedule
from tests.support import awkward_shop, random_state


@pytest.mark.parametrize("online", [False, True])
def test_random_actions_pass_the_checker_with_equal_objectives(online):
    for seed in range(600):
        shop = awkward_shop(seed)
        timetable = from_state(random_state(pack(shop, online=online), seed))
        plan = to_schedule(shop, timetable)
        assert list(plan.objectives.values()) == pytest.approx(timetable.objectives), seed


def test_a_schedule_gives_back_a_sequence_that_replays_to_it():
    for seed in range(300):
        shop = awkward_shop(seed)
        arrays = pack(shop)
        first, again = random_state(arrays, seed), empty_state(arrays)
        sequence = from_schedule(shop, to_schedule(shop, from_state(first))).sequence
        assert replay(arrays, again, sequence), seed
        assert objectives_of(again) == pytest.approx(objectives_of(first)), seed


def test_blocking_setup_transport_and_downtime_on_a_case_worked_out_on_paper():
    """B waits on the saw until the press is empty at 8, and its setup of 3 must then clear [10, 12)."""
    shop = Shop(
        [Machine("saw", 2, blocking_power=5), Machine("press", 3, idle_power=7, unavailable=[(10, 12)])],
        [
            Job("A", [{"saw": 2}, {"press": 5}], due=6, weight=2),
            Job("B", [{"saw": 1}, {"press": 4}], release=1),
        ],
        [Setup("A", "B", 3, "press")],
        [Transport("saw", "press", 1, power=10)],
        blocking=True,
    )
    plan = solve(shop, "fifo")
    assert [(row.job, row.start, row.end) for row in plan.operations] == [
        ("A", 0, 2), ("B", 2, 3), ("A", 3, 8), ("B", 15, 19),
    ]  # fmt: skip
    energy = (3 * 2 + 9 * 3) + (14 - 3) * 5 + 2 * 10 + (15 - 8 - 2) * 7
    expected = {"makespan": 19, "tardiness": 4, "flow_time": 8 + 18, "energy": energy}
    assert plan.objectives == expected | {"late_jobs": 2, "setup_time": 3}


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("spt", "BCA"),
        ("lpt", "ACB"),
        ("fifo", "ABC"),
        ("edd", "CAB"),
        ("mwkr", "BAC"),
        ("lwkr", "CAB"),
        ("cr", "ACB"),
    ],
)
def test_each_rule_orders_one_machine_as_on_paper(rule, order):
    jobs = [
        Job("A", [{"M": 5}, {"X": 1}], due=7),
        Job("B", [{"M": 1}, {"Y": 9}], due=40),
        Job("C", [{"M": 3}], due=6),
    ]
    plan = solve(Shop([Machine(name) for name in "MXY"], jobs), rule)
    assert "".join(row.job for row in plan.operations if row.machine == "M") == order


@pytest.mark.parametrize("method", [*RULES, "policy"])
def test_online_a_job_that_has_not_arrived_changes_nothing_before_its_release(method):
    for seed in range(120):
        shop = awkward_shop(seed, jobs=7)
        rng = np.random.default_rng(seed)
        jobs = [replace(job, release=int(rng.integers(0, 25))) for job in shop.jobs]
        late = max(jobs, key=lambda job: job.release)
        longer = [
            {machine: 40 * time + 1 for machine, time in options.items()} for options in late.operations
        ]
        other = replace(late, operations=longer, release=late.release + seed % 3, due=1, weight=9, family="z")
        known = [job for job in jobs if job is not late]
        objective = {"makespan": 1, "tardiness": seed % 2, "energy": 0.1}
        plans = [
            solve(replace(shop, jobs=variant), method, objective, online=True)
            for variant in ([*known, late], [other, *known], known)
        ]
        early = [{row for row in plan.operations if row.start < late.release} for plan in plans]
        assert early[0] == early[1] == early[2], seed
