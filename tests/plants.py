"""A small network of our own, and constants for every model, with limits that its fault reaches."""

from dataclasses import replace

from tmib_cont.dynamic_models.model import MACHINE
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.network.case import Bus, Case, Line, Load, Machine
from tmib_cont.network.fault import Fault
from tmib_cont.network.steady_state import solved
from tmib_cont.simulation.detailed.simulator import DetailedSimulator
from tmib_cont.simulation.detailed.system import detailed_system
from tmib_cont.simulation.detailed.units import Unit, constants_of

MBASE = 250.0  # of the plant on bus 2, which is not the system's base
CASE = Case(
    "plant",
    60.0,
    tuple(map(Bus, (1, 2, 3, 4))),
    (
        Line(2, 3, x=0.05, r=0.001),
        Line(3, 4, x=0.16, r=0.015, b=0.1),
        Line(3, 4, x=0.2, r=0.02, b=0.1, circuit="2"),
        Line(4, 1, x=0.02, r=0.002),
    ),
    (
        Machine(1, xd=0.015, h=100, d=40, v=1.02, mva=2000),
        Machine(2, xd=0.12, h=10, p=1.9, v=1.03, mva=MBASE),
    ),
    (Load(3, p=0.3, q=0.1), Load(4, p=6.0, q=1.0)),
    slack_bus=1,
    fault=Fault(3, "3-4:2", x=0.015),
)
GRID = Unit({"GENCLS": {"H": 5.0, "D": 2.0}}, 2000.0)

