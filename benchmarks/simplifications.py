"""How far each simplification of the model moves the clearing time."""

from dataclasses import replace

import numpy as np

import tmib_cont
from benchmarks.accuracy import PUBLIC, SHORTEST, faulted
from benchmarks.measure import ROOT
from benchmarks.release import HAWAII

TOO_LONG = 1.05
DETAILED, TUTORIAL = {"dynamics": "detailed"}, ROOT / "docs" / "tutorial"
IMPEDANCES = DETAILED | {"loads": "impedance"}
WECC = "../nrel/240busWECC_2018_PSS.raw", "../nrel/240busWECC_2018_PSS.dyr"


def public_case(files):
    if (PUBLIC / files[0]).exists():
        return tmib_cont.load_case(PUBLIC / files[0], machines=PUBLIC / files[1])
    return None


def without_plants(case):
    return replace(case, loads=tuple(replace(x, models=()) if x.inverter else x for x in case.loads))


def _comparisons():
    """Yield a simplification, a network, its case, every how many faults to take, and two sets of options.

    The simple options come first. `column` and `change` among them choose the time and alter the case.
    """
    nine = "9-bus", tmib_cont.load_case(TUTORIAL / "grid.raw", machines=TUTORIAL / "grid.dyr"), 1
    new_england = "`new-england`", tmib_cont.load_case("new-england"), 1
    two_area = "`two-area`, gain 50", tmib_cont.load_case("two-area", set={"machine.*.SEXS.K": 50}), 1
    wecc, hawaii = ("240-bus", public_case(WECC), 41), ("Hawaii", public_case(HAWAII), 7)
    yield "The first swing alone", *new_england, {"column": "tau"}, {}
    for network in (nine, two_area, wecc, hawaii):
        yield "Classical machines", *network, {}, IMPEDANCES | {"change": without_plants}
    yield "Detailed runs of only 5 s", *wecc, DETAILED | {"window": 5}, DETAILED
    for name, loads in (("P at constant current", "0/100/0,100/0/0"), ("40/30/30", "40/30/30")):
        for network, options in ((nine, DETAILED), (new_england, {}), (two_area, DETAILED)):
            yield f"Impedance loads, for {name}", *network, options, options | {"loads": loads}
    yield "Impedance loads, for the file's own", *wecc, IMPEDANCES, DETAILED
    for name, options in (
        ("constant power", {"loads": "0/0/100"}),
        ("50 % motors", {"set": "load.motor_share=0.5"}),
    ):
        yield f"Impedance loads, for {name}", *new_england, {}, options
    for network in (wecc, hawaii):
        yield "Plants as negative loads", *network, DETAILED | {"change": without_plants}, DETAILED
    yield "No reclosing, for one after 0.5 s", *new_england, {}, {"set": "fault.reclose=0.5"}


def _times(case, faults, column="tau_window", change=lambda case: case, **options):
    table = tmib_cont.screen(change(case), faults=faults, estimates=False, longest=1.0, **options).metrics
    table = table.sort_values(["fault_bus", "trip"])
    return table[column].where(table["status"] != "unstable_before_fault").to_numpy()


def simplifications(bench):
    """Prints the table of docs/choosing.md: τ_window with a simplification against τ_window without it.

    The faults are at the ends of lines, and those count that have both times between 0.03 and 1 s.
    """
    print(
        "| Simplification | Network | Faults | Median error | Range | Too long by over 5 % |\n"
        + "|---" * 6
        + "|"
    )
    for name, network, case, stride, *both in _comparisons():
        if case is not None:
            faults = [each.fault for each in faulted(case, bench.size(stride, 10 * stride))]
            simple, full = (_times(case, faults, **options) for options in both)
            known = np.isfinite(simple + full) & (np.minimum(simple, full) >= SHORTEST)
            if len(ratio := simple[known] / full[known]):
                low, middle, high = (
                    f"{100 * (x - 1):+z.0f}".replace("-", "−") for x in np.percentile(ratio, [0, 50, 100])
                )
                cells = len(ratio), f"{middle} %", f"{low} to {high} %", (ratio > TOO_LONG).sum()
                print("|", " | ".join(map(str, (name, network, *cells))), "|", flush=True)
    print()
    return ()
