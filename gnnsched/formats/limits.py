"""How large a file may be. Each limit is checked before the memory that it guards is taken."""

from gnnsched.errors import FormatError
from gnnsched.shop.values import MAX_OPERATIONS, MAX_OPTIONS

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20  # all parts of a workbook
MAX_DEPTH = 32  # of JSON and of a workbook's XML
MAX_ROWS = 2_100_000
MAX_SHEET_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_VALUES = 10_000_000  # numbers, cells or JSON values


def require_at_most(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise FormatError(f"is too large: it has more than the limit of {limit:,} {what}.")


def require_shop_size(operations: float, options: float = 0) -> None:
    require_at_most(operations, MAX_OPERATIONS, "operations")
    require_at_most(options, MAX_OPTIONS, "machine options")
