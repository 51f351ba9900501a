"""A command's help, warnings, heading and tables follow from its declaration."""

import inspect
import json
import re
from dataclasses import replace

import pytest
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.common.commands import COMMANDS, STUDIES
from tmib_cont.common.options import OPTIONS, flag
from tmib_cont.views.wording import caption

ARGUMENTS = {
    "sweep": {"vary": "G_C=0:1", "points": 2, "engine": "direct"},
    "parameters": {"sensitivity": True, "only": "G_C"},
    "screen": {"vary": "G_C=0:1", "points": 2, "clearing_time": 0.15, "trip": "5-7"},
    "optimise": {"vary": "G_C=0:1", "metric": "tau_a"},
}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_offers_the_options_that_act_and_no_others(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    offered = set(re.findall(r"(?m)^  (--[\w-]+)", capsys.readouterr().out))
    assert offered & set(map(flag, OPTIONS)) == set(map(flag, COMMANDS[name].options))
    assert name != "modes" or not offered & {"--window", "--uep", "--groups"}
    assert f"| `{name}" in (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").replace(", `", "| `")


@pytest.mark.parametrize("name", STUDIES)
def test_a_studys_flags_are_the_arguments_of_its_function(name):
    command = STUDIES[name]
    declared = {each.name for each in command.flags} | ({"vary"} if command.vary else set())
    in_python_only = {"case", "options", "executor", "out", "figures"}
    assert declared == inspect.signature(command.function).parameters.keys() - in_python_only
    assert {name, command.result_name} < set(tmib_cont.__all__)


@pytest.mark.parametrize("name", ["cct", "uep", "simulate", "modes", *ARGUMENTS])
def test_a_study_has_only_the_tables_that_it_declares(name):
    result = STUDIES[name].function(PAPER, **ARGUMENTS.get(name, {}))
    assert set(result.tables) <= set(STUDIES[name].tables)


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("uep", "window", 3),
        ("uep", "longest", 1),
        ("modes", "fault_kind", "LG"),
        ("modes", "losses", "kept"),
        ("parameters", "uep", "controlling"),
        ("parameters", "losses", "kept"),
    ],
)
def test_an_idle_option_changes_nothing_and_gets_a_warning(name, option, value):
    plain, idle = (
        STUDIES[name].function(PAPER, **ARGUMENTS.get(name, {}), **given) for given in ({}, {option: value})
    )
    assert set(idle.warnings) - set(plain.warnings) == {
        f"{flag(option)} has no effect on `{name}`. Leave it out."
    }
    assert (idle.summary, idle.text("csv")) == (plain.summary, plain.text("csv"))


def test_the_command_line_and_load_case_warn_too(capsys, caplog):
    assert main(["uep", PAPER, "--window", "3"]) == 0
    assert capsys.readouterr().err == "warning: --window has no effect on `uep`. Leave it out.\n"
    caplog.clear()
    tmib_cont.load_case(PAPER, losses="frozen", window=None)
    tmib_cont.load_case(PAPER, losses="kept", window=3)
    assert caplog.messages == [
        "--window and --losses have no effect on a case. Give them to each study instead."
    ]


def test_a_study_saved_with_an_idle_option_reruns_without_a_warning(tmp_path):
    index = tmib_cont.uep(PAPER).save(tmp_path) / "study.json"
    stored = json.loads(index.read_text(encoding="utf-8"))
    stored["options"]["window"] = 3.0
    index.write_text(json.dumps(stored))
    assert not tmib_cont.rerun(tmp_path).warnings


@pytest.mark.parametrize("name", ["G_C", "load.8.G"])
def test_a_varied_parameter_is_not_said_to_be_set(name):
    result = tmib_cont.sweep(PAPER, **ARGUMENTS["sweep"], set={name: 5, "B_C": -1})
    assert "Set: B_C = -1." in result.summary[2] and "Set: B_C = -1." in caption(result)


def test_the_start_of_an_optimisation_is_said_to_be_set():
    assert "Set: G_C = 0.5." in tmib_cont.optimise(PAPER, **ARGUMENTS["optimise"], set="G_C=0.5").summary[2]


def test_modes_say_nothing_of_a_cases_groups():
    grouped = tmib_cont.load_case("two-area", groups="1,2/3,4")
    assert tmib_cont.modes(grouped).summary == tmib_cont.modes("two-area").summary


def test_the_heading_gives_the_longest_time_and_the_loads_model():
    heading = " ".join(tmib_cont.cct("two-area", dynamics="detailed", longest=1).summary)
    assert "up to 1 s" in heading and "Loads are constant impedances." in heading


def test_the_heading_of_an_unbalanced_fault_names_the_negative_sequence_reactance():
    def heading(case, kind):
        return " ".join(tmib_cont.cct(case, fault_kind=kind, window=1, estimates=False).summary)

    assert "negative-sequence" not in heading(PAPER, "3ph")
    assert "x'd is the negative-sequence reactance, and τ may be too long" in heading(PAPER, "LL")
    assert "negative-sequence reactance is its X''d." in heading("two-area", "LL")
    case = tmib_cont.load_case("two-area")
    mixed = replace(case, machines=(replace(case.machines[0], models=()), *case.machines[1:]))
    assert "but x'd at bus 1," in heading(mixed, "LL")
