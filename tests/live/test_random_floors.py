"""The Dispatcher on seeded shops of every kind, against the checker, `solve` and `simulate`."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from gnnsched import Dispatcher, GnnschedError, Job, Schedule, check, generate, simulate, solve
from gnnsched.env.packing import pack
from gnnsched.live import open_floor
from gnnsched.live.luck import Breakdowns, draw_luck
from tests.live.floors import METHODS, any_shop, drive, without_ties


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    """Even small shops are then compacted many times."""
    monkeypatch.setattr(open_floor, "SPARE_JOBS", 0)


def as_plan(begun):
    return Schedule.from_operations(start for _, start in begun)


@pytest.mark.parametrize("method", METHODS)
def test_with_exact_durations_the_schedule_passes_the_checker(method):
    for seed in range(20):
        seed += 20 * METHODS.index(method)
        shop = any_shop(seed, jobs=24, gap=(1, 12)[seed % 3 > 0])
        listed, added = (shop.jobs[:8], shop.jobs[8:]) if seed % 4 < 2 else (shop.jobs, ())
        floor = Dispatcher(replace(shop, jobs=listed), method)
        plan = as_plan(drive(floor, added))
        assert check(shop, plan) == [], seed
        assert floor.forecast() == plan and floor.forecast().shop == shop, seed


@pytest.mark.parametrize("method", METHODS[:3])
def test_it_decides_as_an_online_solve_does(method):
    """`solve` keeps all jobs in its arrays, so dropping and renumbering them must lose nothing."""
    checkpoint = "dispatch" if method == "policy" else None
    for seed in range(12):
        shop = without_ties(any_shop(seed, jobs=30, gap=5), seed)
        # Only the Dispatcher passes on the urgency of an assembly that comes later than its parts.
        shop = replace(shop, permutation=False, jobs=[replace(job, after=()) for job in shop.jobs])
        floor = Dispatcher(replace(shop, jobs=()), method, checkpoint=checkpoint)
        expected = solve(shop, method, "tardiness", online=True, checkpoint=checkpoint)
        assert as_plan(drive(floor, shop.jobs)) == expected, seed


def test_queues_longer_than_the_shortlist_survive_compaction():
    shop = without_ties(generate("stream", 500, machines=2, load=2.5), 0)
    floor = Dispatcher(replace(shop, jobs=()))
    assert as_plan(drive(floor, shop.jobs)) == solve(shop, "policy", "tardiness", online=True)


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_forecast_comes_true_and_changes_nothing(method):
    for seed in range(12):
        shop = without_ties(any_shop(seed, jobs=16), seed)
        floor, undisturbed = Dispatcher(shop, method), Dispatcher(shop, method)
        begun = drive(floor, until=25)
        forecast = floor.forecast()
        plan = as_plan(begun + drive(floor))
        assert check(shop, forecast) == [], seed
        assert plan == as_plan(drive(undisturbed)), seed
        assert forecast == plan or any(job.after for job in shop.jobs), seed


@pytest.mark.parametrize("method", METHODS[:2])
def test_cancelling_at_random_leaves_a_feasible_rest(method):
    for seed in range(30):
        shop, rng, cancelled = any_shop(seed, jobs=20), np.random.default_rng(seed), {}
        floor = Dispatcher(shop, method)

        def cancel(now, floor=floor, rng=rng, cancelled=cancelled):
            with suppress(GnnschedError):
                if rng.random() < 0.3:
                    floor.cancel(name := f"J{rng.integers(20)}", at=now)
                    cancelled[name] = now

        begun = drive(floor, before_dispatch=cancel)
        assert all(now <= cancelled.get(start.job, math.inf) for now, start in begun), seed
        assert check(floor.shop, as_plan(begun)) == [], seed
        whole = [job for job in shop.jobs if job.name not in cancelled]
        assert [job for job in floor.shop.jobs if job.name not in cancelled] == whole, seed
        assert floor.forecast() == as_plan(begun), seed


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_job_that_has_not_arrived_changes_no_earlier_decision(method):
    for seed in range(12):
        shop = any_shop(seed, jobs=20)
        early = [job for job in shop.jobs if job.release < 30]
        parts = [] if shop.blocking or shop.permutation else [early[-1].name]
        giant = Job("giant", [{"M0": 5000}, {"M3": 900}], 30, due=31, weight=50, family="a", after=parts)
        alone, *others = (
            drive(Dispatcher(replace(shop, jobs=jobs), method), until=30)
            for jobs in (early, shop.jobs, [giant, *early])
        )
        assert alone and others == [alone, alone], seed


def live_through(shop, method, luck):
    """Report a run of `simulate` to a Dispatcher, working out each true end here."""
    floor, names, tables = Dispatcher(shop, method), shop.tables.machine_names, shop.tables
    outages, work, last_job = luck.outages.tolist()[::-1], {}, {}

    def after_work(machine, time, amount):
        calendar = luck.machines[machine]
        for down, up, _ in luck.windows[calendar["first_window"] : calendar["stop_window"]].tolist():
            if amount and up > time and down < time + amount - 1e-9:
                amount, time = amount - max(0, down - time), up
        return time + amount

    left = len(tables.operation_job)
    while left:
        now = min(math.inf if floor.wake is None else floor.wake, outages[-1][0], *work.values())
        while outages[-1][0] <= now:
            _, machine, is_down = outages.pop()
            (floor.down if is_down else floor.up)(names[machine], at=now)
        for job in [job for job, end in work.items() if end <= now]:
            floor.finish(job, at=work.pop(job))
            left -= 1
        for start in floor.dispatch(at=now):
            job, machine = tables.job_names.index(start.job), names.index(start.machine)
            pair = np.array([[machine], [last_job.get(machine, 0)], [job]])
            setup, last_job[machine] = tables.setup_time(*pair)[0] * (machine in last_job), job
            duration = shop.jobs[job].operations[start.operation - 1][start.machine]
            duration *= luck.stretch[tables.first_operation[job] + start.operation - 1]
            work[start.job] = after_work(machine, max(start.start, after_work(machine, now, setup)), duration)
    return floor.forecast()


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_duration_or_a_breakdown_that_is_still_ahead_changes_no_decision(method):
    """A Dispatcher cannot know them, and `simulate`, which does, must run the shop just the same."""
    for seed in range(12):
        shop = without_ties(any_shop(seed, jobs=14), seed)
        shop = replace(shop, jobs=[replace(job, after=()) for job in shop.jobs])
        result = simulate(shop, method, spread=0.4, breakdowns=(40, 5), runs=1, seed=seed)
        luck, _ = draw_luck(pack(shop), 0.4, Breakdowns(40, 5), (seed, 0), until=2000)
        past = live_through(shop, method, luck)
        for name in ("makespan", "tardiness", "flow_time", "late_jobs", "setup_time"):
            assert past.objectives[name] == pytest.approx(result.objectives[name][0]), seed
        assert check(past.shop, past) == [], seed
        assert shop.blocking or past.shop.setups == shop.setups, seed
