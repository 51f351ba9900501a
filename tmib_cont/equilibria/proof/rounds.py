"""Running the search in short rounds, between which Python shares out the boxes and watches the clock."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tmib_cont.common.progress import progress
from tmib_cont.equilibria.proof.branching import explore
from tmib_cont.equilibria.proof.certificate import REACH, distinct
from tmib_cont.equilibria.proof.enclosure import equations_of
from tmib_cont.numerics.batches import TWO_PI, Array, wrap

OUT_OF_TIME = "time ran out"
SINGULAR = "an equilibrium is singular, as at a fold or where a machine is free to turn"
NOT_FINITE = "the system has a value that is not a finite number"

ROUND_WORK = 10_000_000  # boxes times the cube of the node count: some hundredths of a second
ROUND_CAPACITY = 128  # boxes that a stack may grow by in one round, and roots that the round may find
TICKS = 1000  # of the progress bar


@dataclass(frozen=True)
class Proof:
    """The equilibria of one system. Unless it is `complete`, there may be others."""

    roots: Array  # (R, N − 1), in [−π, π]: each once, sorted by angle
    proved: Array  # (R,): false for a singular root or a sample of a continuum, a root only to rounding
    complete: bool
    covered: float  # the share of the torus whose roots are all known
    boxes: int  # each narrowing of a box counts as one
    reason: str  # why it is not complete, or ""


def prove_roots(
    y: Array, p: Array, slack_weights: Array, time_limit: float, all_cores: bool = False
) -> Proof:
    """Return every root of `power_balance(y, p, slack_weights, δ)` for one system: y is (N, N), the others
    (N,).

    `time_limit` is in seconds, and runs from the end of the first round, which may have to compile.
    A complete result is the same to the bit on any number of cores.
    """
    y, p, slack_weights, nodes = (
        np.asarray(y, complex),
        np.asarray(p, float),
        np.asarray(slack_weights, float),
        len(p),
    )
    if not all(np.isfinite(each).all() for each in (y, p, slack_weights)):
        return Proof(np.empty((0, nodes - 1)), np.empty(0, dtype=bool), False, 0.0, 0, NOT_FINITE)
    if nodes == 1:
        return Proof(np.empty((1, 0)), np.ones(1, dtype=bool), True, 1.0, 0, "")
    # Boxes fit best when the angles are measured from the most strongly coupled node.
    order = np.argsort(np.abs(y).sum(axis=1) - np.abs(y.diagonal()), kind="stable")
    slack_weights = np.append(slack_weights[:-1], math.fsum([1.0, *-slack_weights[:-1]]))
    search = _Search(equations_of(y[order][:, order], p[order], slack_weights[order]))
    search.gather([search.work_on(search.pending)])
    if len(search.pending):
        for _ in progress(_rounds(search, time_limit, all_cores), "Proving", TICKS):
            pass
    found = search.distinct_roots()
    angles = np.zeros((len(found), nodes))
    angles[:, order[:-1]] = found[:, : nodes - 1]
    roots = wrap(angles[:, :-1] - angles[:, -1:])
    rows = np.lexsort(roots.T[::-1])
    reason = OUT_OF_TIME if len(search.pending) else SINGULAR if search.given_up else ""
    return Proof(roots[rows], found[rows, REACH] > 0, not reason, search.covered(), search.boxes, reason)


Outcome = tuple[Array, Array, int, int, float]  # boxes left, roots, and the counts of `explore`


class _Search:
    """The state of one proof: the boxes that are still pending, and the roots found so far."""

    def __init__(self, equations: tuple[Array, Array]):
        self.equations, self.nodes = equations, len(equations[0])
        # A little over a turn of each angle, placed so that the roots of symmetric systems avoid the cuts.
        self.pending = np.zeros((1, 2, self.nodes))
        self.pending[0, 0, :-1] = 0.1 * np.sin(np.arange(1, self.nodes)) - np.pi
        self.pending[0, 1, :-1] = self.pending[0, 0, :-1] + (TWO_PI + 1e-14)
        self.roots: list[Array] = []
        self.boxes, self.given_up, self.lost_share = 0, 0, 0.0

    def work_on(self, boxes: Array) -> Outcome:
        """Work on these boxes for one round, in one thread. Nothing that the threads share is changed."""
        stack, roots = (
            np.empty((len(boxes) + ROUND_CAPACITY, 2, self.nodes)),
            np.empty((ROUND_CAPACITY, self.nodes + 1)),
        )
        stack[: len(boxes)] = boxes
        budget = 1 + ROUND_WORK // (self.nodes + 2) ** 3
        nodes, pairs = (each.copy() for each in self.equations)
        table = np.empty((self.nodes - 1, 2 * self.nodes - 1))
        top, found, done, lost, lost_share = explore(
            nodes, pairs, table, stack, len(boxes), roots, budget, self.given_up
        )
        return stack[:top], roots[:found].copy(), done, lost, lost_share

    def gather(self, outcomes: list[Outcome]) -> None:
        """Take in the outcomes of one round."""
        left, roots, done, lost, lost_share = zip(*outcomes, strict=True)
        self.pending = np.concatenate(left)
        self.roots += [each for each in roots if len(each)]
        self.boxes += sum(done)
        self.given_up += sum(lost)
        self.lost_share += sum(lost_share)

    def deal(self, hands: int) -> list[Array]:
        """Share the pending boxes among so many threads.

        The smallest boxes go on top of each stack. They are settled soonest, which keeps the stacks short.
        """
        ranked = self.pending[np.argsort(-self._sides().sum(axis=1), kind="stable")]
        return [ranked[hand::hands] for hand in range(hands)]

    def covered(self) -> float:
        """Return the part of the torus that is settled. It is 1 only if the proof is complete."""
        if not (len(self.pending) or self.given_up):
            return 1.0
        unsettled = self.lost_share + self._sides().prod(axis=1).sum()
        return float(np.clip(1 - unsettled, 0.0, math.nextafter(1.0, 0.0)))

    def distinct_roots(self) -> Array:
        """Return the roots found so far, each once."""
        roots = np.concatenate([np.empty((0, self.nodes + 1)), *self.roots])
        roots = roots[np.lexsort([*roots.T[:REACH], -roots[:, REACH]])]
        keep = np.empty(len(roots), dtype=bool)
        distinct(roots, keep)
        return roots[keep]

    def _sides(self) -> Array:
        """Return the sides of the pending boxes, as parts of a whole turn."""
        return np.maximum(self.pending[:, 1, :-1] - self.pending[:, 0, :-1], 0.0) / TWO_PI


def _rounds(search: _Search, time_limit: float, all_cores: bool) -> Iterator[None]:
    """Run rounds until the search ends or time runs out, and yield once for each tick of the progress bar."""
    start, ticks, hands = time.monotonic(), 0, 1
    if all_cores:
        from loky import cpu_count  # which heeds a container's or a batch system's limits

        hands = cpu_count()
    with ThreadPoolExecutor(hands) as threads:
        spread = threads.map if hands > 1 else map
        while len(search.pending) and (elapsed := time.monotonic() - start) < time_limit:
            search.gather(list(spread(search.work_on, search.deal(hands))))
            while ticks < int(TICKS * max(search.covered(), elapsed / time_limit)):
                ticks += 1
                yield None
