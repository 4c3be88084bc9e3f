"""`gnnsched bench`."""

from typing import Annotated, Any

from typer import Argument, Option

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.terminal import console, live_status, print_table, say, tell
from gnnsched.errors import UsageError, shown


@options.with_reading_flags
def bench(
    suite: Annotated[
        str,
        Argument(
            metavar="FOLDER_OR_SUITE",
            help="A folder of shops, one shop, taillard-flow, or a setting of `generate`.",
        ),
    ],
    method: Annotated[
        list[str],
        Option(metavar="NAME", help="A method of `solve`, or NAME@CHECKPOINT. Repeatable."),
    ],
    objective: Annotated[
        str | None,
        Option(
            metavar="O",
            help="As in `solve`. By default that of the suite's best known values, else makespan.",
        ),
    ] = None,
    objectives: Annotated[
        str | None, Option(metavar="A,B", help="Compare Pareto fronts for these objectives instead.")
    ] = None,
    time_limit: Annotated[float | None, Option(min=0, metavar="SECONDS", help="Wall time per run.")] = None,
    iterations: options.Iterations = None,
    seeds: Annotated[int, Option(min=1, metavar="N", help="Runs per method and shop.")] = 1,
    checkpoint: options.Checkpoint = None,
    online: options.Online = False,
    sizes: Annotated[str | None, Option(metavar="N,N", help="Only shops with these numbers of jobs.")] = None,
    count: Annotated[int | None, Option(min=1, metavar="N", help="Shops per size.")] = None,
    workers: options.Workers = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="ROWS.csv", help="Save a row per run, as runs finish.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Keep the rows in --output, and skip their runs.")
    ] = False,
    markdown: Annotated[bool, Option("--markdown", help="Print the tables as Markdown.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Compare methods on a suite of shops."""
    from gnnsched.benchmarking.running import SUITES_OBJECTIVE

    with live_status("bench") as show:
        comparison = gnnsched.bench(
            suite,
            method if checkpoint is None else _with_checkpoint(method, checkpoint),
            SUITES_OBJECTIVE if objective is None else objective,
            time_limit,
            objectives=None if objectives is None else options.names_in(objectives),
            iterations=iterations,
            seeds=seeds,
            online=online,
            sizes=None if sizes is None else _job_counts(sizes),
            count=count,
            workers=workers,
            output=output,
            resume=resume,
            reading=reading,
            progress=lambda row, done, total: show(
                f"{done} of {total} runs, last {row.method} on {row.instance}"
            ),
        )
    screen = console()
    if markdown:
        say(screen, comparison.markdown())
    else:
        for table in comparison.tables():
            say(screen, table.title, "bold")
            print_table(screen, table.header, table.rows)
            screen.print()
        for note in comparison.notes():
            say(screen, note)
    if output is not None and comparison.rows:
        tell(f"Wrote {output}")


def _with_checkpoint(methods: list[str], checkpoint: str) -> list[str]:
    from gnnsched.methods import find_method

    takers = [name for name in methods if "@" not in name and find_method(name).checkpoint]
    if not takers:
        raise UsageError("--checkpoint: none of these methods would use it.")
    return [f"{name}@{checkpoint}" if name in takers else name for name in methods]


def _job_counts(text: str) -> list[int]:
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise UsageError(f"--sizes must be job counts such as 20,50, not {shown(text)}.") from None
