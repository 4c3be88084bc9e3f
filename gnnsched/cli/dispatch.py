"""`gnnsched dispatch`: a Dispatcher on standard input and output, one JSON object a line."""

import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import gnnsched
from gnnsched.cli import options
from gnnsched.cli.terminal import pipe, tell
from gnnsched.errors import FormatError, GnnschedError
from gnnsched.formats import json_text
from gnnsched.shop.model import Shop

if TYPE_CHECKING:
    from gnnsched.live.dispatcher import Dispatcher

_LONGEST_LINE = 1 << 24  # bytes


@options.with_reading_flags
def dispatch(
    file: options.ShopFile,
    method: Annotated[
        str, Option(metavar="NAME", help="auto or policy: the network. Or a rule, such as atc:k=2.")
    ] = "auto",
    objective: options.Objective = "tardiness",
    checkpoint: options.Checkpoint = None,
    journal: Annotated[
        str | None, Option(metavar="PATH", help="Keep every event in this file, and go on from those in it.")
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Run a live shop: events in and starts out, one JSON object a line.

    Events: add, finish, cancel, down, up, dispatch, status and forecast. Try: {"event": "dispatch", "at": 0}
    """
    shop = gnnsched.read_floor(file, **reading)
    with gnnsched.Dispatcher(shop, method, objective, checkpoint=checkpoint, journal=journal) as floor:
        tell(f"Ready at time {floor.now}, after {floor.events:,} events.")
        for number, line in enumerate(_lines(), 1):
            if line.strip():
                pipe(json.dumps(_reply(floor, shop, line, number)) + "\n")


def _lines() -> Iterator[bytes]:
    """Of a line that is too long, only its beginning."""
    while line := sys.stdin.buffer.readline(_LONGEST_LINE + 1):
        rest = line
        while len(rest) > _LONGEST_LINE and not rest.endswith(b"\n"):
            rest = sys.stdin.buffer.readline(_LONGEST_LINE + 1)
        yield line


def _reply(floor: "Dispatcher", shop: Shop, line: bytes, number: int) -> dict[str, Any]:
    from gnnsched.live.journal import JournalError
    from gnnsched.live.messages import read_event

    echo = {}
    try:
        data = _parsed(line)
        if isinstance(data, dict) and "id" in data:
            if type(data["id"]) not in (str, int):
                raise FormatError('"id" must be text or a whole number.')
            echo["id"] = data["id"]
        answer = {"ok": True, **_answer(floor, *read_event(data, shop, ("status", "forecast")))}
    except JournalError:
        raise  # Going on would acknowledge what a restart would lose.
    except GnnschedError as error:
        answer = {"ok": False, "error": f"line {number}: {str(error).removeprefix('line 1, ')}"}
    return {**echo, **answer, "events": floor.events, "wake": floor.wake}


def _parsed(line: bytes) -> Any:
    if len(line) > _LONGEST_LINE:
        raise FormatError(f"is longer than {_LONGEST_LINE:,} bytes.")
    try:
        return json_text.parse(line.decode("utf-8-sig").strip())
    except UnicodeDecodeError:
        raise FormatError("is not UTF-8 text.") from None


def _answer(floor: "Dispatcher", kind: str, arguments: list[Any]) -> dict[str, Any]:
    if kind == "status":
        return {
            "now": floor.now,
            "running": [each._asdict() for each in floor.running],
            "broken": floor.broken,
        }
    if kind == "forecast":
        return {"forecast": floor.forecast().to_dict()}
    starts = getattr(floor, kind)(*arguments)
    return {"starts": [start._asdict() for start in starts]} if kind == "dispatch" else {}
