"""τ_A: the smallest positive root of α t⁴ + β t² − γ = 0.

α = Σ_{i<k} (P̄_ik − P̄_ik^on) u_ik² / 8
β = Σ_{i<k} (P̄_ik − P̄_ik^on) u_ik Δδ_ik / 2 + Σ_i (P_ai − P_ai^on) u_i / 2
γ = ΔH_max

u is the acceleration as the fault begins, relative to the infinite bus or the centre of inertia.
"""

import numpy as np

from tmib_cont.clearing.stepping import LONGEST_FAULT
from tmib_cont.numerics import Array
from tmib_cont.swing.balance import power_balance, with_reference
from tmib_cont.swing.landscape import Landscape
from tmib_cont.swing.potential import at_rest


def analytic_clearing_time(landscape: Landscape) -> Array:
    """In seconds, shape (K,); NaN with no real root or positive margin; infinite past the longest fault."""
    system, post = landscape.system, landscape.potential
    delta_pre = system.delta_pre
    surplus = with_reference(power_balance(system.y_on, system.p_m, system.share, delta_pre[:, :-1])[0])
    surplus[:, -1] = -surplus.sum(axis=1)
    u = surplus / system.inertia
    on = at_rest(system.y_on, delta_pre[:, :-1])

    lost_coupling = post.coupling - on.coupling
    u_pair = u[:, :, None] - u[:, None, :]
    delta_pair = delta_pre[:, :, None] - delta_pre[:, None, :]
    # The full sums count each pair twice.
    alpha = (lost_coupling * u_pair**2).sum(axis=(1, 2)) / 16
    beta = (lost_coupling * u_pair * delta_pair).sum(axis=(1, 2)) / 4
    beta += ((on.power + surplus - post.power) * u).sum(axis=1) / 2
    gamma = landscape.energy_margin
    with np.errstate(all="ignore"):
        tau = np.sqrt(2 * gamma / (beta + np.sqrt(beta**2 + 4 * alpha * gamma)))
    return np.select([~(gamma >= 0) | ~np.isfinite(tau), tau > LONGEST_FAULT], [np.nan, np.inf], tau)
