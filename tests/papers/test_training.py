"""The value-based agents under the Lightning Trainer: learning, logs, files and faults."""

from pathlib import Path

import numpy as np
import pytest
import torch
from lightning import Callback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch import nn

from gnnsched import GnnschedError, Job, Machine, Shop, generate, solve, write
from gnnsched.agents.callbacks import RunFolder
from gnnsched.agents.data.paper_settings import PaperShops
from gnnsched.agents.data.shop_variations import ShopVariations
from gnnsched.agents.dqn import DQN
from gnnsched.agents.q_learning import QLearning
from gnnsched.cli.train import train
from gnnsched.nn.checkpoint_files import read_checkpoint
from gnnsched.papers.own_parts import dispatch
from tests.agents.training import flat_weights, quiet_trainer
from tests.support import awkward_shop

SMALL = {"width": 16, "updates": 3, "batch_size": 8, "target_every": 2, "replay_size": 30}
SMALL |= {"epsilon_fall": 0.003}
BRANCHING = {"reward": "lookahead-all", "discount": 0}
SAMPLES = Path(__file__).parent / "samples"
MODULES = {
    "d3qn": lambda: DQN("d3qn", **SMALL),
    "dlddqn": lambda: DQN("dlddqn", dueling=False, **SMALL),
    "nash": lambda: DQN("nash", prioritised=True, target_rate=0.1, **SMALL),
    "graph, operations": lambda: DQN(state="graph", actions="operations", reward="lookahead", **SMALL),
    "graph, rules": lambda: DQN("aql", state="graph", **SMALL),
    "features, operations": lambda: DQN(actions="operations", double=False, **SMALL),
    "dlddqn, improved": lambda: DQN("dlddqn-improved", prioritised=True, half_life=4, **BRANCHING, **SMALL),
    "graph, every move": lambda: DQN(state="graph", actions="operations", **BRANCHING, **SMALL),
    "aql, improved": lambda: QLearning(system="aql-improved"),
    "aql": lambda: QLearning(epsilon_fall=0.003),
    "aql-weighted": lambda: QLearning(adaptive=False),
}


def tiny_shops():
    return PaperShops("aql", jobs=3, shops_per_batch=2, batches_per_epoch=2, validation_shops=2)


def fit(module, folder, *callbacks, resume=None):
    trainer = quiet_trainer(
        max_epochs=2, default_root_dir=folder, enable_checkpointing=True, callbacks=[RunFolder(), *callbacks]
    )
    trainer.fit(module, tiny_shops(), ckpt_path=resume, weights_only=True)
    return module


class MidwayThroughTheSecondEpoch(Callback):
    def __init__(self, fault):
        self.fault = fault

    def on_train_batch_start(self, trainer, module, batch, index):
        if (trainer.current_epoch, index) == (1, 1):
            self.weights = flat_weights(module)
            self.fault(module)


def die(module):
    raise SystemExit


@pytest.mark.parametrize("name", MODULES)
def test_a_killed_run_resumes_to_the_same_weights_and_its_file_gives_the_same_plans(name, tmp_path):
    """Replay, priorities, epsilon, the target network and Adam must all come back for that."""
    whole = fit(MODULES[name](), tmp_path / "whole")
    with pytest.raises(SystemExit):
        fit(MODULES[name](), tmp_path, MidwayThroughTheSecondEpoch(die))
    resumed = fit(MODULES[name](), tmp_path, resume=tmp_path / "last.ckpt")
    assert torch.equal(flat_weights(resumed), flat_weights(whole))
    assert not torch.equal(flat_weights(resumed), flat_weights(MODULES[name]()))

    whole.save(tmp_path / "saved.safetensors")
    loaded = type(whole).load_from_checkpoint(tmp_path / "last.ckpt", weights_only=True)
    for seed in range(4):
        shop, online = awkward_shop(seed, features=["flexible", "releases", "due_dates"]), seed % 2 == 1
        plans = [module.solve(shop, online=online) for module in (whole, loaded)]
        for file in ("saved.safetensors", "last.ckpt"):
            plans.append(solve(shop, whole.method, checkpoint=tmp_path / file, online=online))
        assert all(plan.operations == plans[0].operations for plan in plans)


