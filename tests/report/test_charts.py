"""The pictures, and `write`, which picks the format."""

import csv
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree

import matplotlib
import openpyxl
import pytest
from matplotlib.colors import to_hex

import gnnsched
from gnnsched import GnnschedError, Job, Machine, Schedule, Shop
from gnnsched.graph.disjunctive import disjunctive_graph
from gnnsched.report.bars import ALERT
from gnnsched.report.front_plot import front_figure
from gnnsched.report.gantt import gantt_figure
from gnnsched.report.graph_plot import graph_figure
from gnnsched.report.wording import job_labels
from gnnsched.shop.clock import Clock
from tests.report.plans import ODD_NAMES, oddly_named_plan, worked_plan
from tests.support import awkward_shop


def spans(collection):
    """Each bar as (row, begin, end)."""
    boxes = (path.get_extents() for path in collection.get_paths())
    return sorted((round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes)


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).findall(".//{*}text")]


def rule_plans():
    shop = awkward_shop(3, features=["flexible", "energy"])
    plans = [gnnsched.solve(shop, rule) for rule in ("spt", "lpt", "mwkr")]
    return [replace(plan, info={"front": ["energy", "makespan"]}) for plan in plans]


def test_the_gantt_chart_draws_each_thing_where_it_happens():
    operations, *overlays = gantt_figure(worked_plan()).axes[0].collections
    assert spans(operations) == [(0, 0, 4), (0, 4, 6), (0, 19, 20), (1, 5, 10), (1, 13, 17)]
    assert {bars.get_label(): spans(bars) for bars in overlays} == {
        "Downtime": [(1, 17, 19)],
        "Setup": [(1, 11, 13)],
        "Blocking": [(0, 6, 12)],
        "Transport": [(1, 4, 5), (1, 12, 13)],
        "Late job": [(0, 4, 6), (1, 13, 17)],
    }


def test_a_shop_with_a_clock_is_drawn_with_dates(tmp_path):
    plan = worked_plan()
    shop = replace(plan.shop, clock=Clock(datetime(2027, 1, 4, 6), "hours"))
    with matplotlib.rc_context({"timezone": "Asia/Tokyo"}):
        gnnsched.write(plan, tmp_path / "plan.svg", shop=shop)
    texts = svg_texts(tmp_path / "plan.svg")
    assert texts[0] == "06:00"
    assert {"Tue 05 Jan", "2027-01-04 06:00 to 2027-01-05 02:00"} < set(texts)


def test_narrow_bars_drop_only_a_prefix_that_every_job_number_has():
    assert job_labels(["WO-101", "WO-102"]) == [["WO-101", "101"], ["WO-102", "102"]]
    assert job_labels(["Bracket", "Brace"]) == [["Bracket"], ["Brace"]]
    assert job_labels(["A1", "B1"]) == [["A1"], ["B1"]]


def test_the_graph_marks_its_critical_path():
    shop = Shop([Machine("M"), Machine("N")], [Job("x", [{"M": 3}, {"N": 7}]), Job("y", [{"N": 2}])])
    axes = graph_figure(disjunctive_graph(shop, gnnsched.solve(shop, "spt"))).axes[0]
    outlines = map(to_hex, axes.collections[-1].get_edgecolors())
    labels = [text.get_text() for text in axes.texts if len(text.get_text()) <= 5]
    marked = [label for label, colour in zip(labels, outlines, strict=True) if colour == ALERT]
    assert marked == ["start", "3", "7", "end"]


def test_a_front_is_plotted_and_tabled_with_its_own_objectives_first(tmp_path):
    front = rule_plans()
    points = [[plan.objectives["energy"], plan.objectives["makespan"]] for plan in front]
    gnnsched.write(front, tmp_path / "front.tsv")
    gnnsched.write(front, tmp_path / "front.xlsx")
    text = list(csv.reader((tmp_path / "front.tsv").read_text().splitlines(), delimiter="\t"))
    assert front_figure(front).axes[0].collections[0].get_offsets().tolist() == points
    for header, *rows in (text, openpyxl.load_workbook(tmp_path / "front.xlsx").active.values):
        assert list(header[:3]) == ["schedule", "energy", "makespan"]
        assert [[float(cell) for cell in row[1:3]] for row in rows] == points


def test_a_shorter_front_warns_of_the_files_of_an_earlier_one(tmp_path, caplog):
    (tmp_path / "schedule-04.json").write_text("mine")
    gnnsched.write(rule_plans(), tmp_path)
    assert "schedule-04.json" in caplog.text
    assert (tmp_path / "schedule-04.json").read_text() == "mine"


def test_names_stay_text_in_pictures(tmp_path):
    plan = oddly_named_plan()
    gnnsched.write(plan, tmp_path / "plan.svg")
    gnnsched.write(disjunctive_graph(plan.shop, plan), tmp_path / "graph.svg")
    for name in ("plan.svg", "graph.svg"):
        texts = svg_texts(tmp_path / name)
        assert plan.shop.name in texts
        assert all(sum(text.startswith(odd[:15]) for text in texts) >= 2 for odd in ODD_NAMES)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_odd_names_survive_a_round_trip(tmp_path, extension):
    plan = oddly_named_plan()
    gnnsched.write(plan, tmp_path / f"plan.{extension}")
    assert gnnsched.read_plan(tmp_path / f"plan.{extension}") == plan


@pytest.mark.parametrize(("extension", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_plan_gives_the_same_picture_and_leaves_matplotlib_alone(tmp_path, extension, start):
    settings, paths = (
        dict(dict.items(matplotlib.rcParams)),
        [tmp_path / f"{name}.{extension}" for name in "ab"],
    )
    for path in paths:
        gnnsched.write(worked_plan(), path)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert dict(dict.items(matplotlib.rcParams)) == settings


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("duration", "release"), [(0, 0), (0, 5), (1e-6, 0), (1, 1e9)])
def test_extreme_times_are_drawn_without_a_warning(tmp_path, duration, release):
    shop = Shop([Machine("M"), Machine("Idle")], [Job("J", [{"M": duration}], release)])
    gnnsched.write(gnnsched.solve(shop, "spt"), tmp_path / "plan.svg")
    assert {"M", "Idle"} < set(svg_texts(tmp_path / "plan.svg"))


def test_write_refuses_what_it_cannot_draw_truthfully(tmp_path):
    plan, path = worked_plan(), tmp_path / "plan.png"
    with pytest.raises(GnnschedError, match="shop=shop"):
        gnnsched.write(Schedule.from_dict(plan.to_dict()), path)
    with pytest.raises(GnnschedError, match="not feasible"):
        gnnsched.write(plan, path, shop=replace(plan.shop, jobs=plan.shop.jobs[:2]))
    with pytest.raises(GnnschedError, match="one shop"):
        gnnsched.write([plan, oddly_named_plan()], path)
    with pytest.raises(GnnschedError, match="needs a Schedule"):
        gnnsched.write(path, plan)
    assert not list(tmp_path.iterdir())
