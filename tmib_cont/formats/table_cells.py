"""Numbers from the cells of a table, with either decimal mark."""

import re
from itertools import chain

import numpy as np

from tmib_cont.numerics.batches import Array

MINUS_SIGNS = "−‐‑‒–"
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’\s]\d{3})+([.,]\d*)?")


class CellError(Exception):
    """A cell cannot be read. The arguments are its row, counted from 0, and the message."""


def decimal_mark(numeric: dict[str, Array], separator: str) -> str:
    """Returns the decimal mark that the whole table uses, or raises CellError if that is ambiguous."""
    used = {}
    for mark in ".,":
        holders = {name: np.flatnonzero(np.strings.find(own, mark) >= 0) for name, own in numeric.items()}
        marked = ((int(row), name, numeric[name][row]) for name, rows in holders.items() for row in rows)
        if first := next(marked, None):
            plain = next((each for each in chain([first], marked) if not GROUPED.fullmatch(each[2])), None)
            used[mark] = (plain is not None, plain or first)
    usual = {",": ".", ";": ","}.get(separator, ".")
    for mark, (certain, (row, name, cell)) in used.items():
        other = used.get("," if mark == "." else ".")
        if not certain and (mark != usual or (other and other[0])):
            message = f"{name} is {cell!r:.40}, which may hold a thousands separator."
            raise CellError(row, f"{message} Write numbers without one, or show more decimals.")
    if len(used) == 2:
        row, name, cell = used["," if usual == "." else "."][1]
        message = f"{name} is {cell!r:.40}, but the table mixes decimal points and commas. Use one of them."
        raise CellError(row, message)
    return next(iter(used), ".")


def to_numbers(name: str, cells: Array, mark: str, whole: bool, infinite: bool) -> Array:
    """Converts a column's cells to floats. An empty cell becomes NaN, and a bad one raises CellError."""
    plain = np.strings.replace(cells, mark, ".") if mark != "." else cells
    try:
        values = plain.astype(float)
    except ValueError:
        values = np.fromiter(map(_number_or_nan, plain), dtype=float, count=len(plain))
    good = (~np.isnan(values) if infinite else np.isfinite(values)) & (np.strings.find(cells, "_") < 0)
    if whole:
        good &= (values == np.round(values)) & (np.abs(values) < 1e9)
    if (bad := ~good & (cells != "")).any():
        row = int(bad.argmax())
        wanted = "a whole number" if whole else "a finite number"
        if GROUPED.fullmatch(cells[row]) and np.isnan(values[row]):
            wanted += " with no thousands separator"
        raise CellError(row, f"{name} is {cells[row]!r:.40}. Give {wanted}.")
    return values


def _number_or_nan(cell: str) -> float:
    try:
        return float(cell if cell.isascii() else re.sub(f"[{MINUS_SIGNS}]", "-", cell))
    except ValueError:
        return np.nan
