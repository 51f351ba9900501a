"""The loss-aware estimates and the controlling UEP, against reference values and their definitions."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy_clearing import Swing
from small_cases import PAPER, ROOT, single_machine, two_areas

import tmib_cont
from tmib_cont.equilibria import controlling
from tmib_cont.network.reduction import reduce_case

SMALL_LOADS = {"G_A": 0.1, "G_B": 0.1, "G_C": 0.1}
BUS_9 = {"fault_bus": 9, "trip": "8-9"}


def angles_of(result, mark):
    return result.equilibria[result.equilibria[mark]][list(result.angles)].to_numpy()[0]


def nodes_of(result, mark):
    """With the infinite bus, and from the last node."""
    angles = np.r_[angles_of(result, mark), [0.0] * result.case.has_infinite_bus]
    return angles - angles[-1]


def force(swing, y, angles):
    surplus = swing.surplus(y, angles)
    return surplus - swing.weight * surplus.sum()


def work(swing, angles):
    rest = swing.stable_point()
    return quad(lambda s: -force(swing, swing.y_post, rest + s * (angles - rest)) @ (angles - rest), 0, 1)[0]


@pytest.mark.parametrize(
    ("loads", "types", "closest", "margin", "tau_a", "tau_h"),
    [
        ({}, [0, 1], (2.44680, 1.95942), 0.51406, 0.11627, 0.11684),
        ({"G_C": 0}, [0, 1], (2.56456, 2.08589), 0.54067, 0.16664, 0.16730),
        ({"G_C": 5.5}, [0, 1], (1.81574, 1.22007), 0.15156, 0.03427, 0.03434),
        ({"G_C": 8}, [0, 1], (1.25318, 0.73931), -0.0166, 0, 0),
        ({"B_C": -5.75}, [0, 1], (2.75775, 1.88898), 0.32752, 0.17065, 0.17123),
        (SMALL_LOADS, [0, 1, 1, 2], (3.12082, 2.75881), 2.32284, 0.31485, 0.33619),
    ],
)
def test_reference_table(loads, types, closest, margin, tau_a, tau_h):
    result = tmib_cont.cct(PAPER, set=loads, losses="kept")
    assert result.equilibria["n_unstable"].tolist() == types and result.complete
    assert angles_of(result, "closest") == approx(closest, abs=1e-5)
    assert result.metrics["energy_margin"][0] == approx(margin, abs=1e-5 if margin > 0 else 5e-5)
    assert (result.tau_a, result.tau_h) == approx((tau_a, tau_h), abs=2e-5)
    assert result.tau == tmib_cont.cct(PAPER, set=loads).tau


@pytest.mark.parametrize(
    ("loads", "uep", "angles", "times"),
    [
        ({}, "closest", (2.55681, 0.59284), (0.17547, 0.17996)),
        ({}, "controlling", (0.60964, 2.81965), (0.19103, 0.19758)),
        ({"B_C": -5.75}, "closest", (2.52177, 0.20436), (0.21495, 0.21892)),
        ({"B_C": -5.75}, "controlling", (0.78610, 3.03113), (0.30214, 0.32414)),
    ],
)
def test_reference_values_of_the_controlling_uep(loads, uep, angles, times):
    result = tmib_cont.cct(PAPER, set=loads, losses="kept", uep=uep, **BUS_9)
    assert angles_of(result, uep) == approx(angles, abs=1e-5)
    assert (result.tau_a, result.tau_h) == approx(times, abs=2e-5)
    assert ("controlling" in result.equilibria) == (uep == "controlling")


SYSTEMS = {
    "9-bus": (PAPER, BUS_9),
    "no infinite bus": (PAPER, {"infinite_bus": "none"}),
    "two areas": (two_areas(), {"fault_bus": 5}),
    "new-england": ("new-england", {"fault_bus": 29, "trip": "28-29"}),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_estimates_follow_their_definitions(name):
    case, options = SYSTEMS[name]
    result = tmib_cont.cct(case, losses="kept", uep="controlling", **options)
    swing, saddle = Swing(reduce_case(result.case)), nodes_of(result, "controlling")
    assert np.abs(force(swing, swing.y_post, saddle)).max() < 1e-9
    gamma = work(swing, saddle) - work(swing, swing.before)
    assert result.metrics["energy_margin"][0] == approx(gamma, abs=1e-8)

    u = swing.relative(swing.surplus(swing.y_on, swing.before) / swing.inertia)

    def q(s):
        on, post = (force(swing, y, swing.before + s * u) for y in (swing.y_on, swing.y_post))
        return (on - post) @ u

    alpha, beta = (q(1e-7) - q(-1e-7)) / 2e-7 / 8, q(0) / 2
    assert alpha * result.tau_a**4 + beta * result.tau_a**2 == approx(gamma, rel=1e-6)

    angles, speeds = np.split(swing.run(swing.y_on, swing.start, result.tau_h).y[:, -1], 2)
    kinetic = 0.5 * swing.inertia[swing.finite] @ swing.relative(speeds)[swing.finite] ** 2
    assert kinetic + work(swing, angles - angles[-1]) == approx(work(swing, saddle), rel=1e-4)


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("fault", [(7, "5-7"), (9, "8-9"), (9, "6-9"), (7, "7-8"), (4, "4-5")])
def test_the_flow_from_the_exit_point_passes_through_the_controlling_uep(fault, losses):
    result = tmib_cont.cct(PAPER, fault_bus=fault[0], trip=fault[1], losses=losses, uep="controlling")
    swing = Swing(reduce_case(result.case))
    rest, path = swing.stable_point(), swing.run(swing.y_on, swing.start, 1.0, dense_output=True).sol

    def rate(_, free):
        angles = np.r_[free, 0]
        if losses == "kept":
            return force(swing, swing.y_post, angles)[:2]
        return (swing.net_power(rest) - swing.net_power(angles))[:2]

    def flow(time):
        return solve_ivp(rate, (0, 60), path(time)[:2], rtol=1e-8, atol=1e-10, dense_output=True).sol

    def leaves(time):
        return np.abs(flow(time)(60) - rest[:2]).max() > 0.01

    high = next(time for time in np.arange(0.05, 1, 0.05) if leaves(time))
    low = high - 0.05
    for _ in range(25):
        low, high = (low, (low + high) / 2) if leaves((low + high) / 2) else ((low + high) / 2, high)
    passing = flow(low)(np.linspace(0, 60, 3000)).T
    assert np.abs(passing - angles_of(result, "controlling")).max(axis=1).min() < 0.03


def test_the_closest_uep_never_stands_in_for_a_missing_controlling_one(monkeypatch):
    mild = tmib_cont.cct(PAPER, set="fault.X=5", uep="controlling")
    monkeypatch.setattr(controlling, "BISECTIONS", 0)
    for result in (mild, tmib_cont.cct(PAPER, uep="controlling")):
        assert result.status == "no_controlling_uep" and np.isnan([result.tau_a, result.tau_h]).all()
        assert result.equilibria["closest"].any() and not result.equilibria["controlling"].any()


def test_new_england_has_a_controlling_uep_for_nearly_every_fault():
    metrics = tmib_cont.screen("new-england", losses="kept", uep="controlling").metrics
    rows = metrics[metrics["tau"].notna() & (metrics["status"] != "no_stable_point")]
    assert len(rows) > 60 and rows["tau_h"].notna().mean() >= 0.95
    group, energy = ((rows[name] / rows["tau"] - 1).abs().median() for name in ("tau_g", "tau_h"))
    assert group < energy / 2


def test_for_one_lossless_machine_the_group_estimate_is_exact():
    result = tmib_cont.cct(single_machine(), losses="kept", uep="controlling")
    assert result.metrics["tau_g"][0] == approx(result.tau, abs=1e-4)


def test_along_g_c_the_estimate_tracks_tau():
    metrics = tmib_cont.sweep(PAPER, "G_C=0:5.5", points=12, losses="kept", engine="direct").metrics
    assert (metrics["tau_a"] / metrics["tau"] - 1).between(-0.025, 0.055).all()
    assert metrics["optimistic"].any()


def test_a_study_keeps_its_model_and_an_older_one_is_frozen(tmp_path):
    result = tmib_cont.cct(PAPER, losses="kept", uep="controlling", **BUS_9)
    again = tmib_cont.rerun(result.save(tmp_path))
    assert (again.options["losses"], again.options["uep"], again.tau_a) == (
        "kept",
        "controlling",
        result.tau_a,
    )
    older = tmib_cont.load(ROOT / "tests" / "samples" / "study-v1")
    assert (older.options["losses"], older.options["uep"]) == ("frozen", "closest")


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: tmib_cont.uep(coefficients=[[0.1, 0.1, 1, 1, 1]], losses="kept"), "losses frozen. Leave"),
        (lambda: tmib_cont.uep(coefficients=[[0.1, 0.1, 1, 1, 1]], uep="controlling"), "not to coefficients"),
        (lambda: tmib_cont.uep(PAPER, set="B_12=1", uep="controlling"), "no UEP is controlling"),
        (lambda: tmib_cont.sweep(PAPER, "B_12=0:1", uep="controlling"), "controlling"),
        (lambda: tmib_cont.cct(PAPER, losses="keep"), "kept"),
    ],
)
def test_a_combination_with_no_meaning_gets_one_message(study, message):
    with pytest.raises(tmib_cont.InputError, match=message):
        study()
