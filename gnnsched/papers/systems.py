"""The papers' systems by name, and their rules as methods."""

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.papers import aql, d3qn, dlddqn, nash
from gnnsched.papers.definition import System

RANDOM = "random"
SYSTEMS = {system.name: system for paper in (d3qn, dlddqn, nash, aql) for system in paper.SYSTEMS}


def _rule_methods() -> dict[str, tuple[System, tuple[int, ...]]]:
    methods: dict[str, tuple[System, tuple[int, ...]]] = {}
    for system in SYSTEMS.values():
        prefix = system.family if system.previews else system.name
        for rule in system.single_rules:
            methods.setdefault(f"{prefix}-{system.rules[rule]}", (system, (rule,)))
        methods.setdefault(f"{prefix}-{RANDOM}", (system, system.single_rules))
    return methods


# Each rule as a method of its own, and the random choice among a paper's rules: the rules that it draws from.
RULE_METHODS = _rule_methods()


def system_named(name: str) -> System:
    if not isinstance(name, str) or name not in SYSTEMS:
        hint = did_you_mean(name, SYSTEMS) or f" Systems: {', '.join(SYSTEMS)}."
        raise UsageError(f"there is no system {shown(name)}.{hint}")
    return SYSTEMS[name]
