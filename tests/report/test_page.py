"""The HTML report, in headless Chromium with no network."""

import os
import re
import shutil
from dataclasses import replace
from datetime import datetime

import pytest
from playwright.sync_api import expect, sync_playwright

import gnnsched
from gnnsched import Job, Machine, Shop
from gnnsched.shop.clock import Clock
from tests import workshops
from tests.report.plans import ODD_NAMES, oddly_named_plan, worked_plan

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(not CHROMIUM and "CI" not in os.environ, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        # In a zone with summer time, which the shop's clock must not follow.
        yield chromium.new_context(
            viewport={"width": 1300, "height": 1300}, offline=True, timezone_id="America/New_York"
        )
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Writes a report and opens it. The test fails if the page has an error or asks for another file."""
    page, path, troubles = browser.new_page(), tmp_path / "report.html", []
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))

    def open_report(result, **options):
        gnnsched.write(result, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert troubles == []


def settle(page):
    page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")


def ticks(page):
    """The axis as the reader sees it: each label's time and its place on the screen."""
    settle(page)
    labels = page.locator("#axis text").evaluate_all(
        "all => all.map(text => [text.textContent, text.getBoundingClientRect()])"
        ".map(([words, box]) => [words, box.x + box.width / 2])"
    )
    return [(float(words.replace(",", "")), x) for words, x in labels]


def point_at(page, machine, time):
    (first, left), *_, (last, right) = ticks(page)
    row = page.locator("#chart .machine").get_by_text(machine, exact=True).bounding_box()
    return left + (time - first) / (last - first) * (right - left), row["y"] + row["height"] / 2


def tooltip(page):
    box = page.locator("#tooltip")
    if not box.is_visible():
        return None
    facts = zip(box.locator("dt").all_text_contents(), box.locator("dd").all_text_contents(), strict=True)
    return {"": box.locator("b").text_content(), **dict(facts)}


def hover(page, machine, time):
    page.mouse.move(*point_at(page, machine, time))
    return tooltip(page)


def words(locator):
    return " ".join(locator.inner_text().split())


def test_hovering_tells_of_operations_setups_transport_blocking_and_downtime(show):
    page = show(worked_plan())
    assert hover(page, "Press", 15) == {
        **{"": "B", "Operation": "2 of 2", "Machine": "Press", "Start": "13", "End": "17", "Duration": "4"},
        **{"Setup": "2", "Transport": "1", "Due": "14", "Late by": "3"},
    }
    assert hover(page, "Saw", 5)["Blocks"] == "6"
    for machine, time, expected in [
        ("Press", 11.5, ("Setup", "11", "13")),
        ("Saw", 9, ("Blocking", "6", "12")),
        ("Press", 4.5, ("Transport", "4", "5")),
        ("Press", 18, ("Downtime", "17", "19")),
    ]:
        facts = hover(page, machine, time)
        assert (facts[""], facts["Start"], facts["End"]) == expected
    assert hover(page, "Press", 2) is None
    assert words(page.locator("#legend")) == "Downtime Setup Blocking Transport Late job"


def test_utilisation_energy_and_lists_equal_the_sums_by_hand(show):
    """The press is down for 2 of 20, and idle from 10 to 13."""
    page = show(worked_plan())
    assert words(page.locator(".utilisation .meters")) == "Saw 35 % Press 50 %"
    assert words(page.locator(".energy .meters")) == "Processing 41 Blocking 6 Transport 10 Idle 12"
    assert words(page.locator(".jobs tbody")) == "B 4 17 14 3 A 0 10 10 C 19 20"
    assert words(page.locator("#lists tbody").nth(1)) == "A 2 5 10 B 2 13 17 2"
    expect(page.locator("#graph svg")).to_be_visible()
    expect(page.locator("#progress")).to_have_count(0)


def test_headlines_compare_with_the_best_rule(show):
    """Longest first ends the jobs at 6 and 8, and shortest first at 2 and 8."""
    shop = Shop([Machine("M")], [Job("long", [{"M": 6}]), Job("short", [{"M": 2}])])
    makespan, flow_time = show(gnnsched.solve(shop, "lpt", "flow_time")).locator(".headline").all()
    assert words(makespan) == "Makespan 8 Equal to the best rule (SPT: 8)"
    assert words(flow_time) == "Flow time minimised 14 40 % above the best rule (SPT: 10)"


def test_after_rescheduling_the_rules_keep_the_same_past(show):
    """With a free hand, shortest first would have a flow time of 1 + 3 + 9."""
    shop = Shop([Machine("M")], [Job("long", [{"M": 6}]), Job("short", [{"M": 2}])])
    busier = replace(shop, jobs=[*shop.jobs, Job("rush", [{"M": 1}])])
    page = show(gnnsched.reschedule(busier, gnnsched.solve(shop, "lpt"), 1, "spt", "flow_time"))
    assert words(page.locator(".minimised")) == "Flow time minimised 22 Equal to the best rule (SPT: 22)"
    assert words(page.locator("#changes tbody")) == "rush 1 new M at 6 short 1 moved M at 6 M at 7"
    assert "Planned again at 1" in words(page.locator("#legend"))


def test_the_searchs_progress_is_drawn(show):
    info = {"weights": {"makespan": 1}, "lower_bound": 16, "optimal": False, "notes": ["<b>Interrupted"]}
    page = show(replace(worked_plan(), history=((0.1, 30), (2, 20)), seconds=4, info=info))
    assert {"4 s", "Best so far", "Best rule", "Lower bound"} < set(
        page.locator("#progress text").all_text_contents()
    )
    assert "within 25 % of the optimum" in words(page.locator("header"))
    assert words(page.locator(".note")) == "<b>Interrupted"


def test_the_chart_zooms_and_moves(show):
    page = show(worked_plan())

    def shown():
        times = [time for time, _ in ticks(page)]
        return times[0], times[-1]

    def drag(begin, end):
        (start, finish) = point_at(page, "Saw", begin), point_at(page, "Saw", end)
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*finish, steps=2)
        page.mouse.up()

    assert shown() == (0, 20)
    page.get_by_label("Zoom in").click()
    assert shown() == (5, 15)
    drag(12, 8.5)
    assert shown() == (9, 18)
    page.get_by_text("Show all").click()
    drag(3.9, 8.1)
    assert shown() == (4, 8)
    assert hover(page, "Press", 7)[""] == "A"
    page.mouse.wheel(0, -500)
    expect(page.locator("#axis text").first).not_to_have_text("4")
    assert 6 < shown()[0] < 7 < shown()[1] < 7.5


