"""What a Gantt chart shows beside the operations, and the colours that all charts share."""

from typing import NamedTuple

import numpy as np

from gnnsched.errors import UsageError
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import ON_TIME, job_ends
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline, downtime_between, resource_load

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
LINK_COLOUR, LOAD_COLOUR = "#3a4760", "#4dbb96"
MOST_LINKS = 60  # More would hide the operations: the page then shows those of the job that is followed.
STYLES = {
    "Downtime": Style("#dde1e8", -0.5, 0.5),
    "Setup": Style("#566279", -0.17, 0.17),
    "Blocking": Style("#f0a11a", -0.1, 0.1),
    "Transport": Style("#0d8a8a", 0.36, 0.43),
    "Pause": Style("#7d8aa3", -0.04, 0.04),
    "Wait": Style("#9a5bd1", 0.44, 0.49),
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
    late_by = job_ends(shop, line) - shop.tables.due
    return np.where(late_by > ON_TIME, np.round(late_by, 9), 0)


def setup_begins(shop: Shop, line: Timeline) -> FloatArray:
    """When each setup begins at the latest. That of a pausing operation pauses too."""
    begins = line.start - line.setup
    pauses = shop.tables.pausing & (line.setup > 0)
    for machine in np.unique(line.machine[pauses]):
        here, (down, up) = pauses & (line.machine == machine), shop.tables.windows_of(machine).T
        down_before, start = np.concatenate([[0], np.cumsum(up - down)]), line.start[here]
        uptime = (
            start - downtime_between(shop.tables, line.machine[here], 0 * start, start) - line.setup[here]
        )
        begins[here] = uptime + down_before[np.searchsorted(down - down_before[:-1], uptime + 1e-9)]
    return begins


def around_downtime(shop: Shop, spans: Spans) -> tuple[IntArray, Spans]:
    """The spans of operations or setups cut into the pieces between pauses, and the span of each piece."""
    tables = shop.tables
    if not (tables.pausing.any() and len(tables.windows)):
        return np.arange(len(spans.machine)), spans
    first, count = np.zeros((2, len(spans.machine)), np.int64)
    for machine in np.flatnonzero(np.diff(tables.first_window)):
        here, down = spans.machine == machine, tables.windows_of(machine)[:, 0]
        passed = np.searchsorted(down, spans.begin[here] + 1e-7)
        count[here] = np.maximum(0, np.searchsorted(down, spans.end[here] - 1e-7) - passed)
        first[here] = tables.first_window[machine] + passed
    span = np.repeat(np.arange(len(count)), count + 1)
    piece = np.arange(len(span)) - np.searchsorted(span, span)
    begin, end, window = spans.begin[span], spans.end[span], first[span] + piece
    begin[piece > 0] = tables.windows[window[piece > 0] - 1, 1]
    end[piece < count[span]] = tables.windows[window[piece < count[span]], 0]
    return span, Spans(spans.machine[span], begin, np.maximum(begin, end))


def runs(shop: Shop, line: Timeline) -> tuple[IntArray, Spans]:
    """The pieces in which the operations run, and the operation of each."""
    return around_downtime(shop, Spans(line.machine, line.start, line.end))


def links(shop: Shop) -> tuple[IntArray, IntArray]:
    """The last operation of each part, and the first of the assembly that waits for it."""
    first = shop.tables.first_operation
    return first[shop.tables.parts + 1] - 1, first[shop.tables.part_assembly]


def loads(shop: Shop, line: Timeline) -> list[tuple[FloatArray, IntArray]]:
    return [resource_load(shop.tables, line, index) for index in range(len(shop.resources))]


def overlays(shop: Shop, line: Timeline) -> dict[str, Spans]:
    """The spans of each of the STYLES that the plan has. A trip lies in the row of its destination."""
    tables, (operation, run) = shop.tables, runs(shop, line)
    sets_out = np.roll(np.maximum(line.leave, line.end + tables.wait), 1)
    is_late = lateness(shop, line)[tables.operation_job[operation]] > 0
    pauses = np.flatnonzero(np.diff(operation) == 0)
    down = np.repeat(np.arange(len(shop.machines)), np.diff(tables.first_window))
    every = {
        "Downtime": Spans(
            down, tables.windows[:, 0], np.minimum(tables.windows[:, 1], time_range(shop, line)[1])
        ),
        "Setup": around_downtime(shop, Spans(line.machine, setup_begins(shop, line), line.start))[1],
        "Blocking": Spans(line.machine, line.end, line.leave),
        "Transport": Spans(line.machine, sets_out, sets_out + line.transport),
        "Pause": Spans(run.machine[pauses], run.end[pauses], run.begin[pauses + 1]),
        "Wait": Spans(line.machine, line.end, line.end + tables.wait),
        "Late job": Spans(run.machine[is_late], run.begin[is_late], run.end[is_late]),
    }
    lasting = {kind: spans.end - spans.begin > 1e-9 for kind, spans in every.items()}
    return {
        kind: Spans(spans.machine[keep], spans.begin[keep], spans.end[keep])
        for kind, spans in every.items()
        if (keep := lasting[kind]).any()
    }


def time_range(shop: Shop, line: Timeline) -> tuple[float, float]:
    """From 0, unless the work starts so late that most of the chart would be empty."""
    first, last = float(line.start.min()), float(job_ends(shop, line).max())
    return (first if last / 2 < first < last else 0.0), last or 1.0
