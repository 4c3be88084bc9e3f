"""The machines of a table: those of the machines sheet, or else those that the orders name."""

from gnnsched.errors import did_you_mean, shown
from gnnsched.formats.sheets import Row
from gnnsched.formats.shifts import Week, parse_shifts
from gnnsched.formats.tables.table import Field, Table
from gnnsched.shop.parts import POWERS
from gnnsched.shop.values import MAX_MACHINES


class MachineList:
    def __init__(self, table: Table | None) -> None:
        self.powers: dict[str, dict[str, float]] = {}
        self.shifts: dict[str, Week] = {}
        self.groups: dict[str, list[str]] = {}
        # Why a name can be unknown. While this is empty, a new name is a new machine.
        self.closed_because = ""
        if table and table.rows:
            for row in table.rows:
                self._add_row(table, row)
            self.closed_because = "is not in the machines sheet"

    def __contains__(self, name: str) -> bool:
        return name in self.powers or name in self.groups

    def suggestion(self, name: str) -> str:
        return did_you_mean(name, [*self.powers, *self.groups])

    def members(self, name: str, table: Table, row: Row, field: Field) -> list[str]:
        """The machine of that name, or all of the group."""
        if name in self.groups:
            return self.groups[name]
        if name not in self.powers:
            if self.closed_because:
                raise table.error(
                    row, field, f"machine {shown(name)} {self.closed_because}.{self.suggestion(name)}"
                )
            self._add(name, {}, table, row)
        return [name]

    def named_in(self, table: Table, row: Row, field: Field) -> list[str]:
        return self.members(table.text(row, field), table, row, field)

    def _add(self, name: str, powers: dict[str, float], table: Table, row: Row) -> None:
        if name in self:
            raise table.error(
                row, "machine", f"duplicate name: {shown(name)} is already a machine or a group."
            )
        if len(self.powers) == MAX_MACHINES:
            raise table.error(
                row, "machine", f"the shop has more than the limit of {MAX_MACHINES:,} machines."
            )
        self.powers[name] = powers

    def _add_row(self, table: Table, row: Row) -> None:
        name = table.text(row, "machine")
        count = table.number(row, "count") if table.has(row, "count") else 1
        if not isinstance(count, int) or not 1 <= count <= MAX_MACHINES:
            raise table.error(
                row, "count", f"must be a whole number from 1 to {MAX_MACHINES:,}, not {count}."
            )
        names = [f"{name} {copy}" for copy in range(1, count + 1)] if count > 1 else [name]
        powers = {power: table.number(row, power) for power in POWERS if table.has(row, power)}
        for machine in names:
            self._add(machine, powers, table, row)
        if table.has(row, "shifts"):
            self.shifts |= dict.fromkeys(
                names, table.value(row, "shifts", lambda cell: parse_shifts(str(cell)))
            )
        group = name if table.cell(row, "group") is None else table.text(row, "group")
        for label in {name, group} - set(names):
            if label in self.powers:
                raise table.error(row, "group", f"duplicate name: {shown(label)} is a machine and a group.")
            self.groups.setdefault(label, []).extend(names)
