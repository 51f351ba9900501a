"""The compensation method: one factorisation of a large network serves all of its faults.

A stage differs from the intact network at a few buses P. It is the intact network with currents J fed in
there, so V = Z I + Z_P J, and J follows from a system no larger than P.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmib_cont.common.progress import blocks
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics.batches import Array

FEWEST_BUSES = 500  # a smaller network is as quickly factorised again
MOST_CHANGED = 40  # unknowns; each costs two solutions of the network
WORST_CONDITION = 1e7  # beyond it too many digits cancel, as on opening a line with next to no impedance
COMPENSATED_CELLS = 1_000_000  # of right sides solved at once; keeps memory flat


@dataclass(frozen=True)
class IntactNetwork:
    network: SparseBatch  # the lines and shunts
    solve: Callable[..., Array]  # with the loads and machines as well
    terminals: Array  # the machines' buses
    impedance: Array  # (K, machines, machines), between those

    @classmethod
    def of(cls, network: SparseBatch, to_ground: Array, terminals: Array) -> "IntactNetwork | None":
        """Return the shared factorisation, or None if the network is small or singular."""
        if network.size < FEWEST_BUSES:
            return None
        try:
            solve = network.plus_diagonal(to_ground).factorised()
        except RuntimeError:
            return None
        width = COMPENSATED_CELLS // to_ground.size + 1
        parts = [
            solve(_unit_currents(network, terminals[part]))[:, terminals]
            for part in blocks(len(terminals), width, "Reducing the network")
        ]
        return cls(network, solve, terminals, np.concatenate(parts, axis=2))

    def impedance_of(self, network: SparseBatch, dead: Array) -> Array | None:
        """Return `impedance` for another network, whose `dead` unknowns are held at zero.

        Return None if that network differs too much from the factorised one.
        """
        intact, own = self.network, len(self.network.rows)
        if not all(
            np.array_equal(a[:own], b)
            for a, b in ((network.rows, intact.rows), (network.columns, intact.columns))
        ):
            return None
        change = network.entries.astype(complex)
        change[:, :own] -= intact.entries
        differs = change.any(axis=0)
        rows, columns = network.rows[differs], network.columns[differs]
        places = np.unique(np.r_[rows, columns, np.flatnonzero(dead), intact.size : network.size])
        if not 0 < len(places) <= MOST_CHANGED:
            return None if len(places) else self.impedance
        buses, count = places[places < intact.size], len(change)
        # Rows of the conditions on the voltages at `buses` and on any further unknowns.
        local = np.zeros((count, len(places), len(places)), dtype=complex)
        np.add.at(local.T, tuple(np.searchsorted(places, [columns, rows])), change[:, differs].T)
        local[:, dead[places]] = np.eye(len(places))[dead[places]]

        currents, p = _unit_currents(intact, buses), len(buses)
        outward, inward = self.solve(currents), self.solve(currents, "T")[:, self.terminals].mT
        response = np.tile(np.eye(len(places), dtype=complex), (count, 1, 1))
        response[:, :p, :p] = outward[:, buses]
        try:
            inverse = np.linalg.inv(local @ response + np.diag((places < intact.size) & ~dead[places]))
        except np.linalg.LinAlgError:
            return None
        if not (np.abs(inverse) @ np.abs(local) @ np.abs(response)).max() < WORST_CONDITION:
            return None
        fed = -inverse[:, :p] @ local[..., :p] @ inward
        return self.impedance + outward[:, self.terminals] @ fed


def _unit_currents(network: SparseBatch, buses: Array) -> Array:
    currents = np.zeros((len(network.entries), network.size, len(buses)), dtype=complex)
    currents[:, buses, np.arange(len(buses))] = 1
    return currents
