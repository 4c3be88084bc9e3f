"""Printing. Whatever a user wrote is shown as it is: never read as markup, and with no control codes."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import IO, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gnnsched.errors import FormatError
from gnnsched.report.wording import printable

Show = Callable[[str], None]

_UNWRAPPED = 10_000  # columns, for output that goes to a file or a program
_LONGEST_PAUSE = 30  # seconds between lines of progress in a log


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has seen enough, as `head` does."""
        _discard(self.file)

    def print(self, *objects: Any, **options: Any) -> None:
        try:
            super().print(*objects, **options)
        except OSError as error:
            _give_up(self.file, error)


def _give_up(stream: IO[str], error: OSError) -> None:
    """Lost notices must not end the work, and a reader that has left is no fault."""
    _discard(stream)
    if stream is sys.stdout and not isinstance(error, BrokenPipeError):
        raise FormatError(f"standard output cannot be written: {error.strerror or error}.") from None


def _discard(stream: IO[str]) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNWRAPPED
    return _Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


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


def pipe(text: str) -> None:
    """A file's content, on standard output."""
    rest = memoryview(text.encode())
    try:
        while rest:  # An unbuffered stream takes only a part when a signal arrives.
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.flush()
    except OSError as error:
        _give_up(sys.stdout, error)


def live_status(label: str) -> AbstractContextManager[Show]:
    """Progress on standard error, with the running time. Any thread may set its text."""
    return _status_line(label) if sys.stderr.isatty() else _status_log(label)


@contextmanager
def _status_line(label: str) -> Iterator[Show]:
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console(stderr=True), transient=True, refresh_per_second=5) as line:
        task = line.add_task(printable(label), total=None)
        yield lambda text: line.update(task, description=printable(f"{label}: {text}"))


@contextmanager
def _status_log(label: str) -> Iterator[Show]:
    """A log cannot redraw a line, so it gets one when there is news, ever less often."""
    news: deque[str] = deque(maxlen=1)
    done, began = threading.Event(), time.monotonic()

    def report() -> None:
        pause = 1
        while not done.wait(pause):
            if news:
                tell(printable(f"{time.monotonic() - began:.0f} s, {label}: {news.pop()}"))
                pause = min(2 * pause, _LONGEST_PAUSE)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield news.append
    finally:
        done.set()
        reporter.join()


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
