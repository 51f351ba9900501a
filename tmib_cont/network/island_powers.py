"""Whether a trip splits the system, and the generation and load that each part is left with.

The loss of one plant, with its own station load, is no split. Any other part that is cut off with a machine
must balance its own power, and whether it survives is not simulated.
"""

import numpy as np

from tmib_cont.network.fault import Fault
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.network.topology import islands, left_out
from tmib_cont.numerics.batches import Array

STATION_LOAD = 0.1  # of a plant's generation, at most


def island_powers(point: OperatingPoint, fault: Fault, main_bus: int) -> Array:
    """Return for each row, as text, each part's generation and load before the fault; or '' with no split.

    The part that holds `main_bus` comes first. Inverter plants count as generation.
    """
    case, texts = point.grid.case, np.full(point.grid.count, "", dtype=object)
    out = left_out(case, fault)
    parts = sorted(islands(case, *out), key=lambda buses: main_bus not in buses)
    machines = np.array([[machine.bus in buses for buses in parts] for machine in case.machines])
    machines[list(out.machines)] = False
    loads = np.array([[load.bus in buses for buses in parts] for load in case.loads]).reshape(-1, len(parts))
    plants = np.array([load.inverter for load in case.loads], dtype=bool)
    drawn = point.load_admittance.real * np.abs(point.voltage[:, point.grid.positions("loads")]) ** 2
    generation = case.base_mva * (point.generation @ machines - (drawn * plants) @ loads)
    load = case.base_mva * (drawn * ~plants) @ loads
    sites = [sorted({case.machines[k].bus for k in np.flatnonzero(held)}) for held in machines.T]
    stands_alone = (load > STATION_LOAD * np.fmax(generation, 0)) | [len(buses) > 1 for buses in sites]
    names = ["the main island", *(f"the island of bus {buses[0]}" for buses in sites[1:])]
    for row in np.flatnonzero(stands_alone[:, 1:].any(axis=1) & np.isfinite(generation.sum(axis=1))):
        each = zip(names, generation[row], load[row], strict=True)
        texts[row] = "; ".join(
            f"{name} has {made:z,.0f} MW of generation and {used:z,.0f} MW of load"
            for name, made, used in each
        )
    return texts
