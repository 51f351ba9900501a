"""The force on classical machines, as the rest of the package sees it, and the paper's form of that force.

    E_pot(δ) = −Σ_i P_i δ_i − Σ_{i<k} P̄_ik cos(δ_i − δ_k),    P = P_m − P_a,    f = −∂E_pot/∂δ.

`Potential` is the paper's model with frozen losses, and also the interface of every other kind of force.
`lossy.py` has the true system, and `zip_potential.py` the same with loads that are not impedances. Branch
following, the types, the flows, the boundary and the energy use only these methods. `closed_form` gives the
force's coefficients, for the methods that cannot do without them: the polynomial in `exact.py` with its
planar flow, the proof, and AUTO's models in B_12.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from tmib_cont.common import limits
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import (
    inverse_inertia_matrix,
    laplacian,
    node_balance,
    node_force,
    power_balance,
    with_reference,
)
from tmib_cont.network.solution.lane_force import ForceMatrices, networks
from tmib_cont.numerics.batches import Array, newton, solve_each, take

COEFFICIENTS = ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")
WEAKEST_CUT = 1e-14  # a stiffness below this part of the greatest is only rounding


@dataclass(frozen=True)
class Potential:
    """The force and the energy of K systems.

    Most methods take S sets of free angles for each, shape (K, S, n).
    """

    power: Array  # (K, N), summing to zero
    coupling: Array  # (K, N, N), symmetric with a zero diagonal
    coi_weights: Array = field(
        default_factory=lambda: np.empty(0)
    )  # (K, N); by default the last node is infinite

    conservative: ClassVar[bool] = True
    has_closed_form: ClassVar[bool] = True
    estimate_without_margin: ClassVar[float] = np.nan  # the paper leaves τ_A and τ_H undefined there

    def __post_init__(self) -> None:
        if self.coi_weights.shape != self.power.shape:
            object.__setattr__(
                self, "coi_weights", np.tile(np.eye(self.angles + 1)[-1], (len(self.power), 1))
            )

    @property
    def angles(self) -> int:
        """The number n of free angles, which is one less than the number of nodes."""
        return self.power.shape[1] - 1

    @property
    def closed_form(self) -> tuple[Array, Array, Array]:
        """The (y, p, weights) whose `power_balance` is the force. Here any weights give the same force."""
        return 1j * self.coupling, self.power, Potential(self.power, self.coupling).coi_weights

    @property
    def is_solved_exactly(self) -> bool:
        """Whether the polynomial of `exact.py` gives every equilibrium, which needs the closed form."""
        return self.has_closed_form and self.angles <= limits.MAX_EXACT_ANGLES

    def is_defined(self) -> bool:
        """Return whether every row has a force.

        A row has none without a power flow, or without a SEP if frozen.
        """
        return all(np.isfinite(each).all() for each in self.closed_form)

    def force_scale(self) -> Array:
        """Return the size of the largest term in each row's force, shape (K,), which sets the force's
        rounding.
        """
        return np.abs(self.closed_form[0][:, :-1]).max(axis=(1, 2))

    def compiled_force(self) -> tuple[ForceMatrices, Array]:
        """Return the networks from which compiled code takes each node's accelerating power, and the weights
        (K, N).

        The force is the accelerating power, less each node's weight times the total.
        """
        y, p, weights = self.closed_form
        return networks(y, p), weights

    def balance_each(self, delta: Array) -> tuple[Array, Array]:
        """Return `local_balance` at one set of angles for each row, shape (K, n)."""
        force, stiffness = self.local_balance(delta[:, None])
        return force[:, 0], stiffness[:, 0]

    def local_balance(self, delta: Array) -> tuple[Array, Array]:
        """Return `balance` at or beside equilibria.

        It differs only where the network has several solutions.
        """
        return self.balance(delta)

    def load_voltages(self, delta: Array) -> Array:
        """Return the voltages of the L buses whose loads are not impedances, at equilibria; shape
        (K, S, L).
        """
        return np.empty((*delta.shape[:2], 0), dtype=complex)

    def is_beyond_surface(self, delta: Array) -> Array:
        """Return whether each equilibrium lies beyond the network's singular surface, which impedances never
        have.
        """
        return np.zeros(delta.shape[:-1], dtype=bool)

    def node_stiffness(self, delta: Array) -> Array:
        """Return the synchronising power coefficients −∂r/∂δ at equilibria, shape (K, S, N, N).

        r is each machine's accelerating power.
        """
        y, p, weights = self.closed_form
        return node_balance(y[:, None], p[:, None], 0 * weights[:, None], delta)[1]

    def balance(self, delta: Array) -> tuple[Array, Array]:
        """Return the accelerating powers f of the free angles, shape (K, S, n), and their synchronising
        coefficients −∂f/∂δ, shape (K, S, n, n).
        """
        y, p, coi_weights = self.closed_form
        return power_balance(y[:, None], p[:, None], coi_weights[:, None], delta)

    def force(self, delta: Array) -> Array:
        """Return the force f alone, which is cheaper than `balance`."""
        y, p, weights = self.closed_form
        return node_force(y[:, None], p[:, None], weights[:, None], delta)[..., :-1]

    def energy(self, delta: Array) -> Array:
        """Return the potential energy E_pot, shape (K, S)."""
        first, second = np.triu_indices(self.angles + 1, 1)
        angle = with_reference(delta)
        held = np.einsum(
            "ksp,kp->ks", np.cos(angle[..., first] - angle[..., second]), self.coupling[:, first, second]
        )
        return -np.einsum("ksi,ki->ks", angle, self.power) - held

    def curvatures(self, delta: Array) -> Array:
        """Return the Hessian's eigenvalues, ascending, relative to the largest that the couplings allow.

        They lie in [−1, 1] whatever the scale of each coupling, and have the Hessian's signs.
        """
        if self.angles != 2:
            return _pencil_eigenvalues(self.balance(delta)[1], self.unit_metric())
        # In closed form, which keeps its digits when the couplings differ by many orders.
        _, _, *bounds = self.coefficients().T[..., None]
        along = (delta[..., 0], delta[..., 1], delta[..., 0] - delta[..., 1])
        x, y, z = (bound * np.cos(angle) for bound, angle in zip(bounds, along, strict=True))
        a, b, c = np.abs(bounds) / np.abs(bounds).max(axis=0)
        x, y, z = np.array([x, y, z]) / np.abs(bounds).max(axis=0)
        mean = (x * (b + c) + y * (a + c) + z * (a + b)) / (2 * (a * b + a * c + b * c))
        product = (x * y + x * z + y * z) / (a * b + a * c + b * c)
        spread = np.sqrt(np.maximum(mean**2 - product, 0))
        return np.stack([mean - spread, mean + spread], axis=-1)

    def stiffness_bound(self) -> Array:
        """Return a bound on the synchronising coefficients at any angles, shape (K, N, N).

        It is the Laplacian of the couplings' sizes.
        """
        size = np.nan_to_num(np.abs(self.closed_form[0])) * (1 - np.eye(self.angles + 1))
        return laplacian(np.maximum(size, size.mT))

    def unit_metric(self) -> Array:
        """Return the matrix R for which the eigenvalues of Rᵀ K R are the curvatures, shape (K, n, n).

        K is the stiffness.
        """
        size, direction = np.linalg.eigh(self.stiffness_bound()[:, :-1, :-1])
        return direction / np.sqrt(np.maximum(size, WEAKEST_CUT * size[:, -1:] + 1e-300))[:, None]

    def eigenvalue_squares(self, delta: Array, inertia: Array) -> Array:
        """Return the squared eigenvalues λ² of the swing equations without damping, largest first.

        A negative value is an oscillation, and a positive value is a direction in which the machines run
        away.
        """
        known = np.asarray(np.isfinite(inverse_inertia_matrix(inertia)).all(axis=(1, 2)))
        factor = np.linalg.cholesky(inverse_inertia_matrix(np.where(known[:, None], inertia, 1.0)))
        return np.where(known[:, None, None], -_pencil_eigenvalues(self.balance(delta)[1], factor), np.nan)

    def flutters(self, delta: Array) -> Array:
        """Return whether an oscillation about each equilibrium grows if there is no damping.

        That cannot happen without losses.
        """
        return np.zeros(delta.shape[:-1], dtype=bool)

    def fault_power(self, system: ReducedSystem, u: Array) -> tuple[Array, Array]:
        """Return q(0) and q′(0), where q(s) = (f_on − f)(δ0 + s u) · u, in the paper's small-angle form.

        q(0) = Σ_{i<k} (P̄_ik − P̄_ik^on) u_ik δ_ik + Σ_i (P_ai − P_ai^on) u_i
        q′(0) = Σ_{i<k} (P̄_ik − P̄_ik^on) u_ik²
        """
        start = system.delta_pre
        on = lossless_part(system.y_on, start[:, :-1])
        accelerating_power = node_balance(system.y_on, system.p_m, system.coi_weights, start[:, :-1])[0]
        pull = (laplacian(self.coupling - on.coupling) @ u[..., None])[..., 0]
        return (pull * start + (on.power + accelerating_power - self.power) * u).sum(axis=1), (pull * u).sum(
            axis=1
        )

    def polish(self, delta: Array) -> Array:
        """Return the equilibrium that Newton's method reaches from each row's angles, shape (K,
        n), or NaN.
        """

        def step(near: Array, rows: Array) -> Array:
            force, stiffness = take(self, rows).balance_each(near)
            return solve_each(stiffness, force)

        return newton(step, delta, longest_step=0.05)

    def coefficients(self) -> Array:
        """Return the values of the `COEFFICIENTS` of two free angles, shape (K, 5)."""
        return np.column_stack([self.power[:, :2], self.coupling[:, [0, 1, 0], [2, 2, 1]]])

    def described(self) -> dict[str, Array]:
        """Return the columns of `coefficients.csv`, which define the force for two free angles."""
        return dict(zip(COEFFICIENTS, self.coefficients().T, strict=True))

    def with_coupling(self, values: Array) -> Self:
        """Return the potential with P̄12 at these values, one for each row, and all else held."""
        coupling = self.coupling.copy()
        coupling[:, 0, 1] = coupling[:, 1, 0] = values
        return replace(self, coupling=coupling)

    def measured_from(self, sep: Array) -> Self:
        """Return the same force with its energy measured from `sep`.

        The frozen energy needs no such point.
        """
        return self


def _pencil_eigenvalues(hessian: Array, factor: Array) -> Array:
    """Return the eigenvalues of factorᵀ · hessian · factor, ascending; NaN where the matrix is not finite."""
    scaled = factor[:, None].mT @ hessian @ factor[:, None]
    present = np.isfinite(scaled).all(axis=(-1, -2))
    eigenvalues = np.full(scaled.shape[:-1], np.nan)
    eigenvalues[present] = np.linalg.eigvalsh(scaled[present])
    return eigenvalues


def from_coefficients(table: Array) -> Potential:
    """Return the potential of each row of a table whose columns are the `COEFFICIENTS`."""
    coupling = np.zeros((len(table), 3, 3))
    coupling[:, [0, 1, 0], [2, 2, 1]] = table[:, 2:]
    return Potential(np.column_stack([table[:, :2], -table[:, 0] - table[:, 1]]), coupling + coupling.mT)


def lossless_part(y: Array, delta: Array) -> Potential:
    """Return the lossless part of the network `y`, under the net powers that hold it at `delta`.

    A phase shifter makes y unsymmetric; that part has no potential and joins the losses in P_a.
    """
    coupling = 0.5 * (y + y.mT).imag * (1 - np.eye(y.shape[-1]))
    unloaded = Potential(np.zeros(y.shape[:2]), coupling)
    return Potential(-node_balance(*unloaded.closed_form, delta)[0], coupling)


def frozen_potential(system: ReducedSystem, sep: Array) -> Potential:
    """Return the paper's model of each post-fault system, with its losses frozen at `sep`."""
    return replace(lossless_part(system.y_post, sep), coi_weights=system.coi_weights)
