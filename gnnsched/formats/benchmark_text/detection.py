"""Which layout the numbers have. Each is tried, and only one may fit."""

from gnnsched.errors import FormatError, UsageError
from gnnsched.formats.benchmark_text.layouts import LAYOUTS, MEANINGS, Routing, uneven_pairs
from gnnsched.formats.benchmark_text.rows import Numbers


def detect(numbers: Numbers, labels: set[str]) -> Routing:
    fitting, failures = {}, {}
    for layout in _candidates(numbers, labels):
        try:
            fitting[layout] = LAYOUTS[layout](numbers)
        except FormatError as error:
            failures[layout] = error
    if not fitting:
        if uneven := _uneven_routes(numbers):
            return uneven
        layout = _nearest(numbers, list(failures))
        raise FormatError(f"{failures[layout]} It was read as {layout}; --format names another layout.")
    if numbers.extras == 1 and "flexible" in fitting:
        return fitting["flexible"]
    if "job-rows" in fitting and numbers.setups and numbers.header_lines == 2:
        return fitting["job-rows"]  # Ruiz and Stützle's layout, also where the times are square
    first, *others = fitting.values()
    if any(other != first for other in others):
        choices = " or ".join(f"--format {layout} ({MEANINGS[layout]})" for layout in fitting)
        raise UsageError(f"the layout is ambiguous: the numbers fit more than one. Give {choices}.")
    if "job-rows" in fitting and _starts_with_counts(numbers):
        raise UsageError(
            f"line {numbers.rows[0].line}: looks like machines per stage, but then a job is missing. "
            "Is the file cut off? If this line is a job, give --format job-rows."
        )
    return first


def _uneven_routes(numbers: Numbers) -> Routing | None:
    """Pairs in rows of any length. Much else fits them by chance, so they are the last resort."""
    *others, last = (len(row.values) for row in numbers.rows)
    cut_off = set(others) <= {2 * numbers.machines} and last < 2 * numbers.machines
    damaged_matrix = len(others) > 1 and set(others) == {numbers.machines}
    if numbers.extras in (1, 3, 4) or cut_off or damaged_matrix:
        return None
    try:
        routing = uneven_pairs(numbers)
    except FormatError:
        return None
    return routing._replace(
        remark=f"was read as a job shop with routes of any length. {routing.remark}".strip()
    )


def _candidates(numbers: Numbers, labels: set[str]) -> list[str]:
    if numbers.end_marks:
        return ["job-shop"]
    # Taillard's own headers: a seed and two bounds for flow shops, a second seed for job shops.
    if numbers.extras == 4 or {"times", "machines"} <= labels:
        return ["two-matrices", "job-shop"]
    if numbers.extras == 3:
        square = numbers.jobs == numbers.machines
        return ["machine-rows", "job-shop"] if square else ["machine-rows", "job-rows", "job-shop"]
    return list(LAYOUTS)


def _nearest(numbers: Numbers, layouts: list[str]) -> str:
    """The layout that a damaged file most likely has."""
    jobs, machines, rows = numbers.jobs, numbers.machines, numbers.rows
    shapes = {
        "job-shop": (jobs, 2 * machines),
        "machine-rows": (machines, jobs),
        "job-rows": (jobs, machines),
        "hybrid": (jobs + 1, machines),
        "two-matrices": (2 * jobs, machines),
    }
    if "due-dates" in layouts and machines != jobs == len(rows[0].values) != len(rows[len(rows) // 2].values):
        return "due-dates"
    if numbers.extras == 1 and "flexible" in layouts:
        return "flexible"
    widths = [len(row.values) for row in rows]
    near = [name for name in shapes if name in layouts and 2 * widths.count(shapes[name][1]) >= len(rows)]
    fallback = "flexible" if "flexible" in layouts else layouts[0]
    return min(near, key=lambda name: abs(shapes[name][0] - len(rows)), default=fallback)


def _starts_with_counts(numbers: Numbers) -> bool:
    first, *others = (row.values for row in numbers.rows)
    mean = sum(map(sum, others)) / max(1, len(others) * len(first))
    return len(first) >= 4 and min(first) >= 1 and max(first) <= min(10, mean / 4)
