"""The fold map, and the panels that explain a fold, against the library and against SciPy."""

import base64
import io

import numpy as np
import pandas as pd
import pytest
from explorer_page import ONE_MACHINE
from scipy.integrate import solve_ivp

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.common.arguments import Range
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import take
from tmib_cont.views.explorer.fold_map import MOST_SLICE_BYTES, plane_data

CASE = "anderson-fouad"
OTHER_FAULT = {"fault_bus": 9, "trip": "8-9", "losses": "kept"}  # the true system folds under this one


def accelerating_power(system, y, angles):
    phasor = np.exp(1j * angles)
    return system.p_m - (phasor * (y @ phasor).conj()).real


def drawn(page, plot, name):
    trace = page.trace(plot, name)
    return np.array([trace["x"], trace["y"]], dtype=float).T


def drawn_eigenvalues(page):
    parts = page.view.locator("#spectrum").evaluate(
        "p => p.data.flatMap(t => t.x.map((x, k) => [x, t.y[k]]))"
    )
    return np.array(parts) @ [1, 1j]


def null_vector(page):
    bars = page.view.locator("#direction").evaluate("p => p.data[0]")
    return dict(zip(bars["meta"]["machines"], bars["x"], strict=True))


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    out = tmp_path_factory.mktemp("map") / "page.html"
    words = f"explore {CASE} --vary G_C=2:4 --vary B_C=-3.7:0 --points 5 --no-browser --out"
    assert main([*words.split(), str(out)]) == 0
    return out.read_text(encoding="utf-8")


def slice_of(page):
    return float(page.text("#slice option:checked"))


def test_a_click_or_a_drag_on_the_map_chooses_the_slice_and_the_point(show, mapped):
    page = show(mapped)
    assert slice_of(page) == -0.1601  # the case's own
    page.point_at("map", 3.45, -1.03)
    page.tab.mouse.down()
    assert (page.settle().value, slice_of(page)) == (3.5, -1)
    page.assert_shows(tmib_cont.cct(CASE, set={"G_C": 3.5, "B_C": -1}))
    page.point_at("map", 2.05, -2.02)
    page.tab.mouse.up()
    page.point_at("map", 3, -3)  # with the button up, nothing follows
    expected = tmib_cont.cct(CASE, set={"G_C": 2, "B_C": -2})
    page.settle().assert_shows(expected)
    points = expected.equilibria
    np.testing.assert_allclose(page.energy_at(points[["delta_1", "delta_2"]]), points["energy"], atol=1e-5)
    name, table = page.download()
    assert name == "equilibria-G_C-2-B_C--2-frozen.csv"
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(table))["delta_1"], points["delta_1"])
    assert b"Fold map" in page.download("#formats [value=svg]")[1]
    page.switch("kept")
    page.assert_shows(tmib_cont.cct(CASE, set={"G_C": 2, "B_C": -2}, losses="kept"))
    assert page.trace("map", "fold") is None


def test_a_reader_on_a_fold_stays_on_it_from_slice_to_slice(show, mapped):
    page = show(mapped)
    curve = drawn(page, "map", "fold")
    curve = curve[curve[:, 1].argsort()]
    page.point_at("map", np.interp(-1, *curve.T[::-1]) + 0.02, -1)
    page.tab.mouse.down()
    page.tab.mouse.up()
    for level in (-1, -1.2, -1.4):
        (fold,) = tmib_cont.sweep(CASE, "G_C=2:4", points=2, engine="direct", set={"B_C": level}).events[
            "value"
        ]
        assert (page.settle().value, slice_of(page)) == pytest.approx((fold, level), abs=1e-7)
        # The drawn curve is straight between its points.
        assert np.interp(level, *curve.T[::-1]) == pytest.approx(fold, abs=2e-3)
        assert page.rows[-1][0] == "fold point"
        page.press("ArrowDown")


