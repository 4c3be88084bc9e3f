"""The disjunctive graph of a small shop as a picture, with its critical path."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from gnnsched.graph.disjunctive import SINK, SOURCE, fixed_arcs
from gnnsched.report import bars, wording
from gnnsched.report.figures import literal, new_chart

Places = dict[Hashable, tuple[float, float]]

_RADIUS = 13  # points
# Arcs from the source would run through other nodes, so these are a label, and the others turn a corner.
_DELAYS = {"downtime": "after downtime, at", "wait": "waits until"}
_ELBOWS = {SOURCE: "angle,angleA=90,angleB=0,rad=12", SINK: "angle,angleA=0,angleB=90,rad=12"}
_ARC_STYLES: dict[str, dict[str, Any]] = {
    "Critical path": {"color": bars.ALERT, "linewidth": 2.2},
    "Job order": {"color": bars.MUTED, "linewidth": 1},
    "Machine order": {"color": "#aab3c2", "linewidth": 1, "linestyle": (0, (4, 2))},
}


def graph_figure(graph: nx.DiGraph, titled: bool = True) -> Figure:
    """A row per job, with every arc pointing right. A node shows its duration in its machine's colour."""
    jobs = list(dict.fromkeys(job for _, job in graph.nodes(data="job") if job is not None))
    places = _places(graph, jobs)
    machines = sorted({machine for _, machine in graph.nodes(data="machine") if machine is not None})
    colours = {name: bars.JOB_COLOURS[at % len(bars.JOB_COLOURS)] for at, name in enumerate(machines)}
    length = sum(arc["weight"] for *_, arc in graph.edges(data=True) if arc["critical"])
    summary = f"The critical path has length {wording.number(length)}. Nodes show durations."
    titles = (graph.name or "Disjunctive graph", summary) if titled else ()
    height = 0.62 * len(jobs) + 0.2 * (len(machines) // 6) + (2 if titled else 1)
    figure, axes = new_chart(max(9, 0.75 * places[SINK][0] + 2), height, *titles)
    _draw_arcs(axes, graph, places)
    _draw_nodes(axes, graph, places, colours)
    axes.set(xlim=(-0.5, places[SINK][0] + 0.5), ylim=(len(jobs) - 0.4, -0.6), xticks=[])
    axes.set_yticks(range(len(jobs)), [wording.printable(job, 24) for job in jobs], **literal())
    axes.spines["bottom"].set_visible(False)
    _add_legend(figure, colours)
    return figure


def _places(graph: nx.DiGraph, jobs: list[str]) -> Places:
    rows, middle = {job: row for row, job in enumerate(jobs)}, (len(jobs) - 1) / 2
    return {
        node: (column, rows.get(graph.nodes[node].get("job"), middle))
        for column, nodes in enumerate(nx.topological_generations(fixed_arcs(graph)))
        for node in nodes
    }


def _draw_arcs(axes: Axes, graph: nx.DiGraph, places: Places) -> None:
    for tail, head, arc in fixed_arcs(graph).edges(data=True):
        if arc["kind"] in _DELAYS:
            label = f"{_DELAYS[arc['kind']]} {wording.number(arc['weight'])}"
            colour = bars.ALERT if arc["critical"] else bars.MUTED
            above = (0, _RADIUS + 3)
            axes.annotate(
                label, places[head], above, textcoords="offset points", ha="center", size=7, color=colour
            )
            continue
        of_job = arc["kind"] in ("job", "release", "part")
        style = "Critical path" if arc["critical"] else "Job order" if of_job else "Machine order"
        shape = _ELBOWS.get(tail) or _ELBOWS.get(head) or "arc3,rad=0.08"
        arrow = FancyArrowPatch(
            places[tail],
            places[head],
            arrowstyle="-|>",
            connectionstyle="arc3" if places[tail][1] == places[head][1] else shape,
            mutation_scale=10,
            shrinkA=_RADIUS,
            shrinkB=_RADIUS,
            zorder=2 if arc["critical"] else 1,
            **_ARC_STYLES[style],
        )
        axes.add_artist(arrow)
    choices = {frozenset(ends) for *ends, kind in graph.edges(data="kind") if kind == "disjunctive"}
    lines = sorted(sorted(places[node] for node in pair) for pair in choices)
    axes.add_collection(LineCollection(lines, zorder=0, **_ARC_STYLES["Machine order"]))


def _draw_nodes(axes: Axes, graph: nx.DiGraph, places: Places, colours: dict[str, str]) -> None:
    nodes = graph.nodes(data=True)
    x, y = zip(*(places[node] for node in graph), strict=True)
    axes.scatter(
        x,
        y,
        s=(2 * _RADIUS) ** 2,
        c=[colours.get(facts.get("machine"), bars.GRID) for _, facts in nodes],
        edgecolors=[bars.ALERT if facts["critical"] else "white" for _, facts in nodes],
        linewidths=1.8,
        zorder=3,
    )
    for node, facts in nodes:
        label = {SOURCE: "start", SINK: "end"}.get(node) or wording.number(facts["duration"])
        axes.text(*places[node], label, size=8, color=bars.INK, ha="center", va="center_baseline", zorder=4)


def _add_legend(figure: Figure, colours: dict[str, str]) -> None:
    arcs = [Line2D([], [], **style) for style in _ARC_STYLES.values()]
    dots = [Line2D([], [], color=colour, marker="o", markersize=9, lw=0) for colour in colours.values()]
    labels = [*_ARC_STYLES, *(wording.printable(name, 16) for name in colours)]
    legend = figure.legend([*arcs, *dots], labels, loc="outside lower center", ncols=7, frameon=False)
    for text in legend.get_texts():
        text.set(size=9, **literal())
