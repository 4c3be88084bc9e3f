"""The machines of a table: those of the machines sheet, or else those that the orders name."""

from collections.abc import Sequence

from gnnsched.errors import did_you_mean, shown
from gnnsched.formats.places import listed
from gnnsched.formats.sheets import Row, as_text
from gnnsched.formats.shifts import Week, parse_shifts
from gnnsched.formats.tables import machine_cells
from gnnsched.formats.tables.headers import heading
from gnnsched.formats.tables.table import Field, Table
from gnnsched.formats.tables.words import MACHINE_LIST
from gnnsched.shop.parts import POWERS
from gnnsched.shop.values import MAX_MACHINES

ONE_MACHINE = "machine (one name)"  # the header under which no cell is split


class MachineList:
    def __init__(self, table: Table | None) -> None:
        self.powers: dict[str, dict[str, float]] = {}
        self.shifts: dict[str, Week] = {}
        self.groups: dict[str, list[str]] = {}
        self._lists: dict[str, list[str]] = {}
        # Why a name can be unknown. While this is empty, a new name is a new machine.
        self.closed_because = ""
        if table and table.rows:
            for row in table.rows:
                self._add_row(table, row)
            self.closed_because = "is not in the machines sheet"

    def __contains__(self, name: object) -> bool:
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
        """The machines of a cell, which may list several."""
        text = table.text(row, field)
        if text in self._lists:
            names = self._lists[text]
        elif self.closed_because and text not in self:
            names = self._lists[text] = machine_cells.listed_machines(text, self)
        else:
            return self.members(text, table, row, field)
        return list(
            dict.fromkeys(machine for name in names for machine in self.members(name, table, row, field))
        )

    def find_lists(self, table: Table, columns: Sequence[int]) -> None:
        """With no machines sheet, the columns' own cells tell which of them list several machines."""
        choices, title = table.sheet.choices, as_text(table.header.at(columns[0]))
        if self.closed_because or title == ONE_MACHINE or (choices and choices.says("single_machine")):
            return
        places = {
            as_text(row.at(at)): (row, at)
            for row in reversed(table.rows)
            for at in columns
            if row.at(at) is not None
        }
        is_plural = heading(title).word in MACHINE_LIST or bool(choices and choices.says("machine_list"))
        self._lists = machine_cells.machines_in_cells(places, is_plural)
        known = {name for text in places for name in self._lists.get(text, [text])}
        is_told = False
        for text, (row, at) in sorted(places.items(), key=lambda entry: entry[1][0].number):
            names = self._lists.get(text, [text])
            if names == [text] and machine_cells.joins_machines(text, known):
                raise table.error(
                    row,
                    at,
                    f"{shown(text)} could be a choice of machines, all of them at once, or one name. Write "
                    "a choice "
                    f'with "|", and what else is needed in a column "needs". For one name, give '
                    f"{table.flag('single_machine', at)}.",
                )
            if len(names) > 1 and not is_told and "|" not in text:
                is_told = True
                way_out = f"If each cell is one name, give {table.flag('single_machine', at)}."
                table.notice(row, at, f"{shown(text)} was read as a choice of {listed(names)}. {way_out}")
        if text := next(
            (text for text in places if text not in self._lists and machine_cells.may_be_list(text)), ""
        ):
            way_out = f"If it is a choice, give {table.flag('machine_list', places[text][1])}."
            table.notice(*places[text], f"{shown(text)} was read as one machine. {way_out}")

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
