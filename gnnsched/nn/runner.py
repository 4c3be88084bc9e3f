"""A trained policy, loaded and run with no torch."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.errors import CheckpointError, shown
from gnnsched.files import PathLike
from gnnsched.graph.feature_lists import FEATURE_SETS, column_counts
from gnnsched.graph.flat_graphs import Matrix
from gnnsched.graph.job_features import ENDS
from gnnsched.graph.observing import buffer_for, ends_for, feature_sets_for, observe
from gnnsched.kernels.random_streams import Stream
from gnnsched.nn.checkpoint_files import Checkpoint, cached_policy
from gnnsched.nn.compiled import Weights, compile_weights, empty_activations, forward
from gnnsched.nn.dispatch_weights import ARCHITECTURE as DISPATCH_ARCHITECTURE
from gnnsched.nn.rollout import Actor, Trace, advance, empty_trace

ARCHITECTURE = "gin-1"
_NO_TRACE = empty_trace()


class Policy(NamedTuple):
    weights: Weights
    features: str
    ends: str
    source: str = "the policy"


def policy_from(checkpoint: Checkpoint, source: str = "the policy") -> Policy:
    settings = checkpoint.settings
    if settings.get("architecture") == "custom":
        raise CheckpointError(
            f"{source}: has an encoder of its own, or extra features. Use the module's solve() in Python."
        )
    if settings.get("architecture") == DISPATCH_ARCHITECTURE:
        raise CheckpointError(
            f'{source}: is a dispatch network, which serves "policy" and "auto". '
            'To sample, to beam or to train by PPO, take a checkpoint such as "shop".'
        )
    for key, known in (("architecture", [ARCHITECTURE]), ("features", [*FEATURE_SETS]), ("ends", ENDS)):
        if settings.get(key) not in known:
            raise CheckpointError(
                f"{source}: has the unknown {key} {shown(settings.get(key))}. Upgrade gnnsched."
            )
    try:
        weights = compile_weights(checkpoint.tensors, column_counts(settings["features"]))
    except (KeyError, ValueError, TypeError) as error:
        raise CheckpointError(
            f"{source}: is damaged: its weights do not fit its architecture ({error})."
        ) from None
    return Policy(weights, settings["features"], settings["ends"], source)


def load_policy(source: PathLike) -> Policy:
    return cached_policy(source, policy_from)


def shipped_for(permutation: bool) -> str:
    return "flow" if permutation else "shop"


class PolicyRunner:
    """The policy on one shop, with its own working memory: make one per thread."""

    def __init__(self, shop: ShopArrays, checkpoint: PathLike | Policy | None = None) -> None:
        permutation = bool(shop.header["permutation"][0])
        source = shipped_for(permutation) if checkpoint is None else checkpoint
        policy = source if isinstance(source, Policy) else load_policy(source)
        if policy.features not in feature_sets_for(permutation):
            trained = "shops with no permutation rule" if permutation else "permutation shops"
            this = f"this is {'' if permutation else 'not '}a permutation shop"
            raise CheckpointError(f"{policy.source}: was trained for {trained}, and {this}.")
        self.shop, buffer = shop, buffer_for(shop, policy.features)
        activations = empty_activations(policy.weights, buffer.graph)
        self.actor = Actor(policy.weights, activations, buffer, ends_for(shop, policy.ends))
        self._stream = np.zeros(1, np.uint64)

    def advance(
        self,
        state: ShopState,
        steps: int,
        temperature: float = 0.0,
        stream: Stream | None = None,
        trace: Trace = _NO_TRACE,
    ) -> bool:
        """Take up to `steps` actions, greedy at temperature 0, and tell whether the schedule is whole."""
        stream = self._stream if stream is None else stream
        return advance(self.shop, state, self.actor, int(steps), float(temperature), stream, trace)

    def rollout(
        self, temperature: float = 0.0, stream: Stream | None = None, trace: Trace = _NO_TRACE
    ) -> ShopState:
        state = empty_state(self.shop)
        reset(self.shop, state)
        self.advance(state, len(self.shop.operations), temperature, stream, trace)
        return state

    def scores(self, state: ShopState) -> tuple[Indices, Matrix]:
        """The actions that the network sees in an unfinished state, and their logits."""
        weights, work, buffer, ends = self.actor
        observe(self.shop, state, buffer, ends)
        forward(buffer.graph, weights, work)
        count = buffer.graph.extents["moves"][1]
        return buffer.graph.moves["action"][:count].copy(), work.logits[:count].copy()
