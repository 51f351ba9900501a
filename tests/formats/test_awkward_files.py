"""Files as people save them. Each must give the τ of its plain twin, or a refusal with the real cause."""

import csv
from functools import cache
from pathlib import Path

import pytest

import tmib_cont
from tmib_cont.common.errors import InputError

FOLDER = Path(__file__).parent / "awkward"
ROWS = list(csv.DictReader((FOLDER / "cases.csv").read_text(encoding="utf-8").splitlines()))
CAUSES = {
    "generator_on_load_bus.raw": r"nothing to swing.*on a load bus \(type 1\).*generator 2:1, generator 2:2",
    "cp1251.toml": "line 2: .*unknown code page.*UTF-8",
    "gbk.toml": "line 2: .*unknown code page.*UTF-8",
    "cyrillic_ids.raw": "line 3: .*code pages may differ.*UTF-8",
}


@cache
def tau(network, machines, bus, trip):
    data = FOLDER / machines if machines else None
    return tmib_cont.cct(FOLDER / network, machines=data, fault_bus=int(bus), trip=trip).tau


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['input']} {row['machines']}")
def test_an_awkward_file_gives_the_right_time(row):
    given = row["input"], row["machines"], row["fault_bus"], row["trip"]
    if row["input"] in CAUSES:
        assert row["may_refuse"] == "true"
        with pytest.raises(InputError, match=CAUSES[row["input"]]):
            tau(*given)
        return
    assert tau(*given) == pytest.approx(float(row["tau"]), abs=1e-4)
    assert tau(*given) == pytest.approx(tau(row["twin"], row["twin_machines"], *given[2:]), abs=1e-4)
