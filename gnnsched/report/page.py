"""The HTML report: one file that needs no network. Its template, styles and scripts are in web/."""

from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gnnsched.graph.disjunctive import critical_path, disjunctive_graph
from gnnsched.report import bars, facts, gantt_data, reading_notes, wording
from gnnsched.report.figures import inline_svg
from gnnsched.report.front_plot import front_figure
from gnnsched.report.front_table import front_rows, traded
from gnnsched.report.graph_plot import graph_figure
from gnnsched.report.progress_plot import progress_figure
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import parse_objective, weighted_cost
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.timeline import timeline
from gnnsched.version import __version__

_MOST_JOB_ROWS = 5000  # over all plans of a front
_MOST_DRAWN, _MOST_TRACED = 60, 20_000  # operations, for the graph's picture and for the critical path

templates = Environment(
    loader=PackageLoader("gnnsched.report", "web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
templates.globals |= {"wording": wording, "bars": bars, "version": __version__}


def plan_page(plan: Schedule, rules: facts.RuleResults) -> str:
    shop = bars.shop_of(plan)
    operations = len(plan.columns.job)
    graph = disjunctive_graph(shop, plan) if operations <= _MOST_TRACED else None
    return _render(
        shop,
        [_view(shop, plan, rules, _MOST_JOB_ROWS, [] if graph is None else critical_path(graph))],
        about=_about(plan),
        notes=[
            *reading_notes.empty_objectives(shop, plan.info.get("weights", {})),
            *plan.info.get("notes", []),
        ],
        front=None,
        progress=_progress(plan, rules),
        changes=[wording.change_row(shop, change) for change in plan.info.get("changes", [])],
        graph=Markup(inline_svg(graph_figure(graph, titled=False))) if operations <= _MOST_DRAWN else None,
    )


def front_page(front: Sequence[Schedule], rules: facts.RuleResults) -> str:
    shop, names = bars.shop_of(front[0]), traded(front)
    most_jobs = max(50, _MOST_JOB_ROWS // len(front))
    return _render(
        shop,
        [_view(bars.shop_of(plan), plan, rules, most_jobs, []) for plan in front],
        about=[wording.counted(len(front), "schedule")],
        notes=[*reading_notes.empty_objectives(shop, names), *front[0].info.get("notes", [])],
        front={
            "chart": Markup(inline_svg(front_figure(front, for_page=True))),
            "columns": [wording.axis_title(shop, name) for name in names],
            "rows": [row[1 : len(names) + 1] for row in front_rows(front)[1]],
        },
        progress=None,
        changes=[],
        graph=None,
    )


def _render(shop: Shop, views: list[dict[str, Any]], **parts: Any) -> str:
    data = {"shop": gantt_data.shop_data(shop), "plans": [view["gantt"] for view in views]}
    page, reading = templates.get_template("page.html"), reading_notes.reading_in_short(shop)
    return page.render(shop=shop, views=views, data=data, reading=reading, **parts)


def _view(
    shop: Shop, plan: Schedule, rules: facts.RuleResults, most_jobs: int, critical: list[tuple[str, int]]
) -> dict[str, Any]:
    """The parts of the page that change with the chosen plan."""
    line = timeline(shop, plan)
    return {
        "headlines": list(facts.headlines(shop, plan, rules)),
        "utilisation": facts.utilisation(shop, line),
        "energy": facts.energy(shop, line),
        "jobs": facts.job_rows(shop, line, most_jobs),
        "delays": facts.delay_rows(shop, line, most_jobs // 5),
        "gantt": gantt_data.plan_data(shop, line, critical, plan.info.get("now")),
    }


def _about(plan: Schedule) -> list[str]:
    took = "" if plan.seconds is None else f", {wording.number(round(plan.seconds, 3))}\N{NO-BREAK SPACE}s"
    about = [f"method {plan.method}{took}"] if plan.method else []
    if "lower_bound" in plan.info:
        cost = weighted_cost(plan.objectives, parse_objective(plan.info["weights"]))
        about.append(wording.optimality(cost, plan.info))
    return about


def _progress(plan: Schedule, rules: facts.RuleResults) -> Markup | None:
    if len(plan.history) < 2:
        return None
    weights = parse_objective(plan.info["weights"])
    rule_cost = min((weighted_cost(values, weights) for values in rules.values()), default=None)
    return Markup(inline_svg(progress_figure(plan, rule_cost)))
