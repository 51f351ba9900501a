"""The machines and inverter plants that hold a voltage before the fault, and how they share the work.

The units that regulate one bus form a group. Unit u feeds in Q_u = clip(q_u + λ w_u, low_u, high_u),
with one λ for the group. Once all of them are at a limit, the bus's voltage is free.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case, Load, Machine
from tmib_cont.numerics.batches import Array

AT_REACTIVE_LIMIT = 1e-9  # p.u. of Q or of |V|. It exceeds the solver's error, which thus switches no unit.


def units_of(case: Case) -> tuple[Machine | Load, ...]:
    """Returns the units that may have reactive limits: the machines, and then the inverter plants."""
    return (*case.machines, *(load for load in case.loads if load.inverter))


def has_limits(unit: Machine | Load) -> bool:
    return unit.q_min is not None or unit.q_max is not None


def held_bus(unit: Machine | Load) -> int:
    return unit.bus if unit.regulated_bus is None else unit.regulated_bus


@dataclass(frozen=True)
class LimitsReached:
    """Says which units are held at a reactive limit, in each of K rows. It covers the units with limits."""

    side: Array  # (K, those units): −1 at the least Q, 1 at the most, and else 0
    names: tuple[str, ...]  # the bus, and a machine's id where a bus has several units

    @classmethod
    def of(cls, case: Case, at_limit: Array) -> "LimitsReached":
        units = units_of(case) if case.q_limits else ()
        on_bus = Counter(unit.bus for unit in units)
        names = {
            k: f"{unit.bus}:{unit.id}"
            if isinstance(unit, Machine) and on_bus[unit.bus] > 1
            else str(unit.bus)
            for k, unit in enumerate(units)
            if has_limits(unit)
        }
        return cls(at_limit[:, list(names)], tuple(names.values()))

    def named(self, marked: Array) -> list[str]:
        return [self.names[k] for k in np.flatnonzero(marked)]

    def as_text(self) -> Array:
        """Returns each row's limited buses as one text, separated by spaces. The shape is (K,)."""
        if not self.side.any():
            return np.full(len(self.side), "", dtype=object)
        distinct, which = np.unique(self.side, axis=0, return_inverse=True)
        buses = ({name.partition(":")[0] for name in self.named(each)} for each in distinct)
        return np.array([" ".join(sorted(each, key=int)) for each in buses], dtype=object)[which.ravel()]


@dataclass(frozen=True)
class Regulators:
    """The regulating data of the units that `units_of` lists. Reactive power is positive when fed in."""

    bus: Array  # (units,): the position of each unit's bus
    held: Array  # the position of the bus that each regulates, or else of its own
    weight: Array  # w, and 0 for a unit that holds its Q
    scheduled: Array  # (K, units): q
    low: Array  # (units,): the least Q, whether or not it is enforced; infinite if there is no limit
    high: Array
    of_current: Array  # whether the limits scale with the voltage
    enforced: Array
    set_points: (
        Array  # (buses,): the voltage that the first unit asks for, or NaN if no unit regulates the bus
    )

    @classmethod
    def of(cls, grid: Grid) -> "Regulators":
        case, units = grid.case, units_of(grid.case)
        plants = {each.bus: each for each in reversed(case.machines) if each.v is not None}
        held, weight = [], []
        for unit in units:
            # A machine with neither a set point nor limits follows the others on its bus.
            follows = isinstance(unit, Machine) and unit.v is None and not has_limits(unit)
            leader = plants.get(unit.bus, unit) if follows else unit
            held.append(grid.index[unit.bus if leader.v is None else held_bus(leader)])
            rating = unit.mva if isinstance(unit, Machine) else Machine.mva
            weight.append(0.0 if leader.v is None else unit.q_share or rating)
        set_points = np.full(grid.size, np.nan)
        for bus, unit in zip(held[::-1], units[::-1], strict=True):
            set_points[bus] = set_points[bus] if unit.v is None else unit.v
        drawn = grid.column("loads", "q")[:, [load.inverter for load in case.loads]]
        return cls(
            bus=np.array([grid.index[unit.bus] for unit in units]),
            held=np.array(held),
            weight=np.array(weight),
            scheduled=np.hstack([grid.column("machines", "q"), -drawn]),
            low=np.array([-np.inf if unit.q_min is None else unit.q_min for unit in units]),
            high=np.array([np.inf if unit.q_max is None else unit.q_max for unit in units]),
            of_current=np.array([isinstance(unit, Load) and unit.current_limited for unit in units]),
            # The slack stands for whatever balances the case, as in PSS/E and pandapower.
            enforced=np.array([case.q_limits and unit.bus != case.slack_bus for unit in units]),
            set_points=set_points,
        )

    def limits(self, voltage: Array) -> tuple[Array, Array]:
        """Returns the least and the most Q at some rows of bus voltages, each of shape (rows, units)."""
        scale = np.where(self.of_current, np.abs(voltage[:, self.bus]), 1.0)
        return self.low * scale, self.high * scale

    def in_group(self, amounts: Array) -> Array:
        """Returns, for each unit, the sum of `amounts` (rows, units) over its group's regulating units."""
        total = np.zeros((len(self.set_points), len(amounts)))
        np.add.at(total, self.held, np.where(self.weight > 0, amounts, 0).T)
        return total[self.held].T

    def shared(self, rows: Array, voltage: Array, lacking: Array) -> tuple[Array, Array, Array]:
        """Shares the reactive power that each group must supply among its units.

        Returns each unit's Q, the limit that it is at (−1, 0 or 1), and the Q that its group lacks once all
        its units are at a limit. `lacking` (rows, buses) is the Q that each bus needs beyond its schedule.
        """
        scheduled, regulating = self.scheduled[rows], self.weight > 0
        low, high = self.limits(voltage)
        low, high = np.where(self.enforced, low, -np.inf), np.where(self.enforced, high, np.inf)
        side = np.where(regulating, 0, np.where(scheduled >= high, 1, -1 * (scheduled <= low)))
        fixed = np.clip(scheduled, low, high)
        beside = np.zeros(lacking.shape)
        np.add.at(beside.T, self.bus, np.where(regulating, 0, fixed - scheduled).T)
        on_bus = np.maximum(np.bincount(self.bus, regulating), 1)[self.bus]
        needed = self.in_group(scheduled + (lacking - beside)[:, self.bus] / on_bus)
        # Units are pegged on the side that is exceeded by more, since those stay there (Bitran and Hax).
        while True:
            free = regulating & (side == 0)
            output = np.where(free, scheduled, np.where(side > 0, high, np.where(side < 0, low, fixed)))
            rest, weight = needed - self.in_group(output), self.in_group(self.weight * free)
            output = output + np.where(free, self.weight * rest / np.where(weight > 0, weight, 1), 0)
            over, under = (
                np.where(free & (by > AT_REACTIVE_LIMIT), by, 0) for by in (output - high, low - output)
            )
            if not (over.any() or under.any()):
                return output, side.astype(np.int8), np.where(regulating & (weight == 0), np.abs(rest), 0)
            upward = self.in_group(over) >= self.in_group(under)
            side = side + ((over > 0) & upward) - ((under > 0) & ~upward)
