"""Hands cases to ANDES, which lives in an environment of its own because it is under the GPL."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tmib_cont.network.topology import opened_lines

ROOT = Path(__file__).parents[2]
REQUIREMENT = "andes==2.0.0"


def interpreter():
    """The one in ANDES_PYTHON, or else that of .venv/andes, which is made if it is missing."""
    if given := os.environ.get("ANDES_PYTHON"):
        return given
    folder = ROOT / ".venv" / "andes"
    python = folder / "bin" / "python"
    if not (folder / "bin" / "andes").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
    return python


def job(case, units, base_mva, **request):
    """For a case of plain lines, with one machine to a bus, restated on `base_mva`.

    ANDES leaves some limits and currents on the system base, so that should be the machines' own.
    """
    ratio, (trip,) = case.base_mva / base_mva, opened_lines(case, case.fault)
    machines = []
    for machine, unit in zip(case.machines, units, strict=True):
        models = {name: dict(constants) for name, constants in unit.models.items()}
        if "GENCLS" in models:
            models["GENCLS"]["XDP"] = machine.xd * unit.mbase / case.base_mva
        flow = {
            "bus": machine.bus,
            "p": machine.p * ratio,
            "v": machine.v,
            "slack": machine.bus == case.slack_bus,
        }
        machines.append(flow | {"mbase": unit.mbase, "ra": unit.ra, "models": models})
    return request | {
        "base_mva": base_mva,
        "frequency": case.frequency,
        "buses": [bus.number for bus in case.buses],
        "lines": [
            {"bus1": x.from_bus, "bus2": x.to_bus, "r": x.r / ratio, "x": x.x / ratio, "b": x.b * ratio}
            for x in case.lines
        ],
        "loads": [{"bus": load.bus, "p0": load.p * ratio, "q0": load.q * ratio} for load in case.loads],
        "shunts": [{"bus": shunt.bus, "b": shunt.b * ratio} for shunt in case.shunts],
        "machines": machines,
        "fault_bus": case.fault.bus,
        "fault_x": case.fault.x / ratio,
        "trip": trip,
    }


def ask_andes(jobs):
    """(its version, an answer to each job)."""
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "jobs.json"), Path(folder, "answers.json")
        asked.write_text(json.dumps(jobs))
        script = Path(__file__).with_name("andes_reference.py")
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        command = [interpreter(), "-I", script, asked, answered]
        subprocess.run(command, env=os.environ | threads, stdout=subprocess.DEVNULL, check=True)
        reply = json.loads(answered.read_text())
    return reply["version"], reply["answers"]
