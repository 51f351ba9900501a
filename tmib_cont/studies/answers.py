"""The sentences with which studies of clearing times open."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tmib_cont.common.statuses import Status
from tmib_cont.network.case import Case
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.statuses import SEEN_TO_HOLD

PRINTED_DECIMALS = 4  # of a time in seconds
CAUSES: dict[str, str] = {  # of a row in which no time is safe
    Status.NO_POWER_FLOW: "the power flow has no solution",
    Status.NO_START: "a model cannot start",
    Status.UNSTABLE: "the operating point is unstable before any fault",
    Status.SPLITS_NETWORK: "the trip leaves no two machines joined",
    Status.NO_STABLE_POINT: "there is no stable point after the fault",
}
DOUBTS: dict[str, str] = {  # about a time that was found
    Status.ISLANDS: "the trip splits the system into islands",
    Status.NOT_SETTLED: "the swings do not die away",
    Status.NO_NETWORK_SOLUTION: "the network has no solution in a longer fault",
}


def print_alike(first: Any, second: Any) -> bool:
    """Say whether two times, or two columns of times, are the same when they are printed."""
    rounded = (np.round(np.asarray(each, dtype=float), PRINTED_DECIMALS) for each in (first, second))
    return bool(np.array_equal(next(rounded), next(rounded), equal_nan=True))


def as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def clearing_clause(row: Mapping[str, Any], case: Case, longest: float) -> str:
    """Return a clause, in lower case, that gives one row's critical clearing time or says why it has none."""
    time, status = row["tau_window"], row["status"]
    if math.isnan(time):
        cause = CAUSES.get(status) or DOUBTS.get(status, "no run could be judged")
        return f"there is no critical clearing time, because {cause}"
    if status in CAUSES:
        return f"no clearing time is safe, because {CAUSES[status]}"
    if status in DOUBTS:
        slips = "no run slips" if math.isinf(time) else f"no run slips if cleared before {time:.4f} s"
        return f"no clearing time is known to be safe, because {DOUBTS[status]} ({slips})"
    if time == 0:
        return "synchronism is lost even if the fault is cleared at once"
    if math.isinf(time):
        return f"no clearing time up to {longest:g} s loses synchronism"
    early = ", which is before even the primary protection acts" if time < case.fault.primary_time else ""
    return f"the critical clearing time is {time:.4f} s ({time * case.frequency:.1f} cycles){early}"


def range_clause(name: str, metrics: Mapping[str, Array]) -> str:
    """Return a clause, in lower case, on the shortest and the longest critical clearing time of a sweep."""
    status, times = metrics["status"], metrics["tau_window"]
    judged = np.isin(status, (*SEEN_TO_HOLD, Status.NO_STABLE_POINT)) & ~np.isnan(times)
    if not judged.any():
        reasons = CAUSES | DOUBTS
        causes = " or ".join(dict.fromkeys(reasons[each] for each in status if each in reasons))
        return f"no clearing time is known to be safe at any value of {name}, because {causes}"
    times, values = times[judged], metrics["value"][judged]
    where = "" if judged.all() else f"at the {judged.sum():,} of {len(judged):,} points that can be trusted, "
    least, most = ("infinity" if math.isinf(x) else f"{x:.4f} s" for x in (times.min(), times.max()))
    if least == most:
        return f"{where}the critical clearing time stays at {least} as {name} varies"
    if times.min() == 0:
        lost = values[times == 0]
        span = (
            f"{lost[0]:.6g}"
            if len(lost) == 1
            else f"{len(lost):,} points from {lost[0]:.6g} to {lost[-1]:.6g}"
        )
        return (
            f"{where}the critical clearing time is longest ({most}) at {name} = "
            f"{values[times.argmax()]:.6g}, and even instant clearing fails at {span}"
        )
    return (
        f"{where}the critical clearing time is shortest ({least}) at {name} = {values[times.argmin()]:.6g} "
        f"and longest ({most}) at {values[times.argmax()]:.6g}"
    )
