import numpy as np
import pytest

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats import spreadsheet
from tmib_cont.formats.coefficients_csv import read_coefficients

HEADER = "P1,P2,Pbar13,Pbar23,Pbar12"
PLAIN = f"id,{HEADER}\nSüd,0.5,-0.25,1.125,2,0.001\nb,1.5,0,3,4.75,-1\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
EXPECTED = {
    "id": ["Süd", "b"],
    "P1": [0.5, 1.5],
    "P2": [-0.25, 0],
    "Pbar13": [1.125, 3],
    "Pbar23": [2, 4.75],
    "Pbar12": [0.001, -1],
}
SPELLINGS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join('"' + row.replace(";", '","') + '"' for row in EUROPEAN.split()),
    "declared separator": "sep=;\n" + EUROPEAN,
    "unusual declared separator": "sep=^\n" + PLAIN.replace(",", "^"),
    "letter case and units": PLAIN.replace(f"id,{HEADER}", "ID,p1 (p.u.),P_2,PBAR13 [pu],pbar 23,Pbar12"),
    "spaces": PLAIN.replace(",", " ,\xa0 "),
    "title and blank rows": 'Values of P1, "as measured\n,,,\n\n' + PLAIN.replace("\n", "\n,,,,,\n\n"),
    "trailing empty columns": PLAIN.replace("\n", ",,\n"),
    "trailing separators below the header": PLAIN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "row numbers": "\n".join(f"{k or ''},{row}" for k, row in enumerate(PLAIN.split())),
    "a column of remarks": PLAIN.replace("\n", ',"a,\nb"\n').replace('"a,\nb"', "remark", 1),
    "Unicode minus": PLAIN.replace("-", "−"),
    "exponents": EUROPEAN.replace("0,001", "1,00E-03"),
    "text kept by a formula": PLAIN.replace("\nb,", '\n="b",'),
    "a row of units": PLAIN.replace("\nSüd", "\n-,pu,p.u.,[pu],(PU),\nSüd"),
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return {name: column.tolist() for name, column in read_coefficients(path).items()}

    return read


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_table(read, spelling):
    assert read(SPELLINGS[spelling]) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_table(read, encoding):
    assert read(EUROPEAN, encoding) == EXPECTED


def test_an_id_is_never_garbled_by_its_code_page(read):
    assert read("Данные\n" + PLAIN.replace("Süd", "a"), "cp1251")["id"] == ["a", "b"]
    for name, code_page in (("Север", "cp1251"), ("Г1", "cp1251"), ("青", "gbk"), ("Łódź", "cp1250")):
        with pytest.raises(InputError, match=r"line 2: id is in an unknown code page.*UTF-8"):
            read(PLAIN.replace("Süd", name), code_page)
    stray_byte = PLAIN.encode().replace(b"\nb,", b"\n\xe9,").decode("latin-1")
    assert read(stray_byte, "latin-1")["id"] == ["Süd", "é"]


def test_optional_columns_appear_only_if_given_and_may_have_gaps(read):
    table = read(f"{HEADER},M1\n1,2,3,4,5,\n1,2,3,4,5,0.25\n")
    assert set(table) == {*HEADER.split(","), "M1"}
    np.testing.assert_array_equal(table["M1"], [np.nan, 0.25])


def test_three_decimals_after_the_usual_mark_are_not_thousands(read):
    assert read(f"{HEADER}\n1.250,2,3,4,5\n")["P1"] == [1.25]
    assert read(f"{HEADER.replace(',', ';')}\n1,250;2;3;4;5\n")["P1"] == [1.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("1,2,3,4,5\n", "no header row"),
        (HEADER, "line 1: there is no row"),
        ("title\nP1,P2,Pbar13,Pbar23\n1,2,3,4\n", "line 2: the header lacks Pbar12"),
        (HEADER.replace("P1", "P1 (MW)") + "\n1,2,3,4,5\n", "lacks P1"),
        (f"{HEADER}\npu,MW,pu,pu,pu\n1,2,3,4,5\n", "line 2: P2 is in 'MW'"),
        (f"{HEADER}\n%,%,%,%,%\n1,2,3,4,5\n", "line 2: P1 is '%'"),
        (f"{HEADER},p1\n1,2,3,4,5,6\n", "line 1: the column P1 appears 2 times"),
        (f"{HEADER}\n\n1,2,3,4\n", "line 3: .*this row 4"),
        (f"{HEADER}\n0,5,2,3,4,5\n", "line 2: .*this row 6.*outside quotes"),
        (f"{HEADER},M1\n1,2,3,4,5,\n0,5,2,3,4,5,\n", "line 3: .*this row 7"),
        (f"{HEADER}\n1,2,,4,5\n", "line 2: Pbar13 is empty"),
        (f"{HEADER}\n1,2,3,4,5\n1,nan,3,4,5\n", "line 3: P2 is 'nan'"),
        (f"{HEADER}\n1,2,3,4,1e999\n", "line 2: Pbar12 is '1e999'"),
        (f"{HEADER}\n1,2,3,4,#DIV/0!\n", "line 2: Pbar12 is '#DIV/0!'"),
        (f"{HEADER}\n1,2,3,4,1_0\n", "line 2: Pbar12 is '1_0'"),
        (f"{HEADER}\n1,2,3,4,50%\n", "line 2: Pbar12 is '50%'"),
        (f"{HEADER},M1\n1,2,3,4,5,heavy\n", "line 2: M1 is 'heavy'"),
        (f'{HEADER}\n"1,250",2,3,4,5\n', "line 2: P1 is '1,250'.*thousands"),
        (f'{HEADER}\n"1,250.5",2,3,4,0.5\n', "line 2: P1 is '1,250.5'.*thousands"),
        (f"{HEADER}\n1 250,2,3,4,5\n", "line 2: P1 is '1 250'.*thousands"),
        (EUROPEAN.replace("4,75", "4.750"), "line 3: Pbar23 is '4.750'.*thousands"),
        (EUROPEAN.replace("4,75", "4.75"), "line 3: Pbar23 is '4.75'.*mixes"),
        (f'{HEADER},id\n1,2,3,4,5,"a\n1,2,3,4,5,b\n', "line 2: a quotation mark is never closed"),
        (f'{HEADER},id\n1,2,3,4,5,"a\n' + "1,2,3,4,5,b\n" * 20_000, "line 2: a quotation mark"),
        (PLAIN + "Total,2,0,4,7,-1\n", "line 4: the last row seems to hold totals"),
        ("PK\x03\x04 a workbook", "not a text file"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_wrong_or_ambiguous_is_refused_in_one_line(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value)


def test_a_long_table_keeps_every_digit_and_the_row_limit_is_exact(read, monkeypatch):
    values = np.random.default_rng(0).normal(size=(25, 5))
    text = HEADER + "".join("\n" + ",".join(map(repr, row)) for row in values.tolist())
    monkeypatch.setattr(spreadsheet, "BLOCK_ROWS", 10)
    monkeypatch.setattr(limits, "MAX_ROWS", 25)
    np.testing.assert_array_equal(list(read(text).values()), values.T)
    with pytest.raises(InputError, match="limit of 25"):
        read(text + "\n1,2,3,4,5")
