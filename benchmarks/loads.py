"""What loads that depend on voltage cost."""

from dataclasses import replace
from functools import partial

import tmib_cont
from benchmarks.accuracy import PUBLIC, PUBLIC_FILES
from benchmarks.detailed import WINDOW, beside_andes
from benchmarks.measure import Row, duration
from benchmarks.simplifications import WECC, public_case, without_plants
from tests.references import detailed_cases
from tests.references.reduced import detailed_clearing_times
from tmib_cont.network.load_models import with_composition
from tmib_cont.network.reduction import contingencies
from tmib_cont.simulation.detailed.simulator import DetailedSimulator
from tmib_cont.simulation.detailed.system import detailed_systems

FAULTS = (4001, "3906-4001:1"), (3203, "3203-3305"), (4008, "4008-6401"), (3701, "3701-3926:2")
ZIP_AGREEMENT = (1e-3, 5e-3)  # s: with these loads, ANDES's own τ moves by 4.3 ms between its two steps
ANDES_SHARES = {"p2z": 0.4, "p2i": 0.3, "p2p": 0.3, "q2z": 0.4, "q2i": 0.3, "q2q": 0.3}


def _against_impedances(bench, own, devices, most):
    """Time four faults of a 240-bus case as it is, and with impedances for all its loads and plants."""
    seconds = []
    for case in (own, tmib_cont.load_case(without_plants(own), loads="impedance")):
        cases = [tmib_cont.load_case(case, fault_bus=bus, trip=trip) for bus, trip in FAULTS]
        seconds.append(bench.each(_clearing_time, [list(contingencies(each)) for each in cases])[0])
    measured, ratio = f"{duration(seconds[0])} against {duration(seconds[1])}", seconds[0] / seconds[1]
    work = f"Detailed τ, 240 buses, {devices} against impedances"
    return Row(work, measured, f"{ratio:.2f}×", f"≤ {most}×", ratio <= most)


def loads(bench):
    """Detailed τ over 3 s: four faults of the 240-bus case one by one, and the two areas beside ANDES.

    The plants of the 240-bus case are impedances on both sides.

    ANDES has no law for low voltages. So the fault is through 0.05 p.u., and our law is put out of reach.
    A run in which the areas part and ANDES's network then fails counts as a slip.
    """
    network, machines = (PUBLIC / name for name in PUBLIC_FILES["240-bus"])
    if network.exists():
        own = without_plants(tmib_cont.load_case(network, machines=machines))
        yield _against_impedances(bench, own, "own loads", 2)
    case, units = detailed_cases.kundur()
    fault = replace(case.fault, bus=7, trip="7-8:1", x=0.05)
    case = with_composition(replace(case, fault=fault, pqbrak=0.1), [[0.4, 0.3, 0.3]] * 2)
    yield from beside_andes(
        bench,
        "Detailed τ, two areas, 40/30/30 loads",
        1000,
        case,
        units,
        ZIP_AGREEMENT,
        load_shares=ANDES_SHARES,
    )


def plants(bench):
    """Detailed τ over 3 s: four faults of the 240-bus case with its plants and loads, and with impedances."""
    if own := public_case(WECC):
        yield _against_impedances(bench, own, "own plants and loads", 3)


def zip_sweep(bench):
    """`sweep` of 1,001 points through AUTO, with 40/30/30 loads and with impedances, both with losses kept.

    Each runs in process, after a warm-up. The fault at bus 9 gives four branches in place of two.
    """
    for fault in ({}, {"fault_bus": 9, "trip": "8-9"}):
        seconds = []
        for shares in ("40/30/30", "impedance"):
            run = partial(
                tmib_cont.sweep,
                "anderson-fouad",
                "G_C=0:9",
                points=1001,
                losses="kept",
                loads=shares,
                **fault,
            )
            run()
            seconds.append(bench.timed(run, bench.size(5, 1))[0])
        work = f"`sweep` with 40/30/30 loads against impedances, fault at bus {fault.get('fault_bus', 7)}"
        ratio = seconds[0] / seconds[1]
        yield Row(work, " against ".join(map(duration, seconds)), f"{ratio:.1f}×", "≤ 5×", ratio <= 5)


def _clearing_time(batch):
    return detailed_clearing_times(DetailedSimulator.of(detailed_systems(batch)), WINDOW)
