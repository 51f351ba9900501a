"""Piecewise Chebyshev interpolation of the swing coefficients in one or two parameters."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from tmib_cont.auto07p.patches import Patches
from tmib_cont.common.errors import ComputationError
from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import ReducedSystem, reduce_case
from tmib_cont.network.zip_ports import AFTER
from tmib_cont.numerics.batches import Array

# These settings are keyed by the number of parameters. Nothing is smooth beside the nose of the power flow.
# There a range is halved until what is left lies within the survey's bracket, while a plane leaves a thin
# strip uncovered. A plane also leaves such a strip where a reactive limit is reached.
CHEBYSHEV_TERMS = {1: (17, 1), 2: (12, 12)}
TOLERANCE = {1: 1e-10, 2: 1e-7}  # relative to the largest coefficient
SMALLEST_SIDE = {1: 1e-10, 2: 1 / 256}  # as a part of the range
SMALLEST_SIDE_WITH_NOSE = {1: 1e-10, 2: 1 / 16}
SMALLEST_SIDE_AT_KINK, PATCHES_AT_KINKS = 1 / 64, 600  # in a plane; a line is cut at its kinks beforehand
MOST_PATCHES = 2000
# A series is checked at these points, which lie between its nodes.
CHECK_POINTS = np.array([[-0.83, 0.31], [-0.12, -0.94], [0.47, 0.76], [0.97, -0.55]])


def tabulate(
    case: Case,
    parameters: Sequence[Parameter],
    low: Array,
    high: Array,
    only_with_sep: bool,
    columns: Callable[[Array], Array] | None = None,
) -> Patches:
    """Chebyshev patches that cover the box from `low` to `high`, wherever the case has a power flow.

    With `only_with_sep`, only the part that has a stable point needs to be covered. Each patch is checked
    against the network itself. The table holds the swing coefficients, unless `columns` gives other
    quantities as a function of the parameters' values.
    """
    count = len(parameters)
    terms = CHEBYSHEV_TERMS[count]
    nodes = [chebyshev.chebpts1(size) for size in terms]
    to_series = [np.linalg.inv(chebyshev.chebvander(each, len(each) - 1)) for each in nodes]
    unit = np.vstack([np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, 2), CHECK_POINTS])
    low, high = np.r_[low, 0.0][:2], np.r_[high, 1.0][:2]
    boxes, kept, smallest = [(low, high)], [], SMALLEST_SIDE[count]
    for tried in range(MOST_PATCHES):
        if not boxes:
            break
        start, stop = boxes.pop()
        values = (start + (unit + 1) / 2 * (stop - start))[:, :count]
        system = reduce_case(case, parameters, values)
        table = columns(values) if columns else _columns(system)
        series = np.einsum(
            "ij,kl,jlc->ikc", *to_series, table[: -len(CHECK_POINTS)].reshape(*terms, -1), optimize=True
        )
        tails = np.array([np.abs(series[-2:]).max(), np.abs(series[:, -2:]).max()])[:count]
        missed = np.abs(
            chebyshev.chebval2d(CHECK_POINTS[:, 0], CHECK_POINTS[:, 1], series).T
            - table[-len(CHECK_POINTS) :]
        ).max()
        sides = ((stop - start) / (high - low))[:count]
        smallest = smallest if system.solved.all() else SMALLEST_SIDE_WITH_NOSE[count]
        kinked = count == 2 and system.kinks.any()
        at_kink = SMALLEST_SIDE_AT_KINK if tried < PATCHES_AT_KINKS else 1.0
        divisible = sides > 1.5 * (at_kink if kinked and system.solved.all() else smallest)
        if np.max([missed, *tails]) < TOLERANCE[count] * np.abs(table).max():
            kept.append((start, stop, series))
        elif divisible.any() and (len(kept) + len(boxes) < 8 or _matters(system, only_with_sep)):
            along = np.arange(2) == (np.where(np.isfinite(tails), tails, sides) * divisible).argmax()
            middle = (start + stop) / 2
            halves = [(start, np.where(along, middle, stop)), (np.where(along, middle, start), stop)]
            boxes = halves + boxes if kinked else boxes + halves  # all the kinks narrow at one pace
    if boxes or (count == 1 and not kept):
        names = " and ".join(parameter.name for parameter in parameters)
        raise ComputationError(f"The network varies too sharply with {names} to tabulate. Narrow the range.")
    return Patches(
        *(
            np.reshape([each[k] for each in kept], (-1, *shape))
            for k, shape in enumerate([(2,), (2,), series.shape])
        )
    )


def _matters(system: ReducedSystem, only_with_sep: bool) -> bool:
    """Return whether a part of the parameters' range must be tabulated for AUTO.

    It must if some of these systems has a power flow, and also a stable point if `only_with_sep`.
    """
    return bool((np.isfinite(find_sep(system)) if only_with_sep else system.solved).any())


def _columns(system: ReducedSystem) -> Array:
    """Return the swing coefficients as the columns of a table: Re y, Im y, P_m and the slack weights.

    With ZIP loads, y stands for the port matrix and then the loads' laws, and PQBRAK is a last column.
    """
    loads, last = system.loads, system.p_m.shape[1] - 1
    y, p_m = (loads.matrices[:, AFTER] if loads else system.y_post).copy(), system.p_m.copy()
    if system.machines <= last:
        y[:, last, last] = p_m[:, last] = 0  # no equation uses them, and they can be huge
    flat = np.hstack([each.reshape(len(y), -1) for each in ((y, loads.law) if loads else (y,))])
    return np.column_stack(
        [flat.real, flat.imag, p_m, system.slack_weights, *([loads.pqbrak] if loads else [])]
    )
