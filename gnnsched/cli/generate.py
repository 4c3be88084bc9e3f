"""`gnnsched generate`."""

from typing import Annotated, Any

from typer import Argument, Option

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.outputs import Outputs
from gnnsched.cli.summaries import print_shop

_SETTINGS = (
    "flow, job, flexible, hybrid, mixed, workshop, stream, varied-stream, "
    "or a paper's d3qn, dlddqn, dlddqn-poisson, nash or aql."
)


def _of_streams(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Streams")


def generate(
    setting: Annotated[str, Argument(metavar="SETTING", help=_SETTINGS)],
    output: Annotated[
        list[str],
        Option("--output", "-o", metavar="FILE", help="Write .json, .csv, .tsv or .xlsx; - prints JSON."),
    ],
    jobs: Annotated[int | None, Option(metavar="N", help="How many jobs.")] = None,
    machines: Annotated[int | None, Option(metavar="N", help="How many machines.")] = None,
    seed: options.Seed = 0,
    load: Annotated[float | None, _of_streams("X", "The busiest work centre's share of busy time.")] = None,
    tightness: Annotated[float | None, _of_streams("X", "A job is due after X times its work.")] = None,
    routes: Annotated[str | None, _of_streams("KIND", "random, one-way or line.")] = None,
    times: Annotated[str | None, _of_streams("KIND", "uniform, narrow, exponential or skewed.")] = None,
    choice: Annotated[int | None, _of_streams("N", "The most machines in a work centre.")] = None,
    setups: Annotated[float | None, _of_streams("X", "The mean setup, in mean durations.")] = None,
    bursts: Annotated[float | None, _of_streams("X", "The mean number of jobs that arrive at once.")] = None,
) -> None:
    """Make a random shop. As .xlsx, it is a filled template for your own."""
    outputs = Outputs(output, "shop")
    flags = {"load": load, "tightness": tightness, "routes": routes, "times": times}
    flags |= {"choice": choice, "setups": setups, "bursts": bursts}
    given = {name: value for name, value in flags.items() if value is not None}
    shop = gnnsched.generate(setting, jobs, seed, machines, **given)
    with outputs.writing(shop):
        print_shop(outputs.screen, shop)
