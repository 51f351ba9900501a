"""A landscape as a function of parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics import Array, concatenate
from tmib_cont.progress import blocks
from tmib_cont.swing.equilibria import is_complete
from tmib_cont.swing.landscape import Landscape, batch_rows, landscape_of, own_coupling, with_coupling

FOLLOWED_UEPS = 3  # beyond two free angles, only the lowest are followed
SEARCH_ANCHORS = 17
DISTINCT_STARTS = 0.25  # rad


@dataclass(frozen=True)
class Family:
    """`at` takes K values of one parameter."""

    at: Callable[[Array], Landscape]
    own: float  # the case's own value, or NaN
    complete: bool
    lossy: bool  # δ^s comes from the lossy network; otherwise it is just one of the equilibria


def landscapes(
    case: Case, parameters: Sequence[Parameter], values: Array, starts: Array | None = None
) -> Landscape:
    """For each row of `values`, shape (K, parameters)."""
    rows = blocks(len(values), batch_rows(case.degrees_of_freedom), "Equilibria")
    return concatenate(
        [landscape_of(reduce_case(case, parameters, values[part]), FOLLOWED_UEPS, starts) for part in rows]
    )


def network_family(case: Case, parameter: Parameter, low: float, high: float) -> Family:
    own, complete = own_value(case, parameter), is_complete(case.degrees_of_freedom)
    starts = None
    if not complete:
        # Searching afresh at each value would find a saddle here and miss it next door.
        anchors = np.append(np.linspace(low, high, SEARCH_ANCHORS), [own] if low < own < high else [])
        starts = _distinct_offsets(landscapes(case, [parameter], anchors[:, None]))
    return Family(lambda values: landscapes(case, [parameter], values[:, None], starts), own, complete, True)


def coupling_family(base: Landscape) -> Family:
    """In B_12, with P_a held."""

    def at(values: Array) -> Landscape:
        return concatenate(
            [with_coupling(base, values[part]) for part in blocks(len(values), batch_rows(2), "Equilibria")]
        )

    return Family(at, float(own_coupling(base)[0]), complete=True, lossy=False)


def _distinct_offsets(landscape: Landscape) -> Array | None:
    equilibria = landscape.equilibria
    kept: list[Array] = []
    for offset in (equilibria.delta - landscape.stable[:, None])[equilibria.on_boundary]:
        if all(np.abs(offset - other).max() > DISTINCT_STARTS for other in kept):
            kept.append(offset)
    return np.array(kept) if kept else None
