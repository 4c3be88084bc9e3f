"""What a Gantt chart shows beside the operations, and the colours that all charts share."""

from typing import NamedTuple

import numpy as np

from gnnsched.errors import UsageError
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import job_ends
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline

INK, MUTED, GRID, ACCENT, ALERT = "#1c2636", "#66728a", "#e6eaf0", "#2f62d9", "#d42a3d"
# Light enough for dark labels. Red is kept for lateness, amber for blocking and grey for setups.
JOB_COLOURS = (
    *("#8ab4f0", "#86d3b5", "#f4c095", "#bda9ee", "#7fd0e3", "#c5dc86", "#efaed2"),
    *("#a3b0e8", "#e9dc8f", "#9ccf9b", "#dab0e6", "#d6bda4", "#a9cdd0"),
)


class Style(NamedTuple):
    """A colour, and a band of the machine's row, which runs from -0.5 at its top to 0.5."""

    colour: str
    top: float
    bottom: float


OPERATION_BAND = (-0.33, 0.33)
STYLES = {
    "Downtime": Style("#dde1e8", -0.5, 0.5),
    "Setup": Style("#566279", -0.17, 0.17),
    "Blocking": Style("#f0a11a", -0.1, 0.1),
    "Transport": Style("#0d8a8a", 0.36, 0.43),
    "Late job": Style(ALERT, -0.41, -0.33),
}


class Spans(NamedTuple):
    machine: IntArray
    begin: FloatArray
    end: FloatArray


def shop_of(plan: Schedule) -> Shop:
    """The shop of a plan that can be drawn: one that is feasible."""
    if plan.shop is None:
        raise UsageError("a chart needs the plan's shop. Pass it: write(plan, path, shop=shop).")
    verified(plan.shop, plan)
    return plan.shop


def lateness(shop: Shop, line: Timeline) -> FloatArray:
    """How long after its due date each job ends, or 0."""
    return np.maximum(0, np.round(job_ends(shop, line) - shop.tables.due, 9))


def overlays(shop: Shop, line: Timeline) -> dict[str, Spans]:
    """The spans of each of the STYLES that the plan has. A trip lies in the row of its destination."""
    tables, sets_out = shop.tables, np.roll(line.leave, 1)
    is_late = lateness(shop, line)[tables.operation_job] > 0
    down = np.repeat(np.arange(len(shop.machines)), np.diff(tables.first_window))
    every = {
        "Downtime": Spans(down, tables.windows[:, 0], np.minimum(tables.windows[:, 1], line.end.max())),
        "Setup": Spans(line.machine, line.start - line.setup, line.start),
        "Blocking": Spans(line.machine, line.end, line.leave),
        "Transport": Spans(line.machine, sets_out, sets_out + line.transport),
        "Late job": Spans(line.machine[is_late], line.start[is_late], line.end[is_late]),
    }
    lasting = {kind: spans.end - spans.begin > 1e-9 for kind, spans in every.items()}
    return {
        kind: Spans(spans.machine[keep], spans.begin[keep], spans.end[keep])
        for kind, spans in every.items()
        if (keep := lasting[kind]).any()
    }


def time_range(line: Timeline) -> tuple[float, float]:
    """From 0, unless the work starts so late that most of the chart would be empty."""
    first, last = float(line.start.min()), float(line.end.max())
    return (first if last / 2 < first < last else 0.0), last or 1.0
