"""Solving for the equilibria of a case, or of a family, at given values of its parameters."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.common.progress import blocks
from tmib_cont.continuation.family import Family
from tmib_cont.equilibria.landscape import Landscape, batch_rows, landscape_of, with_coupling
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import ReducedSystem, reduce_case
from tmib_cont.numerics.batches import Array, concatenate, take

FOLLOWED_UEPS = 3  # where not all equilibria are found, the branches of the lowest few are followed


def landscapes(
    case: Case,
    parameters: Sequence[Parameter],
    values: Array,
    analysis: Analysis = PAPERS_ANALYSIS,
    most: int = FOLLOWED_UEPS,
) -> Landscape:
    """Return the case's equilibria and energies at each row of `values`, shape (K, parameters).

    Where the equilibria are not proved complete, a search gives the `most` lowest UEPs.
    """
    # A proof has one time limit for all the rows, and shows its own progress.
    size = len(values) if analysis.prove else batch_rows(nodes_of(case).free_angles)
    return concatenate(
        [
            landscape_of(_reduced(case, tuple(parameters), values[part]), analysis, most=most)
            for part in blocks(len(values), size, "Equilibria")
        ]
    )


def _reduced(case: Case, parameters: tuple[Parameter, ...], values: Array) -> ReducedSystem:
    """Return the reduced system at each row of `values`.

    The groups of a large network are slow to reduce and small to store, and a survey asks for the same values
    again. So their rows are cached.
    """
    if not case.has_groups or case.degrees_of_freedom <= limits.FEW_MACHINES:
        return reduce_case(case, parameters, values)
    known, wanted = _known_rows(case, parameters), list(map(tuple, values.tolist()))
    if new := [row for row in dict.fromkeys(wanted) if row not in known]:
        found = reduce_case(case, parameters, np.array(new))
        known.update((row, take(found, [k])) for k, row in enumerate(new))
    return concatenate([known[row] for row in wanted])


@lru_cache(maxsize=1)
def _known_rows(case: Case, parameters: tuple[Parameter, ...]) -> dict[tuple[float, ...], ReducedSystem]:
    """Return the cache of reduced systems, by their values, for the latest case and parameters."""
    return {}


def landscapes_of(family: Family, values: Array, most: int = FOLLOWED_UEPS) -> Landscape:
    """Return the equilibria and energies at each row of `values`, shape (K, parameters), under the family's
    own options.
    """
    if (held := family.held) is None:
        return landscapes(family.case, family.parameters, values, family.analysis, most)
    parts = blocks(len(values), batch_rows(2), "Equilibria")
    return concatenate([with_coupling(held, values[part, 0]) for part in parts])


def solve_at(family: Family, values: Array, most: int = 0, refinement: int = 1) -> Landscape:
    """Return the equilibria and energies at K values of one parameter.

    Completeness is proved only where the system is small enough for that to be routine.

    Unless the family `is_complete`, the landscape holds only the SEP, any controlling UEP, and the `most`
    lowest UEPs. A `refinement` makes the steps towards the controlling UEP so many times shorter.
    """
    analysis = replace(family.analysis, prove=False, time_limit=None, refinement=refinement)
    return landscapes_of(replace(family, analysis=analysis), values[:, None], most)


def sample_at(family: Family, values: Array) -> Landscape:
    """Return the equilibria and energies at the K values that a user asked for, with a proof if one was asked
    for too.
    """
    if family.analysis.prove and not family.is_complete:
        return landscapes_of(family, values[:, None])
    return solve_at(family, values)
