"""Pauses, waits, parts, operators and the names of operations, in tables and workbooks."""

import csv
import json
from dataclasses import replace

import pytest

from gnnsched import GnnschedError, Job, Machine, Shop, check, read, read_plan, write
from gnnsched.formats.reading import read_floor
from gnnsched.shop.checker import verified
from gnnsched.shop.parts import Operation, Resource
from tests.formats.support import HEADER, MONDAY, SAMPLES, refusal
from tests.formats.test_writing_shops import NAMES, again
from tests.workshops import awkward_workshop

HOURS = MONDAY | {"unit": "hours"}
NIGHTS = [(8, 24), (32, 48)]
BIKE = Shop(
    [Machine(name, unavailable=NIGHTS) for name in ("Saw", "Booth 1", "Booth 2", "Oven")],
    [
        Job("Frame", [{"Saw": 3}, Operation({"Booth 1": 7, "Booth 2": 7}, "Weld", needs={"Welder": 1})]),
        Job("Fork", [{"Saw": 1}, Operation({"Booth 1": 2, "Booth 2": 2}, "Weld", needs={"Welder": 1})]),
        Job("Bike", [Operation({"Oven": 4}, "Bake", wait=3, pausing=False)], due=34, after=["Frame", "Fork"]),
    ],
    name="Frames",
    resources=[Resource("Welder")],
    pausing=True,
)
PLAN = """job,operation,machine,start,end
Frame,1,Saw,0,
Fork,1,Saw,3,
Frame,2,Booth 1,3,
Fork,2,Booth 2,26,
Bike,1,Oven,28,
"""


@pytest.mark.parametrize("name", ["shop-2.json", "shop-2.xlsx"])
def test_a_frozen_shop_keeps_its_meaning(name):
    assert read(SAMPLES / name) == BIKE


@pytest.mark.parametrize(
    "header",
    [
        "Operation name,Curing time,Operator,Parts needed,May pause",
        "Vorgangsbezeichnung,Liegezeit,Bediener,Vorgänger,Unterbrechbar",
    ],
)
def test_a_planners_table_says_all_of_it(save, header):
    rows = [
        "Frame,1,Saw,3,,,,,,",
        "Frame,2,Booth 1|Booth 2,7,,Weld,,Welder,,",
        "Fork,1,Saw,1,,,,-,,",
        "Fork,2,Booth 1|Booth 2,2,,Weld,0,Welder,,",
        'Bike,1,Oven,4,34,Bake,3,,"Frame, Fork",no',
    ]
    shop = read(save("\n".join([f"job,step,machine,time,due,{header}", *rows, ""])), pausing=True)
    assert (shop.jobs, shop.resources, shop.pausing) == (BIKE.jobs, BIKE.resources, True)


@pytest.mark.parametrize(
    "cell", ["2 Welder, Crane", "Welder x2; Crane", "Welder: 2 + Crane", "2 Welders and Crane"]
)
def test_a_resources_sheet_gives_counts(workbook, cell):
    shop = read(
        workbook(
            Orders=[(*HEADER, "needs"), ("A", 1, "Saw", 4, cell)],
            Resources=[("name", "count"), ("Welder", 3), ("Crane",)],
        )
    )
    assert shop.jobs[0].steps[0].needs == {"Welder": 2, "Crane": 1}
    assert shop.resources == (Resource("Welder", 3), Resource("Crane"))


def test_a_resources_sheet_may_still_list_the_machines(workbook):
    resources = [("resource", "count"), ("Saw", 2), ("Welder", 3)]
    shop = read(workbook(Orders=[HEADER, ("A", 1, "Saw", 4)], Resources=resources[:2]))
    assert (len(shop.machines), shop.resources) == (2, ())
    shop = read(workbook(Orders=[(*HEADER, "operator"), ("A", 1, "Saw", 4, "Welder")], Resources=resources))
    assert (len(shop.machines), shop.resources) == (2, (Resource("Welder", 3),))


def test_a_steps_predecessor_is_no_part(save):
    shop = read(save("job,step,machine,time,predecessor\n1,1,Saw,4,\n2,1,Saw,4,\n2,2,Mill,5,1\n"))
    assert shop.format == 1


