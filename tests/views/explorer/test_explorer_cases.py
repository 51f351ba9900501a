"""The page for every other kind of sweep, and inside a notebook."""

import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from explorer_page import ONE_MACHINE, number
from scipy.integrate import solve_ivp

import tmib_cont
from tmib_cont.common.metrics import COMMON_TIMES
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import take
from tmib_cont.studies.statuses import EXPLANATIONS
from tmib_cont.views import palette
from tmib_cont.views.explorer.page import page as page_of

CASE = "anderson-fouad"


def html_of(case, vary, points=11, **options):
    return tmib_cont.explore(case, vary, points=points, engine="direct", **options).html


def assert_swings_match(page, case, clearing=0.05):
    """Against SciPy on the same reduced system, over the whole run."""
    page.clear_at(clearing)
    system, curves = take(reduce_case(case), 0), page.swings
    times, nodes = np.array(curves[0]["x"]), len(system.p_m)

    def rates(time, state, y):
        phasor, speed = np.exp(1j * state[:nodes]), state[nodes:]
        surplus = system.p_m - (phasor * (y @ phasor).conj()).real - system.damping * speed
        return np.r_[speed, surplus / system.inertia]

    tight = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10, "dense_output": True}
    on = solve_ivp(rates, (0, clearing), np.r_[system.delta_pre, [0] * nodes], args=(system.y_on,), **tight)
    post = solve_ivp(rates, (clearing, times[-1]), on.y[:, -1], args=(system.y_post,), **tight)
    angles = np.hstack([on.sol(times[times <= clearing]), post.sol(times[times > clearing])])[:nodes]
    assert [curve["machine"] for curve in curves] == list(case.machine_names)
    # Only the run's length is checked here, to a millisecond. The angles are checked tightly below.
    assert times[-1] == pytest.approx(clearing + tmib_cont.cct(case).window, abs=1e-3)
    expected = (angles - system.coi_weights @ angles)[: len(curves)]
    np.testing.assert_allclose([curve["y"] for curve in curves], expected, atol=1e-4)


def test_a_coupling_sweep_has_no_clearing_times(show):
    page = show(html_of(CASE, "B_12=-0.5:2"))
    page.assert_shows(tmib_cont.uep(CASE))
    assert "no fault-on network" in page.text("#times-card")
    page.type(0)
    assert "no equilibrium" in page.text("#notices")
    page.type(-0.5)
    assert "No equilibrium is stable" in page.text("#notices")


def test_three_finite_machines_are_mapped_from_the_last(show):
    options = {"infinite_bus": "none", "dispatch": "power-flow"}
    page, expected = show(html_of(CASE, "G_C=0.5:1.5", **options)), tmib_cont.cct(CASE, **options)
    page.assert_shows(expected)
    assert "centre of inertia" in page.text("#table-note")
    assert page.text("#landscape .xtitle") == "angle of bus 1 from bus 3 (rad)"
    for losses in ("frozen", "kept"):
        page.switch(losses)
        ring = page.trace("landscape", "closest UEP")
        critical = tmib_cont.cct(CASE, losses=losses, **options).metrics["critical_energy"][0]
        assert page.energy_at([ring["x"][0], ring["y"][0]]) == pytest.approx(critical, abs=1e-5)
    assert_swings_match(page, tmib_cont.load_case(CASE, **options))


def test_one_machine_has_an_energy_curve_and_an_infinite_clearing_time(show, tmp_path):
    case = tmp_path / "one.toml"
    case.write_text(ONE_MACHINE)
    page, expected = show(html_of(case, "machine.2.P=0:2.5")), tmib_cont.cct(case)
    page.assert_shows(expected)
    curve, points = page.tab.locator("#landscape").evaluate("p => p.data[0]"), expected.equilibria
    np.testing.assert_allclose(
        np.interp(points["delta_1"], curve["x"], curve["y"]), points["energy"], atol=1e-4
    )
    page.type(0)
    assert number(page.text("#tau")) == tmib_cont.cct(case, set="machine.2.P=0").tau == np.inf
    assert "τ is infinite" in page.text("#notices")
    assert page.trace("times", "τ<sub>window</sub> = ∞")["x"] == [0]


