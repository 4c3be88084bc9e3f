"""The dispatching rules' formulas and parameters. A part has the due date and the weight of its assembly."""

import math
from typing import NamedTuple

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.placing import Timing
from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.kernels.compiling import inlined

CLASSIC_RULES = ("spt", "lpt", "fifo", "edd", "mwkr", "lwkr", "cr")
RULES = (*CLASSIC_RULES, "wspt", "atc", "covert", "mod", "winq")
SPT, LPT, FIFO, EDD, MWKR, LWKR, CRITICAL_RATIO, WSPT, ATC, COVERT, MOD, WINQ = range(len(RULES))
# k: how far a rule looks ahead; b: the expected wait for each unit of later work; s: how much a setup counts
PARAMETERS = {
    "wspt": {"s": 1.0},
    "atc": {"k": 3.0, "b": 1.0, "s": 3.0},
    "covert": {"k": 3.0, "s": 2.0},
    "mod": {"s": 2.0},
    "winq": {"k": 2.0, "s": 2.0},
}
_NEVER = 1e6  # the look-aheads of slack that stand for no due date
_TINY = 1e-12


class Rule(NamedTuple):
    kind: int  # an index into RULES
    k: float = 0.0
    b: float = 0.0
    s: float = 0.0


def parse_rule(text: str) -> Rule:
    """A rule from its name and any parameters, as in `atc:k=2,b=0.5`."""
    name, _, terms = text.partition(":")
    if name not in RULES:
        raise UsageError(f"there is no rule {shown(name)}.{did_you_mean(name, RULES)}")
    values = dict(PARAMETERS.get(name, {}))
    for term in filter(None, terms.split(",")):
        key, _, number = (part.strip() for part in term.partition("="))
        if key not in values:
            has = f"the parameters {', '.join(values)}" if values else "no parameters"
            raise UsageError(f'rule {shown(text)}: {shown(key)} is unknown. "{name}" has {has}.')
        try:
            values[key] = float(number)
        except ValueError:
            values[key] = math.nan
        if not (key == "k") * _TINY <= values[key] < math.inf:
            least = "above" if key == "k" else "from"
            raise UsageError(f"rule {shown(text)}: {key} must be a number {least} 0, as in {name}:{key}=2.")
    return Rule(RULES.index(name), **values)


class Situation(NamedTuple):
    now: float
    mean_duration: float  # of what waits for the machine
    next_queue: float  # the work that waits at the job's next machine


@inlined
def _classic(shop: ShopArrays, state: ShopState, kind: int, option: int, start: float) -> float:
    choice = shop.options[option]
    operation, job = shop.operations[choice.operation], shop.jobs[choice.job]
    if kind in (SPT, LPT):
        duration = operation.mean_left if shop.header[0].permutation else choice.duration
        return duration if kind == SPT else -duration
    if kind == FIFO:
        return state.jobs[choice.job].ready
    if kind == EDD:
        return job.needed_by
    work_left = operation.mean_left + operation.wait_left
    if kind == CRITICAL_RATIO:
        return (job.needed_by - start) / max(work_left, _TINY)
    return -(work_left + job.work_after) if kind == MWKR else work_left + job.work_after


@inlined
def rule_priority(
    shop: ShopArrays, state: ShopState, rule: Rule, option: int, run: Timing, situation: Situation
) -> float:
    """The lowest goes first. In a permutation shop, where a job is placed whole, its duration is its work."""
    if rule.kind <= CRITICAL_RATIO:
        return _classic(shop, state, rule.kind, option, run.start)
    choice = shop.options[option]
    operation, job = shop.operations[choice.operation], shop.jobs[choice.job]
    duration, later, mean = (
        choice.duration,
        operation.expected_left - operation.expected,
        situation.mean_duration,
    )
    if shop.header[0].permutation:
        duration, later, mean = operation.expected_left, 0.0, mean * (job.stop - job.first)
    weight, mean = max(job.urgency, _TINY), max(mean, _TINY)
    # Online, a machine waits for the trip as it does for a setup.
    setup = max(run.setup, run.transport) if shop.header[0].online else run.setup
    with_setup, slack = duration + rule.s * setup, job.needed_by - situation.now - operation.wait_left
    if rule.kind == WSPT:
        return with_setup / weight
    if rule.kind == ATC:  # The index's negative logarithm, which cannot underflow.
        urgency = min(_NEVER, max(0.0, slack - duration - (1 + rule.b) * later) / (rule.k * mean))
        return math.log(max(duration, _TINY * mean) / weight) + urgency + rule.s * setup / mean
    if rule.kind == COVERT:
        share = min(_NEVER, max(0.0, slack - duration - later) / max(rule.k * (duration + later), _TINY))
        # Jobs that are expected on time all have the index 0. The least slack goes first among them.
        return share if share >= 1 else -weight * (1 - share) / max(with_setup, _TINY)
    if rule.kind == MOD:
        later_share = later / max(shop.operations[job.first].expected_left, _TINY)
        if job.needed_by == math.inf:
            return _NEVER * mean + with_setup
        until_due = slack - later_share * (job.needed_by - job.release)
        return (max(duration, until_due) + rule.s * setup) / weight
    following = shop.operations[choice.operation + 1].expected if later > 0 else 0.0
    return rule.k * with_setup + situation.next_queue + following
