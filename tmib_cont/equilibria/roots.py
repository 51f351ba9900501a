"""The equilibria of more than two free angles: all of them by the proof, or those that a search finds."""

import time
from dataclasses import dataclass

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.arguments import PROOF_TIME
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.potential import Potential
from tmib_cont.equilibria.search import boundary_saddles
from tmib_cont.numerics.batches import Array, concatenate, take, torus_distance

SAME_EQUILIBRIUM = 1e-7  # rad; the two sides of a fold are further apart until within 1e-14 of it
MOST_UNPROVED = 50  # at most this many samples of a continuum are listed


@dataclass(frozen=True)
class Found:
    """The equilibria of K systems, and how far each list is proved complete."""

    delta: Array  # (K, slots, n), padded with NaN
    searched: Array  # (K, slots): a saddle from the search, already moved onto the boundary
    complete: Array  # (K,)
    covered: Array  # (K,): the part of the torus that a proof settled; NaN if none was tried
    timed_out: Array  # (K,)


def proves(angles: int, analysis: Analysis) -> bool:
    """Return whether a proof of completeness is tried for so many free angles under this analysis."""
    return analysis.prove or angles <= limits.MAX_PROVED_ANGLES


def many_angle_roots(potential: Potential, sep: Array, analysis: Analysis, most: int) -> Found:
    """Return each system's equilibria, with δ^s first.

    The proof's time limit holds for all the rows together.
    """
    deadline = time.monotonic() + (analysis.time_limit or PROOF_TIME)
    proving = proves(potential.angles, analysis)
    rows = []
    for row, point in enumerate(sep):
        one = take(potential, [row])
        roots, complete, covered, timed_out = np.empty((0, potential.angles)), False, np.nan, False
        if proving and one.is_defined():
            roots, complete, covered, timed_out = _proved(one, deadline - time.monotonic(), analysis.prove)
        saddles = roots[:0]
        if most and not complete and one.curvatures(point[None, None])[0, 0, 0] > 0:
            saddles = boundary_saddles(one, point, most)
        known = np.vstack([point, saddles])
        others = roots[~(torus_distance(roots[:, None], known) < SAME_EQUILIBRIUM).any(axis=1)]
        if complete and np.isfinite(point).all():  # beside a fold, δ^s is less exact than SAME_EQUILIBRIUM
            others = np.delete(roots, torus_distance(roots, point).argmin(), axis=0)
        searched = np.r_[False, np.ones(len(saddles), dtype=bool), np.zeros(len(others), dtype=bool)]
        rows.append(
            Found(
                np.vstack([known, others])[None],
                searched[None],
                *map(np.atleast_1d, (complete, covered, timed_out)),
            )
        )
    return concatenate(rows)


def _proved(potential: Potential, seconds: float, all_cores: bool) -> tuple[Array, bool, float, bool]:
    """Return one system's roots by the proof, whether that is complete, its coverage, and whether it timed
    out.
    """
    from tmib_cont.equilibria.proof import (  # its kernels load only where they are needed
        OUT_OF_TIME,
        prove_roots,
    )

    if seconds <= 0:
        return np.empty((0, potential.angles)), False, 0.0, True
    y, p, slack_weights = potential.closed_form
    proof = prove_roots(y[0], p[0], slack_weights[0], seconds, all_cores)
    listed = proof.proved | (np.cumsum(~proof.proved) <= MOST_UNPROVED)
    return proof.roots[listed], proof.complete, proof.covered, proof.reason == OUT_OF_TIME