@pytest.mark.parametrize("name", ["nash", "aql"])
def test_a_loss_that_is_not_finite_stops_the_run_and_keeps_the_last_good_weights(name, tmp_path):
    def poison(module):
        if name == "aql":
            module.learner.weights[0] = np.nan
        else:
            module.learner.replay.steps["rewards"] = np.inf
            module.learner.reward_scales = [np.nan, np.nan]

    module, fault = MODULES[name](), MidwayThroughTheSecondEpoch(poison)
    with pytest.raises(GnnschedError, match="not finite"):
        fit(module, tmp_path, fault)
    assert torch.equal(flat_weights(module), fault.weights)
    assert all(np.isfinite(tensor).all() for tensor in module.export().tensors.values())
    assert read_checkpoint(tmp_path / "last.ckpt").card["decisions"] < module.learner.decisions


def test_a_resumed_run_takes_a_new_learning_rate(tmp_path):
    """At a rate of 0, the second epoch leaves the weights of the first."""
    fault = MidwayThroughTheSecondEpoch(die)
    with pytest.raises(SystemExit):
        fit(DQN(**SMALL), tmp_path, fault)
    stored = DQN.load_from_checkpoint(tmp_path / "last.ckpt", weights_only=True)
    resumed = fit(DQN(learning_rate=0, **SMALL), tmp_path, resume=tmp_path / "last.ckpt")
    assert resumed.learner.updates == 2 * stored.learner.updates
    assert torch.equal(flat_weights(resumed.networks), flat_weights(stored.networks))


@pytest.mark.parametrize(("name", "networks", "tardiness"), [("nash", 2, 933), ("dlddqn-lookahead", 1, 1040)])
def test_a_run_of_the_first_release_gives_its_result_and_resumes(name, networks, tardiness, tmp_path):
    """Its networks have another name, and with a lookahead reward it has only one."""
    path, shop = SAMPLES / f"{name}-1.ckpt", generate("d3qn", 12)
    loaded = DQN.load_from_checkpoint(path, weights_only=True)
    for plan in (loaded.solve(shop), solve(shop, loaded.method, checkpoint=path)):
        assert plan.objectives["tardiness"] == tardiness
    fresh = DQN(**loaded.hparams)
    assert fresh.export().settings == read_checkpoint(path).settings
    resumed = fit(fresh, tmp_path, resume=path)
    assert (len(resumed.networks), resumed.learner.updates) == (networks, 12)
    assert not torch.equal(flat_weights(resumed), flat_weights(loaded))
    assert solve(shop, loaded.method, checkpoint=tmp_path).operations == resumed.solve(shop).operations


@pytest.mark.parametrize("name", ["d3qn", "dlddqn", "nash", "aql", "gin-d3qn"])
def test_a_shipped_agent_is_a_start_for_another_objective(name, tmp_path):
    module = QLearning.from_pretrained() if name == "aql" else DQN.from_pretrained(name, updates=1)
    shop, before = generate("nash", 4), flat_weights(module)
    assert module.solve(shop).operations == solve(shop, module.method, checkpoint=name).operations
    quiet_trainer().fit(module, ShopVariations(shop, "flow_time", False, 4, 1, 1))
    assert not torch.equal(flat_weights(module), before)
    module.save(tmp_path / "mine.safetensors")
    assert solve(shop, module.method, "flow_time", checkpoint=tmp_path / "mine.safetensors").operations
    assert module.export().card["started_from"] == read_checkpoint(name).card


def costs_before_and_after(module, objective, folder, batches=12):
    """On one machine, with every job due at 0 and weighted by the square of its duration."""
    jobs = [Job(f"J{time}", [{"M": time}], due=0, weight=time**2) for time in (5, 1, 13, 8, 2, 3, 10, 4)]
    shop = Shop([Machine("M")], jobs)
    write(shop, folder / "shop.json")
    before = module.solve(shop, objective).objectives[objective]
    data = PaperShops(
        objective=objective, file=str(folder / "shop.json"), shops_per_batch=24, batches_per_epoch=batches
    )
    quiet_trainer().fit(module, data)
    return before, module.solve(shop, objective).objectives[objective]


@pytest.mark.parametrize(
    "settings",
    [
        {"discount": 0.5, "updates": 20, "target_every": 5, "learning_rate": 0.003, "seed": 1},
        {"state": "graph", "actions": "operations", "reward": "lookahead", "discount": 0, "updates": 6},
        {"system": "nash-improved", "updates": 4, **BRANCHING},
    ],
)
def test_a_network_learns_that_short_jobs_go_first(settings, tmp_path):
    """The flow time is 137 by SPT, which is optimal, 277 by LPT, and 207 on average in a random order."""
    before, after = costs_before_and_after(DQN(width=16, **settings), "flow_time", tmp_path)
    assert after < 150 < before


