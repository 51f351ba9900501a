"""`--dynamics detailed` through the commands: the same τ by every way in, and no silent half-model."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from published_formats import check_against_schema_and_docs
from pytest import approx
from small_cases import KUNDUR, PAPER, TUTORIAL, needs_public_files

import tmib_cont
from tmib_cont import DynamicModel
from tmib_cont.common.errors import InputError

FAULT = {"fault_bus": 7, "trip": "5-7"}
DETAILED = {"dynamics": "detailed"}
CASE = tmib_cont.load_case(**TUTORIAL, **FAULT)
DYR = TUTORIAL["machines"].read_text()


def with_dyr(tmp_path, text):
    (tmp_path / "grid.dyr").write_text(text)
    return tmib_cont.load_case(TUTORIAL["case"], machines=tmp_path / "grid.dyr", **FAULT)


def tau(case=CASE, **options):
    return tmib_cont.cct(case, **DETAILED, **options).tau


@needs_public_files
@pytest.mark.parametrize(
    ("bus", "trip", "expected"),
    [(9, "8-9:1", 0.0955), (7, "7-8:1", 0.1399), (8, "8-9:1", 0.8547), (8, "7-8:1", 0.8193)],
)
def test_the_two_area_times_and_its_growing_mode(bus, trip, expected):
    result = tmib_cont.cct(**KUNDUR, **DETAILED, fault_bus=bus, trip=trip, window=3)
    assert result.tau == approx(expected, abs=1e-3) and result.tau_window <= result.tau
    assert result.status == "unstable_before_fault" and "doubles every 9.25 s" in result.warnings[0]


def test_classical_machines_give_the_classical_time_over_the_window():
    result = tmib_cont.cct(PAPER, **DETAILED)
    # PSS/E divides the mechanical power by the speed, which the classical model does not.
    assert result.tau == approx(tmib_cont.cct(PAPER).tau_window, rel=0.05)
    assert any("no detailed models" in each for each in result.warnings)


def test_every_study_gives_one_time():
    own = tau()
    sweep = tmib_cont.sweep(CASE, "machine.*.IEEET1.KA=20:60", points=3, engine="direct", **DETAILED)
    assert sweep.metrics["tau"][[0, 2]].tolist() == approx([own, tau(set="machine.*.IEEET1.KA=60")], abs=1e-4)
    here, jobs = (tmib_cont.screen(CASE, clearing_time=own + 1e-3, jobs=each, **DETAILED) for each in (1, 2))
    assert here.metrics.equals(jobs.metrics) and here.metrics["tau"][0] == approx(own, abs=1e-4)
    assert here.metrics["cleared_too_late"].tolist() == (here.metrics["tau"] <= own + 1e-3).tolist()
    assert tmib_cont.simulate(CASE, **DETAILED).runs["stable"].tolist() == [True, False]
    best = tmib_cont.optimise(CASE, "machine.2.GENROU.H=3:4", **DETAILED)
    assert best.best == {"machine.2.GENROU.H": 4} and best.facts["tau_before"] == approx(own, abs=1e-4)
    assert best.facts["tau_after"] == approx(tau(set="machine.2.H=8"), abs=1e-4)


def test_constants_are_listed_and_ranked():
    table = tmib_cont.parameters(CASE, True, only="machine.2.*", **DETAILED).table.set_index("name")
    slope = (tau(set="machine.2.GENROU.TDOP=6.6") - tau(set="machine.2.GENROU.TDOP=5.4")) / 1.2
    assert table.at["machine.2.GENROU.TDOP", "dtau"] == approx(slope, rel=0.1)
    assert table.loc["machine.2.GENROU.H", ["value", "duplicate_of"]].tolist() == [3.2, "machine.2.H"]
    assert np.isnan(table.at["machine.2.IEEET1.TR", "dtau"])
    assert not tmib_cont.parameters(CASE).table["name"].str.contains("GENROU").any()


def test_cct_gives_both_times_and_other_classical_studies_warn(tmp_path):
    result = tmib_cont.cct(CASE)
    assert re.search(rf"τ_window +{tau():.4f} s .* {result.tau_window:.4f} s", result.text())
    check_against_schema_and_docs(result, result.save(tmp_path))
    for other in (tmib_cont.screen(CASE), tmib_cont.simulate(CASE, 0.1)):
        assert "tens of per cent" in other.warnings[0] and "--dynamics detailed" in other.warnings[0]
    assert "Add --dynamics detailed" in tmib_cont.parameters(CASE).warnings[0]
    assert not any("--dynamics" in each for each in tmib_cont.screen(PAPER).warnings)


def test_a_simulation_has_voltages_and_draws_them(tmp_path):
    result = tmib_cont.simulate(CASE, 0.1, until=2, **DETAILED)
    path = result.trajectory.set_index("time")
    assert list(path)[-9:] == [f"{name}_{i}" for name in ("v", "efd", "pm") for i in (1, 2, 3)]
    assert path["pm_2"][0] == approx(1.63) and path["v_2"][0.05] < 0.5 < path["v_2"][0.2]
    assert path["efd_2"][0.3] > path["efd_2"][0] and path["potential"].isna().all()
    assert [ax.get_ylabel() for ax in result.plot().axes][1:] == [
        "voltage (p.u.)",
        "field voltage (p.u.)",
    ]
    pyplot.close("all")
    check_against_schema_and_docs(result, result.save(tmp_path, figures=False))


def test_the_explorer_gets_no_classical_swings():
    page = tmib_cont.explore(CASE, "machine.2.P=1.5:1.7", points=3, engine="direct", **DETAILED).html
    assert re.search(r'"systems": ?null', page)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda text: text.replace("2 'IEEET1'", "2 'EXWXYZ'"), r"EXWXYZ \(machine 2\)"),
        (
            lambda text: text.replace("2.1 7.0 0.0 /", "2.1 7.0 /"),
            r"TGOV1 with 6 constants in place of 7 \(machine 2, ",
        ),
        (lambda text: text + "5 'CLODBL' 1 20 20 0 0 0 2 0 0 /", r"CLODBL \(bus 5\)"),
        (
            lambda text: text + "5 'IEELBL' 1 0 0 1 0 0 1 /",
            r"IEELBL with 6 constants in place of 14 \(bus 5\)",
        ),
    ],
)
def test_an_unknown_model_is_refused_unless_it_is_skipped(tmp_path, change, named):
    case = with_dyr(tmp_path, change(DYR))
    tmib_cont.convert(case, out=tmp_path / "case.toml")
    with pytest.raises(InputError, match=named + ".*--unknown-models skip"):
        tau(tmp_path / "case.toml")
    assert re.search(named, tmib_cont.cct(case, **DETAILED, unknown_models="skip").warnings[0])
    classical = tmib_cont.cct(case)
    assert classical.tau == tmib_cont.cct(CASE).tau and "tens of per cent" in classical.warnings[0]


def test_a_machine_that_is_only_known_classically_takes_its_exciter_with_it(tmp_path):
    text = DYR.replace("2 'GENROU'", "2 'GENTPJ1'").replace(
        "0.18 0.104  0.1 0.35", "0.18 0.18 0.104 0.1 0.35 0"
    )
    result = tmib_cont.cct(with_dyr(tmp_path, text), **DETAILED, unknown_models="skip")
    assert "GENTPJ1 (machine 2)" in result.warnings[0] and "IEEET1 of machine 2" in result.warnings[0]


def test_bad_constants_and_a_start_beyond_a_limit_are_named():
    with pytest.raises(InputError, match=r"Machine 3: GENROU has XDPP = 0\.3"):
        tau(set="machine.3.GENROU.XDPP=0.3")
    with pytest.raises(InputError, match=r"cannot include -1.*Machine 1: SEXS has K = -1"):
        tmib_cont.sweep(CASE, "machine.1.SEXS.K=-1:5", **DETAILED)
    with pytest.raises(InputError, match="Add --dynamics detailed"):
        tmib_cont.sweep(CASE, "machine.1.SEXS.K=1:5")
    with pytest.raises(InputError, match="Machine 2 has no SEXS"):
        tau(set="machine.2.SEXS.K=5")
    sweep = tmib_cont.sweep(CASE, "machine.2.TGOV1.VMAX=0.7:1", points=2, engine="direct", **DETAILED)
    assert any("1 of 2 rows: TGOV1 of machine 2 starts beyond VMAX = 0.7" in each for each in sweep.warnings)


def test_cases_and_studies_keep_their_models(tmp_path):
    text = tmib_cont.convert(CASE, set="machine.1.sexs.k=50", out=tmp_path / "case.toml")
    assert text.startswith("format_version = 3") and 'name = "SEXS", TA_TB = 0.1, TB = 10.0, K = 50.0' in text
    result = tmib_cont.cct(tmp_path / "case.toml", **DETAILED)
    assert result.case.machines[0].models[1]["K"] == 50
    assert tmib_cont.rerun(result.save(tmp_path / "study")).tau == result.tau
    tables = tmib_cont.case_tables(CASE)
    assert tmib_cont.build_case(CASE, **tables) == CASE
    tables["machines"]["h"] *= 2
    assert tau(tmib_cont.build_case(CASE, **tables)) > 1.2 * tau()


def test_a_machine_has_one_inertia():
    whole = DynamicModel(
        "GENROU", [6, 0.03, 0.535, 0.06, 3.2, 0, 1.79, 1.73, 0.2396, 0.394, 0.18, 0.104, 0.1, 0.35]
    )
    first, second, third = CASE.machines
    for model in (whole, whole.with_constants(H=4)):
        case = replace(CASE, machines=(first, replace(second, models=(model, *second.models[1:])), third))
        if model is whole:
            assert tmib_cont.load_case(case) == CASE
    with pytest.raises(InputError, match=r"H = 4 in its GENROU.*3\.2"):
        tmib_cont.load_case(case)


def test_a_classical_case_loads_nothing_of_this():
    script = (
        "import sys, tmib_cont; tmib_cont.cct('anderson-fouad');"
        "print([name for name in sys.modules if '.detailed' in name or name.endswith('models.registry')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
