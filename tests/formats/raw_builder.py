"""A small three-bus RAW file and its DYR, with any section replaced or extended."""

from itertools import pairwise

from tmib_cont.formats.case_files import read_case

ORDER = [
    "system-wide", "bus", "load", "fixed shunt", "generator", "branch", "system switching device",
    "transformer", "area", "two-terminal dc", "vsc dc line", "impedance correction", "multi-terminal dc",
    "multi-section line", "zone", "inter-area transfer", "owner", "facts device", "switched shunt", "gne",
    "induction machine", "substation",
]  # fmt: skip
BUSES = (
    "10,'NORTH',230.0,3,1,1,1,1.02,0.0\n205,'SÜD',230.0,2,1,1,1,1.01,0.0\n99001,'TOWN',230.0,1,1,1,1,1.0,0.0"
)
LOAD = "99001,'1',1,1,1,10.0,2.0,0,0,0,0,1"
DYR = "10 'GENCLS' 1 5.0 2.0 /\n205 'GENCLS' 1 4.0 0.0 /\n"


def generator(
    bus, identifier="1", p=5.0, q=0.0, v=1.01, remote=0, mva=50.0, step_up="0,0,1", on=1, version=33
):
    node = "0," if version == 35 else ""
    return f"{bus},'{identifier}',{p},{q},99,-99,{v},{remote},{node}{mva},0,0.25,{step_up},{on},100,999,0"


def branch(start, end, circuit="1", impedance="0.01,0.1,0.02", shunts="0,0,0,0", on=1, version=33):
    ratings = "0,0,0" if version < 34 else "'name'" + ",0" * 12
    return f"{start},{end},'{circuit}',{impedance},{ratings},{shunts},{on}"


def raw_text(version=33, base=100.0, frequency=50.0, add=None, **sections):
    """Keywords replace sections, and `add` appends to them."""
    plant = [generator(10, v=1.02, mva=200.0, version=version), generator(205, version=version)]
    ring = [branch(*ends, version=version) for ends in ((10, 205), (205, 99001), (10, 99001))]
    body = {"bus": BUSES, "load": LOAD, "generator": "\n".join(plant), "branch": "\n".join(ring), **sections}
    body["system-wide"] = 'GENERAL, THRSHZ=0.0001, PQBRAK=0.7\nRATING, 1, "RATE1 ", "RATING SET 1"'
    order = [name for name in ORDER if version >= 34 or not name.startswith("system")]
    if version <= 30:
        order = [name for name in order if name not in ("fixed shunt", "switched shunt")]
        order.insert(order.index("impedance correction"), "switched shunt")
    lines = [f"0, {base}, {version}, 0, 1, {frequency} / a comment", "A title, with 'a quote", "0 / and more"]
    for name, following in pairwise(order):
        lines += filter(None, [body.get(name), (add or {}).get(name)])
        lines.append(f"0 / END OF {name.upper()} DATA, BEGIN {following.upper()} DATA")
    return "\n".join([*lines, "Q\n"])


def read_raw_case(folder, raw=None, dyr=DYR, encoding="utf-8", **changes):
    (folder / "grid.raw").write_bytes((raw_text(**changes) if raw is None else raw).encode(encoding))
    (folder / "grid.dyr").write_bytes(dyr.encode(encoding))
    return read_case(folder / "grid.raw", folder / "grid.dyr")


def note_with(case, words):
    """The one note that holds `words`."""
    (found,) = (note for note in case.notes if words in note)
    return found
