import json
import shutil
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from published_formats import SCHEMA, check_against_schema_and_docs, strict_json
from scipy.io import loadmat
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont.views.lines import broken_at_jumps

SYSTEMS = {
    "id": ["=1+1", "'+quoted", "NA", "-7", 'two\r\nlines, "é"'],
    "P1": [0.2, 5.0, 0.0, 0.1, 1 / 3],
    "P2": [0.1, 0.0, 0.0, -0.3, 0.0],
    "Pbar13": [1.0, 1.0, 0.0, 1.0, 0.7],
    "Pbar23": [1.0, 1.0, 0.0, -1.0, 2.0],
    "Pbar12": [0.3, 1.0, 0.0, 0.2, 0.1],
    "M1": [0.03, 0.03, 0.03, np.nan, 0.03],
    "M2": 0.01,
}
HEAVY = {"machine.2.H": 1e5, "machine.3.H": 1e5}
STUDIES = {
    "cct": lambda: tmib_cont.cct(PAPER, set="G_C=2", window=1, fault_bus=5, dispatch="power-flow"),
    "endless cct": lambda: tmib_cont.cct(PAPER, set=HEAVY),
    "ten machines": lambda: tmib_cont.cct("new-england", infinite_bus=39),
    "uep": lambda: tmib_cont.uep(PAPER, set={"B_12": 0.92}, engine="auto07p"),
    "coefficients": lambda: tmib_cont.uep(coefficients=SYSTEMS, engine="auto07p"),
    "sweep": lambda: tmib_cont.sweep(PAPER, "B_C=-19:9", points=9),
    "empty sweep": lambda: tmib_cont.sweep(PAPER, "G_C=10:11", points=2, engine="direct"),
    "coupling": lambda: tmib_cont.sweep(PAPER, "B_12=0:2", points=4, infinite_bus="none"),
    "folds": lambda: tmib_cont.folds(PAPER, ["G_C=2:7", "B_C=-1:0"], points=3),
    "screen": lambda: tmib_cont.screen(
        PAPER, faults=[(7, "5-7"), (7, "2-7")], vary="G_C=0:9", points=3, clearing_time=0.1
    ),
    "optimise": lambda: tmib_cont.optimise(PAPER, "B_C=-10:2", metric="tau_a"),
}


@pytest.fixture(scope="module", params=STUDIES)
def saved(request, tmp_path_factory):
    result = STUDIES[request.param]()
    return result, result.save(tmp_path_factory.mktemp("saved") / "a study")


def test_a_study_loads_again_whole(saved):
    result, directory = saved
    loaded = tmib_cont.load(directory)
    assert type(loaded) is type(result) and list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True)
    np.testing.assert_equal(vars(replace(loaded, tables={})), vars(replace(result, tables={})))
    assert repr(loaded) == repr(result) and result.summary[0] in repr(result)


def test_it_runs_again_from_its_description(saved, tmp_path):
    result, directory = saved
    source = directory if result.case is None else shutil.copy(directory / "study.json", tmp_path)
    again = tmib_cont.rerun(source)
    assert (again.case, again.engine) == (result.case, result.engine)
    pd.testing.assert_frame_equal(again.table, result.table)


def test_it_follows_the_schema_and_every_column_is_documented(saved):
    check_against_schema_and_docs(*saved)


def test_the_schema_refuses_what_is_wrong():
    row = strict_json(tmib_cont.cct(PAPER).text("json"))[0]
    for wrong in (
        [row | {"tau": "soon"}],
        [row | {"status": "fine"}],
        [row | {"p_m1": True}],
        {"format_version": 1},
    ):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, SCHEMA)


def test_it_exports_to_matlab(saved, tmp_path):
    result, _ = saved
    contents = loadmat(result.save(tmp_path / "study.mat"), simplify_cells=True)
    assert json.loads(contents["study"])["kind"] == result.kind
    for name, table in result.tables.items():
        assert list(contents[name]) == list(table)
        for column in table.select_dtypes(["number", "bool"]):
            expected = table[column].to_numpy(dtype=float, na_value=np.nan)
            np.testing.assert_array_equal(np.ravel(contents[name][column]), expected)


def test_the_stored_version_1_study_still_loads():
    sample = ROOT / "tests" / "samples" / "study-v1"
    study = tmib_cont.load(sample)
    assert isinstance(study, tmib_cont.SweepResult) and study.engine == "auto07p"
    assert study.case == tmib_cont.load_case(study.case) and study.case.fault.trip == "5-7"
    assert list(study.events["value"]) == pytest.approx([8.583976, 8.597085], abs=1e-6)
    assert study.metrics["optimistic"].dtype == bool and study.metrics["tau_a"].isna().any()
    assert set(study.tables) == {path.stem for path in sample.glob("*.csv")}
    pd.testing.assert_frame_equal(
        tmib_cont.rerun(sample).equilibria.drop(columns="losses"), study.equilibria, atol=1e-8
    )


