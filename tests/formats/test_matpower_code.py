"""Every statement of a MATPOWER file is understood, harmless, or refused with its line."""

import numpy as np
import pytest
from test_matpower import CASE

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.matpower import read_matpower
from tmib_cont.formats.importing.mcode.interpreter import outputs_of

DOUBLE = "mpc.bus(3, 3) = 2 * mpc.bus(3, 3);"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "double_load.m").write_text(f"% A script.\n{DOUBLE}\n")
    (tmp_path / "unclear.m").write_text("\nmpc = scale_load(2, mpc);\n")
    (tmp_path / "base.m").write_text(CASE)
    (tmp_path / "endless.m").write_text("endless")

    def read(text):
        (tmp_path / "three.m").write_text(text)
        return read_matpower(tmp_path / "three.m")

    return read


@pytest.mark.parametrize(
    "code",
    [
        DOUBLE,
        f"if 1, {DOUBLE} end",
        f"a = 2; if (a > 1) {DOUBLE} end",
        f"if true {DOUBLE} end",
        f"if 0\n mpc = [];\nelseif ~0 && mpc.baseMVA == 100\n {DOUBLE}\nelse\n mpc = [];\nend",
        f"if 0, weaken; else {DOUBLE} end",
        f"x = 1, {DOUBLE[:-1]}, y = 2",
        f"s = 'it''s 100%'; {DOUBLE}",
        f"x = [1 2]'; s = \"a % b\"; {DOUBLE} % it's so",
        f"%{{\n%{{\n%}}\nmpc = 1;\n%}}\n{DOUBLE}",
        f"{DOUBLE}\nreturn\n{DOUBLE}",
        f"{DOUBLE}\nend\nfunction mpc = other(mpc)\n{DOUBLE}\nend",
        f"copy = mpc; {DOUBLE} copy.bus(3, 3) = 7;",
        f"if nargin < 1, {DOUBLE} end",
        "mpc . bus(end, 3) = 40;",
        "mpc.bus(9) = 40;",
        "mpc.bus(3, 3) *= 2;",
        "mpc.bus(:, 3:4) = mpc.bus(:, 3:4) .* [2 1];",
        "mpc.bus(mpc.bus(:, 1) == 9001, 3) = 40;",
        "k = find(ismember(mpc.bus(:, 1), [7 9001])); mpc.bus(k, 3) = 40;",
        "define_constants; mpc.bus(:, PD) = 2 * mpc.bus(:, PD);",
        "[~, ~, ~, ~, ~, ~, P] = idx_bus; mpc.bus(3, P) = ...\n 40;",
        "b = mpc.bus; b(3, 3) = 40; mpc.bus = b;",
        "mpc.bus = [mpc.bus(1:2, :); 9001 1 80/2 5 1 4 1 1 0 230 1 1.1 0.9];",
        "row = mpc.bus(3, :); row(3) = 40; mpc.bus(3, :) = []; mpc.bus(end + 1, :) = row;",
        "for k = 1:size(mpc.bus, 1)\n mpc.bus(k, 3) = 2 * mpc.bus(k, 3);\nend",
        "double_load",
        "double_load();",
        f"mpc = loadcase('base'); {DOUBLE}",
        f"clear all; mpc = base; {DOUBLE}",
    ],
)
def test_code_that_doubles_a_load_is_understood(read, code):
    assert read(CASE + code) == read(CASE.replace(" 20 5 ", " 40 5 "))


@pytest.mark.parametrize(
    "code",
    [
        "mpc.gencost = make_costs(mpc); mpc.note = {'a', 1; @sin, [1 2]};",
        "mpc.gencost = [1 2; 3]; mpc.gencost(2, :) = 1; mpc.if.map = [1 -2];",
        "disp('mpc.baseMVA = 1'); fprintf('%d\\n', 3); format long\nmpc.bus\nwarning off",
        "other = scale_load(2, mpc);",
        "if 0, while 1, mpc = 1; end, end",
        "mpc = toggle_dcline(mpc, 'on');",
    ],
)
def test_code_that_cannot_change_the_case_is_passed_over(read, code):
    assert read(CASE + code) == read(CASE)


