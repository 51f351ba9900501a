"""Many faults, ranked by the true clearing time, at one operating point or along a parameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common.metrics import COMMON_TIMES, METRICS
from tmib_cont.common.statuses import OF_ESTIMATES, Status, Verdict
from tmib_cont.network.case import Case
from tmib_cont.network.fault import fault_in
from tmib_cont.network.fault_lists import label
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns, Store
from tmib_cont.parallel.workers import HERE, Workers
from tmib_cont.studies.answers import CAUSES
from tmib_cont.studies.caveats import estimate_errors, incomplete_warning, metric_warnings
from tmib_cont.studies.fault_batches import (
    CODE,
    Work,
    evaluate,
    fault_columns,
    fault_metrics,
    flattened,
)
from tmib_cont.studies.limit_wording import limit_sentences
from tmib_cont.studies.metrics import in_release_order
from tmib_cont.studies.operating_limits import NETWORK_REASONS, find_limits
from tmib_cont.studies.statuses import EXPLANATIONS, SPLIT, status_counts
from tmib_cont.studies.study import Study
from tmib_cont.studies.time_to_go_by import judged_margins, least_rows, time_that_holds
from tmib_cont.studies.voltage_recovery import RECOVERED_PART

FEWEST_COMPARED = 3  # faults; two always agree or disagree perfectly
NO_TIMES = "No fault has a critical clearing time; the warnings say why."


def screen_study(
    work: Work, workers: Workers = HERE, store: Store | None = None, tell_estimates: bool = False
) -> Study:
    """Screen the work, which varies one parameter or none."""
    columns = evaluate(fault_metrics, work, workers, what="Screening", store=store)
    facts: dict[str, Any] = {"faults": len(work.faults), **_agreement(columns["tau_a"], columns["tau"])}
    if work.parameters:
        facts |= {"parameter": work.parameters[0].name, "unit": work.parameters[0].unit}
    flat = flattened(columns, work)
    if work.parameters:
        flat = {"value": work.values[:, 0].repeat(len(work.faults)), **flat}
    warnings = (
        *_caveats(columns, work, tell_estimates),
        *_untimed(work),
        *metric_warnings(flat, work.analysis, facts.get("parameter", ""), work.case),
    )

    order = np.argsort(columns["tau"], axis=1, kind="stable")  # no value comes last
    tables = {}
    if work.parameters:
        tables = {
            "ranking": _ranked(flat, least_rows(columns["tau"]), len(work.faults)),
            "envelope": _envelope(work, columns, order[:, 0]),
        }
    rows = (order + len(work.faults) * np.arange(len(order))[:, None]).ravel()
    tables = {"metrics": _ranked(flat, rows, len(work.faults)), **tables}
    worst = least_rows(time_that_holds(columns))[0]
    untold = () if tell_estimates else OF_ESTIMATES
    limits: tuple[str, ...] = ()
    if work.parameters and work.is_judged:
        found = find_limits(work, columns, workers)
        tables["limits"], limits = found.table, tuple(limit_sentences(work, found, columns["status"]))
    shortest = _worst({name: column[worst] for name, column in flat.items()}, facts, work)
    verdicts = [_protection(columns, work)] if work.is_judged else []
    answer, *evidence = [*limits[:1], *verdicts, *_worst_margin(flat, facts, work), *shortest] or [NO_TIMES]
    summary = (
        answer,
        *limits[1:],
        _heading(work),
        *evidence,
        *_slowest_recovery(flat, work.case, facts),
        *([*_estimates(facts, len(work.values)), *estimate_errors(flat)] if tell_estimates else []),
        *status_counts([Status.OK if each in untold else each for each in flat["status"]], "rows"),
    )
    options = {"clearing_time": work.clearing_time}
    return Study(
        "screen",
        work.case,
        tables,
        options,
        summary=summary,
        warnings=warnings,
        facts=facts,
        heading=len(limits) or 1,
    )


def _ranked(flat: Columns, rows: Array, faults: int) -> pd.DataFrame:
    """Return a table of the `rows`, which are in order of rank, which starts again after each run of
    `faults`.
    """
    table = {name: column[rows] for name, column in flat.items()}
    rank = pd.arrays.IntegerArray(np.arange(len(rows), dtype=np.int64) % faults + 1, np.isnan(table["tau"]))
    first = {"value": table["value"]} if "value" in table else {}
    return pd.DataFrame({**first, "rank": rank, **table}, copy=False)


def _envelope(work: Work, columns: Columns, worst: Array) -> pd.DataFrame:
    """Return the least times at each value.

    An estimate that some fault lacks is left out, because the least of the others would pass for a safe
    limit.
    """
    judged = ~np.isnan(columns["tau"])
    unknown = ~judged.any(axis=1)
    times = columns | {"tau_window": time_that_holds(columns)}
    least = {
        name: np.where(unknown, np.nan, times[name].min(axis=1, where=judged, initial=np.inf))
        for name in METRICS
        if name in COMMON_TIMES
    }
    faults = {name: column[worst] for name, column in fault_columns(work).items()}
    table = {
        "value": work.values[:, 0],
        "fault_bus": pd.arrays.IntegerArray(faults.pop("fault_bus"), unknown),
        "trip": np.where(unknown, "", faults.pop("trip")),
        **least,
    }
    if "cleared_too_late" in columns:
        table["late_faults"] = columns["cleared_too_late"].sum(axis=1)
    table["later_swing"] = columns["later_swing"].any(axis=1)
    table |= {name: column[:, 0] for name, column in columns.items() if name.startswith("tie_flow")}
    return pd.DataFrame(
        in_release_order(
            table
            | {
                name: np.where(unknown, "" if each.dtype == object else np.nan, each)
                for name, each in faults.items()
            },
            work.effort,
        )
    )


def _agreement(tau_a: Array, tau: Array) -> dict[str, Any]:
    """Return Spearman's coefficient among the faults that have both times, averaged over the settings."""
    both = ~(np.isnan(tau_a) | np.isnan(tau))
    first, second = (
        pd.DataFrame(np.where(both, times, np.nan)).rank(axis=1).to_numpy() for times in (tau_a, tau)
    )
    middle = (both.sum(axis=1, keepdims=True) + 1) / 2
    first, second = np.nan_to_num(first - middle), np.nan_to_num(second - middle)
    spread = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    usable = (both.sum(axis=1) >= FEWEST_COMPARED) & (spread > 0)
    correlation = (first * second).sum(axis=1)[usable] / spread[usable]
    picked = np.where(both, tau_a, np.inf).argmin(axis=1)
    same = tau[np.arange(len(tau)), picked] <= np.fmin.reduce(tau, axis=1) + RESOLUTION
    return {
        "rank_correlation": float(correlation.mean()) if usable.any() else np.nan,
        "compared_points": int(usable.sum()),
        "same_worst_points": int(same[usable].sum()),
        "compared_rows": int(both.sum()),
        "optimistic_rows": int((tau_a > tau + RESOLUTION).sum()),
    }


