"""What a step is called, and whether rows under one step number are a choice or different tasks."""

from collections.abc import Sequence

from gnnsched.errors import shown
from gnnsched.formats.sheets import Row, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.routes import Step
from gnnsched.formats.tables.table import MOST_SEARCHED_COLUMNS, Table

_Key = tuple[str, float]  # a job and a step number


def split_tasks(table: Table, jobs: Sequence[str], numbers: Sequence[float]) -> list[Step]:
    """Each row's step. This also settles the column "operation_name"."""
    keys = list(zip(jobs, numbers, strict=True))
    shares_numbers = len(set(keys)) < len(keys)
    if not table.chosen("operation_name"):
        _choose_name_column(table, keys, shares_numbers)
    column = table.columns.get("operation_name")
    places = _places(table, keys, column) if shares_numbers and column is not None else [0] * len(keys)
    if any(places):
        row = table.rows[next(at for at, place in enumerate(places) if place)]
        table.notice(
            row,
            column,
            "is another task under the same step number. Such tasks run in the order of their rows. If the "
            f"rows are a choice of machines, give {table.flag('ignore', 'operation_name')}.",
        )
    if shares_numbers and not any(places):
        _refuse_unclear_choices(table, keys)
    return list(zip(numbers, places, strict=True))


def _choose_name_column(table: Table, keys: list[_Key], shares_numbers: bool) -> None:
    if table.sheet.choices and "operation_name" in table.sheet.choices.dropped:
        return
    texts = [at for at in table.others_called(words.LONG["operation"].rank) if table.holds(at) == "text"]
    tasks = list(dict.fromkeys([*table.others_called(words.OPERATION_NAME), *texts]))
    tasks.sort(key=lambda at: table.holds(at) != "text")
    conflicts = [at for at in tasks if shares_numbers and _first_difference(table, keys, at)]
    if conflicts and not _has_alternatives(table):
        table.columns["operation_name"] = conflicts[0]
        return
    # A description may be the product's, which is then the same for all of a job's steps.
    described = [
        at
        for at in table.others_called(words.DESCRIPTION)
        if _first_difference(table, [job for job, _ in keys], at)
    ]
    for column in [*tasks, *described]:
        if table.holds(column) == "text" and not (shares_numbers and _first_difference(table, keys, column)):
            table.columns["operation_name"] = column
            return


def _has_alternatives(table: Table) -> bool:
    return any(words.ALTERNATIVE.search(headers.spaced(table.header.at(at))) for at in table.other_columns())


def _first_difference(table: Table, keys: Sequence[object], column: int) -> Row | None:
    seen: dict[object, str] = {}
    for row, key in zip(table.rows, keys, strict=True):
        if (text := as_text(row.at(column)).casefold()) and seen.setdefault(key, text) != text:
            return row
    return None


def _places(table: Table, keys: list[_Key], column: int) -> list[int]:
    """A row with no task of its own is another machine for the task above."""
    tasks: dict[_Key, dict[str, int]] = {}
    last: dict[_Key, int] = {}
    places = []
    for row, key in zip(table.rows, keys, strict=True):
        if task := as_text(row.at(column)).casefold():
            known = tasks.setdefault(key, {})
            last[key] = known.setdefault(task, len(known))
        places.append(last.get(key, 0))
    return places


def _refuse_unclear_choices(table: Table, keys: list[_Key]) -> None:
    if _has_alternatives(table):
        return
    parts = table.others_called(words.PRODUCT)
    named = {*parts, *table.others_called(words.DESCRIPTION + words.SEQUENCE)}
    for column in table.other_columns()[:MOST_SEARCHED_COLUMNS]:
        row = _first_difference(table, keys, column)
        if row and (column in named or _names_steps(table, keys, column)):
            own_jobs = f" If each is a part with its own route, give {table.flag('product', column)}."
            raise table.error(
                row,
                column,
                f"differs within one step of job {shown(table.text(row, 'job'))}, whose rows could be "
                "different tasks or a choice of machines. For tasks, give "
                f"{table.flag('operation_name', column)}. For a choice, give "
                f"{table.flag('ignore', column)}.{own_jobs * (column in parts)}",
            )


def _names_steps(table: Table, keys: list[_Key], column: int) -> bool:
    """Whether a column under an unknown header behaves like the names of tasks."""
    title = headers.spaced(table.header.at(column))
    if (
        table.holds(column) != "text"
        or words.REMARK.search(title)
        or headers.heading(title).word in words.OPERATORS
    ):
        return False
    steps: dict[tuple[str, str], float] = {}
    for row, (job, number) in zip(table.rows, keys, strict=True):
        if not (text := as_text(row.at(column))) or steps.setdefault((job, text), number) != number:
            return False
    return True
