"""One greedy pass against the best single rule for each shop, for every objective, offline and online."""

import argparse
from collections.abc import Iterator

from harness import add_choice, best_costs, figure, markdown, mean_gain, measure, paper_rules, parser_for
from shop_kinds import cases_for

from gnnsched.benchmarking.running import Trial
from gnnsched.env.rules import RULES
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import OBJECTIVES

# The objectives that each kind of shop can move.
MOVABLE = {
    **dict.fromkeys(("d3qn", "dlddqn"), ("makespan", "tardiness", "flow_time")),
    **dict.fromkeys(("nash", "aql"), ("makespan", "flow_time", "energy")),
    **dict.fromkeys(("mixed", "mixed-permutation", "long-line", "reentrant-cells", "conveyor"), OBJECTIVES),
}
WITHOUT_ARRIVALS = ("d3qn", "aql")  # Online, these are the same problem.


def trials(kinds: list[str]) -> Iterator[tuple[str, str, bool]]:
    for kind in kinds:
        for online in (False,) if kind in WITHOUT_ARRIVALS else (False, True):
            yield from ((kind, objective, online) for objective in MOVABLE[kind])


def rules_table(options: argparse.Namespace) -> str:
    rows, notes = [], []
    for kind, objective, online in trials(options.kinds):
        rules, cases = [*RULES, *paper_rules(kind)], cases_for(kind, options.jobs, options.count)
        methods = ["policy", *rules, *["neh"] * (not online)]
        result = measure(options, kind, cases, methods, Trial(objective, online=online))
        policy, best = best_costs(result, ["policy"]), best_costs(result, rules)
        bounding = measure(options, kind, cases, ["search"], Trial(objective, iterations=1, workers=1))
        pairs, name = list(zip(policy, best, strict=True)), kind + ", online" * online
        gains = (
            mean_gain(policy, best),
            mean_gain([sum(policy)], [sum(best)]),
            mean_gain(policy, best_costs(result, RULES)),
            mean_gain(policy, best_costs(result, ["neh"])),
            mean_gain([row.lower_bound or 0 for row in bounding.rows], best),
        )
        score = f"{sum(own < rule for own, rule in pairs)} / {sum(own > rule for own, rule in pairs)}"
        rows.append([name, objective, *(figure(gain, 1) for gain in gains), score])
        if 0 in best:
            notes.append(f"{name}, {objective}: {best.count(0)} left out of the mean, as a rule reaches 0.")
    header = ["shops", "objective", "over the best rule", "on the sums", "over classic rules", "over neh"]
    title = f"Mean gain of one greedy pass, %, on {options.count} shops of {options.jobs} jobs"
    return markdown(title, [*header, "ceiling", "won / lost"], rows, notes)


def agents_table(options: argparse.Namespace) -> str:
    rows = []
    for kind, objective, online in trials([kind for kind in options.kinds if kind in SYSTEMS]):
        if objective in SYSTEMS[kind].objectives:
            rules, cases = [*RULES, *paper_rules(kind)], cases_for(kind, options.jobs, options.agent_count)
            trial = Trial(objective, options.agent_seconds, online=online)
            result = measure(options, kind, cases, ["policy", kind, *rules], trial)
            best, cells = best_costs(result, rules), [kind + ", online" * online, objective]
            for method in ("policy", kind):
                cells.append(figure(mean_gain(best_costs(result, [method]), best), 1))
                cells.append(figure(result.mean("seconds", method), 3))
            rows.append(cells)
    title = f"Mean gain over the best rule, %, on {options.agent_count} shops of {options.jobs} jobs"
    return markdown(title, ["shops", "objective", "policy", "seconds", "the paper's agent", "seconds"], rows)


def main() -> None:
    tables, parser = {"rules": rules_table, "agents": agents_table}, parser_for(__doc__)
    add_choice(parser, "--parts", tables)
    add_choice(parser, "--kinds", MOVABLE)
    parser.add_argument("--jobs", type=int, default=30, help="per shop")
    parser.add_argument("--count", type=int, default=20, help="shops of each kind")
    parser.add_argument("--agent-count", type=int, default=4, help="shops on which an agent learns")
    parser.add_argument("--agent-seconds", type=float, default=1, help="for an agent to learn, per shop")
    options = parser.parse_args()
    for part in options.parts:
        print(tables[part](options), flush=True)


if __name__ == "__main__":
    main()
