"""What is declared once reaches all that reads it, and nothing hangs on a message's wording."""

import inspect
import json
import pickle
from dataclasses import replace

import pandas as pd
import pytest
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.cli.main import main
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.notices import Notice, NoticeKind, kind_of
from tmib_cont.common.options import OPTIONS, flag
from tmib_cont.formats.importing.assembly import assemble_case
from tmib_cont.formats.importing.psse_raw import read_raw
from tmib_cont.network import disturbance
from tmib_cont.network.fault import FAULT_DETAILS, Fault
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics import compilation

BACK_SWING = {"set": "G_C=4.8", "dispatch": "power-flow", "fault_bus": 5, "trip": "4-5"}
AWKWARD = ROOT / "tests" / "formats" / "awkward"


def test_every_metric_is_measured_and_is_an_attribute_of_cct():
    result = tmib_cont.cct("two-area", groups="1,2/3/4", set=["transfer.1-2=-1", "load.motor_share=0.1"])
    assert list(MEASURES) == list(METRICS)
    for name in METRICS:
        assert getattr(result, name) == result.metrics[name].item()


@pytest.mark.parametrize("name", OPTIONS)
def test_every_option_has_a_flag_and_is_documented(name, capsys):
    with pytest.raises(SystemExit):
        main(["cct", "--help"])
    assert flag(name) in capsys.readouterr().out
    assert flag(name) in (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert f"{name}:" in inspect.getdoc(tmib_cont.load_case)


@pytest.mark.parametrize("field", ["r", "x", "position"])
def test_a_detail_of_a_fault_means_the_same_by_every_way_in(field):
    symbol = FAULT_DETAILS[field].symbol
    listed = pd.DataFrame({"fault_bus": [7], "trip": ["5-7"], symbol: [0.05]})
    by_setting = tmib_cont.cct(PAPER, set={f"fault.{symbol}": 0.05})
    (row,) = tmib_cont.screen(PAPER, faults=listed).metrics.itertuples()
    assert row.tau == by_setting.tau > tmib_cont.cct(PAPER).tau + 1e-3
    assert getattr(row, f"fault_{field}") == 0.05


def test_a_detail_that_the_equations_do_not_know_is_no_bolted_fault(monkeypatch):
    monkeypatch.setattr(disturbance, "FAULT_DETAILS", {**FAULT_DETAILS, "arc": FAULT_DETAILS["r"]})
    monkeypatch.setattr(Fault, "arc", 0.0, raising=False)
    case = tmib_cont.load_case(PAPER)
    vars(case.fault)["arc"] = 0.1
    with pytest.raises(TypeError, match="arc"):
        reduce_case(case)


def test_a_warning_keeps_its_kind_whatever_its_words(tmp_path):
    result = tmib_cont.cct(PAPER, **BACK_SWING)
    assert isinstance(result.warnings[0], str) and kind_of(result.warnings[0]) == NoticeKind.LATER_SWING
    reworded = replace(result, warnings=("Assumed: nothing.", Notice("Take care.", NoticeKind.LATER_SWING)))
    for copy in (reworded, tmib_cont.load(reworded.save(tmp_path)), pickle.loads(pickle.dumps(reworded))):
        lines = repr(copy).splitlines()
        assert (lines[0], lines[-1]) == ("warning: Take care.", "warning: Assumed: nothing.")


def test_a_study_saved_without_kinds_still_leads_with_a_later_swing(tmp_path):
    index = tmib_cont.cct(PAPER, **BACK_SWING).save(tmp_path) / "study.json"
    stored = json.loads(index.read_text(encoding="utf-8"))
    del stored["warning_kinds"]
    index.write_text(json.dumps(stored))
    assert repr(tmib_cont.load(tmp_path)).startswith("warning: A later swing")


def test_notes_keep_their_kinds_in_a_case_file(tmp_path):
    island = tmib_cont.Bus(9), tmib_cont.Load(9, p=1.0)
    network = read_raw(AWKWARD / "twin.raw", (AWKWARD / "twin.raw").read_text())
    network.buses.append(island[0]), network.loads.append(island[1]), network.idle.append("line 1-9")
    case = assemble_case("twin", "twin.raw", network, AWKWARD / "twin.dyr")
    tmib_cont.convert(case, out=tmp_path / "case.toml")
    kinds = list(map(kind_of, tmib_cont.load_case(tmp_path / "case.toml").notes))
    assert kinds == list(map(kind_of, case.notes))
    assert {NoticeKind.OMISSION, NoticeKind.ROUTINE_OMISSION} <= set(kinds)


def test_a_numba_without_the_private_options_is_named(monkeypatch):
    monkeypatch.setitem(compilation.PRIVATE_OPTIONS, "_gone", True)
    with pytest.raises(tmib_cont.ComputationError, match=r"Numba [\d.]+ no longer takes"):
        compilation._check_private_options()
