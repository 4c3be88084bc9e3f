"""`bench`: run each method on each shop of a suite."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from gnnsched.benchmarking.comparison import Comparison
from gnnsched.benchmarking.rows import NO_SCHEDULE, REFUSED, Row, RowFile
from gnnsched.benchmarking.suites import Case, Reading, Suite, cases_of, objective_of
from gnnsched.errors import GnnschedError, NoScheduleError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.fronts.finding import pareto, parse_objectives
from gnnsched.methods import find_method
from gnnsched.nn.checkpoint_files import locate, read_checkpoint
from gnnsched.nn.runner import shipped_for
from gnnsched.report.wording import counted, goal, printable
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, Objective, named_weights, parse_objective, weighted_cost
from gnnsched.shop.schedule import Schedule
from gnnsched.solving import make_budget, solve, whole_number

OnRow = Callable[[Row, int, int], None]
_RUN_SHIPPED_POLICY = ("auto", "policy", "sample", "beam")


class _Unless(str):
    """A default that gives way to what the suite says."""


SUITES_OBJECTIVE = _Unless("makespan")


def bench(
    suite: Suite,
    methods: str | Sequence[str],
    objective: Objective = SUITES_OBJECTIVE,
    time_limit: float | None = None,
    *,
    objectives: str | Sequence[str] | None = None,
    iterations: int | None = None,
    seeds: int = 1,
    online: bool = False,
    sizes: Sequence[int] | None = None,
    count: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    resume: bool = False,
    progress: OnRow | None = None,
    reading: Reading | None = None,
) -> Comparison:
    """Compare methods, each a name or NAME@CHECKPOINT, on a suite. Ctrl-C returns the runs that finished.

    A suite is a folder, a file, `taillard-flow`, a setting of `generate`, or a list of shops. `sizes` are
    job counts, and `count` is the number of shops per size class. With `objectives`, the methods' Pareto
    fronts are compared. `output` is a CSV file that gets a row as each run ends; `resume` skips the runs
    that it holds. `progress` is called with each new row, the number of runs done and their total.
    The objective is by default that of the suite's best known values. `reading` holds options of `read`.
    """
    trial = Trial(objective, time_limit, objectives, iterations, online, workers)
    if sizes is not None and (isinstance(sizes, str) or not isinstance(sizes, Sequence)):
        raise UsageError(f"sizes must be a list of job counts, not {shown(sizes)}.")
    cases = cases_of(
        suite,
        [whole_number(size, "a size", 1) for size in sizes or ()],
        None if count is None else whole_number(count, "count", 1),
        reading,
    )
    if objective is SUITES_OBJECTIVE and objectives is None:
        trial = replace(trial, objective=objective_of(cases))
    title = Path(suite).name if isinstance(suite, str | Path) else ""
    return compare(title, cases, methods, trial, seeds, output, resume, progress)


@dataclass(frozen=True)
class Trial:
    """What every run is asked for."""

    objective: Objective = "makespan"
    time_limit: float | None = None
    objectives: str | Sequence[str] | None = None
    iterations: int | None = None
    online: bool = False
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.objectives is not None and self.weights != {"makespan": 1}:
            raise UsageError("give an objective, or the objectives of a front, but not both.")
        if self.workers is not None:
            whole_number(self.workers, "workers", 1)

    @property
    def weights(self) -> dict[str, float]:
        return named_weights(parse_objective(self.objective))

    @property
    def names(self) -> list[str]:
        return list(self.weights) if self.objectives is None else parse_objectives(self.objectives)

    def __str__(self) -> str:
        parts = [
            goal(self.weights) if self.objectives is None else f"front of {' and '.join(self.names)}",
            self.time_limit is not None and f"{self.time_limit:g} s",
            self.iterations and counted(self.iterations, "iteration"),
            self.workers and counted(self.workers, "worker"),
            self.online and "online",
        ]
        return ", ".join(part for part in parts if isinstance(part, str))

    @property
    def settings(self) -> str:
        """As the title, but with the weights in full, so that no two trials look alike."""
        return str(self) if set(self.weights.values()) == {1} else f"{self} {json.dumps(self.weights)}"

    def run(self, shop: Shop, method: str, seed: int) -> list[Schedule]:
        name, _, checkpoint = method.partition("@")
        options: dict[str, Any] = {
            "checkpoint": checkpoint or None,
            "online": self.online,
            "iterations": self.iterations,
            "workers": self.workers,
        }
        if self.objectives is None:
            return [solve(shop, name, self.objective, self.time_limit, seed, **options)]
        return pareto(shop, self.objectives, name, self.time_limit, seed, **options)


def compare(
    title: str,
    cases: Sequence[Case],
    methods: str | Sequence[str],
    trial: Trial,
    seeds: int = 1,
    output: PathLike | None = None,
    resume: bool = False,
    progress: OnRow | None = None,
) -> Comparison:
    """`bench` on shops that are chosen already."""
    methods, seeds = _checked(methods), whole_number(seeds, "seeds", 1)
    make_budget(cases[0].load(), trial.time_limit, trial.iterations, anytime=False)
    heading = f"{title}, {trial}" if title else str(trial)
    if resume and output is None:
        raise UsageError("--resume needs --output: the file with the rows to keep.")
    file = None if output is None else RowFile(output, resume, [s for case in cases for s in case.sources])
    earlier = {row.run: row for row in file.earlier} if file else {}
    rows: list[Row] = []
    interrupted = False
    try:
        for shop, blank in _runs(cases, methods, seeds, trial):
            row = earlier.get(blank.run) or _measured(shop, blank, trial)
            rows.append(_with_gap(row, blank.best_known, trial.names[0]))
            if file and blank.run not in earlier:
                file.add(rows[-1])
            if progress and blank.run not in earlier:
                progress(rows[-1], len(rows), len(cases) * len(methods) * seeds)
    except KeyboardInterrupt:
        interrupted = True
    return Comparison(heading, methods, trial.names, seeds, tuple(rows), interrupted)


def _checked(methods: str | Sequence[str]) -> list[str]:
    """A mistake in a method's name is the user's, and must not pass for a refusal."""
    methods = [methods] if isinstance(methods, str) else methods
    if not isinstance(methods, Sequence) or not methods or not all(isinstance(m, str) for m in methods):
        raise UsageError(f"methods must be a list of names, not {shown(methods)}.")
    for name, has_checkpoint, checkpoint in (method.partition("@") for method in methods):
        entry = find_method(name)
        entry.load(name)
        if has_checkpoint and not entry.checkpoint:
            raise UsageError(f'method "{name}" takes no checkpoint.')
        if has_checkpoint:
            read_checkpoint(checkpoint)
    return list(dict.fromkeys(methods))


def _runs(
    cases: Sequence[Case], methods: Sequence[str], seeds: int, trial: Trial
) -> Iterator[tuple[Shop, Row]]:
    """Shop by shop, so that an interrupted comparison is still a fair one."""
    for case in cases:
        has_gap = trial.objectives is None and list(trial.weights) == [case.objective]
        shop = case.load()
        shop.tables  # noqa: B018  Built now, or the first method's time would include it.
        alike: dict[str, Any] = {
            "best_known": case.best_known if has_gap else None,
            "settings": trial.settings,
            "shop": _digest(json.dumps(shop.to_dict()).encode()),
        }
        for seed, method in product(range(seeds), methods):
            checkpoint = _checkpoint_digest(method, shop)
            yield shop, Row(printable(case.name), case.size, method, seed, checkpoint=checkpoint, **alike)


def _checkpoint_digest(method: str, shop: Shop) -> str:
    """So that rows from before a retraining are not taken for the new network's."""
    name, _, source = method.partition("@")
    shipped = [shipped_for(shop.permutation), *["dispatch"] * (not shop.permutation)]
    sources = [source] if source else shipped * (name in _RUN_SHIPPED_POLICY)
    return _digest(b"".join(locate(each).read_bytes() for each in sources)) if sources else ""


