"""The true system with ZIP loads: loads that are part impedance, part constant current and part constant
power.

The force has no closed form. It comes from the network's solution at each set of angles, and the
straight-line energy of `lossy.py` comes by quadrature.

With constant-power loads the network may have several solutions. The flow and the energy follow the one that
they reach from high voltages. An equilibrium may lie on any of them, and it is judged on its own: the one on
which the force vanishes there.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from tmib_cont.equilibria.lossy import LossyPotential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import shared_out, to_coi, with_reference
from tmib_cont.network.solution.zip_force import Solution, ZipForce
from tmib_cont.network.zip_ports import AFTER, ZipPorts
from tmib_cont.numerics.batches import Array

# Newton's method starts from these parts of the voltages that impedance loads would have. A collapsed
# voltage also lags by up to a radian.
LOWERED_VOLTAGES = (0.85, 0.7, 0.55, 0.35 * np.exp(-0.5j), 0.12 * np.exp(-1j))
BESIDE = 0.02  # rad: a point this near an equilibrium takes the network's solution from it
SURELY_NEAREST = 2e-3  # rad: no other solution of the network is tried for a root that is this near
BALANCED = 1e-9  # of the force's scale: a point with less force is an equilibrium


@dataclass(frozen=True, kw_only=True)
class ZipPotential(LossyPotential):
    """The force of K systems with ZIP loads. `y` is the network with those loads as impedances."""

    loads: ZipPorts

    has_closed_form: ClassVar[bool] = False

    @property
    def closed_form(self) -> tuple[Array, Array, Array]:
        raise TypeError("The force of ZIP loads has no closed form.")

    @cached_property
    def with_impedances(self) -> LossyPotential:
        """The same systems with impedance loads, whose couplings also set the scale of these."""
        return LossyPotential(**{each.name: getattr(self, each.name) for each in fields(LossyPotential)})

    @cached_property
    def network(self) -> ZipForce:
        return ZipForce.of(self.loads, AFTER, self.p_m)

    def is_defined(self) -> bool:
        return self.with_impedances.is_defined()

    def force_scale(self) -> Array:
        return self.with_impedances.force_scale()

    def stiffness_bound(self) -> Array:
        """Return the same bound on the synchronising coefficients as for impedance loads.

        It is only a scale here: the singular surface allows no true bound.
        """
        return self.with_impedances.stiffness_bound()

    def balance(self, delta: Array) -> tuple[Array, Array]:
        return self._free(self.network.solve(*_runs(delta)), delta)

    def local_balance(self, delta: Array) -> tuple[Array, Array]:
        return self._free(self._local_solution(delta), delta)

    def force(self, delta: Array) -> Array:
        return self.balance(delta)[0]

    def energy(self, delta: Array) -> Array:
        rows, points = _runs(delta)
        mean = self.network.mean_power(rows, self.origin[rows], points)
        moved = to_coi(with_reference(points - self.origin[rows]), self.slack_weights[rows])
        return -(mean * moved).sum(axis=1).reshape(delta.shape[:2])

    def load_voltages(self, delta: Array) -> Array:
        return self._local_solution(delta).voltage.reshape(*delta.shape[:2], len(self.loads.buses))

    def is_beyond_surface(self, delta: Array) -> Array:
        return self._local_solution(delta).is_beyond_surface.reshape(delta.shape[:2])

    def node_stiffness(self, delta: Array) -> Array:
        nodes = self.angles + 1
        return self._local_solution(delta).stiffness.reshape(*delta.shape[:2], nodes, nodes)

    def fault_power(self, system: ReducedSystem, u: Array) -> tuple[Array, Array]:
        start = system.delta_pre[:, :-1]
        on, post = system.fault_on_balance(), self.network.solve(np.arange(len(start)), start)
        after = shared_out(post.accelerating_power, post.stiffness, self.slack_weights)
        return ((on[0] - after[0]) * u).sum(axis=1), -np.einsum("ki,kij,kj->k", u, on[1] - after[1], u)

    def polish(self, delta: Array) -> Array:
        return self._nearest_roots(np.arange(len(delta)), delta)[0]

    def described(self) -> dict[str, Array]:
        raise TypeError("No table of coefficients defines the force of ZIP loads.")

    def with_coupling(self, values: Array) -> Self:
        raise TypeError("B_12 is no parameter of a network with ZIP loads.")

    def lowered_starts(self, rows: Array, delta: Array) -> Array:
        """Voltages from which Newton's method reaches the network's lower solutions, shape (R, starts, L)."""
        nodes = self.angles + 1
        ports = self.network.network.ports[rows, nodes:, :nodes]
        open_voltage = (ports @ np.exp(1j * with_reference(delta))[..., None])[..., 0]
        return np.array(LOWERED_VOLTAGES)[:, None] * open_voltage[:, None]

    def _nearest_roots(self, rows: Array, guesses: Array) -> tuple[Array, Array]:
        """Return the angles and voltages of the equilibrium nearest to each guess, on any solution of the
        network.
        """

        def reached(some: Array, start: Array) -> tuple[Array, Array, Array]:
            found = self.network.roots(rows[some], guesses[some], start, self.slack_weights, is_near=True)
            return *found, np.nan_to_num(np.abs(found[0] - guesses[some]).max(axis=1), nan=np.inf)

        delta, voltage, distance = reached(np.arange(len(rows)), self.network.solve(rows, guesses).voltage)
        doubtful = np.flatnonzero((distance > SURELY_NEAREST) & np.isfinite(guesses[:, 0]))
        if doubtful.size:
            starts = self.lowered_starts(rows[doubtful], guesses[doubtful])
            others = reached(doubtful.repeat(starts.shape[1]), np.concatenate(starts))
            nearest = others[2].reshape(starts.shape[:2]).argmin(axis=1) + starts.shape[1] * np.arange(
                len(starts)
            )
            nearer = others[2][nearest] < distance[doubtful] - BALANCED
            for best, new in zip((delta, voltage, distance), others, strict=True):
                best[doubtful[nearer]] = new[nearest[nearer]]
        return delta, voltage

    def _local_solution(self, delta: Array) -> Solution:
        """Return the network's solution at each point, taken from the equilibrium there or beside
        it, if any.
        """
        rows, points = _runs(delta)
        found = self.network.solve(rows, points)
        force = shared_out(found.accelerating_power, found.stiffness, self.slack_weights[rows])[0]
        is_balanced = np.abs(force).max(axis=1) < BALANCED * self.force_scale()[rows]
        if (doubtful := np.flatnonzero(~is_balanced & np.isfinite(points[:, 0]))).size:
            root, voltage = self._nearest_roots(rows[doubtful], points[doubtful])
            distance = np.abs(root - points[doubtful]).max(axis=1, keepdims=True)
            # Right at the singular surface, the voltages would not bear a change of rounding in the angles.
            at = np.where(distance < BALANCED, root, points[doubtful])
            local = self.network.solve(rows[doubtful], at, voltage)
            usable = (distance[:, 0] < BESIDE) & np.isfinite(local.voltage[:, 0])
            for whole, part in zip(found, local, strict=True):
                whole[doubtful[usable]] = part[usable]
        return found

    def _free(self, solution: Solution, delta: Array) -> tuple[Array, Array]:
        """Return the accelerating powers of the free angles and their synchronising coefficients, shaped like
        the points `delta`.
        """
        weights = self.slack_weights.repeat(delta.shape[1], axis=0)
        force, stiffness = shared_out(solution.accelerating_power, solution.stiffness, weights)
        return force[:, :-1].reshape(delta.shape), stiffness[:, :-1, :-1].reshape(*delta.shape, self.angles)


def _runs(delta: Array) -> tuple[Array, Array]:
    """Return the points of shape (K, S, n) in one list, and before that the system of each."""
    return np.arange(len(delta)).repeat(delta.shape[1]), delta.reshape(-1, delta.shape[2])
