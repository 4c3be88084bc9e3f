"""The `gnnsched` command: its subcommands and its exit status."""

import atexit
import gc
import io
import math
import signal
import sys
import time
from collections.abc import Sequence
from typing import Annotated

import typer

from gnnsched.cli import planning
from gnnsched.cli.bench import bench
from gnnsched.cli.compile import compile_ahead
from gnnsched.cli.dispatch import dispatch
from gnnsched.cli.finetune import finetune
from gnnsched.cli.generate import generate
from gnnsched.cli.inspect import inspect
from gnnsched.cli.simulate import simulate
from gnnsched.cli.terminal import notices_on_stderr, tell
from gnnsched.errors import GnnschedError
from gnnsched.version import __version__

_ECHO_SECONDS = 2.0

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gnnsched {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Schedule production shops with graph neural networks.

    Try: gnnsched solve taillard:20 --output plan.html
    """


for command in (
    planning.solve,
    planning.pareto,
    planning.reschedule,
    dispatch,
    simulate,
    planning.check,
    inspect,
    generate,
    finetune,
    bench,
):
    app.command()(command)
app.command("compile")(compile_ahead)


@app.command(
    add_help_option=False, context_settings={"allow_extra_args": True, "ignore_unknown_options": True}
)
def train(context: typer.Context) -> None:
    """Train a policy or an agent from a config, with Lightning."""
    from gnnsched.cli import train as training

    training.train(context.args)


def _spare_the_collector() -> None:
    """A short run would spend a third of its time searching numba's modules for garbage, mostly at exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _drop_echoes_of_ctrl_c() -> None:
    """People press twice, and `timeout` signals twice. The second must not cost the best plan so far."""
    pressed_at = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal pressed_at
        if time.monotonic() - pressed_at > _ECHO_SECONDS:
            pressed_at = time.monotonic()
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def main(args: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0 when done, 1 if `check` found violations, or 2 on bad input."""
    if args is None:  # The process is ours.
        _spare_the_collector()
        _drop_echoes_of_ctrl_c()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="replace")  # Names may have letters that the terminal cannot spell.
    try:
        with notices_on_stderr():
            app(args, prog_name="gnnsched")
    except GnnschedError as error:
        tell(f"Error: {error}", "red")
        sys.exit(2)
