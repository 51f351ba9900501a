"""The power that the terminals of PSS/E's DC lines draw from the AC network, in MVA."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from math import acos, cos, pi, radians, sin, sqrt, tan

from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.raw_generators import regulated_bus
from tmib_cont.formats.importing.raw_layouts import Record, Sections
from tmib_cont.formats.importing.records import Network
from tmib_cont.formats.importing.stored_solution import Voltages, stored_phasors, unexplained_power

POWER_CONTROL = 1  # MDC; 0 is blocked, and 2 holds the current
HOLDS_DC_VOLTAGE, HOLDS_POWER_FACTOR = 1, 2  # a VSC's TYPE, and its MODE
BRIDGE = 3 * sqrt(2) / pi  # a bridge's no-load DC voltage for each kV on its AC side
ANGLE_ROUNDING = radians(0.5)  # what the rounding of voltages and taps does to a firing angle
SCHEDULE_TOLERANCE = 0.02  # relative. A stored solution this near to the schedule includes the line.
CONVERTER_FIELDS = {"bus": "ip", "n": "nb", "high": "anmx", "low": "anmn", "rc": "rc", "xc": "xc"}
CONVERTER_FIELDS |= {"ebas": "ebas", "tr": "tr", "tap": "tap"}
IN_MULTI_TERMINAL = {"bus": "ib", "high": "angmx", "low": "angmn"}

Terminals = list[tuple[int, complex]]


def add_dc_lines(network: Network, sections: Sections) -> None:
    stored = stored_phasors(network)
    readers: dict[str, Callable[[Record, Voltages], Terminals]]
    readers = {"twotermdc": _two_terminal, "vscdc": _voltage_source, "ntermdc": _multi_terminal}
    terminals: Terminals = []
    converters = {}  # the VSCs, by their position among the loads
    for section, reader in readers.items():
        for record in sections[section]:
            name = f"DC line {record.identifier('name')}"
            try:
                found = reader(record, stored) if record.number("mdc", section == "vscdc") else []
            except InputError:
                raise
            except (ArithmeticError, ValueError):
                raise InputError(
                    f"{record.where}: {name} cannot carry its scheduled power. Correct it, or set MDC to 0."
                ) from None
            if network.is_live(record.where, name, bool(found), *(bus for bus, _ in found)):
                if section == "vscdc":
                    converters[len(network.loads) + len(terminals)] = record
                terminals += found
    network.add_dc_terminals(_with_stored_reactive_power(network, terminals, stored) if terminals else [])
    for first, record in converters.items():
        for position, end in enumerate((1, 2), first):
            if record.number(f"mode{end}") != HOLDS_POWER_FACTOR:
                load = network.loads[position]
                network.loads[position] = replace(
                    load,
                    v=record.number(f"acset{end}"),
                    regulated_bus=regulated_bus(network, load.bus, record.number(f"vsreg{end}")),
                    **network.reactive_limits(record.number(f"minq{end}"), record.number(f"maxq{end}")),
                )


def _current(power: float, voltage: float, resistance: float) -> float:
    """Returns the current I, in kA, at which (voltage + resistance·I)·I equals `power`."""
    return 2 * power / (voltage + sqrt(voltage * voltage + 4 * resistance * power))


def _two_terminal(record: Record, stored: Voltages) -> Terminals:
    """Returns the terminals of a two-terminal line. VSCHD is the inverter's DC voltage plus RCOMP·I."""
    demand, voltage, resistance, compounding = map(record.number, ("setvl", "vschd", "rdc", "rcomp"))
    if abs(record.number("mdc")) != POWER_CONTROL:
        current = abs(demand) / 1000
    else:  # a positive demand is the rectifier's, and a negative one the inverter's
        current = _current(abs(demand), voltage, resistance * (demand > 0) - compounding) if demand else 0.0
    inverter = voltage - compounding * current
    return [
        _bridge(
            record, {key: name + end for key, name in CONVERTER_FIELDS.items()}, dc, sign * current, stored
        )
        for end, dc, sign in (("r", inverter + resistance * current, 1), ("i", inverter, -1))
    ]


