"""A table of reduced two-machine systems, one a row."""

from pathlib import Path

from tmib_cont.formats.spreadsheet import Column, read_table
from tmib_cont.numerics import Array

COLUMNS = (
    *(Column(name) for name in ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")),
    Column("M1", required=False),
    Column("M2", required=False),
    Column("id", str, required=False),
)


def read_coefficients(path: Path) -> dict[str, Array]:
    """The five coefficients, and `M1`, `M2` (NaN where empty) and `id` if the file has them."""
    return read_table(path, COLUMNS).columns
