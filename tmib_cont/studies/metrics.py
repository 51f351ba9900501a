"""The columns of `metrics.csv`: margins, clearing times and the status of each row."""

from collections.abc import Mapping

import numpy as np

from tmib_cont.clearing.assessment import Assessment, Effort
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common import limits
from tmib_cont.common.metrics import (
    ADDED,
    ENERGY,
    ESTIMATE,
    FIRST,
    GROUPS,
    METRICS,
    PAPERS_ESTIMATES,
    TRANSFERS,
)
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.progress import blocks, progress_if_large
from tmib_cont.equilibria.landscape import Landscape, batch_rows, motoring
from tmib_cont.network.case import FAULT_COLUMNS, UNBALANCE
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.study import UNSTABLE

OK = "ok"
EXPLANATIONS = {
    "no_power_flow": Notice(
        "The pre-fault power flow has no solution. Reduce the loading.", NoticeKind.NO_POWER_FLOW
    ),
    UNSTABLE: "The operating point is unstable before any fault. Reduce the loading, or add damping.",
    "no_stable_point": "There is no post-fault stable point. Reduce the loading, or trip another line.",
    "not_a_minimum": "The stable point is not a minimum of the energy, so there are no estimates.",
    "no_uep": "No type-1 UEP was found on the stability boundary, so there are no estimates.",
    "negative_margin": "The pre-fault point is above the critical energy, so there is no margin.",
    "no_analytic_root": "The quartic for τ_A has no real root. Use τ_H or τ.",
    "motoring": "A machine draws power before the fault. Check its P, unless it is a pump.",
    "no_controlling_uep": "No controlling UEP was found, so there are no estimates. Use --uep closest.",
    "groups_unstable": "The groups have no stable point, though the full system has one. Use more groups.",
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


def assessment_status(assessment: Assessment) -> Array:
    """What is wrong with each row before any estimate is made."""
    reasons = {
        "no_power_flow": ~assessment.system.solved,
        UNSTABLE: assessment.growth_before_fault > limits.NEGLIGIBLE_GROWTH,
        "no_stable_point": np.isnan(assessment.equilibrium[0]).any(axis=1),
    }
    if assessment.groups and assessment.with_ueps:
        reasons["groups_unstable"] = np.isnan(assessment.landscape.sep).any(axis=1)
    otherwise = equilibrium_status(assessment.landscape) if assessment.with_ueps else OK
    return np.select(list(reasons.values()), list(reasons), otherwise)


def metric_status(assessment: Assessment, values: Mapping[str, Array]) -> Array:
    reasons = {
        "negative_margin": values["energy_margin"] < 0,
        "motoring": motoring(assessment.system).any(axis=1),
        "no_analytic_root": np.isnan(values["tau_a"]) & assessment.with_ueps,
    }
    first = assessment_status(assessment)
    return np.where(first == OK, np.select(list(reasons.values()), list(reasons), OK), first).astype(object)


def metric_columns(assessment: Assessment, known: Mapping[str, Array] = {}) -> dict[str, Array]:
    """One entry a column, in the table's order. Metrics that are `known` are not worked out again."""
    count, nodes = assessment.system.p_m.shape
    rows = blocks(count, batch_rows(nodes - 1) // 2 + 1, "Clearing times")
    parts = [
        measured(assessment.of_rows(part), {name: x[part] for name, x in known.items()}) for part in rows
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def measured(assessment: Assessment, known: Mapping[str, Array] = {}) -> dict[str, Array]:
    system, count = assessment.groups or assessment.whole, len(assessment.system.p_m)

    def measure(name: str) -> Array:
        if name in known:
            return known[name]
        skipped = METRICS[name].kind in (ENERGY, ESTIMATE) and not assessment.with_ueps
        return np.full(count, np.nan) if skipped else MEASURES[name](assessment)

    has = {"": True, GROUPS: assessment.groups is not None, TRANSFERS: system.tie_flows.size > 0}
    added = [name for name in ADDED if METRICS[name].everywhere or assessment.effort == Effort.EVERYTHING]
    added = [name for name in added if has[METRICS[name].only_with]]
    values = {name: measure(name) for name in progress_if_large([*FIRST, *added], "Metrics", system.machines)}
    first = {name: values[name] for name in FIRST}
    return {
        **{f"p_m{i + 1}": system.p_m[:, i] for i in range(system.machines)},
        **first,
        "optimistic": largest_estimate(first) > first["tau"] + RESOLUTION,
        "status": metric_status(assessment, first),
        "v_min": system.v_min,
        "v_max": system.v_max,
        "complete": assessment.landscape.equilibria.complete
        if assessment.with_ueps
        else np.zeros(count, bool),
        **{name: values[name] for name in added},
        **{f"tie_flow_{k}": each for k, each in enumerate(system.tie_flows.T[1:], 2)},
        **({"moved_limits": assessment.simulator.moved_limits()} if assessment.analysis.detailed else {}),
    }


def largest_estimate(columns: Mapping[str, Array]) -> Array:
    return np.fmax.reduce([columns[name] for name in PAPERS_ESTIMATES])


def in_release_order(columns: Mapping[str, Array], effort: Effort) -> dict[str, Array]:
    """The columns in the order in which releases added them, so that each keeps its place."""
    second = ["later_swing", "critical_machines", *["tau_window", "tau_g"] * (effort == Effort.EVERYTHING)]

    def release(name: str) -> int:
        if name in FAULT_COLUMNS:
            return 2 if FAULT_COLUMNS[name] in UNBALANCE else 1
        return (
            1
            if name in second
            else 2
            if name in ADDED or name.startswith(("moved_limits", "tie_flow"))
            else 0
        )

    return dict(sorted(columns.items(), key=lambda column: release(column[0])))
