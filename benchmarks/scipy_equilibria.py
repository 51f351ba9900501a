"""The baseline's equilibria: `fsolve` from a grid, then the lowest saddle on the stability boundary.

A plain minimum over wrapped angles picks the wrong copy of a saddle in about one random system in
twenty, so equal accuracy needs the gradient flow from each saddle.
"""

from itertools import product
from math import cos, pi, sin

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import fsolve

GRID = 6  # starts along each angle: the fewest that missed no equilibrium of 2,000 random systems
FLOW_TOLERANCE = 1e-4
FLOW_TIME, FLOW_LEGS = 30.0, 40  # time is in units of the inverse of the largest coupling


def wrap(angles):
    return (angles + pi) % (2 * pi) - pi


def equilibria(p1, p2, a, b, c, stable=None):
    """(how many there are, the critical energy or NaN) for the coefficients P1, P2, P̄13, P̄23, P̄12."""

    def force(delta, _time=None):
        x, y = delta
        flow = c * sin(x - y)
        return p1 - a * sin(x) - flow, p2 - b * sin(y) + flow

    def jacobian(delta):
        x, y = delta
        tie = c * cos(x - y)
        return (-a * cos(x) - tie, tie), (tie, -b * cos(y) - tie)

    def energy(x, y):
        return -p1 * x - p2 * y - a * cos(x) - b * cos(y) - c * cos(x - y)

    roots = []
    for start in product(np.linspace(-pi, pi, GRID, endpoint=False) + 0.1, repeat=2):
        root, _, status, _ = fsolve(force, start, fprime=jacobian, full_output=True)
        if status == 1 and all(np.abs(wrap(root - other)).max() > 1e-5 for other in roots):
            roots.append(wrap(root))
    spectra = [np.linalg.eigh(jacobian(root)) for root in roots]
    minima = [root for root, (rates, _) in zip(roots, spectra, strict=True) if rates[1] < 0]
    if not minima:
        return len(roots), np.nan
    if stable is None:
        stable = min(minima, key=lambda root: np.ptp([*root, 0]))

    def downhill(point):
        span = 0, FLOW_TIME / max(abs(a), abs(b), abs(c))
        for _ in range(FLOW_LEGS):
            point = odeint(force, point, span, rtol=FLOW_TOLERANCE, atol=FLOW_TOLERANCE, mxstep=5000)[-1]
            if any(np.abs(wrap(point - minimum)).max() < 0.01 for minimum in minima):
                break
        return point

    levels = []
    for root, (rates, axes) in zip(roots, spectra, strict=True):
        for nudge in (0.01, -0.01) if rates[0] < 0 < rates[1] else ():
            offset = downhill(root + nudge * axes[:, 1]) - stable
            if np.abs(wrap(offset)).max() < 0.01:
                levels.append(energy(*(root - offset + wrap(offset))))
    return len(roots), min(levels, default=np.nan)
