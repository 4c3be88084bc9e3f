"""Gaps to the best known values of the public suites: one greedy pass, and the timed methods."""

import argparse
from pathlib import Path
from statistics import fmean

from harness import add_choice, best_costs, figure, markdown, measure, parser_for

from gnnsched.benchmarking.comparison import Comparison
from gnnsched.benchmarking.running import Trial
from gnnsched.benchmarking.suites import Case, cases_of, objective_of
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
# Beyond the plain makespan of small shops. Each has its own objective.
OTHER_SUITES = (
    *("job-twt", "job-twt-large", "flow-tardiness", "flow-flowtime", "flow-setups", "flow-blocking"),
    *("job-large", "assembly"),
)
NO_GAIN = 0.1  # points of gap, within which two timed runs differ anyway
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


def other_table(options: argparse.Namespace, suites: dict[str, list[Case]], limit: float) -> str:
    rows, notes = [], []
    for suite, whole in suites.items():
        cases = whole[options.every // 2 :: options.every] or whole[-1:]
        result = measure(options, suite, cases, options.methods, Trial(objective_of(cases), limit))
        gaps = {method: result.mean("gap", method) for method in options.methods}
        gain = None if None in (gaps.get("search"), gaps.get("auto")) else gaps["search"] - gaps["auto"]
        added = "nothing" if gain is not None and gain < NO_GAIN else figure(gain)
        rows.append(
            [suite, result.objectives[0], f"{len(cases)} of {len(whole)}", *map(figure, gaps.values()), added]
        )
        notes += [f"{suite}: {note}" for note in result.notes()]
        beaten = [row for row in result.rows if row.method == "auto" and (row.gap or 0) < 0]
        if beaten:
            values = ", ".join(f"{row.instance} {row.cost:.12g} ({row.best_known:.12g})" for row in beaten)
            notes.append(f"{suite}: auto is below the best known value on {values}.")
    header = ["suite", "objective", "shops", *options.methods, "the network adds"]
    return markdown(f"Mean gap to best known at {limit:g} s, %", header, rows, notes)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="holds a folder for each suite, with its best_known.csv")
    add_choice(parser, "--parts", ("greedy", "timed", "other"))
    add_choice(parser, "--suites", (*SUITES, *OTHER_SUITES))
    parser.add_argument(
        "--slice",
        choices=["short", *SLICES],
        default="two",
        help="for the timed methods: some size classes, or the first one or two shops of every class",
    )
    parser.add_argument("--methods", nargs="+", default=["policy", "search", "auto", "cpsat"], help="timed")
    parser.add_argument("--limits", nargs="+", type=float, default=[1, 10], help="in seconds")
    parser.add_argument("--every", type=int, default=1, help="for the other suites: every n-th shop, by size")
    options = parser.parse_args()
    plain = [suite for suite in options.suites if suite in SUITES and {"greedy", "timed"} & {*options.parts}]
    other = [suite for suite in options.suites if suite in OTHER_SUITES and "other" in options.parts]
    if options.every < 1:
        parser.error("--every must be 1 or more.")
    for suite in (*plain, *other):
        if not (options.folder / suite / "best_known.csv").is_file():
            parser.error(f"{options.folder / suite} has no best_known.csv.")

    def read(names: list[str]) -> dict[str, list[Case]]:
        return {name: [case for case in cases_of(options.folder / name) if case.best_known] for name in names}

    suites = read(plain)
    if suites and "greedy" in options.parts:
        print(greedy_table(options, suites), flush=True)
    for suite, cases in suites.items() if "timed" in options.parts else ():
        print(timed_table(options, suite, cases), flush=True)
    suites = read(other)
    for limit in options.limits if suites else ():
        print(other_table(options, suites, limit), flush=True)


if __name__ == "__main__":
    main()
