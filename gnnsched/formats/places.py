"""Errors and notices that say which file, sheet, row and column they are about."""

import logging
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gnnsched.errors import GnnschedError, shown
from gnnsched.files import PathLike

_PLACE_WORDS = ("line ", "row ", "sheet ")
_file: ContextVar[str] = ContextVar("file", default="")


def _placed(message: str) -> str:
    return _file.get() + (", " if message.startswith(_PLACE_WORDS) else ": ") + message


@contextmanager
def in_file(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of every error and notice of the block."""
    token = _file.set(str(path))
    try:
        yield
    except GnnschedError as error:
        raise type(error)(_placed(str(error))) from None
    finally:
        _file.reset(token)


def notice(message: str) -> None:
    logging.getLogger("gnnsched").warning("%s", _placed(message))


def listed(names: Iterable[str], most: int = 12) -> str:
    """Quoted names, cut to fit in a message."""
    every = list(names)
    return ", ".join(map(shown, every[:most])) + (
        f" and {len(every) - most} more" if len(every) > most else ""
    )


def column_flag(field: str, header: str) -> str:
    """The flag that takes the column for the field, quoted so that it can be pasted into a shell."""
    if re.search(r'["$`!\\]', header):
        return f"--column {field}={shlex.quote(header)}"
    plain = re.fullmatch(r"\w+(?:[.-]\w+)*", header)
    return f"--column {field}={header}" if plain else f'--column {field}="{" ".join(header.split())}"'
