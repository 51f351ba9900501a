"""The sparse form of a network: Y_BUS = L U, of which only the substitutions are left to do in a run.

SuperLU orders the buses by minimum degree, and factorises. It does not pivot, so that every fault, trip and
parameter value of a case has the same pattern, and runs on different networks can advance side by side. The
factors are then checked. Only the buses that lie between some terminal and the last bus are substituted
(Tinney's sparse vector method).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array
from scipy.sparse.linalg import splu

from tmib_cont.network.disturbance import Stage
from tmib_cont.network.solution.connections import Connections, kron_networks
from tmib_cont.network.solution.networks import Networks, Sums
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics.batches import Array

COST_OF_A_SUM = 3  # in terms, as measured: what starting and storing a sum costs
SMALLEST_IMPEDANCE = 1e-12  # p.u.; it stands for the zero of a bolted fault, and moves no result
WORST_RESIDUAL = 1e-10  # relative to the terms of each equation; sound factors leave about 1e-15
NO_PIVOTING = {"diag_pivot_thresh": 0.0, "panel_size": 1, "relax": 1, "options": {"SymmetricMode": True}}


class InaccurateFactorsError(ArithmeticError):
    """A network needs pivoting, as one with a series resonance may. The dense form has it."""


class Pattern(NamedTuple):
    """What all the sparse networks of one case share."""

    sums: Sums
    place: Array  # (buses,): each bus's place in the order of elimination
    lower: Array  # the ascending keys, row × buses + column, of the entries below L's diagonal
    # For each term: its place among −L, −U over its diagonal, 1 over that diagonal, feed, gain and direct.
    origin: Array


def networks_of(connections: Connections, stages: Sequence[Stage], may_be_sparse: bool = True) -> Networks:
    """Return the `stages`, of which the first is the intact network, in the form that is quicker to solve."""
    is_sparse = may_be_sparse and is_quicker(connections, stages[0].network)
    return (sparse_networks if is_sparse else kron_networks)(connections, stages)


def is_quicker(connections: Connections, intact: SparseBatch) -> bool:
    """Return whether the sparse form takes less arithmetic than the dense one."""
    dense = connections.outputs * (connections.inputs + COST_OF_A_SUM)
    if dense < 4 * (1 + COST_OF_A_SUM) * connections.outputs:  # no sparse form has fewer sums than this
        return False
    sums = _pattern(connections, intact).sums
    return len(sums.operands) + COST_OF_A_SUM * len(sums.starts) < dense


def sparse_networks(connections: Connections, stages: Sequence[Stage]) -> Networks:
    """Return the sparse form of the `stages`, of which the first is the intact network.

    A row with no power flow holds NaN. Raises InaccurateFactorsError if any other cannot be factorised well.
    """
    pattern = _pattern(connections, stages[0].network)
    factors = np.full((len(connections.feed), len(stages), len(pattern.origin)), np.nan, dtype=complex)
    for number, stage in enumerate(stages):
        matrix = _without_further_unknowns(connections.bus_matrix(stage), len(pattern.place))
        in_service = connections.in_stage(stage)
        own = np.hstack([connections.feed_in(stage), in_service.gain, in_service.direct])
        for row in np.flatnonzero(np.isfinite(own.sum(axis=1) + matrix.entries.sum(axis=1))).tolist():
            factors[row, number] = np.r_[_factorised(pattern, matrix, row), own[row]][pattern.origin]
    return Networks(pattern.sums, factors)


def _without_further_unknowns(matrix: SparseBatch, buses: int) -> SparseBatch:
    """Eliminate the currents and nodes that a fault adds. That changes only the entries of its own line."""
    if matrix.size == buses:
        return matrix
    further = (matrix.rows >= buses) | (matrix.columns >= buses)
    places, local = np.unique(np.r_[matrix.rows[further], matrix.columns[further]], return_inverse=True)
    block, ends = (
        np.zeros((len(matrix.entries), len(places), len(places)), dtype=complex),
        sum(places < buses),
    )
    np.add.at(block.T, tuple(local.reshape(2, -1)[::-1]), np.nan_to_num(matrix.entries[:, further].T))
    inner = block[:, ends:, ends:] - SMALLEST_IMPEDANCE * np.eye(len(places) - ends)
    added = -block[:, :ends, ends:] @ np.linalg.solve(inner, block[:, ends:, :ends])
    rows, columns = np.nonzero(added.any(axis=0))
    return SparseBatch(
        buses,
        np.r_[matrix.rows[~further], places[rows]],
        np.r_[matrix.columns[~further], places[columns]],
        np.hstack([matrix.entries[:, ~further], added[:, rows, columns]]),
    )


def _factorised(pattern: Pattern, matrices: SparseBatch, row: int) -> Array:
    """Factorise one row's matrix, and return its factors in the places that the pattern gives them.

    They are −L, then −U over its diagonal, and then 1 over that diagonal.
    """
    size, places = matrices.size, (pattern.place[matrices.rows], pattern.place[matrices.columns])
    matrix, order = csc_array((matrices.entries[row].astype(complex), places), (size, size)), np.arange(size)
    try:
        found = splu(matrix, permc_spec="NATURAL", **NO_PIVOTING)
    except RuntimeError:
        raise InaccurateFactorsError from None
    currents = matrix @ np.exp(1j * order)
    voltages = found.solve(currents)
    is_accurate = np.abs(matrix @ voltages - currents) <= WORST_RESIDUAL * (abs(matrix) @ np.abs(voltages))
    if not (is_accurate.all() and (found.perm_r == order).all() and (found.perm_c == order).all()):
        raise InaccurateFactorsError
    lower, upper = found.L, found.U
    entries, inverse = np.zeros((2, len(pattern.lower)), dtype=complex), 1 / upper.diagonal()
    for half, factor in enumerate((lower, upper)):
        rows, columns = factor.indices.astype(np.int64), order.repeat(np.diff(factor.indptr))
        kept = (rows != columns) & (factor.data != 0)
        keys = (np.maximum(rows, columns) * size + np.minimum(rows, columns))[kept]
        scaled = factor.data * inverse[rows] if half else factor.data
        entries[half, np.searchsorted(pattern.lower, keys)] = -scaled[kept]
    return np.r_[entries.ravel(), inverse]


def _pattern(connections: Connections, intact: SparseBatch) -> Pattern:
    keys = (intact.rows, intact.columns, connections.terminal, connections.bus)
    return _cached_pattern(
        intact.size, connections.outputs, *(each.astype(np.int64).tobytes() for each in keys)
    )


@lru_cache(maxsize=8)
def _cached_pattern(size: int, outputs: int, *keys: bytes) -> Pattern:
    rows, columns, terminal, bus = (np.frombuffer(each, dtype=np.int64) for each in keys)
    place, below, above = _fill(size, rows, columns)
    bus, entries, inputs = place[bus], len(below), int(terminal.max()) + 1
    fed, read = (_reached(size, below, above, buses) for buses in (bus, bus[:outputs]))
    # The values are the inputs, the forward sums by rising place, and the backward sums by falling place.
    forward = inputs + np.cumsum(fed) - 1
    backward = inputs + fed.sum() + np.cumsum(read[::-1])[::-1] - 1
    results = inputs + fed.sum() + read.sum() + np.arange(outputs)
    each, own = np.arange(entries), np.flatnonzero(read)
    first_feed = 2 * entries + size
    first_gain = first_feed + len(bus)
    terms = np.hstack(  # rows: the sum, the operand, and the origin of the factor
        [
            [forward[bus], terminal, first_feed + np.arange(len(bus))],
            np.array([forward[below], forward[above], each])[:, fed[above]],
            [backward[own], forward[own], 2 * entries + own],
            np.array([backward[above], backward[below], entries + each])[:, read[above]],
            [results, backward[bus[:outputs]], first_gain + np.arange(outputs)],
            [results, np.arange(outputs), first_gain + outputs + np.arange(outputs)],
        ]
    )
    target, operands, origin = terms[:, np.lexsort(terms[1::-1])]
    starts = np.searchsorted(target, np.arange(inputs, results[-1] + 2))
    cells = np.r_[forward[fed], forward[read][::-1]] - inputs
    return Pattern(Sums(inputs, outputs, starts, operands, cells), place, below * size + above, origin)


def _fill(size: int, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """Return each bus's place in the elimination, and the rows and columns of the entries below L's diagonal.

    They are read from the factors of a matrix that has the network's pattern and in which nothing cancels.
    """
    joined = rows != columns
    graph = csc_array((np.ones(joined.sum()), (rows[joined], columns[joined])), (size, size))
    each = np.arange(size)
    diagonal = csc_array((graph.sum(axis=0) + 1e-6, (each, each)), (size, size))
    found = splu(csc_array(diagonal - graph), permc_spec="MMD_AT_PLUS_A", **NO_PIVOTING)
    lower = coo_array(found.L)
    below, above = (
        places[(lower.row > lower.col) & (lower.data != 0)].astype(np.int64) for places in lower.coords
    )
    order = np.lexsort((above, below))
    return found.perm_c.astype(np.int64), below[order], above[order]


def _reached(size: int, below: Array, above: Array, buses: Array) -> Array:
    """Return a mask of the places on the paths from `buses` to the root of the elimination tree."""
    parent, reached = np.full(size, size), np.zeros(size + 1, dtype=bool)
    np.minimum.at(parent, above, below)
    reached[buses] = True
    for place in range(size):
        reached[parent[place]] |= reached[place]
    return reached[:size]
