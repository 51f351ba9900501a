"""The Jacobian of the equations of motion.

Each device is differentiated by a complex step, which is exact to rounding, and the network joins them. With
u the terminals' inputs and y = T u their outputs, J = f_x + f_y (1 − T u_y)⁻¹ T u_x. That matrix is dense. A
large system keeps the network's own values as further unknowns instead, and so stays sparse. A signal that
rests on its limit counts as free.

With no infinite bus, angles are measured from the last machine's. Where nothing depends on speed either, the
machines speed up together, and speeds are measured from the last machine's too. Those sets are the frame.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.unit import UnitEquations
from tmib_cont.network.solution.networks import triangular_equations
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.system import DetailedSystem

COMPLEX_STEP = 1e-30  # its square is lost in rounding, and nothing is subtracted
Frame = tuple[Array, ...]  # the sets of states that are measured from their last
RatesOf = Callable[[UnitEquations], tuple[Expression, ...]]


class Slopes(NamedTuple):
    """The devices' derivatives of (rates, inputs) by (states, outputs). A phasor is two real numbers."""

    rows: Array
    columns: Array
    values: Array  # (R, entries)


def device_slopes(
    system: DetailedSystem, rows: Any, states: Array, outputs: Array, rates_of: RatesOf = attrgetter("rates")
) -> Slopes:
    """Return the derivatives at any `states` of some rows, where the network gives back those `outputs`."""
    parts = []
    for group in system.layout.groups:
        own, given = group.equations, system.symbols(group, rows, states, outputs)
        variables = [*own.states, *(symbol for each in group.terminals for symbol in each.output)]
        results = [*rates_of(own), *(value for each in group.terminals for value in each.input)]
        for symbol, nudge in zip(variables, 1j * COMPLEX_STEP * np.eye(len(variables)), strict=True):
            given[symbol] = given[symbol] + nudge[:, None, None]
        values = [
            np.broadcast_to(np.imag(each), given[variables[0]].shape) for each in evaluate(results, given)
        ]
        slopes = np.transpose(values, (2, 3, 0, 1)) / COMPLEX_STEP  # (R, devices, results, variables)
        pairs = (states.shape[1] + 2 * each.places[:, None] + [0, 1] for each in group.terminals)
        places = np.hstack([group.states, *pairs])
        square = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        parts.append((square[0].ravel(), square[1].ravel(), slopes.reshape(len(states), -1)))
    return Slopes(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def dense_jacobian(slopes: Slopes, transfer: Array, states: int) -> Array:
    """Return J, shape (R, states, states).

    `transfer` is the network's matrix T, shape (R, outputs, inputs).
    """
    count, terminals, _ = transfer.shape
    whole = np.zeros((count, *[states + 2 * terminals] * 2))
    whole[:, slopes.rows, slopes.columns] = slopes.values
    parts = transfer[:, :, None, :terminals, None] * np.array([[1, 1j], [-1j, 1]])[:, None, :]
    network = parts.real.reshape(count, 2 * terminals, 2 * terminals)
    response, feedback = network @ whole[:, states:, :states], whole[:, states:, states:]
    if feedback.any():
        response = np.linalg.solve(np.eye(2 * terminals) - network @ feedback, response)
    return whole[:, :states, :states] + whole[:, :states, states:] @ response


def sparse_jacobian(system: DetailedSystem, slopes: Slopes, factors: Array) -> Any:
    """Return one row's A, for which A (x, w) = (the rates of the states x, 0), with w the network's values.

    `factors` are those of the row's network in one stage.
    """
    sums, states = system.networks.sums, system.start.shape[1]
    equations = triangular_equations(sums, factors)
    network = sparse.kron(equations.real, np.eye(2)) + sparse.kron(equations.imag, [[0, -1], [1, 0]])
    size, first_output = states + network.shape[0], network.shape[0] - 2 * sums.outputs
    columns = np.where(slopes.columns < states, slopes.columns, slopes.columns + first_output)
    devices = sparse.csr_array((slopes.values[0], (slopes.rows, columns)), (size, size))
    matrix = sparse.csr_array(devices - sparse.block_diag([sparse.csr_array((states, states)), network]))
    matrix.eliminate_zeros()
    return matrix


def frame_of(system: DetailedSystem, jacobian: Any) -> Frame:
    """Return the frame of one row, from its dense or sparse Jacobian."""
    angles, speeds, others = system.layout.angles, system.layout.speeds, system.layout.other_angles
    if system.has_infinite_bus:
        return ()
    feels_speed = len(others) or np.delete(abs(jacobian[:, speeds]).sum(axis=1), angles).any()
    return (np.r_[others, angles],) if feels_speed else (angles, speeds)


def relative(values: Any, frame: Frame) -> Any:
    """Return states, their rates or a Jacobian's rows, with each set of the `frame` less its last."""
    source = np.arange(values.shape[0])
    for members in frame:
        source[members] = members[-1]
    is_member = np.isin(source, [members[-1] for members in frame])
    if sparse.issparse(values):
        return sparse.csr_array(values - sparse.diags_array(1.0 * is_member) @ values[source])
    return values - np.where(is_member, values[source].T, 0.0).T


def moving_states(matrix: Any, states: int) -> Array:
    """Return a mask of the states whose rows in a `relative` Jacobian are not zero.

    The row of a lag with T = 0 is zero, for example.
    """
    return np.asarray(abs(matrix[:states]).sum(axis=1) != 0)


def restricted(matrix: Any, kept: Array) -> Any:
    """Return a Jacobian in the states that a mask keeps. A sparse one keeps the network's values as well."""
    places = np.r_[np.flatnonzero(kept), len(kept) : matrix.shape[0]]
    return matrix[places][:, places]
