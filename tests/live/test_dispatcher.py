"""The Dispatcher on cases worked out on paper."""

from dataclasses import replace
from datetime import datetime

import pytest

from gnnsched import (
    Dispatcher,
    GnnschedError,
    Job,
    Machine,
    Operation,
    Resource,
    Setup,
    Shop,
    Transport,
    check,
    generate,
    read_floor,
    write,
)
from gnnsched.shop import values
from tests.live.floors import drive

TWO = Shop([Machine("Saw"), Machine("Drill")])


def test_trip_and_setup_run_side_by_side_from_the_dispatch():
    """No job of the shop has these families, so its setups must be kept for later ones."""
    shop = replace(TWO, setups=[Setup("oak", "pine", 5)], transport=[Transport("Saw", "Drill", 3)])
    floor = Dispatcher(shop)
    assert floor.wake is None and floor.forecast().operations == ()
    floor.add(Job("A", [{"Drill": 2}], family="oak"), at=0)
    floor.add(Job("B", [{"Saw": 4}, {"Drill": 1}], family="pine"), at=0)
    assert sorted(floor.dispatch(at=0)) == [("A", 1, "Drill", 0, 2), ("B", 1, "Saw", 0, 4)]
    floor.finish("A", at=1)
    assert floor.dispatch(at=9) == []  # B is overdue, but was not reported finished.
    floor.finish("B", at=10)
    assert floor.wake == 10
    assert floor.dispatch(at=12) == [("B", 2, "Drill", 17, 18)]


def test_wake_tells_of_releases_waits_and_the_end_of_downtime():
    machines = [Machine("Saw"), Machine("Drill", unavailable=[(10, 20)])]
    floor = Dispatcher(Shop(machines, [Job("A", [Operation({"Saw": 2}, wait=3), {"Drill": 4}], release=4)]))
    assert (floor.dispatch(at=0), floor.wake) == ([], 4)
    assert (len(floor.dispatch(at=4)), floor.wake) == (1, None)
    floor.finish("A", at=6)
    assert (floor.dispatch(at=6), floor.wake) == ([], 9)
    assert (floor.dispatch(at=9), floor.wake) == ([], 20)
    assert floor.dispatch(at=20) == [("A", 2, "Drill", 20, 24)]


def test_a_broken_machine_gets_no_job_and_its_operation_goes_on_afterwards(tmp_path):
    floor = Dispatcher(replace(TWO, jobs=[Job("A", [{"Saw": 10}]), Job("B", [{"Saw": 20}], due=40)]), "spt")
    floor.dispatch(at=0)
    floor.down("Saw", at=4)
    floor.dispatch(at=9)
    assert [row[3:] for row in floor.forecast().operations] == [(0, 15), (15, 35)]
    floor.up("Saw", at=11)
    assert [row[3:] for row in floor.forecast().operations] == [(0, 17), (17, 37)]
    floor.finish("A", at=19)
    floor.down("Saw", at=19)
    assert (floor.dispatch(at=19), floor.wake, floor.broken) == ([], None, ["Saw"])
    floor.up("Saw", at=25)
    assert floor.dispatch(at=25) == [("B", 1, "Saw", 25, 45)]
    forecast = floor.forecast()
    assert forecast.objectives["tardiness"] == 5 and check(forecast.shop, forecast) == []
    assert forecast.shop.jobs[0].operations[0]["Saw"] == 12
    assert floor.shop.jobs[0].operations[0]["Saw"] == 10
    write(forecast, tmp_path / "forecast.xlsx")


def test_a_past_with_overtime_and_a_quick_setup_can_still_be_drawn(tmp_path):
    jobs = [Job("A", [{"Saw": 6}]), Job("B", [{"Saw": 1}]), Job("C", [{"Saw": 1}])]
    floor = Dispatcher(Shop([Machine("Saw", unavailable=[(8, 24)])], jobs, [Setup("A", "B", 5)]), "fifo")
    floor.dispatch(at=0)
    floor.finish("A", at=9)
    assert (floor.dispatch(at=9), floor.wake) == ([], 24)
    shop = floor.forecast().shop
    assert (shop.machines[0].unavailable, shop.jobs[0].operations, len(shop.setups)) == (
        ((9, 24),),
        ({"Saw": 9},),
        1,
    )
    assert floor.dispatch(at=24) == [("B", 1, "Saw", 29, 30)]
    floor.finish("B", at=27)
    write(floor.forecast(), tmp_path / "forecast.html")
    assert "Setups, trips and blocking are not shown" in (tmp_path / "forecast.html").read_text("utf-8")


