"""Every error that bad input can raise, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class GnnschedError(Exception):
    """Base of all errors caused by input. The message names the place and the cause."""


class ShopError(GnnschedError):
    """The shop's data breaks a rule of the model."""


class FormatError(GnnschedError):
    """A file cannot be read or written."""


class UsageError(GnnschedError):
    """An option is wrong, or a method cannot do what was asked of it."""


class NoScheduleError(UsageError):
    """A method found no schedule within its budget."""


class CheckpointError(GnnschedError):
    """A checkpoint is missing, damaged, foreign, too new, or made for another method."""


def shown(value: object, limit: int = 60) -> str:
    """A user's value, quoted and cut to fit in a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known word, with a leading space, or nothing."""
    by_lower_case = {name.lower(): name for name in islice(known, 5000)}
    nearest = get_close_matches(str(word)[:200].lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""
