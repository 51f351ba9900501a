"""The list of parameters, and dτ/dp against closed forms and sweeps."""

import numpy as np
import pytest
from dense_reference import awkward_case
from published_formats import check_against_schema_and_docs
from pytest import approx
from small_cases import PAPER, single_machine

import tmib_cont
from tmib_cont.common.errors import InputError

BESIDE_A_JUMP = {"fault_bus": 9, "trip": "8-9"}  # τ falls from 0.028 s to 0 at G_C = 5.30


def by_name(*arguments, **options):
    return tmib_cont.parameters(*arguments, **options).table.set_index("name")


@pytest.mark.parametrize(
    ("case", "dispatch"), [(PAPER, "fixed-angles"), (PAPER, "power-flow"), (awkward_case(0), None)]
)
def test_every_listed_name_can_be_set_and_reads_back(case, dispatch):
    table = tmib_cont.parameters(case, dispatch=dispatch).table
    assert list(table) == ["name", "value", "unit"] and table["name"].is_unique
    for name, value in table.query("name != 'B_12'")[["name", "value"]].to_numpy():
        changed = by_name(case, only=name, dispatch=dispatch, set={name: value + 0.01})
        assert changed["value"].to_dict() == {name: approx(value + 0.01)}


def test_the_list_has_values_and_units_and_nothing_that_cannot_be_set():
    table = by_name(PAPER)
    names = ["machine.2.H", "line.5-7.X", "load.scale", "fault.position"]
    assert table.loc[names].to_numpy().tolist() == [
        [6.4, "s"],
        [0.161, "p.u."],
        [1, "factor"],
        [0, "fraction"],
    ]
    assert table.loc["B_12", "value"] == approx(1.229, abs=1e-3)  # the book's post-fault Y23
    assert not {"machine.1.H", "machine.1.D", "machine.2.P"} & set(table.index)
    assert "fault.position" not in by_name(PAPER, trip="none").index


def test_tau_grows_as_the_root_of_a_lone_machines_inertia():
    result = tmib_cont.parameters(single_machine(), True, only="machine.1.H")
    assert result.table["dtau"][0] == approx(result.tau / (2 * 4.0), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "low", "high", "options"),
    [
        ("G_C", 0.669, 1.269, {}),
        ("machine.2.P", 1.58, 1.68, {"dispatch": "power-flow", "window": 2}),
        ("load.scale", 0.96, 1.04, {"dispatch": "power-flow"}),
        ("line.6-9.X", 0.16, 0.18, {}),
        ("machine.2.D", 0, 4, {}),
        ("fault.X", 0, 0.01, {}),
        ("fault.position", 0.96, 1, {"set": "fault.position=1"}),
    ],
)
def test_the_slope_is_that_of_a_sweep(name, low, high, options):
    row = by_name(PAPER, True, only=name, **options).loc[name]
    metrics = tmib_cont.sweep(PAPER, {name: (low, high)}, points=21, engine="direct", **options).metrics
    fitted = np.polynomial.Polynomial.fit(metrics["value"], metrics["tau"], 2)
    assert row["dtau"] == approx(fitted.deriv()(row["value"]), rel=0.03) and not row["jump"]


@pytest.mark.parametrize(("g_c", "jumps"), [(4.5, False), (5.0, True), (5.28, True)])
def test_a_jump_within_a_step_is_marked_and_kept_out_of_the_slope(g_c, jumps):
    result = tmib_cont.parameters(PAPER, True, only="G_C", set={"G_C": g_c}, **BESIDE_A_JUMP)
    (row,) = result.table.itertuples()
    span = {"G_C": (g_c - row.step, g_c + row.step)}
    tau = tmib_cont.sweep(PAPER, span, points=101, engine="direct", **BESIDE_A_JUMP).metrics["tau"]
    assert row.jump == jumps == (tau.diff().abs().max() > 0.01)
    assert any("τ jumps within one step of G_C" in each for each in result.warnings) == jumps
    assert row.effect == approx((tau[50] - tau[47]) * 50 / 3, rel=0.1)


def test_the_loss_of_the_power_flow_counts_as_a_jump():
    row = by_name(PAPER, True, only="P_C", dispatch="power-flow", set="P_C=5.5").loc["P_C"]
    assert row["jump"]


def test_a_steep_smooth_curve_is_not_a_jump():
    options = {"dispatch": "power-flow", "fault_bus": 5, "trip": "4-5", "set": "G_C=4.3"}
    result = tmib_cont.parameters(PAPER, True, only=["G_C", "load.scale"], **options)
    assert not result.table["jump"].any() and result.warnings[0].startswith("A later swing")


def test_an_infinite_tau_has_no_slopes_and_no_figure(tmp_path):
    result = tmib_cont.parameters(PAPER, True, only="G_*", set="fault.X=5", trip="none")
    assert result.table["dtau"].isna().all() and "no sensitivities" in result.warnings[0]
    assert tmib_cont.load(result.save(tmp_path / "none")).tau == np.inf


@pytest.mark.parametrize("sensitivity", [False, True])
def test_a_study_is_saved_loaded_and_run_again(sensitivity, tmp_path):
    result = tmib_cont.parameters(PAPER, sensitivity, set="load.scale=1.05")
    result.save(tmp_path)
    check_against_schema_and_docs(result, tmp_path)
    for again in (tmib_cont.load(tmp_path), tmib_cont.rerun(tmp_path)):
        assert (
            type(again) is type(result) and again.table.equals(result.table) and repr(again) == repr(result)
        )
    assert (tmp_path / "sensitivity.png").exists() == sensitivity


def test_the_ranking_and_the_chart_show_each_quantity_once():
    result = tmib_cont.parameters(PAPER, True)
    table = result.table.set_index("name")
    assert list(result.table)[:4] == ["name", "value", "unit", "dtau"]
    assert table["effect"].dropna().abs().is_monotonic_decreasing and table.index[-1] == "B_12"
    assert table.loc[["G_C", "P_C", "load.8.G", "load.8.Q"], "duplicate_of"].tolist() == [
        "",
        "G_C",
        "G_C",
        "B_C",
    ]
    (ax,) = result.plot().axes
    bars = [bar.get_width() for bar in ax.patches]
    assert bars == approx(1e3 * table.query("duplicate_of == ''")["effect"].head(len(bars)).to_numpy())


@pytest.mark.parametrize(
    ("only", "message"),
    [
        ("machine.2.inertia", r"Did you mean machine\.2\."),
        ("load.16.PP", r"Did you mean load\.\d\.P"),
        ("fault.pos", r"Did you mean fault\.position\? Also near: fault\.R, fault\.X"),
        ("loads.scale", r"Did you mean load\.scale"),
        ("machine.*.V", "No parameter matches"),
    ],
)
def test_a_mistyped_name_gets_this_cases_nearest(only, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.parameters(PAPER, only=only)
