"""One feasible plan that was worked out on paper, and one way to break each rule."""

from dataclasses import replace

import pytest

from gnnsched import GnnschedError, Job, Machine, Setup, Shop, Transport, check
from gnnsched.shop.checker import verified

SHOP = Shop(
    [Machine("saw", 2, 1), Machine("press", 3, steam_power=1, unavailable=[(20, 25)]), Machine("oven")],
    [
        Job("A", [{"saw": 2}, {"press": 5}], due=6, weight=2),
        Job("B", [{"saw": 1}, {"press": 4}], release=3),
    ],
    [Setup("A", "B", 3, "press")],
    [Transport("saw", "press", 1, power=10)],
)
ROWS = {"A1": ("saw", 0, 2), "A2": ("press", 3, 8), "B1": ("saw", 4, 5), "B2": ("press", 11, 15)}


def plan(**changes):
    rows = [(key[0], int(key[1]), *row) for key, row in (ROWS | changes).items() if row]
    keys = ("job", "operation", "machine", "start", "end")
    return {"operations": [dict(zip(keys, row, strict=True)) for row in rows]}


def kinds(shop, **changes):
    return [violation.kind for violation in check(shop, plan(**changes))]


def test_a_feasible_plan_has_the_objectives_worked_out_on_paper():
    energy = 3 * 2 + 9 * (3 + 1) + 2 * 10 + 2 * 1
    assert verified(SHOP, plan()).objectives == {
        "makespan": 15,
        "tardiness": 4,
        "flow_time": 8 + 12,
        "late_jobs": 2,
        "setup_time": 3,
        "energy": energy,
    }


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("missing", {"B2": None}),
        ("unknown", {"C1": ("saw", 30, 31)}),
        ("unknown", {"A3": ("saw", 30, 31)}),
        ("duplicate", {"A1x": ("saw", 30, 32)}),
        ("machine", {"B1": ("sow", 4, 5)}),
        ("machine", {"B1": ("oven", 4, 5)}),
        ("duration", {"B1": ("saw", 4, 6)}),
        ("release", {"B1": ("saw", 2, 3)}),
        ("precedence", {"A2": ("press", 1, 6)}),
        ("transport", {"A2": ("press", 2, 7)}),
        ("overlap", {"B2": ("press", 7, 11)}),
        ("setup", {"B2": ("press", 10, 14)}),
        ("downtime", {"B2": ("press", 17, 21)}),
        ("downtime", {"B2": ("press", 27, 31)}),  # only its setup
    ],
)
def test_each_broken_rule_is_the_one_violation(kind, changes):
    assert kinds(SHOP, **changes) == [kind]


def test_work_may_touch_downtime_from_either_side():
    assert kinds(SHOP, B2=("press", 16, 20)) == kinds(SHOP, B2=("press", 28, 32)) == []


def test_a_job_that_waits_on_its_machine_blocks_it():
    late = {"A2": ("press", 6, 11), "B2": ("press", 14, 18)}
    assert kinds(SHOP, **late) == []
    assert kinds(replace(SHOP, blocking=True), **late) == ["blocking"]


def test_in_a_blocking_shop_a_job_sets_out_only_for_an_empty_machine():
    shop = replace(SHOP, setups=(), blocking=True)
    assert kinds(shop, B2=("press", 8, 12)) == ["blocking"]
    assert kinds(shop, B2=("press", 9, 13)) == []


def test_overtaking_breaks_a_permutation_shop():
    overtaken = {"B2": ("press", 6, 10), "A2": ("press", 10, 15)}
    assert kinds(SHOP, **overtaken) == []
    assert kinds(replace(SHOP, permutation=True), **overtaken) == ["permutation"]


def test_a_violation_is_told_in_the_shops_own_names():
    [violation] = check(SHOP, plan(B2=("press", 10, 14)))
    assert str(violation) == (
        'job "B", operation 2 starts on "press" at 10, but it needs a setup of 3 after job "A" leaves at 8.'
    )


def test_an_infeasible_plan_gets_no_objectives():
    with pytest.raises(GnnschedError, match="not feasible"):
        verified(SHOP, plan(B1=("saw", 2, 3)))
