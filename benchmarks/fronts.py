"""`pareto` against NSGA-II in the same time, and against every rule's result."""

import argparse
from statistics import fmean

import numpy as np
from harness import add_choice, figure, markdown, measure, paper_rules, parser_for
from shop_kinds import cases_for

from gnnsched.baselines.archive import covers
from gnnsched.benchmarking.measures import hypervolumes
from gnnsched.benchmarking.running import Trial
from gnnsched.env.rules import RULES

FRONTS = {
    "d3qn": ("makespan", "tardiness"),
    "nash": ("makespan", "energy"),
    "aql": ("makespan", "energy"),
    "mixed": ("makespan", "tardiness", "energy"),
    "long-line": ("tardiness", "energy"),
}


def volume_ratio(front: list, rival: list, rules: list) -> float:
    """The rules' points only widen the box in which the two fronts are measured."""
    volumes = hypervolumes([front, rival, *([point] for point in rules)])
    return volumes[0] / volumes[1]


def row_for(options: argparse.Namespace, kind: str) -> list[str]:
    names, cases = FRONTS[kind], cases_for(kind, options.jobs, options.count)
    trial = Trial(time_limit=options.seconds, objectives=names, workers=options.workers)
    runs = measure(options, kind, cases, [options.method, options.rival], trial).rows
    by_rule = measure(options, kind, cases, [*RULES, "neh", *paper_rules(kind)], Trial(names[0])).rows
    tight, wide, outside = [], [], 0
    for own, rival in zip(runs[::2], runs[1::2], strict=True):
        points = [[getattr(row, name) for name in names] for row in by_rule if row.instance == own.instance]
        tight.append(volume_ratio(own.front, rival.front, []))
        wide.append(volume_ratio(own.front, rival.front, points))
        outside += sum(not covers(np.array(own.front), np.array(point)).any() for point in points)
    return [
        kind,
        ", ".join(names),
        *map(figure, (fmean(tight), min(tight), fmean(wide))),
        " / ".join(figure(fmean(len(row.front) for row in runs[side::2]), 0) for side in (0, 1)),
        f"{outside} of {len(by_rule)}",
    ]


def main() -> None:
    parser = parser_for(__doc__)
    add_choice(parser, "--kinds", FRONTS)
    parser.add_argument("--method", default="auto", help="of pareto")
    parser.add_argument("--rival", default="nsga2", help="another method of pareto")
    parser.add_argument("--jobs", type=int, default=50, help="per shop")
    parser.add_argument("--count", type=int, default=2, help="shops of each kind")
    parser.add_argument("--seconds", type=float, default=10, help="per run")
    parser.add_argument("--workers", type=int, help="threads; nsga2 uses one in any case")
    options = parser.parse_args()
    if options.method == options.rival:
        parser.error("--method and --rival must differ.")
    title = (
        f"Hypervolume of {options.method} over that of {options.rival}, "
        f"on {options.count} shops of {options.jobs} jobs, in {options.seconds:g} s each"
    )
    header = ["shops", "objectives", "mean", "least", "mean, in a box with the rules", "schedules"]
    rows = [row_for(options, kind) for kind in options.kinds]
    print(markdown(title, [*header, "rules' results outside"], rows))


if __name__ == "__main__":
    main()
