"""The planner's commands: solve, pareto, reschedule and check.

They call the public API, whose parts load on first use, so that `--help` waits for no compiler.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.outputs import Outputs
from gnnsched.cli.summaries import print_changes, print_front, print_plan
from gnnsched.cli.terminal import Show, live_status, say
from gnnsched.errors import UsageError
from gnnsched.formats.times import parse_time
from gnnsched.generators.taillard import best_known
from gnnsched.output import check_drawable, rechecked
from gnnsched.report.wording import counted, number
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule


@options.with_reading_flags
def solve(
    file: options.ShopFile,
    method: options.Method = "auto",
    objective: options.Objective = "makespan",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    checkpoint: options.Checkpoint = None,
    online: options.Online = False,
    output: options.PlanOutputs = None,
    iterations: options.Iterations = None,
    workers: options.Workers = None,
    initial: Annotated[str | None, Option(metavar="PLAN", help="A feasible plan to improve on.")] = None,
    graph: Annotated[
        str | None, Option(metavar="PICTURE", help="Draw a small plan's disjunctive graph and critical path.")
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Schedule a shop.

    A method that keeps improving runs for 5 seconds by default. Ctrl-C stops it and keeps the best so far.
    """
    outputs = Outputs(output, "plan", [file, checkpoint, initial])
    drawing = Outputs(None if graph is None else [graph], "graph", [file, checkpoint, initial])
    if graph is not None and os.path.realpath(graph) in map(os.path.realpath, outputs.files):
        raise UsageError(f"{graph}: is both --graph and --output. Choose another name.")
    shop = _read(file, reading)
    if graph is not None:
        check_drawable(len(shop.tables.operation_job))
    start = None if initial is None else gnnsched.read_plan(initial, shop, **options.for_plans(reading))
    with live_status(method) as show:
        plan = gnnsched.solve(
            shop,
            method,
            objective,
            time_limit,
            seed,
            checkpoint=checkpoint,
            online=online,
            iterations=iterations,
            initial=start,
            workers=workers,
            progress=_showing_cost(show),
        )
    with outputs.writing(plan), drawing.writing(_graph_of(shop, plan) if drawing.files else None):
        print_plan(outputs.screen, shop, plan, _best_known(file, reading))


@options.with_reading_flags
def pareto(
    file: options.ShopFile,
    objectives: Annotated[
        str, Option(metavar="A,B", help="Two or three objectives, such as tardiness,energy.")
    ] = "makespan,energy",
    method: options.Method = "auto",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    checkpoint: options.Checkpoint = None,
    online: options.Online = False,
    output: Annotated[
        list[str] | None,
        Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A folder for a table, a plot, the report and a file per schedule; or one .html, .csv, "
            ".tsv, .xlsx, .png, .svg, .pdf or .json file; - prints the list of schedules. Repeatable.",
        ),
    ] = None,
    iterations: options.Iterations = None,
    workers: options.Workers = None,
    *,
    reading: options.Reading,
) -> None:
    """Find the trade-offs between two or three objectives."""
    outputs = Outputs(output, "front", [file, checkpoint])
    shop = _read(file, reading)
    with live_status(method) as show:
        front = gnnsched.pareto(
            shop,
            options.names_in(objectives),
            method,
            time_limit,
            seed,
            checkpoint=checkpoint,
            online=online,
            iterations=iterations,
            workers=workers,
            progress=lambda _, points: show(f"{counted(points, 'schedule')} on the front"),
        )
    with outputs.writing(front):
        print_front(outputs.screen, shop, front)


@options.with_reading_flags
def reschedule(
    file: options.ShopFile,
    previous: Annotated[str, Option(metavar="PLAN", help="The plan that the shop has been following.")],
    now: Annotated[str, Option(metavar="TIME", help="A number, or a date if the shop has a clock.")],
    method: options.Method = "auto",
    objective: Annotated[
        str | None, Option(metavar="GOAL", help=options.OBJECTIVE_HELP, show_default="the plan's own")
    ] = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    checkpoint: options.Checkpoint = None,
    online: options.Online = False,
    output: options.PlanOutputs = None,
    iterations: options.Iterations = None,
    workers: options.Workers = None,
    freeze: Annotated[
        float, Option(min=0, metavar="TIME", help="Also keep what the plan starts within this long from now.")
    ] = 0,
    *,
    reading: options.Reading,
) -> None:
    """Plan again after the shop has changed, keeping what has started."""
    outputs = Outputs(output, "plan", [file, previous, checkpoint])
    shop = _read(file, reading)
    old = gnnsched.read_plan(previous, shop, **options.for_plans(reading))
    try:
        time = parse_time(now, shop, reading.get("dates"))
    except UsageError as error:
        raise UsageError(f"--now: {error}") from None
    with live_status(method) as show:
        plan = gnnsched.reschedule(
            shop,
            old,
            time,
            method=method,
            objective=objective,
            time_limit=time_limit,
            seed=seed,
            checkpoint=checkpoint,
            online=online,
            iterations=iterations,
            workers=workers,
            progress=_showing_cost(show),
            freeze=freeze,
        )
    with outputs.writing(plan):
        print_plan(outputs.screen, shop, plan)
        print_changes(outputs.screen, shop, plan.info["changes"])


@options.with_reading_flags
def check(
    file: options.ShopFile,
    plan: Annotated[str, Argument(metavar="PLAN", help="The plan: JSON, CSV, TSV or xlsx.")],
    output: options.PlanOutputs = None,
    *,
    reading: options.Reading,
) -> None:
    """List every rule that a plan breaks. The status is 1 if there is any.

    A feasible plan, such as one edited by hand, can be written again as a report or a chart.
    """
    outputs = Outputs(output, "plan", [file, plan])
    shop, screen = _read(file, reading), outputs.screen
    schedule = gnnsched.read_plan(plan, shop, **options.for_plans(reading))
    if violations := gnnsched.check(shop, schedule):
        say(screen, f"{plan} has {counted(len(violations), 'violation')}:", "bold red")
        say(screen, "\n".join(f"  {violation.kind}: {violation}" for violation in violations))
        raise Exit(1)
    schedule = rechecked(shop, schedule)
    with outputs.writing(schedule):
        say(screen, f"{plan} is feasible.", "bold green")
        print_plan(screen, shop, schedule)


def _read(file: str, reading: options.Reading) -> Shop:
    return named_after(file, gnnsched.read(file, **reading))


def named_after(file: str, shop: Shop) -> Shop:
    """An order list has no name of its own, so its charts and reports take the file's."""
    return (
        shop if shop.name else replace(shop, name=Path(file).stem.encode(errors="replace").decode().strip())
    )


def _graph_of(shop: Shop, plan: Schedule) -> Any:
    from gnnsched.graph.disjunctive import disjunctive_graph

    return disjunctive_graph(shop, plan)


def _showing_cost(show: Show) -> Callable[[Any], None]:
    def report(progress: Any) -> None:
        bound = "" if progress.bound is None else f", lower bound {number(progress.bound)}"
        show(f"best {number(progress.cost)}{bound}. Ctrl-C keeps it.")

    return report


def _best_known(file: str, reading: options.Reading) -> int | None:
    """Taillard's record, unless a flag has changed the problem."""
    family, _, instance = file.partition(":")
    if family.lower() != "taillard" or not instance.isdecimal():
        return None
    return None if {"shifts", "permutation", "blocking"} & set(reading) else best_known(int(instance))
