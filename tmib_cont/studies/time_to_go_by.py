"""The clearing time that holds, which summaries, rankings and figures lead with."""

from collections.abc import Container
from typing import Any

import numpy as np

from tmib_cont.network.fault import FAULT_COLUMNS
from tmib_cont.numerics.batches import Array


def leading_time(table: Container[str]) -> str:
    """Return the column of the time to go by: `tau_window`, except in a study saved before its
    kind had one.
    """
    return "tau_window" if "tau_window" in table else "tau"


def time_that_holds(table: Any) -> Array:
    """Return the time to go by from a table or from columns.

    Where τ_window was not searched for, τ stands for it.
    """
    return np.fmin(np.asarray(table["tau"], dtype=float), np.asarray(table[leading_time(table)], dtype=float))


def least_rows(times: Array) -> Array:
    """Return the flat place of each fault's least time, the worst fault first.

    The times have the shape (settings, faults).

    Faults that reach 0 tie, so the next key is the median.
    """
    ascending, faults = np.argsort(times, axis=0, kind="stable"), np.arange(times.shape[1])
    least, median = ascending[0], ascending[(~np.isnan(times)).sum(axis=0) // 2, faults]
    order = np.lexsort((times[median, faults], times[least, faults]))
    return least[order] * len(faults) + order


def worst_first(metrics: Any, faults: int) -> Any:
    """Return a screen's row for each of its faults, where its time is least.

    Where the faults have clearing times of their own, the one with the least margin is the worst.
    """
    by_fault = metrics.sort_values(["value", *fault_keys(metrics)]) if "value" in metrics else metrics
    times = by_fault["margin"].to_numpy() if "clearing_time" in metrics else time_that_holds(by_fault)
    return by_fault.iloc[least_rows(times.reshape(-1, faults))]


def judged_margins(table: Any) -> Array:
    """Return the column `margin`, but NaN where it is positive in a row that is no pass."""
    margins = np.asarray(table["margin"], dtype=float)
    return np.where((margins > 0) & np.asarray(table["cleared_too_late"], dtype=bool), np.nan, margins)


def fault_keys(columns: Container[str]) -> list[str]:
    """Return the columns that tell a screen's faults apart."""
    return [key for key in ("fault_bus", "trip", *FAULT_COLUMNS) if key in columns]
