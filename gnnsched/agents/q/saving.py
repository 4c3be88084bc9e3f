"""A learner to and from a checkpoint."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from gnnsched.agents.q.learner import Learner
from gnnsched.errors import CheckpointError, UsageError
from gnnsched.nn.checkpoint_files import Checkpoint
from gnnsched.papers.definition import System
from gnnsched.papers.systems import SYSTEMS

Build = Callable[[System, dict[str, Any]], Learner]
_FEATURE_SET = "papers-1"
# The settings that shape the network or a greedy pass.
_SHAPE = (
    *("rows", "columns", "state", "actions", "reward", "single"),
    *("dueling", "width", "layers", "adaptive", "discount"),
)


def describe(learner: Learner, own_encoder: bool = False) -> dict[str, Any]:
    """What it takes to run a learner's weights. A file cannot hold parts of the user's own."""
    return {
        "system": learner.system.name,
        "features": _FEATURE_SET,
        "architecture": "stock" if learner.system.is_stock and not own_encoder else "custom",
        "shape": {name: value for name, value in asdict(learner.settings).items() if name in _SHAPE},
    }


def restore(saved: Checkpoint, build: Build, source: object) -> Learner:
    if saved.settings.get("architecture") == "custom":
        raise CheckpointError(
            f"{source}: was trained with rules, features or an encoder of your own, which a file cannot "
            "hold. Pass them to the module's load_from_checkpoint, and call its solve method."
        )
    try:
        if saved.settings["features"] == _FEATURE_SET:
            shape = {
                name: saved.settings["shape"][name] for name in _SHAPE if name in saved.settings["shape"]
            }
            learner = build(SYSTEMS[saved.settings["system"]], shape)
            learner.load(saved.tensors)
            return learner
    except (KeyError, TypeError, ValueError, RuntimeError, UsageError):
        pass
    raise CheckpointError(f"{source}: its features or weights do not fit any agent that this gnnsched knows.")
