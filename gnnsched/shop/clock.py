"""The link between a shop's plain times and the wall clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from gnnsched.errors import ShopError, did_you_mean, shown
from gnnsched.shop.values import plain

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


@dataclass(frozen=True)
class Clock:
    """Time 0 is `start`, a local time with no zone, and one unit of time is `unit`."""

    start: datetime
    unit: str

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str) or self.unit not in UNIT_SECONDS:
            hint = did_you_mean(self.unit, UNIT_SECONDS)
            raise ShopError(f"unit {shown(self.unit)} is not one of {', '.join(UNIT_SECONDS)}.{hint}")
        if not isinstance(self.start, datetime) or self.start.tzinfo is not None:
            raise ShopError(f"the clock's start must be a local date and time, not {shown(self.start)}.")

    def moment(self, time: float) -> datetime:
        try:
            return self.start + timedelta(seconds=float(time) * UNIT_SECONDS[self.unit])
        except OverflowError:
            raise ShopError(f"{time:g} {self.unit} from {self.start} is off the calendar.") from None

    def time(self, moment: datetime) -> float:
        return plain((moment - self.start).total_seconds() / UNIT_SECONDS[self.unit])

    def label(self, time: float) -> str:
        """The date and time as people write it, with seconds only where they matter."""
        try:
            moment = self.moment(round(time * UNIT_SECONDS[self.unit]) / UNIT_SECONDS[self.unit])
        except (ShopError, OverflowError):
            return f"{time:g} {self.unit}"
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")
