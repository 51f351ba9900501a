import pytest

import tmib_cont
from tmib_cont.common.errors import InputError
from tmib_cont.formats.faults_csv import read_faults
from tmib_cont.network.fault import Fault

EXPECTED = [Fault(7, "5-7"), Fault(5, "7-5:2"), Fault(8, "none")]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "faults.csv").write_text(text, encoding="utf-8")
        return read_faults(tmp_path / "faults.csv").faults

    return read


@pytest.mark.parametrize(
    "text",
    [
        "fault_bus,trip\n7,5-7\n5,7-5:2\n8,none\n",
        "Bus;Trip\n7,0;5 – 7\n5;'7-5 : 2\n8;\n",
        'Fault bus,trip\n7,="5-7"\n5,"=""7-5:2"""\n8,None\n',
        "bus,from_bus,to_bus,circuit\n7,5,7,\n5,7,5,2.0\n8,,,\n",
        "bus,trip,circuit\n7,5-7,\n5,7-5,2\n8,,\n",
        'tau,fault_bus,trip,tau_a,status\n0.1,7,5-7,0.2,ok\ninf,5,7-5:2,,ok\n,8,none,,"lost, at once"\n',
    ],
)
def test_every_layout_gives_the_same_faults(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    "heading", ["R,X,position", "fault.R,fault_x,Fault position", "Rf (pu),Xf (pu),POSITION"]
)
def test_a_row_may_give_an_impedance_a_position_and_several_lines(read, heading):
    text = f'bus,trip,{heading}\n7,"5-7, 4-6",0.01,0.02,0.5\n7,5-7:2+4-6,,0.1,\n7,5-7;4-6,,,1\n'
    expected = [("5-7,4-6", 0.01, 0.02, 0.5), ("5-7:2,4-6", 0, 0.1, 0), ("5-7,4-6", 0, 0, 1)]
    assert read(text) == [Fault(7, *each) for each in expected]


@pytest.mark.parametrize("date", ["07-May", "May-07", "5/7/2026", "2026-05-07", "07. Mai", "5月7日", "46149"])
def test_a_trip_turned_into_a_date_is_named_as_one(read, date):
    with pytest.raises(InputError, match=r"line 3: .* into a date\. Format the column as text"):
        read(f"fault_bus,trip\n7,5-7\n7,{date}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fault_bus,line\n7,5-7\n", "Add a column trip"),
        ("fault_bus,from_bus\n7,5\n", "Add a column trip"),
        ("trip\n5-7\n", "lacks fault_bus"),
        ("fault_bus,trip\n7.5,5-7\n", "line 2: fault_bus is '7.5'. Give a whole number"),
        ("fault_bus,trip\n,5-7\n", "line 2: fault_bus is empty"),
        ("fault_bus,trip\n7,all\n", "line 2: trip is 'all'. Write 5-7"),
        ("bus,from_bus,to_bus\n7,5,\n", "line 2: only one of"),
        ("bus,trip,from_bus,to_bus\n7,5-7,7,8\n", "line 2: .* another line"),
        ("bus,trip,position\n7,5-7,50\n", "line 2: fault.position is 50"),
        ("bus,trip,position\n7,none,0.5\n", "line 2: .* no line is tripped"),
        ("bus,trip,X\n7,5-7,-0.1\n", "line 2: fault.X is -0.1"),
        ("bus,trip,R (ohm)\n7,5-7,5\n", "per unit"),
        ("bus,trip,Position %\n7,5-7,5\n", "from 0 to 1"),
        ("bus,trip\n7,5-7,4-6\n", "outside quotes"),
        ("bus,trip,from_bus,to_bus\n7,none,7,8\n", "line 2: trip is none"),
    ],
)
def test_a_wrong_list_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_screen_names_the_columns_that_it_does_not_use(tmp_path):
    (tmp_path / "faults.csv").write_text("bus,trip,Relay time (s),owner\n7,5-7,0.25,North\n")
    study = tmib_cont.screen("anderson-fouad", faults=tmp_path / "faults.csv", clearing_time=0.083)
    (warning,) = (each for each in study.warnings if "'Relay time (s)', 'owner'" in each)
    assert "name that column clearing_time" in warning
    assert read_faults(study.table)[:2] == ([Fault(7, "5-7")], ())