def test_infinite_and_missing_values_in_text():
    endless = STUDIES["endless cct"]()
    assert endless.tau == np.inf and ",inf," in endless.text("csv") and ",false," in endless.text("csv")
    assert strict_json(endless.text("json"))[0]["tau"] == "Infinity"
    lost = tmib_cont.cct(PAPER, set="G_C=9")
    assert ",,,," in lost.text("csv") and strict_json(lost.text("json"))[0]["tau_a"] is None


def test_users_text_stays_text():
    result = tmib_cont.uep(coefficients=SYSTEMS | {"id": ["=1+1", "@x", "-7", "<b>", "\x1b[2J"]})
    assert all(cell in result.text("csv") for cell in (",'=1+1,", ",'@x,", ",-7,"))
    assert "<b>" not in result._repr_html_() and "\x1b" not in result.text()
    named = tmib_cont.cct(replace(tmib_cont.load_case(PAPER), name="</script><b>x"))
    assert "&lt;/script&gt;" in named._repr_html_() and "<b>" not in named._repr_html_()
    with pytest.raises(FrozenInstanceError):
        named.engine = "other"


def test_saving_replaces_an_earlier_study_and_nothing_else(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    STUDIES["empty sweep"]().save(tmp_path)
    tmib_cont.uep(PAPER).save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "notes.csv",
        "equilibria.csv",
        "coefficients.csv",
        "nodes.csv",
        "admittances.csv",
        "study.json",
    }


def test_a_save_that_fails_changes_nothing(tmp_path, monkeypatch):
    tmib_cont.uep(PAPER).save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    for place in (tmp_path, tmp_path / "new"):
        with pytest.raises(tmib_cont.InputError, match="No space left"):
            STUDIES["empty sweep"]().save(place)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("metrics.csv", lambda text: text[:-9], "has changed"),
        ("study.json", lambda text: text[:200], "not a whole saved study"),
        ("study.json", lambda text: json.dumps(json.loads(text) | {"tables": {}}), "lists no tables"),
        ("study.json", lambda text: "[]", "not a whole saved study"),
        ("study.json", lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        ("study.json", lambda text: text.replace('"cct"', '"doctor"'), "unknown kind"),
        (
            "study.json",
            lambda text: text.replace('"metrics"', '"../metrics"'),
            "not the name of one of its files",
        ),
    ],
)
def test_a_damaged_study_is_refused(tmp_path, name, change, message):
    path = tmib_cont.cct(PAPER).save(tmp_path) / name
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(tmib_cont.InputError, match=message):
        tmib_cont.load(tmp_path)


def test_another_encoding_or_line_end_is_no_damage(tmp_path):
    result = tmib_cont.cct(PAPER)
    for path in result.save(tmp_path).iterdir():
        path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16", newline="\r\n")
    assert tmib_cont.load(tmp_path).tau == result.tau


def test_a_sweep_draws_into_given_axes():
    result = tmib_cont.sweep(PAPER, "G_C=0:9", points=19, engine="direct")
    figure, axes = pyplot.subplots(2)
    try:
        assert result.plot(ax=axes) is figure
        thick = [line.get_xdata() for line in axes[0].lines if line.get_label() == "closest UEP"]
        assert sorted(np.ptp(each) for each in thick) == pytest.approx([8.597085 - 6.2799, 6.2799], abs=1e-4)
        np.testing.assert_array_equal(axes[1].lines[0].get_ydata(), result.metrics["tau"])
    finally:
        pyplot.close(figure)


def test_a_line_breaks_where_its_quantity_jumps():
    x = np.linspace(0, 1, 50)
    assert np.isnan(broken_at_jumps(x, x + (x > 0.5))[1]).sum() == 1
    assert not np.isnan(broken_at_jumps(x, np.sqrt(1 - x))[1]).any()


def test_a_users_file_in_the_way_is_kept(tmp_path, caplog):
    mine = {"metrics.csv": "my,own", "study.json": '{"files": ["metrics.csv"]}', "metrics.csv.1.bak": "older"}
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    result = tmib_cont.cct(PAPER)
    result.save(tmp_path), result.save(tmp_path)
    assert sorted(path.read_text() for path in tmp_path.glob("*.bak")) == sorted(mine.values())
    assert "metrics.csv.2.bak" in caplog.text and tmib_cont.load(tmp_path).tau == result.tau
    with pytest.raises(tmib_cont.InputError, match="of which it is a part"):
        tmib_cont.load(tmp_path / "metrics.csv")
