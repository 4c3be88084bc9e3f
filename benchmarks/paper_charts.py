"""The charts of docs/papers.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gnnsched.report.bars import GRID, INK, MUTED
from gnnsched.report.figures import new_chart, save_figure

_PUBLISHED, _IMPROVED = "#c8641e", "#1f66b0"


def learning_chart(
    path: Path, title: str, curve: np.ndarray, shipped: float, usage: Sequence[Mapping[str, float]]
) -> None:
    """The published agent's curve of (episodes, greedy, best), and its and the shipped one's use of rules."""
    figure = Figure((9.5, 3.5), dpi=100, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.15])
    left.plot(curve[:, 0], curve[:, 1], color=_PUBLISHED, label="as published, greedy pass")
    left.plot(curve[:, 0], curve[:, 2], ":", color=_PUBLISHED, label="as published, best so far")
    left.axhline(1, color=MUTED, linewidth=1, label="best single rule")
    left.axhline(shipped, color=_IMPROVED, label="improved")
    left.set(xlabel="episodes", ylabel="cost over the best rule's")
    _finish(left, title)

    rules = list(dict.fromkeys(rule for shares in usage for rule in shares))
    rules = [rule for rule in rules if any(shares.get(rule, 0) >= 0.01 for shares in usage)]
    sides = zip((-0.2, 0.2), usage, (_PUBLISHED, _IMPROVED), ("as published", "improved"), strict=True)
    for offset, shares, colour, label in sides:
        heights = [100 * shares.get(rule, 0) for rule in rules]
        right.bar(np.arange(len(rules)) + offset, heights, 0.4, color=colour, label=label)
    slant = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if len(max(rules, key=len)) > 2 else {}
    right.set_xticks(range(len(rules)), rules, **slant)
    right.set(ylabel="% of decisions")
    _finish(right, "Rules used in a greedy pass")
    save_figure(figure, path)


def _finish(axes: Axes, title: str) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.3 * (high - low))  # room for the legend
    axes.set_title(title, loc="left", size=10, weight="bold", color=INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.grid(axis="y", color=GRID)
    axes.set_axisbelow(True)
    axes.legend(fontsize=8, frameon=False, ncols=2, loc="upper left", columnspacing=1)


def gap_chart(path: Path, gaps: Mapping[str, float]) -> None:
    figure, axes = new_chart(6, 0.6 + 0.25 * len(gaps))
    names = sorted(gaps, key=gaps.__getitem__, reverse=True)
    colours = [{"GIN-PPO": _PUBLISHED, "policy": _IMPROVED}.get(name, MUTED) for name in names]
    axes.bar_label(
        axes.barh(names, [gaps[name] for name in names], color=colours), fmt="%.1f", padding=3, size=9
    )
    axes.set_xlabel("mean gap to the best known makespan, %", size=9)
    save_figure(figure, path)
