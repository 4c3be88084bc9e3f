"""`gnnsched compile`."""

from typing import Annotated

from typer import Option

from gnnsched.cli.terminal import live_status, tell


def compile_ahead(
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Processes to use.", show_default="up to 4")
    ] = None,
) -> None:
    """Compile every method for this machine now, so that no later run has to wait."""
    from gnnsched.precompiling import compile_all

    with live_status("compiling") as show:
        show("this takes a few minutes the first time")
        for part in compile_all(workers):
            tell(f"Compiled {part}.")
