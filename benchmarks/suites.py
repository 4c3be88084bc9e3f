"""Gaps to the best known makespans of the public suites: one greedy pass, and the timed methods."""

import argparse
from pathlib import Path
from statistics import fmean

from harness import add_choice, best_costs, figure, markdown, measure, parser_for

from gnnsched.benchmarking.comparison import Comparison
from gnnsched.benchmarking.running import Trial
from gnnsched.benchmarking.suites import Case, cases_of
from gnnsched.env.rules import RULES

# The short slice: (every n-th size class, counted from the largest; how many shops of each).
SUITES = {
    "taillard-flow": (2, 1),
    "brandimarte": (1, 2),
    "hurink-rdata": (3, 1),
    "hurink-edata": (3, 1),
    "hurink-vdata": (3, 1),
    "taillard-job": (2, 1),
    "hybrid-flow": (5, 1),
}
SLICES = {"one": (1, 1), "two": (1, 2)}
PAPERS_TEN = [f"ta{number:03}" for number in range(10, 101, 10)]


def sliced(cases: list[Case], step: int, count: int) -> list[Case]:
    sizes = list(dict.fromkeys(case.size for case in cases))[::-step][::-1]
    return [case for size in sizes for case in [case for case in cases if case.size == size][:count]]


def greedy_row(name: str, result: Comparison) -> list[str]:
    gaps = {method: result.mean("gap", method) for method in result.methods}
    rule = min(RULES, key=lambda rule: gaps[rule] or 0)
    records = [row.best_known for row in result.rows if row.method == "policy"]
    hindsight = fmean(
        100 * (cost / record - 1) for cost, record in zip(best_costs(result, RULES), records, strict=True)
    )
    return [
        name,
        str(len(records)),
        figure(gaps["policy"]),
        figure(gaps["neh"]),
        f"{figure(gaps[rule])} ({rule})",
        figure(hindsight),
        figure(result.mean("seconds", "policy"), 3),
    ]


def greedy_table(options: argparse.Namespace, suites: dict[str, list[Case]]) -> str:
    rows, methods = [], ["policy", "neh", *RULES]
    for suite, cases in suites.items():
        parts = {suite: cases, "ta010, ta020 .. ta100": [case for case in cases if case.name in PAPERS_TEN]}
        for name, part in parts.items():
            if part:
                rows.append(greedy_row(name, measure(options, name, part, methods, Trial())))
    header = ["suite", "shops", "policy", "neh", "best rule", "best rule for each shop", "policy, s per shop"]
    return markdown("One pass: mean gap to best known, %", header, rows)


def timed_table(options: argparse.Namespace, suite: str, cases: list[Case]) -> str:
    cases = sliced(cases, *SLICES.get(options.slice, SUITES[suite]))
    header, rows, notes = ["method"], [[method] for method in options.methods], []
    for limit in options.limits:
        result = measure(options, suite, cases, options.methods, Trial(time_limit=limit))
        header += [f"{limit:g} s", f"{limit:g} s, {cases[-1].size} alone", f"{limit:g} s, proved optimal"]
        for cells in rows:
            proofs = sum(row.optimal for row in result.rows if row.method == cells[0])
            cells += [figure(result.mean("gap", cells[0], size)) for size in (None, cases[-1].size)]
            cells.append(f"{proofs} of {len(cases)}")
        notes += [f"At {limit:g} s: {note}" for note in result.notes()]
    shops = f"Shops: {', '.join(case.name for case in cases)}."
    return markdown(f"{suite}: mean gap to best known, %", header, rows, [shops, *notes])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="holds a folder for each suite, with its best_known.csv")
    add_choice(parser, "--parts", ("greedy", "timed"))
    add_choice(parser, "--suites", SUITES)
    parser.add_argument(
        "--slice",
        choices=["short", *SLICES],
        default="two",
        help="for the timed methods: some size classes, or the first one or two shops of every class",
    )
    parser.add_argument("--methods", nargs="+", default=["policy", "search", "auto", "cpsat"], help="timed")
    parser.add_argument("--limits", nargs="+", type=float, default=[1, 10], help="in seconds")
    options = parser.parse_args()
    for suite in options.suites:
        if not (options.folder / suite / "best_known.csv").is_file():
            parser.error(f"{options.folder / suite} has no best_known.csv.")
    suites = {
        suite: [case for case in cases_of(options.folder / suite) if case.best_known]
        for suite in options.suites
    }
    if "greedy" in options.parts:
        print(greedy_table(options, suites), flush=True)
    if "timed" in options.parts:
        for suite, cases in suites.items():
            print(timed_table(options, suite, cases), flush=True)


if __name__ == "__main__":
    main()
