from pathlib import Path

import pytest
from small_cases import PAPER

import tmib_cont
from tmib_cont.cli.default_names import page_file, study_directory
from tmib_cont.cli.main import main

SWEEP = f"sweep {PAPER} --vary G_C=0:1 --points 2 --engine direct --no-figures"
COMMANDS = {
    "sweep-G_C": SWEEP,
    "screen-G_C": f"screen {PAPER} --vary G_C=0:1 --points 2 --trip 5-7 --no-figures",
    "folds-G_C-B_C": f"folds {PAPER} --vary G_C=0:1 --vary B_C=-1:0 --points 2 --no-figures",
    "explore-G_C": f"explore {PAPER} --vary G_C=0:1 --points 2 --engine direct --no-browser",
    "auto_models": f"generate {PAPER} --language c",
}


def saved():
    return sorted(path.stem for path in Path("results").iterdir())


def contents():
    return {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_study_replaces_itself_and_no_other(name):
    words = COMMANDS[name].split()
    assert main(words) == 0
    first = contents()
    for further in (["--set", "G_A=1"], [], ["--set", "G_A=1"]):
        assert main([*words, *further]) == 0
    assert saved() == [name, f"{name}-2"]
    assert first.items() <= contents().items()


def test_each_difference_makes_another_study(capsys):
    for further in ("", "--fault-bus 5", "--window 1", "--points 3", "--dispatch power-flow"):
        assert main(f"{SWEEP} {further}".split()) == 0
    assert len(saved()) == 5 and capsys.readouterr().err.endswith("sweep-G_C-5\n")
    assert tmib_cont.load("results/sweep-G_C-2").case.fault.bus == 5


def test_whatever_else_has_the_name_is_left_alone():
    Path("results/sweep-G_C-2").mkdir(parents=True)
    Path("results/sweep-G_C").write_text("mine")
    Path("results/sweep-G_C-2/study.json").write_text("{")
    before = contents()
    assert main(SWEEP.split()) == 0
    assert before.items() <= contents().items() and saved()[-1] == "sweep-G_C-3"


def test_an_edited_model_is_kept():
    words = COMMANDS["auto_models"].split()
    assert main(words) == 0
    Path("results/auto_models/run_c.auto").write_text("edited")
    assert main(words) == 0
    assert Path("results/auto_models/run_c.auto").read_text() == "edited"


def test_a_name_is_claimed_until_it_is_written_or_given_up():
    study = tmib_cont.uep(PAPER)
    with (
        pytest.raises(KeyboardInterrupt),
        study_directory("results/a", study) as first,
        study_directory("results/a", study) as second,
        page_file("results/b", "<p>"),
    ):
        assert first != second
        raise KeyboardInterrupt
    assert not saved()
