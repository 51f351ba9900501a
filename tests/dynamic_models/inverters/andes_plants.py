"""Plants' runs in ANDES. As a script, it asks ANDES again and rewrites `andes_plants.json`.

PYTHONPATH=.:tests python tests/dynamic_models/inverters/andes_plants.py
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from plants import CASE, GRID, MBASE

from tests.references.andes_jobs import ask_andes, job
from tmib_cont import Bus, DynamicModel, Line, Load
from tmib_cont.dynamic_models.inverters.typical import GRID_FOLLOWING
from tmib_cont.simulation.detailed.units import Unit

STORED = Path(__file__).with_suffix(".json")
BUS, POWER, VOLTAGE, CLEARING_TIME = 5, 2.0, 1.04, 0.15
TIMES = np.arange(0.04, 0.65, 0.05)  # none is at a switching
UNITS = [GRID, Unit({"GENCLS": {"H": 4.0, "D": 1.0}}, MBASE)]
NETWORK = replace(
    CASE,
    buses=(*CASE.buses, Bus(BUS)),
    lines=(*CASE.lines, Line(3, BUS, x=0.03)),
    machines=(CASE.machines[0], replace(CASE.machines[1], p=0.8)),
    fault=replace(CASE.fault, x=0.04),
)
TABLES = {
    f"{letter}{axis}{k}": value
    for axis in "PQ"
    for k, point in enumerate([(0.2, 2), (0.4, 2), (0.8, 2), (1.2, 2)], 1)
    for letter, value in zip("VI", point, strict=True)
}
CONVERTER = GRID_FOLLOWING[0].with_constants(LVPLSW=0, IQRMAX=999, IQRMIN=-999)
# VUP is out of reach: if a high voltage follows a dip at once, ANDES holds Ipmax even with THLD2 = 0.
CONTROL = GRID_FOLLOWING[1].with_constants(VMIN=0, VUP=1.5, IQH1=9, IQL1=-9, **TABLES)
# The changes to the converter and to its control. Each run is named after what its fault brings into play.
RUNS = {
    "Q priority": ({}, {"KQV": 3}),
    "P priority": ({}, {"PQFLAG": 1, "IMAX": 1.5, "KQV": 3}),
    "no dip logic": ({}, {"VDIP": -99, "VUP": 99}),
    "low-voltage power": ({"LVPLSW": 1, "RRPWR": 2}, {"KQV": 0.5}),
    "high voltage": ({"VOLIM": 1.06, "KHV": 1.5, "IQRMAX": 6}, {}),
    "reactive table": ({}, {"IQ1": 0.2, "IQ2": 0.3, "IQ3": 0.6}),
    "active table": ({}, {"PQFLAG": 1, "IP1": 0.2, "IP2": 0.4, "IP3": 1.0}),
    "support after the dip": ({}, {"THLD": 0.3, "IQFRZ": 0.15}),
    "power factor": ({}, {"PFFLAG": 1, "VDIP": -99, "VUP": 99}),
}


def models_of(name: str) -> tuple[DynamicModel, DynamicModel]:
    return CONVERTER.with_constants(**RUNS[name][0]), CONTROL.with_constants(**RUNS[name][1])


def case_with(models):
    plant = Load(BUS, p=-POWER, v=VOLTAGE, inverter=True, models=models, mva=MBASE)
    return replace(NETWORK, loads=(*NETWORK.loads, plant))


if __name__ == "__main__":
    request = {"clearing_time": CLEARING_TIME, "times": TIMES.tolist(), "step": 1e-3, "tolerance": 1e-5}
    place = {"bus": BUS, "p": POWER * CASE.base_mva / MBASE, "v": VOLTAGE}
    plants = [place | {"models": {x.name: dict(x.constants) for x in models_of(name)}} for name in RUNS]
    version, answers = ask_andes([job(NETWORK, UNITS, MBASE, plant=each, **request) for each in plants])
    lines = [f'"version": "{version}"']
    for name, answer in zip(RUNS, answers, strict=True):
        found = answer["plant"] | {"angle": np.degrees(np.subtract(*answer["delta"][::-1]))}
        lines.append(f'"{name}": {json.dumps({key: np.round(x, 5).tolist() for key, x in found.items()})}')
    STORED.write_text("{" + ",\n".join(lines) + "}\n")
