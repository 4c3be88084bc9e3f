"""`reschedule` with a frozen period, and in shops with pauses, parts and resources."""

from dataclasses import replace

import numpy as np
import pytest

from gnnsched import GnnschedError, Job, Machine, Operation, Resource, Setup, Shop, reschedule, solve
from tests.support import awkward_shop
from tests.test_rescheduling import LINE, LINE_PLAN, QUICK, kinds, places, with_downtime
from tests.workshops import FRAMES_ROWS, awkward_workshop, frames, plan_of

FRAMES_PLAN = plan_of(*FRAMES_ROWS)
RUSH = replace(LINE, jobs=[*LINE.jobs, Job("R", [{"N": 1}], due=3)])


@pytest.mark.parametrize(("now", "freeze", "start"), [(0, 0, 0), (3, 2, 5), (3, 2.5, 8), (0, 3, 5)])
def test_a_rush_order_queues_behind_what_is_frozen(now, freeze, start):
    plan = reschedule(RUSH, LINE_PLAN, now, "edd", "tardiness", freeze=freeze)
    assert places(plan)["R1"] == ("N", start)


def test_new_downtime_moves_only_the_frozen_operation_that_it_hits():
    plan = reschedule(with_downtime(LINE, "N", 3, 4), LINE_PLAN, 1, "fifo", freeze=99)
    assert places(plan) == places(LINE_PLAN) | {"A2": ("N", 8)}
    assert 'frozen operations could not stay where they were, in "A"' in plan.info["notes"][0]


@pytest.mark.parametrize("kind", ["blocking", "permutation"])
def test_frozen_work_gives_way_before_started_work_runs_again(kind):
    shop = with_downtime(replace(LINE, **{kind: True}), "N", 3, 4)
    plan = reschedule(shop, LINE_PLAN, 1, "fifo", freeze=99)
    assert places(plan)["A1"] == ("M", 0)


def test_a_freeze_must_be_a_length_of_time():
    with pytest.raises(GnnschedError, match="freeze must not be negative"):
        reschedule(LINE, LINE_PLAN, 1, freeze=-1)


def test_a_pausing_operation_goes_on_after_new_downtime():
    plan = reschedule(with_downtime(frames(), "Booth 1", 24, 26), FRAMES_PLAN, 25, "fifo")
    assert ("Frame", 2, "Booth 1", 4, 29) in plan.operations
    assert (kinds(plan), places(plan)["Bike1"]) == ({"Bike1": "moved"}, ("Oven", 48))


def test_a_frozen_operation_pauses_for_new_downtime_only_where_it_displaces_no_other():
    shop = with_downtime(replace(LINE, pausing=True), "N", 3, 4)
    assert places(reschedule(shop, LINE_PLAN, 1, "fifo", freeze=2))["A2"] == ("N", 2)
    assert places(reschedule(shop, LINE_PLAN, 1, "fifo", freeze=9)) == places(LINE_PLAN) | {"A2": ("N", 8)}


def test_an_assembly_starts_over_with_its_part():
    plan = reschedule(with_downtime(frames(), "Saw", 0, 1), FRAMES_PLAN, 28, "fifo")
    assert kinds(plan) == dict.fromkeys(["Fork1", "Fork2", "Bike1"], "restarted")


def test_an_assembly_cannot_have_started_without_its_part():
    with pytest.raises(GnnschedError, match='"Bike", operation 1 has started, but its part "Fork" has not'):
        reschedule(frames(), plan_of(*(row for row in FRAMES_ROWS if row[0] != "Fork")), 28, "fifo")


@pytest.mark.parametrize("method", ["fifo", "cpsat"])
def test_a_setup_that_was_begun_before_the_night_is_not_done_again(method):
    jobs = [Job("A", [{"M": 6}]), Job("B", [{"M": 1}])]
    shop = Shop(
        [Machine("M", unavailable=[(8, 24)])], jobs, [Setup("A", "B", 3), Setup("A", "C", 3)], pausing=True
    )
    old = plan_of(("A", 1, "M", 0, 6), ("B", 1, "M", 25, 26))
    more = replace(shop, jobs=[*jobs, Job("C", [{"M": 1}])])
    assert places(reschedule(more, old, 20, method, "flow_time", **QUICK))["B1"] == ("M", 25)
    other = replace(more, jobs=more.jobs[::2])
    assert places(reschedule(other, old, 20, method, **QUICK))["C1"] == ("M", 27)


@pytest.mark.parametrize(("method", "count"), [("edd", 120), ("search", 30), ("cpsat", 20)])
def test_any_shop_keeps_its_past_and_its_frozen_work(method, count):
    for seed in range(count):
        shop, rng = (awkward_workshop if seed % 4 else awkward_shop)(seed), np.random.default_rng(seed)
        old = solve(shop, "spt")
        now, freeze, down = np.round(old.objectives["makespan"] * rng.uniform(0, 0.6, 3)) * [
            seed % 7 > 0,
            seed % 3 > 0,
            1,
        ]
        rush = Job("R", [{"M0": 2}], due=0)
        shop = replace(shop, jobs=[*shop.jobs, rush])
        if seed % 2:
            shop = with_downtime(shop, "M1", down, down + 4)
        plan = reschedule(shop, old, now, method, "tardiness", freeze=freeze, **QUICK)
        kept = {row[:4] for row in old.operations} & {row[:4] for row in plan.operations}
        assert all(row[:4] in kept for row in plan.operations if row.start < now), seed
        if seed % 2 == 0:
            assert all(row[:4] in kept for row in old.operations if row.start < now + freeze), seed


def test_a_running_operation_keeps_its_operator_in_a_permutation_shop():
    """The past is placed job by job there, so B's short run comes after A's long one."""
    long, short, new = (Operation(times, needs={"W": 1}) for times in ({"N": 10}, {"M": 2}, {"O": 1}))
    jobs = [Job("A", [{"M": 1}, long]), Job("B", [short]), Job("C", [new])]
    shop = Shop([Machine(name) for name in "MNO"], jobs, permutation=True, resources=[Resource("W")])
    old = plan_of(("A", 1, "M", 0, 1), ("B", 1, "M", 1, 3), ("A", 2, "N", 3, 13))
    assert places(reschedule(shop, old, 5, "fifo"))["C1"] == ("O", 13)
