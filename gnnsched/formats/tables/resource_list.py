"""Operators and tools: those of the resources sheet, or else one of each that the operations name."""

from collections.abc import Sequence

from gnnsched.errors import did_you_mean, shown
from gnnsched.formats.places import listed
from gnnsched.formats.sheets import Row, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.name_lists import needs_in
from gnnsched.formats.tables.table import Table, says_nothing
from gnnsched.shop.parts import Resource


class ResourceList:
    def __init__(self, table: Table | None) -> None:
        self.counts: dict[str, int] = {}
        self.is_closed = bool(table and table.rows)
        for row in table.rows if table else ():
            self._add_row(table, row)  # type: ignore[arg-type]
        self._amounts_of: dict[int, str] = {}  # columns that count one resource, as "Welders" would

    def resources(self) -> list[Resource]:
        return [Resource(name, count) for name, count in self.counts.items()]

    def _add_row(self, table: Table, row: Row) -> None:
        name = table.text(row, "resource")
        count = table.number(row, "count") if table.has(row, "count") else 1
        if not isinstance(count, int) or count < 1:
            raise table.error(row, "count", f"must be a whole number from 1, not {count}.")
        if name in self.counts:
            raise table.error(row, "resource", f"duplicate name: {shown(name)} is already a resource.")
        self.counts[name] = count

    def columns_in(self, table: Table, steps: Sequence[object]) -> list[int]:
        """The columns that say what an operation needs. `steps` tells which rows are one operation."""
        if table.sheet.choices and "needs" in table.sheet.choices.dropped:
            return []
        chosen = table.chosen("needs")
        called = table.others_called(words.OPERATORS + words.TOOLS * self.is_closed)
        by_word = {headers.heading(name).word + plural: name for name in self.counts for plural in ("", "s")}
        columns = []
        for at in dict.fromkeys([*chosen, *called, *table.others_called(by_word.keys() - {""})]):
            word = headers.heading(table.header.at(at)).word
            cells = {as_text(row.at(at)) for row in table.rows if not says_nothing(row.at(at))}
            if table.holds(at) == "numbers" and not cells <= self.counts.keys():
                only = next(iter(self.counts)) if len(self.counts) == 1 and word not in words.TOOLS else None
                if resource := by_word.get(word, only):
                    self._amounts_of[at] = resource
                elif at not in chosen:
                    continue
            elif (
                at not in chosen
                and word not in words.SURELY_NEEDS
                and self._is_remark(table, at, steps, cells)
            ):
                continue
            columns.append(at)
        return columns

    def _is_remark(self, table: Table, column: int, steps: Sequence[object], cells: set[str]) -> bool:
        """Tools that the sheet does not list are no limit, nor are operators who come with a machine."""
        if self.is_closed:
            is_tool = headers.heading(table.header.at(column)).word not in words.OPERATORS
            return is_tool and not any(name in cell for cell in list(cells)[:200] for name in self.counts)
        stated = {
            (step, row.at(column)) for step, row in zip(steps, table.rows, strict=True) if row.at(column)
        }
        return len(stated) > len({step for step, _ in stated})

    def needs(self, table: Table, row: Row, columns: list[int]) -> dict[str, int]:
        needs: dict[str, int] = {}
        for column in columns:
            for name, amount in self._in_cell(table, row, column).items() if table.has(row, column) else ():
                needs[name] = amount
                if name not in self.counts and self.is_closed:
                    hint = did_you_mean(name, self.counts)
                    raise table.error(
                        row,
                        column,
                        f"unknown resource {shown(name)}: it is not in the resources sheet.{hint}",
                    )
                if not isinstance(amount, int) or amount > self.counts.setdefault(name, 1):
                    way_out = "" if self.is_closed else " Give its count in a workbook's sheet Resources."
                    cause = (
                        f"needs {shown(amount)} of {shown(name)}, but its count is "
                        f"{self.counts.get(name, 1)}.{way_out}"
                    )
                    raise table.error(row, column, cause)
        return needs

    def _in_cell(self, table: Table, row: Row, column: int) -> dict[str, int]:
        if column in self._amounts_of:
            amount = table.number(row, column)
            return {self._amounts_of[column]: amount} if amount else {}  # type: ignore[dict-item]
        known = self.counts if self.is_closed else ()
        return table.value(row, column, lambda cell: needs_in(as_text(cell), known))

    def report(self, table: Table, columns: list[int]) -> None:
        if self.counts and not self.is_closed:
            table.notice(
                table.header,
                columns[0],
                f"each of {listed(self.counts)} can serve one operation at a time. A sheet Resources gives "
                f"other counts, and {table.flag('ignore', columns[0])} lifts the limit.",
            )
