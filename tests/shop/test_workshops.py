"""Pauses, waits, assemblies and resources in the model, the checker and the simulator."""

import copy
import json
import pickle
from collections import Counter

import numpy as np
import pytest

from gnnsched import (
    GnnschedError,
    Job,
    Machine,
    Operation,
    Resource,
    Setup,
    Shop,
    check,
    read_plan,
    solve,
    write,
)
from gnnsched.env.arrays import empty_state
from gnnsched.env.packing import pack
from gnnsched.env.placing import replay
from gnnsched.env.timetable import from_schedule, from_state, to_schedule
from gnnsched.generators.variations import variation
from gnnsched.generators.workshops import workshop
from gnnsched.shop.checker import verified
from tests.support import awkward_shop, random_state
from tests.workshops import FRAMES_ROWS, SAMPLES, awkward_workshop, frames, plan_of

NIGHTS = [(8, 24), (32, 48)]


def test_the_frozen_format_2_files_keep_their_meaning(tmp_path):
    booths, welder = ("Booth 1", "Booth 2"), {"Welder": 1}
    shop = Shop(
        [Machine(name, unavailable=NIGHTS) for name in ("Saw", *booths, "Oven")],
        [
            Job("Frame", [{"Saw": 3}, Operation(dict.fromkeys(booths, 7), "Weld", needs=welder)]),
            Job("Fork", [{"Saw": 1}, Operation(dict.fromkeys(booths, 2), "Weld", needs=welder)]),
            Job(
                "Bike",
                [Operation({"Oven": 4}, "Bake", wait=3, pausing=False)],
                due=34,
                after=["Frame", "Fork"],
            ),
        ],
        name="Frames",
        resources=[Resource("Welder")],
        pausing=True,
    )
    assert frames() == shop
    plan = verified(shop, read_plan(SAMPLES / "schedule-2.json"))
    assert plan == plan_of(*FRAMES_ROWS)
    assert (plan.objectives["makespan"], plan.objectives["flow_time"]) == (34, 3 + 27 + 34)
    write(plan, tmp_path / "plan.json")
    rows = json.loads((tmp_path / "plan.json").read_bytes())["operations"]
    assert [row.get("name") for row in rows] == [None, None, "Weld", "Weld", "Bake"]


def test_a_shop_survives_json_and_copying_and_is_format_1_where_it_can_be():
    for seed in range(40):
        shop = awkward_workshop(seed, details=["pausing", "waits", "parts", "resources"])
        data = json.loads(json.dumps(shop.to_dict()))
        assert shop == Shop.from_dict(data) == pickle.loads(pickle.dumps(shop)) == copy.deepcopy(shop)
        assert (data["format"], awkward_shop(seed).to_dict()["format"]) == (2, 1)


def test_an_operation_is_still_a_map_of_machines_to_durations():
    plain, named, odd = Job("A", [{"M": 2}, {"machines": {"M": 2}, "wait": 1}, {"machines": 5}]).operations
    assert plain == {"M": 2} == dict(named) == json.loads(json.dumps(named))
    assert named != plain
    assert (named.with_machines({"N": 1}).wait, odd) == (1, {"machines": 5})


def test_a_shop_may_have_no_jobs_yet():
    shop = Shop([Machine("M")], [])
    assert Shop.from_dict(shop.to_dict()) == shop
    assert check(shop, plan_of()) == []


def changed(path, value):
    data = target = frames().to_dict()
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    return data


