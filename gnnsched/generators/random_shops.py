"""Random shops of every kind: a layout of routes, and any mix of constraints on top."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Setup, Transport
from gnnsched.shop.tables import FloatArray

Route = list[dict[str, float]]
CONSTRAINTS = ("releases", "due_dates", "weights", "setups", "transport", "blocking", "downtime", "energy")


def from_routes(routes: list[Route], machines: int, *, permutation: bool = False, name: str = "") -> Shop:
    """A plain shop with jobs J1.. and machines M1.."""
    return Shop(
        [Machine(f"M{number}") for number in range(1, machines + 1)],
        [Job(f"J{number}", route) for number, route in enumerate(routes, 1)],
        permutation=permutation,
        name=name,
    )


def _route(machines: list[list[int]], durations: list[list[float]]) -> Route:
    return [
        {f"M{machine + 1}": duration for machine, duration in zip(choices, times, strict=False)}
        for choices, times in zip(machines, durations, strict=True)
    ]


def random_durations(rng: Generator, jobs: int, steps: int, uniform: float = 0.6) -> FloatArray:
    """[jobs, steps]: mostly uniform on 1..99; else narrow, skewed, or tied to the job or to the step."""
    if rng.random() < uniform:
        return rng.integers(1, 100, (jobs, steps)).astype(float)
    kind = rng.integers(5)
    if kind == 0:
        return rng.integers(rng.integers(1, 8), rng.integers(10, 25), (jobs, steps)).astype(float)
    if kind == 1:
        return np.ceil(rng.lognormal(3, rng.uniform(0.4, 1.1), (jobs, steps)))
    scale = rng.uniform(15, 70, [(jobs, 1), (1, steps), (jobs, 1)][kind - 2])
    scale = scale * (rng.uniform(0.4, 1.6, (1, steps)) if kind == 4 else 1)
    spread = rng.uniform(0.2, 0.9)
    return np.ceil(scale * rng.uniform(1 - spread, 1 + spread, (jobs, steps)))


def _across_machines(rng: Generator, base: FloatArray, machines: int, equal: float) -> FloatArray:
    """[jobs, steps, machines]: equal, close, in proportion to the machine's speed, or unrelated."""
    shape = (*base.shape, machines)
    if rng.random() < equal:
        return np.broadcast_to(base[..., None], shape)
    kind = rng.integers(4)
    if kind == 0:
        return np.ceil(base[..., None] * rng.uniform(0.75, 1.25, shape))
    if kind == 1:
        return np.ceil(base[..., None] * rng.uniform(0.5, 1.6, machines))
    return rng.choice(base.ravel(), shape)


def flow_shop(rng: Generator, jobs: int, machines: int, uniform: float = 1.0) -> Shop:
    """A permutation flow shop."""
    stages = [[machine] for machine in range(machines)]
    durations = random_durations(rng, jobs, machines, uniform)[..., None].astype(int).tolist()
    return from_routes([_route(stages, times) for times in durations], machines, permutation=True)


def job_shop(rng: Generator, jobs: int, machines: int, options: float = 1.0, uniform: float = 1.0) -> Shop:
    """Each job visits each machine once. With `options` above 1, others can stand in at equal speed."""
    routes = []
    for times in random_durations(rng, jobs, machines, uniform).astype(int).tolist():
        spare = rng.random((machines, machines)) < (options - 1) / max(1, machines - 1)
        spare[np.arange(machines), rng.permutation(machines)] = True
        choices = [np.flatnonzero(row).tolist() for row in spare]
        routes.append(_route(choices, [[time] * machines for time in times]))
    return from_routes(routes, machines)


