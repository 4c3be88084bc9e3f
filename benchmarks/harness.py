"""What the benchmark scripts share: their flags, runs that resume, and Markdown tables."""

import argparse
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from gnnsched.benchmarking.comparison import Comparison
from gnnsched.benchmarking.markdown import Table, escaped
from gnnsched.benchmarking.running import Trial, compare
from gnnsched.benchmarking.suites import Case
from gnnsched.papers.systems import RANDOM, RULE_METHODS


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--results", type=Path, default=Path("runs/benchmarks"), help="keeps finished runs")
    parser.add_argument("--fresh", action="store_true", help="repeat finished runs, as after a code change")
    return parser


def add_choice(parser: argparse.ArgumentParser, flag: str, known: Iterable[str]) -> None:
    """A flag that narrows a list, which is whole by default."""
    names = list(known)
    parser.add_argument(flag, nargs="+", choices=names, default=names, metavar="NAME", help="what to run")


def result_file(options: argparse.Namespace, name: str, suffix: str) -> Path:
    options.results.mkdir(parents=True, exist_ok=True)
    return options.results / (re.sub(r"\W+", "-", name) + suffix)


def measure(
    options: argparse.Namespace, name: str, cases: Sequence[Case], methods: Sequence[str], trial: Trial
) -> Comparison:
    """`bench`, with the rows in a file of their own, so that a second call skips what has finished."""
    print(f"{name}, {trial}", file=sys.stderr)
    output = result_file(options, f"{name} {trial}", ".csv")
    result = compare(name, cases, methods, trial, output=output, resume=not options.fresh)
    if result.interrupted:
        sys.exit("Interrupted. Run it again, without --fresh, to go on from here.")
    return result


def paper_rules(setting: str) -> list[str]:
    """The rules of the paper whose setting this is, if any."""
    return [name for name in RULE_METHODS if name.startswith(f"{setting}-") and not name.endswith(RANDOM)]


def best_costs(result: Comparison, methods: Sequence[str]) -> list[float]:
    """For each shop, the least cost that any of these methods reached."""
    costs: dict[str, list[float]] = {}
    for row in result.rows:
        if row.method in methods and row.cost is not None:
            costs.setdefault(row.instance, []).append(row.cost)
    return [min(each) for each in costs.values()]


def mean_gain(costs: Sequence[float], references: Sequence[float]) -> float | None:
    """In % of each shop's reference. A shop whose reference is 0 has no such share, and is left out."""
    if len(costs) != len(references):
        return None
    gains = [100 * (1 - cost / base) for cost, base in zip(costs, references, strict=True) if base]
    return fmean(gains) if gains else None


def figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"


def markdown(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], notes: Iterable[str] = ()
) -> str:
    remarks = "\n".join(f"- {escaped(note)}" for note in notes)
    return f"{Table(title, header, rows).markdown()}\n\n{remarks}".strip() + "\n"
