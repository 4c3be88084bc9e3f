"""Numbers, lengths of time and dates as people write them. What could mean two things is refused."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TypeVar

from gnnsched.errors import FormatError, UsageError, did_you_mean, shown
from gnnsched.formats.dates import date_readings
from gnnsched.formats.sheets import Cell, as_text
from gnnsched.shop.clock import UNIT_SECONDS, Clock
from gnnsched.shop.values import MAX_VALUE, plain

EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds sek sekunden secondes seg segundos secondi сек 秒 초",
        "minutes": "min mins minute minutes minuten minutos minuti mn minut dk мин 分 分钟 分鐘 분",
        "hours": "h hr hrs hour hours std stunden heures horas ore uur godz saat ч час 小时 小時 時間 시간",
        "days": "d day days tage jours dias días giorni dagen 天 日",
    }.items()
    for word in words.split()
}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_PLAIN_SIGNS = str.maketrans("−－．，", "--.,")
_GROUPING = r"\s'’"
_NUMBERS = {
    name: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})++|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)"
        r"(?:[eE][-+]?\d++)?"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_HOURS_AND_MINUTES = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?")
_WITH_UNIT = re.compile(r"([\d.,\s]{1,30}+)([^\W\d_]{1,8})\.?")
_TWO_UNITS = re.compile(
    r"(\d{1,6}) ?(?:h|hrs?|小时|小時|時間|시간) ?([0-5]?\d) ?(?:m|mins?|分钟|分鐘|分|분)?"
)

Value = TypeVar("Value")


def number_readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that allows it."""
    text = text.translate(_PLAIN_SIGNS)
    return {
        name: float(re.sub(f"[{_GROUPING}{',' if name == 'point' else '.'}]", "", text).replace(",", "."))
        for name, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def _split_unit(text: str) -> tuple[str, str | None]:
    match = _WITH_UNIT.fullmatch(text)
    unit = UNIT_WORDS.get(match[2].lower()) if match else None
    return (match[1].strip(), unit) if match and unit else (text, None)


def _hours_and_minutes(text: str) -> timedelta | None:
    if match := _HOURS_AND_MINUTES.fullmatch(text):
        return timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3] or 0))
    match = _TWO_UNITS.fullmatch(text)
    return timedelta(hours=int(match[1]), minutes=int(match[2])) if match else None


def is_quantity(cell: Cell) -> bool:
    """Whether the cell is a number or a length of time, in any notation."""
    if isinstance(cell, str):
        return bool(number_readings(_split_unit(cell)[0]) or _hours_and_minutes(cell) is not None)
    return isinstance(cell, int | float | timedelta) and not isinstance(cell, bool)


def is_day_number(time: float, start: datetime) -> bool:
    """Whether a spreadsheet would show this number for a date near the start, once the format is lost."""
    return -366 < time - (start - _SPREADSHEET_EPOCH).days < 731


def require_choice(value: object, option: str, choices: Iterable[str]) -> None:
    known = list(choices)
    if value is not None and value not in known:
        hint = did_you_mean(value, known)
        raise UsageError(f"--{option} {shown(value)} is not one of {', '.join(known)}.{hint}")


