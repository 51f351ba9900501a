"""The AC power flow, by Newton's method on a batch of networks.

At each bus, (V conj(Y V − I) + S_p + S_i |V|) / |V| = 0, where S_p is the constant power drawn,
S_i the constant-current load and I a fixed current source. Dividing by |V| removes the false
root V = 0. Reactive limits are not enforced.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.network.admittance import SparseBatch
from tmib_cont.numerics import Array, newton

LONGEST_STEP = 0.5  # rad, and in the logarithm of |V|


@dataclass(frozen=True)
class BusEquations:
    admittance: SparseBatch
    source: Array  # (K, buses)
    power: Array
    current: Array

    def drawn(self, voltage: Array, rows: Array | slice = slice(None)) -> Array:
        """The complex power that each bus lacks: zero where its equation holds."""
        y = self.admittance
        flowing = -self.source[rows]
        np.add.at(flowing.T, y.rows, (y.entries[rows] * voltage[:, y.columns]).T)
        return voltage * flowing.conj() + self.power[rows] + self.current[rows] * np.abs(voltage)


def solve_power_flow(equations: BusEquations, start: Array, fixed_angle: Array, fixed_size: Array) -> Array:
    """Bus voltages, shape (K, buses), with NaN rows where there is no solution near `start`."""
    y = equations.admittance
    n = y.size
    fixed = np.r_[fixed_angle, fixed_size]
    rows_of, columns_of = np.r_[y.rows, np.arange(n)], np.r_[y.columns, np.arange(n)]
    pattern = (
        np.r_[rows_of, rows_of, rows_of + n, rows_of + n],
        np.r_[columns_of, columns_of + n, columns_of, columns_of + n],
    )

    def step(x: Array, rows: Array) -> Array:
        voltage = np.exp(x[:, n:] + 1j * x[:, :n])
        lacking = equations.drawn(voltage, rows)
        power = equations.power[rows]
        pairs = voltage[:, y.rows] * (y.entries[rows] * voltage[:, y.columns]).conj()
        network = lacking - power - equations.current[rows] * np.abs(voltage)
        by_angle = 1j * np.hstack([-pairs, network])
        by_size = np.hstack([pairs, -power])
        entries = np.hstack([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        mismatch = np.hstack([lacking.real, lacking.imag]) * ~fixed
        return SparseBatch(2 * n, *pattern, entries).pinned(fixed).solve(-mismatch[..., None])[..., 0]

    with np.errstate(all="ignore"):
        x = newton(step, np.hstack([np.angle(start), np.log(np.abs(start))]), LONGEST_STEP)
        return np.exp(x[:, n:] + 1j * x[:, :n])
