"""Run as a script, this file is one rank of a DDP run."""

import os
import subprocess
import sys
from pathlib import Path

import torch
from lightning import Callback

from gnnsched.agents.callbacks import RunFolder
from gnnsched.agents.data.generated_shops import GeneratedShops
from gnnsched.agents.evolution import EvolutionStrategy
from gnnsched.agents.ppo import PPO
from tests.agents.training import flat_weights, quiet_trainer


class Witness(Callback):
    def __init__(self):
        self.shops = []

    def on_train_batch_start(self, trainer, module, batch, index):
        self.shops += [str(case.training_shop.shop.to_dict()) for case in batch]

    def on_train_end(self, trainer, module):
        torch.save((self.shops, flat_weights(module)), f"{type(module).__name__}{trainer.global_rank}.pt")


def test_two_processes_see_different_shops_and_end_with_equal_weights(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    subprocess.run([sys.executable, __file__], cwd=tmp_path, env=environment, check=True, timeout=900)
    for learner, count in ((PPO, 16), (EvolutionStrategy, 8)):
        ranks = (torch.load(tmp_path / f"{learner.__name__}{rank}.pt") for rank in (0, 1))
        (shops, weights), (other_shops, other_weights) = ranks
        assert len({*shops, *other_shops}) == count
        assert torch.equal(weights, other_weights)
        assert not torch.equal(weights, flat_weights(learner()))
        if learner is PPO:
            assert torch.equal(weights, flat_weights(PPO.from_pretrained(tmp_path / "last.ckpt")))


if __name__ == "__main__":
    data = GeneratedShops(
        {"job": 1, "mixed": 1}, 0.4, shops_per_batch=2, batches_per_epoch=2, validation_shops=4
    )
    callbacks = [RunFolder(), Witness()]
    trainer = quiet_trainer(
        devices=2, strategy="ddp", max_epochs=2, callbacks=callbacks, enable_checkpointing=True
    )
    trainer.fit(PPO(), data)
    streams = GeneratedShops(
        {"standard-tardiness": 1}, 0.2, shops_per_batch=2, batches_per_epoch=2, validation_shops=2
    )
    quiet_trainer(devices=2, strategy="ddp", callbacks=[Witness()]).fit(EvolutionStrategy(pairs=4), streams)
