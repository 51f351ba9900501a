"""The columns of `metrics.csv`: margins, clearing times and the status of each row."""

from collections.abc import Mapping

import numpy as np

from tmib_cont.arguments import PAPERS_ANALYSIS, Analysis
from tmib_cont.clearing.analytic import analytic_clearing_time
from tmib_cont.clearing.energy import energy_clearing_time
from tmib_cont.clearing.simulated import RESOLUTION, true_clearing_time
from tmib_cont.numerics import Array, take
from tmib_cont.progress import blocks
from tmib_cont.swing.equilibria import is_complete
from tmib_cont.swing.landscape import Landscape, batch_rows, motoring

OK = "ok"
EXPLANATIONS = {
    "no_power_flow": "The pre-fault power flow has no solution. Reduce the loading.",
    "no_stable_point": "There is no post-fault stable point. Reduce the loading, or trip another line.",
    "not_a_minimum": "The stable point is not a minimum of the energy, so there are no estimates.",
    "no_uep": "No type-1 UEP was found on the stability boundary, so there are no estimates.",
    "negative_margin": "The pre-fault point is above the critical energy, so there are no estimates.",
    "no_analytic_root": "The quartic for τ_A has no real root. Use τ_H or τ.",
    "motoring": "A machine draws power before the fault, which is outside the paper's domain.",
}
INCOMPLETE = (
    "With more than two free angles the UEPs come from a bounded search, and are not known to be "
    "complete: a lower one may exist."
)


def rest_status(landscape: Landscape) -> Array:
    """Why there is no closest UEP, if there is none."""
    equilibria = landscape.equilibria
    reasons = {
        "no_power_flow": ~landscape.system.solved,
        "no_stable_point": ~np.isfinite(landscape.stable).all(axis=1),
        "not_a_minimum": equilibria.n_unstable[:, 0] != 0,
        "no_uep": ~equilibria.closest.any(axis=1),
    }
    return np.select(list(reasons.values()), list(reasons), OK)


def metric_status(landscape: Landscape, tau_a: Array) -> Array:
    at_rest = rest_status(landscape)
    reasons = [
        at_rest != OK,
        landscape.energy_margin < 0,
        motoring(landscape.system).any(axis=1),
        np.isnan(tau_a),
    ]
    return np.select(
        reasons, [at_rest, np.str_("negative_margin"), np.str_("motoring"), np.str_("no_analytic_root")], OK
    )


def metric_columns(landscape: Landscape, analysis: Analysis = PAPERS_ANALYSIS) -> dict[str, Array]:
    """One entry a column, in the table's order."""
    rows = blocks(len(landscape.stable), batch_rows(landscape.potential.angles) // 4 + 1, "Clearing times")
    parts = [_block(take(landscape, part), analysis.window) for part in rows]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _block(landscape: Landscape, window: float | None) -> dict[str, Array]:
    system = landscape.system
    tau_a, tau_h = analytic_clearing_time(landscape), energy_clearing_time(landscape)
    tau = true_clearing_time(system, landscape.stable, window)
    return {
        **{f"p_m{i + 1}": system.p_m[:, i] for i in range(system.machines)},
        "critical_energy": landscape.critical_energy,
        "energy_margin": landscape.energy_margin,
        "tau_a": tau_a,
        "tau_h": tau_h,
        "tau": tau,
        "optimistic": np.fmax(tau_a, tau_h) > tau + RESOLUTION,
        "status": metric_status(landscape, tau_a).astype(object),
        "v_min": system.v_min,
        "v_max": system.v_max,
        "complete": np.full(len(tau), is_complete(landscape.potential.angles)),
    }


def optimism_warnings(columns: Mapping[str, Array], name: str = "") -> tuple[str, ...]:
    """Names the worst row. With a parameter's `name`, the columns hold its `value`."""
    optimistic = columns["optimistic"]
    if not optimistic.any():
        return ()
    estimate, tau = np.fmax(columns["tau_a"], columns["tau_h"]), columns["tau"]
    worst = np.flatnonzero(optimistic)[(estimate[optimistic] - tau[optimistic]).argmax()]
    places = [f"{name} = {columns['value'][worst]:.6g}"] if name else []
    if "trip" in columns:
        places.append(f"the fault at bus {columns['fault_bus'][worst]} (trip {columns['trip'][worst]})")
    rows = f" in {optimistic.sum():,} of the {(~np.isnan(estimate)).sum():,} rows that have one" * (
        len(tau) > 1
    )
    where = f", most for {' and '.join(places)}" if rows and places else ""
    return (
        f"The energy estimates are optimistic{rows}{where}: the larger of τ_A and τ_H is "
        f"{estimate[worst]:.4f} s, against a true τ of {tau[worst]:.4f} s. Do not use them as safe limits.",
    )