def flexible_job_shop(rng: Generator, jobs: int, machines: int, steps: int | None = None) -> Shop:
    """Jobs of differing lengths, whose operations each have a few machines, some in more demand."""
    steps = steps or int(rng.integers(4, 11))
    shortest = max(1, round(steps * rng.choice([1, 0.8, 0.5])))
    most = min(machines, int(rng.choice([2, 3, 3, 5, 6, 10])))
    durations = _across_machines(rng, random_durations(rng, jobs, steps, 0.35), machines, equal=0.15).astype(
        int
    )
    demand = rng.normal(0, rng.choice([0, 0.4, 0.9]), machines)
    ranked = np.argsort(-(demand + rng.gumbel(size=(jobs, steps, machines))))[..., :most]
    times, counts = (
        np.take_along_axis(durations, ranked, 2).tolist(),
        rng.integers(1, most + 1, (jobs, steps)),
    )
    routes = [
        _route(
            [row[:count] for row, count in zip(ranked[job].tolist(), counts[job], strict=True)], times[job]
        )
        for job in range(jobs)
    ]
    return from_routes([route[: rng.integers(shortest, steps + 1)] for route in routes], machines)


def hybrid_flow_shop(rng: Generator, jobs: int, stages: int, widest: int = 4) -> Shop:
    """Stages of parallel machines. In some shops, jobs skip stages or fit only some machines."""
    widths = (
        rng.integers(1, widest + 1, stages)
        if rng.random() < 0.6
        else np.full(stages, rng.integers(2, widest + 1))
    )
    groups = np.split(np.arange(widths.sum()), np.cumsum(widths)[:-1])
    base = random_durations(rng, jobs, stages, 0.5) * (widths if rng.random() < 0.4 else 1)
    durations = _across_machines(rng, base, int(widths.sum()), equal=0.5).astype(int)
    skipped, unfit = rng.choice([0, 0, 0, 0.2], 2)
    routes = []
    for job in range(jobs):
        visited = np.flatnonzero(rng.random(stages) >= skipped).tolist() or [0]
        fits = rng.random(widths.sum()) >= unfit
        choices = [groups[stage][fits[groups[stage]]].tolist() or groups[stage].tolist() for stage in visited]
        times = [
            durations[job, stage, machines].tolist() for stage, machines in zip(visited, choices, strict=True)
        ]
        routes.append(_route(choices, times))
    return from_routes(routes, int(widths.sum()))


def parallel_flow_shop(rng: Generator, jobs: int, widths: list[int]) -> Shop:
    """The textbook hybrid flow shop: every job passes every stage, whose machines are identical."""
    groups = [group.tolist() for group in np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])]
    durations = random_durations(rng, jobs, len(widths), 0.8).astype(int).tolist()
    routes = [_route(groups, [[time] * max(widths) for time in times]) for times in durations]
    return from_routes(routes, sum(widths))


def constrained(rng: Generator, shop: Shop, constraints: Collection[str]) -> Shop:
    """The plain shop with the named CONSTRAINTS added, each of a random strength."""
    tables = shop.tables
    per_operation = np.add.reduceat(tables.option_duration, tables.first_option[:-1]) / np.diff(
        tables.first_option
    )
    work = np.add.reduceat(per_operation, tables.first_operation[:-1])
    share = tables.option_duration / np.diff(tables.first_option)[tables.option_operation]
    unit = max(1.0, per_operation.mean())
    length = max(np.bincount(tables.option_machine, share).max(), work.max(), 1.0)
    families = [f"F{number}" for number in range(1, int(rng.integers(2, 9)) + 1)]
    return replace(
        shop,
        jobs=_dated_jobs(rng, shop, constraints, work, length, families),
        machines=_equipped_machines(rng, shop, constraints, unit, length),
        setups=random_setups(rng, shop, families, unit) if "setups" in constraints else (),
        transport=random_transport(rng, shop, unit, "energy" in constraints)
        if "transport" in constraints
        else (),
        blocking="blocking" in constraints,
    )


