"""The parts of a shop. Each checks its own values when it is built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from gnnsched.errors import ShopError, shown
from gnnsched.shop import values

POWERS = ("processing_power", "idle_power", "blocking_power", "steam_power")
OPERATION_DETAILS = ("name", "wait", "needs", "pausing")
OBJECT_FORM_HINT = 'An operation with more than machines is written {"machines": {"M1": 4}, "wait": 2}.'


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
class Resource:
    """Operators or tools of one kind."""

    name: str
    count: int = 1

    def __post_init__(self) -> None:
        place = f"resource {shown(values.name(self.name, 'a resource name'))}"
        store(self, count=values.whole(self.count, f"{place}: count"))


class Operation(dict[str, float]):
    """The machines that can run a step, mapped to their durations. Its job checks the values.

    `wait` is a time after it that takes no machine, and `needs` maps resources to amounts.
    `pausing` lets it stop for downtime; None leaves that to the shop.
    """

    # Defaults live on the class, so that a plain operation costs no more than its dict.
    name: str = ""
    wait: float = 0
    needs: Mapping[str, int] = MappingProxyType({})
    pausing: bool | None = None
    is_plain: bool = True

    def __init__(
        self,
        machines: Mapping[str, float],
        name: str = "",
        wait: float = 0,
        needs: Mapping[str, int] | None = None,
        pausing: bool | None = None,
    ) -> None:
        try:
            super().__init__(machines)
        except (TypeError, ValueError):
            raise ShopError(f"an operation {_NEEDS_MAP}, not {shown(machines)}.") from None
        given = zip(OPERATION_DETAILS, (name, wait, needs, pausing), strict=True)
        details = {key: value for key, value in given if value not in (None, getattr(Operation, key))}
        if details:
            store(self, **details, is_plain=False)

    @property
    def details(self) -> dict[str, Any]:
        """What it says besides its machines, without defaults."""
        if self.is_plain:
            return {}
        return {key: getattr(self, key) for key in OPERATION_DETAILS if key in vars(self)}

    def with_machines(self, machines: Mapping[str, float]) -> "Operation":
        """The same step with other machines or durations."""
        return Operation(machines, **self.details)

    def copy(self) -> "Operation":
        return self.with_machines(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict):
            return NotImplemented
        return super().__eq__(other) and self.details == getattr(other, "details", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        details = "".join(f", {key}={value!r}" for key, value in self.details.items())
        return f"Operation({super().__repr__()}{details})" if details else super().__repr__()


@dataclass(frozen=True)
class Job:
    """A chain of operations, given as `Operation`s or as plain maps of machines to durations.

    It starts once the jobs named in `after`, its parts, have ended.
    """

    name: str
    operations: Sequence[Mapping[str, float]]
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str = ""  # Empty stands for the job's name.
    after: Sequence[str] = ()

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
        if self.after != ():
            parts = values.items(self.after, f"{place}: after")
            store(self, after=tuple(dict.fromkeys(values.name(part, f"{place}: after") for part in parts)))

    @property
    def steps(self) -> Sequence[Operation]:
        """`operations`, under the type that they have once the job is built."""
        return self.operations  # type: ignore[return-value]


_NEEDS_MAP = 'must map machines to durations, as in {"M1": 4}'


def _operation(options: Any, place: str) -> Operation:
    if type(options) is not dict and not isinstance(options, Mapping):
        raise ShopError(f"{place} {_NEEDS_MAP}, not {shown(options)}.")
    # A machine may be called "machines", but then its value is a number.
    if "machines" in options and isinstance(options["machines"], Mapping):
        details = values.record(options, place, ("machines",), OPERATION_DETAILS)
        return _detailed(_plain_operation(options["machines"], place), details, place)
    operation = _plain_operation(options, place)
    if isinstance(options, Operation) and not options.is_plain:
        return _detailed(operation, options.details, place)
    return operation


def _plain_operation(options: Mapping[str, Any], place: str) -> Operation:
    if not options:
        raise ShopError(f"{place} has no machine.")
    operation = Operation.__new__(Operation)
    for machine, duration in options.items():
        if type(duration) is not int or not 0 <= duration <= values.MAX_VALUE:
            duration = _duration(machine, duration, place)
        operation[machine] = duration
    return operation


def _duration(machine: str, duration: Any, place: str) -> float:
    try:
        return values.number(duration, f'{place}: the duration on "{machine}"')
    except ShopError as error:
        if machine in (*OPERATION_DETAILS, "machines"):
            raise ShopError(f"{error} {OBJECT_FORM_HINT}") from None
        raise


def _detailed(machines: Operation, details: Mapping[str, Any], place: str) -> Operation:
    name, wait, needs, pausing = map(details.get, OPERATION_DETAILS)
    if needs is not None and not isinstance(needs, Mapping):
        example = '{"Welder": 1}'
        raise ShopError(f"{place}: needs must map resources to amounts, as in {example}, not {shown(needs)}.")
    amounts = {
        values.name(resource, f"{place}: a resource"): values.whole(
            amount, f"{place}: needs {shown(resource)}"
        )
        for resource, amount in (needs or {}).items()
    }
    return Operation(
        machines,
        "" if name in ("", None) else values.name(name, f"{place}: name"),
        0 if wait is None else values.number(wait, f"{place}: wait"),
        amounts,
        None if pausing is None else values.flag(pausing, f"{place}: pausing"),
    )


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
