from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gnnsched import (
    GnnschedError,
    Job,
    Machine,
    Schedule,
    Setup,
    Shop,
    Transport,
    check,
    pareto,
    reschedule,
    solve,
)
from gnnsched.shop.clock import Clock
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.schedule import ScheduledOperation
from tests.support import awkward_shop

QUICK = {"iterations": 2, "workers": 1}


def plan_of(*rows):
    return Schedule.from_operations(ScheduledOperation(*row) for row in rows)


def places(plan):
    return {f"{row.job}{row.operation}": (row.machine, row.start) for row in plan.operations}


def kinds(plan):
    return {f"{change['job']}{change['operation']}": change["change"] for change in plan.info["changes"]}


def with_downtime(shop, name, *window):
    machines = [
        replace(m, unavailable=[*m.unavailable, window]) if m.name == name else m for m in shop.machines
    ]
    return replace(shop, machines=machines)


LINE = Shop([Machine("M"), Machine("N")], [Job(name, [{"M": 2}, {"N": 3}]) for name in "AB"])
LINE_PLAN = plan_of(("A", 1, "M", 0, 2), ("B", 1, "M", 2, 4), ("A", 2, "N", 2, 5), ("B", 2, "N", 5, 8))


def test_a_rush_order_goes_ahead_of_what_has_not_started():
    shop = replace(LINE, jobs=[*LINE.jobs, Job("R", [{"N": 1}], due=6)])
    plan = reschedule(shop, LINE_PLAN, 3, objective={"tardiness": 9, "makespan": 1}, iterations=20)
    assert places(plan) == places(LINE_PLAN) | {"R1": ("N", 5), "B2": ("N", 6)}
    assert plan.info["now"] == 3
    assert plan.info["changes"] == [
        {"job": "R", "operation": 1, "change": "new", "from": None, "to": {"machine": "N", "start": 5}},
        {
            "job": "B",
            "operation": 2,
            "change": "moved",
            "from": {"machine": "N", "start": 5},
            "to": {"machine": "N", "start": 6},
        },
    ]


def test_a_running_operation_that_downtime_hits_runs_again():
    plan = reschedule(with_downtime(LINE, "N", 4, 6), LINE_PLAN, 3, "fifo")
    assert places(plan) == {"A1": ("M", 0), "B1": ("M", 2), "A2": ("N", 6), "B2": ("N", 9)}
    assert kinds(plan) == {"A2": "restarted", "B2": "moved"}
    assert 'must run again, in "A"' in plan.info["notes"][0]


def test_downtime_that_is_reported_late_undoes_the_rest_of_the_job():
    plan = reschedule(with_downtime(LINE, "M", 1, 2), LINE_PLAN, 3, "fifo")
    assert places(plan) == {"B1": ("M", 2), "A1": ("M", 4), "B2": ("N", 4), "A2": ("N", 7)}


def test_with_no_buffer_a_job_whose_machine_is_taken_starts_over():
    plan = reschedule(with_downtime(replace(LINE, blocking=True), "N", 4, 6), LINE_PLAN, 3, "fifo")
    assert kinds(plan) == {"A1": "restarted", "A2": "restarted", "B2": "moved"}


def test_with_no_buffer_a_job_on_its_way_arrives_as_planned():
    shop = replace(LINE, blocking=True, transport=[Transport("M", "N", 4)])
    old = plan_of(("A", 1, "M", 0, 2), ("B", 1, "M", 2, 4), ("A", 2, "N", 6, 9), ("B", 2, "N", 20, 23))
    assert places(reschedule(shop, old, 3, "spt")) == places(old) | {"B2": ("N", 13)}


def test_in_a_permutation_shop_an_overtaken_job_starts_over():
    plan = reschedule(with_downtime(replace(LINE, permutation=True), "N", 3, 4), LINE_PLAN, 6, "fifo")
    assert places(plan) == {"B1": ("M", 2), "B2": ("N", 5), "A1": ("M", 6), "A2": ("N", 8)}


def test_a_cancelled_operation_that_is_running_keeps_its_machine():
    shop = replace(LINE, jobs=[LINE.jobs[1], Job("C", [{"N": 1}])])
    plan = reschedule(shop, LINE_PLAN, 3, "spt")
    assert places(plan) == {"B1": ("M", 2), "C1": ("N", 5), "B2": ("N", 6)}
    assert kinds(plan) == {"C1": "new", "B2": "moved", "A1": "cancelled", "A2": "cancelled"}
    assert plan.shop is shop


def test_only_a_setup_that_is_under_way_may_have_begun_before_now():
    jobs = [Job(name, [{"M": 2}]) for name in "ABC"]
    shop = Shop([Machine("M")], jobs, [Setup("A", "B", 4), Setup("A", "C", 4)])
    old = plan_of(("A", 1, "M", 0, 2), ("B", 1, "M", 6, 8))
    assert places(reschedule(shop, old, 5, "fifo"))["B1"] == ("M", 6)
    assert places(reschedule(replace(shop, jobs=jobs[::2]), old, 5, "fifo"))["C1"] == ("M", 9)


