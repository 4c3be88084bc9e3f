"""Printing. Whatever a user wrote is shown as it is: never read as markup, and with no control codes."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gnnsched.report.wording import printable

_UNWRAPPED = 10_000  # columns, for output that goes to a file or a program


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNWRAPPED
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def say(screen: Console, message: str, style: str = "") -> None:
    screen.print(Text("\n".join(map(printable, message.split("\n"))), style), soft_wrap=True)


def tell(message: str, style: str = "dim") -> None:
    """A notice, on standard error."""
    say(console(stderr=True), message, style)


def print_table(screen: Console, header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold names, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    screen.print(table)


@contextmanager
def live_status(label: str) -> Iterator[Callable[[str], None]]:
    """A line with the running time on standard error, if that is a terminal. Any thread may set its text."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console(stderr=True), transient=True, refresh_per_second=5) as line:
        task = line.add_task(printable(label), total=None)
        yield lambda text: line.update(task, description=printable(f"{label}: {text}"))


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage(), "yellow")


@contextmanager
def notices_on_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("gnnsched"), _Notices(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