def test_a_fold_is_picked_up_again_after_a_step_past_its_end(show, mapped):
    page = show(mapped)
    page.tab.locator("#slice").select_option(label="-3.2")
    page.choose("Fold")
    fold, steps = page.value, 0
    while "does not reach this slice" not in page.text("#hint"):
        assert slice_of(page) > -3.7
        page.press("ArrowDown")
        steps += 1
    assert "fold point" not in page.text("#equilibria")
    for _ in range(steps):
        page.press("ArrowUp")
    assert (page.value, slice_of(page), page.rows[-1][0]) == (fold, -3.2, "fold point")


def test_without_auto_the_slices_events_stand_for_the_curves(show, tmp_path):
    (tmp_path / "one.toml").write_text(ONE_MACHINE)
    vary = ["machine.2.P=1:2.2", "machine.2.xd=0.25:0.41"]
    explorer = tmib_cont.explore(tmp_path / "one.toml", vary, points=2, engine="direct")
    page = show(explorer.html)
    power, reactance = drawn(page, "map", "stable point lost").T
    assert "need AUTO" in page.text("#map-note") and len(power) == 17
    # The EMF from the power flow over both lines, and then P = EV/X over one.
    terminal = 1.02 * np.exp(1j * np.arcsin(0.2 * power / 1.02))
    np.testing.assert_allclose(power, abs(terminal + reactance * (terminal - 1) / 0.2) / (reactance + 0.4))
    page.choose("Fold, stable point lost")
    assert "folds: 1;" in page.text("#summary")
    assert page.text("#diagram-note") == "1 fold" and [row[0] for row in page.rows] == [
        "fold point, closest UEP"
    ]
    assert drawn(page, "diagram", "fold")[0] == pytest.approx([page.value, np.pi / 2], abs=1e-4)
    with pytest.raises(tmib_cont.InputError, match="one parameter"):
        explorer.widgets()


def test_a_map_of_many_machines_needs_groups():
    with pytest.raises(tmib_cont.InputError, match="Add --groups"):
        tmib_cont.explore("new-england", ["load.4.P=4:6", "load.4.Q=0:1"])


