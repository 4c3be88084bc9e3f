"""Small shops with pauses, waits, assemblies and resources."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gnnsched import Operation, Resource, Schedule, read
from gnnsched.shop.schedule import ScheduledOperation
from tests.support import awkward_shop

DETAILS = ("pausing", "waits", "parts", "resources")
SAMPLES = Path(__file__).parent / "samples"


def frames():
    """Two parts share a welder, one of them overnight, and their assembly bakes in one go and then cools."""
    return read(SAMPLES / "shop-2.json")


def plan_of(*rows):
    return Schedule.from_operations(ScheduledOperation(*row) for row in rows)


FRAMES_ROWS = (
    ("Fork", 1, "Saw", 0, 1),
    ("Frame", 1, "Saw", 1, 4),
    ("Fork", 2, "Booth 2", 1, 3),
    ("Frame", 2, "Booth 1", 4, 27),
    ("Bike", 1, "Oven", 27, 31),
)
# The fork waits for the welder until the next morning, and the bike ends 1 late.
LATE_ROWS = (
    ("Frame", 1, "Saw", 0, 3),
    ("Fork", 1, "Saw", 3, 4),
    ("Frame", 2, "Booth 1", 3, 26),
    ("Fork", 2, "Booth 2", 26, 28),
    ("Bike", 1, "Oven", 28, 32),
)


def awkward_workshop(seed, details=None, **options):
    """An `awkward_shop` with the named DETAILS, or most of them. Its windows touch and overlap."""
    shop, rng = awkward_shop(seed, **options), np.random.default_rng([seed, 2])
    has = set(details) if details is not None else {name for name in DETAILS if rng.random() < 0.7}
    step = 0.1 if shop.tables.decimals else 1

    def time(most):
        return round(step * int(rng.integers(0, most / step + 1)), 1)

    def with_shifts(machine):
        edges = np.round(np.cumsum([time(5) for _ in range(8)]), 1).tolist()
        return replace(
            machine, unavailable=[*machine.unavailable, *zip(edges[::2], edges[1::2], strict=True)]
        )

    resources = [Resource(name, int(rng.integers(1, 4))) for name in "xy" if "resources" in has]

    def operation(machines):
        return Operation(
            machines,
            wait=time(6) if "waits" in has and rng.random() < 0.5 else 0,
            needs={r.name: int(rng.integers(1, r.count + 1)) for r in resources if rng.random() < 0.5},
            pausing=[None, None, True, False][rng.integers(4)] if "pausing" in has else None,
        )

    rank = dict(zip(shop.tables.job_names, rng.permutation(len(shop.jobs)), strict=True))
    chance = 0.35 * ("parts" in has and not shop.blocking and not shop.permutation)
    jobs = [
        replace(
            job,
            operations=[operation(machines) for machines in job.operations],
            after=[name for name in rank if rank[name] < rank[job.name] and rng.random() < chance],
        )
        for job in shop.jobs
    ]
    if "pausing" in has:
        shop = replace(shop, machines=list(map(with_shifts, shop.machines)), pausing=bool(rng.random() < 0.8))
    return replace(shop, jobs=jobs, resources=resources)