def _digest(data: bytes) -> str:
    # With the sign, a spreadsheet keeps it as text.
    return f"#{hashlib.sha256(data).hexdigest()[:12]}"


def _measured(shop: Shop, row: Row, trial: Trial) -> Row:
    try:
        plans = trial.run(shop, row.method, row.seed)
    except GnnschedError as error:
        status = NO_SCHEDULE if isinstance(error, NoScheduleError) else REFUSED
        return replace(row, status=status, note=printable(str(error)))
    plan = plans[0]
    if plan.info.get("interrupted"):
        raise KeyboardInterrupt
    results: dict[str, Any] = {name: min(each.objectives[name] for each in plans) for name in OBJECTIVES}
    if trial.objectives is None:
        results["cost"] = weighted_cost(plan.objectives, parse_objective(trial.objective))
        results |= {key: plan.info[key] for key in ("lower_bound", "optimal") if key in plan.info}
    else:
        names = trial.names
        results["front"] = tuple(tuple(each.objectives[name] for name in names) for each in plans)
    note = printable(" ".join(plan.info.get("notes", ())))
    return replace(row, seconds=round(plan.seconds or 0, 5), note=note, **results)


def _with_gap(row: Row, best_known: float | None, objective: str) -> Row:
    value = getattr(row, objective)
    gap = None if best_known is None or value is None else 100 * (value / best_known - 1)
    return replace(row, best_known=best_known, gap=gap)
