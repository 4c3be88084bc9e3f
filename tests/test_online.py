"""`online=True`: nothing that starts before a job's release may depend on that job."""

from dataclasses import replace

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, reschedule, solve
from gnnsched.env.packing import pack
from gnnsched.kernels.random_streams import new_stream
from gnnsched.methods import METHODS
from gnnsched.papers.episode import Episode
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import OBJECTIVES
from tests.support import FEATURES, awkward_shop

MOMENT = 16  # `awkward_shop` releases all its jobs before it
EVERYTHING = {"makespan": 1, "tardiness": 0.5, "flow_time": 0.25, "energy": 0.1}
ONLINE = [name for name, method in METHODS.items() if method.online]
LEARNERS = [name for name in ONLINE if METHODS[name].home.startswith("agents.")]


def futures(seed, jobs=6):
    """Three shops that are alike until MOMENT. Then come no jobs, similar jobs, or wholly different ones."""
    rng = np.random.default_rng([seed, 1])
    features = {"releases", *(name for name in FEATURES if rng.random() < 0.5)}
    shop, other = (awkward_shop(seed + shift, jobs, features=features) for shift in (0, 1000))
    similar = [replace(job, name=f"late {job.name}", release=MOMENT + job.release // 4) for job in other.jobs]
    giants = [
        Job(
            f"giant {job.name}",
            [{name: 40 * time + 0.25 for name, time in options.items()} for options in job.operations],
            release=MOMENT + 3 * number,
            due=number,
            weight=50,
            family="giant",
        )
        for number, job in enumerate(other.jobs[:3])
    ]
    changeovers = [Setup(*pair, 300, on) for name in "abc" for pair, on in _to_and_from_giants(name)]
    return (
        shop,
        replace(shop, jobs=[*shop.jobs, *similar]),
        replace(shop, jobs=[*giants, *shop.jobs], setups=[*shop.setups, *changeovers]),
    )


def _to_and_from_giants(family):
    return [((family, "giant"), None), (("giant", family), None), ((family, "giant"), "M2")]


def beginnings(shops, method, objective, **options):
    plans = [solve(shop, method, objective, iterations=1, **options) for shop in shops]
    return [{row for row in plan.operations if row.start < MOMENT} for plan in plans]


@pytest.mark.parametrize("method", [name for name in ONLINE if name not in LEARNERS])
def test_jobs_that_have_not_arrived_change_nothing(method):
    for seed in range(100 if method == "policy" else 12):
        objective = [*OBJECTIVES, EVERYTHING][seed % 5]
        alone, *others = beginnings(futures(seed), method, objective, online=True)
        assert alone, seed
        assert others == [alone, alone], seed


def test_the_same_changes_do_show_offline():
    """Otherwise the test above would prove nothing."""
    outcomes = [beginnings(futures(seed), "policy", EVERYTHING) for seed in range(20)]
    assert sum(alone != changed for alone, _, changed in outcomes) >= 5


def test_nothing_leaks_through_the_window_on_a_large_shop():
    for seed in range(6):
        alone, *others = beginnings(futures(seed, jobs=200), "policy", EVERYTHING, online=True)
        assert others == [alone, alone], seed


@pytest.mark.parametrize("method", LEARNERS)
def test_an_agent_does_not_learn_from_jobs_that_have_not_arrived(method):
    alone, _, changed = futures(3)
    first, second = beginnings([alone, changed], method, "makespan", online=True)
    assert first == second


@pytest.mark.parametrize("name", SYSTEMS)
def test_an_agents_features_show_nothing_of_them(name):
    """A barely trained agent may choose alike whatever it sees, so its inputs are compared too."""

    def seen(shop):
        episode, features = Episode(SYSTEMS[name], pack(shop, online=True), (12, 4), new_stream(0)), []
        while not episode.finished and episode.state.totals["now"][0] < MOMENT:
            features.append(episode.views[-1].features.tolist())
            episode.follow(0)
        return features

    for seed in range(20):
        alone, *others = map(seen, futures(seed))
        for other in others:
            assert other, seed
            assert other == alone[: len(other)], seed


def test_replanning_does_not_look_ahead_either():
    for seed in range(20):
        alone, *others = futures(seed)
        old = solve(alone, "lpt", online=True)
        plans = [reschedule(shop, old, 6, "policy", EVERYTHING, online=True) for shop in others]
        first, second = ({row for row in plan.operations if row.start < MOMENT} for plan in plans)
        assert first == second, seed


@pytest.mark.parametrize("permutation", [False, True])
@pytest.mark.parametrize("method", ["policy", "fifo"])
def test_a_setup_cannot_begin_before_its_job_is_known(method, permutation):
    jobs = [Job("A", [{"M": 2}]), Job("B", [{"M": 1}], release=10)]
    shop = Shop([Machine("M")], jobs, [Setup("A", "B", 4)], permutation=permutation)
    assert [row.start for row in solve(shop, "fifo").operations] == [0, 10]
    assert [row.start for row in solve(shop, method, online=True).operations] == [0, 14]


@pytest.mark.parametrize("method", ["policy", "edd"])
def test_a_job_that_has_arrived_competes_at_once(method):
    jobs = [Job(name, [{"M": 5}], due=100) for name in "ABC"] + [Job("rush", [{"M": 1}], 3, due=6, weight=9)]
    plan = solve(Shop([Machine("M")], jobs), method, "tardiness", online=True)
    assert plan.operations[1][:4] == ("rush", 1, "M", 5)
