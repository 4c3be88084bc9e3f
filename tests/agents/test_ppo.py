import numpy as np
import pytest
import torch
from lightning import Callback
from torch import nn

from gnnsched import generate, solve
from gnnsched.agents.base import TrainingError
from gnnsched.agents.callbacks import RunFolder
from gnnsched.agents.data.generated_shops import GeneratedShops
from gnnsched.agents.ppo import PPO
from gnnsched.agents.training import saturation
from gnnsched.agents.training.experience import Experience, critic_advantages
from gnnsched.errors import GnnschedError
from gnnsched.nn.checkpoint_files import read_checkpoint
from gnnsched.nn.encoder import GINEncoder
from gnnsched.nn.rollout import DECISION
from tests.agents.training import flat_weights, quiet_trainer


def small_shops(kind="job", batches=2, validation_shops=3):
    return GeneratedShops(
        {kind: 1}, size=0.4, shops_per_batch=3, batches_per_epoch=batches, validation_shops=validation_shops
    )


def gap(module, data):
    return quiet_trainer().validate(module, data, verbose=False)[0]["val/gap"]


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("job", {}),
        ("paper-flow", {"permutation": True}),
        ("job", {"baseline": "critic", "optimizer": "adam"}),
    ],
)
def test_a_short_run_beats_the_untrained_network_and_a_flipped_sign_does_not(kind, settings):
    data, gaps = small_shops(kind, batches=12, validation_shops=40), {}
    untrained = gap(PPO(**settings), data)
    for sign in (1, -1):
        module = PPO(policy_weight=sign, minibatches=3, **settings)
        quiet_trainer(limit_val_batches=0).fit(module, data)
        gaps[sign] = gap(module, data)
    assert gaps[1] < min(untrained, gaps[-1]) - 2


def test_advantages_of_an_episode_worked_out_on_paper():
    """The cost rises from 0 to 4 to 10: rewards of -0.4 and -0.6, in units of the shop's mean cost."""
    decisions = np.zeros(2, DECISION)
    decisions["cost"] = 0, 4
    experience = Experience(None, decisions, np.array([0, 0]), np.array([[10.0]]))
    advantages, returns = critic_advantages(experience, np.array([-0.9, -0.5]), discount=1, smoothing=0.5)
    assert advantages == pytest.approx([0 + 0.5 * -0.1, -0.1])
    assert returns == pytest.approx([-0.95, -0.6])


class Kill(Callback):
    def on_train_batch_start(self, trainer, module, batch, index):
        if (trainer.current_epoch, index) == (2, 1):
            raise MemoryError


def test_a_killed_run_resumes_to_the_same_weights(tmp_path):
    def run(folder, *callbacks, **resume):
        module = PPO(minibatches=2)
        settings = {"max_epochs": 3, "default_root_dir": tmp_path / folder, "enable_checkpointing": True}
        quiet_trainer(callbacks=[RunFolder(), *callbacks], **settings).fit(module, small_shops(), **resume)
        return flat_weights(module)

    with pytest.raises(MemoryError):
        run("killed", Kill())
    assert torch.equal(
        run("killed", ckpt_path=tmp_path / "killed/last.ckpt", weights_only=True), run("whole")
    )
    shop = generate("job", 6)
    assert solve(shop, "policy", checkpoint=tmp_path / "killed/last.ckpt") == solve(
        shop, "policy", checkpoint=tmp_path / "whole/last.ckpt"
    )


class Poison(Callback):
    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 1:
            self.good = flat_weights(module)
            module.config.entropy_weight = np.nan


def test_a_loss_that_is_not_finite_stops_the_run_with_the_last_good_weights(tmp_path):
    module, poison = PPO(), Poison()
    trainer = quiet_trainer(
        callbacks=[RunFolder(), poison], max_epochs=3, default_root_dir=tmp_path, enable_checkpointing=True
    )
    with pytest.raises(TrainingError, match="not finite"):
        trainer.fit(module, small_shops())
    assert torch.equal(flat_weights(module), poison.good)
    assert torch.equal(flat_weights(PPO.from_pretrained(tmp_path)), poison.good)


class Shrunk(nn.Module):
    width = 8

    def __init__(self):
        super().__init__()
        self.inner = GINEncoder(8, 1)

    def forward(self, data):
        return [nodes.tanh() for nodes in self.inner(data)]


def test_an_encoder_of_ones_own_trains_solves_and_loads_again(tmp_path):
    module, shop = PPO(encoder=Shrunk(), rollouts=2), generate("job", 5)
    before = flat_weights(module.network.encoder)
    quiet_trainer().fit(module, small_shops())
    assert not torch.equal(before, flat_weights(module.network.encoder))
    module.save(tmp_path / "own")
    assert PPO.from_pretrained(tmp_path / "own", encoder=Shrunk()).solve(shop) == module.solve(shop)
    with pytest.raises(GnnschedError, match="an encoder of its own"):
        solve(shop, "policy", checkpoint=tmp_path / "own")


def test_from_pretrained_is_the_shipped_policy(tmp_path):
    module, shop = PPO.from_pretrained("flow"), generate("flow", 15)
    assert module.solve(shop) == solve(shop, "policy")
    module.save(tmp_path / "copy")
    assert read_checkpoint(tmp_path / "copy").card["started_from"] == read_checkpoint("flow").card


def test_shops_of_the_other_kind_are_refused():
    with pytest.raises(GnnschedError, match="permutation=False"):
        quiet_trainer().fit(PPO(), small_shops("flow"))


def test_the_saturation_penalty_worked_out_on_paper():
    """Inputs of -1 and 1 cost only their size. Inputs of 2 and 4 lie three deviations from 0."""
    inputs = torch.tensor([[-1.0, 2.0], [1.0, 4.0]])
    with saturation.watching(network := nn.ReLU(inplace=True)) as samples:
        network(inputs)
    assert saturation.penalty(samples) == pytest.approx((0.1 * 1 + (3 - 1) ** 2 + 0.1 * 10) / 2, rel=1e-3)


@pytest.mark.parametrize(("kind", "permutation"), [("job", False), ("paper-flow", True)])
def test_a_teacher_alone_improves_the_untrained_network(kind, permutation):
    data = small_shops(kind, batches=10, validation_shops=40)
    module = PPO(
        permutation, policy_weight=0, rollouts=2, teacher_weight=1, teacher_iterations=2, minibatches=4
    )
    untrained = gap(module, data)
    quiet_trainer(limit_val_batches=0).fit(module, data)
    assert gap(module, data) < untrained - 2
