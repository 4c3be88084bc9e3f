"""The parts of a shop. Each checks its own values when it is built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gnnsched.errors import ShopError, shown
from gnnsched.shop import values

POWERS = ("processing_power", "idle_power", "blocking_power", "steam_power")


def store(part: object, **fields: Any) -> None:
    """Set the checked form of fields on a frozen dataclass."""
    vars(part).update(fields)


@dataclass(frozen=True)
class Machine:
    """A machine, its powers, and the `[start, end)` windows in which it is down."""

    name: str
    processing_power: float = 0
    idle_power: float = 0
    blocking_power: float = 0
    steam_power: float = 0
    unavailable: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        place = f"machine {shown(values.name(self.name, 'a machine name'))}"
        store(self, **{power: values.number(getattr(self, power), f"{place}: {power}") for power in POWERS})
        windows = values.items(self.unavailable, f"{place}: unavailable")
        store(self, unavailable=tuple(_window(w, f"{place}, window {n}") for n, w in enumerate(windows, 1)))


def _window(window: Any, place: str) -> tuple[float, float]:
    if len(values.items(window, place)) != 2:
        raise ShopError(f"{place} must be [start, end], not {shown(window)}.")
    start, end = (
        values.number(window[0], f"{place}: the start"),
        values.number(window[1], f"{place}: the end"),
    )
    if end < start:
        raise ShopError(f"{place} ends at {end}, before it starts at {start}.")
    return start, end


@dataclass(frozen=True)
class Job:
    """A chain of operations. Each maps the machines that can run it to their durations."""

    name: str
    operations: Sequence[Mapping[str, float]]
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str = ""  # Empty stands for the job's name.

    def __post_init__(self) -> None:
        place = f"job {shown(values.name(self.name, 'a job name'))}"
        if not values.items(self.operations, f"{place}: operations"):
            raise ShopError(f"{place} has no operations.")
        store(
            self,
            operations=tuple(
                _operation(options, f"{place}, operation {n}") for n, options in enumerate(self.operations, 1)
            ),
            release=values.number(self.release, f"{place}: release"),
            # A job that was due before time 0 is simply late already.
            due=None if self.due is None else values.number(self.due, f"{place}: due", signed=True),
            weight=values.number(self.weight, f"{place}: weight"),
            family=self.name if self.family in ("", None) else values.name(self.family, f"{place}: family"),
        )


def _operation(options: Any, place: str) -> dict[str, float]:
    if not isinstance(options, Mapping):
        raise ShopError(f'{place} must map machines to durations, as in {{"M1": 4}}, not {shown(options)}.')
    if not options:
        raise ShopError(f"{place} has no machine.")
    return {
        machine: values.number(duration, f'{place}: the duration on "{machine}"')
        for machine, duration in options.items()
    }


@dataclass(frozen=True)
class Setup:
    """A changeover between families: on one machine, or on all that have no entry of their own."""

    from_family: str
    to_family: str
    time: float
    machine: str | None = None

    def __post_init__(self) -> None:
        values.name(self.from_family, 'a setup\'s "from"')
        values.name(self.to_family, 'a setup\'s "to"')
        if self.machine is not None:
            values.name(self.machine, f"{self}: machine")
        store(self, time=values.number(self.time, f"{self}: time"))

    def __str__(self) -> str:
        return f"setup from {shown(self.from_family)} to {shown(self.to_family)}"


@dataclass(frozen=True)
class Transport:
    """The trip from one machine to another."""

    from_machine: str
    to_machine: str
    time: float
    power: float = 0

    def __post_init__(self) -> None:
        values.name(self.from_machine, 'a transport\'s "from"')
        values.name(self.to_machine, 'a transport\'s "to"')
        store(self, time=values.number(self.time, f"{self}: time"))
        store(self, power=values.number(self.power, f"{self}: power"))

    def __str__(self) -> str:
        return f"transport from {shown(self.from_machine)} to {shown(self.to_machine)}"
