"""Values from an independent computation of the 9-bus case, and from a public file of it."""

import pytest
from pytest import approx
from small_cases import PUBLIC, needs_public_files

import tmib_cont

STEPS = PUBLIC / "steps"
SMALL_LOADS = {"G_A": 0.1, "G_B": 0.1, "G_C": 0.1}


@pytest.mark.parametrize(
    ("loads", "stable", "closest", "margin", "tau_a", "tau_h", "tau"),
    [
        ({}, (0.73313, 0.46847), (2.85882, 2.33394), 1.01043, 0.15685, 0.15873, 0.1137),
        ({"G_C": 5.5}, (0.55525, 0.33418), (3.04979, 2.54619), 1.31345, 0.09993, 0.10054, 0.0328),
        ({"G_C": 8}, (0.71604, 0.41489), (3.13515, 0.75005), 0.73090, 0.07543, 0.07567, 0),
        ({"B_C": -5.75}, (0.88115, 0.47694), (3.10726, 0.97564), 0.53216, 0.20784, 0.20988, 0.1675),
        ({"B_B": -1.2}, (0.74517, 0.48683), (2.81542, 2.34282), 0.84477, 0.15870, 0.16026, 0.1216),
        (SMALL_LOADS, (0.50846, 0.31597), (2.98246, 2.57078), 1.91146, 0.29652, 0.31509, 0.3608),
    ],
)
def test_reference_table(loads, stable, closest, margin, tau_a, tau_h, tau):
    result = tmib_cont.cct("anderson-fouad", set=loads)
    angles = result.equilibria[["delta_1", "delta_2"]].to_numpy()
    assert angles[0] == approx(stable, abs=1e-5)
    assert angles[result.equilibria["closest"]][0] == approx(closest, abs=1e-5)
    assert result.metrics["energy_margin"][0] == approx(margin, abs=1e-5)
    assert (result.tau_a, result.tau_h) == approx((tau_a, tau_h), abs=2e-5)
    assert result.tau == approx(tau, abs=3e-4)
    assert result.metrics["optimistic"][0] == (tau_h > tau)


@pytest.mark.parametrize(("loads", "tau"), [({"B_C": -8.2}, 0.1791), ({"B_B": -3.1}, 0.1257)])
def test_best_susceptances(loads, tau):
    assert tmib_cont.cct("anderson-fouad", set=loads).tau == approx(tau, abs=3e-4)


def test_the_gain_from_susceptance_is_lost_when_dispatch_is_held():
    result = tmib_cont.cct("anderson-fouad", set={"B_C": -5.75}, dispatch="power-flow")
    assert result.tau == 0
    assert result.metrics["v_min"][0] == approx(0.74, abs=0.005)


@needs_public_files
def test_the_public_raw_file():
    options = {"machines": STEPS / "IEEE9_classical.dyr", "fault_bus": 7, "trip": "5-7", "window": 3}
    has_sep = tmib_cont.cct(STEPS / "IEEE9.raw", infinite_bus=1, **options)
    assert (has_sep.tau, has_sep.tau_a) == approx((0.099, 0.144), abs=5e-4)
    assert 0.161 <= tmib_cont.cct(STEPS / "IEEE9.raw", **options).tau <= 0.164
