"""`write`: a plan, a Pareto front, a shop or a graph, in the format that the file's extension names."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from gnnsched.errors import FormatError, UsageError, did_you_mean, shown
from gnnsched.files import PathLike, atomic_path, ensure_writable
from gnnsched.formats.writing import EXTENSIONS, plan_json, write_plan, write_shop
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.outcomes import Simulation
from gnnsched.shop.schedule import Schedule

if TYPE_CHECKING:
    from networkx import DiGraph

Kind = Literal["plan", "front", "shop", "graph", "simulation"]

log = logging.getLogger("gnnsched")
_PICTURES = (".png", ".svg", ".pdf")
_ANYTHING = (*EXTENSIONS, ".html", *_PICTURES)
_EXTENSIONS_FOR = {"shop": EXTENSIONS, "graph": _PICTURES}
_MOST_DRAWN = 120  # operations in the picture of a graph
_FRONT_FILES = ("front.csv", "front.png", "front.html")
_SCHEDULE_FILE = re.compile(r"schedule-\d+\.json")


def write(
    result: "Schedule | Sequence[Schedule] | Simulation | Shop | DiGraph",
    path: PathLike,
    *,
    shop: Shop | None = None,
) -> None:
    """Write a plan, a front, a simulation, a shop or a graph. A file is replaced whole or not at all.

    The first three go to .json, .csv, .tsv, .xlsx, .html, .png, .svg and .pdf, shops to the first four and
    graphs to the last three. For a front, a path with no extension is a folder for a table, a plot, the page
    and a file per schedule. A plan that was read from a file needs its `shop` to be drawn.
    """
    kind = _kind_of(result)
    check_output(path, kind)
    if shop is not None:
        if not isinstance(result, Schedule) or not isinstance(shop, Shop):
            raise UsageError("shop= takes a Shop, and only goes with a single plan.")
        result = rechecked(shop, result)
    if kind == "graph":
        _write_graph(result, Path(path))
    elif isinstance(result, Shop):
        write_shop(result, path)
    elif isinstance(result, Schedule):
        _write_plan(result, Path(path))
    elif isinstance(result, Simulation):
        from gnnsched.report.simulation_files import write_simulation

        write_simulation(result, Path(path))
    elif _is_folder(path):
        _write_folder(result, Path(path))
    else:
        _write_front(result, Path(path))


def check_output(path: PathLike, kind: Kind, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a path that `write` would refuse, or that holds one of the inputs."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"write needs a file name after the {kind}, not {shown(path)}.")
    if kind == "front" and _is_folder(path):
        _check_folder(Path(path), list(inputs))
        return
    ensure_writable(path, inputs)
    known = _EXTENSIONS_FOR.get(kind, _ANYTHING)
    if (extension := Path(path).suffix.lower()) not in known:
        raise FormatError(
            f"{path}: the extension picks the format, and for a {kind} it must be one of "
            f"{', '.join(known)}.{did_you_mean(extension, known)}"
        )


def check_drawable(operations: int) -> None:
    if operations > _MOST_DRAWN:
        raise UsageError(
            f"a graph can be drawn for up to {_MOST_DRAWN} operations, and this shop has {operations:,}. "
            "The .html report marks the critical path in its Gantt chart."
        )


def rechecked(shop: Shop, plan: Schedule) -> Schedule:
    """A feasible plan without what its file claims, such as a bound, which no check can confirm."""
    return verified(shop, Schedule(plan.columns, plan.method))


def front_json(front: Sequence[Schedule]) -> str:
    """A list of schedule files."""
    return "[\n" + ",\n".join(plan_json(plan).rstrip() for plan in front) + "\n]\n"


def _kind_of(result: object) -> Kind:
    if isinstance(result, Shop):
        return "shop"
    if isinstance(result, Schedule):
        return "plan"
    if isinstance(result, Simulation):
        return "simulation"
    if isinstance(result, Sequence) and result and all(isinstance(plan, Schedule) for plan in result):
        if any(plan.shop is None or plan.shop != result[0].shop for plan in result):
            raise UsageError("the schedules of a front must all belong to one shop, as pareto returns them.")
        return "front"
    # Whoever holds a graph has imported networkx, which is too slow to load for all the others.
    if (networkx := sys.modules.get("networkx")) and isinstance(result, networkx.DiGraph):
        return "graph"
    raise UsageError(f"write needs a Schedule, a list of them, a Shop or a graph first, not {shown(result)}.")


def _is_folder(path: PathLike) -> bool:
    return os.path.isdir(path) or not Path(path).suffix or os.fspath(path).endswith(("/", os.sep))


def _check_folder(folder: Path, inputs: list[PathLike]) -> None:
    if os.path.isdir(folder):
        for file in (*(folder / name for name in _FRONT_FILES), *_schedule_files(folder)):
            ensure_writable(file, inputs)
    elif os.path.exists(folder):
        raise FormatError(f"{folder}: is a file, but a name with no extension stands for a folder.")
    else:
        ensure_writable(folder)


def _schedule_files(folder: Path) -> set[Path]:
    return {file for file in folder.glob("*.json") if _SCHEDULE_FILE.fullmatch(file.name)}


def _write_plan(plan: Schedule, path: Path) -> None:
    if path.suffix.lower() in EXTENSIONS:
        write_plan(plan, path)
    elif path.suffix.lower() in _PICTURES:
        from gnnsched.report.figures import save_figure
        from gnnsched.report.gantt import gantt_figure

        save_figure(gantt_figure(plan), path)
    else:
        from gnnsched.report.page import plan_page
        from gnnsched.rule_results import rule_results

        _write_text(plan_page(plan, rule_results(plan)), path)


def _write_front(front: Sequence[Schedule], path: Path) -> None:
    if path.suffix.lower() == ".json":
        _write_text(front_json(front), path)
    elif path.suffix.lower() in EXTENSIONS:
        from gnnsched.report.front_table import write_front_table

        write_front_table(front, path)
    elif path.suffix.lower() in _PICTURES:
        from gnnsched.report.figures import save_figure
        from gnnsched.report.front_plot import front_figure

        save_figure(front_figure(front), path)
    else:
        from gnnsched.report.page import front_page
        from gnnsched.rule_results import rule_results

        _write_text(front_page(front, rule_results(front[0])), path)


def _write_folder(front: Sequence[Schedule], folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise FormatError(f"{folder}: cannot be made: {error.strerror or error}.") from None
    files = [folder / f"schedule-{number:02}.json" for number in range(1, len(front) + 1)]
    for plan, file in zip(front, files, strict=True):
        write_plan(plan, file)
    for name in _FRONT_FILES:
        _write_front(front, folder / name)
    if older := _schedule_files(folder).difference(files):
        log.warning(f"{folder}: {min(older).name} and the files after it belong to an earlier front.")


def _write_graph(graph: Any, path: Path) -> None:
    from gnnsched.report.figures import save_figure
    from gnnsched.report.graph_plot import graph_figure

    if not graph or any(critical is None for _, critical in graph.nodes(data="critical")):
        raise UsageError("write draws only the graphs that disjunctive_graph returns.")
    check_drawable(len(graph) - 2)
    save_figure(graph_figure(graph), path)


def _write_text(text: str, path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, "utf-8")
