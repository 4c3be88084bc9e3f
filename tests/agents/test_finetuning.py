import numpy as np
import pytest

from gnnsched import generate, solve, write
from gnnsched.agents import finetuning
from gnnsched.agents.data.shop_variations import ShopVariations
from gnnsched.agents.ppo import PPO
from gnnsched.cli.main import main
from gnnsched.errors import GnnschedError
from gnnsched.generators.variations import variation
from gnnsched.nn.checkpoint_files import read_checkpoint
from tests.agents.training import quiet_trainer
from tests.support import awkward_shop


def job_shops(**settings):
    shops = [generate("job", 6, seed, machines=4) for seed in range(8)]
    return ShopVariations(shops, batches_per_epoch=4, validation_shops=30, **settings)


def test_a_variation_keeps_the_machines_routes_and_rules_but_not_the_times():
    for seed in range(60):
        shop = awkward_shop(seed, jobs=8)
        varied, routes = (
            variation(np.random.default_rng(seed), shop, 100),
            {job.name: job for job in shop.jobs},
        )
        assert (varied.blocking, varied.permutation) == (shop.blocking, shop.permutation)
        assert varied.transport == shop.transport
        for job in varied.jobs:
            assert list(map(list, job.operations)) == list(map(list, routes[job.name].operations))
        assert any(job.operations != routes[job.name].operations for job in varied.jobs)


def test_held_out_shops_are_not_trained_on():
    data = job_shops()
    training, held_out = ({shop.name for shop in part} for part in (data.training, data.held_out))
    assert len(held_out) == 2 and not training & held_out
    assert {case.training_shop.shop.name for case in data.validation_cases} == held_out
    assert {case.training_shop.shop.name for batch in data.train_dataloader() for case in batch} <= training


def test_a_pretrained_module_improves_under_ones_own_trainer(tmp_path):
    PPO().save(tmp_path / "weak")
    module, data = PPO.from_pretrained(tmp_path / "weak", learning_rate=5e-3), job_shops()
    before = quiet_trainer().validate(module, data, verbose=False)[0]["val/gap"]
    trainer = quiet_trainer(max_epochs=3)
    trainer.fit(module, data)
    assert trainer.callback_metrics["val/gap"] < before - 2


def test_training_that_only_harms_gives_back_the_start(monkeypatch):
    def harmful(checkpoint, load=PPO.from_pretrained, **settings):
        return load(checkpoint, policy_weight=-1, learning_rate=0.05)

    monkeypatch.setattr(PPO, "from_pretrained", harmful)
    result, start = finetuning.finetune(job_shops(), None, seconds=2), read_checkpoint("shop")
    assert result.after == result.before
    assert all(np.array_equal(result.checkpoint.tensors[name], start.tensors[name]) for name in start.tensors)


def test_the_command_takes_a_folder_and_prints_before_and_after(tmp_path, capsys, monkeypatch):
    """Under SLURM, Lightning would take the job's tasks for ranks."""
    for name, value in {"NTASKS": "4", "JOB_NAME": "tune", "PROCID": "0", "LOCALID": "0"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    for seed in range(2):
        write(generate("flow", 6, seed, machines=3), tmp_path / f"{seed}.json")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["finetune", str(tmp_path), "--output", str(tmp_path / "new.safetensors"), "--time-limit", "1"])
    before, after = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines()[1:3])
    assert after <= before
    assert solve(generate("flow"), "policy", checkpoint=tmp_path / "new.safetensors").method == "policy"


@pytest.mark.parametrize(
    ("flags", "features"), [("--online", "queues-1"), ("--online --checkpoint shop", "operations-1")]
)
def test_the_command_adapts_the_network_that_policy_would_run(flags, features, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(generate("stream", 12, machines=3), "orders.json")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(f"finetune orders.json --objective tardiness --time-limit 1 -o new.safetensors {flags}".split())
    assert read_checkpoint("new.safetensors").settings["features"] == features


def test_permutation_shops_and_others_do_not_mix():
    with pytest.raises(GnnschedError, match="not both"):
        ShopVariations([generate("flow", 3), generate("job", 3)])
