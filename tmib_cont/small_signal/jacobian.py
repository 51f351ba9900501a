"""The Jacobian at the operating point, and its eigenvalues.

Each unit is differentiated by a complex step, which is exact to rounding, and the network joins them:
J = ∂f/∂x + ∂f/∂I Y ∂E/∂x. A signal that rests on its limit counts as free.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.unit import CURRENT, UnitEquations
from tmib_cont.numerics import batches as numerics
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.stages import BEFORE
from tmib_cont.simulation.detailed.system import DetailedSystem

COMPLEX_STEP = 1e-30  # its square is lost in rounding, and nothing is subtracted
BLOCK_CELLS = 2_000_000  # entries of the Jacobians that are held at once


def jacobian(system: DetailedSystem, rows: Any = slice(None)) -> Array:
    """On the network before the fault, shape (R, states, states)."""
    admittance = system.admittance[rows, BEFORE]
    current = (admittance @ system.emf[rows, :, None])[..., 0]
    return linearised(system, rows, system.start[rows], admittance, current)


def linearised(
    system: DetailedSystem,
    rows: Any,
    states: Array,
    admittance: Array,
    current: Array,
    rates_of: Callable[[UnitEquations], tuple[Expression, ...]] = attrgetter("rates"),
) -> Array:
    """The Jacobian at any `states`, where the network gives the machines that `current`."""
    layout, result = system.layout, np.zeros((*states.shape, states.shape[1]))
    by_current, of_emf = np.zeros((2, *states.shape), dtype=complex)
    for group in layout.groups:
        own, given = group.equations, system.symbols(group, rows, states, current)
        size, nudges = len(own.states), 1j * COMPLEX_STEP * np.eye(len(own.states) + 2)[:, :, None, None]
        for symbol, nudge in zip((*own.states, *CURRENT), nudges, strict=True):
            given[symbol] = given[symbol] + nudge
        shape, results = given[CURRENT[0]].shape, (*rates_of(own), *own.emf)
        values = [np.broadcast_to(np.imag(each), shape) for each in evaluate(results, given)]
        slopes = np.transpose(values, (2, 3, 0, 1)) / COMPLEX_STEP  # (R, machines, results, inputs)
        result[:, group.states[:, :, None], group.states[:, None, :]] = slopes[..., :size, :size]
        by_current[:, group.states] = slopes[..., :size, size] - 1j * slopes[..., :size, size + 1]
        of_emf[:, group.states] = slopes[..., size, :size] + 1j * slopes[..., size + 1, :size]
    owner = np.repeat(np.arange(system.machines), np.diff(layout.states))
    return result + (by_current[:, :, None] * admittance[:, owner[:, None], owner] * of_emf[:, None, :]).real


def eigenvalues(system: DetailedSystem) -> Array:
    """In 1/s, shape (K, states), by falling real part and then padded with NaN. An unsolved row is all NaN.

    Left out are the zeros of a common rotation, and of states that never move, such as a lag's with T = 0.
    """
    count, states = system.start.shape
    found, solved = np.full((count, states), np.nan, dtype=complex), np.flatnonzero(system.solved)
    angles, size = system.layout.angles, max(1, BLOCK_CELLS // states**2)
    for first in range(0, len(solved), size):
        rows = solved[first : first + size]
        matrices = jacobian(system, rows)
        if system.emf.shape[1] == system.machines:  # the last angle becomes the reference, and so is still
            matrices[:, angles] -= matrices[:, angles[-1:]]
        patterns, pattern_of = np.unique(matrices.any(axis=2), axis=0, return_inverse=True)
        for number, moving in enumerate(patterns):
            alike = np.flatnonzero(pattern_of.ravel() == number)
            values = numerics.eigenvalues(matrices[np.ix_(alike, moving, moving)])
            found[rows[alike], : moving.sum()] = values[:, ::-1]
    return found
