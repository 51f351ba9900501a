"""From powerio's model of a network file to our elements, per unit on the system base."""

import io
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tmib_cont import limits
from tmib_cont.errors import InputError
from tmib_cont.formats.importing.powerio_generators import to_generators
from tmib_cont.formats.importing.records import Element, Network, note
from tmib_cont.network.case import Bus, Line, Load, Shunt


def parse(path: Path, text: str, file_format: str) -> tuple[Element, list[str]]:
    """powerio's model of `text`, and its warnings."""
    import powerio

    try:
        module = powerio.parse(io.StringIO(text), format=file_format)
        serialised = str(powerio.serialize(module).text)
    except powerio.PowerIOError as error:
        cause = " ".join(str(error).split(": ", 1)[-1].removeprefix("PSS/E .raw read error: ").split())
        raise InputError(f"{path}: {cause:.200}. Correct the file.") from None
    data = json.loads(serialised, object_hook=_with_floats)["value"]["data"]
    if len(data["buses"]) > limits.MAX_BUSES:
        raise InputError(f"{path} has more than the limit of {limits.MAX_BUSES:,} buses. Aggregate it.")
    if not 0 < data["base_mva"] <= limits.MAX_MAGNITUDE:
        raise InputError(f"{path}: the system base is {data['base_mva']} MVA. Give a positive number.")
    return data, [each.message for each in module.diagnostics if each.severity in ("warning", "error")]


def _with_floats(element: Element) -> Element:
    """powerio writes a number that is not finite as text."""
    words = ("NaN", "Infinity", "-Infinity")
    return {
        key: float(value) if key != "name" and value in words else value for key, value in element.items()
    }


def to_network(data: Element, psse: bool) -> Network:
    buses = {bus["id"]: bus for bus in data["buses"] if bus["kind"] != "ISOLATED"}
    network = Network(
        base_mva=data["base_mva"],
        frequency=None,
        buses=[
            Bus(number, (bus["name"] or "").strip(), bus["vm"], bus["va"]) for number, bus in buses.items()
        ],
        slack_buses=[number for number, bus in buses.items() if bus["kind"] == "REF"],
    )
    idle = [f"bus {bus['id']}" for bus in data["buses"] if bus["id"] not in buses]

    def in_service(name: str, element: Element, *ends: int) -> bool:
        working = element["in_service"] and all(end in buses for end in ends)
        idle.extend([] if working else [name])
        return working

    base = network.base_mva
    for load in data["loads"]:
        if in_service(f"a load on bus {load['bus']}", load, load["bus"]):
            network.loads.append(_load(load, base))
    for shunt in data["shunts"]:
        if in_service(f"a shunt on bus {shunt['bus']}", shunt, shunt["bus"]):
            network.shunts.append(Shunt(shunt["bus"], shunt["g"] / base, shunt["b"] / base))
    for line, element in _two_ended(data):
        name = f"line {line.from_bus}-{line.to_bus}:{line.circuit}"
        if in_service(name, element, line.from_bus, line.to_bus):
            network.lines.append(line)
    highest = max((bus["id"] for bus in data["buses"]), default=0)
    for star, wrapped in enumerate(data["transformers_3w"], highest + 1):
        transformer = wrapped | wrapped.get("value", {})
        name = "transformer " + "-".join(str(winding["bus"]) for winding in transformer["windings"])
        if in_service(name, transformer):
            idle += [
                f"the winding on bus {bus} of {name}" for bus in _add_star(network, transformer, star, buses)
            ]
    for generator, element in zip(
        to_generators(data, buses, psse, network.notes), data["generators"], strict=True
    ):
        # PSS/E ignores a generator on a load bus; MATPOWER holds its P and Q.
        working = in_service(f"generator {generator.name}", element, generator.bus)
        if working and psse and generator.v is None:
            working = False
            idle.append(f"generator {generator.name} (on a load bus)")
        network.generators.append(replace(generator, in_service=working))

    note(network.notes, "Left out because they are out of service", idle)
    switched = (shunt["bus"] for shunt in data["shunts"] if shunt.get("control") and shunt["in_service"])
    note(network.notes, "Switched shunts are held at their stored susceptance, on buses", switched)
    stars = (f"{bus.number} for {bus.name}" for bus in network.buses if bus.star)
    note(network.notes, "Each three-winding transformer gains a star bus", stars)
    return network


def _load(load: Element, base: float) -> Load:
    parts = load.get("voltage_model")
    if not parts:
        return Load(load["bus"], p=load["p"] / base, q=load["q"] / base)
    p, q, ip, iq, g, drawn = (
        parts[f"{power}_constant_{kind}"] / base
        for kind in ("power", "current", "impedance")
        for power in "pq"
    )
    return Load(load["bus"], p=p, q=q, ip=ip, iq=iq, g=g, b=0.0 - drawn)


def _two_ended(data: Element) -> Iterator[tuple[Line, Element]]:
    """MATPOWER has no circuit names, so its parallel branches are numbered in file order."""
    seen: Counter[frozenset[int]] = Counter()
    for branch in data["branches"]:
        ends = branch["from"], branch["to"]
        seen[frozenset(ends)] += 1
        circuit = branch.get("raw_id", str(seen[frozenset(ends)]))
        tap, shift = branch["tap"] or 1.0, branch["shift"]
        line = Line(
            *ends, branch["x"], branch["r"], branch["b"], circuit, bool(branch["tap"] or shift), tap, shift
        )
        shunts = branch.get("charging")
        if shunts and (shunts["g_fr"] or shunts["g_to"] or shunts["b_fr"] != shunts["b_to"]):
            # powerio puts the from-end shunt behind the tap; ours sits on the bus.
            g_from, b_from = shunts["g_fr"] / tap / tap, shunts["b_fr"] / tap / tap
            line = replace(
                line, b=0.0, g_from=g_from, b_from=b_from, g_to=shunts["g_to"], b_to=shunts["b_to"]
            )
        yield line, branch
    for switch in data["switches"]:
        reactance = float(switch["extras"].get("psse_xpu", 0))
        line = Line(switch["from"], switch["to"], reactance, circuit=switch["raw_id"])
        yield line, {"in_service": switch["closed"]}


def _add_star(network: Network, transformer: Element, star: int, buses: dict[int, Element]) -> list[int]:
    """Add a three-winding transformer as legs to a new bus. Returns the buses of its idle windings."""
    windings, circuit = transformer["windings"], transformer["raw_id"]
    z12, z23, z31 = (complex(z["r"], z["x"]) for z in transformer["z"])
    impedances = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
    working = transformer["extras"].get("winding_in_service", [True] * 3)
    legs = [
        Line(
            winding["bus"], star, z.imag, z.real, 0.0, circuit, True, winding["tap"] or 1.0, winding["shift"]
        )
        for winding, z, closed in zip(windings, impedances, working, strict=True)
        if closed and winding["bus"] in buses
    ]
    if legs:
        first, bus = legs[0], buses[legs[0].from_bus]
        g, b = transformer["mag_g"], transformer["mag_b"]
        on_winding_1 = first.from_bus == windings[0]["bus"]
        legs[0] = replace(first, g_from=g, b_from=b) if on_winding_1 else replace(first, g_to=g, b_to=b)
        name = "-".join(str(winding["bus"]) for winding in windings)
        network.buses.append(Bus(star, name, bus["vm"] / first.tap, bus["va"] - first.shift_deg, star=True))
        network.lines += legs
    return [winding["bus"] for winding in windings if winding["bus"] not in {leg.from_bus for leg in legs}]
