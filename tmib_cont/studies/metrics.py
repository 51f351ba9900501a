"""The columns of `metrics.csv`: margins, clearing times and the status of each row."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tmib_cont.clearing.assessment import Assessment, Effort
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common.metrics import (
    ADDED,
    ENERGY,
    ESTIMATE,
    FIRST,
    GROUPS,
    METRICS,
    MOTORS,
    PAPERS_ESTIMATES,
    TRANSFERS,
)
from tmib_cont.common.progress import blocks, progress_if_large
from tmib_cont.common.statuses import Status
from tmib_cont.equilibria.landscape import Landscape, batch_rows, motoring
from tmib_cont.network.disturbance import is_sequence
from tmib_cont.network.fault import FAULT_COLUMNS, UNBALANCE
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.statuses import first_that_applies

OK = Status.OK.value
OF_RUNS = (Status.NO_NETWORK_SOLUTION, Status.NOT_SETTLED)  # only a simulation shows these
# The columns that the release with `estimate_status` added, in their order.
LATEST_COLUMNS = (
    "islands",
    "estimate_status",
    "verdict",
    "name",
    "margin",
    "v_recovery",
    "clearing_time",
    "outage",
    "fault_reclose",
    "fault_permanent",
    "fault_primary_time",
    "fault_stuck_x",
    "backup_trip",
    "stalled_motors",
)


def equilibrium_status(landscape: Landscape) -> Array:
    """Return why each row has no critical energy, or 'ok'."""
    equilibria = landscape.equilibria
    return first_that_applies(
        {
            Status.NO_POWER_FLOW: ~landscape.system.solved,
            Status.NO_STABLE_POINT: ~np.isfinite(landscape.sep).all(axis=1),
            Status.NOT_A_MINIMUM: equilibria.n_unstable[:, 0] != 0,
            Status.NO_UEP: ~equilibria.closest.any(axis=1),
            Status.NO_CONTROLLING_UEP: ~equilibria.chosen.any(axis=1),
        }
    )


def estimate_status(assessment: Assessment, values: Mapping[str, Array] = {}) -> Array:
    """Return what is wrong with the classical system's estimates.

    With no `values`, those are not looked at.
    """
    reasons: dict[Status, Any] = {
        Status.NO_POWER_FLOW: ~assessment.whole.solved,
        Status.NO_STABLE_POINT: np.isnan(assessment.stable_points.main).any(axis=1),
    }
    reasons[Status.SEQUENCE] = is_sequence(assessment.whole.timing)
    if assessment.groups and assessment.with_ueps:
        reasons[Status.GROUPS_UNSTABLE] = np.isnan(assessment.landscape.sep).any(axis=1)
    status = first_that_applies(
        reasons, equilibrium_status(assessment.landscape) if assessment.with_ueps else OK
    )
    if not values:
        return status
    reasons = {
        Status.NEGATIVE_MARGIN: values["energy_margin"] < 0,
        Status.MOTORING: motoring(assessment.system).any(axis=1),
        Status.NO_ANALYTIC_ROOT: np.isnan(values["tau_a"]) & assessment.with_ueps,
    }
    return np.where(status == OK, first_that_applies(reasons), status)


def status_columns(
    assessment: Assessment, values: Mapping[str, Array] = {}, with_runs: bool = True
) -> dict[str, Array]:
    """Return `status`, and `estimate_status` too where the estimates are not of the simulated system.

    Without `with_runs`, what only a simulation would show is left out.
    """
    of_estimates, is_apart = estimate_status(assessment, values), assessment.estimates_are_apart
    reasons: dict[Status, Any] = {
        Status.NO_POWER_FLOW: ~assessment.whole.solved,
        Status.NO_START: ~assessment.simulator.solved,
        Status.UNSTABLE: assessment.growth.unstable,
        Status.NO_STABLE_POINT: (of_estimates == Status.NO_STABLE_POINT) & (not is_apart),
        Status.ISLANDS: MEASURES["islands"](assessment) != "",
    }
    if with_runs:
        reasons[Status.NO_NETWORK_SOLUTION] = assessment.times.no_network_solution
        reasons[Status.NOT_SETTLED] = assessment.times.unsettled
    if assessment.has_estimate_status:
        return {"status": first_that_applies(reasons), "estimate_status": of_estimates}
    return {"status": first_that_applies(reasons, of_estimates)}


def metric_columns(assessment: Assessment, known: Mapping[str, Array] = {}) -> dict[str, Array]:
    """Return one entry for each column, in the table's order.

    Metrics that are `known` are not worked out again.
    """
    count, nodes = assessment.system.p_m.shape
    rows = blocks(count, batch_rows(nodes - 1) // 2 + 1, "Clearing times")
    parts = [
        measured(assessment.of_rows(part), {name: x[part] for name, x in known.items()}) for part in rows
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def measured(
    assessment: Assessment, known: Mapping[str, Array] = {}, also: Collection[str] = ()
) -> dict[str, Array]:
    """Return the columns of `metric_columns` for all the rows at once, and `also` these costly metrics."""
    system, count = assessment.groups or assessment.whole, len(assessment.system.p_m)

    def measure(name: str) -> Array:
        if name in known:
            return known[name]
        skipped = METRICS[name].kind in (ENERGY, ESTIMATE) and not assessment.with_ueps
        return np.full(count, np.nan) if skipped else MEASURES[name](assessment)

    has = {"": True, GROUPS: assessment.groups is not None, TRANSFERS: system.tie_flows.size > 0}
    has[MOTORS] = assessment.has_motors
    costly = ADDED if assessment.effort == Effort.EVERYTHING else also
    added = [name for name in ADDED if METRICS[name].everywhere or name in costly]
    added = [name for name in added if has[METRICS[name].only_with]]
    values = {name: measure(name) for name in progress_if_large([*FIRST, *added], "Metrics", system.machines)}
    first = {name: values[name] for name in FIRST}
    statuses = status_columns(assessment, first, with_runs="status" not in known)
    if "status" in known:  # those runs are not made again, so what they showed is carried over
        statuses["status"] = np.where(np.isin(known["status"], OF_RUNS), known["status"], statuses["status"])
    return {
        **{f"p_m{i + 1}": system.p_m[:, i] for i in range(system.machines)},
        **first,
        "optimistic": largest_estimate(first) > first["tau"] + RESOLUTION,
        "status": statuses.pop("status"),
        "v_min": system.v_min,
        "v_max": system.v_max,
        "complete": assessment.landscape.equilibria.complete
        if assessment.with_ueps
        else np.zeros(count, bool),
        **{name: values[name] for name in added if name not in LATEST_COLUMNS},
        **{f"tie_flow_{k}": each for k, each in enumerate(system.tie_flows.T[1:], 2)},
        **({"moved_limits": assessment.simulator.moved_limits()} if assessment.analysis.detailed else {}),
        **{name: values[name] for name in added if name in LATEST_COLUMNS},
        **statuses,
    }


def largest_estimate(columns: Mapping[str, Array]) -> Array:
    return np.fmax.reduce([columns[name] for name in PAPERS_ESTIMATES])


def in_release_order(columns: Mapping[str, Array], effort: Effort) -> dict[str, Array]:
    """Return the columns in the order in which releases added them, so that each keeps its place."""
    second = ["later_swing", "critical_machines", *["tau_window", "tau_g"] * (effort == Effort.EVERYTHING)]

    def release(name: str) -> int:
        if name in LATEST_COLUMNS:
            return 3 + LATEST_COLUMNS.index(name)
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
