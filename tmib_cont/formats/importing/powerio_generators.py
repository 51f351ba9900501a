"""The generators in powerio's model of a network file, and the voltages that they hold."""

from collections import Counter, defaultdict

from tmib_cont.formats.importing.records import Element, Generator, note

SAME_VOLTAGE = 1e-4  # files round to four or five decimals
AT_LIMIT = 0.01  # Mvar


def to_generators(data: Element, buses: dict[int, Element], psse: bool, notes: list[str]) -> list[Generator]:
    """MATPOWER has no generator ids, so those on one bus are numbered in file order."""
    metadata = (data.get("detailed_connectivity") or {}).get("component_metadata", [])
    properties = {
        each["component"]["local_id"]: each["properties"]
        for each in metadata
        if each["component"]["component_type"] == "generator"
    }
    set_points = _set_points(data["generators"], buses, notes)
    base, generators, resistive = data["base_mva"], [], []
    seen: Counter[int] = Counter()
    for each in data["generators"]:
        bus, own = each["bus"], properties.get(each["uid"], {})
        seen[bus] += 1
        generator = Generator(
            bus=bus,
            id=each.get("raw_id", str(seen[bus])),
            in_service=each["in_service"],
            p=each["pg"] / base,
            q=each["qg"] / base,
            v=set_points.get(bus),
            mva=each["mbase"] if each["mbase"] > 0 else base,
            source_x=float(own.get("psse_zx", 1)) if psse else None,
            step_up_x=float(own.get("psse_xt", 0)),
            step_up_tap=float(own.get("psse_gtap", 1)),
            inverter=float(own.get("psse_wmod", 0)) > 0,
        )
        generators.append(generator)
        if generator.in_service and (float(own.get("psse_zr", 0)) or float(own.get("psse_rt", 0))):
            resistive.append(generator.name)
    note(notes, "The source resistance (ZR, RT) is ignored for generators", resistive)
    return generators


def _set_points(generators: list[Element], buses: dict[int, Element], notes: list[str]) -> dict[int, float]:
    """The voltage that each generator bus holds: the stored one wherever the file's own control sets it."""
    plants = defaultdict(list)
    for each in generators:
        if each["in_service"] and buses.get(each["bus"], {}).get("kind") in ("PV", "REF"):
            plants[each["bus"]].append(each)
    solved = len({bus["va"] for bus in buses.values()}) > 1
    set_points, remote, limited, disagreeing = {}, [], [], []
    for number, plant in plants.items():
        stored, wanted = buses[number]["vm"], plant[0]["vg"]
        limit = "qmax" if stored < wanted else "qmin"
        at_limit = all(abs(each["qg"] - each[limit]) < AT_LIMIT for each in plant)
        set_points[number] = stored
        if plant[0].get("regulated_bus") not in (None, number):
            remote.append(number)
        elif solved and at_limit and abs(stored - wanted) > SAME_VOLTAGE:
            limited.append(number)
        else:
            set_points[number] = wanted
            disagreeing += [number for each in plant if abs(each["vg"] - wanted) > SAME_VOLTAGE]
    note(notes, "Generators that regulate a remote bus hold their stored terminal voltage, on buses", remote)
    note(notes, "Generators at a reactive limit hold their stored terminal voltage, on buses", limited)
    note(notes, "Generators disagree on the voltage set point, and the first is used, on buses", disagreeing)
    return set_points
