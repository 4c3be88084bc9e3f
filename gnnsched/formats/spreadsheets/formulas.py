"""Formulas that were never computed. Some writers store no result for them, and some store a 0."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from openpyxl.utils.cell import coordinate_to_tuple

from gnnsched.formats.sheets import Row, Unreadable

Position = tuple[int, int]  # row and column, from 1

UNCOMPUTED = Unreadable(
    "holds a formula with no saved result. Open the file in a spreadsheet, have it recalculate, and save it."
)
_ARITHMETIC = re.compile(r"(?:[A-Z]{1,3}\d{1,7}|[-+*/(). \d]){1,100}")
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def mark_false_zeros(
    rows: list[Row], zeros: Mapping[Position, str], is_suspect: Callable[[int], bool]
) -> None:
    """Plain arithmetic shows whether a stored 0 is true. For other formulas, `is_suspect` decides."""
    places = {row.number: at for at, row in enumerate(rows)} if zeros else {}

    def value_at(position: Position) -> Any:
        if position in zeros and position not in true_zeros:
            raise TypeError
        cell = rows[places[position[0]]].at(position[1] - 1) if position[0] in places else None
        return 0 if cell is None else cell

    true_zeros: set[Position] = set()
    for (number, column), formula in zeros.items():
        result = _result(formula, value_at)
        if is_suspect(column) if result is None else abs(result) > 1e-9:
            if number in places:
                rows[places[number]] = rows[places[number]].with_cell(column - 1, UNCOMPUTED)
        else:
            true_zeros.add((number, column))


def _result(formula: str, value_at: Callable[[Position], Any]) -> float | None:
    def value(node: ast.expr) -> float:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        cell = (
            value_at(coordinate_to_tuple(node.id))
            if isinstance(node, ast.Name)
            else getattr(node, "value", None)
        )
        if type(cell) not in (int, float):
            raise TypeError
        return float(cell)  # type: ignore[arg-type]

    text = formula.replace("$", "").strip()
    try:
        return value(ast.parse(text, mode="eval").body) if _ARITHMETIC.fullmatch(text) else None
    except (ArithmeticError, KeyError, SyntaxError, TypeError, ValueError):
        return None
