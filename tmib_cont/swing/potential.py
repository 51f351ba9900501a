"""The conservative system: E_pot(δ) = −Σ_i P_i δ_i − Σ_{i<k} P̄_ik cos(δ_i − δ_k), with P = P_m − P_a."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.numerics import Array, newton, solve_each, take
from tmib_cont.swing.balance import relative_mobility, with_reference

COEFFICIENTS = ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")


@dataclass(frozen=True)
class Potential:
    """K potentials. The methods take S sets of free angles for each, shape (K, S, n)."""

    power: Array  # (K, N), summing to zero
    coupling: Array  # (K, N, N), symmetric with a zero diagonal

    @property
    def angles(self) -> int:
        return self.power.shape[1] - 1

    def energy(self, delta: Array) -> Array:
        if self.angles == 2:  # written out, which is three times faster
            (p1, p2, a, b, c), x, y = self.coefficients().T[..., None], delta[..., 0], delta[..., 1]
            return -p1 * x - p2 * y - a * np.cos(x) - b * np.cos(y) - c * np.cos(x - y)
        return -(self.power[:, None, :-1] * delta).sum(axis=-1) - 0.5 * self._flows(delta).real.sum(axis=-1)

    def force(self, delta: Array) -> Array:
        return (self.power[:, None] - self._flows(delta).imag)[..., :-1]

    def hessian(self, delta: Array) -> Array:
        angle = with_reference(delta)
        cos, sin = np.cos(angle)[..., None], np.sin(angle)[..., None]
        return laplacian(self.coupling[:, None] * (cos * cos.mT + sin * sin.mT))[..., :-1, :-1]

    def curvatures(self, delta: Array) -> Array:
        """The Hessian's eigenvalues, ascending, relative to the largest that the couplings allow.

        They lie in [−1, 1] whatever the scale of each coupling, and have the Hessian's signs.
        """
        if self.angles != 2:
            return _pencil_eigenvalues(self.hessian(delta), self.unit_metric())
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

    def unit_metric(self) -> Array:
        """R such that the eigenvalues of Rᵀ Hessian R are the curvatures, shape (K, n, n)."""
        size, direction = np.linalg.eigh(np.nan_to_num(laplacian(np.abs(self.coupling))[:, :-1, :-1]))
        return direction / np.sqrt(np.maximum(size, 1e-14 * size[:, -1:] + 1e-300))[:, None]

    def eigenvalue_squares(self, delta: Array, inertia: Array) -> Array:
        """λ², descending, where ±λ are the eigenvalues of the undamped swing equations' Jacobian."""
        known = np.asarray(np.isfinite(relative_mobility(inertia)).all(axis=(1, 2)))
        factor = np.linalg.cholesky(relative_mobility(np.where(known[:, None], inertia, 1.0)))
        return np.where(known[:, None, None], -_pencil_eigenvalues(self.hessian(delta), factor), np.nan)

    def polish(self, delta: Array) -> Array:
        """The equilibrium near each of K sets of angles, shape (K, n), or NaN."""

        def step(near: Array, rows: Array) -> Array:
            part = take(self, rows)
            return solve_each(part.hessian(near[:, None])[:, 0], part.force(near[:, None])[:, 0])

        return newton(step, delta, longest_step=0.05)

    def coefficients(self) -> Array:
        """The columns named in COEFFICIENTS, for two free angles."""
        return np.column_stack([self.power[:, :2], self.coupling[:, [0, 1, 0], [2, 2, 1]]])

    def _flows(self, delta: Array) -> Array:
        phasor = np.exp(1j * with_reference(delta))
        return phasor * (phasor.conj() @ self.coupling)


def laplacian(weights: Array) -> Array:
    return np.eye(weights.shape[-1]) * weights.sum(axis=-1)[..., None] - weights


def _pencil_eigenvalues(hessian: Array, factor: Array) -> Array:
    scaled = factor[:, None].mT @ hessian @ factor[:, None]
    present = np.isfinite(scaled).all(axis=(-1, -2))
    eigenvalues = np.full(scaled.shape[:-1], np.nan)
    eigenvalues[present] = np.linalg.eigvalsh(scaled[present])
    return eigenvalues


def from_coefficients(table: Array) -> Potential:
    """From rows of the columns named in COEFFICIENTS."""
    coupling = np.zeros((len(table), 3, 3))
    coupling[:, [0, 1, 0], [2, 2, 1]] = table[:, 2:]
    return Potential(np.column_stack([table[:, :2], -table[:, 0] - table[:, 1]]), coupling + coupling.mT)


def at_rest(y: Array, delta: Array) -> Potential:
    """The lossless part of the network `y`, under the net powers that hold it at `delta`.

    A phase shifter makes y unsymmetric; that part has no potential and joins the losses in P_a.
    """
    coupling = 0.5 * (y + y.mT).imag * (1 - np.eye(y.shape[-1]))
    angle = with_reference(delta)
    return Potential((coupling * np.sin(angle[:, :, None] - angle[:, None, :])).sum(axis=2), coupling)
