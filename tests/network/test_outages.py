"""Prior outages, against cases from which the lines and units are deleted."""

from dataclasses import replace

import pytest
from pytest import approx

import tmib_cont
from tmib_cont import Fault, InputError

NEW_ENGLAND = tmib_cont.load_case("new-england")
QUICK = {"window": 3, "estimates": False}


def deleted(case, *ends):
    first = next(line for line in case.lines if {line.from_bus, line.to_bus} == set(ends))
    return replace(case, lines=tuple(line for line in case.lines if line is not first))


def row_of(case, **options):
    return tmib_cont.cct(case, **QUICK | options).table.iloc[0]


def powers(row):
    return row.filter(regex=r"^p_m\d").to_numpy(dtype=float)


@pytest.mark.parametrize(
    ("name", "outage", "options"),
    [
        ("new-england", "15-14", {}),
        ("anderson-fouad", "8-9", {"trip": "none"}),
        ("two-area", "7-8:1", {"dynamics": "detailed"}),
    ],
)
def test_an_outage_is_the_case_without_that_line(name, outage, options):
    case = tmib_cont.load_case(name, trip=options.get("trip"))
    expected = row_of(deleted(case, *map(int, outage.partition(":")[0].split("-"))), **options)
    assert expected["tau"] != approx(row_of(case, **options)["tau"], abs=1e-3)
    assert row_of(case, outage=outage, **options)["tau"] == expected["tau"]
    faults = [case.fault, replace(case.fault, outage=outage)]
    table = tmib_cont.screen(case, faults=faults, dynamics=options.get("dynamics"), **QUICK).table
    assert table.loc[table["outage"] != "none", "tau"].item() == approx(expected["tau"], abs=1e-9)


def test_the_other_machines_share_a_unit_by_their_ratings():
    rated = tuple(replace(m, mva=100.0 * (1 + k % 3)) for k, m in enumerate(NEW_ENGLAND.machines))
    case, (lost,) = replace(NEW_ENGLAND, machines=rated), (m for m in rated if m.bus == 33)
    left = [m for m in rated if m is not lost]
    by_hand = tuple(replace(m, p=m.p + lost.p * m.mva / sum(x.mva for x in left)) for m in left)
    expected, found = row_of(replace(case, machines=by_hand)), row_of(case, outage="machine.33")
    assert (found["tau"], powers(found)) == (approx(expected["tau"], abs=1e-6), approx(powers(expected)))
    listed = tmib_cont.screen(case, faults=[replace(case.fault, outage="machine.33")], **QUICK).table.iloc[0]
    place = rated.index(lost)
    assert powers(listed) == approx([*powers(expected)[:place], 0, *powers(expected)[place:]])


def test_the_slack_is_shared_by_what_it_really_generates():
    slack = NEW_ENGLAND.slack_bus
    stale = tuple(replace(m, p=0.0) if m.bus == slack else m for m in NEW_ENGLAND.machines)
    before = dict(zip(NEW_ENGLAND.machines, powers(row_of(NEW_ENGLAND)), strict=True))
    (output,) = (p for m, p in before.items() if m.bus == slack)
    left = tmib_cont.load_case(replace(NEW_ENGLAND, machines=stale), outage=f"machine.{slack}")
    assert left.slack_bus != slack
    assert sum(m.p for m in left.machines) == approx(sum(before.values())) and output > 1


@pytest.mark.parametrize(
    ("parameter", "values", "outage"),
    [
        ("line.26-27.X", (0.01, 0.05), "3-4"),
        ("line.3-4.X", (0.01, 0.05), "3-4"),
        ("machine.35.H", (20, 50), "machine.33"),
        ("machine.35.P", (5, 7), "machine.33"),
        ("machine.33.P", (4, 7), "machine.33"),
    ],
)
def test_a_varied_parameter_finds_its_element_under_a_rows_outage(parameter, values, outage):
    options = {"faults": [Fault(16, "16-17", outage=outage)], **QUICK}
    along = tmib_cont.screen(NEW_ENGLAND, vary={parameter: values}, points=2, **options).table["tau"]
    alone = [tmib_cont.screen(NEW_ENGLAND, set={parameter: x}, **options).table["tau"].item() for x in values]
    assert along.tolist() == approx(alone, abs=5e-5)


def test_a_study_with_an_outage_says_so_and_can_be_run_again():
    result = tmib_cont.cct("new-england", outage="15-14+machine.33", **QUICK)
    assert "Out of service before the fault: 14-15,machine.33." in " ".join(result.summary)
    again = tmib_cont.rerun(result.save("saved", figures=False))
    assert (again.tau, again.summary) == (result.tau, result.summary)


def test_a_screen_under_an_outage_of_the_cases_own_trip_takes_the_other_lines():
    trips = tmib_cont.screen("anderson-fouad", outage="5-7", estimates=False).table["trip"]
    assert len(trips) == 10 and "5-7" not in set(trips)


@pytest.mark.parametrize(
    ("outage", "message"),
    [
        ("16-17", "out of service before the fault"),
        ("2-30", "cuts off the machine at bus 30.*Add machine.30"),
        ("11-12,12-13", "cuts off the load at bus 12"),
        ("1-30", "no line 1-30"),
        ("3-4,4-3", "outage 3-4,4-3 opens line 3-4 twice"),
    ],
)
def test_an_outage_that_cannot_be_studied_gets_one_message(outage, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.load_case("new-england", outage=outage)
    with pytest.raises(InputError, match=f"Entry 2 of faults.*{message}"):
        tmib_cont.screen("new-england", faults=[(16, "16-17"), Fault(16, "16-17", outage=outage)])
