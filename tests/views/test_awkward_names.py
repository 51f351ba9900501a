"""Names with spaces, signs and control characters, and streams that lack Greek letters."""

import io
from contextlib import redirect_stdout
from dataclasses import replace

import tmib_cont
from tmib_cont.network.machine_lists import listed, names_in

PAPER = tmib_cont.load_case("anderson-fouad")


def with_load_names(*names):
    named = (replace(load, name=name) for load, name in zip(PAPER.loads, names, strict=False))
    return replace(PAPER, loads=tuple(named))


def test_a_result_prints_to_a_western_code_page_and_steers_no_terminal():
    result = tmib_cont.cct(replace(PAPER, name="Süd\x1b[2J電", notes=("ring\x07",)))
    with redirect_stdout(stream := io.TextIOWrapper(io.BytesIO(), encoding="cp1252")):
        print(result, flush=True)
    text = stream.buffer.getvalue().decode("cp1252")
    assert "tau_A" in text and "0.1137 s" in text and "Süd [2J\\u96fb" in text and "\x07" not in text
    with redirect_stdout(io.StringIO()):
        assert "τ_A" in str(result) and "\x1b" not in str(result)


def test_a_load_whose_name_holds_an_equals_sign_can_be_set_and_swept(tmp_path):
    case, options = with_load_names("A", "B", "x=1"), {"points": 3, "engine": "direct"}
    result = tmib_cont.sweep(case, "G_x=1=0:2", set="B_x=1=-1", **options)
    assert result.metrics.equals(tmib_cont.sweep(PAPER, "G_C=0:2", set="B_C=-1", **options).metrics)
    assert tmib_cont.rerun(result.save(tmp_path, figures=False)).metrics.equals(result.metrics)


def test_a_machine_whose_id_holds_a_space_stays_one_machine():
    infinite, second, third = PAPER.machines
    case = replace(
        PAPER,
        machines=(infinite, second, replace(third, id="a b"), replace(third, xd=50.0, h=0.0, infinite=True)),
    )
    fault = {"fault_bus": 9, "trip": "8-9"}
    result = tmib_cont.cct(case, **fault)
    assert result.critical_machines == '"3:a b"' and "bus 3:a b\n" in result.text()
    assert tmib_cont.simulate(case, result.tau + 0.01, **fault).critical_machines == ("3:a b",)
    assert names_in(listed(names := ["2", '3:"x" y', '4:"', "5:\t"])) == names


def test_no_two_loads_share_a_name_in_a_generated_model():
    constants = tmib_cont.generate(with_load_names("Load2", "a b", ""), language="fortran").files[
        "c.tmib_loads"
    ]
    assert all(f"'G_{name}'" in constants for name in ("Load2", "load_2", "load3"))
