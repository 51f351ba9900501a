"""What the voltages stored in a file say about its devices."""

from cmath import rect
from collections import defaultdict
from math import radians

from tmib_cont.formats.importing.records import Network

Voltages = dict[int, complex]


def stored_phasors(network: Network) -> Voltages:
    return {bus.number: rect(bus.voltage or 1.0, radians(bus.angle_deg or 0.0)) for bus in network.buses}


def is_solved(network: Network) -> bool:
    """Whether the stored voltages are more than a flat start."""
    others = (bus for bus in network.buses if not bus.star and bus.number not in network.slack_buses)
    angles = [bus.angle_deg for bus in others]
    return len(set(angles)) > 1 or (len(angles) == 1 and bool(angles[0]))


def unexplained_power(network: Network, voltage: Voltages) -> dict[int, complex]:
    """What reaches each bus at the stored voltages, and is drawn by no AC element."""
    spare: dict[int, complex] = defaultdict(complex)
    for generator in network.generators:
        spare[generator.bus] += complex(generator.p, generator.q) * generator.in_service
    for load in network.loads:
        size = abs(voltage[load.bus])
        spare[load.bus] -= complex(load.p, load.q) + complex(load.ip, load.iq) * size
        spare[load.bus] -= complex(load.g, -load.b) * size * size
    for shunt in network.shunts:
        spare[shunt.bus] -= complex(shunt.g, -shunt.b) * voltage[shunt.bus] * voltage[shunt.bus].conjugate()
    for line in (each for each in network.lines if each.r or each.x):
        start, end = voltage[line.from_bus], voltage[line.to_bus]
        inner = start / rect(line.tap, radians(line.shift_deg))
        series = (inner - end) / complex(line.r, line.x)
        spare[line.from_bus] -= inner * (series + 0.5j * line.b * inner).conjugate()
        spare[line.from_bus] -= start * (complex(line.g_from, line.b_from) * start).conjugate()
        spare[line.to_bus] -= end * (complex(line.g_to, line.b_to + line.b / 2) * end - series).conjugate()
    return spare
