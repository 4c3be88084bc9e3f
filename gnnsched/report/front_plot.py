"""A Pareto front as a picture."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gnnsched.report import bars, wording
from gnnsched.report.figures import figure_ticks, new_chart
from gnnsched.report.front_table import traded
from gnnsched.shop.schedule import Schedule

_MOST_LABELS = 40


def front_figure(front: Sequence[Schedule], for_page: bool = False) -> Figure:
    """A point per schedule, numbered as in the table. A third objective is the colour.

    For a page the chart has no title, and each point is a link.
    """
    shop, names = bars.shop_of(front[0]), traded(front)
    points = np.array([[plan.objectives[name] for name in names] for plan in front], float)
    summary = f"{wording.counted(len(front), 'schedule')}, lower is better  ·  {wording.shop_size(shop)}"
    figure, axes = (
        new_chart(8, 3.8) if for_page else new_chart(8.5, 5.8, shop.name or "Pareto front", summary)
    )
    x, y = points.T[:2]
    if len(names) == 2:
        order = np.lexsort((y, x))
        axes.step(x[order], y[order], where="post", color=bars.ACCENT, alpha=0.35, zorder=1)
        dots = axes.scatter(x, y, s=80, color=bars.ACCENT, edgecolors="white")
    else:
        dots = axes.scatter(x, y, s=80, c=points[:, 2], cmap="viridis", edgecolors="white")
        scale = figure.colorbar(dots, label=wording.axis_title(shop, names[2]), format=figure_ticks())
        scale.ax.tick_params(length=0, labelsize=9)
        scale.ax.set_frame_on(False)
    if for_page:
        dots.set_urls(["#gantt"] * len(front))
    if len(front) <= _MOST_LABELS:
        for number, point in enumerate(zip(x, y, strict=True), 1):
            axes.annotate(str(number), point, (5, 5), textcoords="offset points", size=8, color=bars.MUTED)
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=False):
        axis.set_label_text(wording.axis_title(shop, name), color=bars.INK)
        axis.set_major_formatter(figure_ticks())
    axes.grid()
    axes.margins(0.07)
    return figure
