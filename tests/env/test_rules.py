"""The weighted rules against cases worked out on paper, and the queues against a scan of all jobs."""

from dataclasses import replace

import numpy as np
import pytest

from gnnsched import GnnschedError, Job, Machine, Setup, Shop, generate, solve
from gnnsched.env.event_pass import varied_durations
from gnnsched.env.packing import pack
from gnnsched.env.priorities import CLASSIC_RULES, RULES, parse_rule
from gnnsched.env.rules import RulePass, ScanningPass, finish_hastily
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.generators.random_shops import job_shop
from gnnsched.shop.objectives import OBJECTIVES
from tests.support import awkward_shop


def order_on(machine, jobs, rule, setups=(), **options):
    plan = solve(Shop([Machine(name) for name in "MNO"], jobs, setups), rule, "tardiness", **options)
    return "".join(row.job for row in plan.operations if row.machine == machine)


def test_wspt_goes_by_duration_over_weight():
    jobs = [Job("A", [{"M": 3}]), Job("B", [{"M": 8}], weight=4), Job("C", [{"M": 5}], weight=2)]
    assert order_on("M", jobs, "wspt") == "BCA"


@pytest.mark.parametrize(
    ("rule", "first"), [("atc:k=1", "B"), ("atc:k=4", "A"), ("covert:k=2", "B"), ("covert:k=20", "A")]
)
def test_a_longer_look_ahead_makes_slack_count_less(rule, first):
    """B's index is 1/4. A's is exp(-6 / 3k) / 2 under ATC, and max(0, 1 - 6 / 2k) / 2 under COVERT."""
    assert order_on("M", [Job("A", [{"M": 2}], due=8), Job("B", [{"M": 4}], due=4)], rule)[0] == first


def test_atc_expects_waits_at_later_operations():
    """With b=2, A has no slack left and the shorter operation. With b=0 it has 20, or 6.7 look-aheads."""
    jobs = [Job("A", [{"M": 2}, {"N": 10}], due=32), Job("B", [{"M": 4}], due=4)]
    assert [order_on("M", jobs, f"atc:k=1,b={b}") for b in (0, 2)] == ["BA", "AB"]


def test_atc_weighs_a_setup():
    jobs = [
        Job(name, [{"M": time}], due=0, family=family)
        for name, time, family in ("A1x", "B2y", "C3x")
        for time in [int(time)]
    ]
    setups = [Setup("x", "y", 2), Setup("y", "x", 2)]
    assert [order_on("M", jobs, f"atc:s={s}", setups) for s in (0, 1)] == ["ABC", "ACB"]


def test_mod_spreads_the_due_date_over_the_work():
    """A's first operation is due at 40 * 2 / 10 = 8, before B's, though A itself is due later."""
    jobs = [Job("B", [{"M": 1}], due=9), Job("A", [{"M": 2}, {"N": 8}], due=40)]
    assert [order_on("M", jobs, rule) for rule in ("mod", "edd")] == ["AB", "BA"]


def test_winq_feeds_the_machine_that_would_starve():
    """A: 2 * 1 + 9 + 1 = 12. B: 2 * 3 + 0 + 1 = 7."""
    jobs = [Job("A", [{"M": 1}, {"N": 1}]), Job("B", [{"M": 3}, {"O": 1}]), Job("C", [{"N": 9}])]
    assert [order_on("M", jobs, rule) for rule in ("winq", "winq:k=10", "spt")] == ["BA", "AB", "AB"]


def test_a_part_is_as_urgent_as_its_assembly():
    jobs = [Job("A", [{"M": 2}], due=20), Job("P", [{"M": 2}]), Job("Z", [{"N": 5}], due=8, after=["P"])]
    assert {order_on("M", jobs, rule) for rule in ("edd", "cr", "atc", "covert", "mod", "policy")} == {"PA"}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("atc:q=1", "parameters k, b, s"),
        ("atc:k=0", "above 0"),
        ("winq:k=x", "number"),
        ("spt:k=1", "no parameters"),
    ],
)
def test_a_bad_parameter_is_named(rule, cause):
    with pytest.raises(GnnschedError, match=cause):
        solve(generate("job", 2), rule)


def starts(run):
    run.reset()
    assert run.advance(10**6)
    return run.state.operations["start"].tolist()


@pytest.mark.parametrize("rule", CLASSIC_RULES)
def test_queues_and_the_scan_agree_in_a_job_shop(rule):
    shop = pack(generate("stream", 150, load=1.1))
    assert starts(RulePass(shop, parse_rule(rule))) == starts(ScanningPass(shop, parse_rule(rule)))


@pytest.mark.parametrize("rule", ["spt", "mwkr", "fifo"])
def test_a_fixed_priority_stays_exact_in_queues_longer_than_the_shortlist(rule):
    shop = pack(job_shop(np.random.default_rng(0), 4 * RulePass.shortlist, 2))
    assert starts(RulePass(shop, parse_rule(rule))) == starts(ScanningPass(shop, parse_rule(rule)))


def test_a_job_deep_in_a_long_queue_comes_forward_when_it_is_due():
    jobs = [Job(f"J{number}", [{"M": 1}], due=1e4) for number in range(2000)]
    shop = Shop([Machine("M")], [*jobs, Job("long", [{"M": 50}], due=1000)])
    assert solve(shop, "covert", "tardiness").objectives["tardiness"] == 0


def test_the_engine_honours_every_constraint_and_counts_as_the_checker_does():
    for seed in range(150):
        shop = generate("workshop", 8, seed) if seed % 5 == 0 else awkward_shop(seed, jobs=7)
        run = RulePass(pack(shop, online=seed % 2), parse_rule(RULES[seed % len(RULES)]))
        run.run()
        timetable = from_state(run.state)
        checked = to_schedule(shop, timetable).objectives
        assert timetable.objectives == pytest.approx([checked[name] for name in OBJECTIVES]), seed


def test_a_pass_that_is_cut_short_can_be_finished_by_scanning():
    for seed in range(40):
        shop = (
            generate("workshop", 8, seed) if seed % 4 == 0 else replace(awkward_shop(seed), permutation=False)
        )
        run = RulePass(pack(shop, online=seed % 2), parse_rule("atc"))
        run.reset()
        assert not run.advance(seed % 7)
        run.stop_early()
        finish_hastily(run.shop, run.state)
        assert len(to_schedule(shop, from_state(run.state)).operations) == len(run.shop.operations)


def test_durations_vary_around_the_planned_ones():
    stretch = varied_durations(pack(generate("stream", 3000)), 0.3, np.random.default_rng(0)).stretch
    assert (stretch.mean(), stretch.std()) == pytest.approx((1, 0.3), abs=0.01)
