"""Reduced two-machine systems given as arrays, and the checks that any source of them must pass."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.coefficients_csv import COLUMNS, LOSSY_COLUMNS, SLACK_COLUMNS
from tmib_cont.numerics.batches import Array

NAMES = [column.name for column in COLUMNS]
REQUIRED = [column.name for column in COLUMNS if column.required]
INERTIAS = ("M1", "M2", "M3")
LARGEST = 1e100  # only ratios matter, but energies must not overflow


def checked_coefficients(given: Any) -> dict[str, Array]:
    """Returns the checked columns of a table of reduced systems.

    `given` is an array of five or seven columns, or it has columns that are named in any letter case. A
    column that is one number is repeated for every row.
    """
    try:
        columns = (
            _named(given)
            if hasattr(given, "keys")
            else _positional(np.atleast_2d(np.asarray(given, dtype=float)))
        )
        shaped = np.broadcast_arrays(
            *(
                np.atleast_1d(np.asarray(each, object if name == "id" else float))
                for name, each in columns.items()
            )
        )
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            "The coefficients are not columns of numbers of one length. Give one system a row."
        ) from None
    columns = dict(zip(columns, shaped, strict=True))
    if shaped[0].ndim != 1 or not 0 < shaped[0].size <= limits.MAX_ROWS:
        raise InputError(
            f"The coefficients have shape {shaped[0].shape}. Give 1 to {limits.MAX_ROWS:,} rows."
        )
    if ("M1" in columns) != ("M2" in columns):
        raise InputError("The coefficients have only one of M1 and M2. Give both, or neither.")
    if "M3" in columns and "M1" not in columns:
        raise InputError("The coefficients have M3 without M1 and M2. Add them, or leave it out.")
    for name, values in columns.items():
        if name == "id":
            columns[name] = np.array([re.sub(r"\r\n?", "\n", str(each)) for each in values], dtype=object)
            continue
        inertia = name in INERTIAS
        sound = (
            np.isnan(values) | ((values > 1 / LARGEST) & (values < LARGEST))
            if inertia
            else abs(values) < LARGEST
        )
        sound |= (values == np.inf) & (name == "M3")
        needed = has_losses(columns) and name != "M3"
        sound &= ~(needed & np.isnan(values))
        if not sound.all():
            wanted = "a positive inertia" + ", or none" * (not needed) if inertia else "a finite number"
            raise InputError(
                f"Row {sound.argmin() + 1} has {name} = {values[sound.argmin()]:g}. Give {wanted}."
            )
    slack = np.array([columns[name] for name in SLACK_COLUMNS if name in columns])
    if len(slack) and not (
        len(slack) == 3 and (slack >= 0).all() and np.allclose(slack.sum(axis=0), 1, atol=1e-3)
    ):
        raise InputError("slack1 to slack3 are not shares. Give all three, adding up to 1, or none.")
    return columns


def has_losses(names: Iterable[Any]) -> bool:
    """Says whether these are the column names of the model with losses."""
    spelt = {str(name).strip().lower() for name in names}
    return "gbar12" in spelt and "pbar12" not in spelt


def _named(given: Any) -> dict[str, Any]:
    form = LOSSY_COLUMNS if has_losses(given) else COLUMNS
    names, required = [each.name for each in form], [each.name for each in form if each.required]
    keys = [(name, key) for name in names for key in given if str(key).strip().lower() == name.lower()]
    for name in names:
        count = sum(name == found for found, _ in keys)
        if count > 1 or (not count and name in required):
            raise InputError(
                f"The coefficients have {count} columns named {name}. Give one each of {', '.join(required)}."
            )
    return {name: given[key] for name, key in keys}


def _positional(table: Array) -> dict[str, Any]:
    if table.ndim != 2 or table.shape[1] not in (5, 7):
        raise InputError(
            f"The coefficients have shape {table.shape}. Give the columns {', '.join(REQUIRED)}[, M1, M2]."
        )
    return dict(zip(NAMES, table.T, strict=False))
