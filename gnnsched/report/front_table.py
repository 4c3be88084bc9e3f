"""A Pareto front as a table: a row per schedule."""

import csv
from collections.abc import Sequence
from pathlib import Path

from gnnsched.files import atomic_path
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.schedule import Schedule


def traded(front: Sequence[Schedule]) -> list[str]:
    """The two or three objectives of the front. For a user's own list of plans, those that differ."""
    named = front[0].info.get("front")
    if isinstance(named, list | tuple) and len(named) > 1 and all(name in OBJECTIVES for name in named):
        return list(named[:3])
    differs = {name: len({plan.objectives[name] for plan in front}) > 1 for name in OBJECTIVES}
    return sorted(OBJECTIVES, key=lambda name: not differs[name])[: min(3, max(2, sum(differs.values())))]


def front_rows(front: Sequence[Schedule]) -> tuple[list[str], list[list[float]]]:
    """The header and the rows. The front's own objectives come first."""
    names = list(dict.fromkeys([*traded(front), *OBJECTIVES]))
    rows = [[number, *(plan.objectives[name] for name in names)] for number, plan in enumerate(front, 1)]
    return ["schedule", *names], rows


def write_front_table(front: Sequence[Schedule], path: Path) -> None:
    header, rows = front_rows(front)
    with atomic_path(path) as draft:
        if path.suffix.lower() == ".xlsx":
            from openpyxl import Workbook

            workbook = Workbook(write_only=True)
            sheet = workbook.create_sheet("Front")
            for row in (header, *rows):
                sheet.append(row)
            workbook.save(draft)
        else:
            with draft.open("w", newline="", encoding="utf-8") as file:
                table = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
                table.writerows([header, *rows])