ROUND = "6.5 0.04 0.7 0.06 4 0.5 1.9 1.8 0.3 0.5 0.22 0.15 0.08 0.35"
SALIENT = "6 0.05 0.1 4 0.5 1.1 0.7 0.3 0.22 0.15 0.1 0.4"
RECORDS = {
    "GENCLS": "4 1",
    "GENROU": ROUND,
    "GENROE": ROUND,
    "GENSAL": SALIENT,
    "GENSAE": SALIENT,
    "SEXS": "0.3 4 150 0.05 1.2 4.5",
    "IEEET1": "0.02 200 0.04 5 -1 1 0.5 0.03 0.9 0 2.2 0.08 3.2 0.3",
    "IEEEX1": "0.03 60 0.05 0.8 0.4 1.6 -0.5 -0.05 0.45 0.06 1.1 0 2.1 0.07 3.1 0.25",
    "EXDC2": "0.02 250 0.03 1.2 0.9 7 1.6 1 0.6 0.04 0.8 0 2.3 0.1 3.3 0.3",
    "ESDC1A": "0.04 80 0.06 0.6 0.5 4.2 0.5 0.9 0.4 0.05 1.2 0 2.2 0.05 3.0 0.2",
    "ESDC2A": "0.03 300 0.02 1.5 1.0 6 1.8 1.1 0.7 0.05 0.7 0 3.4 0.35 2.4 0.12",
    "ESAC1A": "0.02 1.0 0.7 350 0.03 13 1 0.7 0.02 0.9 0.25 0.35 1 3.0 0.03 4.1 0.12 9 2",
    "EXST1": "0.02 0.25 -0.01 1.5 4 180 0.03 6 1.5 0.06 0.004 0.6",
    "ESST1A": "1 1 0.02 0.3 -0.01 1.5 5 0.3 0.2 190 0.03 6.5 1.2 6.2 1.4 0.05 0.003 0.8 2 3.2",
    "ESST3A": "0.02 0.2 -0.01 7 1 5 200 0.02 4.4 1.9 1 5.5 1.1 6 0.2 0.08 3.6 15 0.4 1 0",
    "ESST4B": "0.02 5 4 1 0.22 0.02 1 3 0.8 0.3 0.15 6 0.4 6.1 0.1 0.05 10",
    "SCRX": "0.3 4 150 0.05 1.2 4.5 0 10",
    "IEEET2": "0.02 300 0.04 5 -1 1 0.5 0.02 0.9 0.4 2.2 0.08 3.2 0.3",
    "EXAC1": "0.02 1.0 0.7 350 0.03 9 2 0.7 0.02 0.9 0.25 0.35 1 3.0 0.03 4.1 0.12",
    "EXAC2": "0.02 1.0 0.7 300 0.03 4.8 1.8 2 7 2 0.7 1.5 0.3 0.02 0.9 0.25 0.35 1 6.6 3.0 0.03 4.1 0.12",
    # Two integrating regulators on one bus have no single steady state. Tests that put every second exciter
    # on one bus therefore need EXPIC1 an odd number of places from ESST4B.
    "EXPIC1": "0.02 4 1.2 1 0.1 0.05 0.1 0.03 0.95 0.12 0.05 0.8 0.1 4.6 0.9 1 0.2 2.2 0.05 3 0.2 "
    "5.5 0.6 0.08",
    "ESAC6A": "0.02 200 4 0.8 0.2 0.3 9 1 8 0.5 0.7 4.3 6 3 0.08 0.03 0.2 0.35 1 3.0 0.03 4.1 0.12",
    "IEESGO": "0.1 0.15 0.25 0.2 4 0.4 22 0.7 0.45 0.78 0.72",
    "GGOV1": "1 1 0.04 0.8 0.02 -0.02 8 2 1 0.5 0.85 0.45 0.3 1.5 0.2 0.2 0.05 0.15 1.5 2 0.6 0.9 "
    "0.3 0.15 -0.25 0.02 0.02 10 0.1 240 0 2 2.5 99 -99",
    "PSS2A": "1 0 3 0 4 2 3 4 0.03 3 0 3 0.375 1 0.4 0.1 12 0.2 0.04 0.15 0.03 0.08 -0.05",
    "PSS2B": "2 0 3 0 5 1 3 3 0 3 8 3 0.375 0.9 0.5 0.1 12 0.2 0.04 0.15 0.03 0.1 0.2 "
    "0.006 -0.004 1 0.4 0.08 -0.05",
    "STAB2A": "1.1 2 0.3 0.6 0.5 0.9 0.03 0.05",
    "TGOV1": "0.04 0.3 0.78 0.7 1.5 5 0.3",
    "IEEEG1": "0 0 22 0.15 0.05 0.2 0.15 -0.2 0.762 0.73 0.25 0.3 0 4 0.25 0 0.4 0.3 0 0.2 0.15 0",
    "HYGOV": "0.05 0.25 4 0.06 0.4 5 1.2 0 1.3 1.15 0.4 0.07",
    "GAST": "0.04 0.3 0.15 2.5 0.78 2 0.768 0.7 0.2",
    "IEEEST": "1 0 0.03 0.0004 0.02 0.0003 0.01 0.0002 0.2 0.05 0.15 0.04 5 5 12 0.08 -0.05 1.05 0.7",
    "ST2CUT": "1 0 3 0 10 -0.3 0.03 0.2 4 4 0.2 0.05 0.12 0.06 0.3 0.4 0.07 -0.04 0.02 -0.3",
}


def model(name, **changes):
    return DynamicModel(name, [*map(float, RECORDS[name].split())]).with_constants(**changes)


def plant(*models, ra=0.0):
    """The units of CASE. A model is a name, or a record; a control gets whatever else it needs."""
    records = [model(each) if isinstance(each, str) else each for each in models]
    roles = {each.role for each in records}
    records += [model("GENROU")] * (MACHINE not in roles)
    records += [model("SEXS")] * ("stabiliser" in roles and "exciter" not in roles)
    records.sort(key=lambda each: list(MODELS).index(each.name))
    return [GRID, Unit(constants_of(records), MBASE, ra)]


def system_of(units, case=CASE, **fault):
    return detailed_system(solved(case), replace(case.fault, **fault), units)


def simulator_of(units, case=CASE, step_factor=1.0, **fault):
    simulator = DetailedSimulator.of(system_of(units, case, **fault))
    return replace(simulator, h=step_factor * simulator.h)