@pytest.mark.parametrize(
    "needs, after, cause",
    [
        ("Weldr", None, 'row 3, column "operator": unknown resource "Weldr"'),
        ("Welder x2", None, 'row 3, column "operator": needs 2 of "Welder", but its count is 1'),
        ("Welder or Fitter", None, "is a choice"),
        (
            None,
            "Fram",
            'row 3, column "after": unknown part "Fram": no job has that name. Did you mean "Frame"?',
        ),
        (None, "Frame", 'cycle, so none can start: "'),
    ],
)
def test_bad_parts_and_needs_are_refused(workbook, needs, after, cause):
    orders = [
        (*HEADER, "operator", "after"),
        ("Frame", 1, "Saw", 4, None, "Bike"),
        ("Bike", 1, "Saw", 4, needs, after),
    ]
    assert cause in refusal(workbook(Orders=orders, Resources=[("resource",), ("Welder",)]))


def test_pausing_lets_work_run_over_many_shifts(save):
    """Six hours a week are open, so 1,200 hours of work end as the 200th week's shift does."""
    path = save("job,machine,time\nA,Saw,1200\n")
    assert "--pausing" in refusal(path, shifts="Mon 06:00-12:00", **HOURS)
    shop = read(path, shifts="Mon 06:00-12:00", pausing=True, **HOURS)
    plan = read_plan(save("job,operation,machine,start\nA,1,Saw,0\n", "plan.csv"), shop)
    assert plan.operations[0].end == 199 * 168 + 6 and check(shop, plan) == []


def test_shifts_keep_an_operations_details(save):
    path = save("job,step,machine,time,task,wait\nA,1,Saw,9,Cut,2\nA,1,Laser,3,,\n")
    assert read(path, shifts="6-14", **HOURS).jobs[0].operations == (Operation({"Laser": 3}, "Cut", 2),)


@pytest.mark.parametrize("extension", ["json", "xlsx", "csv"])
def test_names_survive_in_every_new_column(tmp_path, extension):
    names = (*NAMES, "2 Welder", "Saw x2", "A or B", '["A"]', "none")
    jobs = [
        Job(
            name,
            [Operation({"M": 1}, name, 0.1, {name: 1}, bool(at % 2)), {"M": 2}],
            after=names[max(0, at - at % 3) : at],
        )
        for at, name in enumerate(names)
    ]
    shop = Shop([Machine("M")], jobs, resources=[Resource(name) for name in names])
    assert again(shop, tmp_path / f"shop.{extension}") == shop


@pytest.mark.parametrize("seed", range(8))
def test_any_workshop_survives_a_workbook(tmp_path, seed):
    assert again(awkward_workshop(seed), tmp_path / "shop.xlsx") == awkward_workshop(seed)


def test_csv_refuses_to_lose_counts_and_the_pausing_rule(tmp_path):
    shop = replace(BIKE, machines=[Machine(m.name) for m in BIKE.machines], resources=[Resource("Welder", 2)])
    with pytest.raises(GnnschedError, match="would lose the shop's pausing rule, resources"):
        write(shop, tmp_path / "shop.csv")
    assert again(shop, tmp_path / "shop.xlsx") == shop


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_carries_the_names_of_operations(save, tmp_path, caplog, name):
    plan = verified(BIKE, read_plan(save(PLAN), BIKE))
    assert plan.objectives["tardiness"] == 1  # It is baked by 32, and cool at 35.
    write(plan, tmp_path / name)
    assert sorted(read_plan(tmp_path / name, BIKE).operations) == sorted(plan.operations) and not caplog.text
    if name == "plan.csv":
        rows = csv.DictReader((tmp_path / name).read_text().splitlines())
        assert [row["name"] for row in rows] == ["", "", "Weld", "Weld", "Bake"]


def test_only_a_running_shop_may_have_no_jobs(save, workbook):
    machines = [("machine", "count"), ("Saw", 2)]
    for path in (
        save(json.dumps({"machines": [{"name": "Saw 1"}, {"name": "Saw 2"}], "jobs": []}), "floor.json"),
        save("machine,count\nSaw,2\n"),
        workbook(Operations=[HEADER], Machines=machines),
    ):
        shop = read_floor(path, shifts="6-14", **HOURS)
        assert ([machine.name for machine in shop.machines], shop.jobs) == (["Saw 1", "Saw 2"], ())
        assert " no " in refusal(path)
