"""A name is read rightly, left out with a warning, or refused for its encoding. It is never garbled."""

import locale
from pathlib import Path

import pytest
from raw_builder import DYR, generator, note_with, raw_text, read_raw_case

from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case

TOML = (Path(__file__).parents[1] / "samples" / "case-v1.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Север", "cp1251"),
        ("Север", "koi8_r"),
        ("Αθήνα", "cp1253"),
        ("Łódź", "cp1250"),
        ("東京", "shift_jis"),
    ],
)
def test_a_name_in_an_unknown_code_page_is_left_out(tmp_path, name, encoding):
    case = read_raw_case(tmp_path, raw_text().replace("SÜD", name), encoding=encoding)
    assert case.buses[1].name == "" and "UTF-8" in note_with(case, "unknown code page")


def test_a_letter_that_depends_on_the_code_page_is_noted(tmp_path):
    case = read_raw_case(tmp_path, raw_text().replace("SÜD", "Tromsø"), encoding="cp1252")
    assert case.buses[1].name == "Tromsø" and note_with(case, "Windows-1252")


def test_the_computers_own_code_page_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    case = read_raw_case(tmp_path, raw_text().replace("SÜD", "Север"), encoding="cp1251")
    assert case.buses[1].name == "Север" and note_with(case, "cp1251")


def test_ids_in_one_unknown_code_page_still_match(tmp_path):
    text = raw_text(add={"generator": f"{generator(205, 'Г1')}\n{generator(205, 'Д1')}"}).replace("SÜD", "S")
    dyr = DYR + "205 'GENCLS' 'Д1' 8 0 /\n205 'GENCLS' 'Г1' 6 0 /"
    case = read_raw_case(tmp_path, text, dyr, encoding="cp1251")
    assert [(each.id, each.h) for each in case.machines[2:]] == [(r"\xc31", 3), (r"\xc41", 4)]
    (tmp_path / "grid.dyr").write_text(dyr, encoding="utf-8")
    with pytest.raises(InputError, match="code pages may differ"):
        read_case(tmp_path / "grid.raw", tmp_path / "grid.dyr")


def test_a_case_file_may_have_any_code_page_in_its_comments_only(tmp_path):
    path = tmp_path / "case.toml"
    plain = TOML.encode("ascii", "ignore")
    path.write_bytes(plain)
    expected = read_case(path)
    path.write_bytes("# Северная сеть\n".encode("cp1251") + plain)
    assert read_case(path) == expected
    path.write_bytes(plain.replace(b'name = "', 'name = "#Север'.encode("cp1251"), 1))
    with pytest.raises(InputError, match="a name is in an unknown code page"):
        read_case(path)
