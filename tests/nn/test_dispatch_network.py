from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from gnnsched import GnnschedError, Job, Machine, Setup, Shop, generate, solve
from gnnsched.env.event_pass import AS_PLANNED
from gnnsched.env.packing import pack
from gnnsched.graph.queue_features import CANDIDATE_FEATURES, NODE_FEATURES
from gnnsched.nn.checkpoint_files import read_checkpoint, write_checkpoint
from gnnsched.nn.dispatch_compiled import WEIGHT_COUNT, NetworkPass
from gnnsched.nn.dispatch_network import DispatchNetwork, decision_graph
from gnnsched.nn.dispatch_weights import dispatch_policy_for, task_for
from gnnsched.shop.objectives import parse_objective


def test_the_compiled_twin_scores_as_the_pyg_network_does():
    compared, network = 0, DispatchNetwork()
    for seed in range(12):
        shop = (
            generate("workshop", 25, seed)
            if seed % 2
            else generate("varied-stream", 60, seed, load=2, setups=0.3)
        )
        network.load_flat(np.random.default_rng(seed).normal(0, 0.3, WEIGHT_COUNT).astype(np.float32))
        run = NetworkPass(pack(shop, online=True), network.flat().detach().numpy(), dated=True, patient=True)
        while not run.advance(17):
            graph = decision_graph(run)
            with torch.no_grad():
                scores = torch.stack(network(graph), 1)
            compiled = graph["candidate"].compiled
            applies = ~compiled.isnan()
            assert applies[:, [0, 2]].all()
            torch.testing.assert_close(scores[applies], compiled[applies], atol=2e-4, rtol=1e-4)
            compared += int(applies[:, 1].sum())
    assert compared > 500


@pytest.mark.parametrize(
    ("objective", "rules"),
    [("tardiness", ["atc", "covert", "covert:k=6"]), ("flow_time", ["winq", "winq:k=4", "spt"])],
)
def test_the_shipped_network_beats_the_rules_on_streams(objective, rules):
    shops = [generate("stream", 800, seed, load=0.9, tightness=3) for seed in range(3)]
    own, *rivals = (
        sum(solve(shop, method, objective, online=True).objectives[objective] for shop in shops)
        for method in ("policy", *rules)
    )
    assert own < 0.98 * min(rivals)


def test_the_shipped_network_sets_up_less_than_the_rules():
    shops = [generate("stream", 200, seed, load=1.3, setups=0.5) for seed in range(3)]
    own, *rivals = (
        sum(solve(shop, method, "setup_time", online=True).objectives["setup_time"] for shop in shops)
        for method in ("policy", "wspt:s=16", "atc:s=16")
    )
    assert own < min(rivals)


def test_batching_is_the_gain_of_sharing_a_setup():
    jobs = [Job("first", [{"A": 1}], family="x"), Job("alone", [{"A": 2}], family="z")]
    jobs += [Job(f"pair {n}", [{"A": 2}], family="y") for n in range(2)]
    shop = Shop([Machine("A")], jobs, [Setup("x", "y", 6), Setup("x", "z", 6)])
    run = NetworkPass(pack(shop), DispatchNetwork("makespan").flat().detach().numpy() * 0, dated=False)
    run.advance(1)
    batching = decision_graph(run)["candidate"].x[:, list(CANDIDATE_FEATURES).index("batching")]
    assert batching.exp().tolist() == pytest.approx([1, 8 / 5, 8 / 5])  # 6 + 2 alone, (6 + 4) / 2 together


def test_the_manual_lists_every_feature_at_its_column():
    page = (Path(__file__).parents[2] / "docs/dispatch.md").read_text("utf-8")
    for features in NODE_FEATURES.values():
        for index, (name, meaning) in enumerate(features.items()):
            assert f"| {index} | `{name}` | {meaning} |" in page


def order_of(shop):
    return [row[:3] for row in solve(shop, "policy", "tardiness", online=True).operations]


def test_neither_the_time_scale_nor_the_weights_scale_changes_a_decision():
    shop = generate("varied-stream", 120, 3, choice=2, setups=0.4)

    def scaled(job):
        route = [{machine: time / 64 for machine, time in step.items()} for step in job.operations]
        return Job(job.name, route, job.release / 64, job.due / 64, 8 * job.weight, job.family)

    setups = [replace(setup, time=setup.time / 64) for setup in shop.setups]
    assert order_of(shop) == order_of(replace(shop, jobs=[*map(scaled, shop.jobs)], setups=setups))


def test_a_duration_that_has_not_ended_changes_no_decision():
    shop = pack(
        generate("varied-stream", 80, 1, choice=3, load=1.2), parse_objective("tardiness"), online=True
    )
    run, stretch = dispatch_policy_for(shop).pass_for(shop), np.ones(len(shop.operations))
    run.run(AS_PLANNED._replace(stretch=stretch))
    planned = run.state.operations.copy()
    ends = planned["start"] + shop.options["duration"][planned["option"]]
    for now in np.quantile(ends, [0.2, 0.5]):
        run.run(AS_PLANNED._replace(stretch=np.where(ends > now, 5.0, 1.0)))
        early = planned["start"] < now
        assert (run.state.operations[early] == planned[early]).all()
        assert (run.state.operations != planned).any()


@pytest.mark.parametrize(
    ("shop", "objective", "online", "task"),
    [
        (generate("stream", 20), "tardiness", True, "live_tardiness"),
        (generate("stream", 300), "flow_time", False, "live_flow_time"),
        (generate("job", 201), "tardiness=1,makespan=0.1", False, "static_tardiness"),
        (generate("job", 201), "makespan", False, "makespan"),
        (generate("job", 10), "late_jobs", False, "late_jobs"),
        (generate("job", 10), "makespan", False, None),
        (generate("flow", 200), "makespan", True, None),
        (generate("nash", 200), "makespan=1,energy=0.1", True, None),
    ],
)
def test_policy_picks_its_network_by_a_fixed_rule(shop, objective, online, task):
    arrays = pack(shop, parse_objective(objective), online=online)
    assert (dispatch_policy_for(arrays) and task_for(arrays)) == task
    assert dispatch_policy_for(arrays, "shop") is None


def test_what_the_network_cannot_do_is_refused_by_name(tmp_path):
    with pytest.raises(GnnschedError, match="permutation"):
        solve(generate("flow", 4), "policy", checkpoint="dispatch")
    with pytest.raises(GnnschedError, match="energy"):
        solve(generate("nash", 4), "policy", "energy", checkpoint="dispatch")
    shipped = read_checkpoint("dispatch")
    write_checkpoint(
        shipped._replace(tensors=shipped.tensors | {"makespan.rule": np.zeros(3)}),
        tmp_path / "bad.safetensors",
    )
    with pytest.raises(GnnschedError, match=r"damaged.*makespan\.rule"):
        solve(generate("job", 4), "policy", checkpoint=tmp_path / "bad.safetensors")


def test_zero_durations_weights_and_missing_due_dates_give_a_plan():
    jobs = [
        Job(f"J{n}", [{"A": 0, "B": n % 2}, {"B": 0}], due=None if n % 3 else 0, weight=0, family="xy"[n % 2])
        for n in range(90)
    ]
    shop = Shop([Machine("A"), Machine("B")], jobs, [Setup("x", "y", 1)])
    for objective in ("tardiness", "makespan", "flow_time", "setup_time"):
        assert len(solve(shop, "policy", objective, checkpoint="dispatch").operations) == 180
