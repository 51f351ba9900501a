"""Points that look stable and are not, and growth too slow to matter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import fsolve
from scipy_clearing import Swing
from small_cases import HARD, PAPER, WECC, needs_public_files

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.common.errors import InputError
from tmib_cont.network.reduction import reduce_case


def accelerating_power(case, angles):
    swing = Swing(reduce_case(case))
    return swing.surplus(swing.y_post, np.asarray(angles)), swing


def test_with_no_steady_state_no_clearing_time_holds():
    result = tmib_cont.cct(HARD / "no_steady_state.toml")
    assert (result.status, result.tau, result.tau_window) == ("no_stable_point", 0, 0)
    assert "because there is no stable point" in result.summary[0]
    swing = Swing(reduce_case(result.case))
    assert swing.survives(0, 14) and not swing.survives(0, 16)
    assert tmib_cont.simulate(result.case).slip_time == approx(15, abs=1)


@pytest.mark.parametrize("engine", ["direct", "auto07p"])
@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_damping_decides_where_the_stable_point_is_lost(engine, losses):
    sweep = tmib_cont.sweep(
        HARD / "damped_sweep.toml", "machine.4.P=-1:3", points=5, engine=engine, losses=losses
    )
    assert sweep.events.query("kind == 'sep_lost'")["value"].tolist() == approx([-0.3716, 1.7629], abs=1e-4)


def damped_new_england():
    case = tmib_cont.load_case("new-england")
    return replace(case, machines=tuple(replace(m, d=20.0 * (k % 3)) for k, m in enumerate(case.machines)))


@pytest.mark.parametrize("case", [HARD / "damped_sweep.toml", damped_new_england()], ids=["exact", "proved"])
def test_every_equilibrium_has_its_machines_at_one_speed(case):
    result = tmib_cont.uep(case, losses="kept", prove=True)
    assert result.complete and len(result.equilibria) > 1
    for angles in result.equilibria.filter(like="delta_").to_numpy():
        power, swing = accelerating_power(result.case, angles)
        offset = power.sum() / swing.damping.sum()
        assert power == approx(swing.damping * offset, abs=1e-8) and abs(offset) > 1e-3


def test_the_coefficients_of_a_damped_system_give_its_equilibria_again(tmp_path):
    result = tmib_cont.uep(HARD / "damped_sweep.toml", losses="kept")
    again = tmib_cont.uep(coefficients=result.save(tmp_path) / "coefficients.csv")
    assert again.equilibria["energy"].tolist() == approx(result.equilibria["energy"].tolist())
    with pytest.raises(InputError, match="not shares"):
        tmib_cont.uep(coefficients=result.coefficients.drop(columns="slack3"))


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_auto_follows_a_damped_model_in_the_loads_and_damping_from_zero(losses):
    options = {"infinite_bus": "none", "losses": losses, "points": 4}
    for vary, values in (("G_C=0:4", "machine.3.D=5"), ("machine.3.D=0:5", None)):
        direct, auto = (
            tmib_cont.sweep(PAPER, vary, set=values, engine=engine, **options)
            for engine in ("direct", "auto07p")
        )
        assert auto.equilibria["norm"].tolist() == approx(direct.equilibria["norm"].tolist(), abs=1e-6)


def test_a_saddle_before_the_fault_is_said_first(capsys):
    case = HARD / "saddle_before_fault.toml"
    for result in (tmib_cont.cct(case), tmib_cont.simulate(case, 0.1), tmib_cont.uep(case)):
        assert (
            "unstable before any fault" in result.warnings[0]
            and "doubles every 0.179 s" in result.warnings[0]
        )
    assert tmib_cont.cct(case).status == "unstable_before_fault"
    assert "unstable before" in tmib_cont.screen(case, faults=[(2, "none")]).warnings[0]
    sweep = tmib_cont.sweep(case, "machine.2.P=1:1.65", points=2, engine="direct")
    assert sweep.metrics["status"].tolist() == ["ok", "unstable_before_fault"]
    assert main(["cct", str(case)]) == 0 and capsys.readouterr().out.startswith(
        "The operating point is unstable"
    )


@pytest.mark.parametrize(("load", "status"), [({"G_C": -8, "B_C": 9}, "unstable_before_fault"), ({}, "ok")])
def test_an_oscillation_that_grows_before_the_fault_counts(load, status):
    result = tmib_cont.cct(PAPER, set=load, trip="none")
    swing = Swing(reduce_case(result.case))
    nudged = swing.start + 1e-6 * (np.arange(6) == 0)
    grown = np.abs(swing.run(swing.y_post, nudged, 12.0).y[:2] - swing.start[:2, None]).max() / 1e-6
    assert result.status == status and (grown > 100) == (status != "ok")


def test_flutter_is_lost_where_it_grows_by_a_hundredth_a_second():
    events = tmib_cont.sweep(PAPER, "G_C=-12:-11", points=2, engine="direct").events
    (value,) = events.query("kind == 'sep_lost'")["value"]
    swing = Swing(reduce_case(tmib_cont.load_case(PAPER, set={"G_C": value})))
    rest = np.r_[
        fsolve(lambda x: swing.surplus(swing.y_post, np.r_[x, 0])[:2], events.iloc[0, 2:4].tolist()), 0
    ]
    nudges = 1e-5 * np.eye(3)[:2]
    slopes = [
        (swing.surplus(swing.y_post, rest + h) - swing.surplus(swing.y_post, rest - h))[:2] for h in nudges
    ]
    rates = np.sqrt(np.linalg.eigvals(np.array(slopes).T / 2e-5 / swing.inertia[:2, None]) + 0j)
    assert rates.real.max() == approx(0.01, rel=0.05)


@needs_public_files
def test_a_flutter_that_would_take_hours_changes_nothing():
    below, result = (
        tmib_cont.cct(**WECC, fault_bus=4001, trip="4001-4204", set={"load.scale": x})
        for x in (0.9838, 0.9842)
    )
    assert result.tau == approx(below.tau, abs=2e-3) and result.tau == approx(0.435, abs=5e-3)
    assert result.status == "ok" and result.tau_a > 0


def test_the_offsets_of_phase_shifters_give_the_rotors_angles():
    result = tmib_cont.uep(HARD / "phase_shifter.toml")
    rotors = result.equilibria.iloc[0].filter(like="delta_") + pd.Series(result.facts["angle_offsets"])
    assert rotors["delta_1"] - rotors["delta_3"] == approx(0.036, abs=1e-3)
    assert "phase shifters" in repr(result) and "bus 3 -0.2001" in repr(result)
    assert "phase shifters" not in repr(tmib_cont.uep(PAPER))
