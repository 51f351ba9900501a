"""What a bifurcation diagram can have on its vertical axis. The figures and the explorer share this."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tmib_cont.common.errors import InputError, abridged
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of

if TYPE_CHECKING:
    import pandas as pd

NORM, ENERGY = "norm", "energy"


def angle_names(case: Case) -> dict[str, str]:
    """Return the owner of each angle, such as 'bus 2' or 'group 1', keyed by the angle's column."""
    nodes = nodes_of(case)
    return {
        f"delta_{number}": f"group {number}" if case.has_groups else f"bus {name}"
        for number, name in zip(nodes.numbers, nodes.names, strict=True)
    }


def height_column(choice: str, case: Case) -> str:
    """Return the column that the user chose for the vertical axis.

    An angle may be named by its bus, its group's number or its column.
    """
    short = {column: name.partition(" ")[2] for column, name in angle_names(case).items()}
    for column, name in ({NORM: NORM, ENERGY: ENERGY} | short).items():
        if choice.strip().lower() in (name.lower(), column):
            return column
    whose = "the number of a group" if case.has_groups else "the bus of a machine"
    raise InputError(
        f"The diagram has no axis {choice!r:.40}. Use norm, energy, or {whose} that swings: "
        f"{abridged(list(short.values()), 10)}."
    )


def with_heights(points: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `norm` and `energy` to a table of events, so that they can be drawn on any axis.

    The energy is taken from the nearest row of `branches`, which is sampled closely around each event.
    """
    angles, known = (each.filter(regex="^delta_").to_numpy(dtype=float) for each in (points, branches))
    values, energies = branches["value"].to_numpy(), np.full(len(points), np.nan)
    for k, event in enumerate(points.itertuples()):
        if len(rows := np.flatnonzero(branches["branch"].isin([event.branch_1]))):
            gap = np.abs(values[rows] - event.value) / np.ptp(values)
            nearest = (gap + np.abs(known[rows] - angles[k]).max(axis=1)).argmin()
            energies[k] = branches[ENERGY].iloc[rows[nearest]]
    return points.assign(norm=np.linalg.norm(angles, axis=1), energy=energies)
