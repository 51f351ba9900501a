"""The runs that are compared with ANDES. As a script, it asks ANDES again and rewrites `andes_runs.json`.

PYTHONPATH=. python tests/dynamic_models/andes_runs.py
"""

import json
from pathlib import Path

import numpy as np
from plants import CASE, MBASE, model, plant

from tests.references.andes_jobs import ask_andes, job
from tmib_cont.dynamic_models.model import EXCITER, GOVERNOR, STABILISER
from tmib_cont.dynamic_models.registry import MODELS

STORED = Path(__file__).with_suffix(".json")
CLEARING_TIME = 0.15
TIMES = np.arange(0.04, 2.5, 0.06)  # none is at a switching
STEP = 0.001  # s

NOT_IN_ANDES = ("SCRX", "IEEET2", "ESAC6A", "EXPIC1", "GGOV1", "PSS2A", "PSS2B", "STAB2A")
RUNS = {
    "GENCLS": plant("GENCLS", ra=0.01),
    "GENROU": plant("GENROU", ra=0.01),
    **{
        name: plant(name)
        for name, each in MODELS.items()
        if each.role in (EXCITER, GOVERNOR, STABILISER) and name not in NOT_IN_ANDES
    },
    "IEEEST on voltage": plant(model("IEEEST", ICS=5, KS=0.3, T5=1, T6=0.5)),
}


def columns(answer):
    """The plant's angle from the other machine's in degrees, and its voltage, Efd and Pm."""
    angle = np.degrees(np.subtract(*answer["delta"][::-1]))
    found = {"angle": angle, "voltage": answer["v"][1], "efd": answer["vf"][1], "pm": answer["tm"][1]}
    return {name: np.round(values, 5).tolist() for name, values in found.items()}


if __name__ == "__main__":
    request = {"clearing_time": CLEARING_TIME, "times": TIMES.tolist(), "step": STEP, "tolerance": 1e-7}
    version, answers = ask_andes([job(CASE, units, MBASE, **request) for units in RUNS.values()])
    lines = [f'"{name}": {json.dumps(columns(each))}' for name, each in zip(RUNS, answers, strict=True)]
    STORED.write_text(f'{{"version": "{version}",\n' + ",\n".join(lines) + "}\n")
