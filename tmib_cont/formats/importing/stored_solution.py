"""The solution that a file stores: what it says about the devices, and how ours departs from it."""

from cmath import rect
from collections import defaultdict
from math import radians

from tmib_cont.formats.importing.records import Network, warn
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.network.voltages import stored_voltage_warning

Voltages = dict[int, complex]

STORED_VOLTAGE_ERROR = 1e-4  # p.u. Files round their voltages to four or five decimals.
NOTABLE_POWER = 0.01  # p.u. A smaller imbalance is within the tolerance of other power-flow programs.
NOTABLE_SLACK_CHANGE = 0.005  # as a share of all generation


def stored_phasors(network: Network) -> Voltages:
    return {bus.number: rect(bus.voltage or 1.0, radians(bus.angle_deg or 0.0)) for bus in network.buses}


def is_solved(network: Network) -> bool:
    """Says whether the file stores a solution, and not only a flat start."""
    others = (bus for bus in network.buses if not bus.star and bus.number not in network.slack_buses)
    angles = [bus.angle_deg for bus in others]
    return len(set(angles)) > 1 or (len(angles) == 1 and bool(angles[0]))


def unexplained_power(network: Network, voltage: Voltages) -> dict[int, complex]:
    """Returns the power that reaches each bus at these voltages, and that no AC element draws."""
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


def unbalanced_buses(network: Network) -> dict[int, complex]:
    """Returns the buses whose stored powers do not balance, each with its surplus, the largest first.

    Rounded voltages unbalance a bus in proportion to the admittance of its lines, and that much is allowed.
    """
    if not is_solved(network):
        return {}
    allowed: dict[int, float] = defaultdict(lambda: NOTABLE_POWER)
    for line in network.lines:
        for bus in (line.from_bus, line.to_bus):
            allowed[bus] += STORED_VOLTAGE_ERROR / abs(complex(line.r, line.x))
    surplus = unexplained_power(network, stored_phasors(network))
    beyond = [bus for bus, power in surplus.items() if abs(power) > allowed[bus]]
    return {bus: surplus[bus] for bus in sorted(beyond, key=lambda bus: -abs(surplus[bus]))}


def departure_warning(point: OperatingPoint, network: Network, unbalanced: dict[int, complex]) -> str | None:
    """Says how the solved power flow departs from the file's, or returns None if the two agree.

    The warning gives the change in the slack's power, the worst voltage, and the `unbalanced` buses.
    """
    case, voltages = point.grid.case, stored_voltage_warning(point)
    change = float(point.generation[0].sum()) - sum(machine.p for machine in case.machines)
    generation = sum(max(each.p, 0.0) for each in network.generators if each.in_service)
    is_notable = abs(change) > max(NOTABLE_POWER, NOTABLE_SLACK_CHANGE * generation)
    if not (voltages or (is_notable and is_solved(network))):
        return None
    sentences = [voltages or "The power flow differs from the solution stored in the file."]
    sentences.append(
        f"The slack at bus {case.slack_bus} generates {abs(change) * case.base_mva:,.1f} MW "
        f"{'more' if change >= 0 else 'less'} than the file says."
    )
    sizes = (f"{bus} ({_as_mismatch(power * case.base_mva)})" for bus, power in unbalanced.items())
    warn(sentences, "The file's own powers do not balance at these buses (a deficit is negative)", sizes)
    return " ".join(sentences)


def _as_mismatch(power: complex) -> str:
    return f"{power.real:+z,.0f} MW, {power.imag:+z,.0f} Mvar"