def test_many_machines_are_marked_as_incomplete(show):
    result = tmib_cont.sweep("new-england", "load.4.P=4:6", points=3, engine="direct")
    page = show(result.explore().html)
    assert "no landscape with 9 free angles" in page.text("#landscape-note")
    assert "not known to be complete" in page.text("#diagram-note")
    assert "not known to be complete" in page.text("#table-note")
    closest = result.equilibria.query("value == 5 and closest").filter(like="delta_").to_numpy()[0]
    np.testing.assert_allclose(page.trace("landscape", "closest UEP")["y"], closest, atol=1e-8)
    assert_swings_match(page, tmib_cont.load_case("new-england", set="load.4.P=5"))


def test_a_range_with_no_stable_point_says_why_it_is_empty(show):
    page = show(html_of(CASE, "G_C=20:30"))
    assert (page.value, page.rows) == (25, [])
    assert EXPLANATIONS["no_stable_point"] in page.text("#alarm")
    assert "No equilibria in this range" in page.text("#diagram")


def test_a_users_text_stays_text(show):
    name, load = "</script><b>x", '<b>{{plotly}}&lt;",$x$'
    case = tmib_cont.load_case(CASE)
    loads = (*case.loads[:2], replace(case.loads[2], name=load))
    case = replace(case, name=name, loads=loads, notes=("<!--<script><img src=x>",))
    page = show(html_of(case, {f"G_{load}": (0, 2)}, points=3))
    assert page.text("h1") == name
    assert page.tab.title() == f"{name}: G_{load}"
    assert case.notes[0] in page.text("#summary")
    assert page.text("#parameter") == f"G_{load} (p.u.)"
    assert page.text("#times .xtitle") == f"conductance of load {load} (p.u.)"
    assert f"G_{load} = 1" in page.hover("times", 1, 0.1)
    file_name, text = page.download()
    assert not set(file_name) & set('<>"/') and b"<" not in text
    picture = ElementTree.fromstring(page.download("#formats [value=svg]")[1])
    assert f"{name}: fault at bus 7" in "".join(picture.itertext())
    assert page.tab.locator("h1 b, img").count() == 0


def test_a_saved_study_displays_in_a_notebook(show, tmp_path):
    case = replace(tmib_cont.load_case(CASE), name='it\'s "R&amp;D"</iframe>')
    tmib_cont.sweep(case, "G_C=0:4", points=5, engine="direct", window=2).save(tmp_path)
    page = show(tmib_cont.load(tmp_path).explore()._repr_html_(), framed=True)
    assert page.text("h1") == case.name
    page.click("times", 1.0, 0.1)
    page.press("ArrowRight")
    page.assert_shows(tmib_cont.cct(CASE, set="G_C=2", window=2))
    assert page.download()[1].startswith(b"value,branch,delta_1")
    assert page.download("#formats [value=png]")[1].startswith(b"\x89PNG")


def test_a_sweep_saved_by_the_first_release_explores(show):
    saved = tmib_cont.load(Path(__file__).parents[2] / "samples" / "study-v1")
    page = show(saved.explore(degrees=True).html)
    assert "angles in degrees" in page.text("#table-note")
    page.choose("Fold")
    assert page.value == pytest.approx(saved.events["value"][0], abs=1e-7)
    page.switch("rad")
    page.type(8.55)
    page.assert_shows(tmib_cont.cct(CASE, set="G_C=8.55"))


def test_the_controlling_uep_sets_the_level_with_the_losses_kept(show):
    options = {"fault_bus": 9, "trip": "8-9", "losses": "kept", "uep": "controlling"}
    page = show(html_of(CASE, "G_C=0:7", **options))
    expected = tmib_cont.cct(CASE, **options)
    assert "losses kept, controlling UEP" in page.text("#setting")
    page.assert_shows(expected)
    for uep, angles in (("closest", [2.55681, 0.59284]), ("controlling", [0.60964, 2.81965])):
        ring = page.trace("landscape", f"{uep} UEP")
        assert ring["x"] + ring["y"] == pytest.approx(angles, abs=1e-5)
    level = page.trace("landscape", "critical level")["contours"]["start"]
    assert level == pytest.approx(expected.metrics["critical_energy"][0])
    assert page.trace("diagram", "controlling UEP")["x"]


