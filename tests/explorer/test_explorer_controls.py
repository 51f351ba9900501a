"""The paper's G_C sweep, driven as a user would and compared with the library."""

import io

import numpy as np
import pandas as pd
import pytest
from explorer_page import number
from scipy.interpolate import RegularGridInterpolator

import tmib_cont
from tmib_cont.studies.metrics import EXPLANATIONS


def at(value):
    return tmib_cont.cct("anderson-fouad", set={"G_C": value})


@pytest.fixture(scope="module")
def page(show, load_sweep):
    return show(load_sweep.explore().html)


def test_the_slider_moves_every_panel(page):
    track = page.tab.locator("#slider").bounding_box()
    page.tab.mouse.move(track["x"] + 0.2 * track["width"], track["y"] + track["height"] / 2)
    page.tab.mouse.down()
    page.tab.mouse.move(track["x"] + 0.5 * track["width"], track["y"] + track["height"] / 2, steps=2)
    page.tab.mouse.up()
    assert page.settle().value == 4.5
    expected = at(4.5)
    page.assert_shows(expected)
    for plot in ("diagram", "times"):
        assert page.tab.locator(f"#{plot}").evaluate("p => p.layout.shapes.at(-1).x0") == 4.5
    saddles, drawn = expected.equilibria.query("n_unstable == 1"), page.trace("landscape", "type 1")
    np.testing.assert_allclose([drawn["x"], drawn["y"]], saddles[["delta_1", "delta_2"]].T)


def test_the_landscape_has_the_librarys_energies(page, load_sweep):
    page.type(5.5)
    expected, level = at(5.5), page.trace("landscape", "critical level")
    assert level["contours"]["start"] == pytest.approx(expected.metrics["critical_energy"][0])
    surface = RegularGridInterpolator((level["y"], level["x"]), level["z"])
    points = load_sweep.equilibria.query("value == 5.5")
    np.testing.assert_allclose(surface(points[["delta_2", "delta_1"]]), points["energy"], atol=3e-3)


def test_the_box_goes_to_the_nearest_sample_and_says_so(page):
    page.type("5.52")
    page.assert_shows(at(5.5))
    assert "nearest to 5.52" in page.text("#hint")
    page.type("five")
    assert "not a number" in page.text("#hint")
    page.assert_shows(at(5.5))
    page.type("-3")
    assert (page.value, page.text("#hint")) == (0, "The sweep runs from 0 to 9.")


def test_the_keys_step_once_wherever_the_focus_is(page):
    page.type(1.5)
    page.press("ArrowUp")
    page.press("ArrowLeft")  # moves the caret
    assert page.value == 1.6
    page.tab.locator("#slider").focus()
    page.press("ArrowRight")
    assert page.value == 1.7
    page.tab.locator("h1").click()
    page.press("Shift+ArrowRight")
    page.press("ArrowLeft")
    assert page.value == 2.6
    page.assert_shows(at(2.6))


def test_a_click_on_a_curve_jumps_there(page):
    page.click("diagram", 2.0, at(2.0).equilibria["norm"][1])
    assert page.value == 2.0
    page.click("times", 5.0, at(5.0).tau)
    assert page.value == 5.0


def test_a_zoom_is_shared_and_outlasts_a_move(page):
    page.point_at("diagram", 2, 1)
    page.tab.mouse.down()
    page.point_at("diagram", 4, 4)
    page.tab.mouse.up()
    page.tab.wait_for_function("() => document.getElementById('times').layout.xaxis.range[0] > 1")
    page.type(3.5)
    np.testing.assert_allclose(page.ranges("diagram"), [[2, 4], [1, 4]], atol=0.05)
    assert page.ranges("times")[0] == page.ranges("diagram")[0]
    page.tab.locator("#times .nsewdrag").first.dblclick()
    page.tab.wait_for_function("() => document.getElementById('diagram').layout.xaxis.range[0] === 0")
    assert page.settle().ranges("diagram")[1][0] == 0


