"""The page for loads that are not impedances."""

import io

import pandas as pd
import pytest
from explorer_page import number

import tmib_cont
from tmib_cont.views import palette

CASE = "anderson-fouad"


def assert_draws_no_impedance_system(page):
    assert page.swings == [] and page.tab.locator("#swings").is_hidden()
    kinds = page.tab.locator("#landscape").evaluate("p => p.data.map(t => t.type ?? t.mode)")
    assert set(kinds) == {"markers"} and "no landscape" in page.text("#landscape-note")


def test_the_singular_surface_is_marked_and_no_type_lies_beyond_it(show):
    result = tmib_cont.sweep(CASE, "G_C=4.8:5.6", points=5, engine="direct", loads="0/0/100")
    page = show(result.explore().html)
    crossings = result.events.query("kind == 'singular_surface'")["value"].tolist()
    assert crossings == pytest.approx([5.13, 5.40], abs=0.01)
    assert page.trace("diagram", "singular surface")["x"] == pytest.approx(crossings)
    dotted = [x for x in page.trace("diagram", palette.BEYOND_SURFACE.label)["x"] if x is not None]
    assert [min(dotted), max(dotted)] == pytest.approx(crossings, abs=1e-3)
    assert page.trace("diagram", palette.LOW_VOLTAGE_LAW.label)
    page.choose("Singular surface")
    assert "has no type above it" in page.text("#notices")

    page.type(5.2)
    expected = result.equilibria.query("abs(value - 5.2) < 1e-9")
    stable, beyond = page.rows
    assert (stable[0], beyond[0]) == ("stable (type 0)", palette.BEYOND_SURFACE.label)
    assert (
        beyond[4:6] == ["–", "–"] and "gives way at low voltage" in beyond[6] and "gives way" not in stable[6]
    )
    assert number(stable[6]) == pytest.approx(expected["v_load_min"].iloc[0], abs=6e-4)
    assert page.tab.locator("#spectrum").evaluate("p => p.data.map(t => t.name)") == ["stable (type 0)"]
    table = pd.read_csv(io.BytesIO(page.download()[1]), dtype=str, keep_default_na=False)
    assert table["n_unstable"].tolist() == ["0", ""]
    assert_draws_no_impedance_system(page)

    page.switch("frozen")
    assert "only with impedance loads" in page.text("#hint") and "losses kept" in page.text("#setting")


def test_a_share_is_a_parameter_like_any_other(show):
    page = show(tmib_cont.explore(CASE, "load.power_share=0:0.5", points=2, engine="direct").html)
    page.type(0.5)
    expected = tmib_cont.cct(CASE, loads="50/0/50")
    for column in ("tau", "tau_h", "tau_a", "energy_margin"):
        assert number(page.text(f"#{column}")) == pytest.approx(expected.metrics[column][0], abs=1.5e-4)
    assert [number(row[2]) for row in page.rows] == pytest.approx(expected.equilibria["delta_1"], abs=6e-6)
    assert_draws_no_impedance_system(page)
    assert "Swing curves" not in page.picture_text()
