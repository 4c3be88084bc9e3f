"""`gnnsched inspect`: how a file was read."""

from rich.console import Console

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.terminal import console, print_table, say
from gnnsched.formats.places import listed
from gnnsched.report import wording
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Operation
from gnnsched.shop.source import Source

_MOST_ROWS = 60


@options.with_reading_flags
def inspect(file: options.ShopFile, *, reading: options.Reading) -> None:
    """Show how a file is read: its columns, the first job's route and each machine's load."""
    shop, screen = gnnsched.read(file, **reading), console()
    say(screen, f"{file}: {wording.shop_size(shop)}", "bold")
    if source := shop.source:
        _print_columns(screen, source)
    _print_route(screen, shop)
    _print_loads(screen, shop)


def _print_columns(screen: Console, source: Source) -> None:
    say(screen, f"Read as {source.layout}.")
    for table in source.tables:
        say(screen, f"\nThe {table.role}" + f", in {table.sheet}" * bool(table.sheet), "bold")
        rows = ([column.header, column.meaning or "ignored"] for column in table.columns)
        print_table(screen, ["column", "taken for"], rows, left=2)
    if source.ignored_sheets:
        say(screen, f"\nIgnored sheets: {', '.join(source.ignored_sheets)}")


def _print_route(screen: Console, shop: Shop) -> None:
    job = shop.jobs[0]
    facts = [
        f"release {wording.moment(shop, job.release)}",
        "no due date" if job.due is None else f"due {wording.moment(shop, job.due)}",
        f"weight {job.weight}",
        *[f"after {listed(job.after)}"] * bool(job.after),
    ]
    say(screen, f"\nFirst job, {job.name}: {', '.join(facts)}", "bold")
    rows = (
        [
            f"{number} {step.name}",
            " or ".join(f"{machine} ({time})" for machine, time in step.items()),
            _further(step),
        ]
        for number, step in enumerate(job.steps[:_MOST_ROWS], 1)
    )
    print_table(screen, ["operation", "machine (duration)", ""], rows, left=3)
    if len(job.steps) > _MOST_ROWS:
        say(screen, f"And {len(job.steps) - _MOST_ROWS} more.")


def _further(step: Operation) -> str:
    needs = [f"needs {amount} {name}" for name, amount in step.needs.items()]
    return ", ".join([*needs, *[f"then waits {step.wait}"] * bool(step.wait)])


def _print_loads(screen: Console, shop: Shop) -> None:
    counts = {machine.name: 0 for machine in shop.machines}
    loads = dict.fromkeys(counts, 0.0)
    for step in (step for job in shop.jobs for step in job.operations):
        for machine, time in step.items():
            counts[machine] += 1
            loads[machine] += time / len(step)
    shared = sum(counts.values()) > sum(len(job.operations) for job in shop.jobs)
    say(screen, "\nMachine loads" + ", with each choice of machines shared evenly" * shared, "bold")
    rows = [[name, str(counts[name]), wording.number(loads[name])] for name in counts]
    print_table(
        screen, ["machine", "operations", f"load ({shop.clock.unit})" if shop.clock else "load"], rows
    )
