import numpy as np
import pytest
import torch

from gnnsched import generate, solve
from gnnsched.agents.data.generated_shops import GeneratedShops
from gnnsched.agents.data.order_history import OrderHistory
from gnnsched.agents.evolution import EvolutionStrategy
from gnnsched.env.packing import pack
from gnnsched.nn.dispatch_network import decision_graph
from tests.agents.training import flat_weights, quiet_trainer


def test_a_short_run_beats_the_untrained_network_and_leaves_other_tasks_alone(tmp_path):
    module = EvolutionStrategy(pairs=24, learning_rate=0.04)
    module.save(tmp_path / "before.safetensors")
    untouched = flat_weights(module.networks["makespan"])
    data = GeneratedShops(
        {"standard-tardiness": 1}, 0.25, shops_per_batch=1, batches_per_epoch=40, validation_shops=2
    )
    quiet_trainer().fit(module, data)
    module.save(tmp_path / "after.safetensors")
    shop = generate("stream", 1500, 9, load=0.9)
    before, after = (
        solve(
            shop, "policy", "tardiness", online=True, checkpoint=tmp_path / f"{name}.safetensors"
        ).objectives["tardiness"]
        for name in ("before", "after")
    )
    assert after < 0.9 * before
    assert torch.equal(untouched, flat_weights(module.networks["makespan"]))


def test_a_checkpoint_loads_back_to_the_same_weights(tmp_path):
    module = EvolutionStrategy(seed=4)
    module.save(tmp_path / "own.safetensors")
    assert torch.equal(
        flat_weights(module), flat_weights(EvolutionStrategy.from_pretrained(tmp_path / "own.safetensors"))
    )


@pytest.mark.parametrize(("messages", "is_heard"), [("learned", True), ("none", False)])
def test_with_no_messages_other_machines_queues_change_no_score(messages, is_heard):
    shop = pack(generate("stream", 60, load=2), online=True)
    run = EvolutionStrategy(messages=messages).policy().pass_for(shop)
    run.advance(150)
    before = decision_graph(run)["candidate"].compiled[:, 0]
    run.floor.queues["work"] *= 3
    run.floor.clock["version"] += 1
    assert torch.equal(before, decision_graph(run)["candidate"].compiled[:, 0]) != is_heard


def test_validation_takes_only_the_latest_orders_of_a_history():
    history = generate("stream", 200)
    data, rng = OrderHistory([history]), np.random.default_rng(0)

    def routes(jobs):
        return {str(job.operations) for job in jobs}

    assert routes(data.draw(rng, 0, False)[1].shop.jobs) <= routes(history.jobs[:150])
    assert routes(data.draw(rng, 0, True)[1].shop.jobs) <= routes(history.jobs[150:])
