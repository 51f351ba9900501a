"""The machines' equations of motion as a function of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case, Fault
from tmib_cont.network.nodes import split_by
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.detailed.stages import Terminals, terminals, units_of_grid
from tmib_cont.simulation.detailed.system import DetailedSystem, detailed_system
from tmib_cont.simulation.detailed.units import Unit
from tmib_cont.small_signal.steady_state import SteadyState, steady_state


@dataclass(frozen=True)
class Family:
    """At each value the power flow is solved again, and the controls' references follow it."""

    case: Case
    detailed: bool
    parameters: Sequence[Parameter] = ()

    def __post_init__(self) -> None:
        if tripped := split_by(self.case, self.case.fault).tripped:
            raise InputError(
                f"Opening {self.case.fault.trip} cuts off the machine at bus {tripped[0]}, and modes are "
                "of one connected network. Choose another --trip, or none."
            )

    def systems(self, values: Array) -> list[DetailedSystem]:
        """One for each row of `values`, shape (K, parameters)."""
        with np.errstate(all="ignore"):
            batch = detailed_system(*self._arguments(values))
        return [take(batch, [row]) for row in range(len(values))]

    def terminals(self, values: Array) -> Terminals:
        return terminals(*self._arguments(values))

    def at(self, values: Array | Sequence[float], near: SteadyState | None = None) -> SteadyState | None:
        return steady_state(self.systems(np.array([values], dtype=float))[0], near)

    def _arguments(self, values: Array) -> tuple[OperatingPoint, Fault, Sequence[Unit | None]]:
        grid = Grid(self.case, self.parameters, values)
        units = units_of_grid(grid) if self.detailed else [None] * len(self.case.machines)
        return operating_point(grid), Fault(None, self.case.fault.trip), units
