import json
import pickle

import numpy as np
import pytest
import torch
from safetensors.numpy import save_file

from gnnsched import generate, solve
from gnnsched.errors import CheckpointError
from gnnsched.nn.checkpoint_files import KEY, locate, read_checkpoint, write_checkpoint

SHIPPED = read_checkpoint("shop")


class Trap:
    """Unpickling this writes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def refusal(path, setting="job"):
    with pytest.raises(CheckpointError) as caught:
        solve(generate(setting, 3), "policy", checkpoint=path)
    assert str(path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_cut_off_file_is_refused(tmp_path, share):
    whole = locate("shop").read_bytes()
    (tmp_path / "cut").write_bytes(whole[: int(share * len(whole))])
    assert "cut off" in refusal(tmp_path / "cut")


def test_foreign_files_are_refused(tmp_path):
    save_file({"weight": np.zeros(3)}, tmp_path / "other.safetensors")
    torch.save({"state_dict": {"weight": torch.zeros(3)}}, tmp_path / "other.ckpt")
    for name in ("other.safetensors", "other.ckpt"):
        assert "not a gnnsched checkpoint" in refusal(tmp_path / name)
    assert "no such checkpoint" in refusal(tmp_path / "absent")


def test_no_file_can_run_code(tmp_path):
    trap = Trap(tmp_path / "sprung")
    torch.save({KEY: trap}, tmp_path / "archive.ckpt")
    (tmp_path / "plain.ckpt").write_bytes(pickle.dumps(trap))
    refusal(tmp_path / "archive.ckpt"), refusal(tmp_path / "plain.ckpt")
    assert not trap.path.exists()


def test_a_newer_format_is_refused(tmp_path):
    description = json.loads(SHIPPED.description()) | {"format": 99}
    save_file(SHIPPED.tensors, tmp_path / "new", {KEY: json.dumps(description)})
    assert "Upgrade gnnsched" in refusal(tmp_path / "new")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "d3qn"}, 'for method "d3qn"'),
        ({"settings": SHIPPED.settings | {"features": "operations-99"}}, "Upgrade gnnsched"),
        ({"tensors": SHIPPED.tensors | {"actor.out.weight": np.full((1, 32), np.nan)}}, "not finite"),
        ({"tensors": SHIPPED.tensors | {"actor.out.weight": np.zeros((1, 3))}}, "do not fit"),
    ],
)
def test_a_checkpoint_that_cannot_run_is_refused(tmp_path, changes, message):
    write_checkpoint(SHIPPED._replace(**changes), tmp_path / "changed")
    assert message in refusal(tmp_path / "changed")


def test_a_policy_for_the_other_kind_of_shop_is_refused():
    assert "permutation" in refusal(locate("shop"), "flow")
    assert "permutation" in refusal(locate("flow"), "job")
