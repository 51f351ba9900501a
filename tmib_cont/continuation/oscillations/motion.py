"""A family's equations of motion, and their steady state, at given values of its parameters."""

from collections.abc import Sequence

import numpy as np

from tmib_cont.common.arguments import DETAILED
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.family import Family
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.nodes import split_by
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.detailed.stages import Terminals, terminals, units_of_grid
from tmib_cont.simulation.detailed.system import DetailedSystem, detailed_system
from tmib_cont.simulation.detailed.units import Unit
from tmib_cont.small_signal.steady_state import SteadyState, steady_state


def motion_family(case: Case, detailed: bool, parameters: Sequence[Parameter] = ()) -> Family:
    """Return the family whose modes are studied. A trip that cuts off a machine is refused."""
    if tripped := split_by(case, case.fault).tripped:
        raise InputError(
            f"Opening {case.fault.final_trip} cuts off the machine at bus {tripped[0]}, and modes are "
            "of one connected network. Choose another --trip, or none."
        )
    return Family(case, tuple(parameters), Analysis(dynamics=DETAILED) if detailed else Analysis())


def systems_at(family: Family, values: Array, may_be_sparse: bool = False) -> list[DetailedSystem]:
    """Return the equations of motion at each row of `values`, shape (K, parameters).

    At each row the power flow is solved again, and the controls' references follow it.
    """
    with np.errstate(all="ignore"):
        batch = detailed_system(*_arguments(family, values), may_be_sparse)
    return [take(batch, [row]) for row in range(len(values))]


def terminals_at(family: Family, values: Array) -> Terminals:
    """Return the units' constants, their terminal conditions and the network at each row of `values`."""
    return terminals(*_arguments(family, values))


def steady_state_at(
    family: Family, values: Array | Sequence[float], near: SteadyState | None = None
) -> SteadyState | None:
    """Return the steady state at one value of each parameter, found from `near` if that is given, or None."""
    return steady_state(systems_at(family, np.array([values], dtype=float))[0], near)


def _arguments(family: Family, values: Array) -> tuple[OperatingPoint, Fault, Sequence[Unit | None]]:
    """Return the operating point, the trip with no fault, and each machine's models, at each row
    of `values`.
    """
    grid = Grid(family.case, family.parameters, values)
    units = units_of_grid(grid, family.analysis.detailed)
    return operating_point(grid), Fault(None, family.case.fault.final_trip), units
