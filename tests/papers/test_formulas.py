"""Each paper's features, rules and rewards, on cases worked out by hand from its formulas."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gnnsched import Job, Machine, Shop, Transport
from gnnsched.env.dispatching import step
from gnnsched.env.packing import pack
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.dlddqn import dlddqn_rewards
from gnnsched.papers.episode import Episode
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import parse_objective


def shop_of(*jobs, **parts):
    names = sorted({name for job in jobs for options in job.operations for name in options})
    return Shop([Machine(name) for name in names], jobs, **parts)


def flow_job(name, *durations, due=None):
    return Job(name, [{f"M{stage}": time} for stage, time in enumerate(durations, 1)], due=due)


def episode_after(system, shop, moves="", objective="makespan", frame=(1, 1), seed=0):
    """`moves` such as "A>M1 B>M2" put each job's next operation on that machine."""
    episode = Episode(SYSTEMS[system], pack(shop, parse_objective(objective)), frame, new_stream(seed))
    options, tables = episode.shop.options, shop.tables
    for job, machine in (move.split(">") for move in moves.split()):
        operation = episode.state.jobs["next"][tables.job_names.index(job)]
        fits = (options["operation"] == operation) & (
            options["machine"] == tables.machine_names.index(machine)
        )
        episode.finished = step(episode.shop, episode.state, int(np.flatnonzero(fits)[0]))
        episode._record(0, 0)
    return episode


def choice(system, rule, shop, moves="", seed=0):
    """The moves that one decision by the rule makes."""
    episode = episode_after(system, shop, moves, seed=seed)
    episode.follow(episode.system.rules.index(rule))
    placed = episode.state.sequence[len(moves.split()) : episode.state.totals["placed"][0]]
    jobs, machines = shop.tables.job_names, shop.tables.machine_names
    return " ".join(f"{jobs[one['job']]}>{machines[one['machine']]}" for one in episode.shop.options[placed])


TWO_THEN_ONE = shop_of(
    *(
        Job(name, [{"M1": first, "M2": first}, {"M3": second}], due=due)
        for name, first, second, due in (("A", 2, 4, 5), ("B", 3, 1, 8), ("C", 5, 2, 4))
    )
)


def test_d3qn_features():
    """A runs 0-2 and 2-6, and B 0-3. They would end at 6, 4 and 7."""
    features = episode_after("d3qn", TWO_THEN_ONE, "A>M1 B>M2 A>M3").views[-1].features
    samples = ([1, 1, 4 / 6], [1, 1 / 2, 0], [(6 - 5) / 6, (4 - 8) / 4, (7 - 4) / 7])
    assert features == approx([measure(sample) for sample in samples for measure in (np.mean, np.std)])


def test_d3qn_reward():
    """The makespan goes 2, 3, 6, 7. A ends 1 late, and C is 3 late after its first operation."""
    episode = episode_after("d3qn", TWO_THEN_ONE, "A>M1 B>M2 A>M3 C>M1", "makespan=1,tardiness=1")
    assert episode.rewards()[:, 0] == approx([-0.02, -0.03, -0.07, -0.11])


@pytest.mark.parametrize("machine_rule", ["fcfs", "winq"])
@pytest.mark.parametrize("rule", ["spt", "lpt", "edd", "odd", "srp", "lnp", "snp"])
def test_d3qn_job_rules(rule, machine_rule):
    """Each job is named after the rule that takes it. The least operation due date is 60 * 2 / 40."""
    shop = shop_of(
        flow_job("spt", 1, 5, 20, due=100),
        flow_job("lpt", 9, 5, 5, due=100),
        flow_job("edd", 5, 4, 3, due=20),
        flow_job("odd", 2, 6, 32, due=60),
        flow_job("srp", 3, 3, 3, due=100),
        flow_job("lnp", 4, 9, 4, due=100),
        flow_job("snp", 4, 2, 9, due=100),
    )
    assert choice("d3qn", f"{rule}-{machine_rule}", shop) == f"{rule}>M1"


@pytest.mark.parametrize(("rule", "expected"), [("spt-fcfs", "Z>M2"), ("spt-winq", "Z>M1")])
def test_d3qn_machine_rules(rule, expected):
    """M1 is free at 6 after 1 of work, and M2 at 4 after 4."""
    shop = shop_of(Job("X", [{"M3": 5}, {"M1": 1}]), Job("Y", [{"M2": 4}]), Job("Z", [{"M1": 2, "M2": 2}]))
    assert choice("d3qn", rule, shop, "X>M3 X>M1 Y>M2") == expected


def test_a_rule_passes_over_a_job_that_cannot_move_yet():
    assert choice("d3qn", "spt-fcfs", TWO_THEN_ONE, "B>M1") == "A>M2"  # B's next, of 1, must wait until 3.


