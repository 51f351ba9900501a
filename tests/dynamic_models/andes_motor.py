"""A motor's run in ANDES. As a script, it asks ANDES again and rewrites `andes_motor.json`.

PYTHONPATH=.:tests python tests/dynamic_models/andes_motor.py
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from plants import CASE, GRID

from tests.references.andes_jobs import ask_andes, job
from tmib_cont.simulation.detailed.units import Unit

STORED = Path(__file__).with_suffix(".json")
BUS, CLEARING_TIME = 3, 0.1
TIMES = np.arange(0.03, 2.0, 0.04)  # none is at a switching
CIRCUIT = {"RA": 0.02, "XA": 0.1, "XM": 3.0, "R1": 0.03, "X1": 0.12, "H": 0.8}  # on 100 MVA
TORQUE = 0.6  # p.u., at any speed
WITHOUT_MOTOR = replace(CASE, loads=CASE.loads[1:])

if __name__ == "__main__":
    names = {"RA": "rs", "XA": "xs", "XM": "xm", "R1": "rr1", "X1": "xr1", "H": "Hm"}
    motor = {names[key]: value for key, value in CIRCUIT.items()} | {
        "bus": BUS,
        "c1": TORQUE,
        "c2": 0,
        "c3": 0,
    }
    units = [GRID, Unit({"GENCLS": {"H": 4.0, "D": 0.0}}, 250.0)]
    request = {"clearing_time": CLEARING_TIME, "times": TIMES.tolist(), "step": 5e-4, "tolerance": 1e-8}
    version, (answer,) = ask_andes([job(WITHOUT_MOTOR, units, 100.0, motors=[motor], **request)])
    found = {
        "version": version,
        "power": np.round(answer["motor_power"], 7).tolist(),
        "slip": np.round(answer["slip"], 6).tolist(),
        "angle": np.degrees(np.subtract(*answer["delta"][::-1])).round(4).tolist(),
        "voltage": np.round(answer["v"][1], 5).tolist(),
    }
    STORED.write_text(json.dumps(found) + "\n")
