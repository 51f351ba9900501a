"""Hopf points on every branch of a damped system with its losses kept.

A saddle's oscillation may start to grow just as the stable point's may, and its count of unstable
eigenvalues then changes by two. Two such changes that undo each other between neighbouring nodes are missed.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from tmib_cont.common import limits
from tmib_cont.continuation.crossings import locate_crossings
from tmib_cont.continuation.equilibria.branches import Branches
from tmib_cont.continuation.equilibria.solving import solve_at
from tmib_cont.continuation.equilibria.survey import SURVEY_BRACKET
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.numerics.batches import TWO_PI, Array, wrap
from tmib_cont.small_signal.classical import damped_eigenvalues, unstable_counts

LARGEST_JUMP = 1e-3  # 1/s: with a real part beyond this, the count has jumped and nothing has crossed


def hopf_events(family: Family, branches: Branches) -> Iterator[Event[int]]:
    """Return an event wherever an oscillation about an equilibrium starts to grow along its branch."""
    landscape, following = branches.survey.landscape, branches.following
    if landscape.potential.conservative or not landscape.system.damping.any():
        return
    equilibria = landscape.equilibria
    counts = unstable_counts(landscape.system, landscape.potential.node_stiffness(equilibria.delta))
    ahead = counts[np.arange(1, len(counts))[:, None], following]
    typed = equilibria.typed[:-1] & equilibria.typed[np.arange(1, len(counts))[:, None], following]
    for left, slot in np.argwhere((following >= 0) & typed & (np.abs(ahead - counts[:-1]) > 1)).tolist():
        # Brent's method raises this error where the equilibrium is singular, which is another event.
        with suppress(ValueError):
            yield from _hopf_events_after(
                family, branches, left, slot, (counts[left, slot], ahead[left, slot])
            )


def _hopf_events_after(
    family: Family, branches: Branches, left: int, slot: int, counts: tuple[int, int]
) -> Iterator[Event[int]]:
    """Return the Hopf points of one branch between the surveyed value `left` and the next one.

    `counts` holds the numbers of unstable eigenvalues at those two values.
    """
    (low, high), start = branches.survey.values[left : left + 2].tolist(), branches.shown[left, slot]
    move = wrap(branches.shown[left + 1, branches.following[left, slot]] - start)
    accuracy = SURVEY_BRACKET * min(1.0, float(np.ptp(branches.survey.values)))

    @cache
    def solved(value: float) -> tuple[Array, Array]:
        """Return the branch's angles at this value, and its eigenvalues by falling real part."""
        here, guess = solve_at(family, np.array([value])), start + move * (value - low) / (high - low)
        delta = here.potential.polish(guess[None])
        return delta[0], damped_eigenvalues(here.system, here.potential.node_stiffness(delta[None])[0])[
            0, ::-1
        ]

    for crossing in locate_crossings(lambda x: solved(x)[1], (low, high), counts, accuracy, limits.NO_GROWTH):
        if crossing.kind == EventKind.HOPF and abs(crossing.eigenvalue.real) < LARGEST_JUMP:
            side = "above" if crossing.grows_above else "below"
            yield Event(
                **crossing._asdict(),
                node=left,
                detail=f"an oscillation of {crossing.eigenvalue.imag / TWO_PI:.4g} Hz grows {side} it",
                branches=(int(branches.number[left, slot]),),
                delta=solved(crossing.value)[0],
            )
