"""The search for the least damped modes finds those of the dense decomposition."""

from dataclasses import replace

import numpy as np
import pytest
from load_cases import network
from plants import CASE, model
from pytest import approx

import tmib_cont
from tests.references.detailed_cases import mesh
from tmib_cont.common import limits
from tmib_cont.network.steady_state import solved
from tmib_cont.simulation.detailed.system import detailed_system
from tmib_cont.small_signal.detailed import eigenvalues
from tmib_cont.small_signal.participation import damping_ratio


def test_the_rightmost_and_the_least_damped_mode_of_fifty_machines(monkeypatch):
    case, units = mesh()
    system = detailed_system(solved(case), case.fault, units)
    (whole,) = eigenvalues(system)
    monkeypatch.setattr(limits, "MAX_DENSE_STATES", 100)
    (searched,) = eigenvalues(system)
    whole, searched = (each[np.isfinite(each) & (each.imag >= 0)] for each in (whole, searched))
    assert len(searched) < len(whole) and np.abs(searched[:, None] - whole).min(axis=1).max() < 1e-5
    assert searched[0] == approx(whole[0], abs=1e-5)
    assert damping_ratio(searched).min() == approx(damping_ratio(whole).min(), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"loads": "40/30/30"}, {"set": {"load.motor_share": 0.4}}])
def test_modes_lists_the_same_leading_modes_and_says_what_it_may_miss(options, monkeypatch):
    case = network("two_area", trip="7-8:1", **options)
    whole = tmib_cont.modes(case, dynamics="detailed")
    monkeypatch.setattr(limits, "MAX_LISTED_STATES", 10)
    searched = tmib_cont.modes(case, dynamics="detailed")
    first, second = (each.tables["modes"].head(3) for each in (whole, searched))
    assert second[["real", "imag"]].to_numpy() == approx(first[["real", "imag"]].to_numpy(), abs=1e-6)
    assert second["machines"].tolist() == first["machines"].tolist()
    assert "can be missed" in " ".join(searched.summary) and "missed" not in " ".join(whole.summary)


def test_two_integrators_on_one_voltage_give_a_zero_that_is_listed_last():
    grid, plant = CASE.machines
    half = replace(
        plant, p=plant.p / 2, models=(model("GENROU"), model("ESST4B")), h=5.0, d=0.625, xd=0.24, mva=125.0
    )
    case = replace(CASE, machines=(replace(grid, infinite=True), half, replace(half, id="2")))
    found = tmib_cont.modes(case, dynamics="detailed", trip="none")
    table = found.tables["modes"]
    assert (table[["real", "imag"]] == 0).all(axis=1).tolist() == [False] * (len(table) - 1) + [True]
    assert "exactly zero" in " ".join(found.summary)
