"""One dispatching rule as a method."""

from gnnsched.env.rules import rule_pass
from gnnsched.env.task import Task


def by_rule(task: Task, variant: str) -> None:
    rule = rule_pass(task.arrays, variant)
    task.complete(rule.state, rule.advance, rule.stop_early)
