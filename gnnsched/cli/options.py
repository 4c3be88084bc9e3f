"""The arguments and flags that commands share."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Argument, Option

from gnnsched.errors import UsageError, shown

ShopFile = Annotated[
    str,
    Argument(metavar="FILE", help="The shop: JSON, CSV, TSV, xlsx, benchmark text, .npy, or taillard:N."),
]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="auto: the policy, then search. Also policy, sample, beam, search; a rule (neh, spt, edd, "
        "mwkr ...); an agent (d3qn, dlddqn, nash, aql); a baseline (cpsat, ga, nsga2, mopso, aco).",
    ),
]
OBJECTIVE_HELP = (
    "makespan, tardiness, flow_time, energy, late_jobs, setup_time, or weights such as "
    "makespan=1,energy=0.02."
)
Objective = Annotated[str, Option(metavar="GOAL", help=OBJECTIVE_HELP)]
TimeLimit = Annotated[float | None, Option(min=0, metavar="SECONDS", help="Wall time to spend.")]
Iterations = Annotated[
    int | None,
    Option(min=1, metavar="N", help="A budget in place of time, with which a run repeats exactly."),
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of all random choices.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Threads to use.", show_default="all cores")]
Checkpoint = Annotated[
    str | None, Option(metavar="PATH", help="Your own checkpoint, or a training run's folder.")
]
Online = Annotated[bool, Option("--online", help="Each job is unknown until its release.")]
PlanOutputs = Annotated[
    list[str] | None,
    Option(
        "--output",
        "-o",
        metavar="OUT",
        help="A .json, .csv, .tsv, .xlsx, .html, .png, .svg or .pdf file; - prints JSON. Repeatable.",
    ),
]

# The keyword arguments of `gnnsched.read` that were given as flags.
Reading = dict[str, Any]

_READING_FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "format": (
        str,
        "LAYOUT",
        "Where the content cannot tell: json, long, wide, machine-rows, job-rows, job-shop, two-matrices, "
        "flexible, hybrid or due-dates.",
    ),
    "instance": (str, "NAME", "Name or number (from 1) of the instance, in a file with several."),
    "column": (
        list[str],
        "FIELD=HEADER",
        'Take a column for a field, as in due="Needed on", or ignore=HEADER. Repeatable.',
    ),
    "routings": (str, "FILE", "A table with the steps of the products that the orders name."),
    "reverse_priority": (bool, None, "A lower priority number counts more."),
    "sheet": (str, "NAME", "The workbook's sheet with the orders."),
    "encoding": (str, "NAME", "Code page of a text file, such as cp1252."),
    "decimal": (str, "point|comma", "Decimal mark, where 1.234 could be either."),
    "dates": (str, "dmy|mdy", "Order in dates such as 01/02/2027."),
    "start": (str, "DATE", 'Date and time of time 0, such as "2027-01-04 06:00".'),
    "unit": (str, "UNIT", "Unit of the durations: seconds, minutes, hours or days."),
    "shifts": (list[str], "HOURS", 'Working hours, such as "Mon-Fri 06:00-22:00". Repeatable.'),
    "pausing": (bool, None, "An operation stops for downtime, and goes on afterwards."),
    "permutation": (bool, None, "All machines run the jobs in one order."),
    "blocking": (bool, None, "There are no buffers between machines."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's keyword-only `reading` parameter by a flag for each option of `read`."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None,
                Option(
                    _spelling(name, kind),
                    metavar=metavar,
                    help=text,
                    rich_help_panel="Reading the shop",
                ),
            ],
        )
        for name, (kind, metavar, text) in _READING_FLAGS.items()
    ]

    @wraps(command)
    def gathering(**values: Any) -> None:
        given = {name: value for name in _READING_FLAGS if (value := values.pop(name)) is not None}
        if "column" in given:
            given["columns"] = _columns(given.pop("column"))
        if "routings" in given:
            _spare_routings(given["routings"], values)
        command(**values, reading=given)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    gathering.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return gathering


def _spelling(name: str, kind: Any) -> str:
    if name == "reverse_priority":  # No file says it, so there is nothing to turn off.
        return "--reverse-priority"
    return f"--{name}/--no-{name}" if kind is bool else f"--{name}"


def _columns(flags: list[str]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for flag in flags:
        field, equals, header = flag.partition("=")
        if not equals:
            raise UsageError(f'--column {shown(flag)} must be FIELD=HEADER, as in --column due="Needed on".')
        columns.setdefault(field, []).append(header)
    return columns


def _spare_routings(routings: str, values: dict[str, Any]) -> None:
    """Each command guards its own inputs, but does not know of this one."""
    for given in map(values.get, ("output", "graph", "journal")):
        for path in given if isinstance(given, list) else [given]:
            if (
                path
                and os.path.exists(path)
                and os.path.exists(routings)
                and os.path.samefile(path, routings)
            ):
                raise UsageError(
                    f"{path}: is the --routings file, and would be overwritten. Choose another name."
                )


def for_plans(reading: Reading) -> Reading:
    """The flags that also hold for a plan's file."""
    return {name: value for name, value in reading.items() if name in ("encoding", "decimal", "dates")}


def names_in(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