def test_a_later_swing_is_told_first_shaded_and_drawn(show):
    options = {"dispatch": "power-flow", "fault_bus": 5, "trip": "4-5"}
    page = show(html_of(CASE, "G_C=0.8:4.8", points=5, **options))
    page.type(4.8)
    expected = tmib_cont.cct(CASE, set="G_C=4.8", **options).metrics.iloc[0]
    assert page.text("#readout").strip().startswith("τ is not a safe limit here: a later swing")
    shapes = page.tab.locator("#times").evaluate("p => p.layout.shapes")
    assert any(s.get("fillcolor") == palette.LATER_SWING.colour and s["x0"] < s["x1"] == 4.8 for s in shapes)
    under, over = page.swings[0], page.swings[-1]
    assert under["clearing"] < expected["tau_window"] < over["clearing"] < 0.9 * expected["tau"]
    assert over["slip"] and not under["slip"]
    # Here microseconds decide which machines leave, so the page is compared with `cct` and not with a list.
    critical = expected["critical_machines"].split()
    assert critical and page.text("#critical_machines").partition(" ")[2].split(", ") == critical
    coloured = {
        curve["machine"] for curve in page.swings if curve["colour"] == palette.CRITICAL_MACHINES.colour
    }
    assert coloured == set(critical)
    page.type(0.8)
    assert page.text("#alarm") == ""


def test_swing_curves_lie_on_either_side_of_tau_or_where_typed(show):
    options = {"set": {"machine.2.D": 3.0}, "trip": "5-7,4-5"}
    page = show(html_of(CASE, "fault.X=0:0.04", points=5, **options))
    page.type(0.02)
    case = tmib_cont.load_case(tmib_cont.load_case(CASE, **options), set="fault.X=0.02")
    under, *_, over = page.swings
    assert under["clearing"] < tmib_cont.cct(case).tau < over["clearing"] < under["clearing"] + 5e-4
    assert under["slip"] is None and over["slip"] == over["x"][-1]
    assert_swings_match(page, case)
    page.clear_at("-1")
    assert "from 0 to 5 s" in page.text("#clearing-hint")


def test_groups_swing_beside_their_own_time_and_not_the_full_systems(show):
    options = {"groups": "33,34,35,36/39/rest", "losses": "kept"}
    result = tmib_cont.sweep("new-england", "inertia.scale=1:1.1", points=2, engine="direct", **options)
    page = show(result.explore().html)
    # From an independent computation.
    assert [number(page.text(name)) for name in ("#tau", "#tau_grouped")] == pytest.approx(
        [0.1314, 0.1529], abs=2e-4
    )
    assert list(map(number, page.rows[0][2:5])) == pytest.approx([0.45312, -0.19481, 0.26923], abs=2e-5)
    assert "δ, group 3" in page.text("#equilibria thead") and "rigid groups" in page.text("#swings-card h2")
    assert page.swings[0]["clearing"] < result.metrics["tau_grouped"][0] < page.swings[-1]["clearing"]
    assert page.trace("times", "τ<sub>grouped</sub> (rigid groups)") and page.trace(
        "landscape", "stability boundary"
    )
    figure = result.plot(axis=2)
    assert "group 2" in figure.axes[0].get_ylabel() and "Group 2: bus 39" in " ".join(
        figure.get_suptitle().split()
    )
    (line,) = (line for line in figure.axes[1].lines if "grouped" in line.get_label())
    assert line.get_ydata().tolist() == result.metrics["tau_grouped"].tolist()


def test_a_machine_that_is_cut_off_has_no_column_and_the_page_simulates_no_islands(show):
    options = {"fault_bus": 7, "trip": "2-7"}
    page = show(html_of(CASE, "G_C=0.9:1", points=2, **options))
    page.assert_shows(tmib_cont.cct(CASE, **options))
    assert "bus 3" in page.text("#equilibria thead") and "bus 2" not in page.text("#equilibria thead")
    assert page.swings == [] and page.trace("landscape", "fault-on path") is None
    assert "main island" in page.text("#landscape-card h2")


def test_a_metric_that_is_declared_later_needs_no_edit_to_the_page(show):
    explorer = tmib_cont.explore(CASE, "G_C=0:2", points=3, engine="direct")
    whole = json.loads(re.search('<script id="data".*?>(.*?)</script>', explorer.html)[1])
    declared = next(metric for metric in whole["metrics"] if metric["name"] == "tau_h")
    whole["metrics"].append(declared | {"name": "tau_new", "label": "τ_new"})
    for model in whole["models"].values():
        model["metrics"]["tau_new"] = [0.5] * len(model["values"])
        model["lines"]["tau_new"] = {"x": [0, 2], "y": [0.5, 0.5]}
    page = show(page_of(whole))
    assert page.text("#tau_new") == "0.5000 s"
    assert page.trace("times", "τ<sub>new</sub>")["y"] == [0.5, 0.5]
    for name in COMMON_TIMES:
        assert page.text(f"#{name}")
