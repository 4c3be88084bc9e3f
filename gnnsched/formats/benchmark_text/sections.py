"""What may follow the routes: setups, due dates, releases and weights. No other numbers pass in silence."""

from collections.abc import Sequence

from gnnsched.errors import FormatError
from gnnsched.formats.benchmark_text.blocks import Block
from gnnsched.formats.benchmark_text.rows import Numbers, Row, are_matrices, parse_rows, require_not_negative
from gnnsched.formats.places import notice
from gnnsched.shop.parts import Setup


def job_values(block: Block, jobs: int) -> dict[str, Sequence[float]]:
    """Each job's value, under the name of the `Job` field."""
    found: dict[str, Sequence[float]] = {}
    for kind, lines in block.sections.items():
        if kind == "setups" or not lines:
            continue
        values = [value for row in parse_rows(lines) for value in row.values]
        expected = 4 * jobs if kind == "reldue" else jobs
        if len(values) != expected:
            raise FormatError(f'line {lines[0].number}: "{kind}" has {len(values)} numbers, not {expected}.')
        if kind != "reldue":
            found[kind] = values
        elif {*values[::4], *values[2::4], *values[3::4]} == {-1}:
            found["due"] = values[1::4]  # Vallada, Ruiz and Minella write -1 for what a job lacks.
        else:
            raise FormatError(f'line {lines[0].number}: expected "-1 DUE -1 -1" for each job under "Reldue".')
    return found


def setup_rows(block: Block, numbers: Numbers, chosen: bool) -> list[Row]:
    """The rows of one setup matrix, or of one for each machine. `chosen` lets other numbers be left out."""
    rows, leftovers = (
        numbers.setups + parse_rows(block.sections.get("setups", [])),
        parse_rows(block.leftovers),
    )
    if not rows and are_matrices(leftovers, numbers.jobs, numbers.machines):
        notice(f"line {leftovers[0].line}: the matrices from here on were read as each machine's setups.")
        rows = leftovers
    elif leftovers:
        _pass_over(leftovers, numbers.jobs, chosen)
    if rows and not any(are_matrices(rows, numbers.jobs, count) for count in (1, numbers.machines)):
        raise FormatError(
            f"line {rows[0].line}: expected setups as one matrix of {numbers.jobs} by {numbers.jobs}, "
            f"or as {numbers.machines}, one for each machine. Is the file cut off?"
        )
    require_not_negative(rows)
    return rows


def read_setups(rows: list[Row], jobs: list[str], stages: list[list[str]]) -> list[Setup]:
    """Row i, column j of a matrix is the change from job i to job j."""
    places: Sequence[Sequence[str | None]] = [[None]] if len(rows) == len(jobs) else stages
    if first := next((row for at, row in enumerate(rows) if row.values[at % len(jobs)]), None):
        notice(f"line {first.line}: the setups' diagonals are not used: a machine's first job has no setup.")
    return [
        Setup(jobs[at % len(jobs)], following, time, machine)
        for at, row in enumerate(rows)
        for machine in places[at // len(jobs)]
        for following, time in zip(jobs, row.values, strict=True)
        if following != jobs[at % len(jobs)]
    ]


def _pass_over(leftovers: list[Row], jobs: int, chosen: bool) -> None:
    values = sorted(value for row in leftovers for value in row.values)
    is_sequence = values in (list(range(jobs)), list(range(1, jobs + 1)))
    place = f"line {leftovers[0].line}: {len(values)} numbers follow the instance"
    # A year, two bounds or a best sequence change no plan. A number for each job may.
    if len(values) >= max(jobs, 2) and not is_sequence and not chosen:
        raise FormatError(
            f'{place}, and are no instance themselves. Head them "due dates", "release dates", "weights" '
            'or "setups" if they are that, or give --instance 1 to leave them out.'
        )
    notice(f"{place}, and were left out." if len(values) > 1 else f"line {leftovers[0].line}: was left out.")
