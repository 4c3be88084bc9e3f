"""`simulate`, against probability theory and the plans of `solve`."""

import json
import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from openpyxl import load_workbook

from gnnsched import GnnschedError, Job, Machine, Shop, simulate, solve, write
from gnnsched.shop.outcomes import Estimate
from tests.live.floors import any_shop

ONE = Shop([Machine("Saw", processing_power=2)], [Job("A", [{"Saw": 100}], due=120)])


def test_durations_are_log_normal_with_the_planned_mean():
    result, variance = simulate(ONE, "spt", spread=0.5, runs=3000), math.log(1.25)
    ends = result["spt"].values("makespan")
    assert (ends.mean(), ends.std()) == pytest.approx((100, 50), abs=3)
    on_time = NormalDist(-variance / 2, math.sqrt(variance)).cdf(math.log(1.2))
    assert result.late_chance == {"A": pytest.approx(1 - on_time, abs=0.025)}
    assert result.objectives["energy"] == pytest.approx(2 * ends)


def test_breakdowns_add_their_share_of_repair_time_for_every_method_alike():
    """100 of work meets 100 / 4 failures on average, of 3 each. The first draw of them is too short."""
    result = simulate(ONE, ["spt", "policy"], plan=solve(ONE, "spt"), breakdowns=(4, 3), runs=400)
    assert result["spt"].estimate("makespan").mean == pytest.approx(175, abs=4)
    assert result["spt"] == result["policy"] == result["plan"]


def test_a_method_has_the_same_luck_in_any_company_and_in_any_number_of_runs():
    shop, luck = any_shop(4), {"objective": "flow_time", "spread": 0.3, "breakdowns": (30, 10)}
    alone = simulate(shop, "atc", runs=3, **luck)["atc"].cost
    assert simulate(shop, ["lpt", "atc"], runs=5, **luck)["atc"].cost[:3] == alone
    assert simulate(shop, "atc", runs=3, seed=1, **luck)["atc"].cost != alone


def test_with_no_chance_a_plan_and_a_method_give_what_solve_gives():
    for seed in range(30):
        shop = replace(any_shop(seed), permutation=False)
        plan = solve(shop, "edd")
        result = simulate(shop, "atc", plan=plan, runs=1)
        for name, expected in (("atc", solve(shop, "atc", online=True)), ("plan", plan)):
            reached = {objective: runs[0] for objective, runs in result[name].objectives.items()}
            if name == "plan" and shop.resources:  # Another choice of units may let work start sooner.
                assert reached["flow_time"] <= expected.objectives["flow_time"] + 1e-6, seed
            else:
                assert reached == pytest.approx(expected.objectives), seed


def test_a_fixed_plan_keeps_its_order_where_a_method_would_not():
    shop = Shop([Machine("Saw")], [Job("A", [{"Saw": 2}], release=10), Job("B", [{"Saw": 3}], due=5)])
    rows = [("A", 10, 12), ("B", 20, 23)]
    plan = {
        "operations": [{"job": j, "operation": 1, "machine": "Saw", "start": s, "end": e} for j, s, e in rows]
    }
    assert list(simulate(shop, plan=plan, runs=1).outcomes) == ["plan"]
    result = simulate(shop, "policy", plan=plan, runs=2)
    assert (result["plan"].cost, result["policy"].cost, result.best) == ((10, 10), (0, 0), "policy")
    assert result["plan"].late_chance == {"A": 0, "B": 1}


def test_intervals_are_students_and_differences_are_paired():
    assert Estimate.of(np.array([1.0, 2, 3])) == pytest.approx(
        (2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3
    )
    assert Estimate.of(np.array([1.0])) == (1, None, None)
    result = simulate(ONE, ["spt", "edd"], spread=0.5, runs=20)
    assert result["spt"].estimate().high > result["spt"].estimate().low
    assert result.difference("spt", "edd") == (0, 0, 0)


def test_ctrl_c_keeps_the_finished_runs():
    def progress(done):
        if done == 3:
            raise KeyboardInterrupt

    assert simulate(ONE, spread=0.1, progress=progress).runs == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "search"}, '"search" cannot run a live shop'),
        ({"method": []}, "nothing to simulate"),
        ({"method": "spt", "checkpoint": "dispatch"}, "a checkpoint is for"),
        ({"spread": -0.1}, "spread must not be negative"),
        ({"breakdowns": (0, 4)}, "must be above 0"),
        ({"breakdowns": (4,)}, "two mean times"),
        ({"breakdowns": (1e-9, 1e-9)}, "a run would have over"),
        ({"runs": 0}, "runs must be"),
        ({"plan": {"operations": []}}, "not feasible"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(GnnschedError, match=message):
        simulate(ONE, **options)


def test_outputs_hold_the_figures_and_keep_names_as_text(tmp_path):
    name = "=1+1 <script>$x$"
    shop = replace(ONE, name=name, jobs=[replace(ONE.jobs[0], name=name)])
    result = simulate(shop, ["spt", "policy"], spread=0.5, runs=8)
    for extension in ("json", "csv", "xlsx", "html", "svg"):
        write(result, tmp_path / f"out.{extension}")
    data, page = json.loads((tmp_path / "out.json").read_text()), (tmp_path / "out.html").read_text("utf-8")
    assert [row["makespan"] for row in data["runs"][::2]] == list(result.objectives["makespan"])
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 17
    job, chance, _ = load_workbook(tmp_path / "out.xlsx")["Chance of being late"][2]
    assert (job.value, job.data_type, chance.value) == (name, "s", result.late_chance[name])
    assert "<svg" in page and "<script>" not in page and f"{100 * chance.value:.0f} %" in page
