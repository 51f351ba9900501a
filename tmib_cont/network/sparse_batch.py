"""Linear systems for a batch of networks that share one pattern.

Large networks form one block-diagonal sparse matrix, so a few of them and a thousand go through the
same factorisation. Small ones are quicker as a stack of dense matrices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from tmib_cont.numerics.batches import Array

LARGEST_DENSE = 32  # unknowns; measured to be about where the two cost the same


@dataclass(frozen=True)
class SparseBatch:
    """K square matrices with one pattern. Repeated positions add up."""

    size: int
    rows: Array
    columns: Array
    entries: Array  # (K, len(rows))

    def plus_diagonal(self, diagonal: Array) -> "SparseBatch":
        """Return the matrices with `diagonal` added, starting at their first unknown."""
        each = np.arange(diagonal.shape[1])
        entries = np.hstack([self.entries, diagonal])
        return SparseBatch(
            self.size, np.concatenate([self.rows, each]), np.concatenate([self.columns, each]), entries
        )

    def some(self, networks: Array | slice) -> "SparseBatch":
        return SparseBatch(self.size, self.rows, self.columns, self.entries[networks])

    def summed(self) -> "SparseBatch":
        """Return the matrices with each position once, in order of rows."""
        places = self.rows * self.size + self.columns
        order = np.argsort(places, kind="stable")
        distinct, first = np.unique(places[order], return_index=True)
        entries = np.add.reduceat(self.entries[:, order], first, axis=1)
        return SparseBatch(self.size, *np.divmod(distinct, self.size), entries)

    def times(self, vectors: Array) -> Array:
        product = np.zeros(vectors.shape, dtype=complex)
        np.add.at(product.T, self.rows, (self.entries * vectors[:, self.columns]).T)
        return product

    def pinned(self, fixed: Array) -> "SparseBatch":
        """Return the matrices with the `fixed` unknowns decoupled, so that they equal their right sides."""
        keep = ~(fixed[self.rows] | fixed[self.columns])
        rest = SparseBatch(self.size, self.rows[keep], self.columns[keep], self.entries[:, keep])
        return rest.plus_diagonal(np.broadcast_to(fixed, (len(self.entries), self.size)))

    def solve(self, right_sides: Array) -> Array:
        """Solve for right sides of shape (K, size, m). A singular matrix gives NaN."""
        count = len(self.entries)
        try:
            return (self._solve_dense if self.size <= LARGEST_DENSE else self._solve_sparse)(right_sides)
        except (RuntimeError, np.linalg.LinAlgError):
            if count == 1:
                return np.full(right_sides.shape, np.nan, dtype=self.entries.dtype)
            halves = (slice(count // 2), slice(count // 2, None))
            return np.concatenate([self.some(half).solve(right_sides[half]) for half in halves])

    def _solve_dense(self, right_sides: Array) -> Array:
        matrices = np.zeros((len(self.entries), self.size, self.size), dtype=self.entries.dtype)
        summed = self.summed()
        matrices[:, summed.rows, summed.columns] = summed.entries
        return np.linalg.solve(matrices, right_sides)

    def _solve_sparse(self, right_sides: Array) -> Array:
        return self.factorised()(right_sides)

    def factorised(self) -> Callable[..., Array]:
        """Factorise the matrices once, and return a function like `solve` for many right sides.

        With "T" that function solves with the transposes. A singular matrix raises RuntimeError.
        """
        count = len(self.entries)
        offsets = self.size * np.arange(count)[:, None]
        places = ((self.rows + offsets).ravel(), (self.columns + offsets).ravel())
        matrix = csc_array((self.entries.ravel(), places), shape=(count * self.size,) * 2)
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, panel_size=1, relax=1)

        def solve(right_sides: Array, form: str = "N") -> Array:
            return factors.solve(right_sides.reshape(count * self.size, -1), form).reshape(right_sides.shape)

        return solve