def test_slices_that_outgrow_the_page_are_thinned_but_keep_the_ends_and_the_start():
    noise = {"data": base64.b64encode(np.random.default_rng(0).bytes(MOST_SLICE_BYTES // 7)).decode()}
    told = plane_data(Range("B_C", 0, 9), "p.u.", {}, dict.fromkeys(range(10), noise), 5)
    assert len(told["slices"]) <= MOST_SLICE_BYTES and {0, 9} < set(told["values"])
    assert told["values"][told["start"]] == 5


@pytest.fixture(scope="module")
def lossy():
    return tmib_cont.sweep(CASE, "G_C=0:7", points=8, engine="direct", **OTHER_FAULT)


@pytest.fixture(scope="module")
def lossy_html(lossy):
    return lossy.explore().html


def test_the_diagram_takes_any_axis_and_numbers_its_branches(show, lossy, lossy_html):
    page, stable = show(lossy_html), lossy.equilibria.query("n_unstable == 0")
    assert page.text("#diagram-note") == "2 folds"
    for label, column in {"angle of bus 3": "delta_2", "potential energy": "energy"}.items():
        page.tab.locator("#axis").select_option(label=label)
        assert page.settle().text("#diagram .ytitle").startswith(label)
        x, y = drawn(page, "diagram", "stable (type 0)")[:-1].T
        # The drawn branch is straight between its points.
        np.testing.assert_allclose(np.interp(stable["value"], x, y), stable[column], atol=1e-3)
        numbers = page.tab.locator("#diagram").evaluate("p => p.layout.annotations")
        assert {int(each["text"]) for each in numbers} == set(lossy.equilibria["branch"])
        for each in numbers:
            own = lossy.tables["branches"].query(f"branch == {each['text']}")
            # The page and the table sample the branch at different values, and both are interpolated.
            assert each["y"] == pytest.approx(np.interp(each["x"], own["value"], own[column]), abs=1e-2)


def test_the_null_vector_is_the_line_along_which_two_points_meet(show, lossy, lossy_html):
    page, branches = show(lossy_html), lossy.tables["branches"]
    for nth, fold in enumerate(lossy.events.query("kind in ('fold', 'sep_lost')").itertuples()):
        page.choose("Fold", nth)
        pair = branches[branches["branch"].isin([fold.branch_1, fold.branch_2])]
        nearest = (pair["value"][pair["value"].duplicated()] - fold.value).abs().idxmin()
        gap = np.diff(pair[pair["value"] == pair["value"][nearest]][["delta_1", "delta_2"]], axis=0)[0]
        moves = null_vector(page)
        # The gap is taken just short of the fold, where it only approaches the null vector.
        assert [moves["2"], moves["3"]] == pytest.approx(gap / gap[np.abs(gap).argmax()], abs=2e-3)
        assert (drawn_eigenvalues(page) == 0).sum() == 2
    assert nth == 1


@pytest.mark.parametrize("options", [{}, {"infinite_bus": "none"}])
def test_the_eigenvalues_the_boundary_and_the_faults_path_are_the_true_systems(show, options):
    options = OTHER_FAULT | options
    page = show(tmib_cont.explore(CASE, "G_C=0.9:1", points=2, engine="direct", **options).html)
    system, result = (
        take(reduce_case(tmib_cont.load_case(CASE, **options)), 0),
        tmib_cont.cct(CASE, **options),
    )
    angles = result.equilibria.filter(like="delta_").to_numpy()
    free = angles if angles.shape[1] == 2 else angles[:, :2] - angles[:, 2:]

    def relative(values):
        return values[:2] - values[2]

    def force(delta):
        power = accelerating_power(system, system.y_post, np.r_[delta, 0])
        return (power - system.coi_weights * power.sum()) * np.isfinite(system.inertia)

    shown = drawn_eigenvalues(page)
    assert len(shown) == 4 * len(free)
    for point in free:
        slopes = [
            relative((force(point + h) - force(point - h)) / system.inertia) / 2e-6 for h in 1e-6 * np.eye(2)
        ]
        jacobian = np.block([[np.zeros((2, 2)), np.eye(2)], [np.transpose(slopes), np.zeros((2, 2))]])
        assert np.abs(np.linalg.eigvals(jacobian)[:, None] - shown).min(axis=1).max() < 1e-4

    def returns(start):
        end = solve_ivp(lambda _, delta: relative(force(delta)), (0, 40), start, rtol=1e-6).y[:, -1]
        return np.abs(end - free[0]).max() < 0.01

    # Of the two sides of the line, exactly one flows to the stable point.
    edge = drawn(page, "landscape", "stability boundary")
    along = np.diff(edge, axis=0)
    near = np.flatnonzero((np.hypot(*along.T) > 0.01) & (np.abs(edge[:-1] - free[0]).max(axis=1) < 4))
    # Towards a type-2 point the stable region narrows to a spike, too thin for this test.
    corners = free[result.equilibria["n_unstable"] == 2]
    near = [k for k in near if (np.abs(np.sin((edge[k] - corners) / 2)).max(axis=1) > 0.2).all()]
    assert len(near) > 100
    for k in near[:: len(near) // 8]:
        across = 0.01 * along[k, ::-1] * [1, -1] / np.hypot(*along[k])
        assert returns(edge[k] + across) != returns(edge[k] - across)

    def rates(_, state):
        return np.r_[state[3:], accelerating_power(system, system.y_on, state[:3]) / system.inertia]

    page.clear_at(0.15)
    end = solve_ivp(rates, (0, 0.15), np.r_[system.delta_pre, 0, 0, 0], rtol=1e-10, atol=1e-10).y[:, -1]
    assert drawn(page, "landscape", "cleared at 0.1500 s")[0] == pytest.approx(relative(end), abs=1e-4)
    assert drawn(page, "landscape", "fault-on path")[0] == pytest.approx(relative(system.delta_pre), abs=1e-5)


def test_nothing_classical_is_simulated_beside_a_detailed_time(show):
    page = show(tmib_cont.explore(CASE, "G_C=0.9:1", points=2, engine="direct", dynamics="detailed").html)
    page.clear_at(0.1)
    assert page.swings == [] and "cannot simulate detailed" in page.text("#swings-card")
    assert page.trace("landscape", "fault-on path") is None and page.trace("landscape", "stability boundary")