WELD = ("jobs", 0, "operations", 1)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("jobs", 0, "after"), ["Bike"], 'cycle.*: "Frame" after "Bike" after "Frame"'),
        (("jobs", 1, "after"), ["Fork"], 'cycle.*: "Fork" after "Fork"'),
        (("jobs", 2, "after"), ["Frme"], 'job "Bike": unknown part "Frme".*Did you mean "Frame"'),
        (("jobs", 2, "after"), "Frame", 'job "Bike": after must be a list'),
        (("blocking",), True, 'job "Bike": "after" cannot be used in a blocking shop'),
        (("permutation",), True, "in a permutation shop"),
        ((*WELD, "needs"), {"Weldr": 1}, 'operation 2: unknown resource "Weldr". Did you mean "Welder"'),
        ((*WELD, "needs"), {"Welder": 2}, 'operation 2 needs 2 of "Welder", but its count is 1'),
        ((*WELD, "needs"), {"Welder": 0.5}, "must be a whole number"),
        ((*WELD, "needs"), ["Welder"], "needs must map resources to amounts"),
        ((*WELD, "wait"), -1, "operation 2: wait must not be negative"),
        ((*WELD, "pausing"), "no", "pausing must be true or false"),
        ((*WELD, "wiat"), 1, 'unknown key "wiat". Did you mean "wait"'),
        (WELD, {"Saw": 1, "wait": 2}, 'unknown machine "wait". An operation with more than machines'),
        (WELD, {"Saw": 1, "name": "Cut"}, "An operation with more than machines"),
        (("resources",), [{"name": "Welder"}] * 2, 'two resources are called "Welder"'),
    ],
)
def test_bad_data_is_refused_with_its_place_and_cause(path, value, message):
    with pytest.raises(GnnschedError, match=message):
        Shop.from_dict(changed(path, value))


@pytest.mark.parametrize(
    ("row", "kind", "words"),
    [
        (("Frame", 2, "Booth 1", 4, 11), "duration", "is 7, not 4, which is what a pause of 3 leaves"),
        (("Fork", 2, "Booth 2", 3, 5), "resource", '2 of the resource "Welder" are needed at once'),
        (("Fork", 2, "Booth 2", 20, 26), "downtime", "begins in the machine's downtime from 8 to 24"),
        (("Fork", 2, "Booth 2", 6, 24), "downtime", "ends in the machine's downtime from 8 to 24"),
        (("Bike", 1, "Oven", 26, 30), "after", 'its part "Frame", which only ends at 27'),
        (("Bike", 1, "Oven", 29, 33), "downtime", "runs into the machine's downtime"),
    ],
)
def test_the_checker_names_each_broken_rule(row, kind, words):
    plan = plan_of(row, *(other for other in FRAMES_ROWS if other[:2] != row[:2]))
    assert any(found.kind == kind and words in found.message for found in check(frames(), plan))


def test_a_case_worked_out_on_paper():
    """B's setup gets 1 before the night and 2 after it. A cures for 5, which makes it late."""
    jobs = [Job("A", [Operation({"M": 7}, wait=5)], due=11, weight=3), Job("B", [{"M": 8}], 1, due=50)]
    shop = Shop([Machine("M", 2, 10, unavailable=NIGHTS)], jobs, [Setup("A", "B", 3)], pausing=True)
    plan = solve(shop, "fifo")
    assert plan == plan_of(("A", 1, "M", 0, 7), ("B", 1, "M", 26, 50))
    assert list(plan.objectives.values()) == [50, 3 * 1, 12 + 49, 2 * 15 + 10 * 3, 3, 3]
    [found] = check(shop, plan_of(("A", 1, "M", 0, 7), ("B", 1, "M", 25, 49)))
    assert (found.kind, "downtime leaves only 2" in found.message) == ("setup", True)


