import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from gnnsched import generate, solve
from gnnsched.agents.base import Agent
from gnnsched.agents.ppo import PPO
from gnnsched.cli.train import train
from gnnsched.errors import GnnschedError
from gnnsched.files import bundled
from gnnsched.nn.checkpoint_files import read_checkpoint
from tests.agents.training import flat_weights

CONFIGS = sorted(path.stem for path in bundled("configs").glob("*.yaml"))


def run(config, folder, *more, epochs=1):
    short = ["--trainer.max_epochs", str(epochs), "--trainer.limit_train_batches", "2"]
    quiet = ["--trainer.enable_progress_bar", "false", "--trainer.log_every_n_steps", "1"]
    few = ["--data.validation_shops", "2", "--trainer.default_root_dir", str(folder)]
    train(["--config", f"configs/{config}.yaml", *short, *quiet, *few, *more])


@pytest.mark.parametrize("config", CONFIGS)
def test_every_config_trains_and_changes_its_weights(config, tmp_path, monkeypatch):
    seen = []
    for hook in ("on_fit_start", "on_fit_end"):
        monkeypatch.setattr(Agent, hook, lambda module: seen.append(flat_weights(module)))
    monkeypatch.chdir(tmp_path)
    run(config, tmp_path)
    assert not torch.equal(*seen)
    assert read_checkpoint(tmp_path).card["optimiser_steps"] > 0


def test_a_run_logs_resumes_and_serves_as_a_checkpoint(tmp_path):
    run("flow", tmp_path)
    first = read_checkpoint(tmp_path / "last.ckpt").card["optimiser_steps"]
    run("flow", tmp_path, epochs=2)
    assert read_checkpoint(tmp_path / "last.ckpt").card["optimiser_steps"] == 2 * first

    board = EventAccumulator(str(tmp_path)).Reload()
    assert {"train/loss", "train/entropy", "train/kl", "val/gap"} <= set(board.Tags()["scalars"])
    assert len(board.Scalars("train/loss")) == 4  # A restart from nothing would have made it 6.
    assert board.Tags()["images"] == ["val/gantt"]
    assert "learning_rate" in (tmp_path / "hparams.yaml").read_text()
    shop = generate("flow", 20)
    assert solve(shop, "policy", checkpoint=tmp_path) != solve(shop, "policy")

    with pytest.raises(GnnschedError, match="another network"):
        run("shop", tmp_path)


def test_an_unknown_config_is_refused(tmp_path):
    with pytest.raises(GnnschedError, match='Did you mean "flow"'):
        run("flw", tmp_path)


def test_a_run_starts_from_the_weights_that_it_is_given(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(Agent, "on_fit_start", lambda module: seen.append(flat_weights(module)))
    run("flow", tmp_path, "--start_from", "flow")
    assert torch.equal(seen[0], flat_weights(PPO.from_pretrained("flow")))
    assert read_checkpoint(tmp_path).card["started_from"] == read_checkpoint("flow").card


@pytest.mark.parametrize(
    ("config", "cause"), [("flow", "shop: has permutation=False"), ("aql", "serves PPO, not QLearning")]
)
def test_weights_that_do_not_fit_are_refused(config, cause, tmp_path):
    with pytest.raises(GnnschedError, match=cause):
        run(config, tmp_path, "--start_from", "shop")
