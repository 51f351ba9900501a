"""The paper's G_C sweep, driven as a user would and compared with the library."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from explorer_page import Page, number
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import tmib_cont
from tmib_cont.studies.statuses import EXPLANATIONS
from tmib_cont.views import palette

PRE_FAULT = np.radians([19.7315 - 2.2717, 13.1752 - 2.2717])  # the book's EMFs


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
    points = load_sweep.equilibria.query("value == 5.5")
    np.testing.assert_allclose(page.energy_at(points[["delta_1", "delta_2"]]), points["energy"], atol=1e-5)


def test_a_value_between_samples_is_kept_and_marked_as_interpolated(page):
    page.type("5.5234")
    expected = at(5.5234)
    assert page.value == 5.5234
    assert "Interpolated between the samples at 5.5 and 5.6" in page.text("#notices")
    for column in ("tau", "tau_a", "tau_h", "energy_margin"):
        assert page.text(f"#{column}").startswith("≈")
        # The page interpolates between two samples, and shows four decimals.
        assert number(page.text(f"#{column}")) == pytest.approx(expected.metrics[column][0], abs=1.5e-4)
    closest = next(row for row in page.rows if "closest" in row[0])
    angles = expected.equilibria.query("closest").filter(like="delta_").iloc[0]
    # The page rounds these angles to three decimals.
    np.testing.assert_allclose(list(map(number, closest[2:4])), angles, atol=6e-4)
    assert page.tab.locator("#download").is_disabled()
    page.press("ArrowUp")
    assert page.value == 5.6


def test_a_steep_change_between_samples_is_given_as_both_ends(page):
    page.type(0.05)
    assert page.text("#tau") == f"{at(0).tau:.4f} to {at(0.1).tau:.4f} s"


def test_the_box_refuses_what_is_not_in_the_sweep(page):
    page.type("5,5")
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
    whole = page.ranges("diagram")[1]
    page.zoom("diagram", (2, 1), (4, 4))
    page.type(3.5)
    # The mouse can only land on a whole pixel.
    np.testing.assert_allclose(page.ranges("diagram"), [[2, 4], [1, 4]], atol=0.05)
    assert page.ranges("times")[0] == page.ranges("diagram")[0]
    page.tab.locator("#times .nsewdrag").first.dblclick()
    page.tab.wait_for_function("() => document.getElementById('diagram').layout.xaxis.range[0] === 0")
    assert page.settle().ranges("diagram")[1] == whole
    page.tab.wait_for_timeout(500)  # the time for which a click in a zoomed plot waits
    assert page.value == 3.5


def test_a_zoomed_diagram_follows_a_jump_and_a_button_undoes_the_zoom(page):
    first, second = np.transpose([page.trace("diagram", "fold")[each] for each in "xy"])
    whole = page.ranges("diagram")
    page.choose("Fold")
    page.zoom("diagram", np.subtract(first, [0.5, 0.8]), np.add(first, [0.5, 0.1]))
    size = np.diff(page.ranges("diagram"))
    page.choose("Fold", 1)
    low, high = np.transpose(page.ranges("diagram"))
    assert (low < second).all() and (second < high).all()
    np.testing.assert_allclose(np.diff(page.ranges("diagram")), size)
    landscape = page.ranges("landscape")
    page.zoom("landscape", (0, 0), (2, 2))
    page.tab.get_by_text("Undo zoom").click()
    assert (page.settle().ranges("diagram"), page.ranges("landscape")) == (whole, landscape)
    assert page.value == pytest.approx(second[0], abs=1e-7) and page.tab.locator("#unzoom").is_disabled()


def test_a_fold_is_chosen_by_its_diamond_and_by_the_value_on_its_button(page):
    diamonds = page.trace("diagram", "fold")
    for nth, (value, height) in enumerate(zip(diamonds["x"], diamonds["y"], strict=True)):
        button = page.tab.locator("#events button", has_text="Fold").nth(nth)
        page.type(1)
        page.click("diagram", value + 0.06, height + 0.03)  # a few pixels off its centre
        assert button.get_attribute("aria-current") == "true" and page.rows[-1][0] == "fold point"
        page.type(1)
        page.type(button.text_content().split()[-1])
        assert button.get_attribute("aria-current") == "true" and page.rows[-1][0] == "fold point"
    # Between a fold and the next sample, both of its branches exist.
    for value in (diamonds["x"][0] + 2e-6, diamonds["x"][1] - 2e-6):
        page.type(value)
        assert "Interpolated" in page.text("#notices") and [row[1] for row in page.rows] == list("1234")


def test_the_energy_margin_has_its_own_plot_and_the_closest_uep_is_explained(page):
    times, margin = (each.bounding_box() for each in page.tab.locator("#times .nsewdrag").all())
    assert times["y"] + times["height"] < margin["y"]
    assert "sets the energy margin and the estimates, but not the simulated" in page.text("#times-card")


def test_a_laptop_shows_the_swing_with_the_box_for_its_time(page):
    tall = page.tab.viewport_size
    page.tab.set_viewport_size({"width": 1366, "height": 768})
    page.type(1.5)
    page.clear_at(0.05)
    page.tab.evaluate("scrollTo(0, 0)")
    for part in ("#go-by", "#clearing", "#verdict", "#swings"):
        box = page.tab.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < 768
    page.clear_at("")
    page.tab.set_viewport_size(tall)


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
        assert f"bus 2: {point['delta_1']:.4f}, bus 3: {point['delta_2']:.4f}" in label
        assert f"±{real:.3f}, ±j{imaginary:.3f}" in label
        assert f"energy = −{-point['energy']:.5f}" in label
    assert f"τ = {at(1.5).tau:.4f} s" in page.hover("times", 1.5, 0.1)


def test_the_download_reads_like_equilibria_csv(page, load_sweep):
    page.type(5.5)
    name, text = page.download()
    assert name == "equilibria-G_C-5.5-frozen.csv"
    table, expected = pd.read_csv(io.BytesIO(text)), load_sweep.equilibria.query("value == 5.5")
    pd.testing.assert_frame_equal(table[expected.columns], expected.reset_index(drop=True), rtol=1e-9)
    assert b",true,true," in text
    page.choose("Fold")
    table = pd.read_csv(io.BytesIO(page.download()[1]))
    assert table.query("at_fold")[["branch", "other_branch"]].to_numpy().tolist() == [[3, 4]]
    assert table[["machines_1", "machines_2"]].to_numpy().tolist() == [["bus 2", "bus 3"]] * 3


def test_warnings_and_reasons_follow_the_value(page):
    page.type(1.5)
    metrics = at(1.5).metrics.iloc[0]
    assert f"τH, {100 * (metrics['tau_h'] / metrics['tau'] - 1):.0f} % over τ" in page.text("#numbers")
    assert page.text("#notices") == ""
    page.type(8)
    assert "instant clearing fails" in page.text("#notices .warning")
    page.choose("Stable point lost")
    assert page.rows[0][0] == "stable (type 0)"
    page.press("ArrowRight")
    assert (page.rows, page.text("#tau_a")) == ([], "–")
    assert EXPLANATIONS["no_stable_point"] in page.text("#alarm")
    assert "instant clearing" not in page.text("#notices")
    assert page.tab.locator("#download").is_disabled()


def test_the_switch_shows_the_other_model_at_the_same_value(page):
    page.type(5.5)
    page.switch("kept")
    assert page.value == 5.5 and "losses kept" in page.text("#setting")
    page.assert_shows(tmib_cont.cct("anderson-fouad", set="G_C=5.5", losses="kept"))
    assert page.download()[0] == "equilibria-G_C-5.5-kept.csv"
    assert page.text("#events").count("Fold") == 1 and "Fold, stable point lost" in page.text("#events")
    # The true system's saddle, and its margin, from an independent computation.
    stable, saddle, before = page.energy_at([[0.55525, 0.33418], [1.81574, 1.22007], PRE_FAULT])
    assert saddle - before == pytest.approx(0.15156, abs=2e-5)
    assert [stable, saddle] == pytest.approx([number(row[-3]) for row in page.rows], abs=2e-5)
    page.switch("frozen")
    page.assert_shows(at(5.5))


def test_angles_switch_to_degrees_but_a_download_does_not(page):
    page.type(5.5)
    saddle, table = at(5.5).equilibria.query("closest").iloc[0], page.download()[1]
    page.switch("degrees")
    assert number(page.rows[1][2]) == pytest.approx(np.degrees(saddle["delta_1"]), abs=6e-4)
    assert page.trace("landscape", "closest UEP")["x"] == pytest.approx([np.degrees(saddle["delta_1"])])
    # The book's angles are rounded, and this tolerance is in degrees.
    assert page.swings[0]["y"][0] == pytest.approx(np.degrees(PRE_FAULT[0]), abs=1e-3)
    assert page.ranges("diagram")[1][1] > np.degrees(saddle["norm"])
    assert page.download()[1] == table
    page.switch("rad")


def test_colours_and_markers_are_those_of_the_figures_and_have_one_meaning(page):
    page.type(5.5)
    assert page.trace("diagram", "fold")["marker"]["symbol"] == palette.EVENTS["fold"].marker
    assert page.trace("landscape", "type 1")["marker"]["symbol"] == palette.TYPE_STYLES[1].marker
    lines = dict(
        page.tab.locator("#panels").evaluate(
            "all => [...all.querySelectorAll('.plot')].flatMap(plot => plot.data ?? [])"
            ".filter(t => t.name && t.line && !t.name.startsWith('cleared')).map(t => [t.name, t.line.color])"
        )
    )
    assert lines["type 2"] == palette.TYPE_STYLES[2].colour
    assert lines["τ<sub>H</sub>"] == palette.METRIC_STYLES["tau_h"].colour
    assert len(set(lines.values())) == len(lines) > 12


def test_the_picture_is_saved_with_its_keys_and_what_it_shows(page):
    page.type(5.5)
    name, svg = page.download("#formats [value=svg]")
    words = " ".join(ElementTree.fromstring(svg).itertext())
    assert name == "explorer-G_C-5.5-frozen.svg"
    for said in ("anderson-fouad", "bus 7", "losses frozen", "G_C = 5.5", "critical level", "Swing curves"):
        assert said in words
    page.tab.locator("#picture").select_option("diagram")
    name, png = page.download("#formats [value=png]")
    pixels = imread(io.BytesIO(png))[..., :3]
    assert name == "diagram-G_C-5.5-frozen.png" and pixels.shape[1] == 1600
    for look in palette.TYPE_STYLES[:3]:
        assert (np.abs(pixels - to_rgb(look.colour)).max(axis=-1) < 0.01).sum() > 500


def test_a_tablet_needs_no_sideways_scrolling(page):
    laptop = page.tab.viewport_size
    page.tab.set_viewport_size({"width": 768, "height": 1024})
    page.tab.wait_for_function("() => document.querySelector('#landscape svg').clientWidth > 650")
    assert page.settle().tab.evaluate("() => document.documentElement.scrollWidth") <= 768
    page.tab.set_viewport_size(laptop)


def test_a_phone_has_room_for_fingers_and_can_scroll_past_the_plots(chromium, load_sweep, tmp_path):
    tab = chromium.new_page(viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True)
    phone = Page(tab).open(tmp_path / "page.html", load_sweep.explore().html, framed=False)
    assert tab.evaluate("() => document.documentElement.scrollWidth") == 360
    sizes = tab.locator(":is(button, input, select):visible").evaluate_all(
        "all => all.map(each => each.offsetHeight)"
    )
    assert min(sizes) >= 36
    for plot in ("diagram", "times", "landscape", "swings"):
        area = tab.locator(f"#{plot} .nsewdrag").first.bounding_box()
        assert area["width"] > 220 and area["height"] > 190
        assert tab.locator(f"#{plot}").evaluate("p => p.layout.dragmode") is False
    tab.locator("#swings").scroll_into_view_if_needed()
    assert tab.locator("#controls").bounding_box()["y"] == 0
    tab.locator("#next").tap()
    assert phone.settle().value == 1
    tab.close()
