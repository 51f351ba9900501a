"""The power flow within reactive limits, found by switching buses between PV and PQ until all settle.

A unit that passes a limit is held there. It is released when the voltage that it regulates has crossed the
set point. If the switching goes round in a circle, reaching the limit has caused a voltage collapse.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tmib_cont.network.admittance import Grid, across_lines
from tmib_cont.network.power_flow import BusEquations, PowerFlow, RemoteControl
from tmib_cont.network.regulators import AT_REACTIVE_LIMIT, Regulators
from tmib_cont.network.starts import set_point_starts
from tmib_cont.numerics.batches import Array

MOST_ROUNDS = 40  # of switching; real networks settle in under ten
# A group switches if its excess is at least this share of the worst excess. Switching all groups at once is
# quick, but can overshoot to a state with no solution.
BOLD, CAUTIOUS = 0.0, 0.7


@dataclass(frozen=True)
class RegulatedFlow:
    grid: Grid
    equations: BusEquations  # with every unit at its scheduled Q
    units: Regulators

    def solve(self) -> tuple[Array, Array, Array]:
        """Returns the bus voltages, the limit that each unit is at, and a mask of rows.

        The mask marks the rows that have a solution without the limits, but none within them.
        """
        units, rows = self.units, np.arange(self.grid.count)
        nowhere = np.full((len(rows), self.grid.size), np.nan, dtype=complex)
        # Only the units that hold their Q can be at a limit before anything is solved.
        stored = np.select([units.scheduled >= units.high, units.scheduled <= units.low], [1, -1])
        stored = (stored * units.enforced).astype(np.int8)
        unlimited = stored * (units.weight == 0)
        first = self._solve_at(rows, unlimited, nowhere)
        if not (units.enforced & (units.weight > 0) & np.isfinite([units.low, units.high]).any(axis=0)).any():
            return first, unlimited, np.zeros(len(rows), dtype=bool)
        voltage, reached = self._switch(rows, unlimited, first, BOLD)
        # A set point may be out of reach, so that only a start at the limits has a solution.
        remote = units.enforced & (units.weight > 0) & (units.bus != units.held)
        at_ends = (
            np.where(remote & np.isfinite(limit), sign, unlimited).astype(np.int8)
            for sign, limit in ((1, units.high), (-1, units.low))
        )
        for start in (unlimited, stored, *at_ends):
            left = rows[np.isnan(voltage).any(axis=1)]
            if start is unlimited:
                found = first[left]
            else:
                left = left[(start[left] != unlimited[left]).any(axis=1)]
                found = self._solve_at(left, start[left], nowhere[left])
            voltage[left], reached[left] = self._switch(left, start[left], found, CAUTIOUS)
        return voltage, reached, np.isnan(voltage[:, 0]) & np.isfinite(first[:, 0])

    def _switch(self, rows: Array, side: Array, voltage: Array, boldness: float) -> tuple[Array, Array]:
        """Move units on and off their reactive limits until every rule holds.

        The search starts from the solution `voltage`, in which the units are at `side`.

        Returns the voltages and the sides. The voltages are NaN in a row that never settles.
        """
        side, voltage, tried = side.copy(), voltage.copy(), []
        settled, going = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
        for _ in range(MOST_ROUNDS):
            going = going[np.isfinite(voltage[going]).all(axis=1)]
            if not going.size:
                break
            tried.append(side.copy())
            wanted = self._wanted(rows[going], side[going], voltage[going], boldness)
            settled[going], side[going] = (wanted == side[going]).all(axis=1), wanted
            going = going[~np.any([(each[going] == wanted).all(axis=1) for each in tried], axis=0)]
            voltage[going] = self._solve_at(rows[going], side[going], voltage[going])
        voltage[~settled] = np.nan
        return voltage, side * settled[:, None]

    def _wanted(self, rows: Array, side: Array, voltage: Array, boldness: float) -> Array:
        """Returns the limit that each unit should be at next: −1 for its least Q, 1 for its most, or 0."""
        units = self.units
        _, wanted, beyond = units.shared(rows, voltage, self.equations.rows(rows).drawn(voltage).imag)
        wanted = np.where(
            (beyond > 0) & (beyond < boldness * beyond.max(axis=1, keepdims=True)), side, wanted
        )
        spent = (units.weight > 0) & (units.in_group(side == 0) == 0)
        error = np.abs(voltage[:, units.held]) - units.set_points[units.held]
        released = (side * error > AT_REACTIVE_LIMIT) & (units.low < units.high)
        # A group with no range at all has only the one state.
        return np.where(spent, np.where(released, 0, side), wanted).astype(np.int8)

    def _solve_at(self, rows: Array, side: Array, near: Array) -> Array:
        """Solves the power flow with the units held at `side`. Rows with equal sides are solved at once."""
        voltage, start = near.copy(), np.full((self.grid.count, self.grid.size), np.nan, dtype=complex)
        start[rows] = near
        states, which = np.unique(side, axis=0, return_inverse=True) if side.any() else (side[:1], 0 * rows)
        for k, state in enumerate(states):
            chosen = rows[which == k]
            known = start if np.isfinite(start[chosen]).all() else None
            voltage[which == k] = self.power_flow(state, known).solve(chosen)
        return voltage

    def power_flow(self, side: Array, near: Array | None = None) -> PowerFlow:
        """Returns the power flow's equations with each unit at the limit `side`, which has shape (units,)."""
        grid, units, equations = self.grid, self.units, self.equations
        if side.any():
            limit = np.where(side > 0, units.high, np.where(side < 0, units.low, 0.0))
            power = np.where(side != 0, limit * ~units.of_current - units.scheduled, 0)
            current = np.broadcast_to(limit * units.of_current, power.shape)
            equations = replace(
                equations,
                power=equations.power - 1j * grid.on_buses(units.bus, power),
                current=equations.current - 1j * grid.on_buses(units.bus, current),
            )
        free = (units.weight > 0) & (side == 0)
        held = np.isin(np.arange(grid.size), units.held[free])
        remote = free & np.isin(units.held, units.held[free & (units.bus != units.held)])
        shares = units.weight / np.maximum(units.in_group((units.weight * free)[None])[0], AT_REACTIVE_LIMIT)
        slack = np.arange(grid.size) == grid.index[grid.case.slack_bus or 0]
        starts = set_point_starts(grid, equations, np.where(held, units.set_points, np.nan), slack, near)
        control = RemoteControl(units.bus[remote], units.held[remote], shares[remote])
        return PowerFlow(equations, slack, held, starts, partial(across_lines, grid), control)
