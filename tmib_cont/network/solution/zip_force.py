"""The force of `force.py` where loads are not impedances, from the network's solution at each set of angles.

Unless it is given voltages to start from, the solution starts from those of impedance loads. Where there are
several, it is then the one of the highest voltages. A row whose network has no solution holds NaN.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.loads.static import CURRENT_BREAK
from tmib_cont.network.solution.zip_network import (
    Room,
    ZipNetworks,
    correct_voltages,
    factorise,
    linearise,
    mismatch,
    node_power,
    set_angles,
    settle,
    start_afresh,
    substitute,
    zip_networks,
)
from tmib_cont.network.zip_ports import ZipPorts
from tmib_cont.numerics.batches import (
    NEWTON_ITERATIONS,
    NEWTON_SETBACKS,
    NEWTON_TOLERANCE,
    Array,
    eigenvalues,
)
from tmib_cont.numerics.compilation import compiled, inner

SOLVED = 1e-13  # p.u. of mismatch for each load: a few roundings
SOLVED_FOR_WORK = 1e-8  # p.u. in all: well below the quadrature's own error
POLISHING_STEP, SEARCHING_STEP = (
    0.1,
    0.4,
)  # rad or p.u.: Newton's longest step from a near start, and from any
FITTING_STEPS, FITTED = 10, 1e-4  # the voltages fit the angles after so many steps, or after one this short
# The work is a sum over panels, each by Gauss's rule. The laws have kinks, so a panel is done again in
# several parts if a voltage in it comes near one. The work is then good to about 1e-6 p.u.
GAUSS_NODES, GAUSS_WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(4))
LONGEST_PANEL = 0.5  # rad
PARTS_AT_KINKS = 4
NEAR_KINK = 0.03  # p.u.: no voltage falls further between a panel's last node and its end


class Solution(NamedTuple):
    """The network's solution at R sets of angles."""

    voltage: Array  # (R, L)
    accelerating_power: Array  # (R, N)
    stiffness: Array  # (R, N, N): −∂r/∂δ, with the voltages following the angles
    jacobian: Array  # (R, 2L, 2L): ∂g/∂V

    @property
    def is_beyond_surface(self) -> Array:
        """Whether some Re μ is 1 or more, so that the network cannot stay at the solution."""
        loop_gain = np.abs(self.jacobian - np.eye(self.jacobian.shape[1])).sum(axis=2).max(axis=1)
        beyond = loop_gain >= 1  # it bounds every |μ|, which spares most points their eigenvalues
        beyond[beyond] = eigenvalues(self.jacobian[beyond]).real.min(axis=1) <= 0
        return beyond


@dataclass(frozen=True)
class ZipForce:
    """One stage of K systems. In each method, `rows` gives the system of each of R sets of free angles."""

    network: ZipNetworks
    room: Room

    @classmethod
    def of(cls, loads: ZipPorts, stage: int, power: Array) -> "ZipForce":
        return cls(*zip_networks(loads, stage, power))

    def solve(self, rows: Array, delta: Array, start: Array | None = None) -> Solution:
        """Return the solution at the angles `delta`, shape (R, n): the one near the
        voltages `start`, if any.
        """
        count, nodes, size = len(rows), delta.shape[1] + 1, len(self.room.slope)
        shapes = (count, nodes), (count, nodes, nodes), (count, size, size)
        found = Solution(self._voltages(count, start), *(np.full(shape, np.nan) for shape in shapes))
        _solve(self.network, self.room, *_plain(rows, delta), found)
        return found

    def roots(
        self, rows: Array, delta: Array, start: Array | None, weights: Array, is_near: bool
    ) -> tuple[Array, Array]:
        """Return the angles and the voltages of the equilibria that Newton's method reaches, or NaN.

        The method works on the angles and the voltages together, so the singular surface is no obstacle to
        it. The `weights`, shape (K, N), share out the total accelerating power. If each start `is_near` its
        root, the angles are held until the voltages fit them, lest they be thrown to the other side of a
        fold.
        """
        (rows, delta), voltage = _plain(rows, delta), self._voltages(len(rows), start)
        _roots(self.network, self.room, np.array(weights, order="C"), rows, is_near, delta, voltage)
        return delta, voltage

    def mean_power(self, rows: Array, first: Array, last: Array) -> Array:
        """Return the mean of the accelerating powers on the straight line between two sets
        of angles, (R, N).
        """
        mean = np.zeros((len(rows), first.shape[1] + 1))
        _mean_power(self.network, self.room, *_plain(rows, first), np.array(last - first, order="C"), mean)
        return mean

    def _voltages(self, count: int, start: Array | None) -> Array:
        if start is None:
            return np.full((count, len(self.room.voltage)), np.nan, dtype=complex)
        return np.array(start, dtype=complex, order="C")


def _plain(rows: Array, delta: Array) -> tuple[Array, Array]:
    """Return copies of the one type and layout that the kernels are compiled for."""
    return np.array(rows, dtype=np.int64), np.array(delta, dtype=float, order="C")


