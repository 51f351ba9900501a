"""What a bifurcation diagram can have on its vertical axis. The figures and the explorer share this."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tmib_cont.errors import InputError, abridged

NORM, ENERGY = "norm", "energy"


def height_columns(machines: Sequence[str]) -> dict[str, str]:
    """Each choice, with its column in the tables of equilibria. A machine's angle goes by its bus."""
    return {NORM: NORM, ENERGY: ENERGY} | {name: f"delta_{k}" for k, name in enumerate(machines, 1)}


def height_column(choice: str, machines: Sequence[str]) -> str:
    """The column's own name serves too."""
    for name, column in height_columns(machines).items():
        if choice.strip().lower() in (name.lower(), column):
            return column
    raise InputError(
        f"The diagram has no axis {choice!r:.40}. Use norm, energy, or the bus of a machine that swings: "
        f"{abridged(machines, 10)}."
    )


def with_heights(points: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Events with a norm, and the energy of the nearest row of the branches, which close in on them."""
    angles, known = (each.filter(regex="^delta_").to_numpy(dtype=float) for each in (points, branches))
    values, energies = branches["value"].to_numpy(), np.full(len(points), np.nan)
    for k, event in enumerate(points.itertuples()):
        if len(rows := np.flatnonzero(branches["branch"].isin([event.branch_1]))):
            gap = np.abs(values[rows] - event.value) / np.ptp(values)
            nearest = (gap + np.abs(known[rows] - angles[k]).max(axis=1)).argmin()
            energies[k] = branches[ENERGY].iloc[rows[nearest]]
    return points.assign(norm=np.linalg.norm(angles, axis=1), energy=energies)
