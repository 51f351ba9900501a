"""A table of reduced two-machine systems, one a row."""

from pathlib import Path

from tmib_cont.formats.spreadsheet import Table, read_table
from tmib_cont.formats.table_headers import Column, HeaderError
from tmib_cont.numerics.batches import Array

COLUMNS = (
    *(Column(name) for name in ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")),
    Column("M1", required=False),
    Column("M2", required=False),
    Column("M3", required=False, infinite=True),
    Column("id", str, required=False),
)
NODES = "123"
SLACK_COLUMNS = tuple(f"slack{i}" for i in NODES)
LOSSY_COLUMNS = (
    *(Column(f"p_m{i}") for i in NODES),
    *(Column(f"Gbar{i}{k}") for i in NODES for k in NODES),
    *(Column(f"Bbar{i}{k}") for i in NODES for k in NODES if i != k),
    Column("M1"),  # with losses, the types depend on the inertias
    Column("M2"),
    *COLUMNS[-2:],
    *(Column(name, required=False) for name in SLACK_COLUMNS),
)


def read_coefficients(path: Path) -> dict[str, Array]:
    """Returns the coefficients of either model, by column.

    `M1` to `M3` and `id` are included if the file has them. An empty inertia is NaN.
    """
    table = _either_form(path)
    table.refuse_totals("id")
    return table.columns


def _either_form(path: Path) -> Table:
    """Reads the table as the lossless model's, or else as that of the model with losses."""
    errors = []
    for columns in (COLUMNS, LOSSY_COLUMNS):
        try:
            return read_table(path, columns)
        except HeaderError as error:
            errors.append(error)
    frozen, lossy = errors
    # The message asks for the lossless columns, unless the table has most of the lossy ones.
    raise lossy if lossy.lacking < min(0.5, frozen.lacking) else frozen
