"""Turns the records of a RAW or RAWX file into our elements, per unit on the system base."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

from tmib_cont.common.notices import assumption
from tmib_cont.formats.importing.psse_fields import NUMBER
from tmib_cont.formats.importing.raw_dc_lines import add_dc_lines
from tmib_cont.formats.importing.raw_generators import add_generators, add_statcoms, share_by_plant
from tmib_cont.formats.importing.raw_layouts import Record, Sections
from tmib_cont.formats.importing.raw_transformers import add_transformers
from tmib_cont.formats.importing.records import LoadTag, Network, assume, new_network, warn
from tmib_cont.formats.importing.stored_solution import is_solved
from tmib_cont.network.case import Bus, Line, Load, Shunt

DEFAULT_SWITCH_REACTANCE = 1e-4
CONTROLS_VOLTAGE = (1, 2)  # a switched shunt's MODSW: in steps, or continuously


def raw_network(header: Record, sections: Sections) -> Network:
    network = new_network(header.where, header.number("sbase"), len(sections["bus"]))
    network.frequency = header.number("basfrq") or None
    for record in sections["bus"]:
        name, written = record.fields.get("name", ""), record.fields.get("area", "1").removesuffix(".0")
        area = int(written) if written.isdecimal() and len(written) < 10 else None
        bus = Bus(record.bus(), name, record.number("vm"), record.number("va"), area=area)
        network.add_bus(record.where, bus, abs(record.number("ide")))  # -2 marks a reactive limit
    _add_loads(network, sections["load"], {record.bus(): record for record in sections["bus"]})
    network.pqbrak = next(
        (x.number("pqbrak") for x in sections.get("general", ()) if "pqbrak" in x.fields), None
    )
    _add_shunts(network, sections)
    _add_lines(network, sections["acline"])
    switches = [_switch(record) for record in sections["sysswd"]]
    stars = add_transformers(network, sections)
    for record, switch in zip(sections["sysswd"], switches, strict=True):
        network.add_line(record.where, switch, record.in_service)
    network.lines += stars
    _mark_sections(network, sections["msline"])
    add_generators(network, sections["generator"])
    add_dc_lines(network, sections)
    add_statcoms(network, sections["facts"])
    share_by_plant(network)
    _note_what_is_left(network, sections)
    return network


def _add_loads(network: Network, records: list[Record], buses: dict[int, Record]) -> None:
    for record in records:
        if network.is_live(record.where, f"a load on bus {record.bus()}", record.in_service, record.bus()):
            mva = {name: record.number(name) for name in ("pl", "ql", "ip", "iq", "yp", "yq")}
            if record.number("dgenm"):  # distributed generation behind the load
                mva["pl"] -= record.number("dgenp")
                mva["ql"] -= record.number("dgenq")
            p, q, ip, iq, g, b = (each / network.base_mva + 0.0 for each in mva.values())
            network.loads.append(load := Load(record.bus(), p=p, q=q, ip=ip, iq=iq, g=g, b=b))
            # A load that names no owner, zone or area has that of its bus.
            texts = (
                record.fields.get(name) or buses[load.bus].fields.get(name, "1")
                for name in ("owner", "zone", "area")
            )
            owner, zone, area = (
                int(float(text)) if NUMBER.fullmatch(text) and abs(float(text)) < 1e9 else 0 for text in texts
            )
            network.load_tags[id(load)] = LoadTag(load, record.identifier("loadid"), owner, zone, area)


def _add_shunts(network: Network, sections: Sections) -> None:
    on_buses = [record for record in sections["bus"] if record.number("gl") or record.number("bl")]
    switched = []
    for records, susceptance in ((on_buses + sections["fixshunt"], "bl"), (sections["swshunt"], "binit")):
        for record in records:
            bus, base = record.bus(), network.base_mva
            if network.is_live(record.where, f"a shunt on bus {bus}", record.in_service, bus):
                network.shunts.append(
                    Shunt(bus, record.number("gl") / base, record.number(susceptance) / base)
                )
                switched += [bus] if susceptance == "binit" else []
    for record in () if is_solved(network) else sections["swshunt"]:
        if record.in_service and record.number("modsw", 1.0) in CONTROLS_VOLTAGE:
            bus = int(record.number("swreg")) or record.bus()
            network.bands[bus] = record.number("vswlo", 1.0), record.number("vswhi", 1.0)
    assume(network.notes, "Switched shunts are held at their stored susceptance, on buses", switched)


def _add_lines(network: Network, records: list[Record]) -> None:
    for record in records:
        r, b, gi, bi, gj, bj = map(record.number, ("rpu", "bpu", "gi", "bi", "gj", "bj"))
        line = Line(
            record.bus(), record.bus("jbus"), record.required("xpu"), r, circuit=record.identifier("ckt")
        )
        if gi or gj or bi != bj:
            line = replace(line, g_from=gi, b_from=bi + b / 2, g_to=gj, b_to=bj + b / 2)
        else:
            line = replace(line, b=b + bi + bj)
        network.add_line(record.where, line, record.in_service)


def _switch(record: Record) -> Line:
    reactance = record.number("xpu", DEFAULT_SWITCH_REACTANCE)
    return Line(record.bus(), record.bus("jbus"), reactance, circuit=record.identifier("ckt"))


def _mark_sections(network: Network, records: list[Record]) -> None:
    """Gives the sections of a multi-section line its name, so that they open together."""
    positions = defaultdict(list)
    for position, line in enumerate(network.lines if records else ()):
        positions[frozenset((line.from_bus, line.to_bus))].append(position)
    broken = []
    for record in records:
        dummies = [record.bus(f"dum{k}") for k in range(1, 10) if record.number(f"dum{k}")]
        name = f"{record.bus()}-{record.bus('jbus')}:{record.identifier('mslid', '&1')}"
        found = [
            positions[frozenset(ends)] for ends in pairwise([record.bus(), *dummies, record.bus("jbus")])
        ]
        if not dummies or any(len(each) != 1 for each in found):
            broken.append(name)
            continue
        for (position,) in found:
            network.lines[position] = replace(network.lines[position], section_of=name)
    assume(network.notes, "Multi-section lines that are not one chain in service stay separate lines", broken)


def _note_what_is_left(network: Network, sections: Sections) -> None:
    for devices, present in (
        (
            "series FACTS devices",
            any(record.number("mode") and record.number("jbus") for record in sections["facts"]),
        ),
        ("GNE devices", sections["gne"]),
        ("induction machines", any(record.in_service for record in sections["indmach"])),
    ):
        network.unmodelled += [devices] if present else []
    flagged = (each for each in sections["acline"] if each.number("bp") and each.in_service)
    bypassed = (f"{each.bus()}-{each.bus('jbus')}" for each in flagged)
    warn(network.notes, "The bypass flag (BP) is ignored, so these lines keep their impedance", bypassed)
    if sections["sub"]:
        network.notes.append(
            assumption("Substation (node-breaker) data is ignored, so each bus stays whole.")
        )
    for section, kind, key in (("load", "load", "loadid"), ("fixshunt", "fixed shunt", "shntid")):
        names = Counter(f"{each.bus()}:{each.identifier(key).upper()}" for each in sections[section])
        repeated = (name for name, count in names.items() if count > 1)
        warn(network.notes, f"Some {kind} records share a bus and an id, and all are kept", repeated)
