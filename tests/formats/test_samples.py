"""Files of format 1 must mean the same for ever. Never write the samples again: add new ones beside them."""

import json
from datetime import datetime

import pytest

from gnnsched import Job, Machine, Setup, Shop, Transport, read, read_plan, write
from gnnsched.shop.checker import verified
from gnnsched.shop.clock import Clock
from tests.formats.support import SAMPLES, editing, refusal

SHOP = Shop(
    [
        Machine("Saw", 2, 1, 3),
        Machine("Press", 5, 2, unavailable=[(10, 12)]),
        Machine("Oven", 1, steam_power=4),
    ],
    [
        Job("007", [{"Saw": 3}, {"Press": 4}, {"Oven": 2.5}], due=8, weight=2, family="steel"),
        Job("Süd", [{"Saw": 2}, {"Press": 3, "Oven": 9}], release=1, due=20, family="brass"),
    ],
    [Setup("steel", "brass", 1), Setup("steel", "brass", 2, "Press")],
    [Transport("Saw", "Press", 1, 6)],
    permutation=True,
    blocking=True,
    name="Sample",
    clock=Clock(datetime(2027, 1, 4, 6), "hours"),
)
# Worked out on paper. Energy: processing 47.5, steam 10, blocking 7 * 3, transport 2 * 6, idle 1 + 4 * 2.
OBJECTIVES = {"makespan": 17, "tardiness": 2 * 2.5, "flow_time": 10.5 + 16, "energy": 99.5}
LATER_OBJECTIVES = {"late_jobs": 2, "setup_time": 1 + 2}


@pytest.mark.parametrize("name", ["shop-1.json", "shop-1.xlsx"])
def test_a_frozen_shop_keeps_its_meaning(name):
    assert read(SAMPLES / name) == SHOP


def test_a_frozen_order_list_keeps_its_meaning():
    assert read(SAMPLES / "shop-1.csv").jobs == SHOP.jobs


@pytest.mark.parametrize("name", ["schedule-1.json", "schedule-1.xlsx", "schedule-1.csv"])
def test_a_frozen_schedule_keeps_its_result(name):
    assert verified(SHOP, read_plan(SAMPLES / name, SHOP)).objectives == OBJECTIVES | LATER_OBJECTIVES


def test_todays_files_are_those_of_format_1(tmp_path):
    plan = verified(SHOP, read_plan(SAMPLES / "schedule-1.json"))
    for name, content in (("shop-1.json", SHOP), ("schedule-1.json", plan)):
        write(content, tmp_path / name)
        frozen = json.loads((SAMPLES / name).read_bytes())
        if "objectives" in frozen:
            frozen["objectives"] |= LATER_OBJECTIVES
        assert json.loads((tmp_path / name).read_bytes()) == frozen


@pytest.mark.parametrize("name, reader", [("shop-1.json", read), ("schedule-1.json", read_plan)])
def test_newer_json_asks_for_an_upgrade(save, name, reader):
    data = json.loads((SAMPLES / name).read_bytes()) | {"format": 3, "tools": []}
    assert "has format 3, but this gnnsched reads up to" in refusal(save(json.dumps(data)), reader=reader)


@pytest.mark.parametrize("name, reader", [("shop-1.xlsx", read), ("schedule-1.xlsx", read_plan)])
def test_a_newer_workbook_asks_for_an_upgrade(save, name, reader):
    path = save((SAMPLES / name).read_bytes(), name)
    with editing(path) as book:
        sheet = book.worksheets[-1]
        next(value for item, value in sheet.rows if item.value == "format").value = 3
        sheet.append(("tools", "yes"))
    assert "has format 3, but this gnnsched reads up to" in refusal(path, reader=reader)
