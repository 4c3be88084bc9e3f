"""The look that all matplotlib charts share, and saving them. Nothing here uses pyplot."""

import io
import logging
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter

from gnnsched.files import atomic_path
from gnnsched.report.bars import GRID, INK, MUTED
from gnnsched.report.wording import number, printable

log = logging.getLogger("gnnsched")
_WIDER_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
# Text stays text in SVG, and the same plan gives the same bytes.
_SVG_SETTINGS: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "gnnsched"}
_NO_METADATA: dict[str, Any] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
}
_saving = threading.Lock()  # matplotlib's settings belong to the whole process


@cache
def literal() -> dict[str, Any]:
    """Text properties for a user's words: `$x$` is no formula, and other scripts find a font."""
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(font for font in _WIDER_FONTS if font in installed), "sans-serif"]
    return {"parse_math": False, "usetex": False, "fontfamily": fonts}


def figure_ticks(unit: str = "") -> FuncFormatter:
    return FuncFormatter(lambda value, _: number(round(value, 9)) + unit)


def new_chart(width: float, height: float, title: str = "", subtitle: str = "") -> tuple[Figure, Axes]:
    margin = 0.16 if title else 0.04  # inches; a chart with no title lies within a page
    layout = ConstrainedLayoutEngine(w_pad=margin, h_pad=margin * 0.7)
    figure = Figure((width, height), dpi=130, layout=layout, facecolor="white")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot(axisbelow=True)
    if title:
        _add_title(axes, title, subtitle)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(length=0, pad=6, labelsize=9, labelcolor=INK, grid_color=GRID)
    return figure, axes


def _add_title(axes: Axes, title: str, subtitle: str) -> None:
    axes.set_title(printable(title, 60), loc="left", pad=26, size=14, weight="bold", color=INK, **literal())
    axes.annotate(
        printable(subtitle),
        (0, 1),
        (0, 10),
        xycoords="axes fraction",
        textcoords="offset points",
        size=9.5,
        color=MUTED,
        **literal(),
    )


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the extension names: PNG, SVG or PDF."""
    kind = path.suffix.lower().lstrip(".")
    with atomic_path(path) as draft:
        _save(figure, draft, kind)


def inline_svg(figure: Figure) -> str:
    """The figure as an element of a page. matplotlib escapes its text."""
    _save(figure, text := io.StringIO(), "svg")
    return "<svg" + text.getvalue().partition("<svg")[2]


def _save(figure: Figure, target: Path | io.StringIO, kind: str) -> None:
    with _saving, matplotlib.rc_context(_SVG_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(target, format=kind, metadata=_NO_METADATA.get(kind))
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        log.warning("No installed font has every letter of the names. An .svg or .html file shows them all.")
