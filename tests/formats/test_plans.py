"""Plans are written, edited as a person would, and read again."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest

from gnnsched import Job, Machine, Schedule, Shop, check, read, read_plan, solve, write
from gnnsched.shop.checker import verified
from gnnsched.shop.clock import Clock
from gnnsched.shop.schedule import ScheduledOperation
from tests.formats.support import SAMPLES, editing, refusal
from tests.support import awkward_shop

SHOP = read(SAMPLES / "shop-1.json")
PLAN = verified(SHOP, read_plan(SAMPLES / "schedule-1.json"))


def at(hour, minute=0):
    return datetime(2027, 1, 4, hour, minute)


def one_after_another(names, duration, clock):
    shop = Shop([Machine(names[0])], [Job(name, [{names[0]: duration}]) for name in names], clock=clock)
    rows = [
        ScheduledOperation(name, 1, names[0], number * duration, number * duration + duration)
        for number, name in enumerate(names)
    ]
    return verified(shop, Schedule.from_operations(rows))


@pytest.fixture
def written(tmp_path):
    write(PLAN, tmp_path / "plan.xlsx")
    return tmp_path / "plan.xlsx"


def test_a_workbook_lists_each_machine_the_jobs_and_a_summary(written):
    book = openpyxl.load_workbook(written)
    assert list(book["Plan"].values) == [
        ("job", "operation", "machine", "start", "end"),
        ("007", 1, "Saw", at(6), at(9)),
        ("Süd", 1, "Saw", at(10), at(12)),
        ("007", 2, "Press", at(10), at(14)),
        ("Süd", 2, "Press", at(20), at(23)),
        ("007", 3, "Oven", at(14), at(16, 30)),
    ]
    assert [page.id for page in book["Plan"].row_breaks.brk] == [3, 5]
    assert [row[:5] for row in book["Jobs"].values][1:] == [
        ("007", at(14), at(16, 30), 2.5, "late"),
        ("Süd", datetime(2027, 1, 5, 2), at(23), -3, None),
    ]
    assert dict(book["Summary"].values).items() >= {"makespan": 17, "energy": 99.5, "late jobs": 1}.items()


def test_a_workbook_keeps_its_clock_and_its_objective(tmp_path):
    weights = {"tardiness": 1, "energy": 0.02}
    write(replace(PLAN, info={"weights": weights}), tmp_path / "plan.xlsx")
    plan = read_plan(tmp_path / "plan.xlsx")
    assert plan == PLAN and plan.info["weights"] == weights


@pytest.mark.parametrize("extension", ["json", "csv", "tsv", "xlsx"])
@pytest.mark.parametrize("unit", [None, "seconds", "minutes", "days"])
def test_a_plan_survives_a_round_trip_to_the_last_digit(tmp_path, extension, unit):
    plan = one_after_another(["=1+1", "007", "7", "NA", " a, b "], 1.234, unit and Clock(at(6), unit))
    write(plan, tmp_path / f"plan.{extension}")
    assert read_plan(tmp_path / f"plan.{extension}", plan.shop) == plan


@pytest.mark.parametrize("seed", range(12))
def test_a_solved_plan_keeps_to_its_shifts_and_stays_feasible_in_a_table(tmp_path, seed):
    write(awkward_shop(seed), tmp_path / "shop.json")
    shop = read(tmp_path / "shop.json", start=at(7, 10), unit="hours", shifts="Mon-Fri 06:20-22:40")
    plan, path = solve(shop, "edd"), tmp_path / ("plan.csv" if seed % 2 else "plan.xlsx")
    for row in plan.operations:
        start, end = (at(7, 10) + timedelta(seconds=round(3600 * hours)) for hours in row[3:])
        opens, closes = start.replace(hour=6, minute=20), start.replace(hour=22, minute=40)
        assert start == end or (start.weekday() < 5 and opens <= start and end <= closes)
    write(plan, path)
    assert verified(shop, read_plan(path, shop)).objectives == plan.objectives


def test_a_plan_survives_being_saved_by_a_spreadsheet(save, tmp_path):
    """It makes 7 of 007, drops the seconds, and uses its own delimiter, dates and code page."""
    plan = one_after_another(["Säge", "007", "B"], 2.25, Clock(at(6), "minutes"))
    write(plan, tmp_path / "plan.csv")
    text = (tmp_path / "plan.csv").read_text("utf-8-sig").replace(",", ";").replace("007", "7")
    text = re.sub(r"2027-01-04 (\d\d:\d\d)(:\d\d)?", r"04.01.2027 \1", text)
    assert read_plan(save(text, encoding="cp1252"), plan.shop) == plan


def test_sorting_and_remarks_change_nothing(written, caplog):
    with editing(written) as book:
        sheet = book["Plan"]
        sheet.move_range("A2:E2", rows=7)
        sheet["F1"], sheet["F3"] = "Remark", "ask Acme"
        sheet.insert_rows(1)
        sheet["A1"] = "Plan for week 1"
    assert read_plan(written, SHOP) == PLAN and '"Remark"' in caplog.text


@pytest.mark.parametrize(
    "cells, kind, words",
    [
        ({"D3": at(8), "E3": at(10)}, "overlap", '"Saw" at 2027-01-04 08:00, but that overlaps job "007"'),
        ({"D5": "2027-01-04 17:00", "E5": None}, "downtime", "from 2027-01-04 16:00 to 2027-01-04 18:00"),
        ({"D5": at(21)}, "duration", "its duration there is 3, not 2"),
        ({"C6": "Ovn"}, "machine", 'Did you mean "Oven"?'),
        (dict.fromkeys(["A6", "B6", "C6", "D6", "E6"]), "missing", 'job "007", operation 3'),
    ],
)
def test_check_explains_an_edit(written, cells, kind, words):
    with editing(written) as book:
        for cell, value in cells.items():
            book["Plan"][cell] = value
    violations = check(SHOP, read_plan(written, SHOP))
    assert any(violation.kind == kind and words in str(violation) for violation in violations)


def test_an_edit_wins_over_the_hidden_exact_times(tmp_path):
    plan = one_after_another(["A", "B"], 2.25, Clock(at(6), "minutes"))
    write(plan, tmp_path / "plan.xlsx")
    with editing(tmp_path / "plan.xlsx") as book:
        book["Plan"]["D3"], book["Plan"]["E3"] = at(7), None
    assert read_plan(tmp_path / "plan.xlsx", plan.shop).operations[1][3:] == (60, 62.25)


def test_an_edit_of_the_jobs_sheet_is_not_lost_silently(written):
    with editing(written) as book:
        book["Jobs"]["C2"] = at(18)
    assert 'sheet "Jobs", row 2: was edited' in refusal(written, SHOP, reader=read_plan)


def test_a_plan_may_have_a_sheet_for_each_machine(workbook):
    header = ("Order", "Step", "Work centre", "Start")
    lists = {
        machine.name: [header, *(row[:4] for row in PLAN.operations if row.machine == machine.name)]
        for machine in SHOP.machines
    }
    assert read_plan(workbook(**lists), SHOP) == PLAN
    assert "also on sheet" in refusal(workbook(**lists, Copy=lists["Saw"]), SHOP, reader=read_plan)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("job,operation,machine,end\n007,1,Saw,3\n", 'no column "start"'),
        ("job,operation,machine,start,end\n007,1.5,Saw,0,3\n", "must be a whole number"),
        ("job,operation,machine,start,end\n007,1,Saw,soon,3\n", 'row 2, column "start"'),
        ('{"operations": [{"job": "007"}]}', 'entry 1: the key "operation" is missing'),
    ],
)
def test_bad_plans_are_refused(save, text, cause):
    assert cause in refusal(save(text), SHOP, reader=read_plan)


def test_a_plan_is_not_taken_for_a_shop(written):
    assert "looks like a plan" in refusal(written)
    assert "looks like a plan" in refusal(SAMPLES / "schedule-1.json")
