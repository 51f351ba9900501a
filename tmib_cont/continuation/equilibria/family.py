"""A landscape as a function of parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.arguments import FROZEN
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.common.progress import blocks
from tmib_cont.equilibria.equilibria import has_exact_solver, is_proved_unasked
from tmib_cont.equilibria.landscape import Landscape, batch_rows, landscape_of, own_coupling, with_coupling
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import ReducedSystem, reduce_case
from tmib_cont.numerics.batches import Array, concatenate, take

FOLLOWED_UEPS = 3  # where not all equilibria are found, the branches of the lowest few are followed

REFINEMENT = 4  # the flow's error falls sixteenfold
Solver = Callable[[Array], Landscape]  # from K values of one parameter


@dataclass(frozen=True)
class Family:
    """Where it is not `complete`, `at` gives only δ^s and the controlling UEP; the rest must be followed."""

    at: Solver
    own: float  # the case's own value, or NaN
    angles: int
    has_fault: bool  # false in B_12, where δ^s is just one of the equilibria
    tied: bool  # P_a is taken at δ^s, so the other equilibria depend on it and end with it
    search: Solver  # `at`, with the lowest UEPs as well
    sample: Solver  # `at`, with a proof if one was asked for
    finer: Solver  # `at`, in shorter steps

    @property
    def exact(self) -> bool:
        return has_exact_solver(self.angles)

    @property
    def complete(self) -> bool:
        return is_proved_unasked(self.angles)


def landscapes(
    case: Case,
    parameters: Sequence[Parameter],
    values: Array,
    analysis: Analysis = PAPERS_ANALYSIS,
    most: int = FOLLOWED_UEPS,
) -> Landscape:
    """The landscape at each row of `values`, shape (K, parameters)."""
    # A proof has one time limit for all the rows, and shows its own progress.
    size = len(values) if analysis.prove else batch_rows(nodes_of(case).free_angles)
    return concatenate(
        [
            landscape_of(_reduced(case, tuple(parameters), values[part]), analysis, most=most)
            for part in blocks(len(values), size, "Equilibria")
        ]
    )


def _reduced(case: Case, parameters: tuple[Parameter, ...], values: Array) -> ReducedSystem:
    """A few groups of a large network are dear to reduce and cheap to keep, and every survey asks again."""
    if not case.has_groups or case.degrees_of_freedom <= limits.FEW_MACHINES:
        return reduce_case(case, parameters, values)
    known, wanted = _known_rows(case, parameters), list(map(tuple, values.tolist()))
    if new := [row for row in dict.fromkeys(wanted) if row not in known]:
        found = reduce_case(case, parameters, np.array(new))
        known.update((row, take(found, [k])) for k, row in enumerate(new))
    return concatenate([known[row] for row in wanted])


@lru_cache(maxsize=1)
def _known_rows(case: Case, parameters: tuple[Parameter, ...]) -> dict[tuple[float, ...], ReducedSystem]:
    return {}


def network_family(case: Case, parameter: Parameter, analysis: Analysis = PAPERS_ANALYSIS) -> Family:
    def solver(how: Analysis, most: int) -> Solver:
        return lambda values: landscapes(case, [parameter], values[:, None], how, most)

    angles, plain = nodes_of(case).free_angles, replace(analysis, prove=False, time_limit=None)
    proving = analysis.prove and not is_proved_unasked(angles)
    return Family(
        solver(plain, 0),
        own_value(case, parameter),
        angles,
        has_fault=True,
        tied=analysis.losses == FROZEN,
        search=solver(plain, FOLLOWED_UEPS),
        sample=solver(analysis, FOLLOWED_UEPS) if proving else solver(plain, 0),
        finer=solver(replace(plain, refinement=REFINEMENT), 0),
    )


def coupling_family(base: Landscape) -> Family:
    """The family in B_12, with all else in the reduced system held."""

    def at(values: Array) -> Landscape:
        return concatenate(
            [with_coupling(base, values[part]) for part in blocks(len(values), batch_rows(2), "Equilibria")]
        )

    return Family(
        at, float(own_coupling(base)[0]), 2, has_fault=False, tied=False, search=at, sample=at, finer=at
    )
