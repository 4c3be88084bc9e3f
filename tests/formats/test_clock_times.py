from datetime import datetime

import pytest

from gnnsched import check, read
from gnnsched.formats.times import parse_time
from gnnsched.formats.writing import write_shop
from tests.formats.support import HEADER, MONDAY, refusal, routes

HOURS = MONDAY | {"unit": "hours"}


def due(*dates):
    return "job;step;machine;time;due\n" + "".join(f"J{n};1;Saw;5;{date}\n" for n, date in enumerate(dates))


@pytest.mark.parametrize(
    "date",
    [
        *("2027-01-15 14:30", "2027-01-15T14:30:00", "2027/1/15 14:30", "15.01.2027 14:30", "15.1.27 14.30"),
        *("15/01/2027 14:30", "1/15/2027 2:30 PM", "15-Jan-27 14:30", "Fri, January 15th, 2027 2:30pm"),
    ],
)
def test_a_date_counts_from_the_start(save, date):
    assert read(save(due(date)), **HOURS).jobs[0].due == 11 * 24 + 8.5


def test_an_ambiguous_date_is_settled_by_the_flag_or_by_another_cell(save):
    path = save(due("01/02/2027 06:00"))
    assert 'row 2, column "due"' in refusal(path, **HOURS) and "--dates dmy" in refusal(path, **HOURS)
    assert read(path, dates="dmy", **HOURS).jobs[0].due == 28 * 24
    assert read(path, dates="mdy", **HOURS).jobs[0].due == -2 * 24
    assert read(save(due("01/02/2027 06:00", "13/02/2027")), **HOURS).jobs[0].due == 28 * 24
    assert "--dates" in refusal(save(due("01/02/2027", "13/02/2027", "02/13/2027")), **HOURS)


def test_a_date_without_a_time_is_the_start_of_its_day(save, caplog):
    assert read(save(due("2027-01-05")), **HOURS).jobs[0].due == 18
    assert "means 00:00" in caplog.text


@pytest.mark.parametrize(
    "date, options, cause",
    [
        ("2027-01-15", {}, "--start"),
        ("2027-01-15", {"start": "2027-01-04"}, "--unit"),
        ("2027-02-30", MONDAY, "neither a number nor a date"),
        ("14:30", MONDAY, "neither a number nor a date"),
        ("2027-01-15 14:30+01:00", MONDAY, "time zone"),
        ("46402,25", MONDAY, "a spreadsheet's number for a date"),
        ("20270115", MONDAY, "Write 2027-01-15 for the date"),
        ("5", MONDAY | {"start": "tomorrow"}, "--start must be a date"),
        ("5", MONDAY | {"unit": "minuts"}, 'Did you mean "minutes"?'),
        ("5", {"shifts": "Mon-Fri 06:00-22:00"}, "--start and --unit"),
        *(
            ("5", MONDAY | {"shifts": text}, "not understood")
            for text in ("Mon-Fri", "Mox 6-14", "25:00-3:00")
        ),
    ],
)
def test_unclear_times_are_refused(save, date, options, cause):
    assert cause in refusal(save(due(date)), **options)


def test_what_lies_before_the_start_begins_at_zero(workbook):
    downtime = [("Saw", datetime(2027, 1, 3), datetime(2027, 1, 4, 8)), ("Saw", "2026-12-01", "2026-12-02")]
    path = workbook(
        Orders=[(*HEADER, "release"), ("A", 1, "Saw", 4, datetime(2026, 12, 24))],
        Downtime=[("machine", "start", "end"), *downtime],
        Shop=[("start", datetime(2027, 1, 4, 6)), ("unit", "h")],
    )
    shop = read(path)
    assert (shop.jobs[0].release, shop.machines[0].unavailable) == (0, ((0, 2),))


@pytest.mark.parametrize(
    "shifts, closed",
    [
        ("Mon-Fri 06:00-22:00", [(16, 24), (40, 48), (64, 72), (88, 96), (112, 168), (184, 192)]),
        ("mon 8-12, 12:30-18; Sat 06:00-14:00", [(0, 2), (6, 6.5), (12, 120), (128, 170)]),
        (["Sun 22:00-07:00", "Tue 00:00-24:00"], [(1, 18), (42, 160), (169, 186)]),
        ("Sat-Mon 06:00-06:00", [(24, 120), (192, 288)]),
    ],
)
def test_shifts_become_downtime(save, shifts, closed):
    windows = read(save(due(9)), shifts=shifts, **HOURS).machines[0].unavailable
    assert list(windows[: len(closed)]) == closed


def test_shifts_last_as_long_as_the_work(save):
    """One job fits each week, so the plan runs for years."""
    shop = read(save(due(*[9] * 200)), shifts="Mon 06:00-12:00", **HOURS)

    def plan(week):
        rows = [(f"J{n}", 1, "Saw", n * week, n * week + 5) for n in range(200)]
        return {"operations": [dict(zip((*HEADER[:3], "start", "end"), row, strict=True)) for row in rows]}

    assert check(shop, plan(168)) == []
    assert {violation.kind for violation in check(shop, plan(170))} == {"downtime"}


def test_an_operation_that_fits_no_window_is_named(save):
    message = refusal(save(due(9)), shifts="Mon-Fri 06:00-10:00", **HOURS)
    assert 'job "J0", operation 1 fits no open window on "Saw"' in message


def test_a_machine_may_have_its_own_shifts(workbook, caplog):
    path = workbook(
        Orders=[HEADER, ("A", 1, "Saw", 9), ("A", 1, "Laser", 12)],
        Machines=[("machine", "shifts"), ("Saw", "Mon-Fri 6-14"), ("Laser", None)],
    )
    shop = read(path, shifts="daily 06:00-22:00", **HOURS)
    assert [machine.unavailable[0] for machine in shop.machines] == [(8, 24), (16, 24)]
    assert routes(shop) == [[{"Laser": 12}]] and "kept to their other machines" in caplog.text


def test_shifts_are_not_laid_over_shifts(save, tmp_path):
    write_shop(read(save(due(9)), shifts="Mon-Fri 6-22", **HOURS), tmp_path / "shop.json")
    assert "already holds shifts" in refusal(tmp_path / "shop.json", shifts="Mon-Sat 6-22")


def test_now_may_be_a_number_or_a_date(save):
    shop = read(save(due(9)), shifts="Mon-Fri 6-22", **HOURS)
    assert (parse_time("2.5", shop), parse_time("2027-01-05 07:00", shop)) == (2.5, 25)
    assert "where the shop's shifts end" in refusal("2040-01-01", shop, reader=parse_time)
