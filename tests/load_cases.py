"""The small networks of `loads_and_plants`, as cases."""

from pathlib import Path

import tmib_cont

FOLDER = Path(__file__).with_name("loads_and_plants")
CURRENT_AND_IMPEDANCE = "0/100/0,100/0/0"  # the planners' usual choice for P and for Q


def network(name, bus=None, trip=None, **options):
    options = {"machines": FOLDER / f"{name}.dyr", "fault_bus": bus, "trip": trip, **options}
    return tmib_cont.load_case(FOLDER / f"{name}.raw", **options)


def nine_with_records(records, bus=7, trip="5-7", **options):
    """Return the nine-bus case with further DYR records. It writes a file in the current folder."""
    Path("more.dyr").write_text((FOLDER / "nine.dyr").read_text() + records + "\n")
    return network("nine", bus, trip, machines="more.dyr", **options)