def _dated_jobs(
    rng: Generator,
    shop: Shop,
    constraints: Collection[str],
    work: FloatArray,
    length: float,
    families: list[str],
) -> list[Job]:
    count = len(shop.jobs)
    fields: dict[str, list[Any]] = {}
    release = np.zeros(count)
    if "releases" in constraints:
        release = np.floor(
            rng.uniform(0, length * rng.uniform(0.1, 1), count) * (rng.random(count) > rng.uniform(0, 0.5))
        )
        fields["release"] = release.tolist()
    if "due_dates" in constraints:
        by_work = release + work * rng.uniform(0.8, 2.2) * rng.uniform(0.7, 1.3, count)
        by_load = np.maximum(release + work, length * rng.uniform(0.5, 1.4) * rng.uniform(0.1, 1, count))
        dated = rng.random(count) < rng.choice([1, 1, 1, 0.7])
        fields["due"] = np.where(dated, np.ceil(by_work if rng.random() < 0.5 else by_load), None).tolist()  # type: ignore[call-overload]
    if "weights" in constraints:
        fields["weight"] = rng.integers(1, rng.choice([4, 6, 11]), count).tolist()
    if "setups" in constraints:
        fields["family"] = rng.choice(families, count).tolist()
    return [
        replace(job, **{name: column[index] for name, column in fields.items()})
        for index, job in enumerate(shop.jobs)
    ]


def _equipped_machines(
    rng: Generator, shop: Shop, constraints: Collection[str], unit: float, length: float
) -> list[Machine]:
    spread, idle, blocked = rng.uniform(0, 0.7), rng.choice([0, 0.1, 0.3, 0.6]), rng.choice([0, 0.3, 1])
    machines = []
    for machine in shop.machines:
        if "energy" in constraints:
            powers = np.round(10 * np.array([1, idle, blocked]) * rng.uniform(1 - spread, 1 + spread, 3), 1)
            steam = int(rng.integers(9) * (rng.random() < 0.15))
            working, idling, blocking = powers.tolist()
            machine = Machine(machine.name, working, idling, blocking, steam)
        if "downtime" in constraints:
            starts = np.sort(rng.integers(0, int(1.3 * length) + 1, rng.integers(0, 4))).tolist()
            windows = [(start, start + int(np.ceil(unit * rng.uniform(0.3, 3)))) for start in starts]
            machine = replace(machine, unavailable=windows)
        machines.append(machine)
    return machines


def random_setups(rng: Generator, shop: Shop, families: list[str], unit: float) -> list[Setup]:
    longest = int(unit * rng.uniform(0.15, 1.3)) + 2
    own = [machine.name for machine in shop.machines if rng.random() < 2 / len(shop.machines)]
    pairs = [(before, after) for before in families for after in families if before != after]
    return [
        Setup(before, after, time, machine)
        for machine in [None, *own]
        for (before, after), time in zip(pairs, rng.integers(1, longest, len(pairs)).tolist(), strict=True)
    ]


def random_transport(rng: Generator, shop: Shop, unit: float, powered: bool) -> list[Transport]:
    places = rng.random((len(shop.machines), 2))
    times = np.ceil(np.abs(places[:, None] - places).sum(2) * unit * rng.uniform(0.1, 0.7)).tolist()
    power = int(rng.integers(1, 9)) if powered else 0
    return [
        Transport(source.name, target.name, times[row][column], power)
        for row, source in enumerate(shop.machines)
        for column, target in enumerate(shop.machines)
        if row != column
    ]


def mixed_shop(
    rng: Generator, jobs: int, *, chance: float = 0.5, always: Collection[str] = (), permutation: bool = False
) -> Shop:
    """A random layout with the constraints in `always`, and each of the others by `chance`."""
    constraints = {name for name in CONSTRAINTS if name in always or rng.random() < chance}
    kind = rng.random()
    if permutation and kind < 0.8:
        shop = flow_shop(rng, jobs, int(rng.integers(2, 11)), uniform=0.4)
    elif permutation or kind < 0.45 or "blocking" in always:
        shop = replace(hybrid_flow_shop(rng, jobs, int(rng.integers(2, 6))), permutation=permutation)
    else:
        constraints.discard("blocking")  # These routes form cycles.
        machines = int(rng.integers(3, 9))
        shop = (
            job_shop(rng, jobs, machines, uniform=0.4)
            if kind < 0.6
            else flexible_job_shop(rng, jobs, machines, int(rng.integers(2, 7)))
        )
    return constrained(rng, shop, constraints)
