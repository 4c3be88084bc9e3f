"""Random workshops: shifts, assemblies, operators, waits, setups and due dates, mixed in varied strengths."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.generators.random_shops import random_durations, random_setups, random_transport
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Operation, Resource
from gnnsched.shop.tables import FloatArray

_MOST_MACHINES_PER_CENTRE = 12
_MOST_DAYS = 2_000


def workshop(rng: Generator, jobs: int, chance: float = 0.85) -> Shop:
    """A shop with due dates. It has shifts, assemblies, operators, waits and setups, each by `chance`."""
    has_shifts, has_parts, has_operators, has_waits, has_setups = rng.random(5) < chance
    shop, centres = _work_centres(rng, jobs)
    unit = float(shop.tables.option_duration.mean())
    if has_parts:
        shop = _with_assemblies(rng, shop)
    if has_operators:
        shop = _with_operators(rng, shop, centres)
    if has_waits:
        shop = _with_waits(rng, shop, unit)
    if has_setups:
        families = [f"F{number}" for number in range(1, int(rng.integers(2, 9)) + 1)]
        shop = replace(
            shop,
            jobs=[replace(job, family=str(rng.choice(families))) for job in shop.jobs],
            setups=random_setups(rng, shop, families, 0.6 * unit),
        )
    if rng.random() < 0.2:
        shop = replace(shop, transport=random_transport(rng, shop, 0.4 * unit, powered=False))
    open_share = float(rng.choice([1 / 3, 1 / 3, 1 / 2, 2 / 3])) if has_shifts else 1.0
    chains = _chain_lengths(shop) / open_share
    length = max(_busiest_load(shop) / open_share, chains.max())
    shop = _with_dates(rng, shop, chains, length)
    return _with_shifts(rng, shop, unit, open_share, 4 * length) if has_shifts else shop


def _work_centres(rng: Generator, jobs: int) -> tuple[Shop, dict[str, int]]:
    """Jobs routed through centres of like machines, and the centre of each machine."""
    count, growth = int(rng.integers(3, 10)), max(1.0, jobs / 60) ** rng.uniform(0, 0.6)
    widths = np.round(rng.integers(1, rng.choice([2, 3, 4, 4]), count) * growth)
    widths = np.minimum(widths, _MOST_MACHINES_PER_CENTRE).astype(int)
    groups = np.split(np.arange(widths.sum()), np.cumsum(widths)[:-1])
    longest = int(rng.integers(3, 8))
    base = random_durations(rng, jobs, longest, uniform=0.4)
    speed = rng.uniform(1, rng.choice([1, 1.3, 1.8]), widths.sum())
    demand = widths ** rng.uniform(0.3, 1) * rng.uniform(0.7, 1.3, count)
    one_way, unfit, noise = rng.random() < 0.4, rng.choice([0, 0, 0.3]), rng.choice([0, 0, 0.25])

    def operation(centre: int, duration: float) -> dict[str, float]:
        group = groups[centre]
        able = group[rng.random(len(group)) >= unfit].tolist() or group.tolist()
        times = np.ceil(duration * speed[able] * rng.uniform(1 - noise, 1 + noise, len(able)))
        return {f"M{machine + 1}": int(time) for machine, time in zip(able, times, strict=True)}

    orders = []
    for number, durations in enumerate(base, 1):
        steps = int(rng.integers(max(1, longest // 3), longest + 1))
        route = rng.choice(count, steps, replace=steps > count, p=demand / demand.sum())
        orders.append(
            Job(f"J{number}", list(map(operation, np.sort(route) if one_way else route, durations)))
        )
    centres = {f"M{machine + 1}": centre for centre, group in enumerate(groups) for machine in group}
    return Shop([Machine(name) for name in centres], orders), centres


def _with_assemblies(rng: Generator, shop: Shop) -> Shop:
    """Runs of jobs form products: trees of parts, of which a few also go into a second assembly."""
    share, largest, deep = rng.uniform(0.2, 1), int(rng.integers(3, 9)), rng.uniform(0, 0.7)
    shared = rng.choice([0, 0, 0.1])
    parts: list[list[str]] = [[] for _ in shop.jobs]
    first = 0
    while first < len(parts):
        size = int(rng.integers(2, largest + 1)) if rng.random() < share else 1
        product = min(first + size, len(parts)) - 1
        for part in range(first, product):
            parent = rng.integers(part + 1, product + 1) if rng.random() < deep else product
            parts[parent].append(shop.jobs[part].name)
            if rng.random() < shared:
                parts[min(product + int(rng.integers(1, 5)), len(parts) - 1)].append(shop.jobs[part].name)
        first = product + 1
    return replace(
        shop, jobs=[replace(job, after=after) for job, after in zip(shop.jobs, parts, strict=True)]
    )


def _with_operators(rng: Generator, shop: Shop, centres: dict[str, int]) -> Shop:
    """Each pool serves some centres, or operations anywhere. It is about as scarce as the machines are."""
    steps = [step for job in shop.jobs for step in job.steps]
    centre = np.array([centres[next(iter(step))] for step in steps])
    needs: list[dict[str, int]] = [{} for _ in steps]
    resources, busiest = [], _busiest_load(shop)
    for number in range(1, int(rng.integers(1, 4)) + 1):
        served = np.isin(centre, rng.choice(centre, rng.integers(1, 4))) & (rng.random(len(steps)) < 0.9)
        if rng.random() < 0.5:
            served = rng.random(len(steps)) < rng.uniform(0.1, 0.5)
        amounts = served * (1 + (rng.random(len(steps)) < rng.choice([0, 0, 0.2])))
        count = max(1, round(amounts @ _mean_durations(shop) / (busiest * rng.uniform(0.55, 1.1))))
        resources.append(Resource(f"R{number}", count))
        for index in np.flatnonzero(amounts):
            needs[index][f"R{number}"] = min(int(amounts[index]), count)
    return _with_detail(replace(shop, resources=resources), "needs", needs)


def _with_waits(rng: Generator, shop: Shop, unit: float) -> Shop:
    count = len(shop.tables.wait)
    waits = np.ceil(unit * rng.uniform(0.5, 5) * rng.uniform(0.2, 1, count))
    return _with_detail(shop, "wait", (waits * (rng.random(count) < rng.uniform(0.05, 0.35))).tolist())


def _with_dates(rng: Generator, shop: Shop, chains: FloatArray, length: float) -> Shop:
    """Products have due dates and weights, and in some shops their parts do too."""
    tables, count = shop.tables, len(shop.jobs)
    release = rng.uniform(0, length * rng.choice([0, 0, 0.3, 0.8]), count) * (rng.random(count) > 0.2)
    for job in tables.assembly_order[::-1]:
        release[tables.parts_of(job)] = release[job]
    by_work = release + chains * rng.uniform(1.2, 3) * rng.uniform(0.7, 1.3, count)
    by_load = np.maximum(release + chains, length * rng.uniform(0.8, 1.5) * rng.uniform(0.15, 1, count))
    due = np.ceil(by_work if rng.random() < 0.3 else by_load).tolist()
    is_dated = ~np.isin(np.arange(count), tables.parts) | (rng.random(count) < rng.choice([0, 0, 0, 0.5, 1]))
    weight = rng.integers(1, rng.choice([2, 4, 6]), count).tolist()
    jobs = [
        replace(job, release=int(release[at]), due=due[at] if is_dated[at] else None, weight=weight[at])
        for at, job in enumerate(shop.jobs)
    ]
    return replace(shop, jobs=jobs)


def _with_shifts(rng: Generator, shop: Shop, unit: float, open_share: float, horizon: float) -> Shop:
    """Most machines share one calendar. Some operations that fit into a shift may not pause."""
    shift = int(np.ceil(max(unit * rng.uniform(2, 12), open_share * horizon / _MOST_DAYS)))
    day = round(shift / open_share)
    days, week = range(int(horizon / day) + 2), rng.choice([5, 7])
    closed = [(day * number + shift * (number % 7 < week), day * (number + 1)) for number in days]
    always_open = rng.random(len(shop.machines)) < rng.choice([0, 0, 0.25])
    machines = [
        machine if is_open else replace(machine, unavailable=closed)
        for machine, is_open in zip(shop.machines, always_open, strict=True)
    ]
    tables = shop.tables
    longest = tables.option_duration[tables.first_option[1:] - 1] + tables.setups.values.max(initial=0)
    unbroken = (longest <= 0.8 * shift) & (rng.random(len(longest)) < rng.choice([0, 0.1, 0.3]))
    pausing = [False if is_unbroken else None for is_unbroken in unbroken]
    return _with_detail(replace(shop, machines=machines, pausing=True), "pausing", pausing)


def _with_detail(shop: Shop, key: str, column: list[Any]) -> Shop:
    """The shop with one detail set on each of its operations."""
    values = iter(column)
    jobs = [
        replace(job, operations=[Operation(step, **step.details | {key: next(values)}) for step in job.steps])
        for job in shop.jobs
    ]
    return replace(shop, jobs=jobs)


def _mean_durations(shop: Shop) -> FloatArray:
    tables = shop.tables
    return np.bincount(tables.option_operation, tables.option_duration) / np.diff(tables.first_option)


def _busiest_load(shop: Shop) -> float:
    """The work of the busiest machine or unit of a resource, with each operation spread over its machines."""
    tables = shop.tables
    share = tables.option_duration / np.diff(tables.first_option)[tables.option_operation]
    held = tables.need_amount * _mean_durations(shop)[tables.need_operation]
    per_unit = np.bincount(tables.need_resource, held / tables.resource_count[tables.need_resource])
    return float(max(np.bincount(tables.option_machine, share).max(), per_unit.max(initial=0)))


def _chain_lengths(shop: Shop) -> FloatArray:
    """For each job, its own work and waits after the longest chain of its parts."""
    tables = shop.tables
    chains = np.add.reduceat(_mean_durations(shop) + tables.wait, tables.first_operation[:-1])
    for job in tables.assembly_order:
        chains[job] += chains[tables.parts_of(job)].max(initial=0)
    return chains
