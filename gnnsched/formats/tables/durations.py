"""An operation's time as a long table gives it: whole, or as a setup and a time for each piece."""

import math
import re

from gnnsched.errors import shown
from gnnsched.formats.notation import UNIT_WORDS, is_quantity
from gnnsched.formats.sheets import Row, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.routes import Time
from gnnsched.formats.tables.table import Table

TIME_FIELDS = ("duration", "piece_time", "rate")
_LENGTHS = ("duration", "setup", "piece_time", "wait")


class Durations:
    """Settles which columns give the times when it is built. `quantities`: some table gives them."""

    def __init__(self, table: Table, quantities: bool) -> None:
        self.table = table
        self._choose_columns(quantities)
        self.unit_columns = self._unit_columns()
        self._is_total = "duration" in table.columns and bool(
            words.TOTAL_LIKE.search(headers.spaced(table.header.at(table.columns["duration"])))
        )
        if "piece_time" in table.columns:
            self._pieces = headers.heading(table.header.at(table.columns["piece_time"])).pieces or 1
        fields = [field for field in _LENGTHS if field in table.columns]
        units = (
            self._unit(row, field) or table.unit(field)
            for row in table.rows[:1]
            for field in [*fields, "rate"]
        )
        table.notation.unit = table.notation.unit or next(filter(None, units), None)
        self._is_plain = table.columns.keys().isdisjoint(("setup", *TIME_FIELDS[1:]))
        self._has_setups_alone = False
        self._comma_marks: bool | None = None

    def _choose_columns(self, quantities: bool) -> None:
        table, columns = self.table, self.table.columns
        per_piece = "piece_time" in columns or "rate" in columns
        if "duration" in columns and not table.chosen("duration"):
            is_cycle = words.CYCLE_LIKE.search(headers.spaced(table.header.at(columns["duration"])))
            others = [at for at in table.others_called(words.DURATION) if table.holds(at) == "numbers"]
            if (
                table.chosen("piece_time")
                or table.chosen("rate")
                or table.holds(columns["duration"]) == "nothing"
            ):
                if per_piece:
                    del columns["duration"]
            elif per_piece and quantities and (is_cycle or "duration" in table.guessed):
                del columns["duration"]
            elif quantities and not per_piece and ((is_cycle and not others) or "base_quantity" in columns):
                columns["piece_time"] = columns.pop("duration")
        if "duration" in columns and (not quantities or table.chosen("duration")):
            self._drop("piece_time")
        if "duration" in columns or "piece_time" in columns:
            self._drop("rate")
        if "piece_time" not in columns:
            self._drop("base_quantity")
        if not quantities and (field := next((name for name in TIME_FIELDS[1:] if name in columns), None)):
            raise table.error(
                table.header,
                field,
                "depends on the number of pieces, but no column gives a "
                f"quantity.{table.offer('quantity', 'numbers')} If the orders are in another file, read "
                "that one with this as its --routings."
                + f" If it is the time for the whole job, give {table.flag('duration', field)}."
                * (field != "rate"),
            )
        self._refuse_rival_setups()

    def _drop(self, field: str) -> None:
        if not self.table.chosen(field):
            self.table.columns.pop(field, None)

    def _refuse_rival_setups(self) -> None:
        table = self.table
        rivals = [
            at
            for at in table.other_columns()
            if words.SETUP_LIKE.search(headers.spaced(table.header.at(at))) and table.holds(at) == "numbers"
        ]
        if (
            not rivals
            or "setup" in table.columns
            or (table.sheet.choices and "setup" in table.sheet.choices.dropped)
        ):
            return
        if len(rivals) == 1:  # Its rivals hold no numbers.
            table.columns["setup"] = rivals[0]
            table.observe(rivals)
            return
        flags = " or ".join(table.flag("setup", at) for at in rivals)
        raise table.error(
            table.header, None, f"several columns could be the setup. Give {flags}, or --column setup=."
        )

    def _unit_columns(self) -> dict[str, int]:
        """A column of "min" and "h" belongs to the time on its left, or to all if it is the only one."""
        table = self.table
        found = [
            at
            for at in table.other_columns()
            if words.TIME_UNIT.search(headers.spaced(table.header.at(at)))
            and table.holds(at) == "text"
            and all(
                row.at(at) is None or as_text(row.at(at)).lower().rstrip(".") in UNIT_WORDS
                for row in table.rows
            )
        ]
        fields = {field: table.columns[field] for field in _LENGTHS if field in table.columns}
        if len(found) == 1 and not words.SETUP_LIKE.search(
            headers.spaced(table.header.at(found[0])).replace("unit", "")
        ):
            return {field: found[0] for field in fields if not table.unit(field)}
        return {field: column + 1 for field, column in fields.items() if column + 1 in found}

    def report(self, quantities: bool) -> None:
        table = self.table
        titles = {field: table.title(column) for field, column in table.columns.items()}
        run = next(field for field in TIME_FIELDS if field in titles)
        terms = [titles["setup"]] if "setup" in titles and not self._is_total else []
        terms.append({"piece_time": "the quantity x ", "rate": "the quantity / "}.get(run, "") + titles[run])
        if len(terms) > 1 or "duration" not in table.columns:
            units = {table.unit(field) for field in TIME_FIELDS + _LENGTHS} - {None}
            counted = f", in {table.notation.unit}" if len(units) > 1 else ""
            table.notice(table.header, None, f"each duration was read as {' + '.join(terms)}{counted}.")
        if (
            quantities
            and "duration" in table.columns
            and "piece_time" not in table.columns
            and not table.chosen("duration")
        ):
            table.notice(
                table.header,
                "duration",
                "was read as the time for the whole job, and not multiplied by the quantity. "
                f"If it is the time for one piece, give {table.flag('piece_time', 'duration')}.",
            )

    def span(self, row: Row, field: str) -> float:
        return self.table.span(row, field, self._unit(row, field))

    def _unit(self, row: Row, field: str) -> str | None:
        column = self.unit_columns.get(field)
        return None if column is None else UNIT_WORDS.get(as_text(row.at(column)).lower().rstrip("."))

    def times(self, row: Row, machines: int, quantity: float | None) -> list[Time]:
        """One for each of the row's machines. With the row's own quantity, none depends on a quantity."""
        if machines > 1 and (rows := self._row_per_machine(row, machines)):
            return [self._time(each, quantity) for each in rows]
        return [self._time(row, quantity)] * machines

    def _time(self, row: Row, quantity: float | None) -> Time:
        table = self.table
        if self._is_plain:
            return Time(self.span(row, "duration"))
        setup = self.span(row, "setup") if table.has(row, "setup") else 0
        per_piece = self._per_piece(row)
        if per_piece is not None and not table.has(row, "duration"):
            time = Time(setup, per_piece)
            return time if quantity is None else Time(time.for_pieces(quantity))
        if not table.has(row, "duration") and table.columns.keys() & TIME_FIELDS[1:]:
            return self._setup_alone(row, setup)
        whole = self.span(row, "duration")
        if per_piece and not whole:
            return (
                Time(setup, per_piece)
                if quantity is None
                else Time(Time(setup, per_piece).for_pieces(quantity))
            )
        includes_setup = (
            self._includes_setup(row, whole, Time(setup, per_piece), quantity)
            if per_piece
            else self._is_total
        )
        return Time(whole if includes_setup or not setup else Time(setup, whole).for_pieces(1))

    def _setup_alone(self, row: Row, setup: float) -> Time:
        """A batch in an oven may take the same time for any quantity."""
        field = "rate" if "rate" in self.table.columns else "piece_time"
        if not setup:
            raise self.table.error(row, field, "is empty. Fill it in, or remove the row.")
        if not self._has_setups_alone:
            self._has_setups_alone = True
            self.table.notice(row, field, "is empty, so this step and others like it take only their setup.")
        return Time(setup)

    def _per_piece(self, row: Row) -> float | None:
        table = self.table
        if table.has(row, "piece_time"):
            base = table.number(row, "base_quantity") if table.has(row, "base_quantity") else self._pieces
            return self.span(row, "piece_time") / (base or 1)
        if not table.has(row, "rate"):
            return None
        if not (rate := table.number(row, "rate")):
            raise table.error(row, "rate", "is 0, so the work would never end.")
        return table.notation.span(1, table.unit("rate")) / rate

    def _includes_setup(self, row: Row, whole: float, time: Time, quantity: float | None) -> bool:
        """A duration beside a time per piece is its product with the quantity, rounded, or else unclear."""
        if quantity is not None:
            misses = [abs(whole - quantity * time.per_piece - setup) for setup in (0, time.fixed)]
            if min(misses) < max(0.02 * whole, 1 if whole == math.floor(whole) > 2 else 0.051):
                return misses[1] < misses[0]
        table = self.table
        raise table.error(
            row,
            "duration",
            f"{whole} is not the quantity times {table.title(table.columns['piece_time'])}, so one of the "
            f"two does not count. Give {table.flag('duration', 'duration')} or "
            f"{table.flag('piece_time', 'piece_time')}.",
        )

    def _row_per_machine(self, row: Row, machines: int) -> list[Row]:
        """Beside the machines `Saw|Laser`, a cell may list the times `4|3`."""
        rows, listed = [row] * machines, False
        for field in ("duration", "piece_time", "setup"):
            cell = self.table.cell(row, field)
            if not isinstance(cell, str) or (
                is_quantity(cell) and not self._is_list(row, field, cell, machines)
            ):
                continue
            inner = cell.strip("[](){} ")
            splits = (re.split(mark, inner) for mark in (r"\s*[|;/\n]\s*", r"\s*,\s*", r"\s+"))
            if parts := next((parts for parts in splits if len(parts) == machines), None):
                rows = [
                    each.with_cell(self.table.columns[field], part)
                    for each, part in zip(rows, parts, strict=True)
                ]
                listed = True
        return rows if listed else []

    def _is_list(self, row: Row, field: str, cell: str, machines: int) -> bool:
        """Beside `M1,M2`, the cell `4,5` is one time or two."""
        table = self.table
        if (
            cell.count(",") != machines - 1
            or "," not in table.text(row, "machine")
            or table.notation.decimal == "comma"
        ):
            return False
        if table.notation.comma_delimited or table.notation.decimal:
            return True
        if self._comma_marks is None:
            self._comma_marks = any(
                "," in as_text(table.cell(each, field)) and "," not in as_text(table.cell(each, "machine"))
                for each in table.rows
            )
        if self._comma_marks:
            return False
        cause = (
            f"{shown(cell)} could be one time, or one for each machine. Give --decimal comma, or --decimal "
            "point."
        )
        raise table.error(row, field, cause)
