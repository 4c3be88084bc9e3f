"""The classic dispatching rules, in their strong form.

Each job takes the machine that finishes it first, and the rule chooses among the jobs that can start
earliest. In a permutation shop, where an action places a whole job, SPT and LPT read the job's total work.
"""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import act, action_for, is_finished, reset
from gnnsched.env.placing import quickest_option
from gnnsched.kernels.compiling import inlined, inner, kernel

RULES = ("spt", "lpt", "fifo", "edd", "mwkr", "lwkr", "cr")
SPT, LPT, FIFO, EDD, MWKR, LWKR, CRITICAL_RATIO = range(len(RULES))
ALL_JOBS = 1 << 30


@inlined
def _priority(shop: ShopArrays, state: ShopState, rule: int, option: int, start: float) -> float:
    """The lowest goes first."""
    choice = shop.options[option]
    work_left = shop.operations[choice.operation].mean_left
    if rule in (SPT, LPT):
        duration = work_left if shop.header[0].permutation else choice.duration
        return duration if rule == SPT else -duration
    if rule == FIFO:
        return state.jobs[choice.job].ready
    if rule == EDD:
        return shop.jobs[choice.job].due
    if rule == CRITICAL_RATIO:
        return (shop.jobs[choice.job].due - start) / max(work_left, 1e-12)
    return -work_left if rule == MWKR else work_left


@inner
def rule_action(shop: ShopArrays, state: ShopState, rule: int, view: int) -> int:
    """The rule's choice among the first `view` open jobs that can move. Ties go to the first job."""
    best, earliest, lowest = -1, np.inf, np.inf
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        if state.jobs[job].ready <= earliest:
            option, start = quickest_option(shop, state, job)
            if option >= 0 and start <= earliest:
                priority = _priority(shop, state, rule, option, start)
                if start < earliest or priority < lowest or (priority == lowest and option < best):
                    best, earliest, lowest = option, start, priority
        view -= 1
        if view <= 0 and best >= 0:
            break
    return action_for(shop, best)


@kernel
def follow_rule(shop: ShopArrays, state: ShopState, rule: int, view: int, steps: int) -> bool:
    """Take up to `steps` actions by the rule, and tell whether the schedule is whole."""
    while steps > 0 and not is_finished(shop, state):
        act(shop, state, rule_action(shop, state, rule, view))
        steps -= 1
    return is_finished(shop, state)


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
    rule = EDD if header["tardiness_weight"] else LWKR if header["flow_time_weight"] else MWKR
    follow_rule(shop, state, rule, _hasty_view(shop), len(shop.operations))


def rule_state(shop: ShopArrays, rule: str, view: int = ALL_JOBS) -> ShopState:
    """The whole schedule that a rule builds."""
    state = empty_state(shop)
    reset(shop, state)
    follow_rule(shop, state, RULES.index(rule), view, len(shop.operations))
    return state
