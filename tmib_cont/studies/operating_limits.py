"""How far a parameter can go with every fault still cleared in time.

Stability is not monotone in a parameter, so every change of the verdict between two values of the screen is
narrowed. Only the faults that fail at its unsafe end are followed; the rest are checked at the value found,
and join them if they fail there.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import Assessment, Effort
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.common.progress import progress
from tmib_cont.common.statuses import Status, Verdict
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies.answers import CAUSES
from tmib_cont.studies.fault_batches import CODE, Work, each_fault, evaluate, fault_columns
from tmib_cont.studies.metrics import status_columns
from tmib_cont.studies.statuses import SPLIT

FEWEST_VALUES = 21  # a screen of fewer is filled in
LIMIT_ACCURACY = 1e-4  # of the range
BRACKET_PARTS = 4  # into which a bracket is cut at a time
FOLLOWED_FAULTS = 4  # the worst so many join at once
TOO_LATE = "cleared_too_late"
NETWORK_REASONS: dict[str, str] = {  # they hold for every fault alike, and so come first
    status: CAUSES[status] for status in (Status.NO_POWER_FLOW, Status.NO_START, Status.UNSTABLE)
}
FAULT_REASONS: dict[str, str] = {
    Status.NO_STABLE_POINT: "leaves no stable point",
    TOO_LATE: "is cleared too late",
    Status.NO_NETWORK_SOLUTION: "leaves the network with no solution",
    Status.NOT_SETTLED: "leaves swings that do not settle",
}
REASONS = ("", *map(str, [*reversed(FAULT_REASONS), *reversed(NETWORK_REASONS)]))  # by rising precedence


@dataclass(frozen=True)
class Limits:
    table: pd.DataFrame
    starts_safe: bool  # at the low end of the range
    obstacles: tuple[str, ...]  # the REASONS that make some value unsafe
    widest_step: float  # between the values that were tried


def verdict_columns(work: Work) -> Columns:
    """Return only the columns that a verdict needs. They take no search for UEPs."""

    def measure(assessment: Assessment) -> Columns:
        found = {name: MEASURES[name](assessment) for name in ("tau", "tau_window")}
        flows = dict(zip(["tie_flow"], assessment.whole.tie_flows.T, strict=False))
        return found | flows | status_columns(assessment)

    return each_fault(replace(work, estimates=False, effort=Effort.PROBES), measure)


def _reasons(columns: Columns) -> Array:
    """Return why each fault is not in time at each value, as a place in REASONS.

    A trip that splits the system is counted apart, unless it is also cleared too late.
    """
    status, is_late = columns["status"], columns["verdict"] == CODE[Verdict.TOO_LATE]
    counts = columns[TOO_LATE] & (is_late | ~np.isin(status, [CODE[each] for each in SPLIT]))
    found = np.where(counts, REASONS.index(TOO_LATE), 0)
    for place, reason in enumerate(REASONS):
        if reason in CODE:
            found[counts & (status == CODE[reason]) & (~is_late | (place > found))] = place
    return found


def find_limits(work: Work, columns: Columns, workers: Workers) -> Limits:
    """Narrow every change of the verdict.

    `columns` are the screen's own, at the work's evenly spaced values of one parameter.
    """
    values = work.values[:, 0]
    if len(values) < FEWEST_VALUES:
        steps = len(values) - 1
        values = np.linspace(values[0], values[-1], steps * math.ceil((FEWEST_VALUES - 1) / steps) + 1)
        columns = evaluate(
            verdict_columns, replace(work, values=values[:, None], estimates=False), workers, what="Limits"
        )
    worst = _reasons(columns).max(axis=1)
    safe = worst == 0
    rows = []
    for left in progress(np.flatnonzero(np.diff(safe)).tolist(), "Limits"):
        inner, outer = (left, left + 1) if safe[left] else (left + 1, left)
        failing = {name: column[[outer]] for name, column in columns.items()}
        found = _narrowed(work, workers, values[inner], values[outer], failing)
        rows.append({"safe_side": "below" if safe[left] else "above", **found})
    obstacles = tuple(REASONS[place] for place in np.unique(worst[~safe]).tolist()[::-1])
    return Limits(
        _table(work, rows, "tie_flow" in columns), bool(safe[0]), obstacles, float(values[1] - values[0])
    )


def _worst_first(row: Columns) -> list[int]:
    """Return the faults that fail at one value, the worst first."""
    reasons = _reasons(row)[0]
    return [k for k in np.lexsort((row["margin"][0], -reasons)).tolist() if reasons[k]]


def _narrowed(work: Work, workers: Workers, safe: float, unsafe: float, failing: Columns) -> dict[str, Any]:
    """Return the last safe value from `safe` towards `unsafe`, where the columns are `failing`, and what ends
    it.
    """

    def at(values: Array, faults: Any) -> Columns:
        return evaluate(
            verdict_columns,
            replace(work, values=values[:, None], faults=faults, among_sequences=work.has_sequences),
            workers,
        )

    tolerance, followed = LIMIT_ACCURACY * np.ptp(work.values), _worst_first(failing)[:FOLLOWED_FAULTS]
    while True:
        inner, failing = safe, {name: column[:, followed] for name, column in failing.items()}
        while abs(unsafe - inner) > tolerance:
            tried = np.linspace(inner, unsafe, BRACKET_PARTS + 1)
            found = at(tried[1:-1], [work.faults[k] for k in followed])
            first = int(np.r_[_reasons(found).any(axis=1), True].argmax())
            inner, unsafe = tried[first : first + 2]
            failing = (
                {name: x[[first]] for name, x in found.items()} if first < BRACKET_PARTS - 1 else failing
            )
        there = at(np.array([inner]), work.faults)
        if inner == safe or not (joining := _worst_first(there)):
            break
        unsafe, failing, followed = inner, there, [*dict.fromkeys(followed + joining[:FOLLOWED_FAULTS])]
    worst = _worst_first(failing)[0]
    reason = REASONS[_reasons(failing)[0, worst]]
    flow = {"tie_flow": there["tie_flow"][0, 0]} if "tie_flow" in there else {}
    return {"value": inner, "reason": reason, "fault": followed[worst], **flow}


def _table(work: Work, rows: list[dict[str, Any]], with_flow: bool) -> pd.DataFrame:
    def column(name: str, kind: Any) -> pd.Series:
        return pd.Series([row[name] for row in rows], dtype=kind)

    faults = {name: each[column("fault", int)] for name, each in fault_columns(work).items()}
    general = column("reason", str).isin(list(NETWORK_REASONS)).to_numpy()
    return pd.DataFrame(
        {
            "value": column("value", float),
            "safe_side": column("safe_side", str),
            "fault_bus": pd.arrays.IntegerArray(faults.pop("fault_bus"), general),
            "trip": pd.Series(np.where(general, "", faults.pop("trip")), dtype=str),
            "reason": column("reason", str),
            **{name: np.where(general, "" if x.dtype == object else np.nan, x) for name, x in faults.items()},
            **({"tie_flow": column("tie_flow", float)} if with_flow else {}),
        }
    )
