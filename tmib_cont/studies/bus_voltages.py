"""Every bus's voltage along a run."""

import numpy as np
import pandas as pd

from tmib_cont.clearing.simulators import simulated_connections
from tmib_cont.common.options import Analysis
from tmib_cont.network.reduction import Contingency
from tmib_cont.network.solution.connections import bus_voltages
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Simulator, Trajectory

MOST_VOLTAGE_CELLS = 2_000_000  # of one run; a larger table keeps only every so many of its times


def bus_voltage_table(
    contingency: Contingency,
    analysis: Analysis,
    simulator: Simulator,
    run: int,
    times: Array,
    motion: Trajectory,
) -> pd.DataFrame:
    """Return the voltages in p.u., with a column for each bus.

    At a switching they are those just after it.
    """
    buses = contingency.point.grid.case.buses
    kept = np.arange(len(times)) % (1 + len(times) * len(buses) // MOST_VOLTAGE_CELLS) == 0
    kept[1:] |= np.diff(motion.stages) != 0
    states, stage_of = motion.states[kept], motion.stages[kept]
    (connections, stages), voltages = (
        simulated_connections(contingency, analysis),
        np.empty((kept.sum(), len(buses))),
    )
    for stage in set(stage_of.tolist()):
        inputs = simulator.terminal_inputs(states[stage_of == stage], stage)
        voltages[stage_of == stage] = np.abs(bus_voltages(connections, stages[stage], inputs[None])[0])
    columns = {f"bus_{bus.number}": voltages[:, k] for k, bus in enumerate(buses) if not bus.star}
    return pd.DataFrame({"run": run, "time": times[kept], **columns})