def test_the_linear_agent_learns_from_previews_that_heavy_jobs_go_first(tmp_path):
    before, after = costs_before_and_after(QLearning(system="aql-improved"), "tardiness", tmp_path, 2)
    assert after < 10_000 < before


def test_the_linear_agent_learns_that_heavy_jobs_go_first(tmp_path):
    """The weighted tardiness is 8,634 by LPT, which is optimal, and 13,148 by SPT."""
    before, after = costs_before_and_after(
        QLearning(rows=8, columns=1, epsilon=0.5), "tardiness", tmp_path, 50
    )
    assert after < 10_000 < before


def test_the_command_logs_objectives_rules_and_goals_and_resumes(tmp_path):
    flags = ["--config", "dlddqn", f"--trainer.default_root_dir={tmp_path}", "--model.updates=2"]
    flags += ["--data.jobs=3", "--data.most_jobs=3", "--data.batches_per_epoch=2", "--model.width=8"]
    for epochs in (1, 2):
        train([*flags, f"--trainer.max_epochs={epochs}", "--trainer.enable_progress_bar=false"])
    board = EventAccumulator(str(tmp_path)).Reload()
    for name in ("loss", "epsilon", "makespan", "tardiness"):
        assert len(board.Scalars(f"train/{name}")) == 4
    for kind, count in (("train/rule/", 7), ("train/goal/", 6), ("val/rule/", 7)):
        shares = [board.Scalars(tag)[-1].value for tag in board.Tags()["scalars"] if tag.startswith(kind)]
        assert (len(shares), sum(shares)) == (count, pytest.approx(1))
    assert solve(generate("dlddqn", 5), "dlddqn", checkpoint=tmp_path).info["rule_usage"]
    assert DQN.load_from_checkpoint(tmp_path / "last.ckpt", weights_only=True).learner.settings.width == 8


class Tanh(nn.Sequential):
    width = 5

    def __init__(self):
        super().__init__(nn.Linear(7, self.width), nn.Tanh())


def test_a_rule_of_your_own_runs_alone():
    shop = generate("d3qn", 10)
    assert dispatch(shop, lambda queue: queue.due).operations == solve(shop, "edd").operations


def test_an_agent_takes_a_rule_features_and_an_encoder_of_your_own(tmp_path):
    parts = {
        "rules": {"slack": lambda queue: queue.due - queue.work_left},
        "features": lambda queue, papers: np.append(papers, len(queue.job)),
        "encoder": Tanh(),
    }
    module = fit(DQN(**parts, **SMALL), tmp_path)
    assert not torch.equal(flat_weights(module.networks[0].encoder), flat_weights(parts["encoder"]))

    loaded = DQN.load_from_checkpoint(tmp_path / "last.ckpt", weights_only=True, **parts)
    assert torch.equal(flat_weights(loaded), flat_weights(module))
    with torch.no_grad():
        loaded.networks[0].actor.bias[-1] = 1e6
    shop = generate("d3qn", 10)
    assert loaded.solve(shop).operations == dispatch(shop, parts["rules"]["slack"]).operations
    with pytest.raises(GnnschedError, match="of your own"):
        solve(shop, "d3qn", checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DQN("d3q"), 'Did you mean "d3qn"'),
        (lambda: DQN(discount=1.5), "discount must be from 0 to 1"),
        (lambda: DQN(reward="lookahead-all"), "discount must be 0"),
        (lambda: DQN.from_pretrained("aql"), 'for method "aql", which DQN cannot train'),
        (lambda: QLearning.from_pretrained("shop"), 'for method "policy"'),
        (lambda: DQN.from_pretrained("nash", width=3), "do not fit"),
        (lambda: DQN().start_from("d3qn"), "do not fit"),
        (lambda: QLearning(system="nash"), "Use DQN"),
        (lambda: DQN(state="image"), "state must be features or graph"),
        (lambda: DQN("dlddqn", state="graph"), "single=True"),
        (lambda: DQN(rules={"spt-fcfs": abs}), "new name"),
        (lambda: DQN(encoder=nn.Linear(6, 4)), "width"),
        (lambda: DQN(features=lambda queue, papers: queue.due).solve(generate("d3qn")), "one length"),
        (lambda: dispatch(generate("d3qn"), lambda queue: 1), "one number for each"),
        (lambda: QLearning(step_size=float("nan")), "step_size must be"),
        (lambda: PaperShops(options={"machines": 3}), "cannot take"),
        (lambda: PaperShops(jobs=9, most_jobs=5), "most_jobs"),
    ],
)
def test_a_wrong_setting_is_named(make, message):
    with pytest.raises(GnnschedError, match=message):
        make()
