"""The AC power flow, by Newton's method on a batch of networks.

At each bus, (V conj(Y V − I) + S_p + S_i |V|) / |V| = 0, where S_p is the constant power drawn,
S_i the constant-current load and I a fixed current source. Dividing by |V| removes the false
root V = 0. Reactive limits are not enforced.

The equations have several roots, and a network runs at the one of high voltage. A root that does not
look like that one is compared with those from other starts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics import Array, newton

LONGEST_STEP = 0.5  # rad, and in the logarithm of |V|
COLLAPSED_VOLTAGE = 0.7  # p.u.; motors stall and load is shed above this, so no network runs below it
SAME_ROOT = 1e-9  # in the mean logarithm of |V|: above what Newton's method leaves

Start = Callable[[Array], Array]  # from the numbers of some rows to their voltages


@dataclass(frozen=True)
class BusEquations:
    admittance: SparseBatch
    source: Array  # (K, buses)
    power: Array
    current: Array
    conductance: Array  # of the loads and shunts, which `admittance` includes

    def rows(self, rows: Array) -> "BusEquations":
        if len(rows) == len(self.power):
            return self
        others = (self.source, self.power, self.current, self.conductance)
        return BusEquations(self.admittance.some(rows), *(each[rows] for each in others))

    def drawn(self, voltage: Array) -> Array:
        """The complex power that each bus lacks: zero where its equation holds."""
        flowing = self.admittance.times(voltage) - self.source
        return voltage * flowing.conj() + self.power + self.current * np.abs(voltage)


@dataclass(frozen=True)
class PowerFlow:
    equations: BusEquations
    fixed_angle: Array  # (buses,)
    fixed_size: Array
    starts: tuple[Start, ...]  # the likeliest first
    across_lines: Callable[[Array], Array]  # from bus voltages to the angle over each line's impedance

    def solve(self) -> Array:
        """The high-voltage solution, shape (K, buses), with NaN rows where no start leads to any."""
        best = np.full(self.equations.power.shape, np.nan, dtype=complex)
        merit = np.full(len(best), -np.inf)
        rows = np.arange(len(best))
        for start in self.starts:
            voltage, rising = self._newton(self.equations.rows(rows), start(rows))
            lowest = np.abs(voltage).min(axis=1)
            narrow = (np.abs(self.across_lines(voltage)) < np.pi / 2).all(axis=1)
            # Where the lowest voltage is a held one, the others or the angles tell two roots apart.
            found = np.log(np.abs(voltage)).mean(axis=1) + narrow
            # A root that is both collapsed and past a right angle is no state of the network at all.
            better = (found > merit[rows] + SAME_ROOT) & (narrow | (lowest >= COLLAPSED_VOLTAGE))
            best[rows[better]], merit[rows[better]] = voltage[better], found[better]
            rows = rows[~(rising & narrow & (lowest >= COLLAPSED_VOLTAGE))]
            if not rows.size:
                break
        return best

    def largest_mismatch(self) -> tuple[int, float]:
        """The worst bus's position and its mismatch at the first start, for one network with no solution."""
        lacking = self.equations.drawn(self.starts[0](np.arange(1)))[0]
        size = np.nan_to_num(np.hypot(lacking.real * ~self.fixed_angle, lacking.imag * ~self.fixed_size))
        return int(size.argmax()), float(size.max())

    def _newton(self, equations: BusEquations, start: Array) -> tuple[Array, Array]:
        """The root near `start`, and whether reactive power fed in everywhere raises every free voltage."""
        y = equations.admittance.summed()
        n, diagonal, first_in_row = y.size, y.rows == y.columns, np.searchsorted(y.rows, np.arange(y.size))
        # The unknowns are the free angles, then the logarithms of the free |V|.
        free = ~np.r_[self.fixed_angle, self.fixed_size]
        of_row = np.r_[y.rows, y.rows, y.rows + n, y.rows + n]
        of_column = np.r_[y.columns, y.columns + n, y.columns, y.columns + n]
        kept, place = free[of_row] & free[of_column], free.cumsum() - 1
        pattern = int(free.sum()), place[of_row[kept]], place[of_column[kept]]
        # Beside a series capacitor reactive power works the other way, on any root.
        inductive = y.entries[:, diagonal].imag < 0
        support = np.hstack([np.zeros(inductive.shape), inductive])[:, free]
        rising = np.zeros(len(start), dtype=bool)

        def step(x: Array, rows: Array) -> Array:
            size = np.exp(x[:, n:])
            voltage, power = size * np.exp(1j * x[:, :n]), equations.power[rows]
            pairs = voltage[:, y.rows] * (y.entries[rows] * voltage[:, y.columns]).conj()
            network = np.add.reduceat(pairs, first_in_row, axis=1) - voltage * equations.source[rows].conj()
            lacking = network + power + equations.current[rows] * size
            by_angle, by_size = -1j * pairs, pairs
            by_angle[:, diagonal] += 1j * network
            by_size[:, diagonal] -= power
            entries = np.hstack([by_angle.real, by_size.real, by_angle.imag, by_size.imag])[:, kept]
            mismatch = np.hstack([lacking.real, lacking.imag])[:, free]
            sides = np.stack([-mismatch, support[rows]], axis=-1)
            solved, correction = SparseBatch(*pattern, entries).solve(sides), np.zeros(x.shape)
            rising[rows] = (solved[..., 1] * support[rows] >= 0).all(axis=1)
            correction[:, free] = solved[..., 0]
            return correction

        if not free.any():
            return start, ~rising
        x = newton(step, np.hstack([np.angle(start), np.log(np.abs(start))]), LONGEST_STEP)
        return np.exp(x[:, n:] + 1j * x[:, :n]), rising
