"""What a deep Q-learner is set by."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gnnsched.agents.q.learner import Settings
from gnnsched.errors import UsageError, shown

# The papers update after every decision, for hours. Within a time limit, a few large steps do more.
QUICK = {
    "updates": 32,
    "batch_size": 128,
    "learning_rate": 1e-3,
    "replay_size": 100_000,
    "target_every": 4,
    "target_rate": 1.0,
}


@dataclass(frozen=True, kw_only=True)
class DeepSettings(Settings):
    """What a deep Q-learner is set by, beside the common settings.

    Args:
        state: What the encoder reads: the system's `features`, or the disjunctive `graph`.
        actions: The system's `rules`, or `operations` directly (jobs, in a permutation shop).
        reward: The `paper`'s, or `lookahead`: the fall in the cost at which the best rule would finish.
            `lookahead-all` measures that for every legal action, taken or not, and needs discount 0.
        single: One network in place of the two of `dlddqn` or `nash`, on the mean of their rewards.
        double: Whether the learning network picks the action that the target network values.
        dueling: Whether a value head and an advantage head make up Q.
        prioritised: Whether replay favours decisions with a large error.
        width: Of the encoder's layers.
        layers: Of the encoder.
        learning_rate: Adam's.
        replay_size: Decisions kept.
        batch_size: Decisions in an update.
        updates: After each batch of episodes.
        target_every: Updates between two moves of the target network.
        target_rate: How far it moves: 1 is a hard copy, less a soft update.
        target_network: Without one, the learning network values the next state too, as in a plain DQN.
        lookahead_share: The share of decisions that `lookahead-all` measures and learns from.
        half_life: Updates in which the learning rate halves. With 0 it stays.
    """

    state: Literal["features", "graph"] = "features"
    actions: Literal["rules", "operations"] = "rules"
    reward: Literal["paper", "lookahead", "lookahead-all"] = "paper"
    single: bool = False
    double: bool = True
    dueling: bool = True
    prioritised: bool = False
    width: int = 64
    layers: int = 2
    learning_rate: float = 1e-3
    replay_size: int = 100_000
    batch_size: int = 64
    updates: int = 32
    target_every: int = 100
    target_rate: float = 1.0
    target_network: bool = True
    lookahead_share: float = 1.0
    half_life: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1, np.inf, "replay_size", "batch_size", "updates", "target_every")
        self.require(1, 1024, "width")
        self.require(1, 16, "layers")
        self.require(0, 1, "learning_rate", "target_rate")
        self.require(0.001, 1, "lookahead_share")
        self.require(0, np.inf, "half_life")
        for name in ("state", "actions", "reward"):
            known = DeepSettings.__annotations__[name].__args__
            if getattr(self, name) not in known:
                raise UsageError(f"{name} must be {' or '.join(known)}, not {shown(getattr(self, name))}.")
        if self.reward == "lookahead-all" and self.discount:
            raise UsageError(
                "the reward lookahead-all reaches to the end of the schedule, "
                f"so discount must be 0, not {self.discount}."
            )
