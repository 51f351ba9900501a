"""The AC power flow, by Newton's method on a batch of networks.

At each bus, (V conj(Y V − I) + S_p + S_i |V|) / |V| = 0, where S_p is the constant power drawn,
S_i the constant-current load and I a fixed current source. Dividing by |V| removes the false
root V = 0. A bus that is regulated from elsewhere has the regulators' Q as its unknown, in place of |V|.

The equations have several roots, and a network runs at the one of high voltage. A root that does not
look like that one is compared with those from other starts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics.batches import Array, newton

LONGEST_NEWTON_STEP = 0.5  # rad, and in the logarithm of |V|
COLLAPSED_VOLTAGE = 0.7  # p.u.; motors stall and load is shed above this, so no network runs below it
SAME_POWER_FLOW = 1e-9  # in the mean logarithm of |V|: above what Newton's method leaves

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
        """Returns the complex power that each bus lacks. It is zero where the bus's equation holds."""
        flowing = self.admittance.times(voltage) - self.source
        return voltage * flowing.conj() + self.power + self.current * np.abs(voltage)


class RemoteControl(NamedTuple):
    """The units that share the regulation of a voltage with units on other buses, and their shares."""

    bus: Array  # the position of each unit's bus
    held: Array  # the position of the bus that it regulates
    share: Array


LOCAL_CONTROL = RemoteControl(*np.zeros((3, 0), dtype=int))


@dataclass(frozen=True)
class PowerFlow:
    equations: BusEquations
    fixed_angle: Array  # (buses,)
    fixed_size: Array
    starts: tuple[Start, ...]  # the likeliest first
    across_lines: Callable[[Array], Array]  # from bus voltages to the angle over each line's impedance
    remote: RemoteControl = LOCAL_CONTROL

    def solve(self, wanted: Array | None = None) -> Array:
        """Returns the high-voltage solution of each `wanted` row, or NaN where no start leads to one."""
        best = np.full(self.equations.power.shape, np.nan, dtype=complex)
        merit = np.full(len(best), -np.inf)
        rows = wanted = np.arange(len(best)) if wanted is None else wanted
        for start in self.starts:
            voltage, rising = self._newton(self.equations.rows(rows), start(rows))
            lowest = np.abs(voltage).min(axis=1)
            narrow = (np.abs(self.across_lines(voltage)) < np.pi / 2).all(axis=1)
            # Where the lowest voltage is a held one, the others or the angles tell two roots apart.
            found = np.log(np.abs(voltage)).mean(axis=1) + narrow
            # A root that is both collapsed and past a right angle is no state of the network at all.
            better = (found > merit[rows] + SAME_POWER_FLOW) & (narrow | (lowest >= COLLAPSED_VOLTAGE))
            best[rows[better]], merit[rows[better]] = voltage[better], found[better]
            rows = rows[~(rising & narrow & (lowest >= COLLAPSED_VOLTAGE))]
            if not rows.size:
                break
        return best[wanted]

    def largest_mismatch(self) -> tuple[int, float]:
        """Returns the position of the bus with the largest mismatch at the first start, and that mismatch.

        This is a clue to why a single network has no solution.
        """
        lacking = self.equations.drawn(self.starts[0](np.arange(1)))[0]
        size = np.nan_to_num(np.hypot(lacking.real * ~self.fixed_angle, lacking.imag * ~self.fixed_size))
        return int(size.argmax()), float(size.max())

    def _newton(self, equations: BusEquations, start: Array) -> tuple[Array, Array]:
        """Returns the root near `start`, and whether reactive power fed in raises every free voltage there.

        That response marks a root on the upper branch of the network's PV curve.
        """
        y = equations.admittance.summed()
        n, diagonal, first_in_row = y.size, y.rows == y.columns, np.searchsorted(y.rows, np.arange(y.size))
        # The unknowns are the free angles, then the logarithms of the free |V|.
        free = ~np.r_[self.fixed_angle, self.fixed_size]
        remote, posed = self.remote, free.copy()
        posed[n + remote.held] = True
        fed = np.zeros((len(start), n))  # by the regulators of each remotely held bus
        of_row = np.r_[y.rows, y.rows, y.rows + n, y.rows + n]
        of_column = np.r_[y.columns, y.columns + n, y.columns, y.columns + n]
        kept, place = posed[of_row] & free[of_column], posed.cumsum() - 1
        of_row, of_column = np.r_[of_row[kept], n + remote.bus], np.r_[of_column[kept], n + remote.held]
        pattern = int(posed.sum()), place[of_row], place[of_column]
        # Beside a series capacitor reactive power works the other way, on any root.
        inductive = y.entries[:, diagonal].imag < 0
        support = np.hstack([np.zeros(inductive.shape), inductive & ~self.fixed_size])[:, posed]
        rising = np.zeros(len(start), dtype=bool)

        def step(x: Array, rows: Array) -> Array:
            size = np.exp(x[:, n:])
            voltage, power = size * np.exp(1j * x[:, :n]), equations.power[rows]
            np.subtract.at(power.T, remote.bus, 1j * (fed[rows][:, remote.held] * remote.share).T)
            pairs = voltage[:, y.rows] * (y.entries[rows] * voltage[:, y.columns]).conj()
            network = np.add.reduceat(pairs, first_in_row, axis=1) - voltage * equations.source[rows].conj()
            lacking = network + power + equations.current[rows] * size
            by_angle, by_size = -1j * pairs, pairs
            by_angle[:, diagonal] += 1j * network
            by_size[:, diagonal] -= power
            entries = np.hstack([by_angle.real, by_size.real, by_angle.imag, by_size.imag])[:, kept]
            entries = np.hstack([entries, np.tile(-remote.share, (len(rows), 1))])
            mismatch = np.hstack([lacking.real, lacking.imag])[:, posed]
            sides = np.stack([-mismatch, support[rows]], axis=-1)
            solved, correction = SparseBatch(*pattern, entries).solve(sides), np.zeros(x.shape)
            rising[rows] = (solved[..., 1] * support[rows] >= 0).all(axis=1)
            correction[:, posed] = solved[..., 0]
            # `newton` shortens a long step, and the regulators' Q must keep pace with it.
            taken = LONGEST_NEWTON_STEP / np.abs(correction[:, free]).max(axis=1, initial=LONGEST_NEWTON_STEP)
            fed[rows] += correction[:, n:] * self.fixed_size * taken[:, None]
            return correction * free

        if not free.any():
            return start, ~rising
        x = newton(step, np.hstack([np.angle(start), np.log(np.abs(start))]), LONGEST_NEWTON_STEP)
        return np.exp(x[:, n:] + 1j * x[:, :n]), rising
