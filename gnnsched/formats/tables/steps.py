"""Which job, and which of its steps, each row of a long table belongs to."""

import re
from collections.abc import Sequence
from itertools import pairwise

from gnnsched.errors import shown
from gnnsched.formats.notation import EITHER_MARK
from gnnsched.formats.sheets import Row, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.table import Field, Table

_NUMBERED_STEP = re.compile(
    r"(?:op|operation|step|o|s)?[-\s.#]{0,3}?(\d{1,15}(?:[.,]\d{1,9})?(?:e\+\d\d)?)", re.IGNORECASE
)
_DESCRIBED_STEP = re.compile(r"(\d{1,15})[-.:)\s]+[^\W\d]")  # as in "10 - Saw"


def repeat_job_names(table: Table) -> None:
    """Fill in the names where each job is named only once, on the first of its rows, as in a pivot table."""
    column = table.columns["job"]
    names = [row.at(column) for row in table.rows]
    given = [name for name in names if name is not None]
    continued = sum(name is not None and below is None for name, below in pairwise(names))
    # A single gap is more likely a slip than a style.
    if names[0] is None or continued < 2 or len(set(given)) < len(given):
        return
    table.notice(
        table.rows[names.index(None)], "job", "is empty, so it and others like it continue the job above."
    )
    for at, row in enumerate(table.rows):
        if names[at] is None:
            names[at] = names[at - 1]
            table.rows[at] = row.with_cell(column, names[at])


def _step_number(table: Table, row: Row, field: Field) -> float | None:
    cell = table.cell(row, field)
    if isinstance(cell, str) and EITHER_MARK.fullmatch(cell):  # 1,000 may come after 990.
        return table.number(row, field)
    match = _NUMBERED_STEP.fullmatch(text := as_text(cell))
    return float(match[1].replace(",", ".")) if match and not text.startswith("-") else None


def prefer_numbered_steps(table: Table) -> None:
    """Of `Operation` with descriptions or codes and `Sequence` with numbers, the numbers give the order."""
    if "operation" not in table.columns or table.chosen("operation"):
        return
    candidates = [table.columns["operation"], *table.others_called(words.LONG["operation"].rank)]
    numbered = [
        at for at in candidates if any(_step_number(table, row, at) is not None for row in table.rows)
    ]
    sequences = [at for at in numbered[1:] if headers.heading(table.header.at(at)).word in words.SEQUENCE]
    if sequences and _orders_anew(table, numbered[0], sequences[0]):
        numbered = sequences
    if numbered:
        table.columns["operation"] = numbered[0]


def _orders_anew(table: Table, codes: int, sequence: int) -> bool:
    """Whether the sequence has one number for each of a job's operations, and another order."""
    rows = {
        (table.cell(row, "job"), *(_step_number(table, row, at) for at in (codes, sequence)))
        for row in table.rows
    }
    if any(None in row[1:] for row in rows) or len({(job, place) for job, _, place in rows}) < len(rows):
        return False
    by_code, by_place = (
        sorted(rows, key=lambda row: (as_text(row[0]), row[at], row[3 - at])) for at in (1, 2)
    )
    return by_code != by_place


def step_numbers(table: Table, jobs: Sequence[str]) -> list[float]:
    """For each row, the number that orders its operation within the job."""
    if "operation" not in table.columns:
        table.notice(table.header, None, "there is no step column, so each row is its job's next operation.")
        return [row.number for row in table.rows]
    labels = [(job, table.text(row, "operation")) for job, row in zip(jobs, table.rows, strict=True)]
    numbers = [_step_number(table, row, "operation") for row in table.rows]
    if any(number is not None for number in numbers):
        if None in numbers:
            at = numbers.index(None)
            way_out = f"If each row is its job's next operation, give {table.flag('ignore', 'operation')}."
            raise table.error(
                table.rows[at], "operation", f"{shown(labels[at][1])} is not a step number. {way_out}"
            )
        _refuse_sections(table, labels)
        return [number for number in numbers if number is not None]
    described = [match for _, label in labels if (match := _DESCRIBED_STEP.match(label))]
    if len(described) == len(labels):
        return [int(match[1]) for match in described]
    return _in_row_order(table, labels)


def are_named(table: Table) -> bool:
    """Whether the step column holds names in place of numbers."""
    if "operation" not in table.columns:
        return False
    labels = (table.text(row, "operation") for row in table.rows)
    return _step_number(table, table.rows[0], "operation") is None and not all(
        map(_DESCRIBED_STEP.match, labels)
    )


def _refuse_sections(table: Table, labels: list[tuple[str, str]]) -> None:
    """As numbers, the steps 1.1 and 1.10 would be one."""
    known = set(labels)
    for row, (job, label) in zip(table.rows, labels, strict=True):
        if re.search(r"[.,][1-9]0$", label) and (job, label[:-1]) in known:
            cause = f"{shown(label)} and {shown(label[:-1])} are the same number. Give steps whole numbers."
            raise table.error(row, "operation", cause)


def _in_row_order(table: Table, labels: list[tuple[str, str]]) -> list[float]:
    table.notice(
        table.header, "operation", "is not numbered, so each job's steps run in the order of their rows."
    )
    first_rows: dict[tuple[str, str], int] = {}
    last_step: dict[str, int] = {}
    for row, (job, label) in zip(table.rows, labels, strict=True):
        step = first_rows.setdefault((job, label), row.number)
        if step < last_step.get(job, 0):
            cause = f"{shown(label)} comes again after another step. Number the steps to give their order."
            raise table.error(row, "operation", cause)
        last_step[job] = step
    return [first_rows[label] for label in labels]
