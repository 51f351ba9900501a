"""Each row's status, what it means, and the one place that decides whether a row is cleared in time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.statuses import OF_ESTIMATES, Status, Verdict
from tmib_cont.numerics.batches import Array

EXPLANATIONS: dict[str, str] = {
    Status.NO_POWER_FLOW: Notice(
        "The pre-fault power flow has no solution. Reduce the loading.", NoticeKind.NO_POWER_FLOW
    ),
    Status.UNSTABLE: "The operating point is unstable before any fault. `modes` shows what cures that.",
    Status.NO_STABLE_POINT: "There is no post-fault stable point. Reduce the loading, or trip another line.",
    Status.NOT_A_MINIMUM: "The stable point is not a minimum of the energy, so there are no estimates.",
    Status.NO_UEP: "No type-1 UEP was found on the stability boundary, so there are no estimates.",
    Status.NEGATIVE_MARGIN: "The pre-fault energy is above the critical energy, so there is no margin.",
    Status.NO_ANALYTIC_ROOT: "The formula for τ_A has no real root. Use τ_H or τ.",
    Status.SEQUENCE: "The energy estimates of τ assume one switching, so a sequence has none. Use τ.",
    Status.MOTORING: "A machine draws power before the fault. Check its P, unless it is a pump.",
    Status.NO_CONTROLLING_UEP: "No controlling UEP was found, so there are no estimates. Use --uep closest.",
    Status.GROUPS_UNSTABLE: (
        "The groups have no stable point, though the full system has one. Use more groups."
    ),
    Status.NO_START: "A model cannot reach the operating point of the power flow, so nothing was simulated. "
    "Check its constants.",
    Status.NOT_SETTLED: f"The swings of a run below τ have not died away after {limits.MAX_WINDOW:g} s, so τ "
    "may be too long. Add damping, or judge a fixed time with --window.",
    Status.NO_NETWORK_SOLUTION: "The voltages collapse in a run just above τ, and the network has no "
    "solution there. τ is therefore only the longest time that was seen to hold. The cause is a load of "
    "constant power, or a grid-following plant on a weak grid. For a load, lower its share or raise "
    "load.pqbrak.",
    Status.ISLANDS: "The trip splits the system. τ says only that the machines of each island stay in "
    "step, and not that the island survives.",
}
# A row with any other status was not seen to hold, whatever its times are.
SEEN_TO_HOLD = (Status.OK, Status.MOTORING, Status.STRANDS_BUSES, Status.GROUPS_UNSTABLE, *OF_ESTIMATES)
NEVER_HOLDS = (Status.UNSTABLE, Status.NO_STABLE_POINT)
SPLIT = (Status.SPLITS_NETWORK, Status.ISLANDS)


def verdicts(status: Array, time_that_holds: Array, clearing_time: float) -> Array:
    """Return each row's `Verdict` as text. A row is in time only if its runs were seen to hold."""
    return first_that_applies(
        {
            Verdict.IN_TIME: np.isin(status, SEEN_TO_HOLD) & (time_that_holds > clearing_time),
            Verdict.TOO_LATE: np.isin(status, NEVER_HOLDS) | (time_that_holds <= clearing_time),
        },
        Verdict.NOT_JUDGED,
    )


def first_that_applies(masks: Mapping[Any, Any], otherwise: Array | str = Status.OK.value) -> Array:
    """Return for each row the first name whose mask is true there, as plain text."""
    fallback = str(otherwise) if isinstance(otherwise, str) else otherwise.astype(str)
    return np.select(list(masks.values()), list(map(str, masks)), fallback).astype(object)


def status_words(status: str) -> str:
    """Return a status as it is printed."""
    return Status(status).words if status in list(Status) else status.replace("_", " ")


def status_counts(statuses: Iterable[str], things: str) -> Iterator[str]:
    """Yield a line that counts the statuses other than ok, if there are any."""
    counts = Counter(statuses)
    total = counts.total()
    del counts[Status.OK]
    if listed := "; ".join(f"{status_words(status)} ({count:,})" for status, count in counts.most_common()):
        yield f"Among the {total:,} {things}: {listed}."
