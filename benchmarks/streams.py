"""The dispatch network against the tuned best rule on streams, and `search` run again at each arrival."""

import argparse
from dataclasses import replace

import numpy as np
from harness import add_choice, figure, markdown, parser_for
from stream_settings import SETTINGS, TEST, ratio_text, streams, tuned_rule

import gnnsched
from gnnsched.env.priorities import parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.nn.dispatch_weights import dispatch_policy_for


def rules_table(options: argparse.Namespace) -> str:
    rows = []
    for setting in options.settings:
        rows.append([setting])
        for objective in ("tardiness", "flow_time"):
            rule = tuned_rule(setting, objective, options.tuning, options.jobs)
            costs = [
                (
                    dispatch_policy_for(shop, options.checkpoint).pass_for(shop).run(luck),
                    RulePass(shop, parse_rule(rule)).run(luck),
                )
                for shop, luck in streams(setting, objective, options.count, options.jobs)
            ]
            rows[-1] += [ratio_text(*np.transpose(costs)), rule]
    title = f"Cost over the tuned rule's, on {options.count} streams of {options.jobs:,} jobs"
    return markdown(title, ["stream", "tardiness", "its rule", "flow time", "its rule"], rows)


def replanned(shop: gnnsched.Shop, iterations: int) -> float:
    plan = gnnsched.solve(
        replace(shop, jobs=shop.jobs[:1]), "search", "tardiness", iterations=iterations, workers=1
    )
    for count, job in enumerate(shop.jobs[1:], 2):
        known = replace(shop, jobs=shop.jobs[:count])
        plan = gnnsched.reschedule(known, plan, job.release, "search", iterations=iterations, workers=1)
    return plan.objectives["tardiness"]


def replanning_table(options: argparse.Namespace) -> str:
    rows = []
    for setting in ("standard 0.85, 1.5", "standard 0.95, 1.5"):
        rule, costs = tuned_rule(setting, "tardiness", 20, options.replanned_jobs), []
        for number in range(options.replanned):
            shop = SETTINGS[setting](np.random.default_rng([TEST, number, 77]), options.replanned_jobs)
            passes = (gnnsched.solve(shop, method, "tardiness", online=True) for method in (rule, "policy"))
            costs.append(
                [*(plan.objectives["tardiness"] for plan in passes), replanned(shop, options.iterations)]
            )
        by_rule, *others = np.sum(costs, 0)
        rows.append([setting, *(figure(cost / by_rule) for cost in others)])
    title = (
        f"Tardiness over the tuned rule's, on {options.replanned} streams of {options.replanned_jobs} jobs"
    )
    return markdown(title, ["stream", "policy", "search at each arrival"], rows)


TABLES = {"rules": rules_table, "replanning": replanning_table}


def main() -> None:
    parser = parser_for(__doc__)
    add_choice(parser, "--parts", TABLES)
    add_choice(parser, "--settings", SETTINGS)
    parser.add_argument("--checkpoint", default="dispatch")
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--count", type=int, default=40, help="streams that are measured")
    parser.add_argument("--tuning", type=int, default=10, help="other streams, on which the rule is chosen")
    parser.add_argument("--replanned", type=int, default=3, help="streams for search at each arrival")
    parser.add_argument("--replanned-jobs", type=int, default=150)
    parser.add_argument("--iterations", type=int, default=40, help="of search, at each arrival")
    options = parser.parse_args()
    for part in options.parts:
        print(TABLES[part](options), flush=True)


if __name__ == "__main__":
    main()
