"""Cases whose answers can be worked out on paper, and ways to run the command."""

import os
import subprocess
import sys
from pathlib import Path

from tmib_cont.network.case import Bus, Case, Fault, Line, Load, Machine

ROOT = Path(__file__).parents[1]
PAPER = "anderson-fouad"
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
