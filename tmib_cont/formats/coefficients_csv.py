"""A table of reduced two-machine systems, one a row."""

from pathlib import Path

from tmib_cont.formats.spreadsheet import Column, read_table
from tmib_cont.numerics import Array

COLUMNS = (
    *(Column(name) for name in ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")),
    Column("M1", required=False),
    Column("M2", required=False),
    Column("M3", required=False, infinite=True),
    Column("id", str, required=False),
)
TOTALS = ("total", "totals", "grand total", "sum")


def read_coefficients(path: Path) -> dict[str, Array]:
    """The five coefficients, and `M1` to `M3` (NaN where empty) and `id` if the file has them."""
    table = read_table(path, COLUMNS)
    if "id" in table.columns and table.columns["id"][-1].lower().rstrip(":") in TOTALS:
        raise table.error(-1, "the last row seems to hold totals. Remove it, or give it another id.")
    return table.columns
