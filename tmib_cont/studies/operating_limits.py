"""How far a parameter can go with every fault still cleared in time.

Stability is not monotone in a parameter, so every change of the verdict between two values of the screen is
narrowed. Only the faults that fail at its unsafe end are followed; the rest are checked at the value found,
and join them if they fail there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import Assessment, Effort
from tmib_cont.common import limits
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.progress import progress
from tmib_cont.network.fault_lists import label
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies.fault_batches import CODE, Work, each_fault, evaluate, fault_columns
from tmib_cont.studies.metrics import assessment_status
from tmib_cont.studies.study import UNSTABLE
from tmib_cont.studies.time_to_go_by import time_that_holds

FEWEST_VALUES = 21  # a screen of fewer is filled in
ACCURACY = 1e-4  # of the range
PARTS = 4  # into which a bracket is cut at a time
FOLLOWED_FAULTS = 4  # the worst so many join at once
TOO_LATE = "cleared_too_late"
NETWORK_REASONS = {  # they hold for every fault alike, and so come first
    "no_power_flow": "the power flow has no solution",
    UNSTABLE: "the operating point is unstable before any fault",
}
FAULT_REASONS = {"no_stable_point": "leaves no stable point", TOO_LATE: "is cleared too late"}
REASONS = ("", *reversed(FAULT_REASONS), *reversed(NETWORK_REASONS))  # by rising precedence


@dataclass(frozen=True)
class Limits:
    table: pd.DataFrame
    starts_safe: bool  # at the low end of the range
    despite_instability: bool  # no value is safe, as the point is unstable; the table is of the faults alone
    widest_step: float  # between the values that were tried


def verdicts(work: Work) -> Columns:
    """Only the columns that `_reasons` reads, which need no UEP."""

    def measure(assessment: Assessment) -> Columns:
        found = {"tau": assessment.clearing.tau, "tau_window": assessment.tau_window}
        flows = dict(zip(["tie_flow"], assessment.system.tie_flows.T, strict=False))
        return found | flows | {TOO_LATE: assessment.too_late, "status": assessment_status(assessment)}

    return each_fault(replace(work, estimates=False, effort=Effort.PROBES), measure)


def _reasons(columns: Columns, ignored: list[str]) -> Array:
    """Why each fault fails at each value, as a place in REASONS."""
    found = np.zeros(columns["status"].shape, dtype=int)
    for place, reason in enumerate(REASONS):
        if reason and reason not in ignored:
            found[columns[TOO_LATE] if reason == TOO_LATE else columns["status"] == CODE[reason]] = place
    return found


def find_limits(work: Work, columns: Columns, workers: Workers) -> Limits:
    """`columns` are the screen's own, at the work's evenly spaced values of one parameter."""
    values = work.values[:, 0]
    if len(values) < FEWEST_VALUES:
        steps = len(values) - 1
        values = np.linspace(values[0], values[-1], steps * math.ceil((FEWEST_VALUES - 1) / steps) + 1)
        columns = evaluate(verdicts, replace(work, values=values[:, None]), workers, what="Limits")
    # Detailed machines do not swing about the classical stable point.
    ignored = ["no_stable_point"] * work.analysis.detailed
    safe, otherwise = (_reasons(columns, each).max(axis=1) == 0 for each in (ignored, [*ignored, UNSTABLE]))
    if despite := bool(otherwise.any() and not safe.any()):
        safe, ignored = otherwise, [*ignored, UNSTABLE]
    rows = []
    for left in progress(np.flatnonzero(np.diff(safe)).tolist(), "Limits"):
        inner, outer = (left, left + 1) if safe[left] else (left + 1, left)
        failing = {name: column[[outer]] for name, column in columns.items()}
        found = _narrowed(work, workers, ignored, values[inner], values[outer], failing)
        rows.append({"safe_side": "below" if safe[left] else "above", **found})
    return Limits(
        _table(work, rows, "tie_flow" in columns), bool(safe[0]), despite, float(values[1] - values[0])
    )


def slow_failure_warnings(work: Work, found: Limits, workers: Workers) -> Iterator[str]:
    """Controls can bring a loss of synchronism long after the swings, so the limits are tried for longer."""
    seconds, values = limits.LONGEST_WINDOW, found.table["value"].to_numpy()
    if not (work.analysis.detailed and len(values)) or (work.analysis.window or 0) >= seconds:
        return
    longer = replace(work, values=values[:, None], analysis=replace(work.analysis, window=seconds))
    # A little sooner, since at a limit some fault is only just in time.
    sooner = limits.LATER_SWING_PART * (work.clearing_time or 0)
    late = evaluate(verdicts, replace(longer, clearing_time=sooner), workers)[TOO_LATE].any(axis=0)
    if late.any():
        fault = label(work.faults[int(late.argmax())])
        text = f"The limit does not hold over {seconds:g} s: the fault at {fault} then fails well inside it."
        yield Notice(f"{text} Add --window {seconds:g}.", NoticeKind.LATER_SWING)


def _worst_first(row: Columns, ignored: list[str]) -> list[int]:
    """The faults that fail in columns of one row."""
    reasons = _reasons(row, ignored)[0]
    return [k for k in np.lexsort((time_that_holds(row)[0], -reasons)).tolist() if reasons[k]]


def _narrowed(
    work: Work, workers: Workers, ignored: list[str], safe: float, unsafe: float, failing: Columns
) -> dict[str, Any]:
    """The last safe value from `safe` towards `unsafe`, where the columns are `failing`, and what ends it."""

    def at(values: Array, faults: Any) -> Columns:
        return evaluate(verdicts, replace(work, values=values[:, None], faults=faults), workers)

    tolerance, followed = ACCURACY * np.ptp(work.values), _worst_first(failing, ignored)[:FOLLOWED_FAULTS]
    while True:
        inner, failing = safe, {name: column[:, followed] for name, column in failing.items()}
        while abs(unsafe - inner) > tolerance:
            tried = np.linspace(inner, unsafe, PARTS + 1)
            found = at(tried[1:-1], [work.faults[k] for k in followed])
            first = int(np.r_[_reasons(found, ignored).any(axis=1), True].argmax())
            inner, unsafe = tried[first : first + 2]
            failing = {name: x[[first]] for name, x in found.items()} if first < PARTS - 1 else failing
        there = at(np.array([inner]), work.faults)
        if inner == safe or not (joining := _worst_first(there, ignored)):
            break
        unsafe, failing, followed = inner, there, [*dict.fromkeys(followed + joining[:FOLLOWED_FAULTS])]
    worst = _worst_first(failing, ignored)[0]
    reason = REASONS[_reasons(failing, ignored)[0, worst]]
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
