"""The table of methods: where each lives, and what it can be asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

from gnnsched.env.priorities import RULES, parse_rule
from gnnsched.env.task import Task
from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.papers.systems import RULE_METHODS

_COMPARE_EXTRA = ("ortools", "pymoo")


@dataclass(frozen=True)
class Method:
    home: str  # "module:function", imported on first use
    variant: str | None = None  # passed to the function after the task
    anytime: bool = False  # runs until its budget ends, so it needs one
    online: bool = False  # can run without knowing the jobs that are still to come
    checkpoint: bool = False
    initial: bool = False  # can start from a given plan

    def load(self, name: str) -> Callable[[Task], None]:
        module, function = self.home.split(":")
        run = getattr(import_optional(f"gnnsched.{module}", name), function)
        return run if self.variant is None else partial(run, variant=self.variant)


METHODS = {
    "auto": Method("search.auto:auto", anytime=True, online=True, checkpoint=True, initial=True),
    "search": Method("search.auto:search", anytime=True, initial=True),
    "policy": Method("search.policy_passes:greedy", online=True, checkpoint=True),
    "sample": Method("search.policy_passes:sample", anytime=True, checkpoint=True),
    "beam": Method("search.policy_beam:beam", anytime=True, checkpoint=True),
    "cpsat": Method("baselines.cpsat:cpsat", anytime=True),
    "ga": Method("baselines.genetic:ga", anytime=True),
    "nsga2": Method("baselines.genetic:nsga2", anytime=True),
    "mopso": Method("baselines.particle_swarm:mopso", anytime=True),
    "aco": Method("baselines.ant_colony:aco", anytime=True),
    "neh": Method("search.neh:neh"),
    **{rule: Method("search.by_rule:by_rule", rule, online=True) for rule in RULES},
    **{
        name: Method(f"agents.q.{kind}:{kind}_agent", name, anytime=True, online=True, checkpoint=True)
        for kind, names in (("deep", ("d3qn", "dlddqn", "nash")), ("linear", ("aql", "aql-weighted")))
        for name in names
    },
    **{name: Method("search.by_paper_rule:by_paper_rule", name, online=True) for name in RULE_METHODS},
}


def find_method(name: str) -> Method:
    """A rule may carry parameters, as in `atc:k=2`."""
    if isinstance(name, str) and ":" in name and name.partition(":")[0] in RULES:
        parse_rule(name)
        return replace(METHODS[name.partition(":")[0]], variant=name)
    if not isinstance(name, str) or name not in METHODS:
        hint = did_you_mean(name, METHODS) or f" Methods: {', '.join(METHODS)}."
        raise UsageError(f"there is no method {shown(name)}.{hint}")
    return METHODS[name]


def import_optional(module: str, method: str) -> object:
    try:
        return import_module(module)
    except ImportError as error:
        if (error.name or "").split(".")[0] not in _COMPARE_EXTRA:
            raise
        raise UsageError(
            f'method "{method}" needs the compare extra. In the gnnsched folder: pip install ".[compare]"'
        ) from None
