"""The papers' shops, rules and agents through `generate` and `solve`."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch

from gnnsched import GnnschedError, check, generate, reschedule, solve
from gnnsched.nn.checkpoint_files import read_checkpoint, write_checkpoint
from gnnsched.papers.dlddqn import dlddqn_shop
from gnnsched.papers.systems import RULE_METHODS
from tests.support import awkward_shop

AGENTS = ("d3qn", "dlddqn", "nash", "aql", "aql-weighted")
SAMPLES = Path(__file__).parent / "samples"


def durations(shop, stage):
    return [time for job in shop.jobs for time in job.operations[stage].values()]


def test_the_flexible_flow_shop_has_its_papers_ranges():
    shop = generate("d3qn", 400)
    assert [len(options) for options in shop.jobs[0].operations] == [8, 2, 8, 1, 4, 1]
    assert [set(durations(shop, stage)) for stage in range(6)] == [set(range(1, 11)), set(range(11, 21))] * 3
    assert {job.due for job in shop.jobs} == set(range(36, 91))


def test_each_arrival_in_the_dynamic_shop_is_an_exponential_draw():
    """Such draws have a spread equal to their mean."""
    shop = dlddqn_shop(np.random.default_rng(0), 600, 10, initial=5, interval=50)
    arrivals = np.array([job.release for job in shop.jobs])
    assert (arrivals == 0).sum() == 5
    assert (arrivals.mean(), arrivals.std()) == pytest.approx((50, 50), rel=0.15)


def test_the_dynamic_shops_arrivals_can_be_a_poisson_process():
    shop = dlddqn_shop(np.random.default_rng(0), 600, 10, poisson=True)
    intervals = np.diff([job.release for job in shop.jobs[20:]])
    assert 10 <= sum(job.release == 0 for job in shop.jobs) <= 20
    assert intervals.min() >= 0 and 45 < intervals.mean() < 220
    assert intervals.std() / intervals.mean() == pytest.approx(1, abs=0.15)
    assert {len(job.operations) for job in shop.jobs} == set(range(1, 21))
    assert {len(options) for job in shop.jobs for options in job.operations} == set(range(3, 11))


def test_the_mill_has_steam_changeovers_and_inserted_orders():
    shop = generate("nash", 120)
    assert sum(job.release > 0 for job in shop.jobs) == 20
    assert all((machine.steam_power > 0) == (machine.idle_power >= 710) for machine in shop.machines)
    assert {setup.time for setup in shop.setups} <= set(range(5, 31)) and shop.setups


def test_the_blocking_shop_spends_energy_on_blocking_and_transport_only():
    shop = generate("aql", 30)
    assert shop.blocking and len(shop.transport) == 5 * (len(shop.machines) - 5)
    assert not any(machine.processing_power or machine.idle_power for machine in shop.machines)


def test_every_rule_serves_any_shop():
    assert len(RULE_METHODS) == 2 * 14 + 7 + 8 + 19 + 5
    for seed in range(12):
        shop = awkward_shop(seed) if seed < 10 else generate("workshop", 6, seed)
        assert not any(check(shop, solve(shop, rule, online=seed % 2 == 1)) for rule in RULE_METHODS)


@pytest.mark.parametrize("agent", AGENTS)
def test_an_agent_learns_on_any_shop_and_returns_nothing_worse_than_its_rules(agent):
    name = agent.split("-")[0]
    rules = [rule for rule, (system, own) in RULE_METHODS.items() if system.name == name and len(own) == 1]
    for seed in range(8):
        shop = awkward_shop(seed, jobs=1 + seed)
        plan = solve(shop, agent, iterations=3)
        best_rule = min(solve(shop, rule).objectives["makespan"] for rule in rules)
        own = plan.info["best_episode"]["makespan"]
        assert plan.info["episodes"] == 3
        assert plan.objectives["makespan"] == pytest.approx(min(own, best_rule))
        assert ("No episode beat" in str(plan.info.get("notes"))) == (own >= best_rule - 1e-9)
        assert sum(plan.info["rule_usage"].values()) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("agent", AGENTS)
def test_an_agent_honours_waits_parts_and_resources_and_counts_late_jobs_and_setups(agent):
    shop, objective = generate("workshop", 5), "late_jobs=9,setup_time=1"
    if agent == "dlddqn":
        with pytest.raises(GnnschedError, match="none for late_jobs"):
            solve(shop, agent, objective)
        objective = "tardiness"
    plan = solve(shop, agent, objective, iterations=2)
    assert plan.info["episodes"] == 2 and not check(shop, plan)
    if agent != "aql-weighted":
        assert not check(shop, solve(shop, agent, checkpoint=agent, online=True))


@pytest.mark.parametrize("agent", AGENTS)
def test_an_agent_reschedules_and_copes_with_no_time(agent):
    shop = awkward_shop(3, jobs=6)
    plan = solve(shop, agent, time_limit=0)
    assert plan.info["episodes"] == 0
    for now in (8, 1000):
        assert not check(shop, reschedule(shop, plan, now, method=agent, iterations=2))


@pytest.mark.parametrize("agent", ["nash", "aql"])
def test_a_seed_repeats_a_run_in_any_thread_and_the_callers_generator_is_left_alone(agent):
    shop, before = generate(agent, 8), torch.get_rng_state()

    def run(seed):
        return solve(shop, agent, "makespan=1,energy=0.01", seed=seed, iterations=10).info

    with ThreadPoolExecutor(2) as pool:
        first, again, other = pool.map(run, [1, 1, 2])
    assert first == again != other
    assert torch.equal(before, torch.get_rng_state())


def test_an_objective_with_no_reward_is_refused():
    with pytest.raises(GnnschedError, match=r"dlddqn.*none for energy"):
        solve(generate("nash", 3), "dlddqn", "energy")
    with pytest.raises(GnnschedError, match=r"aql-1.*none for flow_time"):
        solve(generate("aql", 3), "aql", "flow_time", checkpoint=SAMPLES / "aql-1.safetensors")


@pytest.mark.parametrize(("agent", "makespan"), [("d3qn", 229), ("aql", 142)])
def test_a_checkpoint_of_the_first_format_still_gives_its_result(agent, makespan):
    plan = solve(generate(agent, 12), agent, checkpoint=SAMPLES / f"{agent}-1.safetensors")
    assert plan.objectives["makespan"] == makespan


@pytest.mark.parametrize(
    "change",
    [
        {"features": "papers-2"},
        {"system": "other"},
        {"shape": None},
        {"shape": {"width": 10**9}},
        {"shape": {"width": 9}},
        {"shape": {"rows": "many"}},
    ],
)
@pytest.mark.parametrize("agent", ["d3qn", "aql"])
def test_a_checkpoint_that_does_not_fit_is_refused_by_name(agent, change, tmp_path):
    saved = read_checkpoint(SAMPLES / f"{agent}-1.safetensors")
    write_checkpoint(saved._replace(settings=saved.settings | change), tmp_path / "odd.safetensors")
    with pytest.raises(GnnschedError, match=r"odd.safetensors: .* do not fit"):
        solve(generate(agent, 3), agent, checkpoint=tmp_path / "odd.safetensors")


def test_a_cut_off_or_foreign_checkpoint_is_refused_by_name(tmp_path):
    (tmp_path / "cut.safetensors").write_bytes((SAMPLES / "d3qn-1.safetensors").read_bytes()[:-40])
    for checkpoint, message in (
        (tmp_path / "cut.safetensors", "cut.safetensors: is cut off"),
        (SAMPLES / "aql-1.safetensors", 'method "aql", not for "d3qn"'),
        ("shop", 'method "policy", not for "d3qn"'),
    ):
        with pytest.raises(GnnschedError, match=message):
            solve(generate("d3qn", 3), "d3qn", checkpoint=checkpoint)
