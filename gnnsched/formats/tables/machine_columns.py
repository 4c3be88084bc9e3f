"""A row for each operation, and a column for each machine with the time that it would take there."""

from gnnsched.errors import FormatError
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.sheets import Row, Sheet, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.machine_cells import are_siblings
from gnnsched.formats.tables.machine_list import MachineList
from gnnsched.formats.tables.table import says_nothing, sheet_place


def as_long_table(sheet: Sheet, machines: MachineList) -> Sheet:
    """The sheet with a row for each filled cell. Any other sheet comes back as it is."""
    fields = headers.header_fields(sheet, words.LONG)
    if "operation" not in fields or fields.keys() & {"machine", "duration", "piece_time"}:
        return sheet
    at = headers.header_index(sheet, words.LONG)
    header, rows = sheet.rows[at], sheet.rows[at + 1 :]
    titles = {
        column: as_text(cell) for column, cell in enumerate(header.cells) if column not in fields.values()
    }
    names = {column: title for column, title in titles.items() if title in machines or title[-1:].isdigit()}
    if len(names) < 2 or not (
        are_siblings(list(names.values())) or all(name in machines for name in names.values())
    ):
        return sheet
    kept = [column for column in range(len(header.cells)) if column not in names]
    long = [Row(header.number, [*map(header.at, kept), "machine", "duration"])]
    for row in rows:
        place, shared = f"{sheet_place(sheet)}row {row.number}", list(map(row.at, kept))
        options = {name: cell for column, name in names.items() if not says_nothing(cell := row.at(column))}
        if len(options) > 1 and "0" in map(as_text, options.values()):
            raise FormatError(
                f'{place}: 0 could be no time at all, or a machine that cannot do it. For that, write "-".'
            )
        if not options or len(row.cells) > len(header.cells):
            raise FormatError(f"{place}: expected a time under one of the machines, and nothing beyond them.")
        long += [Row(row.number, [*shared, name, cell]) for name, cell in options.items()]
        require_shop_size(0, len(long) - 1)
    return sheet._replace(rows=long)