def test_two_points_meet_at_a_fold_and_vanish(page, load_sweep):
    fold = load_sweep.events.query("kind == 'fold'").iloc[0]
    page.choose("Fold")
    assert page.value == pytest.approx(fold["value"], abs=1e-7)
    assert [row[0] for row in page.rows] == ["stable (type 0)", "type 1, closest UEP", "fold point"]
    _, branches, *angles, _, eigenvalues, _ = page.rows[-1]
    assert branches == f"{fold['branch_1']} and {fold['branch_2']}"
    assert list(map(number, angles)) == pytest.approx([fold["delta_1"], fold["delta_2"]], abs=6e-6)
    assert eigenvalues.endswith("0 (double)")
    page.press("ArrowRight")
    assert 0 < page.value - fold["value"] < 1e-4
    assert len(page.rows) == 4
    page.press("ArrowLeft")
    page.press("ArrowLeft")
    assert 0 < fold["value"] - page.value < 1e-4
    assert len(page.rows) == 2


def test_the_boundary_passes_between_saddles_at_a_switch(page, load_sweep):
    switch = load_sweep.events.query("kind == 'uep_switch'").iloc[0]
    page.tab.locator("#events button", has_text="UEP switch").focus()
    page.press("Enter")
    first, second = (row[-3] for row in page.rows if row[0].startswith("type 1"))
    assert first == second
    closest = []
    for keys in (["ArrowLeft"], ["ArrowRight", "ArrowRight"]):
        for key in keys:
            page.press(key)
        closest += [int(row[1]) for row in page.rows if "closest" in row[0]]
    assert closest == [switch["branch_1"], switch["branch_2"]]


def test_hover_gives_angles_type_eigenvalues_and_energy(page):
    page.type(1.5)
    point = at(1.5).equilibria.iloc[1]
    real, imaginary = np.sqrt([point["lambda_sq_1"], -point["lambda_sq_2"]])
    for label in (
        page.hover("diagram", 1.5, point["norm"]),
        page.hover("landscape", point["delta_1"], point["delta_2"]),
    ):
        assert "type 1, closest UEP" in label
        assert f"({point['delta_1']:.4f}, {point['delta_2']:.4f})" in label
        assert f"±{real:.3f}, ±j{imaginary:.3f}" in label
        assert f"energy = −{-point['energy']:.5f}" in label
    assert f"τ = {at(1.5).tau:.4f} s" in page.hover("times", 1.5, 0.1)


def test_the_download_reads_like_equilibria_csv(page, load_sweep):
    page.type(5.5)
    name, text = page.download()
    assert name == "equilibria-G_C-5.5.csv"
    table, expected = pd.read_csv(io.StringIO(text)), load_sweep.equilibria.query("value == 5.5")
    pd.testing.assert_frame_equal(table, expected.reset_index(drop=True), rtol=1e-9)
    assert ",true,true," in text


def test_warnings_and_reasons_follow_the_value(page):
    page.type(1.5)
    assert f"{100 * (at(1.5).tau_h / at(1.5).tau - 1):.0f} % above τ" in page.text("#notices .warning")
    page.choose("Stable point lost")
    assert page.rows[0][0] == "stable (type 0)"
    page.press("ArrowRight")
    assert (page.rows, page.text("#tau_a")) == ([], "–")
    assert EXPLANATIONS["no_stable_point"] in page.text("#notices")
    assert "optimistic" not in page.text("#notices")
    assert page.tab.locator("#download").is_disabled()


def test_a_tablet_needs_no_sideways_scrolling(page):
    laptop = page.tab.viewport_size
    page.tab.set_viewport_size({"width": 768, "height": 1024})
    page.tab.wait_for_function("() => document.querySelector('#landscape svg').clientWidth > 650")
    assert page.settle().tab.evaluate("() => document.documentElement.scrollWidth") <= 768
    page.tab.set_viewport_size(laptop)