def _heading(work: Work) -> str:
    faults = f"{len(work.faults):,} fault{'s' * (len(work.faults) > 1)}"
    if work.parameters:
        low, high = work.values[[0, -1], 0]
        faults += f" at {len(work.values):,} values of {work.parameters[0].name} from {low:g} to {high:g}"
    return f"{work.case.name}: {faults}, {work.case.dispatch} dispatch."


def _worst(row: dict[str, Any], facts: dict[str, Any], work: Work) -> Iterator[str]:
    """Yield the fault with the shortest critical clearing time, unless faults have times of their own."""
    if np.isnan(row["tau"]) or "clearing_time" in row:
        return
    where = _at_value(row, facts)
    if not work.is_judged and row["status"] == Status.UNSTABLE:
        yield f"No clearing time is safe{where}, because {CAUSES[Status.UNSTABLE]}."
    time = f"a critical clearing time of {time_that_holds(row):.4f} s"
    if np.isinf(time_that_holds(row)):
        yield f"No fault loses synchronism at any clearing time up to {work.analysis.longest:g} s."
    else:
        yield f"The worst fault is at {label(fault_in(row), work.case)}, with {time}{where}."


def _worst_margin(flat: Columns, facts: dict[str, Any], work: Work) -> Iterator[str]:
    """Yield the least margin of the rows that were judged, in seconds and in cycles."""
    if not np.isfinite(margins := judged_margins(flat) if "margin" in flat else np.zeros(0)).any():
        return
    row = {name: column[np.nanargmin(margins)] for name, column in flat.items()}
    text = f"The worst margin is {row['margin']:+.4f} s ({row['margin'] * work.case.frequency:+.1f} cycles)"
    if "clearing_time" in row or row["margin"] > np.nanmin(flat["margin"]):  # not the fault named next
        text += f", for the fault at {label(fault_in(row), work.case)}"
        text += _at_value(row, facts)
    yield f"{text}."


