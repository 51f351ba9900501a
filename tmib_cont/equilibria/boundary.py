"""Which copy of each saddle lies on the stability boundary.

The energy is tilted, so the copies δ + 2πk of a saddle differ in it. A copy is on the boundary when one
side of its unstable manifold, under the flow δ′ = f(δ), runs down to δ^s.
"""

import numpy as np

from tmib_cont.equilibria.flow import ARRIVED, Flow, flow_of
from tmib_cont.equilibria.planar_flow import flow_ends
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import TWO_PI, Array, take, torus_distance

ENERGY_TIE = 1e-12  # energies this close, relative to the couplings, are equal
# Beside a fold, a flow starts and ends within this part of the distance from the saddle to δ^s.
OF_THE_WAY = 0.2


def move_onto_boundary(potential: Potential, delta: Array, n_unstable: Array, saddle: Array) -> Array:
    """Find which of the slots marked `saddle` lie on the stability boundary of δ^s, which is in slot 0.

    Returns a mask of those slots, and replaces their angles in `delta` by their lowest copies on the
    boundary.
    """
    rows, slots = saddle.nonzero()
    start, sep = delta[rows, slots, None], delta[rows, :1]
    if potential.angles == 1:
        copies = sep + (start - sep) % TWO_PI - [[0], [TWO_PI]]
    elif potential.is_solved_exactly:
        ends = flow_ends(potential, delta, n_unstable, rows, slots)
        copies = start - TWO_PI * np.rint((ends - sep) / TWO_PI)
    else:
        copies = boundary_copies(potential, flow_of(potential, delta[:, 0]), rows, start[:, 0])
    reached = np.isfinite(copies[:, 0, 0]) | np.isfinite(copies[:, 1, 0])
    on_boundary = saddle.copy()
    on_boundary[saddle] = reached
    sides = copies[reached]
    chosen = np.isfinite(sides[..., 0])
    chosen[:, 1] &= (sides[:, 0] != sides[:, 1]).any(axis=1)
    if (both := chosen.all(axis=1)).any():  # an energy can be costly, and only a choice needs it
        part = take(potential, rows[reached][both])
        chosen[both] = lowest(part, sides[both], part.energy(sides[both]))
    delta[on_boundary] = sides[chosen]
    return on_boundary


def boundary_copies(potential: Potential, flow: Flow, rows: Array, saddles: Array) -> Array:
    """Return the angles at which each UEP lies on the stable point's boundary, for each of its two sides.

    A UEP repeats every 2π. The angles are those of the repeat from which that side flows to the stable point.

    `rows` gives each saddle's system. The result has shape (saddles, 2, n), with NaN for a side that reaches
    no copy of δ^s.
    """
    distance = torus_distance(saddles, flow.sep[rows])
    is_twin = distance < flow.twin_distance
    reach = np.where(is_twin, 0.0, np.minimum(ARRIVED, OF_THE_WAY * distance))
    stiffness = take(potential, rows).balance_each(saddles)[1]
    rates, modes = np.linalg.eig(flow.step_matrix[rows] @ stiffness)
    unstable = modes[np.arange(len(rows)), :, rates.real.argmin(axis=1)].real
    starts = saddles[:, None] + reach[:, None, None] * unstable[:, None] * [[1], [-1]]
    turns = flow.turns_away(rows.repeat(2), starts.reshape(-1, potential.angles), reach.repeat(2))
    turns = turns.reshape(starts.shape)
    turns[is_twin] = np.rint((saddles - flow.sep[rows]) / TWO_PI)[is_twin, None]
    return saddles[:, None] - TWO_PI * turns


def lowest(potential: Potential, delta: Array, energy: Array) -> Array:
    """Return a mask that marks each system's equilibrium of least energy.

    Of mirror images, which tie, the one with larger angles wins.
    """
    tie = ENERGY_TIE * np.abs(potential.coupling).max(axis=(1, 2))[:, None]
    level = energy <= np.fmin.reduce(energy, axis=1, keepdims=True) + tie
    forward = np.where(level, delta @ 0.5 ** np.arange(potential.angles), -np.inf)
    return level & (np.arange(energy.shape[1]) == forward.argmax(axis=1)[:, None])
