"""A parameter's unit, label and bounds are those that its declaration gives."""

import math
from dataclasses import replace

import pytest
from plants import CASE, model

from tmib_cont.network.parameters import all_parameters, find_parameter
from tmib_cont.views.parameter_labels import parameter_label

MODELS = tuple(map(model, ("GENROU", "ESST3A", "HYGOV", "IEEEST")))
PLANT = replace(CASE, machines=(CASE.machines[0], replace(CASE.machines[1], models=MODELS)))


@pytest.mark.parametrize(
    ("name", "unit", "least", "words"),
    [
        ("machine.2.ESST3A.THETAP", "deg", -math.inf, "potential source angle THETAP of the ESST3A at bus 2"),
        ("machine.*.ESST3A.TM", "s", 0, "inner lag TM of every ESST3A"),
        ("machine.2.HYGOV.VELM", "p.u./s", 0, "gate speed limit VELM of the HYGOV at bus 2"),
        ("machine.2.IEEEST.A2", "s²", 0, "filter coefficient A2 of the IEEEST at bus 2"),
        ("machine.2.GENROU.H", "s", 0, "inertia H of the GENROU at bus 2"),
        ("machine.2.H", "s", 0, "inertia at bus 2"),
        ("line.3-4:2.X", "p.u.", -math.inf, "reactance of line 3-4:2"),
        ("damping.uniform", "1/s", 0, "added damping"),
    ],
)
def test_a_parameter_has_its_declared_unit_bounds_and_label(name, unit, least, words):
    parameter = find_parameter(PLANT, name.lower())
    assert (parameter.unit, parameter.bounds[0], parameter_label(parameter.name).words) == (
        unit,
        least,
        words,
    )


def test_every_listed_parameter_is_found_again_and_has_words():
    for each in all_parameters(PLANT, detailed=True):
        assert find_parameter(PLANT, each.name) == each and each.unit
        assert parameter_label(each.name).words != each.name
