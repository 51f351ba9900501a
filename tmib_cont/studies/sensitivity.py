"""dτ/dp for many parameters, by finite differences, and where τ jumps.

τ is found at the case's own point and at four settings of each parameter, all in one batch. The two
near settings give the slope. The far ones reach one comparable `step` away, and any stretch between
that breaks the trend is cut up until it proves smooth or its change has stayed in a very short piece.
A jump there and back between two settings is missed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.clearing.assessment import Assessment, assess
from tmib_cont.common.options import Analysis
from tmib_cont.common.progress import progress
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import Contingency, contingencies
from tmib_cont.numerics.batches import Array

# In steps from the own value: the two near settings, then the far ones.
BOTH_WAYS = np.array([-0.1, 0.1, -1.0, 1.0])
ONE_WAY = np.array([0.05, 0.1, 0.5, 1.0])  # from a bound, such as no damping
FINE_BRACKET = 1e-7  # s: a near setting of a weak parameter moves τ by only microseconds
SMALLEST_JUMP = 1e-3  # s; ten times what τ is good to
PIECES, ROUNDS = 4, 4  # a jump keeps its size in a 256th of a stretch, where a steep slope does not
SLOPES_AGREE = 0.25  # relative; curvature over so short a way is far less
SLOPE_NOISE = 5e-5  # s, in a near change of τ
BATCH_CELLS = 2_000_000  # systems times the square of the machine count; keeps memory flat


TimeOf = Callable[[Iterable[Contingency]], Array]  # τ, or τ_window


@dataclass(frozen=True)
class Sensitivity:
    slope: Array  # (P,): s per unit of each parameter, and NaN where τ has no finite value beside it
    jumps: Array  # (P,): whether τ jumps, or loses its value, within a step


def finely_assessed(batch: Iterable[Contingency], analysis: Analysis) -> Assessment:
    return replace(assess(batch, analysis), with_ueps=False, bracket=FINE_BRACKET)


def sensitivity(
    case: Case,
    parameters: Sequence[Parameter],
    own: Array,
    steps: Array,
    bounds: Array,
    tau: float,
    time_of: TimeOf,
) -> Sensitivity:
    """About the parameters' `own` values, at which the clearing time is `tau`."""
    low, high = bounds.T
    offsets = np.select(
        [(own - steps < low)[:, None], (own + steps > high)[:, None]], [ONE_WAY, -ONE_WAY], BOTH_WAYS
    )
    times = _clearing_times(case, parameters, own[:, None] + offsets * steps[:, None], time_of)

    places = np.column_stack([np.zeros(len(own)), offsets])
    order = places.argsort(axis=1)
    places = np.take_along_axis(places, order, axis=1)
    times = np.take_along_axis(np.column_stack([np.full(len(own), tau), times]), order, axis=1)
    jumps: Array = np.zeros((len(own), len(BOTH_WAYS)), dtype=bool)
    row, stretch = np.nonzero(_breaks(places, times) > SMALLEST_JUMP)
    ends = row[:, None], np.column_stack([stretch, stretch + 1])
    values = own[row, None] + places[ends] * steps[row, None]
    jumps[row, stretch] = _hold_jumps(
        case, [parameters[k] for k in row.tolist()], values, times[ends], time_of
    )
    slopes = [_slope(*each) for each in zip(places, times, jumps, strict=True)]
    return Sensitivity(np.array(slopes) / steps, np.asarray(jumps.any(axis=1)))


def _clearing_times(case: Case, parameters: Sequence[Parameter], values: Array, time_of: TimeOf) -> Array:
    """Return τ with each parameter alone set to each value in its row of `values`."""
    times = np.empty(values.shape)
    size = max(1, BATCH_CELLS // (values.shape[1] * len(case.machines) ** 2))
    # The load model's parameters need the slower simulator, which the others must not be batched into.
    # They also differ among themselves in the ports that they give the reduced network.
    kinds = np.array([each.field if each.is_of_load_model else "" for each in parameters])
    alike = (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))
    parts = [some[k : k + size] for some in alike for k in range(0, len(some), size)]
    for part in progress(parts, "Sensitivities"):
        rows = zip([parameters[k] for k in part], values[part], strict=True)
        batch = (each for parameter, row in rows for each in contingencies(case, [parameter], row[:, None]))
        found = time_of(batch)
        times[part] = found.reshape(-1, values.shape[1])
    return times


def _breaks(places: Array, times: Array) -> Array:
    """Return how far the change of τ between successive values of a parameter departs from its trend.

    The result is infinite where τ appears or vanishes.
    """
    finite = np.isfinite(times)
    change, width = np.diff(np.where(finite, times, 0.0)), np.diff(places)
    slope = np.where(finite[:, 1:] & finite[:, :-1], change / width, 0.0)
    off_trend = np.abs(slope - np.median(slope, axis=1, keepdims=True)) * width
    return np.where(finite[:, 1:] != finite[:, :-1], np.inf, off_trend)


def _hold_jumps(
    case: Case, parameters: Sequence[Parameter], ends: Array, times: Array, time_of: TimeOf
) -> Array:
    """Return whether τ jumps within one interval of each parameter, given the values and τ at the intervals'
    `ends`.
    """
    jumps = ~np.isfinite(times.sum(axis=1))
    rows = np.flatnonzero(~jumps)
    ends, times = ends[rows], times[rows]
    for _ in range(ROUNDS):
        if not rows.size:
            break
        values = np.linspace(ends[:, 0], ends[:, 1], PIECES + 1, axis=1)
        inside = _clearing_times(case, [parameters[k] for k in rows.tolist()], values[:, 1:-1], time_of)
        times = np.column_stack([times[:, 0], inside, times[:, 1]])
        breaks = _breaks(values, times)
        rough = np.flatnonzero(breaks.max(axis=1) > SMALLEST_JUMP)
        worst = rough[:, None], breaks[rough].argmax(axis=1)[:, None] + [0, 1]
        rows, ends, times = rows[rough], values[worst], times[worst]
    jumps[rows] = True
    return jumps


def _slope(places: Array, times: Array, jumps: Array) -> float:
    """Return dτ/dp at the parameter's own value, from the interval on each side of it.

    Only one side is used if τ jumps or has a corner on the other.
    """
    with np.errstate(invalid="ignore"):
        width, middle = np.diff(places), (places[1:] + places[:-1]) / 2
        slopes = np.where(jumps, np.nan, np.diff(times) / width)
    first, second = near = np.abs(middle).argsort(kind="stable")[:2]
    gap = slopes[second] - slopes[first]
    if abs(gap) * width[first] <= SLOPE_NOISE + SLOPES_AGREE * np.abs(slopes * width)[near].max():
        return float(slopes[first] - gap * middle[first] / (middle[second] - middle[first]))
    touching = [k for k in near if 0 in places[k : k + 2] and np.isfinite(slopes[k])]
    if not touching:
        return np.nan
    return float(min(slopes[touching], key=lambda slope: abs(slope - np.nanmedian(slopes))))
