"""What the report works out for pauses, parts and resources."""

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, solve
from gnnsched.env.packing import pack
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.report import bars, facts
from gnnsched.report.delays import delays
from gnnsched.report.gantt import gantt_figure
from gnnsched.shop.checker import verified
from gnnsched.shop.objectives import job_ends
from gnnsched.shop.timeline import timeline
from tests.support import random_state
from tests.workshops import LATE_ROWS, awkward_workshop, frames, plan_of


def test_a_late_assembly_names_its_part_and_the_part_its_operator():
    rows = facts.delay_rows(frames(), timeline(frames(), plan_of(*LATE_ROWS)), 9)
    assert rows == [
        ("Bike", "1", [("part Fork", "28")]),
        ("Fork", "part of Bike", [("Booth 2 down", "16"), ("Welder in use", "6"), ("Saw busy", "3")]),
    ]


def test_time_that_a_machine_idles_before_its_downtime_goes_to_the_downtime():
    jobs = [Job("A", [{"M": 2}]), Job("B", [{"M": 6}], due=9)]
    shop = Shop([Machine("M", unavailable=[(8, 24)])], jobs, [Setup("A", "B", 1)])
    line = timeline(shop, plan_of(("A", 1, "M", 0, 2), ("B", 1, "M", 25, 31)))
    assert delays(shop, line, [1]) == {
        1: [(("downtime", "M"), 22), (("machine", "M"), 2), (("setup", "M"), 1)]
    }


def test_the_causes_add_up_to_the_time_that_a_job_stood_still():
    for seed in range(100):
        shop = awkward_workshop(seed)
        tables, state = shop.tables, random_state(pack(shop), seed)
        line = timeline(shop, to_schedule(shop, from_state(state)))
        own = tables.option_duration[np.sort(state.sequence)] + tables.wait + line.transport
        still = job_ends(shop, line) - tables.release - np.bincount(tables.operation_job, own)
        found = delays(shop, line, range(len(shop.jobs)))
        assert [sum(time for _, time in causes) for causes in found.values()] == pytest.approx(
            still, abs=1e-6
        ), seed
        drawn = bars.overlays(shop, line).get("Setup")
        assert ((drawn.end - drawn.begin).sum() if drawn else 0) == pytest.approx(line.setup.sum()), seed


def test_a_pause_cuts_an_operation_and_its_setup():
    jobs = [Job("A", [{"M": 7}]), Job("B", [{"M": 8}], 1)]
    shop = Shop([Machine("M", unavailable=[(8, 24), (32, 48)])], jobs, [Setup("A", "B", 3)], pausing=True)
    line = timeline(shop, solve(shop, "fifo"))
    drawn = {kind: np.column_stack(spans[1:]).tolist() for kind, spans in bars.overlays(shop, line).items()}
    assert (drawn["Setup"], drawn["Pause"]) == ([[7, 8], [24, 26]], [[32, 48]])
    assert facts.utilisation(shop, line)[0][1:3] == pytest.approx((100 * 15 / 18, 100 * 3 / 18))


def test_the_picture_has_links_and_a_row_per_resource():
    figure = gantt_figure(verified(frames(), plan_of(*LATE_ROWS)))
    assert figure.axes[0].get_yticklabels()[-1].get_text() == "Welder (1)"
    legend = {text.get_text() for text in figure.legends[0].get_texts()}
    assert legend >= {"Pause", "Wait", "Part to assembly", "Resource in use"}