def delayed_episode(middle):
    jobs = [
        Job("A", [{"M1": 4}, middle, {"M2": 5}], due=2),
        Job("B", [{"M2": 2}, {"M1": 3}, {"M3": 6}], due=8),
    ]
    return episode_after("dlddqn", shop_of(*jobs), "A>M1 B>M2")


def test_dlddqn_goals():
    """A is 2 late with 3 + 5 to go. Only B's last operation would be late, by 3. M3 has not worked."""
    goals = delayed_episode({"M1": 2, "M2": 4}).gauges[-1][6:]
    assert goals == approx([4, 4, 2 / 3, (8 + 3) / 3, (2 + 8) / 3, 10 + 3])


def test_dlddqn_features_are_its_first_five_goals_with_times_scaled():
    end, predicted, real = np.log1p(np.array([4, 11 / 3, 10 / 3]) / (23 / 6))
    assert delayed_episode({"M1": 3}).views[-1].features == approx([end, end, 2 / 3, predicted, real])


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([11, 10, 0.6, 3, 3, 3], [1, 1, 1, 1, 1, 1]),
        ([15, 12, 0.5, 4, 4, 4], [0, 0, 0, 0, 0, 0]),
        ([16, 20, 0.4, 5, 5, 5], [-1, -1, -1, -1, -1, -1]),
        ([16, 11, 0.5, 3, 5, 4], [-1, 1, 0, 1, -1, 0]),
    ],
)
def test_dlddqn_rewards(after, expected):
    gauges = np.array([[*[0] * 6, 10, 10, 0.5, 4, 4, 4], [*[0] * 6, *after]])
    assert dlddqn_rewards(gauges, np.ones(4)).tolist() == [expected]


# Name: (the end of its first operation, the durations left, its due date). Rule n takes Jn.
ON_TIME = {
    "J1": (50, [6], 60),  # slack 10
    "J2": (1, [3], 100),  # work 3
    "J3": (1, [1, 9], 100),  # next operation 1
    "J4": (1, [200], 101),  # predicted delay 100
    "J5": (1, [4, 4, 4, 4], 21),  # slack 20, times 1/5 done
    "J6": (10, [60], 22),  # critical ratio 0.2
    "J7": (2, [5], 17),
}
LATE = {"Most": (10, [20], 5), "Behind": (10, [2, 2, 2, 2], 6)}  # delays 25 * 2 and 12 * 5; ratios -1/4, -1/2


@pytest.mark.parametrize(
    ("jobs", "expected"),
    [(ON_TIME, list(ON_TIME)), (ON_TIME | LATE, ["Most", "Most", "Most", "J4", "Behind", "Behind", "Most"])],
)
def test_dlddqn_job_rules(jobs, expected):
    shop = shop_of(
        *(
            Job(name, [{name: time} for time in (end, *left)], due=due)
            for name, (end, left, due) in jobs.items()
        )
    )
    moves = " ".join(f"{name}>{name}" for name in jobs)
    assert [choice("dlddqn", rule, shop, moves).split(">")[0] for rule in "1234567"] == expected


def test_dlddqn_machine_rules():
    """M1 is free first, M2 has worked least, M3 is fastest, M4 has the least product and M5 ends first."""
    shop = shop_of(
        *(Job(f"P{number}", [{f"M{number}": time}]) for number, time in ((1, 2), (3, 40), (4, 3), (5, 8))),
        Job("P2", [{"M6": 19}, {"M2": 1}]),
        Job("Z", [{"M1": 30, "M2": 20, "M3": 2, "M4": 15, "M5": 7}]),
    )
    chosen = [choice("dlddqn", rule, shop, "P1>M1 P2>M6 P2>M2 P3>M3 P4>M4 P5>M5") for rule in "1234567"]
    assert chosen == ["Z>M1", "Z>M4", "Z>M2", "Z>M4", "Z>M4", "Z>M3", "Z>M5"]


def test_nash_features():
    shop = shop_of(flow_job("A", 2, 6), flow_job("B", 4, 4))
    features = episode_after("nash", shop, "A>M1", frame=(3, 2)).views[-1].features
    assert features.reshape(2, 3, 2).tolist() == [[[0, 6 / 4], [1, 1], [0, 0]], [[1, 0], [0, 0], [0, 0]]]


