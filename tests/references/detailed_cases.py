"""Networks with detailed machines: the two-area system, and a synthetic one of any size."""

import numpy as np

from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.case import Bus, Case, Line, Load, Machine, Shunt
from tmib_cont.network.fault import Fault
from tmib_cont.simulation.detailed.units import Unit, constants_of

FAULT_X = 1e-4  # p.u.: ANDES cannot ground a bus outright


def _machine(bus, p, v, mbase, h, *controls):
    rotor = DynamicModel("GENROU", [8, 0.03, 0.4, 0.05, h, 0, 1.8, 1.7, 0.3, 0.55, 0.25, 0.2, 0, 0])
    machine = Machine(bus, xd=30 / mbase, h=h * mbase / 100, p=p, v=v, mva=mbase)
    return machine, Unit(constants_of([rotor, *controls]), mbase)


def kundur():
    """(case, units): the two areas of Kundur's Power System Stability and Control, with controls of ours."""
    controls = (
        DynamicModel("SEXS", [0.1, 10, 200, 0.05, 0, 3]),
        DynamicModel("TGOV1", [0.04, 2, 1, 0, 3, 15, 0.4]),
    )
    plants = (1, 7.0, 1.03, 6.5), (2, 7.0, 1.01, 6.5), (3, 7.19, 1.03, 6.175), (4, 7.0, 1.01, 6.175)
    machines, units = zip(*(_machine(bus, p, v, 900.0, h, *controls) for bus, p, v, h in plants), strict=True)
    lines = [Line(*ends, x=0.15 / 9) for ends in ((1, 5), (2, 6), (3, 11), (4, 10))]
    for start, km, circuits in (
        (5, 25, "1"),
        (6, 10, "1"),
        (7, 110, "12"),
        (8, 110, "12"),
        (9, 10, "1"),
        (10, 25, "1"),
    ):
        lines += [Line(start, start + 1, 1e-3 * km, 1e-4 * km, 1.75e-3 * km, circuit) for circuit in circuits]
    loads, shunts = (Load(7, p=9.67, q=1.0), Load(9, p=17.67, q=1.0)), (Shunt(7, b=2.0), Shunt(9, b=3.5))
    buses, fault = tuple(map(Bus, range(1, 12))), Fault(9, "8-9:1", x=FAULT_X)
    return Case("kundur", 60.0, buses, tuple(lines), machines, loads, shunts, slack_bus=3, fault=fault), units


def mesh(width=10, height=10):
    """(case, units): a loaded mesh with a plant at every other bus, and a fault that weakens a remote one.

    ANDES cannot judge a strong plant, whose rotor turns so far that clearing finds a false zero voltage.
    """
    random, size = np.random.default_rng(0), width * height
    ends = [(k, k + 1) for k in range(1, size) if k % width]
    ends += [(k, k + width) for k in range(1, size - width + 1)]
    lines = [Line(*pair, x=random.uniform(0.03, 0.08), r=0.004, b=0.04) for pair in ends]
    governors = (
        DynamicModel("TGOV1", [0.05, 0.5, 1, 0, 2, 7, 0]),
        DynamicModel("GAST", [0.05, 0.4, 0.1, 3, 1, 2, 1, 0, 0]),
    )
    plants, middle = [], size // 2 - width // 2 | 1
    for bus in range(1, size, 2):
        own, h = size + 1 + bus // 2, random.uniform(3, 6)
        exciter = DynamicModel("SEXS", [0.2, 10, random.uniform(50, 150), 0.05, 0, 5])
        lines += (
            [Line(own, bus, x=0.25, circuit=k) for k in "12"] if bus == middle else [Line(own, bus, x=0.04)]
        )
        plants.append(_machine(own, 2.0, 1.03, 300.0, h, exciter, governors[own % 2]))
    machines, units = zip(*plants, strict=True)
    buses = tuple(map(Bus, range(1, size + len(plants) + 1)))
    loads = tuple(Load(k, p=1.0, q=0.2) for k in range(1, size + 1))
    fault = Fault(middle, f"{middle}-{size + 1 + middle // 2}:2", x=FAULT_X)
    return Case("mesh", 60.0, buses, tuple(lines), machines, loads, slack_bus=size + 1, fault=fault), units
