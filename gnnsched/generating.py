"""The named distributions that `generate`, `bench` and training draw from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.generators.random_shops import (
    flexible_job_shop,
    flow_shop,
    hybrid_flow_shop,
    job_shop,
    mixed_shop,
)
from gnnsched.generators.streams import check_stream_options, standard_stream, varied_stream
from gnnsched.generators.workshops import workshop
from gnnsched.shop.model import Shop
from gnnsched.shop.values import MAX_MACHINES, MAX_OPERATIONS


def _on_ten_machines(draw: Callable[[Generator, int, int], Shop]) -> Callable[..., Shop]:
    def by_default(rng: Generator, jobs: int, machines: int = 10) -> Shop:
        return draw(rng, jobs, machines)

    return by_default


def _paper_shop(paper: str, *arguments: Any, **options: Any) -> Shop:
    """A paper's module loads the compiler, which the other settings do not need."""
    return getattr(import_module(f"gnnsched.papers.{paper}"), f"{paper}_shop")(*arguments, **options)


SETTINGS: dict[str, Callable[..., Shop]] = {
    "flow": _on_ten_machines(flow_shop),
    "job": _on_ten_machines(job_shop),
    "flexible": _on_ten_machines(flexible_job_shop),
    "hybrid": lambda rng, jobs: hybrid_flow_shop(rng, jobs, int(rng.integers(3, 7))),
    "mixed": mixed_shop,
    **{paper: partial(_paper_shop, paper) for paper in ("d3qn", "dlddqn", "nash", "aql")},
    "dlddqn-poisson": partial(_paper_shop, "dlddqn", poisson=True),
    "workshop": workshop,
    "stream": standard_stream,
    "varied-stream": varied_stream,
}
DEFAULT_JOBS = {
    "d3qn": 15,
    "dlddqn": 30,
    "nash": 25,
    "aql": 15,
    "dlddqn-poisson": 30,
    "stream": 1000,
    "varied-stream": 1000,
}
# How many cells a setting draws for each job, given the number of machines.
_CELLS: dict[str, Callable[[int], int]] = {
    "flow": lambda machines: machines,
    "job": lambda machines: machines * machines,
    "flexible": lambda machines: 10 * machines,
    **dict.fromkeys(("dlddqn", "dlddqn-poisson"), lambda machines: 10 * machines),
    **dict.fromkeys(("stream", "varied-stream"), lambda machines: machines),
}
_MAX_CELLS = 10_000_000


def setting_named(setting: str) -> Callable[[Generator, int], Shop]:
    """The function that draws a shop of this setting, given a generator and a number of jobs."""
    if not isinstance(setting, str) or setting not in SETTINGS:
        raise UsageError(
            f"unknown setting {shown(setting)}.{did_you_mean(setting, SETTINGS)} "
            f"The settings are {', '.join(SETTINGS)}."
        )
    return SETTINGS[setting]


def generate(
    setting: str, jobs: int | None = None, seed: int = 0, machines: int | None = None, **options: float | str
) -> Shop:
    """A random shop of a named setting. The same arguments give the same shop.

    Streams take the `options` load, tightness, routes, times, choice, setups and bursts.
    """
    setting_named(setting)
    if options and not setting.endswith("stream"):
        raise UsageError(
            f'the setting "{setting}" takes no {next(iter(options))}. "stream" and "varied-stream" do.'
        )
    check_stream_options(options)
    jobs = DEFAULT_JOBS.get(setting, 20) if jobs is None else _whole(jobs, "jobs", 1, MAX_OPERATIONS)
    rng = np.random.default_rng(_whole(seed, "seed", 0, 2**63 - 1))
    sizes = [jobs] if machines is None else [jobs, _machine_count(setting, jobs, machines)]
    return replace(SETTINGS[setting](rng, *sizes, **options), name=f"{setting}-{jobs}-{seed}")


def _machine_count(setting: str, jobs: int, machines: int) -> int:
    if setting not in _CELLS:
        raise UsageError(
            f'the setting "{setting}" chooses its own machines. '
            f"Leave machines out, or use one of {', '.join(_CELLS)}."
        )
    machines = _whole(machines, "machines", 1, MAX_MACHINES)
    if jobs * _CELLS[setting](machines) > _MAX_CELLS:
        raise UsageError(
            f'{jobs:,} jobs on {machines:,} machines are too many for "{setting}". Ask for fewer.'
        )
    return machines


def _whole(value: object, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise UsageError(f"{name} must be a whole number from {least} to {most:,}, not {shown(value)}.")
    return int(value)