@dataclass
class Notation:
    """One file's conventions: given by options, or shown by its other cells."""

    decimal: str | None = None
    dates: str | None = None
    start: datetime | None = None
    unit: str | None = None
    comma_delimited: bool = False
    _texts: list[str] = field(default_factory=list)
    _shown: dict[str, set[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice(self.decimal, "decimal", _NUMBERS)
        require_choice(self.dates, "dates", ("dmy", "mdy"))
        self.unit = UNIT_WORDS.get(str(self.unit).lower(), self.unit)
        require_choice(self.unit, "unit", UNIT_SECONDS)

    def observe(self, cells: Iterable[Cell]) -> None:
        """Take these cells as evidence: one 2,5 shows what 1,234 means."""
        self._texts += [cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()]
        self._shown.clear()

    def fall_back_on(self, clock: Clock | None) -> None:
        if clock:
            self.start, self.unit = self.start or clock.start, self.unit or clock.unit

    def clock(self) -> Clock | None:
        if self.start is None:
            return None
        if self.unit is None:
            raise UsageError(f"a start needs the unit of the durations: --unit {'|'.join(UNIT_SECONDS)}.")
        return Clock(self.start, self.unit)

    def number(self, cell: Cell, signed: bool = False, limit: float = MAX_VALUE) -> float:
        value = self._text_number(cell) if isinstance(cell, str) else cell
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise FormatError(f"{shown(as_text(cell))} is not a number.")
        if not abs(value) <= limit:
            raise FormatError(f"{shown(cell)} is above the limit of {limit:g}.")
        if value < 0 and not signed:
            raise FormatError(f"{shown(cell)} must not be negative.")
        return plain(value)

    def span(self, cell: Cell, unit: str | None = None) -> float:
        """A length of time. A plain number is in `unit`, if its column names one."""
        if isinstance(cell, str) and not cell.isdecimal():
            if (length := _hours_and_minutes(cell)) is not None:
                cell = length
            elif (parts := _split_unit(cell))[1]:
                self._require_unit(cell)
                cell, unit = parts
        if isinstance(cell, timedelta):
            self._require_unit(cell)
            cell, unit = cell.total_seconds(), "seconds"
        return self._converted(self.number(cell), unit)

    def moment(
        self, cell: Cell, unit: str | None = None, signed: bool = False, limit: float = MAX_VALUE
    ) -> float:
        """A point in time: a date, which may lie before time 0, or a number."""
        date = self.date(cell)
        if date is None:
            self._refuse_false_numbers(cell)
            if isinstance(cell, str) and _split_unit(cell)[1]:
                return self.span(cell)
            return self._converted(self.number(cell, signed, limit), unit)
        clock = self.clock()
        if clock is None:
            raise FormatError(
                f"{shown(as_text(cell))} is a date. Say when the plan starts and what the durations count, "
                f'as in --start "{date:%Y-%m-%d} 06:00" --unit minutes.'
            )
        return clock.time(date)

    def date(self, cell: Cell) -> datetime | None:
        if not isinstance(cell, str):
            return cell if isinstance(cell, datetime) else None
        readings = date_readings(cell)
        if not readings:
            return None
        if self.dates and self.dates not in readings:
            raise FormatError(f"{shown(cell)} is no date in the order of --dates {self.dates}.")
        date = self._settle(readings, self.dates, "dates", date_readings)
        if date is None:
            raise FormatError(
                f"the date {shown(cell)} is ambiguous. Give --dates dmy for {readings['dmy']:%Y-%m-%d}, "
                f"or --dates mdy for {readings['mdy']:%Y-%m-%d}."
            )
        return date

    def _text_number(self, text: str) -> float | None:
        if text.isdecimal():
            return float(text)
        readings = number_readings(text)
        if not readings:
            return None
        if self.decimal and self.decimal not in readings:
            raise FormatError(f"{shown(text)} is no number with --decimal {self.decimal}.")
        # Between commas, a point is the decimal mark unless another cell says otherwise.
        usual = "point" if self.comma_delimited and "." in text else None
        value = self._settle(readings, self.decimal, "decimal", _quantity_readings, usual)
        if value is None:
            raise FormatError(
                f"the number {shown(text)} is ambiguous. Give --decimal point for "
                f"{plain(readings['point'])}, or --decimal comma for {plain(readings['comma'])}."
            )
        return value

    def _settle(
        self,
        readings: Mapping[str, Value],
        given: str | None,
        topic: str,
        readings_of: Callable[[str], Mapping[str, Value]],
        usual: str | None = None,
    ) -> Value | None:
        if given or len(set(readings.values())) == 1:
            return readings[given or next(iter(readings))]
        if topic not in self._shown:
            others = map(readings_of, set(self._texts))
            self._shown[topic] = {next(iter(other)) for other in others if len(other) == 1}
        conventions = self._shown[topic] or ({usual} if usual else set())
        return readings[next(iter(conventions))] if len(conventions) == 1 else None

    def _refuse_false_numbers(self, cell: Cell) -> None:
        text = as_text(cell)
        if not is_quantity(cell) or isinstance(cell, timedelta) or ":" in text:
            raise FormatError(f'{shown(text)} is neither a number nor a date such as "2027-01-04 06:00".')
        compact = isinstance(cell, str) and re.fullmatch(r"(20\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])", cell)
        if compact and self.start:
            raise FormatError(
                f"{shown(cell)} is ambiguous. Write {'-'.join(compact.groups())} for the date, "
                f"or {cell}.0 for the number."
            )

    def _require_unit(self, cell: Cell) -> None:
        if self.unit is None:
            raise FormatError(f"{shown(as_text(cell))} needs the unit that the shop counts in. Give --unit.")

    def _converted(self, value: float, unit: str | None) -> float:
        if unit is None or self.unit in (None, unit):
            return value
        return plain(float(f"{value * UNIT_SECONDS[unit] / UNIT_SECONDS[str(self.unit)]:.15g}"))


def _quantity_readings(text: str) -> dict[str, float]:
    return number_readings(_split_unit(text)[0])
