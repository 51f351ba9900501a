"""Choosing and building the simulator of some contingencies."""

from collections.abc import Callable, Sequence
from typing import Any

from tmib_cont.common.options import Analysis
from tmib_cont.network.admittance import Grid
from tmib_cont.network.disturbance import disturbance, unfaulted
from tmib_cont.network.load_models import depends_on_voltage
from tmib_cont.network.nodes import Split
from tmib_cont.network.reduction import Contingency, ReducedSystem, classical_connections, reduce_network
from tmib_cont.network.solution.connections import Connections
from tmib_cont.network.solution.networks import Networks
from tmib_cont.network.solution.sparse_form import InaccurateFactorsError, is_quicker, sparse_networks
from tmib_cont.numerics.batches import concatenate
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.small_signal.classical import growth_before_fault
from tmib_cont.small_signal.stability import Growth

FindGrowth = Callable[[Any], Growth]  # from the simulator that it came with, or from some rows of that


def classical_growth(simulator: ClassicalSimulator) -> Growth:
    return growth_before_fault(simulator.system)


def is_plain(grids: Sequence[Grid], analysis: Analysis) -> bool:
    """Return whether the systems have only classical machines and impedance loads.

    The quicker of the two simulators takes only those.
    """
    has_shares = any(each.group == "shares" for grid in grids for each in grid.parameters)
    cases = {id(grid.case): grid.case for grid in grids}.values()
    return not (analysis.detailed or has_shares or any(depends_on_voltage(case, False) for case in cases))


def simulated(
    contingencies: Sequence[Contingency], analysis: Analysis, split: Split
) -> tuple[ReducedSystem, Simulator, FindGrowth]:
    """Return the classical system, the simulator that the analysis asks for, and the way to its modes."""
    whole = concatenate([reduce_network(*each) for each in contingencies])
    islands = split.islands if split.tripped else ()
    if is_plain([point.grid for point, _ in contingencies], analysis):
        return whole, ClassicalSimulator(whole, islands, _sparse_if_quicker(contingencies)), classical_growth
    # These load only for those who ask.
    from tmib_cont.simulation.detailed.plants import islands_with_plants
    from tmib_cont.simulation.detailed.simulator import DetailedSimulator
    from tmib_cont.simulation.detailed.system import detailed_systems
    from tmib_cont.small_signal.detailed import detailed_growth

    if analysis.detailed and split.islands:
        islands = islands_with_plants([point.grid for point, _ in contingencies], split)
    simulator = DetailedSimulator.of(
        detailed_systems(contingencies, analysis.detailed), islands, not analysis.detailed
    )
    return whole, simulator, lambda some: detailed_growth(some.system)


def simulated_connections(contingency: Contingency, analysis: Analysis) -> tuple[Connections, Sequence[Any]]:
    """Return how the simulator's terminals meet the buses, and its stages.

    The first stage is the network before the fault.
    """
    point, fault = contingency
    if is_plain([point.grid], analysis):
        return classical_connections(point), (unfaulted(point.grid), *disturbance(point, fault))
    from tmib_cont.simulation.detailed.stages import terminals, units_of_grid

    ends = terminals(point, fault, units_of_grid(point.grid, analysis.detailed))
    return ends.connections, ends.stages


def _sparse_if_quicker(contingencies: Sequence[Contingency]) -> Networks | None:
    first = contingencies[0].point
    if not is_quicker(classical_connections(first), unfaulted(first.grid).network):
        return None
    try:
        return concatenate(
            [sparse_networks(*simulated_connections(each, Analysis())) for each in contingencies]
        )
    except InaccurateFactorsError:
        return None