def test_an_edited_plan_may_be_broken_after_now_and_an_overrun_keeps_its_start():
    shop = replace(LINE, jobs=[Job("A", [{"M": 2}, {"N": 9}]), LINE.jobs[1]])
    old = plan_of(*LINE_PLAN.operations[:3], ("B", 2, "gone", 3, 1))
    assert places(reschedule(shop, old.to_dict(), 3, **QUICK)) == places(LINE_PLAN) | {"B2": ("N", 11)}


@pytest.mark.parametrize(
    ("rows", "now", "message"),
    [
        ([("A", 1, "M", 0, 2), ("B", 1, "M", 1, 3)], 2, "does not fit the shop.*overlaps"),
        ([("A", 2, "N", 0, 3)], 1, "the operation before it has not"),
        ([("A", 1, "N", 0, 2)], 1, "does not let it run"),
        ([("A", 1, "M", 0, 2), ("A", 1, "M", 5, 7)], 1, "listed twice"),
        ([("A", 1, "M", float("nan"), 2)], 1, "not a finite number"),
        ([("A", 1, "M", 0, 2), ("X", 1, "M", 2, 3), ("B", 1, "M", 3, 5)], 4, 'cancelled job "X"'),
        ([], -1, "now must not be negative"),
        ([], float("inf"), "now must be finite"),
    ],
)
def test_a_past_that_cannot_have_happened_is_refused(rows, now, message):
    with pytest.raises(GnnschedError, match=message):
        reschedule(replace(LINE, setups=[Setup("A", "B", 5)]), plan_of(*rows), now, "spt")


def test_now_may_be_a_date_and_the_objective_is_the_plans_own():
    shop = replace(LINE, clock=Clock(datetime(2027, 1, 4, 6), "hours"))
    plan = reschedule(shop, solve(shop, "spt", "flow_time"), datetime(2027, 1, 4, 9), "spt")
    assert (plan.info["now"], plan.info["weights"]) == (3, {"flow_time": 1})


def test_a_schedule_from_a_front_keeps_its_trade_off():
    """For makespan alone, B would move to the quick and thirsty machine."""
    machines = [Machine("quick", 50), Machine("frugal", 1)]
    shop = Shop(machines, [Job("A", [{"frugal": 2}]), Job("B", [{"quick": 2, "frugal": 3}], release=2)])
    frugal = pareto(shop, ["makespan", "energy"], **QUICK)[-1]
    assert places(reschedule(shop, frugal.to_dict(), 1, **QUICK))["B1"] == ("frugal", 2)
    assert places(reschedule(shop, frugal, 1, objective="makespan", **QUICK))["B1"] == ("quick", 2)


@pytest.mark.parametrize("method", ["lpt", "policy", "auto"])
def test_with_no_change_the_result_is_never_worse_and_moves_only_to_gain(method):
    for seed in range(40):
        shop, objective = awkward_shop(seed), OBJECTIVES[seed % 4]
        old = solve(shop, "ga", objective, iterations=1)
        now = round(old.objectives["makespan"] * (seed % 7) / 5, 1)
        new = reschedule(shop, old, now, method, **QUICK)
        assert new.objectives[objective] <= old.objectives[objective], seed
        assert new.objectives[objective] < old.objectives[objective] or new.info["changes"] == [], seed
        assert {r for r in new.operations if r.start < now} == {r for r in old.operations if r.start < now}, (
            seed
        )


def disturbed(seed):
    """A shop with a new job, new downtime, and without a job that had not started."""
    rng, whole = np.random.default_rng(seed), awkward_shop(seed, jobs=7)
    old = solve(replace(whole, jobs=whole.jobs[:-1]), "fifo")
    now = int(rng.uniform(0.1, 0.8) * old.objectives["makespan"])
    waiting = [row.job for row in old.operations if row.operation == 1 and row.start >= now]
    shop = replace(whole, jobs=[job for job in whole.jobs if job.name not in waiting[:1]])
    down = max(0, now + int(rng.integers(-6, 3)))
    return with_downtime(shop, f"M{rng.integers(4)}", down, down + 5), old, now


@pytest.mark.parametrize(("method", "seeds"), [("mwkr", 200), ("policy", 40), ("auto", 60), ("cpsat", 15)])
def test_any_disturbance_gives_a_feasible_plan_that_respects_the_past(method, seeds):
    restarts = 0
    for seed in range(seeds):
        shop, old, now = disturbed(seed)
        new = reschedule(shop, old, now, method, OBJECTIVES[seed % 4], **QUICK)
        before, after = ({row for row in plan.operations if row.start < now} for plan in (old, new))
        assert not check(shop, new), seed
        assert after <= before, seed
        assert {key for key, kind in kinds(new).items() if kind == "restarted"} == set(
            places(plan_of(*before - after))
        )
        restarts += len(before - after)
        if not (shop.blocking or shop.setups):
            assert {row.job for row in before - after} == hit_jobs(shop, before), seed
    assert restarts


def hit_jobs(shop, rows):
    down = {machine.name: machine.unavailable for machine in shop.machines}
    return {
        row.job
        for row in rows
        for start, end in down[row.machine]
        if max(start, row.start) < min(end, row.end)
    }
