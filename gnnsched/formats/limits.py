"""How large a file may be. Each limit is checked before the memory that it guards is taken."""

from gnnsched.errors import FormatError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20  # all parts of a workbook
MAX_DEPTH = 32  # of JSON and of a workbook's XML
MAX_ROWS = 2_100_000
MAX_SHEET_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_VALUES = 10_000_000  # numbers, cells or JSON values


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise FormatError(f"is too large: it has more than the limit of {limit:,} {what}.")
