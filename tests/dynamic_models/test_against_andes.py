"""Every model that ANDES has, through a fault that reaches its limits. `andes_runs.py` made the numbers."""

import json

import numpy as np
import pytest
from andes_runs import CLEARING_TIME, RUNS, STORED, TIMES
from plants import CASE, MBASE, model, plant, simulator_of

from tmib_cont.dynamic_models.limiters import FLOOR
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.dynamic_models.unit import unit_equations

ANDES = json.loads(STORED.read_text())
TOLERANCES = {"angle": 0.03, "voltage": 2e-4, "efd": 0.005, "pm": 1e-4}
# ESST4B's integrators stop over 10 ms here and at once there. ANDES meets a limit only at a step.
SLACK = {"ESST4B": 10, "ESST3A": 2, "IEEEST": 10, "ST2CUT": 10, "IEEEST on voltage": 3}
# ANDES's HYGOV limits another signal, so its run stays clear of them. test_model_blocks.py has those.
NOT_REACHED = {"HYGOV": ("VELM", "GMIN", "GMAX"), "ESST3A": ("VMMIN",), "ESST4B": ("VMMIN",)}


def errors(name, units):
    run = simulator_of(units).trajectory(CLEARING_TIME, TIMES)
    ours = {
        "angle": np.degrees(run.angle[:, 1] - run.angle[:, 0]),
        "voltage": run.signals["v"][:, 1],
        "efd": run.signals["efd"][:, 1],
        "pm": run.signals["pm"][:, 1] * CASE.base_mva / MBASE,
    }
    return {key: np.abs(ours[key] - ANDES[name][key]).max() for key in TOLERANCES}


def agrees(name, units):
    return all(error < SLACK.get(name, 1) * TOLERANCES[key] for key, error in errors(name, units).items())


@pytest.mark.parametrize("name", RUNS)
def test_a_fault_is_ridden_as_in_andes(name):
    assert agrees(name, RUNS[name]), errors(name, RUNS[name])


@pytest.mark.parametrize("name", [name for name in RUNS if name in MODELS and not MODELS[name].stator])
def test_that_agreement_rests_on_every_limit(name):
    limiters = [x for x in unit_equations(tuple(RUNS[name][1].models)).limiters if x.model == name]
    for each in limiters:
        if each.constant not in (FLOOR, *NOT_REACHED.get(name, ())):
            lifted = model(name, **{each.constant: 50.0 if each.upper else -50.0})
            assert not agrees(name, plant(lifted)), each.constant
