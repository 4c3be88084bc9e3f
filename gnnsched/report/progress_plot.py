"""How the cost fell while a method ran."""

from matplotlib.figure import Figure

from gnnsched.report import bars
from gnnsched.report.figures import figure_ticks, new_chart
from gnnsched.shop.schedule import Schedule


def progress_figure(plan: Schedule, rule_cost: float | None) -> Figure:
    """The plan's `history` as steps, between the best rule's cost and the lower bound."""
    figure, axes = new_chart(4.6, 2.7)
    seconds, costs = zip(*plan.history, strict=True)
    until = max(plan.seconds or 0, seconds[-1], 1e-3)
    axes.step([*seconds, until], [*costs, costs[-1]], where="post", color=bars.ACCENT, label="Best so far")
    axes.scatter(seconds[-1], costs[-1], s=28, color=bars.ACCENT, zorder=3, clip_on=False)
    for label, level, dashes in (
        ("Best rule", rule_cost, "--"),
        ("Lower bound", plan.info.get("lower_bound"), ":"),
    ):
        if level is not None:
            axes.axhline(level, color=bars.MUTED, linestyle=dashes, linewidth=1, label=label)
    axes.set_xlim(0, until)
    axes.xaxis.set_major_formatter(figure_ticks(" s"))
    axes.yaxis.set_major_formatter(figure_ticks())
    axes.locator_params(nbins=5)
    axes.grid(axis="y")
    figure.legend(loc="outside lower right", ncols=3, frameon=False, fontsize=9)
    return figure
