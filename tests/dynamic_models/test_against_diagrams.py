"""The controls that no other simulator here has, against a separate integration of their diagrams.

Each control is cut from its machine, and driven up and down through its limits by steps of its inputs.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from diagrams import DIAGRAMS, OMEGA_0, STEP
from plants import MBASE, model

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import as_expression, in_order, symbol
from tmib_cont.dynamic_models.governors import ggov1
from tmib_cont.dynamic_models.limiters import FLOOR, Constants
from tmib_cont.dynamic_models.model import State
from tmib_cont.dynamic_models.registry import MODELS

TIMES = np.arange(0, 6, STEP)
COARSE = 20  # of the referee's steps make one of the model's


def steps(*levels, rise=0.04):
    """A signal that starts at the first level, and goes to the others at 0.2, 1.7, 3.2 and 4.7 s."""
    edges = [time for start in (0.2, 1.7, 3.2, 4.7) for time in (start, start + rise)]
    return np.interp(TIMES, edges, np.repeat(levels, 2)[1:-1])


VOLTAGE, LOAD_ANGLE = steps(1.02, 0.75, 1.25, 1.01, 1.025), steps(0.6, 0.9, -0.2, 3.5, 3.3, rise=0.4)
INPUTS = {
    **{"v": VOLTAGE, "vd": VOLTAGE * np.sin(LOAD_ANGLE), "vq": VOLTAGE * np.cos(LOAD_ANGLE)},
    **{"id": steps(0.6, 1.5, 0.1, 0.7, 0.6), "iq": steps(0.5, 0.2, 0.7, 0.4, 0.5)},
    **{"ifd": steps(2.2, 3.5, 1.5, -0.2, 2.2), "pe": steps(0.75, 0.2, 1.2, 0.7, 0.8)},
    "speed": steps(0, 0.03, -0.035, -0.03, 0.002, rise=0.5),
}
STEADY = {"efd": 2.2, "pm": 0.76, "vs": 0.0, "omega_0": OMEGA_0}
VARIANTS = {
    "SCRX": [{}, {"CSWITCH": 1, "RC_RFD": 0, "TE": 0}],
    "IEEET2": [{}, {"TF2": 0, "KF": 0.002}],
    "ESAC6A": [{}, {"VFELIM": 3, "TH": 0, "TJ": 0}],
    "EXPIC1": [
        {},
        {"TE": 0, "TA2": 0, "TA3": 0, "TA4": 0, "KF": 0},
        {"KP": 0, "KI": 0, "VR1": 6, "VRMAX": 6},
    ],
    "GGOV1": [
        {},
        {"KA": 0, "KPLOAD": 0, "KILOAD": 0, "TENG": 0, "KIMW": 0.4, "TRATE": 0, "VMIN": 0.62},
        {"RSELECT": -1, "FLAG": 0, "DB": 0.004, "DM": -2, "KA": 0},
        {"RSELECT": -2, "DB": 0.002, "KA": 0, "MAXERR": 1, "MINERR": -1},
        {"RSELECT": 0, "KDGOV": 0, "KA": 0, "TENG": 0, "LDREF": 0.82},
    ],
    "PSS2A": [{}, {"M": 0, "N": 0, "TW2": 0, "ICS1": 2, "KS1": 1}, {"KS1": 0.5}],
    "PSS2B": [{}, {"KS1": 1}],
    "STAB2A": [{}, {"HLIM": 9}],
}
TOLERANCE = 0.01  # of the output's range. The midpoint steps here err by up to 0.85 %, and less if shorter.
# GGOV1's acceleration limiter remembers the stroke over 10 ms, and the referee's over one step.
# A test below shows that this is the whole difference.
ACCELERATION_TOLERANCE = 0.025


def traced(name):
    """The model's first states, rates, held states, output and limiters, with its inputs as symbols."""
    declared, fixed = MODELS[name], {key: as_expression(value) for key, value in STEADY.items()}
    rest = SimpleNamespace(**fixed, **{key: as_expression(each[0]) for key, each in INPUTS.items()})
    rest.start = rest
    now = SimpleNamespace(**fixed, **{key: symbol(key, varies=True) for key in INPUTS}, start=rest)
    c = Constants(name, {key: symbol(key) for key in declared.constants} | {"MBASE": MBASE})
    c.values |= (first := declared.start(c, rest))
    start = [as_expression(first[key]) for key in declared.states]
    declared.equations(c, SimpleNamespace(**dict(zip(declared.states, map(State, start), strict=True))), rest)
    x, c.at_rest = {key: State(symbol(f"x_{key}", varies=True)) for key in declared.states}, False
    result = declared.equations(c, SimpleNamespace(**x), now)
    return start, list(x.values()), result, list(c.limiters.values())