def test_an_overrun_holds_the_operator():
    weld = Operation({"Saw": 2, "Drill": 2}, needs={"Welder": 1})
    floor = Dispatcher(replace(TWO, resources=[Resource("Welder")]), "fifo")
    floor.add(Job("A", [weld]), at=0)
    floor.add(Job("B", [weld]), at=0)
    assert [start.job for start in floor.dispatch(at=0) + floor.dispatch(at=5)] == ["A"]
    floor.finish("A", at=6)
    assert [start.job for start in floor.dispatch(at=6)] == ["B"]


def test_a_later_assembly_waits_for_finished_running_and_unreleased_parts():
    parts = [
        Job("Done", [Operation({"Saw": 1}, wait=20)]),
        Job("Busy", [{"Drill": 9}]),
        Job("Later", [{"Saw": 1}], 30),
    ]
    floor = Dispatcher(replace(TWO, jobs=parts))
    drive(floor, until=5)
    for name, after in (("X", ["Busy"]), ("Y", ["Done", "Busy"]), ("Z", ["Later", "Y"])):
        floor.add(Job(name, [{"Drill": 1}], after=after), at=5)
    assert {start.job: now for now, start in drive(floor)} == {"X": 9, "Y": 21, "Later": 30, "Z": 31}


@pytest.mark.parametrize(("cancel", "first"), [(False, "Bolt"), (True, "Other")])
def test_an_assembly_lends_its_urgency_to_its_parts_parts_until_it_is_cancelled(cancel, first):
    jobs = [
        Job("Other", [{"Saw": 1}], due=50),
        Job("Bolt", [{"Saw": 1}], due=90),
        Job("Frame", [{"Drill": 1}], after=["Bolt"]),
    ]
    floor = Dispatcher(replace(TWO, jobs=jobs), "edd")
    floor.down("Saw", at=0)
    floor.dispatch(at=0)
    floor.add(Job("Bike", [{"Drill": 1}], due=9, after=["Frame"]), at=1)
    floor.dispatch(at=1)
    if cancel:
        floor.cancel("Bike", at=2)
    floor.up("Saw", at=2)
    assert floor.dispatch(at=2)[0].job == first


def test_a_cancelled_job_keeps_its_machine_until_its_operation_ends():
    jobs = [
        Job(name, [{"Saw": 5}, {"Drill": 5}], release, 1)
        for name, release in zip("ABCD", (0, 0, 0, 70), strict=True)
    ]
    floor = Dispatcher(replace(TWO, jobs=jobs), "fifo")
    floor.dispatch(at=0)
    for name in "ABD":
        floor.cancel(name, at=1)
    assert (floor.dispatch(at=1), floor.wake) == ([], None)
    floor.finish("A", at=2)
    floor.add(Job("B", [{"Drill": 1}]), at=2)  # The name of a job that never began is free again.
    drive(floor)
    forecast = floor.forecast()
    assert sorted(row[:2] for row in forecast.operations) == [("A", 1), ("B", 1), ("C", 1), ("C", 2)]
    assert forecast.objectives["tardiness"] == 11


