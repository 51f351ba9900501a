"""The columns of `metrics.csv`: margins, clearing times and the status of each row."""

from collections.abc import Mapping

import numpy as np

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.metrics import ADDED, FIRST, METRICS, PAPERS_ESTIMATES
from tmib_cont.numerics import Array
from tmib_cont.progress import blocks
from tmib_cont.swing.landscape import Landscape, batch_rows, motoring

OK = "ok"
EXPLANATIONS = {
    "no_power_flow": "The pre-fault power flow has no solution. Reduce the loading.",
    "no_stable_point": "There is no post-fault stable point. Reduce the loading, or trip another line.",
    "not_a_minimum": "The stable point is not a minimum of the energy, so there are no estimates.",
    "no_uep": "No type-1 UEP was found on the stability boundary, so there are no estimates.",
    "negative_margin": "The pre-fault point is above the critical energy, so there is no margin.",
    "no_analytic_root": "The quartic for τ_A has no real root. Use τ_H or τ.",
    "motoring": "A machine draws power before the fault, which is outside the paper's domain.",
    "no_controlling_uep": "No controlling UEP was found, so there are no estimates. Use --uep closest.",
}


def equilibrium_status(landscape: Landscape) -> Array:
    """Why there is no critical energy, if there is none."""
    equilibria = landscape.equilibria
    reasons = {
        "no_power_flow": ~landscape.system.solved,
        "no_stable_point": ~np.isfinite(landscape.sep).all(axis=1),
        "not_a_minimum": equilibria.n_unstable[:, 0] != 0,
        "no_uep": ~equilibria.closest.any(axis=1),
        "no_controlling_uep": ~equilibria.chosen.any(axis=1),
    }
    return np.select(list(reasons.values()), list(reasons), OK)


def metric_status(landscape: Landscape, tau_a: Array) -> Array:
    of_equilibria = equilibrium_status(landscape)
    reasons = [
        of_equilibria != OK,
        landscape.energy_margin < 0,
        motoring(landscape.system).any(axis=1),
        np.isnan(tau_a),
    ]
    return np.select(
        reasons,
        [of_equilibria, np.str_("negative_margin"), np.str_("motoring"), np.str_("no_analytic_root")],
        OK,
    )


def metric_columns(assessment: Assessment) -> dict[str, Array]:
    """One entry a column, in the table's order."""
    count, nodes = assessment.system.p_m.shape
    rows = blocks(count, batch_rows(nodes - 1) // 2 + 1, "Clearing times")
    parts = [measured(assessment.of_rows(part)) for part in rows]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def measured(assessment: Assessment) -> dict[str, Array]:
    landscape, system = assessment.landscape, assessment.system
    first = {name: MEASURES[name](assessment) for name in FIRST}
    return {
        **{f"p_m{i + 1}": system.p_m[:, i] for i in range(system.machines)},
        **first,
        "optimistic": largest_estimate(first) > first["tau"] + RESOLUTION,
        "status": metric_status(landscape, first["tau_a"]).astype(object),
        "v_min": system.v_min,
        "v_max": system.v_max,
        "complete": landscape.equilibria.complete,
        **{
            name: MEASURES[name](assessment)
            for name in ADDED
            if METRICS[name].everywhere or assessment.thorough
        },
    }


def largest_estimate(columns: Mapping[str, Array]) -> Array:
    return np.fmax.reduce([columns[name] for name in PAPERS_ESTIMATES])


def added_last(columns: Mapping[str, Array]) -> dict[str, Array]:
    """The columns in such an order that the first release's columns keep their places."""
    return dict(sorted(columns.items(), key=lambda column: column[0] in ADDED))
