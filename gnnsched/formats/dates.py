"""The ways to read a written date."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta

from gnnsched.errors import FormatError, shown

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DATE = re.compile(
    r"""
    (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?
    (?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/.\s])\s*
    (?P<second>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/.,\s]\s*)
    (?P<third>\d{1,4})
    (?:(?:t|,?\s+)(?P<hour>\d{1,2})
       (?:[:.](?P<minute>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?|(?=\s*[ap]))
       \s*(?:(?P<half>[ap])\.?m\.?)?
       \s*(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?
    )?
    """,
    re.VERBOSE,
)
_AFTERNOON = ("下午", "午後", "오후")
_EAST_ASIAN = re.compile(
    r"(\d{4}) ?[年년./-] ?(\d\d?) ?[月월./-] ?(\d\d?) ?[日号일.]?(?: ?\(\w{1,3}\)| ?(?:星期|周)\w"
    r"| ?\w(?:曜日|요일))?(?:(?<!\d) ?| )?(?:(上午|下午|午前|午後|오전"
    r"|오후)? ?(?<!\d)(\d\d?)(?:[:時时点시] ?)(?:(\d\d?)[:分분]? ?(?:(\d\d?)[秒초]?)?)?)?"
)


def date_readings(text: str) -> dict[str, datetime]:
    """The date under "dmy" and under "mdy", where each is on the calendar. Empty if it is no date."""
    match = _DATE.fullmatch(_westernised(text).lower()) if len(text) < 60 else None
    if match is None:
        return {}
    readings = {}
    for order, (year, month, day) in _orders(match).items():
        if len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError, OverflowError):
                century = 2000 if len(year) == 2 else 0
                readings[order] = datetime(century + int(year), _month(month), int(day)) + _time_of_day(match)
    if readings and match["zone"]:
        raise FormatError(f"{shown(text)} has a time zone. Write the shop's local time, without one.")
    return readings


def is_date(text: str) -> bool:
    try:
        return bool(date_readings(text))
    except FormatError:
        return True


def _westernised(text: str) -> str:
    """`2027年1月4日(月) 午後2時30分` and `2027. 1. 4. 오후 2:30` become `2027-1-4 14:30:00`."""
    match = _EAST_ASIAN.fullmatch(unicodedata.normalize("NFKC", text))
    if match is None:
        return text
    year, month, day, half, hour, minute, second = match.groups()
    if hour is None:
        return f"{year}-{month}-{day}"
    hour = int(hour) + 12 * (half in _AFTERNOON) - 12 * (half is not None and hour == "12")
    return f"{year}-{month}-{day} {hour}:{int(minute or 0):02}:{int(second or 0):02}"


def _orders(match: re.Match[str]) -> dict[str, tuple[str, str, str]]:
    first, second, third = match.group("first", "second", "third")
    if first.isalpha():
        certain = third, first, second
    elif len(first) == 4:
        certain = first, second, third
    elif second.isalpha() or match["mark"] == ".":  # Nobody writes the month first between points.
        certain = third, second, first
    elif match["mark"].isspace():
        return {}
    else:
        return {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {"dmy": certain, "mdy": certain}


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0)


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, seconds = int(match["hour"] or 0), float((match["seconds"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    time = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=seconds)
    if time > timedelta(days=1):
        raise ValueError
    return time
