"""Modes and Hopf points with ZIP loads and motors, against a separate linearisation of the whole network."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import tmib_cont
from tests.references.unreduced_two_area import eigenvalues

CASE = tmib_cont.load_case("two-area")
DETAILED = {"dynamics": "detailed"}
GAIN = "machine.*.SEXS.K"
ENGINES = ("auto07p", "direct")
IZ, ZIP, P = "0/100/0,100/0/0", "40/30/30", "0/0/100"
SHARES = {
    IZ: {"of_p": (1, 0)},
    ZIP: {"of_p": (0.3, 0.3), "of_q": (0.3, 0.3)},
    P: {"of_p": (0, 1), "of_q": (0, 1)},
}


def onset(spectrum, low, high):
    return brentq(lambda value: spectrum(value).real.max(), low, high, xtol=1e-6)


@pytest.mark.parametrize(("loads", "motors"), [(IZ, 0), (ZIP, 0), (P, 0), (ZIP, 0.3)])
def test_the_modes_are_those_of_the_unreduced_network_and_no_others(loads, motors):
    values = {GAIN: 50} | ({"load.motor_share": motors} if motors else {})
    modes = tmib_cont.modes(CASE, loads=loads, set=values, **DETAILED).modes
    expected = eigenvalues(CASE, 50, motor_share=motors, **SHARES[loads])
    expected, found = expected[expected.imag > -1e-4], (modes["real"] + 1j * modes["imag"]).to_numpy()
    apart = np.abs(expected[:, None] - found) / (1 + np.abs(found))
    assert len(found) == len(expected) and max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-4


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("loads", [IZ, ZIP])
def test_the_hopf_gain(loads, engine):
    result = tmib_cont.modes(CASE, f"{GAIN}=20:300", points=5, loads=loads, engine=engine, **DETAILED)
    (event,) = result.events.itertuples()
    assert (event.kind, event.source) == ("hopf", engine)
    assert event.value == approx(
        onset(lambda gain: eigenvalues(CASE, gain, **SHARES[loads]), 20, 300), abs=2e-3
    )


def test_with_constant_power_no_gain_is_stable():
    result = tmib_cont.modes(CASE, f"{GAIN}=5:305", points=7, loads=P, engine="direct", **DETAILED)
    growth = result.modes.groupby("value")["real"].max()
    assert result.events.empty and (growth > 0.2).all()
    assert growth.tolist() == approx(
        [eigenvalues(CASE, x, **SHARES[P]).real.max() for x in growth.index], abs=1e-4
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("span", "shares"),
    [
        ("load.power_share=0:1", lambda share: {"of_p": (0, share), "of_q": (0, share)}),
        ("load.motor_share=0:0.8", lambda share: {"motor_share": share}),
    ],
)
def test_a_share_is_a_parameter(span, shares, engine):
    result = tmib_cont.modes(CASE, span, points=6, set={GAIN: 50}, engine=engine, **DETAILED)
    (event,) = result.events.itertuples()
    expected = onset(lambda share: eigenvalues(CASE, 50, **shares(share)), 0.5, float(span.partition(":")[2]))
    assert (event.kind, event.source) == ("hopf", engine) and event.value == approx(expected, abs=1e-5)


def test_a_hopf_curve_in_a_share_starts_at_the_gain_of_impedances():
    result = tmib_cont.modes(CASE, [f"{GAIN}=100:160", "load.power_share=0:0.6"], points=3, **DETAILED)
    curve = result.tables["hopf_curves"].sort_values("value_2")
    assert curve["value_2"].iloc[[0, -1]].tolist() == approx([0, 0.6], abs=1e-5)
    assert curve["value_1"].iloc[0] == approx(121.022, abs=2e-3)
    for row in curve.itertuples():
        shares = dict.fromkeys(("of_p", "of_q"), (0, row.value_2))
        assert eigenvalues(CASE, row.value_1, **shares).real.max() == approx(0, abs=1e-5)


def test_the_first_orbit_has_the_period_of_the_mode_that_crosses():
    result = tmib_cont.modes(CASE, f"{GAIN}=100:160", points=3, loads=ZIP, cycles=True, **DETAILED)
    spectrum = eigenvalues(CASE, result.events["value"].item(), **SHARES[ZIP])
    period = 2 * np.pi / abs(spectrum[spectrum.real.argmax()].imag)
    assert len(result.cycles) > 3 and result.cycles["period"].iloc[0] == approx(period, rel=1e-3)


def test_undamped_classical_machines_gain_no_false_damping_from_their_loads():
    modes = tmib_cont.modes("anderson-fouad", loads=ZIP).modes
    assert len(modes) == 2 and modes["real"].abs().max() < 1e-7
    squares = tmib_cont.uep("anderson-fouad", loads=ZIP).equilibria.filter(like="lambda_sq").iloc[0]
    assert sorted(-(modes["imag"] ** 2)) == approx(sorted(squares), rel=1e-6)