def test_the_case_is_what_the_function_returns(read):
    changed = CASE + "study = mpc; study.baseMVA = 50;"
    assert read(changed).base_mva == 100
    assert read(changed.replace("function mpc", "function [study]")).base_mva == 50
    version_1 = CASE.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", "")
    assert read(version_1) == read(CASE.split("\n", 1)[1]) == read(CASE)
    with pytest.raises(InputError, match=r"several cases \(mpc, study\)"):
        read(changed.split("\n", 1)[1])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("mpc = scale_load(2, mpc);", "three.m, line 20: scale_load is not understood"),
        ("k = input('Scale');\nmpc.bus(:, 3) = k * mpc.bus(:, 3);", "line 20: input is not"),
        ("\nweaken_grid;", "line 21: weaken_grid is not understood, and there is no such file"),
        ("unclear", "unclear.m, line 2: scale_load"),
        ("load changes.mat", "line 20: load is not"),
        ("run('double_load')", "line 20: run runs other code"),
        ("x = evalc('mpc.baseMVA = 1');", "line 20: evalc runs other code"),
        ("mpc.('baseMVA') = 1;", "line 20"),
        ("[mpc.bus, x] = deal(1, 2);", "line 20: several values from deal"),
        ("mpc(1).baseMVA = 1;", "line 20"),
        ("if rand > 0.5, mpc.baseMVA = 1; end", "line 20: rand is not"),
        ("while 0\nend", "line 20: 'while' is not understood"),
        ("switch 1\ncase 1\nmpc.baseMVA = 1;\nend", "line 20: 'switch'"),
        ("for k = 1:2\nbreak\nend", "line 21: break"),
        ("if 1\nmpc.baseMVA = 1;", "line 20: 'if' has no end"),
        ("end\nmpc.baseMVA = 1;", "line 21: code follows the function"),
        ("mpc.bus(:, 3) = [1 2];", "line 20: the sizes"),
        ("mpc.bus(0, 3) = 1;", "line 20: an index"),
        ("mpc.baseMVA = 2 \\ 100;", "line 20"),
        ("mpc.bus(3, 3) = 2i;", "line 20: 2i is not a number"),
        ("mpc.dcline = links();", "line 20: links"),
        ("!echo", "line 20"),
        ("x = zeros(1e5);", "larger than the limit"),
        ("x = 1:1e12;", "larger than the limit"),
        ("mpc.bus(1e6, 1e6) = 1;", "larger than the limit"),
        ("for a = 1:1e3, for b = 1:1e3, end, end", "more than the limit of 5,000 steps"),
        ("x = " + "(" * 100 + "1" + ")" * 100, "nested deeper than the limit"),
        ("x = 1" + "+1" * 5000, "nested too deeply"),
        ("endless", "deeper than the limit"),
    ],
    ids=lambda value: value[:25],
)
def test_other_code_is_refused_with_its_line(read, monkeypatch, code, message):
    monkeypatch.setattr(limits, "MAX_CODE_STEPS", 5000)
    with pytest.raises(InputError, match=message) as caught:
        read(CASE + code)
    assert "\n" not in str(caught.value) and "savecase" in str(caught.value)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2 +3 (4)]", [[-1, 3, 4]]),
        ("[a (1) a(2)]", [[5, 6, 1, 6]]),
        ("[a' a']", [[5, 5], [6, 6]]),
        ("-2^2", [[-4]]),
        ("2^-1 * 4", [[2]]),
        ("2^3^2", [[64]]),
        ("1./[2 4]", [[0.5, 0.25]]),
        ("8 / 2 / 2 - 1 - 1", [[0]]),
        ("1:2 + 1", [[1, 2, 3]]),
        ("3:-1:2", [[3, 2]]),
        ("numel(0:0.1:0.3)", [[4]]),
        ("a * a'", [[61]]),
        ("(a > 5) + (a > 4)", [[1, 2]]),
        ("a(numel(a(1:end - 1)) + end - 1)", [[6]]),
        ("round([0.5 2.5 -0.5])", [[1, 3, -1]]),
        ("sum([1 2; 3 4])", [[4, 6]]),
        ("1d2 + 1.e1", [[110]]),
    ],
)
def test_expressions_have_the_values_that_matlab_defines(tmp_path, expression, value):
    np.testing.assert_array_equal(outputs_of(tmp_path, f"a = [5 6]; x = {expression};")[1]["x"], value)
