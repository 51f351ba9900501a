"""Joining a survey's equilibria into branches. A branch has one point at each value, and ends at a fold."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.equilibria.copies import continuous_copies, pinned
from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE, Survey, links
from tmib_cont.continuation.family import Family
from tmib_cont.equilibria.equilibria import Equilibria
from tmib_cont.numerics.batches import Array, nearest_copy, torus_distance, wrap


@dataclass(frozen=True)
class Branches:
    """A survey whose equilibria are numbered by the branch that each lies on."""

    survey: Survey
    following: Array  # (K − 1, S): each point's slot at the next node, or −1 where its branch ends
    number: Array  # (K, S): each point's branch, counted from 1; 0 in an empty slot
    shown: Array  # (K, S, n): the copy of each point that tables and figures give

    def identify(self, values: Array, equilibria: Equilibria) -> tuple[Array, Array]:
        """Return each equilibrium's branch number, and the angles at which to draw it.

        The `values` of the parameter lie between those that were surveyed. Whole turns of 2π are added to the
        angles to keep each branch unbroken.

        A point that lies on no known branch gets the number −1.
        """
        nodes = self.survey.values
        left = np.clip(np.searchsorted(nodes, values, side="right") - 1, 0, len(nodes) - 2)
        part = ((values - nodes[left]) / (nodes[left + 1] - nodes[left]))[:, None, None]
        following = self.following[left]
        step = wrap(self.shown[left[:, None] + 1, following] - self.shown[left])
        expected = self.shown[left] + np.where(following[..., None] >= 0, part * step, 0.0)
        begun = ~(self.number[left + 1][:, :, None] == self.number[left][:, None]).any(axis=2)
        expected = np.concatenate(
            [expected, np.where(begun[..., None], self.shown[left + 1], np.nan)], axis=1
        )
        numbers = np.hstack([self.number[left], self.number[left + 1]])

        rows = np.arange(len(values))
        number, shown = np.zeros_like(equilibria.n_unstable), equilibria.delta.copy()
        for slot in range(number.shape[1]):
            distance = np.nan_to_num(torus_distance(shown[:, slot, None], expected), nan=np.inf)
            nearest = distance.argmin(axis=1)
            known = distance[rows, nearest] < 2 * LONGEST_MOVE
            number[:, slot] = np.where(known, numbers[rows, nearest], -1) * equilibria.present[:, slot]
            free = known & ~pinned(equilibria)[:, slot]
            shown[free, slot] = nearest_copy(shown[free, slot], expected[rows, nearest][free])
            expected[rows[known], nearest[known]] = np.nan
        return number, shown


def find_branches(family: Family, survey: Survey) -> Branches:
    """Link each equilibrium to its successor at the next node, and number the branches that result."""
    equilibria = survey.landscape.equilibria
    following = links(family, survey)
    # Each point refers to the one before it. Following the references leads to the branch's first point.
    place = np.arange(equilibria.present.size).reshape(equilibria.present.shape)
    first, (nodes, slots) = place.copy(), np.nonzero(following >= 0)
    first[nodes + 1, following[nodes, slots]] = place[nodes, slots]
    for _ in range(len(first).bit_length()):
        first = first.ravel()[first]
    number = np.cumsum(equilibria.present & (first == place))[first] * equilibria.present
    return Branches(survey, following, number, continuous_copies(survey.landscape, number))