def _at_value(row: dict[str, Any], facts: dict[str, Any]) -> str:
    """Return words such as ' at G_C = 2' for a row of a screen along a parameter, and else nothing."""
    return f" at {facts['parameter']} = {row['value']:.6g}" if "parameter" in facts else ""


def _slowest_recovery(flat: Columns, case: Case, facts: dict[str, Any]) -> Iterator[str]:
    if "v_recovery" not in flat:
        return
    if (times := np.where(flat["cleared_too_late"], 0, np.fmax(flat["v_recovery"], 0))).max() > 0:
        row = {name: column[times.argmax()] for name, column in flat.items()}
        taken = "more than the whole window" if np.isinf(times.max()) else f"{times.max():.2f} s"
        yield (
            f"Among the faults cleared in time, the loads' voltages recover most slowly after the one at "
            f"{label(fault_in(row), case)}{_at_value(row, facts)}: they need {taken} to stay above "
            f"{100 * RECOVERED_PART:g} %."
        )


def _protection(columns: Columns, work: Work) -> str:
    """Say how many faults are cleared too late, and how many others are no pass."""
    for status in NETWORK_REASONS:
        if (columns["status"] == CODE[status]).all():
            return f"No fault passes, because {CAUSES[status]}."
    times, count = set(map(work.time_of, work.faults)), len(work.faults)
    clearing = f"Clearing in {times.pop():g} s" if len(times) == 1 else "The protection"
    late = (columns["verdict"] == CODE[Verdict.TOO_LATE]).any(axis=0)
    unjudged = columns["cleared_too_late"].any(axis=0) & ~late
    split = np.isin(columns["status"], [CODE[each] for each in SPLIT]).any(axis=0) & unjudged
    faults, along = f"of {count:,} fault{'s' * (count > 1)}", len(columns["tau"]) > 1
    if unjudged.all() and not along:
        return "No fault can be judged" + (", because the trip splits the system." if split.all() else ".")
    if late.any():
        text = f"{clearing} is too late for {late.sum():,} {faults}" + " somewhere in the range" * along
    else:
        text = (
            f"{clearing} is fast enough for {count - unjudged.sum():,} {faults}" + " at every value" * along
        )
    if unjudged.any():
        text += f", and {unjudged.sum():,} more cannot be judged" + " at some value" * along
    if split.any():
        some = "" if (split == unjudged).all() else f"for {split.sum():,} of them, "
        text += f" ({some}the trip splits the system)"
    return f"{text}."


def _estimates(facts: dict[str, Any], settings: int) -> Iterator[str]:
    if points := facts["compared_points"]:
        line = f"τ_A's ranking agrees with τ's to Spearman's ρ = {facts['rank_correlation']:.3f}"
        same = facts["same_worst_points"]
        if settings > 1:
            yield f"{line} on average, and picks the worst at {same:,} of {points:,} values."
        else:
            yield f"{line}, and {'picks' if same else 'misses'} the worst."


def _untimed(work: Work) -> Iterator[str]:
    if work.is_judged and (untimed := [fault for fault in work.faults if work.time_of(fault) is None]):
        yield (
            f"{len(untimed):,} of the faults cannot be judged, because they have no clearing time. The "
            f"first is at {label(untimed[0])}. Fill in the column clearing_time, or add --clearing-time."
        )


def _caveats(columns: Columns, work: Work, with_estimates: bool) -> Iterator[str]:
    unsolved = columns["status"] == CODE[Status.NO_POWER_FLOW]
    if splits := (columns["status"][0] == CODE[Status.SPLITS_NETWORK]).sum():
        yield (
            f"In {splits:,} of {unsolved.shape[1]:,} faults the trip leaves no two machines joined. They "
            "have no τ, and are not judged."
        )
    if unsolved.any():
        where = f" at {unsolved.any(axis=1).sum():,} of {len(unsolved):,} values" * (len(unsolved) > 1)
        if not unsolved[unsolved.any(axis=1)].all():  # only the rows' own outages can make them differ
            where += f" under the outage of {unsolved.any(axis=0).sum():,} of the faults"
        text = f"The pre-fault power flow has no solution{where}. Reduce the loading."
        yield text if where else EXPLANATIONS[Status.NO_POWER_FLOW]
    without_equilibria = [
        CODE[status]
        for status in (Status.NO_POWER_FLOW, Status.UNSTABLE, Status.NO_STABLE_POINT, Status.SPLITS_NETWORK)
    ]
    if (
        with_estimates
        and not (
            columns["complete"]
            | np.isin(columns.get("estimate_status", columns["status"]), without_equilibria)
        ).all()
    ):
        yield incomplete_warning(work.case, work.parameters)
