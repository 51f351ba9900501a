"""Inverter plants on small networks."""

from dataclasses import replace

from load_cases import network

import tmib_cont

DETAILED = {"dynamics": "detailed"}
# A constant EMF with a droop on P, and no limit within reach.
PLAIN_DROOP = tmib_cont.DynamicModel(
    "REGFMA1", [0, 0, 0.02, 0.02, 0.02, 1e3, 2, 0, 9, -9, 9, -9, 0.05, 0, 0, 0, 0, 0, 0, 0, 0, 0.15]
)
PLANT_CONTROL = (
    "0 0 0 0 0 0 0  0.02 0.5 2 0 0.05 0 0 0 0 1 -1 0 0 1 -1 0.3 2 0.05 0 0 1 -1 1.2 0 0.1 0 0"  # REPCA1
)


def tau(case, window=3, **options):
    return tmib_cont.cct(case, window=window, estimates=False, **DETAILED, **options).tau


def solar(bus=7, trip="5-7", **options):
    """Return the nine-bus case in which a grid-following plant with voltage support stands at bus 3."""
    return network("nine_pv", bus, trip, **options)


def plant_of(case):
    return next(load for load in case.loads if load.inverter)


def with_plant_changed(case, **fields):
    return replace(case, loads=tuple(replace(x, **fields) if x.inverter else x for x in case.loads))


def alone(*models):
    """Return a plant that feeds an infinite bus through two lines, one of which the fault opens."""
    return tmib_cont.Case(
        "alone",
        60.0,
        tuple(map(tmib_cont.Bus, (1, 2, 3))),
        (
            tmib_cont.Line(1, 2, x=0.3, r=0.02),
            tmib_cont.Line(1, 2, x=0.3, r=0.02, circuit="2"),
            tmib_cont.Line(2, 3, x=0.05),
        ),
        (tmib_cont.Machine(1, xd=0.01, v=1.0, infinite=True),),
        (tmib_cont.Load(3, p=-0.8, q=-0.2, inverter=True, models=models, mva=100.0),),
        slack_bus=1,
        fault=tmib_cont.Fault(2, "1-2:2", x=0.05),
    )
