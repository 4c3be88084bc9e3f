"""The shops of the four rule-based papers. docs/papers.md lists the values that the papers leave open."""

from collections.abc import Sequence
from itertools import accumulate, permutations

import numpy as np
from numpy.random import Generator

from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Setup, Transport

MILL_SPEEDS = {"Paper": (1000, 1200), "Slitter": (280, 370), "Rewinder": (140, 320), "Packer": (160, 260)}
MILL_GRADES = ("A", "B", "C", "D", "E")
STEAM_HEATING = 100  # The temperature rise that turns the dryers' steam flow into power.


def _stages(widths: Sequence[int]) -> list[list[str]]:
    """The names of each stage's machines."""
    return [
        [f"M{number + 1}" for number in range(end - width, end)]
        for width, end in zip(widths, accumulate(widths), strict=True)
    ]


def _identical(stages: list[list[str]], durations: list[int]) -> list[dict[str, float]]:
    return [dict.fromkeys(names, duration) for names, duration in zip(stages, durations, strict=True)]


def _poisson_releases(rng: Generator, jobs: int, initial: int, interval: float) -> list[int]:
    """`initial` jobs at time 0, then a Poisson process with this mean interval."""
    arrivals = np.ceil(np.cumsum(rng.exponential(interval, jobs - initial)))
    return [0] * initial + arrivals.astype(int).tolist()


def d3qn_shop(
    rng: Generator, jobs: int, widths: Sequence[int] = (8, 2, 8, 1, 4, 1), due: Sequence[int] = (36, 90)
) -> Shop:
    """Gong et al.: stages of identical machines, where tests of 1-10 alternate with inspections of 11-20."""
    stages = _stages(widths)
    durations = rng.integers(1, 11, (jobs, len(widths))) + 10 * (np.arange(len(widths)) % 2)
    dates = rng.integers(due[0], due[1] + 1, jobs).tolist()
    return Shop(
        [Machine(name) for names in stages for name in names],
        [
            Job(f"J{job + 1}", _identical(stages, times), due=dates[job])
            for job, times in enumerate(durations.tolist())
        ],
    )


def dlddqn_shop(rng: Generator, jobs: int, machines: int | None = None, longest: int = 20) -> Shop:
    """Wu et al., Table 3: a flexible job shop with Poisson arrivals and up to `longest` operations a job."""
    machines = machines or int(rng.integers(10, 31))
    names = _stages([machines])[0]
    initial = min(int(rng.integers(10, 21)), (jobs + 1) // 2)
    tightness = rng.uniform(0.5, 2)
    orders = []
    for job, release in enumerate(_poisson_releases(rng, jobs, initial, int(rng.integers(50, 201)))):
        steps = int(rng.integers(1, longest + 1))
        counts = rng.integers(min(3, machines), machines + 1, steps).tolist()
        ranked = rng.random((steps, machines)).argsort().tolist()
        times = rng.integers(1, 51, (steps, machines)).tolist()
        route = [
            {names[machine]: times[step][machine] for machine in sorted(ranked[step][:count])}
            for step, count in enumerate(counts)
        ]
        work = sum(sum(options.values()) / len(options) for options in route)
        orders.append(Job(f"J{job + 1}", route, release=release, due=release + round(tightness * work)))
    return Shop([Machine(name) for name in names], orders)


def _mill_machine(rng: Generator, name: str) -> Machine:
    if not name.startswith("Paper"):
        return Machine(name, int(rng.integers(110, 151)), round(rng.uniform(9.5, 15), 1))
    steam = round(STEAM_HEATING * (rng.uniform(2, 3) + rng.uniform(0.5, 1.5)))
    return Machine(name, int(rng.integers(1200, 1501)), int(rng.integers(710, 891)), steam_power=steam)


def _mill_setups(rng: Generator, paper_machines: list[str]) -> list[Setup]:
    """A change of grade takes 5-15 minutes on a converting line and 10-30 on a paper machine."""
    ranges = {None: (5, 16)} | dict.fromkeys(paper_machines, (10, 31))
    return [
        Setup(before, after, int(rng.integers(*limits)), machine)
        for machine, limits in ranges.items()
        for before, after in permutations(MILL_GRADES, 2)
    ]


def nash_shop(rng: Generator, jobs: int, widths: Sequence[int] = (2, 4, 5, 5)) -> Shop:
    """Zhang et al., Tables 2 and 3: a paper mill, in minutes. One order in six is inserted later."""
    speeds = [
        {f"{stage} {line + 1}": rng.uniform(*limits) for line in range(width)}
        for (stage, limits), width in zip(MILL_SPEEDS.items(), widths, strict=True)
    ]
    releases = _poisson_releases(rng, jobs, max(1, 5 * jobs // 6), 60 / rng.uniform(0.2, 1))
    sizes = rng.integers(10_000, 60_001, jobs).tolist()
    grades = rng.choice(MILL_GRADES, jobs).tolist()
    return Shop(
        [_mill_machine(rng, name) for stage in speeds for name in stage],
        [
            Job(
                f"J{job + 1}",
                [{name: round(size / speed) for name, speed in stage.items()} for stage in speeds],
                release=releases[job],
                family=grades[job],
            )
            for job, size in enumerate(sizes)
        ],
        setups=_mill_setups(rng, list(speeds[0])),
    )


def aql_shop(rng: Generator, jobs: int, widths: Sequence[int] | None = None) -> Shop:
    """Xu et al.: a blocking two-stage shop with transport, on 3, 5 or 7 machines and then 5."""
    first, second = stages = _stages(widths or (int(rng.choice([3, 5, 7])), 5))
    durations = rng.integers(1, 51, (jobs, 2)).tolist()
    return Shop(
        [Machine(name, blocking_power=int(rng.integers(1, 11))) for name in first]
        + [Machine(name) for name in second],
        [Job(f"J{job + 1}", _identical(stages, times)) for job, times in enumerate(durations)],
        transport=[
            Transport(source, target, int(rng.integers(1, 51)), int(rng.integers(1, 11)))
            for source in first
            for target in second
        ],
        blocking=True,
    )
