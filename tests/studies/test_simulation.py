import numpy as np
import pandas as pd
import pytest
from published_formats import check_against_schema_and_docs
from scipy.interpolate import griddata
from scipy_clearing import Swing
from small_cases import PAPER, single_machine, twins

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.network.reduction import reduce_case


@pytest.mark.parametrize(
    ("case", "options"),
    [(PAPER, {}), (PAPER, {"infinite_bus": "none", "set": {"machine.2.D": 5}}), ("new-england", {})],
)
def test_a_stable_swing_agrees_with_scipy(case, options):
    result = tmib_cont.simulate(case, 0.0833, until=2.1, **options)
    swing, path = Swing(reduce_case(result.case)), result.trajectory.query("time >= 0.0833")
    cleared = swing.run(swing.y_on, swing.start, 0.0833).y[:, -1]
    since = path["time"].to_numpy() - 0.0833
    angle, speed = np.split(swing.run(swing.y_post, cleared, since[-1], t_eval=since).y, 2)
    for prefix, expected in (("delta_", angle), ("omega_", speed)):
        error = path.filter(like=prefix).to_numpy().T - swing.relative(expected)[swing.finite]
        assert np.abs(error).max() < 1e-4
    assert result.stable and np.isnan(result.slip_time) and since[0] == 0 and path["time"].iloc[-1] == 2.1


def test_the_slip_is_where_scipy_finds_it():
    result = tmib_cont.simulate(PAPER, 0.2)
    swing = Swing(reduce_case(result.case))
    cleared = swing.run(swing.y_on, swing.start, 0.2).y[:, -1]
    slips = swing.run(swing.y_post, cleared, 1, events=lambda _, x: np.ptp(x[:3]) - 2 * np.pi).t_events[0]
    assert result.slip_time == pytest.approx(0.2 + slips[0], abs=1e-3) and not result.stable


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("case", [single_machine(), twins()], ids=["one angle", "two angles"])
def test_a_lossless_system_keeps_its_energy_once_cleared(case, losses):
    result = tmib_cont.simulate(case, 0.1, losses=losses)
    after = result.trajectory.query("time >= 0.1")
    assert np.ptp(after["kinetic"] + after["potential"]) < 1e-4 * after["kinetic"].max()
    assert result.plot().axes


@pytest.mark.parametrize(
    ("losses", "uep"), [("frozen", "closest"), ("kept", "closest"), ("kept", "controlling")]
)
def test_the_energy_reaches_the_critical_energy_at_tau_h(losses, uep):
    options = {"losses": losses, "uep": uep, "fault_bus": 9, "trip": "8-9"}
    found = tmib_cont.cct(PAPER, **options)
    result = tmib_cont.simulate(PAPER, found.tau_h, until=0.3, **options)
    cleared = result.trajectory.set_index("time").loc[found.tau_h]
    assert cleared["kinetic"] + cleared["potential"] == pytest.approx(
        found.metrics["critical_energy"][0], abs=1e-3
    )


def test_without_a_clearing_time_the_runs_straddle_tau():
    result = tmib_cont.simulate(PAPER)
    under, over = result.runs.itertuples()
    assert 0.1132 < under.clearing_time < 0.1137 < over.clearing_time < 0.1142
    assert (
        not over.stable and not under.slip_time <= over.slip_time and result.critical_machines == ("2", "3")
    )
    titles = [[ax.get_title() for ax in each.plot().axes] for each in (result, tmib_cont.cct(PAPER))]
    assert titles[0] == titles[1] and "slips" in titles[0][1]


def test_the_landscape_passes_through_the_equilibria_without_an_infinite_bus():
    result = tmib_cont.simulate(PAPER, 0.1, infinite_bus="none")
    grid, points = result.tables["landscape"], result.tables["equilibria"].query("closest or n_unstable == 0")
    names = ["delta_1", "delta_2"]
    between = griddata(grid[names], grid["potential"], points[names])
    assert len(points) == 2 and between == pytest.approx(points["energy"].to_numpy(), abs=0.01)


@pytest.mark.parametrize(
    ("values", "stable"),
    [("G_C=8", False), ("G_C=9", False), ({"machine.2.H": 1e5, "machine.3.H": 1e5}, True)],
)
def test_a_tau_of_zero_or_infinity_gives_one_run(values, stable):
    result = tmib_cont.simulate(PAPER, set=values)
    assert result.runs["stable"].tolist() == [stable]
    result.plot().draw_without_rendering()


def test_a_run_too_short_to_show_its_slip_is_not_passed_as_safe():
    result = tmib_cont.simulate(PAPER, 0.12, until=0.2)
    assert result.stable and any("a shorter clearing time loses" in line for line in result.warnings)


def test_a_simulation_is_saved_loaded_and_run_again(tmp_path):
    assert main(f"simulate {PAPER} --clearing-time 0 --until 0.5 --set G_C=2 --out run".split()) == 0
    expected = tmib_cont.simulate(PAPER, 0, 0.5, set="G_C=2")
    for again in (tmib_cont.load("run"), tmib_cont.rerun("run")):
        assert isinstance(again, tmib_cont.SimulateResult) and repr(again) == repr(expected)
        pd.testing.assert_frame_equal(again.trajectory, expected.trajectory, check_exact=True)
    assert (tmp_path / "run" / "simulation.png").exists()
    check_against_schema_and_docs(expected, tmp_path / "run")
