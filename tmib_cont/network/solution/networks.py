"""The one interface to the network: given what the devices put in, what do they get back?

A device meets the network at terminals, each with one complex input and one complex output. A source puts
in its EMF and gets back its current. Any other terminal puts in a current and gets back its bus's voltage.
The infinite bus, if there is one, is a last input that is always 1 and has no output.

The outputs are linear in the inputs, and are computed by a list of sums. In the dense (Kron) form each
output is one sum over all the inputs. In the sparse form the sums are the forward and backward substitutions
of an LU factorisation. NumPy evaluates them here, and compiled code does in `lane_network.py`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve_triangular

from tmib_cont.numerics.batches import Array

BEFORE, FAULT_ON, FINAL = 0, 1, -1  # places among a row's networks: before the fault, then each stage


class Sums:
    """Which values each sum adds up. The values are the inputs, and then the result of each sum in turn.

    Sum k has the terms `starts[k]:starts[k + 1]` of `operands`. The last `outputs` sums are the outputs.
    Each earlier sum may overwrite another with the same number in `cells`, which saves the processor's cache.
    """

    def __init__(self, inputs: int, outputs: int, starts: Array, operands: Array, cells: Array):
        self.inputs, self.outputs = inputs, outputs
        self.starts, self.operands, self.cells = starts, operands, cells
        self.is_dense = len(cells) == 0


@dataclass(frozen=True)
class Networks:
    """The networks of K systems, before the fault and in each stage of its disturbance."""

    sums: Sums
    factors: Array  # (K, networks, terms): the complex factor of each term of the sums

    @property
    def count(self) -> int:
        """The number of networks that each row has."""
        return self.factors.shape[1]

    @property
    def solved(self) -> Array:
        """A mask of the rows whose networks are all regular."""
        return np.isfinite(self.factors.sum(axis=(1, 2)))

    def outputs(self, rows: Any, stage: int, inputs: Array) -> Array:
        """Return the outputs for M sets of `inputs` to each row. Both have the shape (R, M, terminals)."""
        sums, factors = self.sums, self.factors[rows, stage]
        if sums.is_dense:
            return inputs @ factors.reshape(len(factors), sums.outputs, sums.inputs).mT
        found = np.full((*inputs.shape[:2], sums.outputs), np.nan, dtype=complex)
        for row in np.flatnonzero(np.isfinite(factors.sum(axis=1))):
            equations = triangular_equations(sums, factors[row])
            given = np.zeros((equations.shape[0], inputs.shape[1]), dtype=complex)
            given[: sums.inputs] = inputs[row].T
            found[row] = spsolve_triangular(equations, given, unit_diagonal=True)[-sums.outputs :].T
        return found

    def matrix(self, rows: Any, stage: int, columns: Any = slice(None)) -> Array:
        """Return the derivatives of the outputs by some inputs, shape (R, outputs, columns)."""
        sums, factors = self.sums, self.factors[rows, stage]
        if sums.is_dense:
            return factors.reshape(len(factors), sums.outputs, sums.inputs)[:, :, columns]
        units = np.eye(sums.inputs)[columns]
        return self.outputs(rows, stage, np.broadcast_to(units, (len(factors), *units.shape))).mT


def triangular_equations(sums: Sums, factors: Array) -> csr_array:
    """Return one network's sums as a sparse triangular matrix.

    That matrix times all the values gives the inputs, followed by zeros.
    """
    size = sums.inputs + len(sums.starts) - 1
    starts = np.r_[np.zeros(sums.inputs, dtype=sums.starts.dtype), sums.starts]
    return csr_array(
        eye_array(size, format="csr") - csr_array((factors, sums.operands, starts), (size, size))
    )


def dense_networks(matrices: Array) -> Networks:
    """Return the dense form of `matrices`, whose shape is (K, networks, outputs, inputs)."""
    count, networks, outputs, inputs = matrices.shape
    return Networks(_dense_sums(inputs, outputs), matrices.reshape(count, networks, outputs * inputs))


@cache
def _dense_sums(inputs: int, outputs: int) -> Sums:
    operands = np.tile(np.arange(inputs), outputs)
    return Sums(inputs, outputs, inputs * np.arange(outputs + 1), operands, np.zeros(0, dtype=int))
