"""The least cost in the unit cube, where the cost may be rough, kinked or discontinuous.

A regular sample seeds SciPy's differential evolution, and a shrinking cloud of points then
settles on the kink, edge or bound. A valley narrower than the sample's spacing can be missed.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from tmib_cont.numerics.batches import Array

Cost = Callable[[Array], Array]  # from points (K, d) to finite costs (K,)

SEED = 0
GRID_POINTS = {1: 129, 2: 25}  # along each axis
SOBOL_POINTS = 512  # beyond two dimensions
MEMBERS = 12  # of the population, for each dimension
GENERATIONS = 40  # at most, for each dimension
FIRST_RADIUS, LAST_RADIUS = 1e-2, 1e-7
POLISHING_STEPS = 40
FIT_WIDTHS = (0.4, 0.06, 0.015)  # on each side of the best point
FIT_POINTS = 49


def minimise(cost: Cost, dimensions: int, noise: float, guesses: Array) -> Array:
    """Costs that differ by less than `noise` count as equal. `guesses` join the sample."""
    rng = np.random.default_rng(SEED)
    points = np.vstack([guesses, sample(dimensions)])
    ranked = points[np.argsort(cost(points), kind="stable")]
    # Half of the population is the best of the sample; the rest keeps other valleys in view.
    half = MEMBERS * dimensions // 2
    others = rng.choice(np.arange(half, len(ranked) // 2), half, replace=False)
    found = differential_evolution(
        lambda members: cost(members.T),
        [(0.0, 1.0)] * dimensions,
        init=np.vstack([ranked[:half], ranked[others]]),
        maxiter=GENERATIONS * dimensions,
        recombination=0.9,
        tol=0,
        atol=noise / 2,
        rng=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return _onto_bounds(cost, *_polish(cost, found.x, found.fun, noise, rng), noise)


def sample(dimensions: int) -> Array:
    if dimensions in GRID_POINTS:
        return np.array(list(product(np.linspace(0, 1, GRID_POINTS[dimensions]), repeat=dimensions)))
    corners = np.array(list(product((0.0, 1.0), repeat=dimensions)))
    return np.vstack([qmc.Sobol(dimensions, rng=SEED).random(SOBOL_POINTS), corners])


def _polish(
    cost: Cost, best: Array, least: float, noise: float, rng: np.random.Generator
) -> tuple[Array, float]:
    """Steps along the axes reach the bounds; random ones follow a ridge that lies across the axes."""
    dimensions, radius = len(best), FIRST_RADIUS
    along_axes = np.vstack([np.eye(dimensions) * length for length in (-1, -0.5, -0.25, 0.25, 0.5, 1)])
    for _ in range(POLISHING_STEPS):
        steps = np.vstack([along_axes, rng.uniform(-1, 1, (6 * (dimensions - 1), dimensions))])
        cloud = (best + radius * steps).clip(0, 1)
        costs = cost(cloud)
        gain = least - costs.min()
        if gain > 0:
            best, least = cloud[costs.argmin()], costs.min()
        radius /= 1 if gain > noise else 4
        if radius < LAST_RADIUS:
            break
    return best, least


def _onto_bounds(cost: Cost, best: Array, least: float, noise: float) -> Array:
    """Noise must not hold the answer just short of a bound."""
    for axis in np.flatnonzero((np.abs(best - best.round()) < FIRST_RADIUS) & (best != best.round())):
        moved = np.where(np.arange(len(best)) == axis, best.round(), best)
        if cost(moved[None])[0] <= least + noise:
            best = moved
    return best


def centred(cost: Cost, best: Array, noise: float) -> Array:
    """Return the bottom of a smooth valley. A fit along each axis averages away the noise that hides it.

    Where no quartic fits, as at a kink or an edge, the point stays.
    """
    least = cost(best[None])[0]
    for axis in np.flatnonzero((best > 0) & (best < 1)):
        on_axis = np.arange(len(best)) == axis
        for width in FIT_WIDTHS:
            line = np.linspace(max(best[axis] - width, 0), min(best[axis] + width, 1), FIT_POINTS)
            costs = cost(np.where(on_axis, line[:, None], best))
            fit = Polynomial.fit(line, costs, 4)
            if np.abs(fit(line) - costs).max() > noise or np.ptp(costs) < 2 * noise:
                continue
            places, fitted = fit.linspace(100 * FIT_POINTS)
            moved = np.where(on_axis, places[fitted.argmin()], best)
            if cost(moved[None])[0] <= least + noise:
                best = moved
                break
    return best
