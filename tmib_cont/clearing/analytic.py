"""τ_A: the smallest positive root of α t⁴ + β t² − γ = 0.

The machines are taken to keep their first acceleration u, so that δ = δ0 + u t²/2. The energy then grows
at the rate q(t²/2) t, where q(s) = (f_on − f)(δ0 + s u) · u. To first order in s,

    α = q′(0)/8,    β = q(0)/2,    γ = ΔH_max.
"""

import numpy as np

from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.numerics.batches import Array


def analytic_clearing_time(landscape: Landscape) -> Array:
    """Return τ_A in seconds, shape (K,); NaN with no real root; infinite past the longest fault."""
    system = landscape.system
    q, slope = landscape.potential.fault_power(system, system.fault_on_balance()[0] / system.inertia)
    alpha, beta, gamma = slope / 8, q / 2, landscape.energy_margin
    with np.errstate(all="ignore"):
        tau = np.sqrt(2 * gamma / (beta + np.sqrt(beta**2 + 4 * alpha * gamma)))
    special = [gamma < 0, ~np.isfinite(tau), tau > LONGEST_FAULT]
    return np.select(special, [landscape.potential.estimate_without_margin, np.nan, np.inf], tau)
