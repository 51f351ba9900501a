"""The swing equations linearised about a close-up's equilibria: eigenvalues, and a fold's null vector."""

import numpy as np
import pandas as pd

from tmib_cont.continuation.events import EventKind
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.solution.force import inverse_inertia_matrix
from tmib_cont.numerics.batches import Array, eigenvalues, take
from tmib_cont.studies.close_ups import CloseUp
from tmib_cont.studies.tables import machine_angles

EQUAL_MOVES = 1e-6  # mirror images move equally far, and rounding must not choose the vector's sign


def spectra(model: CloseUp, points: pd.DataFrame) -> Array:
    """Return the swing equations' eigenvalues without damping, in 1/s, at some rows of the table of
    equilibria.

    They come in pairs ±λ, and one of each pair is given.
    """
    found = np.empty((len(points), model.landscape.potential.angles), dtype=complex)
    for value, rows in points.groupby("value").indices.items():
        landscape = _at(model, value)
        stiffness = landscape.potential.local_balance(_free_angles(model, points.iloc[rows])[None])[1][0]
        found[rows] = np.sqrt(0j - eigenvalues(inverse_inertia_matrix(landscape.system.inertia) @ stiffness))
    return found


def null_vector(model: CloseUp, fold: pd.DataFrame) -> Array:
    """Return how each machine's angle moves through a fold, given as one row of the events.

    The largest move is +1.
    """
    landscape = _at(model, fold["value"].item())
    # Under either model of the losses, the stable point is that of the true system.
    is_of_sep = fold["kind"].item() == EventKind.SEP_LOST
    system, potential = landscape.system, landscape.true_potential if is_of_sep else landscape.potential
    stiffness = potential.balance_each(_free_angles(model, fold))[1][0]
    if not np.isfinite(stiffness).all():
        return np.full(system.machines, np.nan)
    moves = machine_angles(system, np.linalg.svd(stiffness)[2][None, -1:])[0, 0]
    return moves / moves[(np.abs(moves) > (1 - EQUAL_MOVES) * np.abs(moves).max()).argmax()]


def _at(model: CloseUp, value: float) -> Landscape:
    """Return the equilibria and energies at the sampled value of the parameter that is nearest to `value`."""
    return take(model.landscape, [np.abs(model.values - value).argmin()])


def _free_angles(model: CloseUp, points: pd.DataFrame) -> Array:
    """Return the free angles of a table's rows, measured from the infinite bus, or else from the last
    machine.
    """
    angles = points[[f"delta_{k}" for k in model.landscape.system.numbers]].to_numpy(dtype=float)
    return angles if angles.shape[1] == model.landscape.potential.angles else angles[:, :-1] - angles[:, -1:]