def test_a_job_and_the_critical_path_can_be_followed(show):
    page = show(worked_plan())
    marked = page.locator("#chart .highlighted .job")
    page.mouse.click(*point_at(page, "Saw", 5))
    expect(marked).to_have_text(["B", "B"])
    page.get_by_label("Find a job").fill("a")
    expect(marked).to_have_text(["A", "A"])
    page.get_by_label("Critical path").check()
    expect(marked).to_have_text(["C"])


def test_dates_are_the_shops_own_in_any_time_zone(show):
    """New York's clocks skip an hour on this night."""
    plan = worked_plan()
    page = show(plan, shop=replace(plan.shop, clock=Clock(datetime(2027, 3, 13, 22), "hours")))
    page.locator("#chart .job").get_by_text("A").last.hover(force=True)
    facts = tooltip(page)
    assert (facts["Start"], facts["End"], facts["Duration"]) == (
        "2027-03-14 03:00",
        "2027-03-14 08:00",
        "5 hours",
    )
    assert "ends 2027-03-14 18:00" in words(page.locator(".headline").first)


def test_a_click_on_the_front_shows_that_schedule(show):
    machines = [
        Machine(name, processing_power=power) for name, power in [("fast", 9), ("mid", 3), ("slow", 1)]
    ]
    shop = Shop(machines, [Job("J", [{"fast": 2, "mid": 4, "slow": 8}])])
    page = show(gnnsched.pareto(shop, ["makespan", "energy"], iterations=20, workers=1))
    values = page.locator(".headline.minimised .value:visible")
    expect(values).to_have_text(["2", "18"])
    page.locator("#front svg a", has_text="Makespan 8").click()
    expect(values).to_have_text(["8", "8"])
    assert hover(page, "slow", 7)["End"] == "8"
    page.locator("#front tbody tr").nth(1).click()
    expect(values).to_have_text(["4", "12"])
    expect(page.locator("#lists caption")).to_have_text(["mid"])


def test_names_stay_text(show):
    plan = oddly_named_plan()
    page = show(plan)
    assert page.title() == page.locator("h1").text_content() == plan.shop.name
    for selector in ("#lists caption", ".utilisation .meters span", ".jobs td:first-child"):
        assert page.locator(selector).all_text_contents() == ODD_NAMES
    for name, label in zip(ODD_NAMES, page.locator("#chart .machine").all(), strict=True):
        box = label.bounding_box()
        page.mouse.move(800, box["y"] + box["height"] / 2)
        facts = tooltip(page)
        assert (facts[""], facts["Machine"], facts["Family"]) == (name, name, f"{name}!")
    assert page.evaluate("[window.ran, document.images.length, document.scripts.length]") == [None, 0, 2]


def test_five_thousand_operations_stay_light_and_can_be_told_apart(show, tmp_path):
    plan = gnnsched.solve(gnnsched.generate("job", jobs=250, machines=20), "mwkr")
    page = show(plan)
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert page.locator("*").count() < 2500
    drawn = page.locator("#chart g path").evaluate_all("all => all.map(path => path.getAttribute('d'))")
    assert "".join(drawn).count("M") == 5000
    for _ in range(5):
        page.get_by_label("Zoom in").click()
    middle = plan.objectives["makespan"] / 2
    row = next(row for row in plan.operations if row.start + 5 < middle < row.end - 5)
    facts = hover(page, row.machine, middle)
    assert (facts[""], facts["Start"]) == (row.job, f"{row.start:,}")
    expect(page.locator("#chart .job").get_by_text(row.job, exact=True).first).to_be_visible()
    page.locator("summary").click()
    expect(page.locator("#lists tbody tr")).to_have_count(5000)


def test_on_paper_the_controls_go_and_the_work_lists_get_their_own_page(show):
    page = show(worked_plan())
    page.emulate_media(media="print")
    expect(page.locator("button:visible, input:visible")).to_have_count(0)
    with_lists = len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))
    page.locator("summary").click()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == with_lists - 1


def test_pauses_links_and_a_resources_load(show):
    page = show(workshops.plan_of(*workshops.LATE_ROWS), shop=workshops.frames())
    page.mouse.move(*point_at(page, "Booth 1", 15))
    assert (
        tooltip(page).items()
        >= {"Operation": "2 of 2: Weld", "Of that paused": "16", "Needs": "1 × Welder"}.items()
    )
    for time, in_use in ((2, "0 of 1"), (15, "1 of 1")):
        page.mouse.move(*point_at(page, "Welder (1)", time))
        assert tooltip(page) == {"": "Welder", "In use": in_use}
    assert page.locator("#chart .links").get_attribute("d").count("C") == 2
    expect(page.locator(".delays")).to_contain_text("Welder in use 6")
