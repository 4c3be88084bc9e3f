"""The Gantt chart as a picture."""

import math
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from gnnsched.report import bars, wording
from gnnsched.report.figures import figure_ticks, literal, new_chart
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray
from gnnsched.shop.timeline import Timeline, timeline

_WIDTH, _TALLEST = 13.0, 16.0  # inches
_LETTER, _TEXT_LINE = 0.068, 0.15  # inches that a label needs
_MOST_LABELS = 1500
_MOST_VECTOR_BARS = 10_000  # More would make an SVG file slow to open.
# For ticks that are years, months, days, hours, minutes and seconds apart.
_DATE_FORMATS: dict[str, Any] = {
    "formats": ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%H:%M:%S"],
    "zero_formats": ["", "%Y", "%d %b", "%a %d %b", "%H:%M", "%H:%M:%S"],
    "show_offset": False,
}


def gantt_figure(plan: Schedule) -> Figure:
    """A row per machine and a colour per job, with the marks of `bars.STYLES`, then a row per resource."""
    shop = bars.shop_of(plan)
    line = timeline(shop, plan)
    rows = len(shop.machines) + len(shop.resources)
    row_height = min(0.55, max(0.26, 5 / rows), _TALLEST / rows)
    figure, axes = new_chart(_WIDTH, rows * row_height + 1.8, shop.name or "Schedule", _summary(shop, plan))
    _draw_operations(axes, shop, line, row_height)
    for kind, spans in bars.overlays(shop, line).items():
        colour, *band = bars.STYLES[kind]
        _draw(axes, shop, spans, band, facecolors=colour, label=kind, zorder=0.4 if kind == "Downtime" else 2)
    _draw_links(axes, shop, line)
    _draw_loads(axes, shop, line)
    if now := plan.info.get("now"):
        at = _position(shop, np.array([now], float))[0]
        axes.axvline(at, color=bars.ACCENT, linestyle="--", linewidth=1.2, label="Planned again")
    if entries := len(axes.get_legend_handles_labels()[0]):
        figure.legend(loc="outside lower right", ncols=entries, frameon=False, fontsize=9)
    _time_axis(axes, shop, line)
    _machine_axis(axes, shop, row_height)
    return figure


def _summary(shop: Shop, plan: Schedule) -> str:
    telling = {"makespan", *wording.remarks(shop, plan)}  # even at 0
    figures = [
        f"{wording.heading(name)} {wording.number(value)} {wording.unit_of(shop, name)}".strip()
        for name, value in plan.objectives.items()
        if wording.is_telling(plan, name) or name in telling
    ]
    return "  ·  ".join(filter(None, [*figures, wording.shop_size(shop), plan.method[:30]]))


def _position(shop: Shop, times: FloatArray) -> FloatArray:
    """Times on the chart's axis, which counts days where the shop has a clock."""
    if shop.clock is None:
        return times
    shop.clock.moment(times.max(initial=0))  # refuses a time that is off the calendar
    unit_days = (shop.clock.moment(1) - shop.clock.start).total_seconds() / 86400
    return dates.date2num(shop.clock.start) + times * unit_days


def _draw(axes: Axes, shop: Shop, spans: bars.Spans, band: Any, **style: Any) -> None:
    left, right = _position(shop, spans.begin), _position(shop, spans.end)
    top, bottom = spans.machine + band[0], spans.machine + band[1]
    corners: Any = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1)
    crowded = len(corners) > _MOST_VECTOR_BARS
    # Smoothing the edges of bars that are thinner than a pixel would wash them out.
    collection = PolyCollection(corners, rasterized=crowded, antialiased=not crowded, **style)
    axes.add_collection(collection, autolim=False)


def _draw_operations(axes: Axes, shop: Shop, line: Timeline, row_height: float) -> None:
    (operation, run), (first, last) = bars.runs(shop, line), bars.time_range(shop, line)
    job = shop.tables.operation_job[operation]
    inches = (run.end - run.begin) / (last - first) * (_WIDTH - 1.4)
    colours = to_rgba_array(bars.JOB_COLOURS)[job % len(bars.JOB_COLOURS)]
    _draw(
        axes,
        shop,
        run,
        bars.OPERATION_BAND,
        facecolors=colours,
        # An operation of no length shows as its outline.
        edgecolors=np.where(inches[:, None] > 0, 1.0, colours),
        linewidths=0.6 if np.median(inches) > 0.04 else 0,
    )
    if row_height < _TEXT_LINE:
        return
    labels = wording.job_labels(shop.tables.job_names)
    middle = _position(shop, (run.begin + run.end) / 2)
    style = {"size": 7.5, "color": bars.INK, "ha": "center", "va": "center_baseline", **literal()}
    for index in np.argsort(-inches)[:_MOST_LABELS]:
        if fitting := [text for text in labels[job[index]] if (len(text) + 0.5) * _LETTER < inches[index]]:
            axes.text(middle[index], run.machine[index], fitting[0], in_layout=False, **style)


def _draw_links(axes: Axes, shop: Shop, line: Timeline) -> None:
    parts, assemblies = bars.links(shop)
    if len(parts):
        tails = np.column_stack([_position(shop, line.end[parts]), line.machine[parts]])
        heads = np.column_stack([_position(shop, line.start[assemblies]), line.machine[assemblies]])
        style: Any = {"color": bars.LINK_COLOUR, "alpha": 0.6 if len(parts) <= bars.MOST_LINKS else 0.12}
        segments: Any = np.stack([tails, heads], axis=1)
        axes.add_collection(LineCollection(segments, linewidths=0.7, label="Part to assembly", **style))
        axes.scatter(heads[:, 0], heads[:, 1], s=7, zorder=3, **style)


def _draw_loads(axes: Axes, shop: Shop, line: Timeline) -> None:
    top, bottom = bars.OPERATION_BAND
    for index, (times, load) in enumerate(bars.loads(shop, line)):
        row, count = len(shop.machines) + index, max(1, shop.resources[index].count)
        level = row + bottom + (top - bottom) * load / count
        style: Any = {
            "color": bars.LOAD_COLOUR,
            "linewidth": 0,
            "label": None if index else "Resource in use",
        }
        axes.axhspan(row + top, row + bottom, color=bars.LOAD_COLOUR, alpha=0.12, linewidth=0)
        axes.fill_between(_position(shop, times), level, row + bottom, step="post", **style)


def _time_axis(axes: Axes, shop: Shop, line: Timeline) -> None:
    first, last = bars.time_range(shop, line)
    axes.set_xlim(*_position(shop, np.array([first, last + (last - first) * 0.005])))
    axes.grid(axis="x")
    if shop.clock:
        ticks = dates.AutoDateLocator(tz="UTC", minticks=5, maxticks=14)
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks, "UTC", **_DATE_FORMATS))
    else:
        axes.xaxis.set_major_formatter(figure_ticks())
    title = f"{shop.clock.label(first)} to {shop.clock.label(last)}" if shop.clock else "Time"
    axes.set_xlabel(title, size=9, color=bars.MUTED)


def _machine_axis(axes: Axes, shop: Shop, row_height: float) -> None:
    names = [*shop.tables.machine_names, *wording.resource_labels(shop)]
    rows = range(0, len(names), math.ceil(_TEXT_LINE / row_height))
    axes.set_yticks(rows, [wording.printable(names[row], 28) for row in rows], **literal())
    axes.set_ylim(len(names) - 0.5, -0.5)
