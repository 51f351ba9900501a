"""Records of models, and the refusal of bad ones."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest
from plants import RECORDS, model

from tmib_cont import InputError
from tmib_cont.dynamic_models.checks import check_constants, check_roles
from tmib_cont.dynamic_models.constants import LASTING
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.dynamic_models.registry import MODELS

SEXS = [0.1, 10, 200, 0.05, 0, 5]


def check_models(machine, records):
    check_roles(machine, [each.name for each in records])
    for each in records:
        check_constants(machine, each.name, dict(each.constants))


def test_a_record_is_the_same_from_numbers_names_or_its_own_constants():
    record = DynamicModel("sexs", SEXS)
    named = {"emax": 5, "EMIN": 0, "Te": 0.05, "K": 200, "TB": 10, "ta_tb": 0.1}
    same = (
        DynamicModel("SEXS", named),
        DynamicModel("SEXS", record.constants),
        pickle.loads(pickle.dumps(record)),
    )
    assert {record, *same} == {record} and record.role == "exciter"
    assert record.with_constants(k=50)["K"] == 50 != record["k"]


def test_every_constant_can_be_part_of_a_parameter_name():
    assert set(RECORDS) == set(MODELS)
    for each in MODELS.values():
        assert len(set(each.constants)) == len(each.constants) and set(each.codes) <= set(each.constants)
        assert all(re.fullmatch("[A-Z][A-Z0-9_]*", name) for name in each.constants)
        assert all(set(rule.constants) <= set(each.constants) for rule in each.rules)


@pytest.mark.parametrize(
    ("name", "constants", "words"),
    [
        ("GENRUO", [], "no model 'GENRUO'. Did you mean GENROU"),
        ("SEXS", SEXS[1:], "SEXS has 5 constants, and needs 6"),
        ("SEXS", {"K": 1}, "SEXS lacks TA_TB, TB, TE, EMIN, EMAX"),
        ("SEXS", {"KA": 1}, "no constant 'KA'. Did you mean K"),
        ("SEXS", {"K": 1, "k": 2}, "given K twice"),
        ("SEXS", [*SEXS[:5], "5"], "EMAX = '5'. Give a finite number"),
        ("SEXS", [*SEXS[:5], float("nan")], "EMAX = nan"),
        ("SEXS", 3, "Give them by name, or as a list"),
    ],
)
def test_a_malformed_record_is_refused(name, constants, words):
    with pytest.raises(InputError, match=words):
        DynamicModel(name, constants)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("GENROU SEXS EXST1", "two exciter models, SEXS and EXST1"),
        ("GENCLS SEXS", "exciter SEXS, but is classical"),
        ("SEXS", "exciter SEXS, but is classical"),
        ("GENROU IEEEST", "stabiliser IEEEST, but no exciter"),
    ],
)
def test_models_that_do_not_go_together_are_refused(names, words):
    with pytest.raises(InputError, match=f"Machine 7:G1 has .*{words}"):
        check_models("7:G1", [*map(model, names.split())])


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("GENROU", {"XDPP": 0.4}, "XDPP = 0.4, XDP = 0.3. Make XDPP no larger"),
        ("GENROU", {"TQOP": 0}, "TQOP = 0. Give a time constant"),
        ("GENROU", {"S12": 0}, "S10 = 0.08, S12 = 0"),
        ("SEXS", {"EMIN": 6}, "EMIN = 6, EMAX = 4.5"),
        ("SEXS", {"K": 1e9}, "K = 1e\\+09. Give a value in p.u."),
        ("IEEET1", {"SE2": 0.01}, ".*saturation grows"),
        ("IEEET1", {"SWITCH": 1}, "SWITCH = 1"),
        ("IEEET1", {"VRMAX": 0, "E1": 0, "E2": 0}, "VRMAX = 0.*Give VRMAX"),
        ("EXST1", {"TB": 0}, "TC = 1.5, TB = 0.*pure derivative"),
        ("IEEEG1", {"JBUS": 8}, "JBUS = 8. Cross-compound"),
        ("IEEEG1", {"K4": 0.2}, "K4 = 0.2. Cross-compound"),
        ("IEEEST", {"ICS": 2, "IB": 12}, "IB = 12.*remote bus"),
        ("PSS2A", {"ICS1": 2, "IB1": 12}, "IB1 = 12.*remote bus"),
        ("PSS2A", {"M": 5}, "M = 5, N = 2.*at most 8"),
        ("PSS2B", {"M": 0}, ".*pure derivative"),
        ("GGOV1", {"KPLOAD": 0}, "KPLOAD = 0, KILOAD = 0.6"),
        ("GGOV1", {"RSELECT": 2}, "RSELECT = 2"),
        ("SCRX", {"CSWITCH": 2}, "CSWITCH = 2"),
        ("IEEEST", {"ICS": 5, "IB": 12}, "IB = 12.*remote bus"),
        ("IEEEST", {"A2": 0, "A3": 0, "A4": 0}, ".*as many poles as zeros"),
        ("ST2CUT", {"ICS2": 6}, "ICS2 = 6"),
    ],
)
def test_a_bad_constant_is_named_with_its_machine_and_model(name, changes, words):
    others = {"machine": [], "stabiliser": ["GENROU", "SEXS"]}.get(MODELS[name].role, ["GENROU"])
    check_models("7", [*map(model, others), model(name)])
    with pytest.raises(InputError, match=f"Machine 7: {name} has {words}"):
        check_models("7", [*map(model, others), model(name, **changes)])


def test_an_input_that_changes_nothing_is_not_refused():
    check_models("7", [model("GENROU"), model("SEXS"), model("ST2CUT", ICS2=6, K2=0, IB1=12)])


def test_the_machines_own_bus_is_not_remote():
    check_models("7:G1", [model("GENROU"), model("SEXS"), model("IEEEST", ICS=2, IB=7)])


def test_the_library_loads_nothing_heavy():
    heavy = "{'numba', 'llvmlite', 'pandas', 'scipy', 'numpy'}"
    code = f"import sys, tmib_cont.dynamic_models; sys.exit(bool({heavy} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_lists_every_time_constant_that_cannot_be_zero():
    page = (Path(__file__).parents[2] / "docs/models.md").read_text(encoding="utf-8")
    table = page.partition("must be at least 0.1 ms:")[2].split("\n\n")[1]
    rows = [[cell.strip().split(", ") for cell in row.split("|")[1:3]] for row in table.splitlines()[2:]]
    listed = {(name, constant) for names, constants in rows for name in names for constant in constants}
    assert listed == {
        (name, x.name) for name, each in MODELS.items() for x in each.declared if x.allowed is LASTING
    }
