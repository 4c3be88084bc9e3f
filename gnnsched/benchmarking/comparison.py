"""The result of `bench`: its rows, and tables of their means."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev

from gnnsched.benchmarking.markdown import Table, escaped
from gnnsched.benchmarking.measures import Scores, score_runs
from gnnsched.benchmarking.rows import SOLVED, Row
from gnnsched.report.wording import counted

_TITLES = {
    "gap": "gap to best known %",
    "deviation": "relative deviation %",
    "wins": "wins %",
    "cost": "objective",
}
_DECIMALS = {"wins": 0, "points": 1, "seconds": 3, "hypervolume": 3}


@dataclass(frozen=True, repr=False)
class Comparison:
    """Every mean is over the same shops for all methods: those on which all runs have finished."""

    title: str
    methods: Sequence[str]
    objectives: Sequence[str]  # those with a weight, or those of the fronts
    seeds: int
    rows: Sequence[Row]
    interrupted: bool = False

    def mean(self, measure: str, method: str, size: str | None = None) -> float | None:
        """The mean over shops and seeds, or None if a run lacks the measure, as one with no schedule does.

        Measures: gap, deviation, wins, seconds, cost, an objective's name, hypervolume and points.
        """
        values = self._by_seed(measure, method, size)
        return fmean(values) if values else None

    def spread(self, measure: str, method: str, size: str | None = None) -> float | None:
        """The standard deviation, over seeds, of the mean over shops."""
        values = self._by_seed(measure, method, size)
        return stdev(values) if len(values) > 1 else None

    def tables(self) -> list[Table]:
        """A summary per method, then the main measures per size class."""
        if not self._scored:
            return []
        sizes = list(dict.fromkeys(row.size for row, _ in self._scored))
        if len(sizes) == 1:
            return [self._summary()]
        measures = [self._main, *(self.objectives if self._main != "gap" else []), "seconds"]
        return [self._summary(), *(self._by_size(measure, sizes) for measure in measures)]

    def notes(self) -> list[str]:
        """What the tables leave out, and what methods said about their runs."""
        alike = defaultdict(list)
        for row in self.rows:
            if row.note:
                alike[row.method, row.status, re.sub(r"\d[\d,.]*", "", row.note)].append(row)
        notes = [
            f"{method}, {counted(len(rows), 'run')}{'' if status == SOLVED else f', {status}'}, "
            f"first on {rows[0].instance}: {rows[0].note}"
            for (method, status, _), rows in alike.items()
        ]
        if any(row.cost == 0 for row in self.rows):
            notes.append("Where a shop's best result is 0, deviations are in % of its worst.")
        known = {row.instance: row.best_known is not None for row in self.rows}
        if any(known.values()) and not all(known.values()):
            notes.append(f"Only {sum(known.values())} of {len(known)} shops have a best known value.")
        if self.interrupted:
            notes.append("Interrupted: the tables cover the shops that every method finished.")
        return notes

    def markdown(self) -> str:
        notes = "\n".join(f"- {escaped(note)}" for note in self.notes())
        return "\n\n".join([*(table.markdown() for table in self.tables()), notes]).strip()

    def __str__(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        return f"Comparison({self.title!r}, {len(self.methods)} methods, {len(self.rows)} rows)"

    def _repr_markdown_(self) -> str:
        return self.markdown()

    @cached_property
    def _scored(self) -> list[tuple[Row, Scores]]:
        by_shop = defaultdict(list)
        for row in self.rows:
            by_shop[row.instance, row.shop].append(row)
        finished = (rows for rows in by_shop.values() if len(rows) == len(self.methods) * self.seeds)
        return [pair for rows in finished for pair in zip(rows, score_runs(rows), strict=True)]

    @cached_property
    def _main(self) -> str:
        if any(row.front for row in self.rows):
            return "hypervolume"
        return "gap" if all(row.best_known is not None for row in self.rows) else "deviation"

    def _runs(self, method: str, size: str | None) -> list[tuple[Row, Scores]]:
        return [
            (row, scores) for row, scores in self._scored if row.method == method and size in (None, row.size)
        ]

    def _by_seed(self, measure: str, method: str, size: str | None) -> list[float]:
        measure = "cost deviation" if measure == "deviation" else measure
        values = defaultdict(list)
        for row, scores in self._runs(method, size):
            if measure not in scores:
                return []
            values[row.seed].append(scores[measure])
        return [fmean(over_shops) for over_shops in values.values()]

    def _cell(self, measure: str, method: str, size: str | None = None) -> str:
        mean, decimals = self.mean(measure, method, size), _DECIMALS.get(measure, 2)
        if mean is None:
            return self._failures(method, size) if measure == self._main else "-"
        spread = self.spread(measure, method, size) if measure in (self._main, *self.objectives) else None
        return f"{mean:.{decimals}f}" + ("" if spread is None else f" ± {spread:.{decimals}f}")

    def _failures(self, method: str, size: str | None) -> str:
        statuses = [row.status for row, _ in self._runs(method, size)]
        failed = [status for status in statuses if status != SOLVED]
        what = " or ".join(dict.fromkeys(failed))
        return what if len(failed) == len(statuses) else f"{what}: {len(failed)} of {len(statuses)}"

    def _summary(self) -> Table:
        if self._main == "hypervolume":
            measures = ["hypervolume", "points", *(f"{name} deviation" for name in self.objectives)]
        else:
            measures = list(dict.fromkeys([self._main, "deviation", *["cost"] * (len(self.objectives) > 1)]))
        measures += [*self.objectives, "wins", "seconds"]
        header = ["method", *map(_title, measures)]
        rows = [[method, *(self._cell(measure, method) for measure in measures)] for method in self.methods]
        if any(row.optimal for row in self.rows):
            header.append("proved optimal")
            for cells in rows:
                proofs = [row.optimal for row, _ in self._runs(cells[0], None)]
                cells.append(f"{sum(proofs)} of {len(proofs)}")
        shops = counted(len(self._scored) // (len(self.methods) * self.seeds), "shop")
        seeds = f", {self.seeds} seeds (± their standard deviation)" if self.seeds > 1 else ""
        return Table(f"{self.title}: means over {shops}{seeds}", header, rows)

    def _by_size(self, measure: str, sizes: Sequence[str]) -> Table:
        rows = [[method, *(self._cell(measure, method, size) for size in sizes)] for method in self.methods]
        return Table(f"Mean {_title(measure)} by size", ["method", *sizes], rows)


def _title(measure: str) -> str:
    return _TITLES.get(measure, f"{measure} %" if measure.endswith("deviation") else measure)
