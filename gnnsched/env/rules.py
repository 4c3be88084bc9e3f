"""The dispatching rules at work. Each job takes the machine that finishes it first.

A rule works from machines' queues, through the event engine. In three cases it scans the open jobs instead,
and chooses among those that can start earliest: in a permutation shop, to go on from a partial schedule, and
as a classic rule in a shop of up to 1,000 jobs, where that is how it avoids setups.
"""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, empty_state
from gnnsched.env.changes import EDGE
from gnnsched.env.dispatching import act, action_for, is_finished, reset
from gnnsched.env.event_pass import EventPass, pass_kernel
from gnnsched.env.events import best_alternative, engine_for
from gnnsched.env.floor import Floor
from gnnsched.env.placing import Timing, quickest_option, timing
from gnnsched.env.priorities import CRITICAL_RATIO, RULES, WINQ, Rule, Situation, parse_rule, rule_priority
from gnnsched.kernels.compiling import inlined, inner, kernel

ALL_JOBS = 1 << 30
_MOST_SCANNED_JOBS = 1000


@inner
def rule_action(shop: ShopArrays, state: ShopState, rule: Rule, view: int) -> int:
    """The rule's choice among the first `view` open jobs that can move. Ties go to the first job."""
    best, earliest, lowest, totals = -1, np.inf, np.inf, state.totals[0]
    mean_duration = totals.known_work / totals.known_operations
    for job in state.open_jobs[totals.first_open : totals.known]:
        if state.jobs[job].ready <= earliest:
            option, start = quickest_option(shop, state, job)
            if option >= 0:
                run = Timing(start, start, 0.0, 0.0)
                if rule.kind > CRITICAL_RATIO:  # These rules weigh a setup themselves.
                    run = timing(shop, state, option)
                    start = max(start - run.setup, state.jobs[job].ready)
                if start <= earliest:
                    priority = rule_priority(
                        shop, state, rule, option, run, Situation(start, mean_duration, 0.0)
                    )
                    if start < earliest or (priority, option) < (lowest, best):
                        best, earliest, lowest = option, start, priority
        view -= 1
        if view <= 0 and best >= 0:
            break
    return action_for(shop, best)


@kernel
def _follow(shop: ShopArrays, state: ShopState, rule: Rule, view: int, steps: int) -> bool:
    while steps > 0 and not is_finished(shop, state):
        act(shop, state, rule_action(shop, state, rule, view))
        steps -= 1
    return is_finished(shop, state)


def follow_rule(shop: ShopArrays, state: ShopState, rule: Rule | int, view: int, steps: int) -> bool:
    """Take up to `steps` actions by scanning, and tell whether that was all. A number indexes RULES."""
    return _follow(shop, state, rule if isinstance(rule, Rule) else parse_rule(RULES[rule]), view, steps)


@inlined
def _on_queue(shop: ShopArrays, state: ShopState, floor: Floor, rule: Rule, index: int, sign: float) -> None:
    pass


@inlined
def _on_decision(shop: ShopArrays, state: ShopState, floor: Floor, rule: Rule, machine: int) -> None:
    pass


@inlined
def _next_queue(shop: ShopArrays, state: ShopState, floor: Floor, index: int) -> float:
    """The least work at a machine of the job's next operation, the rest of a running one included."""
    if index + 1 == shop.jobs[shop.operations[index].job].stop:
        return 0.0
    least = np.inf
    for option in range(shop.operations[index + 1].first, shop.operations[index + 1].stop):
        machine = shop.options[option].machine
        least = min(
            least, floor.queues[machine].work + max(0.0, state.machines[machine].free - floor.clock[0].now)
        )
    return least


@inlined
def _priority(
    shop: ShopArrays, state: ShopState, floor: Floor, rule: Rule, option: int, run: Timing
) -> float:
    choice = shop.options[option]
    queue = floor.queues[choice.machine]
    next_queue = _next_queue(shop, state, floor, choice.operation) if rule.kind == WINQ else 0.0
    situation = Situation(floor.clock[0].now, queue.work / max(queue.count, 1e-12), next_queue)
    return rule_priority(shop, state, rule, option, run, situation)


@inlined
def _declines(shop: ShopArrays, state: ShopState, floor: Floor, rule: Rule, option: int, run: Timing) -> bool:
    return best_alternative(shop, state, floor, option)[0] < run.end - EDGE


class RulePass(EventPass):
    """A rule that works from the queues. It is exact while no more than `shortlist` jobs wait in one."""

    engine = engine_for(_on_queue, _on_decision, _priority, _declines)
    kernel, shortlist = pass_kernel(engine), 256

    def __init__(self, shop: ShopArrays, rule: Rule) -> None:
        super().__init__(shop)
        self.agent = rule


class ScanningPass:
    """As RulePass, by scanning the open jobs."""

    def __init__(self, shop: ShopArrays, rule: Rule, view: int = ALL_JOBS) -> None:
        self.shop, self.state, self.agent, self.view = shop, empty_state(shop), rule, view

    def reset(self) -> None:
        reset(self.shop, self.state)

    def advance(self, steps: int) -> bool:
        return follow_rule(self.shop, self.state, self.agent, self.view, steps)

    def stop_early(self) -> None:
        """The state is a partial schedule already."""


def rule_pass(shop: ShopArrays, rule: Rule | str) -> RulePass | ScanningPass:
    """The pass that the method of this name makes, ready to advance."""
    rule, header = parse_rule(rule) if isinstance(rule, str) else rule, shop.header[0]
    # Online, the number of jobs still to come must not change a decision.
    jobs = (
        np.count_nonzero(shop.jobs["release"] == shop.jobs["release"].min())
        if header["online"]
        else len(shop.jobs)
    )
    scans = header["permutation"] or (rule.kind <= CRITICAL_RATIO and jobs <= _MOST_SCANNED_JOBS)
    chosen = ScanningPass(shop, rule) if scans else RulePass(shop, rule)
    chosen.reset()
    return chosen


def _hasty_view(shop: ShopArrays) -> int:
    """The jobs that a rule looks at when time has run out: enough to keep the machines busy."""
    per_machine = 0 if shop.header["permutation"][0] else 2 * len(shop.operations) / len(shop.options)
    return int(np.clip(per_machine * len(shop.machines), 6, 48))


def hasty_seconds(shop: ShopArrays) -> float:
    """About how long `finish_hastily` takes for a whole schedule."""
    return 1.6e-8 * _hasty_view(shop) * len(shop.options) + 1e-7 * len(shop.operations)


def finish_hastily(shop: ShopArrays, state: ShopState) -> None:
    """Complete a schedule in time linear in its size."""
    header = shop.header[0]
    is_dated = header["tardiness_weight"] or header["late_jobs_weight"]
    rule = "edd" if is_dated else "lwkr" if header["flow_time_weight"] else "mwkr"
    follow_rule(shop, state, parse_rule(rule), _hasty_view(shop), len(shop.operations))


def rule_state(shop: ShopArrays, rule: str, view: int = ALL_JOBS) -> ShopState:
    """The whole schedule that a rule builds. With a `view`, it scans that many jobs."""
    chosen = rule_pass(shop, rule) if view == ALL_JOBS else ScanningPass(shop, parse_rule(rule), view)
    chosen.reset()
    chosen.advance(len(shop.operations) + 1)
    return chosen.state
