"""The limits of a shop, and checks on the single values that it is made of."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from gnnsched.errors import ShopError, did_you_mean, shown

MAX_OPERATIONS = 200_000
MAX_OPTIONS = 2_000_000  # (operation, machine) pairs
MAX_MACHINES = 2_500
MAX_VALUE = 1e12  # Keeps sums of whole numbers exact in a float.


def plain(value: float) -> float:
    """A Python number: an int where the value is whole."""
    value = float(value)
    return int(value) if value.is_integer() else value


def number(value: Any, what: str, *, signed: bool = False, limit: float = MAX_VALUE) -> float:
    if type(value) is int and 0 <= value <= limit:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ShopError(f"{what} must be a number, not {shown(value)}.")
    if not abs(value) <= limit:  # type: ignore[operator]
        raise ShopError(f"{what} must be finite and at most {limit:g}, not {shown(value)}.")
    if value < 0 and not signed:
        raise ShopError(f"{what} must not be negative, but is {value}.")
    return plain(float(value))


def whole(value: Any, what: str) -> int:
    checked = number(value, what)
    if not isinstance(checked, int):
        raise ShopError(f"{what} must be a whole number, not {shown(value)}.")
    return checked


def name(value: Any, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ShopError(f"{what} must be text that is not empty, not {shown(value)}.")
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise ShopError(f"{what} is not valid Unicode: {value[:60]!a}.")
    return str(value)


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ShopError(f"{what} must be true or false, not {shown(value)}.")
    return bool(value)


def items(value: Any, what: str) -> Sequence[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Sequence):
        raise ShopError(f"{what} must be a list, not {shown(value)}.")
    return value


def record(
    value: Any, what: str, required: Collection[str], optional: Collection[str] | None = ()
) -> Mapping[str, Any]:
    """A mapping with the given keys. With `optional=None`, any further key is allowed."""
    if not isinstance(value, Mapping):
        raise ShopError(f"{what} must be an object with keys, not {shown(value)}.")
    if optional is not None:
        for key in value:
            if key not in required and key not in optional:
                known = [*required, *optional]
                hint = did_you_mean(key, known) or f" Known keys: {', '.join(known)}."
                raise ShopError(f"{what}: unknown key {shown(key)}.{hint}")
    for key in required:
        if key not in value:
            raise ShopError(f'{what}: the key "{key}" is missing.')
    return value


def check_format(data: Mapping[str, Any], what: str, newest: int) -> None:
    version = data.get("format", newest)
    if type(version) is not int or version < 1:
        raise ShopError(f'{what}: "format" must be a whole number from 1, not {shown(version)}.')
    if version > newest:
        raise ShopError(
            f"{what} has format {shown(version)}, but this gnnsched reads up to {newest}. Upgrade gnnsched."
        )
