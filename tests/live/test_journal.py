"""A Dispatcher comes back from its journal, wherever that was cut off."""

import os
from dataclasses import replace

import pytest

from gnnsched import Dispatcher, GnnschedError, Job
from tests.live.floors import any_shop, drive

SHOP = any_shop(2, jobs=6)


def state(floor):
    return floor.events, floor.now, floor.wake, floor.running, floor.broken, floor.forecast().to_dict()


@pytest.fixture
def journal(tmp_path):
    with Dispatcher(SHOP, journal=tmp_path / "journal") as floor:
        drive(floor, until=15)
    return tmp_path / "journal"


def test_a_journal_cut_anywhere_gives_the_state_after_its_last_whole_line(tmp_path):
    path, empty = tmp_path / "journal", replace(SHOP, jobs=())
    floor, states = Dispatcher(empty, journal=path), {}

    def note(*_):
        states[floor.events] = state(floor), path.stat().st_size

    note()
    drive(floor, SHOP.jobs, until=12, end_of=lambda start: start.end + 0.1, before_dispatch=note)
    for event, name in ((floor.down, "M1"), (floor.cancel, floor.running[-1].job), (floor.up, "M1")):
        event(name, at=floor.now + 1)
        note()
    whole = path.read_bytes()
    for number, (expected, size) in enumerate(states.values()):
        torn = whole[size:].partition(b"\n")[0]
        path.write_bytes(whole[:size] + (b"", torn[:9], torn, b"\0\0\0at}\n")[number % 4])
        recovered = Dispatcher(empty, journal=path)
        assert state(recovered) == expected
        recovered.dispatch(at=90)
        assert state(Dispatcher(empty, journal=path)) == state(recovered)
    path.write_bytes(whole[:30])
    assert Dispatcher(empty, journal=path).events == 0


def test_an_event_is_on_disk_before_it_is_acknowledged(journal, monkeypatch):
    floor, synced = Dispatcher(SHOP, journal=journal), []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(journal.read_text()))
    floor.down("M0", at=20)
    with pytest.raises(GnnschedError):
        floor.down("M0", at=20)
    assert synced == [journal.read_text()] and '"down"' in synced[0]


def test_a_dispatcher_whose_journal_fails_takes_no_more_events(journal):
    floor = Dispatcher(SHOP, journal=journal)
    journal.unlink()
    with pytest.raises(GnnschedError, match="the journal cannot be used"):
        floor.add(Job("N", [{"M0": 1}]), at=20)
    with pytest.raises(GnnschedError, match="failed halfway"):
        floor.dispatch(at=20)


def test_the_last_to_open_a_journal_takes_it_over(journal):
    first = Dispatcher(SHOP, journal=journal)
    with pytest.raises(GnnschedError):
        Dispatcher(SHOP, "spt", journal=journal)
    first.dispatch(at=20)
    assert Dispatcher(SHOP, "policy", journal=journal).now == 20
    with pytest.raises(GnnschedError, match="taken over"):
        first.dispatch(at=21)


@pytest.mark.parametrize(
    ("options", "damage", "message"),
    [
        ({"shop": replace(SHOP, jobs=SHOP.jobs[:1])}, str, "another shop"),
        ({"method": "atc"}, str, "a journal of the method"),
        ({"objective": "flow_time"}, str, "a journal of the method"),
        ({}, lambda text: "job,machine,duration", "is not a journal"),
        ({}, lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade gnnsched"),
        ({}, lambda text: text.replace('"at"', '"at', 1), "line 2: is damaged"),
        ({}, lambda text: text.replace('[["J0", 1', '[["J0", 2'), "other starts"),
    ],
)
def test_a_foreign_or_damaged_journal_is_refused_and_left_as_it_is(journal, options, damage, message):
    journal.write_text(text := damage(journal.read_text()))
    with pytest.raises(GnnschedError, match=message):
        Dispatcher(**{"shop": SHOP, **options}, journal=journal)
    assert journal.read_text() == text
