"""The routes that the rows of a table add up to, each under the name of its job or its product."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnnsched.errors import shown
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.sheets import Row
from gnnsched.formats.tables.table import Agreed, Field, Table
from gnnsched.shop.parts import Operation
from gnnsched.shop.values import plain

Step = tuple[float, int]  # its number, and its place among the tasks that share the number


class Time(NamedTuple):
    fixed: float
    per_piece: float = 0

    def for_pieces(self, quantity: float) -> float:
        # Twelve digits give 0.3, not 0.30000000000000004, for three pieces of 0.1.
        return (
            plain(float(f"{self.fixed + quantity * self.per_piece:.12g}")) if self.per_piece else self.fixed
        )

    def __repr__(self) -> str:
        return f"{self.fixed} + {self.per_piece} a piece" if self.per_piece else str(self.fixed)


@dataclass
class Route:
    steps: dict[Step, dict[str, Time]] = field(default_factory=dict)
    options: int = 0
    needs_quantity: bool = False


class Routes(dict[str, Route]):
    """Collects what the rows say, in any order, and refuses rows that disagree."""

    def __init__(self) -> None:
        super().__init__()
        self._times: Agreed[tuple[str, Step, str], Time] = Agreed(
            lambda key: f"this step's duration for job {shown(key[0])} on {shown(key[2])}"
        )
        self._details: Agreed[tuple[str, Step, str], Any] = Agreed(
            lambda key: f'"{key[2]}" of this step of job {shown(key[0])}'
        )
        self._details_of: dict[tuple[str, Step], dict[str, Any]] = {}
        self._operations = self._options = 0
        self._has_repeats = False

    def add(
        self,
        name: str,
        step: Step,
        machines: Sequence[str],
        times: Sequence[Time],
        at: tuple[Table, Row, Field],
    ) -> None:
        route = self.get(name) or self.setdefault(name, Route())
        self._operations += step not in route.steps
        self._options += len(machines)
        require_shop_size(self._operations, self._options)
        route.options += len(machines)
        options = route.steps.setdefault(step, {})
        for machine, time in zip(machines, times, strict=True):
            self._times.state((name, step, machine), time, *at)
            if machine in options and not self._has_repeats:
                self._has_repeats = True
                at[0].notice(
                    at[1],
                    None,
                    f"repeats a step of {shown(name)}, which was counted once, as are all repeats.",
                )
            options[machine] = time
            route.needs_quantity |= time.per_piece > 0

    def add_detail(self, name: str, step: Step, key: str, value: Any, at: tuple[Table, Row, Field]) -> None:
        """One of `Operation`'s keywords. Of a choice of machines, one row may give it."""
        self._details.state((name, step, key), value, *at)
        self._details_of.setdefault((name, step), {})[key] = value

    def operations(self, name: str, quantity: float) -> list[dict[str, float]]:
        operations = []
        for step, options in sorted(self[name].steps.items()):
            machines = {machine: time.for_pieces(quantity) for machine, time in options.items()}
            details = self._details_of.get((name, step))
            operations.append(Operation(machines, **details) if details else machines)
        return operations