def test_nash_rules():
    """M3 is taken, so Fast would need 3 on the machine that is free first."""
    shop = shop_of(
        Job("P", [{"M3": 4}]),
        flow_job("Delayed", 5, 9, due=2),
        flow_job("Last", 6, 1, due=50),
        flow_job("Long", 7, 20, due=50),
        Job("Fast", [{"M1": 3, "M3": 1}, {"M2": 8}], due=50),
        Job("Short", [{"M1": 2, "M3": 9}, {"M2": 8}], due=50),
    )
    assert [choice("nash", rule, shop, "P>M3") for rule in "123"] == ["Delayed>M1", "Last>M1", "Short>M1"]
    drawn = {choice("nash", "4", shop, "P>M3", seed).split(">")[0] for seed in range(40)}
    assert drawn == {"Delayed", "Last", "Long", "Fast", "Short"}


def test_nash_rewards():
    """M1 uses 3 + 2 of steam for 2 and 7, M2 uses 1 for 6, and then idles for 1 at 0.5 before it runs 4."""
    machines = [Machine("M1", 3, steam_power=2), Machine("M2", 1, 0.5)]
    shop = Shop(machines, [flow_job("A", 2, 6), flow_job("B", 7, 4)])
    rewards = episode_after("nash", shop, "A>M1 A>M2 B>M1 B>M2", "makespan=1,energy=0.01").rewards()
    assert 1 / rewards == approx(np.array([[2, 10], [8, 16], [9, 51], [13, 55.5]]))


def two_stages(jobs, first="A1 A2"):
    orders = [Job(name, [dict.fromkeys(first.split(), one), {"B": two}]) for name, (one, two) in jobs.items()]
    machines = [Machine(name, blocking_power=power) for power, name in enumerate(first.split(), 2)]
    trips = [Transport("A1", "B", 1, 5), Transport("A2", "B", 2, 1)]
    return Shop([*machines, Machine("B")], orders, transport=trips, blocking=True)


FURNACES = two_stages({"J1": (2, 6), "J2": (3, 4), "J3": (9, 1), "J4": (4, 3), "J5": (1, 2)})


def test_aql_features():
    """At 9, J1 has ended, J2 blocks A2, J3 runs on A1 until 11, J4 and J5 wait. J3, the longest, leads."""
    *_, earlier, view = episode_after("aql", FURNACES, "J1>A1 J2>A2 J1>B J3>A1", frame=(5, 3)).views
    assert earlier.features[:8].tolist() == [0, 0.5, 1, 0, 0, 0, 1, 1]
    jobs, machines = [1, -0.5, -1, 0, 0], [1, 1, 0]
    queues = [2 / 5, 1 / 5, 2.5 / (19 / 5), 4 / (16 / 5), 1, 0, 4 / 9, 4 / 6, 1 / 9, 4 / 6, 1 / 2]
    assert view.features == approx([*jobs, *machines, *queues])
    assert np.array(SYSTEMS["aql"].rules)[view.legal].tolist() == ["none-spt", "none-lpt", "none-fcfs"]


def test_aql_rewards():
    """J1 travels 1 at power 5. J2 blocks from 3 to 9 at power 3, travels 2 at power 1, and ends at 15."""
    episode = episode_after("aql", FURNACES, "J1>A1 J2>A2 J1>B J3>A1 J2>B", "makespan=1,energy=0.1")
    assert episode.rewards().tolist() == [[-2, 0], [-1, 0], [-6, -5], [-2, 0], [-4, -20]]


def test_aql_first_stage_rules():
    jobs = {"lpt": (20, 2), "spt": (4, 4), "sso": (5, 1), "lso": (15, 18), "johnson": (6, 9)}
    assert [choice("aql", f"{rule}-none", two_stages(jobs)) for rule in jobs] == [f"{job}>A1" for job in jobs]
    front_heavy = two_stages({"A": (20, 2), "B": (7, 6), "C": (5, 1)})
    assert choice("aql", "johnson-none", front_heavy) == "B>A1"


@pytest.mark.parametrize("rule", ["spt", "lpt", "fcfs"])
def test_aql_second_stage_rules(rule):
    shop = two_stages({"P": (1, 20), "spt": (3, 1), "lpt": (4, 9), "fcfs": (2, 5)}, "A1 A2 A3")
    assert choice("aql", f"none-{rule}", shop, "P>A1 P>B fcfs>A2 spt>A3 lpt>A1") == f"{rule}>B"


def test_a_joint_aql_rule_moves_a_job_at_each_stage():
    """At 2, X and Y end, and W leaves the third furnace for good."""
    shop = two_stages({"X": (2, 5), "Y": (2, 3), "Short": (1, 1), "Long": (8, 1)}, "A1 A2 A3")
    shop = replace(shop, jobs=[Job("W", [{"A3": 2}]), *shop.jobs])
    assert choice("aql", "lpt-spt", shop, "X>A1 Y>A2 W>A3").startswith("Y>B Long>")
