"""Times that are typed as options."""

from datetime import date, datetime

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.formats.notation import Notation
from gnnsched.formats.shifts import end_of_shifts
from gnnsched.shop.model import Shop


def parse_time(text: str, shop: Shop, dates: str | None = None) -> float:
    """A time of the shop, from a number, or from a date if the shop has a clock."""
    notation = Notation(decimal="point", dates=dates)
    notation.fall_back_on(shop.clock)
    try:
        time = notation.moment(str(text).strip(), signed=True)
    except FormatError as error:
        raise UsageError(str(error)) from None
    if shop.clock and time >= (end := end_of_shifts(shop)):
        raise UsageError(
            f"{shown(text)} is after {shop.clock.label(end)}, where the shop's shifts end. "
            "Give a later --start."
        )
    return time


def parse_start(start: str | date, notation: Notation) -> datetime:
    text = start.isoformat() if isinstance(start, date) else str(start).strip()
    try:
        moment = notation.date(text)
    except FormatError as error:
        raise UsageError(f"--start: {error}") from None
    if moment is None:
        raise UsageError(f'--start must be a date such as "2027-01-04 06:00", not {shown(start)}.')
    return moment