@cache
def responses(name):
    """The output of each variant at every coarse step, and the least margin of each limiter."""
    start, states, result, limiters = traced(name)
    records = [model(name, **changes) for changes in VARIANTS[name]]
    given = {symbol(key): np.array([each[key] for each in records]) for key in MODELS[name].constants}
    wanted = [each.unless_frozen(each.rate, 0) for each in states]
    wanted += [each.value if each.held is None else each.held for each in states]
    wanted += [result, *(each.margin for each in limiters)]
    fixed = [each for each in in_order(wanted) if not each.varies]
    given, size, ones = (
        dict(zip(fixed, evaluate(fixed, given), strict=True)) | given,
        len(states),
        np.ones(len(records)),
    )

    def at(step, x):
        inputs = {symbol(key, varies=True): each[step] for key, each in INPUTS.items()}
        values = evaluate(
            wanted, given | inputs | {each.value: row for each, row in zip(states, x, strict=True)}
        )
        return np.array([ones * each for each in values])

    x, rows = np.array([ones * each for each in evaluate(start, given)]), []
    for step in range(0, len(TIMES), COARSE):  # the midpoint method
        rows.append(now := at(step, x))
        x = now[size : 2 * size]
        x = x + COARSE * STEP * at(step + COARSE // 2, x + COARSE * STEP / 2 * now[:size])[:size]
    table = np.array(rows)
    least = {
        each.constant: margin
        for each, margin in zip(limiters, table[:, 2 * size + 1 :].min(axis=(0, 2)), strict=True)
    }
    return table[:, 2 * size], least


@cache
def signals():
    return [
        SimpleNamespace(**STEADY, **dict(zip(INPUTS, row, strict=True)))
        for row in np.array([*INPUTS.values()]).T.tolist()
    ]


def difference(name, variant, outputs):
    constants = SimpleNamespace(**dict(model(name, **VARIANTS[name][variant]).constants), MBASE=MBASE)
    expected = np.array([*DIAGRAMS[name](constants, signals())])[::COARSE]
    return np.abs(outputs[:, variant] - expected).max() / np.ptp(expected)


@pytest.mark.parametrize(
    ("name", "variant"), [(name, k) for name, each in VARIANTS.items() for k in range(len(each))]
)
def test_the_step_response_is_that_of_the_diagram(name, variant):
    tolerance = ACCELERATION_TOLERANCE if (name, variant) == ("GGOV1", 0) else TOLERANCE
    assert difference(name, variant, responses(name)[0]) < tolerance


def test_the_acceleration_limiter_tends_to_the_diagrams_as_its_memory_shortens(monkeypatch):
    monkeypatch.setattr(ggov1, "STROKE_MEMORY", 0.004)
    assert difference("GGOV1", 0, responses.__wrapped__("GGOV1")[0]) < TOLERANCE


@pytest.mark.parametrize("name", VARIANTS)
def test_those_steps_reach_every_limit(name):
    assert [
        constant for constant, margin in responses(name)[1].items() if margin >= 0 and constant != FLOOR
    ] == []
