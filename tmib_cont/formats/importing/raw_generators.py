"""The generators and STATCOMs of a RAW file: what each regulates, and within which limits."""

from collections import defaultdict
from dataclasses import replace
from math import sqrt
from typing import Any

from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import NoticeKind
from tmib_cont.formats.importing.raw_layouts import Record
from tmib_cont.formats.importing.records import (
    GENERATOR_BUS,
    LOAD_BUS,
    SWING_BUS,
    Generator,
    Network,
    assume,
    warn,
)
from tmib_cont.formats.importing.stored_solution import is_solved, stored_phasors, unexplained_power
from tmib_cont.network.case import Load

SAME_VOLTAGE = 1e-4  # files round to four or five decimals
LIMITED_BY_POWER_FACTOR, AT_POWER_FACTOR, INFEED = 2, 3, 4  # WMOD
USUAL_SHARE = 100.0  # RMPCT


def add_generators(network: Network, records: list[Record]) -> None:
    base, network.q_limits = network.base_mva, True
    leaders: dict[int, Record] = {}  # the first generator that regulates, on each bus
    resistive, disagreeing = [], []
    for record in records:
        generator = Generator(
            bus=record.bus(),
            id=record.identifier("machid"),
            in_service=False,
            p=record.number("pg") / base,
            q=record.number("qg") / base,
            v=None,
            mva=record.number("mbase") if record.number("mbase") > 0 else base,
            source_x=record.number("zx"),
            source_r=record.number("zr"),
            step_up_r=record.number("rt"),
            step_up_x=record.number("xt"),
            step_up_tap=record.number("gtap") or 1.0,
            inverter=record.number("wmod") > 0,
        )
        if network.is_live(record.where, f"generator {generator.name}", record.in_service, generator.bus):
            if network.bus_types[generator.bus] == LOAD_BUS:
                network.on_load_buses.append(generator)
            else:
                generator = replace(generator, in_service=True, **_regulation(network, record, leaders))
                resistive += [generator.name] if record.number("zr") or record.number("rt") else []
                if generator.v is not None and abs(generator.v - record.number("vs")) > SAME_VOLTAGE:
                    disagreeing.append(generator.bus)
        network.generators.append(generator)
    notes, stranded = network.notes, (f"generator {each.name}" for each in network.on_load_buses)
    assume(notes, "Generators disagree on the voltage set point, so the first holds, on buses", disagreeing)
    warn(notes, "Left out for being on a load bus (type 1), as in PSS/E", stranded, NoticeKind.OMISSION)
    assume(notes, "The source resistance (ZR, RT) is ignored in classical machines", resistive)


def _regulation(network: Network, record: Record, leaders: dict[int, Record]) -> dict[str, Any]:
    """Returns the fields that say which voltage a generator holds, and within which reactive limits."""
    bus, (low, high) = record.bus(), _reactive_range(record)
    limits, swings = network.reactive_limits(low, high), network.bus_types[bus] == SWING_BUS
    if low == high and limits["q_max"] is not None and not swings:
        return limits | {"q": limits["q_max"]}
    leader = leaders.setdefault(bus, record)
    remote = None if swings else regulated_bus(network, bus, leader.number("ireg"))
    return limits | {"v": leader.number("vs"), "regulated_bus": remote, "q_share": _share(leader)}


def _reactive_range(record: Record) -> tuple[float, float]:
    """Returns a generator's least and most Mvar. Those of a wind machine may follow from its power factor."""
    mode = record.number("wmod")
    if mode == INFEED:
        return record.number("qg"), record.number("qg")
    if mode not in (LIMITED_BY_POWER_FACTOR, AT_POWER_FACTOR):
        return record.number("qb"), record.number("qt")
    if not 0 < abs(factor := record.number("wpf")) <= 1:
        raise InputError(f"{record.where}: WPF is {factor:g}. Give a power factor, such as 0.95.")
    mvar = record.number("pg") * sqrt(1 - factor * factor) / factor
    return (mvar, mvar) if mode == AT_POWER_FACTOR else (0.0 - abs(mvar), abs(mvar))


def _share(record: Record) -> float:
    return record.number("rmpct") if record.number("rmpct") > 0 else USUAL_SHARE


def regulated_bus(network: Network, own: int, named: float) -> int | None:
    """Returns the remote bus that a device regulates, or None if the device holds its own.

    Only a bus of type 1 or 2 can be regulated from elsewhere.
    """
    bus = abs(int(named))
    return bus if bus != own and network.bus_types.get(bus) in (LOAD_BUS, GENERATOR_BUS) else None


def add_statcoms(network: Network, records: list[Record]) -> None:
    """Adds each FACTS device that has no terminal bus as a STATCOM. SHMX limits its current."""
    shunt_only = [each for each in records if not each.number("jbus")]
    spare = unexplained_power(network, stored_phasors(network)) if shunt_only and is_solved(network) else {}
    names = []
    for record in shunt_only:
        bus, name, most = record.bus(), record.identifier("name"), abs(record.number("shmx"))
        if network.is_live(record.where, f"STATCOM {name}", bool(record.number("mode")), bus):
            statcom = Load(
                bus,
                q=spare.pop(bus, 0j).imag,  # this only affects its share beside other regulators
                inverter=True,
                v=record.number("vset"),
                regulated_bus=regulated_bus(network, bus, record.number("fcreg")),
                q_share=_share(record),
                current_limited=True,
                **network.reactive_limits(0.0 - most, most),
            )
            network.loads.append(statcom)
            names.append(bus)
    assume(network.notes, "STATCOMs hold their voltage until the fault, and are then shunts, on buses", names)


def share_by_plant(network: Network) -> None:
    """Sets each unit's share of the reactive power that holds a bus's voltage.

    The plants and devices that regulate one bus share by RMPCT. The units of one plant share by MBASE.
    """
    sources: dict[int, set[object]] = defaultdict(set)
    ratings: dict[int, float] = defaultdict(float)
    set_points: dict[int, list[float]] = defaultdict(list)
    units: list[Generator | Load] = [*network.generators, *network.loads]
    for position, unit in enumerate(units):
        if unit.v is not None:
            set_points[unit.regulated_bus or unit.bus].append(unit.v)
            sources[unit.regulated_bus or unit.bus].add(
                unit.bus if isinstance(unit, Generator) else ("device", position)
            )
            ratings[unit.bus] += unit.mva if isinstance(unit, Generator) else 0.0
    solved = is_solved(network)

    def shared(unit: Any, part: float) -> Any:
        if unit.v is None or len(sources[unit.regulated_bus or unit.bus]) == 1:
            return replace(unit, q_share=None)
        return replace(unit, q=unit.q if solved else 0.0, q_share=(unit.q_share or USUAL_SHARE) * part)

    network.generators = [shared(each, each.mva / (ratings[each.bus] or 1)) for each in network.generators]
    network.loads = [each if each.v is None else shared(each, 1.0) for each in network.loads]
    disputed = (bus for bus, each in set_points.items() if max(each) - min(each) > SAME_VOLTAGE)
    warn(network.notes, "Plants disagree on the voltage to hold, so the first decides, at buses", disputed)
