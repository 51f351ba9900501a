"""The post-fault stable point of each island that a trip leaves, and how slowly the machines swing about it.

Synchronism is judged within each island. A machine that is left alone is lost, and is not judged. Nor is any
island's frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmib_cont.equilibria.sep import find_sep, post_fault_stiffness
from tmib_cont.network.nodes import Members, island_nodes
from tmib_cont.network.reduction import ReducedSystem, aggregated
from tmib_cont.network.solution.force import with_reference
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.classical import fitted_window


@dataclass(frozen=True)
class StablePoints:
    """The classical SEPs of K systems that a trip splits alike."""

    whole: ReducedSystem
    islands: tuple[Members, ...]  # the main one first
    main: Array  # (K, n): the main island's SEP, or NaN
    flutters: Array  # (K,): whether the main island has none only because an oscillation about it grows

    @cached_property
    def _by_island(self) -> list[tuple[ReducedSystem, Array]]:
        systems = [aggregated(self.whole, island_nodes(nodes, self.whole.names)) for nodes in self.islands]
        return list(zip(systems, [self.main, *map(find_sep, systems[1:])], strict=True))

    @cached_property
    def angles(self) -> Array:
        """Every node's angle at its island's SEP, shape (K, N). An island without one has NaN."""
        angles = np.full(self.whole.p_m.shape, np.nan)
        for nodes, (_, sep) in zip(self.islands, self._by_island, strict=True):
            angles[:, nodes] = with_reference(sep)
        return angles

    @property
    def no_equilibrium(self) -> Array:
        """A mask of the rows in which the main island has no equilibrium to swing about."""
        return np.isnan(self.main[:, 0]) & ~self.flutters

    @cached_property
    def window(self) -> Array:
        """The seconds after the last switching in which to look for a slip: the longest of the islands'."""
        return np.max(
            [fitted_window(system, post_fault_stiffness(system, sep)) for system, sep in self._by_island],
            axis=0,
        )