def _bridge(
    record: Record, names: dict[str, str], dc: float, current: float, stored: Voltages
) -> tuple[int, complex]:
    """Returns the bus of a line-commutated converter, and the MVA that it draws at `dc` kV.

    The current is negative for an inverter.
    """
    bus = record.bus(names["bus"])
    if not current:
        return bus, 0j
    n, high, low, rc, xc, ebas, ratio, tap = (
        record.number(names.get(k, k)) for k in list(CONVERTER_FIELDS)[1:]
    )
    needed = dc / (n or 1) + 3 / pi * xc * abs(current) + 2 * rc * current  # BRIDGE · E · cos(angle)
    no_load = BRIDGE * abs(stored.get(bus, 1.0)) * ebas * ratio / tap
    angle = acos(needed / no_load) if 0 < needed < no_load else 0.0
    if not radians(low) - ANGLE_ROUNDING <= angle <= radians(high or 90) + ANGLE_ROUNDING or not no_load:
        angle = min(max(angle, radians(low)), radians(high or 90))  # where the tap changer would bring it
    end = acos(cos(angle) * (1 - 6 / pi * xc * abs(current) / needed))  # of the commutation
    overlap = end - angle
    tangent = tan(angle)
    if overlap > 1e-6:
        tangent = (2 * overlap + sin(2 * angle) - sin(2 * end)) / (cos(2 * angle) - cos(2 * end))
    power = dc * current + 2 * (n or 1) * rc * current * current
    return bus, complex(power, abs(power) * tangent)


def _voltage_source(record: Record, stored: Voltages) -> Terminals:
    """Returns a VSC line's terminals. One converter holds the DC voltage, and the other feeds in DCSET MW."""
    kinds = [record.number(f"type{end}") for end in (1, 2)]
    if not all(kinds):
        return []
    holding, feeding = (1, 2) if kinds[0] == HOLDS_DC_VOLTAGE else (2, 1)
    voltage, fed = record.number(f"dcset{holding}"), record.number(f"dcset{feeding}")

    def loss(end: int, current: float) -> float:
        kilowatts = record.number(f"aloss{end}") + record.number(f"bloss{end}") * 1000 * abs(current)
        return max(kilowatts, record.number(f"minloss{end}")) / 1000

    current = fed / voltage
    for _ in range(3):  # the losses are small, and depend on the current
        current = _current(fed + loss(feeding, current), voltage, -record.number("rdc"))
    drawn = {feeding: -fed, holding: voltage * current + loss(holding, current)}
    terminals = []
    for end in (1, 2):
        factor = record.number(f"acset{end}") if record.number(f"mode{end}") == HOLDS_POWER_FACTOR else 1.0
        reactive = drawn[end] * sqrt(1 - factor * factor) / factor
        terminals.append((record.bus(f"ibus{end}"), complex(drawn[end], reactive)))
    return terminals


def _multi_terminal(record: Record, stored: Voltages) -> Terminals:
    """Returns the terminals of a multi-terminal line, whose links are taken as lossless.

    On each pole, the converter that holds the voltage takes the balance of the current.
    """
    terminals = []
    for negative, key in ((False, "vconv"), (True, "vconvn")):
        pole = [each for each in record.parts if (each.number("cnvcod") < 0) == negative]
        if not pole:
            continue
        (holding,) = [each for each in pole if each.bus("ib") == record.number(key)][:1]
        voltage = abs(holding.number("setvl"))
        scale = voltage if record.number("mdc") == POWER_CONTROL else 1000
        currents = [(each, each.number("setvl") / scale) for each in pole if each is not holding]
        currents.append((holding, -sum(current for _, current in currents)))
        terminals += [
            _bridge(each, IN_MULTI_TERMINAL, voltage, current, stored) for each, current in currents
        ]
    return terminals


def _with_stored_reactive_power(network: Network, terminals: Terminals, stored: Voltages) -> Terminals:
    """Takes a terminal's Mvar from the stored voltages, if those voltages account for its scheduled MW."""
    spare = unexplained_power(network, stored)
    scheduled: dict[int, complex] = defaultdict(complex)
    for bus, power in terminals:
        scheduled[bus] += power
    corrected = []
    for bus, power in terminals:
        total = scheduled[bus]
        error = spare[bus] * network.base_mva - total
        if abs(error.real) < SCHEDULE_TOLERANCE * abs(total.real) and abs(error.imag) < 2 * abs(total):
            power += 1j * error.imag * power.real / total.real
        corrected.append((bus, power))
    return corrected
