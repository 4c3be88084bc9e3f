"""A simulation's chart and HTML report."""

from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from gnnsched.report import bars, simulation_tables
from gnnsched.report.figures import figure_ticks, inline_svg, literal, new_chart
from gnnsched.report.page import templates
from gnnsched.report.wording import printable
from gnnsched.shop.outcomes import Simulation

_MOST_DOTS, _MOST_JOB_ROWS = 400, 2000
_GOLDEN = 0.618034  # Its multiples scatter the dots evenly.


def simulation_figure(result: Simulation, *, titled: bool = True) -> Figure:
    """A row for each method: its runs as dots, and their mean with its confidence interval."""
    count, best = len(result.outcomes), result.best
    heading = (result.shop.name or "Simulation", " · ".join(simulation_tables.conditions(result)))
    figure, axes = new_chart(7.6, 1.1 + 0.6 * count + 0.8 * titled, *(heading if titled else ()))
    for row, (method, outcome) in enumerate(result.outcomes.items()):
        costs, (mean, low, high) = outcome.values()[:_MOST_DOTS], outcome.estimate()
        heights = row + 0.5 * ((0.5 + np.arange(len(costs)) * _GOLDEN) % 1 - 0.5)
        colour = bars.ACCENT if method == best else bars.MUTED
        dots = axes.scatter(costs, heights, s=14, color=colour, alpha=0.35, linewidths=0)
        margin = None if low is None or high is None else (high - low) / 2
        bar = axes.errorbar(
            mean, row, xerr=margin, fmt="o", color=bars.INK, markersize=5, capsize=5, linewidth=1.6
        )
    axes.set_yticks(range(count), [printable(method, 24) for method in result.outcomes], **literal())
    axes.set_ylim(count - 0.5, -0.5)
    axes.set_xlabel(simulation_tables.cost_title(result), size=9.5, color=bars.MUTED, **literal())
    axes.xaxis.set_major_formatter(figure_ticks())
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="x")
    labels = ["A run", "Mean, with its 95 % confidence interval"]
    handles: list[Any] = [dots, bar]
    figure.legend(handles, labels, loc="outside lower right", ncols=2, frameon=False, fontsize=9)
    return figure


def simulation_page(result: Simulation) -> str:
    at_risk = simulation_tables.jobs_at_risk(result)
    return templates.get_template("simulation.html").render(
        result=result,
        tables=simulation_tables,
        chart=Markup(inline_svg(simulation_figure(result, titled=False))),
        due={job.name: job.due for job in result.shop.jobs if job.due is not None},
        jobs=at_risk[:_MOST_JOB_ROWS],
        jobs_at_risk=len(at_risk),
    )
