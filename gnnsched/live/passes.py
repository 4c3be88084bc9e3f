"""The methods that can run a live shop: those that decide from the machines' queues."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.event_pass import Luck
from gnnsched.env.priorities import RULES, parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.errors import CheckpointError, UsageError
from gnnsched.files import PathLike
from gnnsched.methods import find_method
from gnnsched.nn.dispatch_compiled import NetworkPass
from gnnsched.nn.dispatch_weights import dispatch_policy_for, task_for

NETWORK_METHODS = ("auto", "policy")
_STEPS_BETWEEN_INTERRUPTS = 20_000  # A kernel cannot see Ctrl-C.
QueuePass = RulePass | NetworkPass


class LiveMethod(NamedTuple):
    pass_for: Callable[[ShopArrays], QueuePass]
    identity: str  # the same for two methods only if they decide alike


def live_method(shop: ShopArrays, method: str, checkpoint: PathLike | None) -> LiveMethod:
    find_method(method)
    if method.partition(":")[0] in RULES:
        if checkpoint is not None:
            raise UsageError(f'method "{method}" takes no checkpoint.')
        rule = parse_rule(method)
        settings = "".join(
            f" {name}={value}" for name, value in rule._asdict().items() if name != "kind" and value
        )
        return LiveMethod(partial(RulePass, rule=rule), RULES[rule.kind] + settings)
    if method not in NETWORK_METHODS:
        raise UsageError(
            f'method "{method}" cannot run a live shop. Use policy, or one of the rules {", ".join(RULES)}. '
            "A plan from any method can be simulated as a fixed plan."
        )
    if shop.header["energy_weight"][0]:
        raise UsageError(f'method "{method}" does not know energy in a live shop. Choose another objective.')
    policy = dispatch_policy_for(shop, "dispatch" if checkpoint is None else checkpoint)
    if policy is None:
        raise CheckpointError(
            f'{checkpoint}: cannot run a live shop. Use "dispatch", or a checkpoint fine-tuned from it.'
        )
    task = task_for(shop)
    digest = hashlib.sha256(policy.weights[task].tobytes()).hexdigest()[:16]
    return LiveMethod(policy.pass_for, f"policy for {task}, weights {digest}")


def run_to_end(run: QueuePass, luck: Luck) -> None:
    while not run.advance(_STEPS_BETWEEN_INTERRUPTS, luck):
        pass