IMPOSSIBLE = {
    "times never go back": lambda floor: floor.dispatch(at=2),
    "at must be finite": lambda floor: floor.dispatch(at=float("nan")),
    "at must be a number": lambda floor: floor.dispatch(at=None),
    '"Waiting" is not running': lambda floor: floor.finish("Waiting", at=9),
    '"Done" has ended': lambda floor: floor.cancel("Done", at=9),
    'Did you mean "Running"': lambda floor: floor.finish("Runing", at=9),
    "there is no job": lambda floor: floor.finish(["Running"], at=9),
    "Report it up first": lambda floor: floor.finish("Running", at=9),
    'is a part of "Bike"': lambda floor: floor.cancel("Waiting", at=9),
    "has been down since 3": lambda floor: floor.down("Saw", at=9),
    "was not reported down": lambda floor: floor.up("Drill", at=9),
    'Did you mean "Saw"': lambda floor: floor.down("Sow", at=9),
    "already a job": lambda floor: floor.add(Job("Done", [{"Saw": 1}]), at=9),
    'unknown machine "Oven"': lambda floor: floor.add(Job("N", [{"Oven": 1}]), at=9),
    "unknown resource": lambda floor: floor.add(Job("N", [Operation({"Saw": 1}, needs={"Ann": 1})]), at=9),
    "Add parts first": lambda floor: floor.add(Job("N", [{"Saw": 1}], after=["N"]), at=9),
    "add needs a Job": lambda floor: floor.add({"name": "N"}, at=9),
}


@pytest.mark.parametrize("message", IMPOSSIBLE)
def test_an_event_that_cannot_be_changes_nothing(message):
    jobs = [Job(name, [{"Saw": time}]) for name, time in (("Done", 1), ("Running", 5), ("Waiting", 6))]
    floor = Dispatcher(replace(TWO, jobs=[*jobs, Job("Bike", [{"Drill": 1}], after=["Waiting"])]), "spt")
    drive(floor, until=3)
    floor.down("Saw", at=3)
    before = floor.now, floor.events, floor.wake, floor.running, floor.forecast().to_dict()
    with pytest.raises(GnnschedError, match=message):
        IMPOSSIBLE[message](floor)
    assert (floor.now, floor.events, floor.wake, floor.running, floor.forecast().to_dict()) == before


def test_a_blocking_shop_refuses_a_route_that_could_deadlock():
    floor = Dispatcher(replace(TWO, blocking=True))
    floor.add(Job("A", [{"Saw": 1}, {"Drill": 1}]), at=0)
    with pytest.raises(GnnschedError, match=r'job "B".* form a cycle'):
        floor.add(Job("B", [{"Drill": 1}, {"Saw": 1}]), at=0)
    with pytest.raises(GnnschedError, match="cannot be used in a blocking shop"):
        floor.add(Job("B", [{"Drill": 1}], after=["A"]), at=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cpsat"}, '"cpsat" cannot run a live shop'),
        ({"method": "atc:z=1"}, "is unknown"),
        ({"method": "spt", "checkpoint": "dispatch"}, "takes no checkpoint"),
        ({"checkpoint": "shop"}, "shop: cannot run a live shop"),
        ({"objective": "tardiness=1,energy=0.1"}, "does not know energy"),
    ],
)
def test_what_cannot_run_live_is_refused_by_name(options, message):
    with pytest.raises(GnnschedError, match=message):
        Dispatcher(TWO, **options)


def test_a_shop_with_shifts_takes_dates(tmp_path):
    (tmp_path / "floor.json").write_text('{"machines": [{"name": "Saw"}]}')
    shop = read_floor(
        tmp_path / "floor.json", start="2027-01-04 06:00", unit="hours", shifts="Mon-Fri 06:00-14:00"
    )
    floor = Dispatcher(shop)
    with pytest.raises(GnnschedError, match="longer than any shift"):
        floor.add(Job("A", [{"Saw": 10}]), at=0)
    floor.add(Job("A", [Operation({"Saw": 10}, pausing=True)]), at="2028-01-07 12:00")  # a Friday
    (start,) = floor.dispatch(at=datetime(2028, 1, 7, 12))
    assert shop.clock.label(start.end) == "2028-01-10 14:00"
    with pytest.raises(GnnschedError, match="shifts were only laid out"):
        floor.dispatch(at=24 * 365 * 20)


@pytest.mark.parametrize("added", [False, True])
def test_the_arrays_hold_the_open_jobs_and_not_the_history(added, monkeypatch):
    shop = generate("stream", 500, machines=2, load=0.6, bursts=4)
    floor = Dispatcher(replace(shop, jobs=()) if added else shop)
    monkeypatch.setattr(values, "MAX_OPERATIONS", 100)  # A history may outgrow the limits on a shop.
    drive(floor, shop.jobs if added else ())
    assert len(floor._floor.run.shop.jobs) < 250
    assert len(floor.forecast().operations) == 1000