@compiled
def _solve(network: ZipNetworks, room: Room, rows: Array, delta: Array, found: Solution) -> None:
    """This is the kernel of `ZipForce.solve`.

    The voltages of `found` hold the starts, or NaN where there is none.
    """
    nodes, loads, size = network.power.shape[1], len(room.voltage), len(room.slope)
    for run in range(len(rows)):
        row, is_given = rows[run], not math.isnan(found.voltage[run, 0].real)
        start_afresh(room)
        set_angles(network, row, room, delta[run])
        for j in range(loads):
            room.voltage[j] = found.voltage[run, j] if is_given else room.voltage[j]
            found.voltage[run, j] = np.nan
        if not settle(network, row, room, SOLVED * loads, is_given):
            continue
        linearise(network, row, room)
        for i in range(nodes):
            found.accelerating_power[run, i] = room.residual[size + i]
        for j in range(size):
            found.voltage[run, j // 2] = room.voltage[j // 2]
            for k in range(size):
                found.jacobian[run, j, k] = room.matrix[j, k]
        factorise(room, size)
        for k in range(nodes):
            for j in range(size):
                room.residual[j] = room.matrix[j, size + k]
            substitute(room, size)
            for i in range(nodes):
                stiffness = -room.matrix[size + i, size + k]
                for j in range(size):
                    stiffness += room.matrix[size + i, j] * room.residual[j]
                found.stiffness[run, i, k] = stiffness


@compiled
def _roots(
    network: ZipNetworks, room: Room, weights: Array, rows: Array, is_near: bool, delta: Array, voltage: Array
) -> None:
    """This is the kernel of `ZipForce.roots`, which overwrites the starts.

    It gives up as `batches.newton` does.
    """
    angles, loads, first = delta.shape[1], len(room.voltage), len(room.slope)
    normal, longest = np.empty((first, first + 1)), POLISHING_STEP if is_near else SEARCHING_STEP
    for run in range(len(rows)):
        row, length, setbacks, fits_left = rows[run], np.inf, 0, FITTING_STEPS if is_near else 0
        start_afresh(room)
        for _ in range(NEWTON_ITERATIONS):
            set_angles(network, row, room, delta[run])
            for j in range(0 if math.isnan(voltage[run, 0].real) else loads):
                room.voltage[j] = voltage[run, j]
            mismatch(network, row, room)
            linearise(network, row, room)
            _share_out(room, weights[row])
            if fits_left:
                _to_normal_equations(room, angles, normal)
            size = first if fits_left else first + angles
            factorise(room, size)
            previous, length = length, substitute(room, size)
            part = min(1.0, longest / length)
            correct_voltages(room, part)
            for j in range(loads):
                voltage[run, j] = room.voltage[j]
            if fits_left:
                fits_left, length = fits_left - 1 if length > FITTED else 0, np.inf
                continue
            for i in range(angles):
                delta[run, i] -= part * room.residual[first + i]
            setbacks += length > previous
            if not length >= NEWTON_TOLERANCE or setbacks > NEWTON_SETBACKS:
                break
        if not length < NEWTON_TOLERANCE:
            for i in range(angles):
                delta[run, i] = np.nan
            for j in range(loads):
                voltage[run, j] = np.nan


@inner
def _share_out(room: Room, weights: Array) -> None:
    """Turn r into the force, in the residual and in the matrix's columns of the voltages and free angles."""
    first, last = len(room.slope), len(room.residual) - 1
    for i in range(first, last + 1):
        room.matrix[i, last] = room.residual[i]  # the last node's own column is not needed
    for k in range(last + 1):
        total = 0.0
        for i in range(first, last + 1):
            total += room.matrix[i, k]
        for i in range(first, last):
            room.matrix[i, k] -= weights[i - first] * total
    for i in range(first, last):
        room.residual[i] = room.matrix[i, last]


@inner
def _to_normal_equations(room: Room, angles: int, normal: Array) -> None:
    """Set up the step of the voltages alone that makes g and the force least (Gauss–Newton)."""
    first = len(room.slope)
    for j in range(first):
        for k in range(first + 1):
            normal[j, k] = 0.0
        for i in range(first + angles):
            for k in range(first):
                normal[j, k] += room.matrix[i, j] * room.matrix[i, k]
            normal[j, first] += room.matrix[i, j] * room.residual[i]
    for j in range(first):
        room.residual[j] = normal[j, first]
        for k in range(first):
            room.matrix[j, k] = normal[j, k]


@compiled
def _mean_power(
    network: ZipNetworks, room: Room, rows: Array, first: Array, move: Array, mean: Array
) -> None:
    """This is the kernel of `ZipForce.mean_power`.

    Each solution starts from the one before it on the line.
    """
    nodes = mean.shape[1]
    delta, in_panel = np.empty(nodes - 1), np.empty(nodes)
    for run in range(len(rows)):
        row, length = rows[run], 0.0
        for i in range(nodes - 1):
            for k in range(nodes):
                apart = abs(move[run, i] - (move[run, k] if k < nodes - 1 else 0.0))
                length = length if apart <= length else apart
        is_solved = math.isfinite(length)
        panels, panel, parts = int(length / LONGEST_PANEL) + 1 if is_solved else 0, 0, 1
        kink = max(network.pqbrak[row], CURRENT_BREAK) + NEAR_KINK
        start_afresh(room)
        while panel < panels and is_solved:
            is_smooth = True
            for i in range(nodes):
                in_panel[i] = 0.0
            for point in range(parts * len(GAUSS_NODES)):
                part, node = divmod(point, len(GAUSS_NODES))
                along = (panel + (part + 0.5 + GAUSS_NODES[node]) / parts) / panels
                for i in range(nodes - 1):
                    delta[i] = first[run, i] + along * move[run, i]
                set_angles(network, row, room, delta)
                is_solved &= settle(network, row, room, SOLVED_FOR_WORK, False)
                for i in range(nodes):
                    in_panel[i] += GAUSS_WEIGHTS[node] * node_power(network, row, room, i).real
                for voltage in room.voltage:
                    is_smooth &= not 0 < voltage.real**2 + voltage.imag**2 < kink * kink
            if is_smooth or parts > 1:
                panel += 1
                for i in range(nodes):
                    mean[run, i] -= in_panel[i] / (parts * panels)
            parts = 1 if is_smooth else PARTS_AT_KINKS
        for i in range(nodes):
            mean[run, i] += network.power[row, i] if is_solved else np.nan
