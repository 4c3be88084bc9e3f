"""Small shops with every mix of constraints, and brute force over them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, Transport
from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import legal_actions, reset, step

BENCHMARKS = Path(os.environ.get("GNNSCHED_BENCHMARKS", Path(__file__).parents[2] / "shared" / "benchmarks"))
needs_benchmarks = pytest.mark.skipif(not BENCHMARKS.is_dir(), reason="the public benchmark files are absent")

FEATURES = (
    *("flexible", "releases", "due_dates", "setups", "transport", "blocking"),
    *("downtime", "permutation", "energy", "decimals", "zeros"),
)


def awkward_shop(seed, jobs=5, machines=4, steps=3, features=None):
    """A shop with the named FEATURES, or a random half of them. Jobs differ in length and may revisit."""
    rng = np.random.default_rng(seed)
    has = set(features) if features is not None else {name for name in FEATURES if rng.random() < 0.5}
    names = [f"M{number}" for number in range(machines)]

    def time(most, least=1):
        if "zeros" in has and rng.random() < 0.2:
            return 0
        return round(rng.uniform(least, most), 1) if "decimals" in has else int(rng.integers(least, most + 1))

    def route():
        length = rng.integers(max(1, steps - 1), steps + 1)
        if "blocking" in has:
            groups = [group for group in np.array_split(names, min(steps, machines)) if len(group)]
            groups = [groups[index] for index in np.sort(rng.permutation(len(groups))[:length])]
        else:
            groups = [names] * length
        width = 2 if "flexible" in has else 1
        return [
            {str(m): time(9) for m in rng.permutation(group)[: rng.integers(1, width + 1)]}
            for group in groups
        ]

    def machine(name):
        powers = rng.integers(0, 6, 4).tolist() if "energy" in has else []
        starts = [time(30, 0) for _ in range(rng.integers(3) if "downtime" in has else 0)]
        return replace(Machine(name, *powers), unavailable=[(at, round(at + time(6), 1)) for at in starts])

    def job(number):
        due = time(30) if "due_dates" in has and rng.random() < 0.8 else None
        release = time(15, 0) if "releases" in has else 0
        return Job(f"J{number}", route(), release, due, int(rng.integers(1, 4)), "abc"[rng.integers(3)])

    setups = [
        Setup(a, b, time(5), on) for a in "abc" for b in "abc" for on in (None, "M1") if rng.random() < 0.6
    ]
    trips = [
        Transport(a, b, time(4), int(rng.integers(3))) for a in names for b in names if rng.random() < 0.7
    ]
    return Shop(
        [machine(name) for name in names],
        [job(number) for number in range(jobs)],
        setups if "setups" in has else (),
        trips if "transport" in has else (),
        permutation="permutation" in has,
        blocking="blocking" in has,
    )


def random_state(arrays, seed):
    """The finished state after random legal actions."""
    rng, state, actions = (
        np.random.default_rng(seed),
        empty_state(arrays),
        np.zeros(len(arrays.options), np.int32),
    )
    reset(arrays, state)
    while count := legal_actions(arrays, state, actions):
        step(arrays, state, int(rng.choice(actions[:count])))
    return state
