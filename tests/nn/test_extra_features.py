"""Features written in Python, and starting a larger network from a smaller one's weights."""

import pytest
import torch

from gnnsched import GnnschedError, generate, solve
from gnnsched.agents.data.generated_shops import GeneratedShops
from gnnsched.agents.ppo import PPO
from tests.agents.training import quiet_trainer

SHOP = generate("flexible", 6)


def three_more(data):
    operations = data["operation"]
    tail = operations.x[:, operations.feature_names.index("tail")]
    return {"operation": torch.stack([tail**2, tail**3], 1), "move": data["move"].x.mean(1).numpy()}


def test_extra_columns_start_at_zero_learn_and_load_again(tmp_path):
    module = PPO.from_pretrained("shop", extra_features=three_more, rollouts=2, minibatches=2)
    assert module.solve(SHOP) == solve(SHOP, "policy")
    quiet_trainer().fit(module, GeneratedShops({"job": 1}, 0.4, None, 2, 1, 1))
    assert module.network.encoder.operation_in.weight[:, 24:].any(0).tolist() == [True, True]
    assert module.network.actor.move_in.weight[:, 32].any()

    module.save(path := tmp_path / "own")
    assert PPO.from_pretrained(path, extra_features=three_more).solve(SHOP) == module.solve(SHOP)
    with pytest.raises(GnnschedError, match="extra features"):
        solve(SHOP, "policy", checkpoint=path)
    with pytest.raises(GnnschedError, match="other extra features"):
        PPO.from_pretrained(path, extra_features=lambda data: data["operation"].x[:, 0])


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda data: {"job": data["move"].x}, '"job" is not one of operation'),
        (lambda data: data["machine"].x, "a row for each of the 6 operation nodes"),
        (lambda data: data["operation"].x / 0, "not finite"),
        (lambda data: None, "must return tensors"),
    ],
)
def test_a_wrong_result_is_refused_at_once(function, cause):
    with pytest.raises(GnnschedError, match=cause):
        PPO(extra_features=function)


def test_a_wider_network_starts_as_the_narrow_one_and_a_narrower_is_refused():
    assert PPO.from_pretrained("shop", width=48, hidden=160).solve(SHOP) == solve(SHOP, "policy")
    with pytest.raises(GnnschedError, match="has width=32, but the module has 16"):
        PPO.from_pretrained("shop", width=16)
