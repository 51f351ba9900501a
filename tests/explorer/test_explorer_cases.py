"""The page for every other kind of sweep, and inside a notebook."""

from dataclasses import replace

import numpy as np
import pytest
from explorer_page import ONE_MACHINE, number
from scipy.interpolate import RegularGridInterpolator

import tmib_cont
from tmib_cont.studies.metrics import EXPLANATIONS

CASE = "anderson-fouad"


def html_of(case, vary, points=11, **options):
    return tmib_cont.explore(case, vary, points=points, engine="direct", **options).html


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
    assert page.text("#landscape .xtitle") == "δ1 − δ3 (rad)"
    level, ring = page.trace("landscape", "critical level"), page.trace("landscape", "closest UEP")
    energy = RegularGridInterpolator((level["y"], level["x"]), level["z"])((ring["y"][0], ring["x"][0]))
    assert energy == pytest.approx(expected.metrics["critical_energy"][0], abs=3e-3)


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
    assert page.trace("times", "τ = ∞")["x"] == [0]


def test_many_machines_are_marked_as_incomplete(show):
    result = tmib_cont.sweep("new-england", "load.4.P=4:6", points=3, engine="direct")
    page = show(result.explore().html)
    assert "needs two free angles; this case has 9" in page.text("#landscape-note")
    assert "not known to be complete" in page.text("#diagram-note")
    assert "not known to be complete" in page.text("#table-note")
    closest = result.equilibria.query("value == 5 and closest").filter(like="delta_").to_numpy()[0]
    np.testing.assert_allclose(page.trace("landscape", "closest UEP")["y"], closest, atol=1e-8)


def test_a_range_with_no_stable_point_says_why_it_is_empty(show):
    page = show(html_of(CASE, "G_C=20:30"))
    assert (page.value, page.rows) == (25, [])
    assert EXPLANATIONS["no_stable_point"] in page.text("#notices")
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
    assert page.text("#parameter") == page.text("#times .xtitle") == f"G_{load} (p.u.)"
    assert f"G_{load} = 1" in page.hover("times", 1, 0.1)
    file_name, text = page.download()
    assert not set(file_name) & set('<>"/') and "<" not in text
    assert page.tab.locator("h1 b, img").count() == 0


def test_a_saved_study_displays_in_a_notebook(show, tmp_path):
    case = replace(tmib_cont.load_case(CASE), name='it\'s "R&amp;D"</iframe>')
    tmib_cont.sweep(case, "G_C=0:4", points=5, engine="direct", window=2).save(tmp_path)
    page = show(tmib_cont.load(tmp_path).explore()._repr_html_(), framed=True)
    assert page.text("h1") == case.name
    page.click("times", 1.0, 0.1)
    page.press("ArrowRight")
    page.assert_shows(tmib_cont.cct(CASE, set="G_C=2", window=2))
    assert page.download()[1].startswith("value,branch,delta_1")
