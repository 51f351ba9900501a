"""Natural continuation: following branches without AUTO, where the solver cannot list every equilibrium.

A point known at one value starts Newton's method at the next. Where that fails beside a fold, the
point's twin is sought across the fold, and is followed back in the same way.
"""

import numpy as np

from tmib_cont.equilibria.landscape import Landscape, with_points
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import Array, concatenate, take, torus_distance

SAME_POINT = 1e-7  # rad, after polishing
LONGEST_CARRY = 0.3  # rad: a root further from its guess is on another branch
FURTHEST_TWIN = 0.05  # rad: within this a fold is a parabola
TWIN_BEND_STEP = 1e-3  # rad: the step of a second difference of the force
CELLS = 2_000_000  # the most entries of Jacobians that are held in memory at once


def continued(landscape: Landscape, fresh: Array) -> Landscape:
    """Return the systems' equilibria, after each has been followed to the neighbouring values of the
    parameter until no new one appears.

    The rows must be in order of value. The continuation starts at and beside the rows marked `fresh`.
    """
    points = landscape.equilibria.delta
    beside = fresh | np.r_[fresh[1:], False] | np.r_[False, fresh[:-1]]
    rows, slots = np.nonzero(landscape.equilibria.present & beside[:, None])
    moving = points[rows, slots]
    while len(rows):
        sources = np.tile(np.arange(len(rows)), 2)
        targets = np.r_[rows - 1, rows + 1]
        inside = (targets >= 0) & (targets < len(points))
        sources, targets = sources[inside], targets[inside]
        found = _polished(landscape.potential, targets, moving[sources], LONGEST_CARRY)
        stuck = np.unique(sources[np.isnan(found[:, 0])])
        twins = _twins(landscape.potential, rows[stuck], moving[stuck])
        points, rows, moving = _entered(points, np.r_[targets, rows[stuck]], np.vstack([found, twins]))
    return _classified(landscape, points)


def with_guesses(landscape: Landscape, guesses: Array) -> Landscape:
    """Return the systems' equilibria, with those added that lie near the angles
    `guesses`, shape (K, S, n).
    """
    rows, slots = np.nonzero(np.isfinite(guesses[..., 0]))
    found = _polished(landscape.potential, rows, guesses[rows, slots], LONGEST_CARRY)
    return _classified(landscape, _entered(landscape.equilibria.delta, rows, found)[0])


def _polished(potential: Potential, rows: Array, guesses: Array, reach: float) -> Array:
    """Return the equilibrium within `reach` of each guess, in the system of its entry of `rows`, or NaN."""
    size = CELLS // potential.angles**2 + 1
    found = np.full(guesses.shape, np.nan)
    for part in (slice(start, start + size) for start in range(0, len(rows), size)):
        found[part] = take(potential, rows[part]).polish(guesses[part])
    return np.where(np.abs(found - guesses).max(axis=1, keepdims=True) < reach, found, np.nan)


def _twins(potential: Potential, rows: Array, points: Array) -> Array:
    """Return the equilibrium that each point would meet in a nearby fold, or NaN.

    Along the Jacobian's near-null vector v the force is −σ s + c s²/2, which has a second root at s = 2σ/c.
    """
    force = take(potential, rows)
    left, sizes, right = np.linalg.svd(force.balance_each(points)[1])
    v = right[:, -1]
    bent = sum(force.balance_each(points + side * TWIN_BEND_STEP * v)[0] for side in (-1, 1))
    with np.errstate(all="ignore"):
        apart = (2 * sizes[:, -1] * TWIN_BEND_STEP**2 / (left[..., -1] * bent).sum(axis=1))[:, None] * v
    near = np.abs(apart).max(axis=1, keepdims=True) < FURTHEST_TWIN
    return _polished(potential, rows, np.where(near, points + apart, np.nan), FURTHEST_TWIN)


def _entered(points: Array, rows: Array, found: Array) -> tuple[Array, Array, Array]:
    """Add the `found` points to their `rows` of `points`, unless a row has them already.

    Returns the widened `points`, the rows that gained a point, and the points that they gained.
    """
    entered = np.zeros(len(rows), dtype=bool)
    waiting = np.flatnonzero(np.isfinite(found[:, 0]))
    known = points
    while True:
        held = (torus_distance(known[rows[waiting]], found[waiting, None]) < SAME_POINT).any(axis=1)
        if not (waiting := waiting[~held]).size:
            break
        first = waiting[np.unique(rows[waiting], return_index=True)[1]]
        entered[first] = True
        known = np.full((len(points), 1, points.shape[2]), np.nan)
        known[rows[first], 0] = found[first]
        points = np.hstack([points, known])
    # Empty slots go last, and the order of the rest stays.
    empty = np.isnan(points[..., 0])
    order = empty.argsort(axis=1, kind="stable")[:, : max(1, (~empty).sum(axis=1).max())]
    return np.take_along_axis(points, order[..., None], axis=1), rows[entered], found[entered]


def _classified(landscape: Landscape, points: Array) -> Landscape:
    """Return the systems' equilibria, with the new ones among `points` added and given their types.

    Each row of `points` must begin with the equilibria that the landscape already holds.
    """
    added = np.arange(points.shape[1]) >= landscape.equilibria.present.sum(axis=1, keepdims=True)
    added &= np.isfinite(points[..., 0])
    changed = added.any(axis=1)
    if not changed.any():
        return landscape
    new = np.where(added[..., None], points, np.nan)[changed][:, added.any(axis=0)]
    both = concatenate([take(landscape, ~changed), with_points(take(landscape, changed), new)])
    return take(both, changed.argsort(kind="stable").argsort())
