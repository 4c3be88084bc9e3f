import pytest
import torch
from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from gnnsched import generate, solve
from gnnsched.agents.base import Agent
from gnnsched.agents.data.training_shops import TRAINING_SHOPS
from gnnsched.agents.ppo import PPO
from gnnsched.cli.train import train
from gnnsched.errors import GnnschedError
from gnnsched.files import bundled
from gnnsched.nn.checkpoint_files import read_checkpoint
from tests.agents.training import flat_weights

CONFIGS = sorted(path.stem for path in bundled("configs").glob("*.yaml"))
SMALL = ("--data.shops_per_batch", "1", "--model.rollouts", "2", "--model.minibatches", "1")
SMALLER = {  # by what a config holds
    "dqn.DQN": "--model.updates 2",
    "most_jobs": "--data.jobs 12 --data.most_jobs 14",
    "EvolutionStrategy": "--model.pairs 4 --data.size 0.5",
}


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
    text = (bundled("configs") / f"{config}.yaml").read_text()
    smaller = [flag for key, flags in SMALLER.items() if key in text for flag in flags.split()]
    run(config, tmp_path, "--data.shops_per_batch", "2", *smaller)
    assert not torch.equal(*seen)
    assert read_checkpoint(tmp_path).card["optimiser_steps"] > 0


def test_a_run_logs_resumes_and_serves_as_a_checkpoint(tmp_path):
    run("flow", tmp_path, *SMALL)
    first = read_checkpoint(tmp_path / "last.ckpt").card["optimiser_steps"]
    run("flow", tmp_path, *SMALL, epochs=2)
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
    run("flow", tmp_path, *SMALL, "--start_from", "flow")
    assert torch.equal(seen[0], flat_weights(PPO.from_pretrained("flow")))
    assert read_checkpoint(tmp_path).card["started_from"] == read_checkpoint("flow").card


@pytest.mark.parametrize(
    ("config", "cause"), [("flow", "shop: has permutation=False"), ("aql", 'not for "aql"')]
)
def test_weights_that_do_not_fit_are_refused(config, cause, tmp_path):
    with pytest.raises(GnnschedError, match=cause):
        run(config, tmp_path, "--start_from", "shop")


@pytest.mark.parametrize("accelerator", [MPSAccelerator, CUDAAccelerator])
def test_one_cpu_process_trains_whatever_the_machine_has(accelerator, tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(accelerator, "is_available", staticmethod(lambda: True))
    monkeypatch.setattr(accelerator, "auto_device_count", staticmethod(lambda: 4))
    monkeypatch.setattr(Agent, "on_fit_start", lambda module: seen.append(module.trainer))
    run("flow", tmp_path, *SMALL)
    assert (seen[0].strategy.root_device.type, seen[0].world_size) == ("cpu", 1)


@pytest.fixture(scope="module")
def first_epoch(tmp_path_factory):
    run("flow", folder := tmp_path_factory.mktemp("first"), *SMALL)
    return folder


@pytest.mark.parametrize("name", ["", "last.ckpt"])
def test_ckpt_path_resumes_another_folders_run(first_epoch, name, tmp_path, monkeypatch):
    steps = []
    monkeypatch.setattr(Agent, "on_train_start", lambda module: steps.append(module.global_step))
    run("flow", tmp_path, *SMALL, "--ckpt_path", str(first_epoch / name), epochs=2)
    assert (steps, read_checkpoint(tmp_path / "last.ckpt").card["optimiser_steps"]) == ([2], 4)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--optimizer Adam", "--optimizer would have no effect"),
        ("--lr_scheduler ExponentialLR --lr_scheduler.gamma 0.9", "--lr_scheduler would have no effect"),
        ("--ckpt_path {} --model.optimizer adam", "was run with optimizer=soap"),
        ("--ckpt_path {} --model.baseline critic", "was run with baseline=group"),
        ("--ckpt_path {} --model.width 64", "another network"),
        ("--ckpt_path {}/best.safetensors", "Use --start_from"),
        ("--ckpt_path {}/absent.ckpt", "no such checkpoint"),
        ("--trainer.precision bf16-mixed", "precision bf16-mixed is not supported"),
        ("--trainer.precision 64-true", "precision 64-true is not supported"),
        ("--trainer.gradient_clip_val 1", "gradient clipping"),
        ("--trainer.devices 0", "int > 0|not a valid input"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(first_epoch, flags, cause, tmp_path):
    with pytest.raises(GnnschedError, match=cause):
        run("flow", tmp_path, *SMALL, *flags.format(first_epoch).split(), epochs=2)


@pytest.mark.parametrize("epochs", [-1, 50])
def test_shops_grow_under_max_steps(epochs, tmp_path, monkeypatch):
    sizes, draw = [], TRAINING_SHOPS["flow"]
    monkeypatch.setitem(TRAINING_SHOPS, "flow", lambda rng, size: sizes.append(size) or draw(rng, 0.4))
    growth = ["--data.mix", '{"flow": 1}', "--data.size", "1", "--data.final_size", "17"]
    limits = ["--trainer.max_steps", "4", "--trainer.limit_val_batches", "0"]
    run("flow", tmp_path, *SMALL, *growth, *limits, epochs=epochs)
    assert sizes == [1, 2, 5, 10]
