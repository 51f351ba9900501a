"""Tables as CSV and as JSON."""

import io
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

# A spreadsheet runs text that starts like this as a formula. A plain number is safe, and stays as it is.
FORMULA = r"'*\s*[=+\-@\t\r](?!\d*\.?\d*\Z)"
DTYPES = {
    "number": "float64",
    "integer": "int64",
    "optional integer": "Int64",
    "boolean": "bool",
    "text": str,
}
BLOCK_ROWS = 10_000


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Return the name of each column's type, as `study.json` stores it."""
    names = {str(dtype): name for name, dtype in DTYPES.items()}
    return {column: names.get(str(dtype), "text") for column, dtype in table.dtypes.items()}


def to_csv(table: pd.DataFrame) -> str:
    """Return the table as CSV at full precision, with `true`, `false`, `inf`, and blanks for no value."""
    kinds, parts = column_types(table), [",".join(table.columns)]
    # Twice as fast as pandas' own writer, which was the serial part of a parallel screen.
    for start in range(0, len(table), BLOCK_ROWS):
        block = table.iloc[start : start + BLOCK_ROWS]
        columns = [_csv_cells(block[name], kind) for name, kind in kinds.items()]
        parts.append("\n".join(map(",".join, zip(*columns, strict=True))))
    return "\n".join([*parts, ""])


def _csv_cells(column: pd.Series, kind: str) -> list[str]:
    if kind == "boolean":
        return np.where(column, "true", "false").tolist()
    if kind == "text":
        return column.map({text: _csv_text(text) for text in column.unique()}).tolist()
    cells = np.array(list(map(repr, column.tolist())), dtype=object)
    cells[column.isna().to_numpy()] = ""
    return cells.tolist()


def _csv_text(text: str) -> str:
    """Return text as a CSV cell: quoted where needed, and guarded against being run as a formula."""
    text = "'" + text if re.match(FORMULA, text) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\n\r]', text) else text


def from_csv(text: str, types: Mapping[str, str]) -> pd.DataFrame:
    """Read a table that `to_csv` wrote, given the types of its columns."""
    table = pd.read_csv(
        io.StringIO(text),
        # Python parses the numbers: not every version of pandas gets their last bit right.
        dtype={column: object if kind == "number" else DTYPES[kind] for column, kind in types.items()},
        keep_default_na=False,
        na_values={column: [""] for column, kind in types.items() if kind != "text"},
    ).astype({column: float for column, kind in types.items() if kind == "number"})
    for column in (column for column, kind in types.items() if kind == "text"):
        plain = {
            each: each.removeprefix("'") if re.match(FORMULA, each) else each
            for each in table[column].unique()
        }
        table[column] = table[column].map(plain).astype(str)
    return table


def json_value(value: Any) -> Any:
    """Return the value in a form that strict JSON can hold: NaN becomes null, and infinity "Infinity"."""
    if isinstance(value, Mapping):
        return {key: json_value(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return None if value is pd.NA else value


def to_json(table: pd.DataFrame) -> str:
    """Return the table as a JSON array with one object for each row."""
    columns = [json_value(table[name].tolist()) for name in table]
    rows = (json.dumps(dict(zip(table, row, strict=True))) for row in zip(*columns, strict=True))
    return "[" + ",\n ".join(rows) + "]\n"
