"""`gnnsched simulate`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from rich.console import Console
from typer import Option

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.outputs import Outputs
from gnnsched.cli.planning import named_after
from gnnsched.cli.summaries import print_shop
from gnnsched.cli.terminal import console, live_status, print_table, say, tell
from gnnsched.errors import UsageError, shown
from gnnsched.report import simulation_tables as tables
from gnnsched.report.reading_notes import empty_objectives
from gnnsched.shop.outcomes import Simulation

_MOST_JOBS = 10


@options.with_reading_flags
def simulate(
    file: options.ShopFile,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="policy, or a rule such as atc:k=2. Repeatable.", show_default="policy"),
    ] = None,
    plan: Annotated[
        str | None, Option("--plan", metavar="PLAN", help="A plan whose order the machines keep.")
    ] = None,
    objective: options.Objective = "tardiness",
    spread: Annotated[float, Option(metavar="X", help="How much durations vary: 0.3 for 30 %.")] = 0.0,
    breakdowns: Annotated[
        str | None,
        Option(metavar="MTBF,MTTR", help="The mean time between failures, and the mean repair time."),
    ] = None,
    runs: Annotated[int, Option(min=1, metavar="N", help="How often to run the shop.")] = 100,
    seed: options.Seed = 0,
    checkpoint: options.Checkpoint = None,
    output: options.PlanOutputs = None,
    *,
    reading: options.Reading,
) -> None:
    """Compare methods and a fixed plan under uncertain durations and breakdowns, all with the same luck."""
    outputs, failures = Outputs(output, "simulation", [file, plan, checkpoint]), _two_times(breakdowns)
    shop = named_after(file, gnnsched.read_floor(file, **reading))
    fixed = None if plan is None else gnnsched.read_plan(plan, shop, **options.for_plans(reading))
    if not spread and not failures:
        tell("Nothing varies, so all runs are alike. Give --spread or --breakdowns.", "yellow")
    with _progress_bar(runs) as progress:
        result = gnnsched.simulate(
            shop,
            method or None,
            objective,
            plan=fixed,
            spread=spread,
            breakdowns=failures,
            runs=runs,
            seed=seed,
            checkpoint=checkpoint,
            progress=progress,
        )
    with outputs.writing(result):
        _print_summary(outputs.screen, result)


def _two_times(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        between, repair = map(float, text.split(","))
    except ValueError:
        raise UsageError(f"--breakdowns must be two times, as in 500,40, not {shown(text)}.") from None
    return between, repair


@contextmanager
def _progress_bar(runs: int) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty():
        with live_status("simulate") as show:
            yield lambda done: show(f"{done:,} of {runs:,} runs")
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(f"{runs:,} runs. Ctrl-C keeps those done.", total=runs)
        yield lambda done: bar.update(task, completed=done)


def _print_summary(screen: Console, result: Simulation) -> None:
    for warning in empty_objectives(result.shop, result.weights):
        say(screen, warning, "bold yellow")
    print_shop(screen, result.shop)
    say(screen, "; ".join(tables.conditions(result)) + ". ± is a 95 % confidence interval.\n")
    print_table(screen, *tables.comparison_table(result))
    say(screen, "")
    print_table(screen, *tables.objective_table(result))
    if at_risk := tables.jobs_at_risk(result):
        say(screen, "")
        rows = ([job, *map(tables.percent, chances)] for job, chances in at_risk[:_MOST_JOBS])
        print_table(screen, ["Chance of being late", *result.outcomes], rows)
        if len(at_risk) > _MOST_JOBS:
            say(screen, f"And {len(at_risk) - _MOST_JOBS:,} more. An .xlsx or .json output lists them all.")
