"""The true system, with its losses kept.

Its force has no potential, so the energy is the work along the straight line from the stable point,

    V(δ) = −∫₀¹ f(δ^s + s Δ) · Δ ds,    Δ = δ − δ^s.

The mean of exp(jδ_ik) on that line is its value half-way, times sin(Δ_ik/2) / (Δ_ik/2).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from tmib_cont.common import limits
from tmib_cont.equilibria.potential import Potential, frozen_potential, lossless_part
from tmib_cont.network.reduction import ReducedSystem, coi_weights_of
from tmib_cont.network.solution.force import (
    inverse_inertia_matrix,
    node_balance,
    pair_flows,
    to_coi,
    with_reference,
)
from tmib_cont.numerics.batches import TWO_PI, Array, eigenvalues

# Columns for the slack weights, written only if those differ from the COI weights.
SLACK_WEIGHTS = ("slack1", "slack2", "slack3")


@dataclass(frozen=True, kw_only=True)
class LossyPotential(Potential):
    """The true force of K systems with impedance loads, and its straight-line energy.

    `power` and `coupling` are those of the frozen model, which still guide the search for UEPs.
    """

    y: Array  # (K, N, N)
    p_m: Array  # (K, N)
    inertia: Array
    slack_weights: Array
    origin: Array  # (K, n): δ^s, from which the energy is measured; if it is NaN, so is the energy

    conservative: ClassVar[bool] = False
    estimate_without_margin: ClassVar[float] = 0.0

    @property
    def closed_form(self) -> tuple[Array, Array, Array]:
        """The post-fault admittances, the mechanical powers and the slack weights."""
        return self.y, self.p_m, self.slack_weights

    def energy(self, delta: Array) -> Array:
        """V(δ), the work against the force along the straight line from δ^s, shape (K, S)."""
        moved = with_reference(delta - self.origin[:, None])
        half_way = pair_flows(self.y[:, None], (delta + self.origin[:, None]) / 2).real
        mean_flows = half_way * np.sinc((moved[..., :, None] - moved[..., None, :]) / TWO_PI)
        return -(
            (self.p_m[:, None] - mean_flows.sum(axis=-1)) * to_coi(moved, self.slack_weights[:, None])
        ).sum(-1)

    def curvatures(self, delta: Array) -> Array:
        """Return the curvatures, ascending. Their sizes are scaled as the frozen model's are.

        Their signs are those of the real parts of −λ², so that the negative ones count the type.
        """
        stiffness, metric = self.local_balance(delta)[1], self.unit_metric()[:, None]
        sizes = np.abs(eigenvalues(metric.mT @ stiffness @ metric))
        return np.sort(np.copysign(sizes, self._restoring(stiffness, self.inertia).real), axis=-1)

    def eigenvalue_squares(self, delta: Array, inertia: Array) -> Array:
        """Return the real parts of the squared eigenvalues λ² of the swing equations without damping, largest
        first.

        A negative value is an oscillation, and a positive value is a direction in which the machines run
        away.
        """
        return -self._restoring(self.local_balance(delta)[1], inertia).real

    def flutters(self, delta: Array) -> Array:
        """Return whether an oscillation about each equilibrium grows if there is no damping.

        It does where the squared eigenvalues have a complex pair.
        """
        squares = self._restoring(self.local_balance(delta)[1], self.inertia)
        growth = np.where(squares.real > 0, np.sqrt(-squares).real, np.abs(np.sqrt(-squares).imag))
        return growth.max(axis=-1) > limits.NEGLIGIBLE_GROWTH

    def fault_power(self, system: ReducedSystem, u: Array) -> tuple[Array, Array]:
        """Return the exact q(0) and q′(0) for τ_A, where q(s) = (f_on − f)(δ0 + s u) · u."""
        on, post = system.fault_on_balance(), node_balance(*self.closed_form, system.delta_pre[:, :-1])
        return ((on[0] - post[0]) * u).sum(axis=1), -np.einsum("ki,kij,kj->k", u, on[1] - post[1], u)

    def described(self) -> dict[str, Array]:
        """Return the columns of `coefficients.csv`: P_m, and every |E_i||E_k| (G_ik + jB_ik) in the force."""
        nodes = range(self.angles + 1)
        entries = {f"{i + 1}{k + 1}": self.y[:, i, k] for i in nodes for k in nodes}
        return {
            **{f"p_m{i + 1}": self.p_m[:, i] for i in nodes},
            **{f"Gbar{pair}": y.real for pair, y in entries.items()},
            **{f"Bbar{pair}": y.imag for pair, y in entries.items() if pair[0] != pair[1]},
        }

    def with_coupling(self, values: Array) -> Self:
        """Return the system with P̄12 at these values, one for each row, and with P_m and every conductance
        held.
        """
        changed = super().with_coupling(values)
        return replace(changed, y=self.y + 1j * (changed.coupling - self.coupling))

    def measured_from(self, sep: Array) -> Self:
        """Return the same force, with its energy measured from `sep`."""
        return replace(self, origin=sep)

    @staticmethod
    def _restoring(stiffness: Array, inertia: Array) -> Array:
        """Return the eigenvalues of M⁻¹ K, which are −λ², ascending."""
        return eigenvalues(inverse_inertia_matrix(inertia)[:, None] @ stiffness)


def lossy_potential(system: ReducedSystem, sep: Array) -> LossyPotential:
    """Return the true post-fault force of each system, with its energy measured from `sep`."""
    potential = LossyPotential(
        **vars(frozen_potential(system, sep)),
        y=system.y_post,
        p_m=system.p_m,
        inertia=system.inertia,
        slack_weights=system.slack_weights,
        origin=sep,
    )
    if system.loads is None:
        return potential
    from tmib_cont.equilibria.zip_potential import ZipPotential  # its kernels load only where they are needed

    return ZipPotential(**vars(potential), loads=system.loads)


def from_described(columns: Mapping[str, Array], inertia: Array) -> LossyPotential:
    """Return the systems of three nodes that the columns of `described` define.

    They have no energy until `measured_from` gives them a δ^s.
    """
    nodes, origin = "123", np.full((len(inertia), 2), np.nan)
    rows = [[columns[f"Gbar{i}{k}"] + 1j * columns.get(f"Bbar{i}{k}", 0) for k in nodes] for i in nodes]
    y, p_m = np.moveaxis(np.array(rows), 2, 0).copy(), np.column_stack([columns[f"p_m{i}"] for i in nodes])
    guide = replace(lossless_part(y, np.zeros(origin.shape)), coi_weights=coi_weights_of(inertia))
    given = [columns[name] for name in SLACK_WEIGHTS if name in columns]
    slack = (np.array(given) / np.sum(given, axis=0)).T if given else guide.coi_weights
    return LossyPotential(**vars(guide), y=y, p_m=p_m, inertia=inertia, slack_weights=slack, origin=origin)
