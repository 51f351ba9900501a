"""Cases whose answers can be worked out on paper, and ways to run the command."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tmib_cont.network.case import Bus, Case, Line, Load, Machine
from tmib_cont.network.fault import Fault

ROOT = Path(__file__).parents[1]
PAPER = "anderson-fouad"
HARD = ROOT / "tests" / "hard_cases"
PUBLIC = ROOT.parent / "shared" / "cases"
needs_public_files = pytest.mark.skipif(not PUBLIC.is_dir(), reason="../shared/cases is absent")
KUNDUR = {
    "case": PUBLIC / "gridpack" / "kundur-twoarea_v33.raw",
    "machines": PUBLIC / "gridpack" / "kundur-twoarea.dyr",
}
WECC = {
    "case": PUBLIC / "gridpack" / "240busWECC_2018_PSS_fixedshunt.raw",
    "machines": PUBLIC / "gridpack" / "240busWECC_2018_PSS_mod.dyr",
}
TUTORIAL = {"case": ROOT / "docs/tutorial/grid.raw", "machines": ROOT / "docs/tutorial/grid.dyr"}
EMF, XD, TIE, ANGLE_DEG = 1.1, 0.1, 0.4, 20.0


def twins(between=1.0):
    """Two identical lossless machines, each tied to the infinite bus and both to one another."""
    machine = {"xd": XD, "h": 4.0, "emf": EMF, "emf_angle_deg": ANGLE_DEG}
    infinite = Machine(3, 0.0, infinite=True, emf=1.0, emf_angle_deg=0.0)
    return Case(
        "twins",
        60.0,
        (Bus(1), Bus(2), Bus(3)),
        (Line(1, 3, TIE), Line(2, 3, TIE), Line(1, 2, between)),
        (Machine(1, **machine), Machine(2, **machine), infinite),
        dispatch="fixed-angles",
        fault=Fault(1),
    )


def single_machine(angle_deg=ANGLE_DEG):
    """One lossless machine on two circuits, of which the fault takes one."""
    machines = (
        Machine(1, XD, 4.0, emf=EMF, emf_angle_deg=angle_deg),
        Machine(2, 0.0, infinite=True, emf=1.0, emf_angle_deg=0.0),
    )
    lines = (Line(1, 2, TIE), Line(1, 2, TIE, circuit="2"))
    return Case(
        "single",
        50.0,
        (Bus(1), Bus(2)),
        lines,
        machines,
        (Load(1, "A"),),
        dispatch="fixed-angles",
        fault=Fault(1, "1-2:2"),
    )


def two_areas():
    """Two machines and a load in each, and a weak double tie that carries power from bus 5 to bus 6."""
    machines = tuple(
        Machine(bus, xd=0.04, h=h, p=6.0, v=1.02)
        for bus, h in zip((1, 2, 3, 4), (55, 60, 50, 58), strict=True)
    )
    feeders = ((1, 5, 0.05), (2, 5, 0.025), (3, 6, 0.05), (4, 6, 0.025))
    ties = tuple(Line(5, 6, 0.2, r=0.02, b=0.3, circuit=circuit) for circuit in "12")
    return Case(
        "two areas",
        60.0,
        tuple(map(Bus, range(1, 7))),
        (*(Line(a, b, x, r=x / 20) for a, b, x in feeders), *ties),
        machines,
        (Load(5, p=9.0, q=-1.0), Load(6, p=14.5, q=-2.0)),
        slack_bus=1,
        fault=Fault(6, "5-6:1"),
    )


def command(*words):
    return [sys.executable, "-m", "tmib_cont", *map(str, words)]


def run(*words, cwd=None, **environment):
    return subprocess.run(
        command(*words),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )


def values_of(result, kind):
    return result.events["value"][result.events["kind"] == kind].to_numpy()