def is_feasible_tick_by_tick(shop, rows):
    """The rules once more, in the plainest way, for whole times with no blocking, trips or zero durations."""
    jobs, at, held = {job.name: job for job in shop.jobs}, {row[:2]: row for row in rows}, Counter()
    counts = {resource.name: resource.count for resource in shop.resources}

    def done(name, number):
        return at[name, number].end + jobs[name].operations[number - 1].wait

    for row in rows:
        job, step = jobs[row.job], jobs[row.job].operations[row.operation - 1]
        windows = next(machine for machine in shop.machines if machine.name == row.machine).unavailable
        up = {tick for tick in range(row.end) if not any(down <= tick < end for down, end in windows)}
        earlier = [other for other in rows if other.machine == row.machine and other.start < row.start]
        before, setup = max(earlier, key=lambda other: other.start, default=None), 0
        for entry in sorted(shop.setups, key=lambda entry: entry.machine is not None) if before else ():
            pair = (entry.from_family, entry.to_family) == (jobs[before.job].family, job.family)
            setup = entry.time if pair and entry.machine in (None, row.machine) else setup
        ticks, gap = set(range(row.start, row.end)), set(range(before.end if before else 0, row.start))
        pauses = shop.pausing if step.pausing is None else step.pausing
        ready = [job.release, *(done(part, len(jobs[part].operations)) for part in job.after)]
        if (
            row.start < (max(ready) if row.operation == 1 else done(row.job, row.operation - 1))
            or len(ticks & up) != step[row.machine]
            or not {row.start, row.end - 1} <= up
            or len(gap & up) < setup
            or not (pauses or up >= set(range(row.start - setup, row.end)))
        ):
            return False
        for name, amount in {row.machine: 1, **step.needs}.items():
            held.update({(name, tick): amount for tick in ticks})
    return all(amount <= counts.get(name, 1) for (name, _), amount in held.items())


def test_the_checker_agrees_with_a_count_of_ticks_on_plans_that_were_nudged():
    verdicts = Counter()
    for seed in range(100):
        shop = awkward_workshop(seed, jobs=4, features=["flexible", "setups", "releases"])
        rows, rng = (
            to_schedule(shop, from_state(random_state(pack(shop), seed))).operations,
            np.random.default_rng(seed),
        )
        for moved in rng.choice(len(rows), 6):
            row, (by, longer) = rows[moved], (int(rng.integers(-2, 3)), int(rng.choice([0, 0, 0, 1])))
            nudged = [
                *rows[:moved],
                row._replace(start=row.start + by, end=row.end + by + longer),
                *rows[moved + 1 :],
            ]
            expected = is_feasible_tick_by_tick(shop, nudged)
            assert (not check(shop, plan_of(*nudged))) == expected, seed
            verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > 100


@pytest.mark.parametrize("online", [False, True])
def test_random_actions_pass_the_checker_with_equal_objectives(online):
    for seed in range(200 * online, 200 * online + 200):
        shop = awkward_workshop(seed)
        timetable = from_state(random_state(pack(shop, online=online), seed))
        plan = to_schedule(shop, timetable)
        assert list(plan.objectives.values()) == pytest.approx(timetable.objectives), seed


def test_a_schedule_gives_back_a_sequence_that_replays_no_later():
    for seed in range(120):
        shop = awkward_workshop(seed)
        arrays = pack(shop)
        first, again = random_state(arrays, seed), empty_state(arrays)
        assert replay(arrays, again, from_schedule(shop, to_schedule(shop, from_state(first))).sequence), seed
        to_schedule(shop, from_state(again))
        if not (shop.resources and (shop.permutation or shop.blocking)):  # These cannot be placed by start.
            assert (again.operations["start"] <= first.operations["start"] + 1e-9).all(), seed


def test_generated_workshops_use_everything_and_their_variations_keep_it():
    seen = Counter()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        shop = workshop(rng, 30)
        for name, each in (("drawn", shop), ("varied", variation(rng, shop, 60))):
            tables, plan = each.tables, solve(each, "edd", "tardiness")
            parts = (
                tables.wait.any(),
                len(tables.parts),
                len(tables.need_amount),
                plan.objectives["setup_time"],
            )
            seen.update((name, at) for at, part in enumerate([*parts, each.pausing]) if part)
    assert len(seen) == 10
    assert min(seen.values()) >= 6
    assert workshop(np.random.default_rng(11), 30) == shop
