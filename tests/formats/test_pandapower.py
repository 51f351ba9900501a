"""pandapower networks, against pandapower's own power flow. It needs the extra of that name."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from test_operating_points import FOLDER, ROWS, check_row

import tmib_cont
from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.steady_state import operating_point

# pandapower's own deprecation warnings are not ours to mend.
pytestmark = pytest.mark.filterwarnings("ignore")
MACHINES = pd.DataFrame({"bus": [20], "H": [4.0], "x'd": [0.3], "mva": [60]})


@pytest.fixture
def pp():
    return pytest.importorskip("pandapower")


@pytest.fixture
def net(pp):
    net = pp.create_empty_network("ring", f_hz=50)
    for index, kilovolts in (
        (7, 110),
        (3, 110),
        (12, 110),
        (13, 110),
        (20, 20),
        (31, 20),
        (32, 10),
        (40, 110),
    ):
        pp.create_bus(net, kilovolts, name=f"B{index}", index=index, in_service=index != 40)
    pp.create_ext_grid(net, 7, 1.02)
    pp.create_gen(net, 20, 40, 1.01, scaling=0.9)
    pp.create_sgen(net, 31, 5, 1)
    pp.create_load(net, 13, 30, 8, scaling=1.1)
    pp.create_load(net, 32, 6, 2)
    pp.create_shunt(net, 12, -4)
    pp.create_storage(net, 31, 2, 10)
    pp.create_xward(net, 3, 1, 0.5, 0.2, 0.1, 5, 60, 1.02)
    pp.create_dcline(net, 7, 12, 10, 2, 0.3, 1.02, 1.01)
    for start, end, on in ((7, 3, True), (7, 3, False), (3, 12, True), (7, 12, True), (3, 13, True)):
        pp.create_line(net, start, end, 30, "149-AL1/24-ST1A 110.0", in_service=on)
    pp.create_switch(net, 12, 13, "b")
    pp.create_switch(net, 13, 4, "l", closed=False)
    pp.create_transformer(net, 3, 20, "63 MVA 110/20 kV", tap_pos=2)
    pp.create_transformer3w(net, 12, 31, 32, "63/25/38 MVA 110/20/10 kV")
    return net


def test_the_power_flow_is_pandapowers_and_the_object_is_left_alone(pp, net):
    before = pp.to_json(net)
    case = tmib_cont.load_case(net, machines=MACHINES)
    assert pp.to_json(net) == before
    pp.runpp(net, numba=False, calculate_voltage_angles=True)
    solved = net.res_bus.dropna()
    ours = dict(zip((bus.number for bus in case.buses), operating_point(Grid(case)).voltage[0], strict=True))
    theirs = solved.vm_pu * np.exp(1j * np.radians(solved.va_degree))
    np.testing.assert_allclose([ours[bus] for bus in solved.index], theirs, atol=1e-5)
    assert (case.name, case.frequency, case.buses[0].name) == ("ring", 50, "B7")
    assert [(each.bus, each.infinite) for each in case.machines] == [(7, True), (20, False)]
    assert next((line.from_bus, line.to_bus) for line in case.lines if line.transformer) == (3, 20)
    for words in ("Inverter plants", "DC lines", "xward 0", "infinite bus", "bus 40, line 1"):
        assert any(words in note for note in case.notes)


def test_json_gives_the_clearing_time_of_the_object(pp, net, tmp_path):
    pp.to_json(net, str(tmp_path / "ring.json"))
    options = {"machines": MACHINES, "fault_bus": 3, "trip": "3-7"}
    tau = tmib_cont.cct(net, **options).tau
    assert 0.1 < tau < 1 and tmib_cont.cct(tmp_path / "ring.json", **options).tau == pytest.approx(tau)


def test_voltage_dependent_loads_keep_their_parts(net):
    net.load.loc[1, ["const_z_p_percent", "const_i_q_percent"]] = 50.0, 25.0
    (load,) = (each for each in tmib_cont.load_case(net, machines=MACHINES).loads if each.bus == 32)
    assert (load.p, load.g, load.q, load.iq) == (3, 3, 1.5, 0.5)


def test_the_nine_bus_network_and_its_mat_file_give_the_books_time(pp, tmp_path):
    from pandapower.converter.matpower.to_mpc import to_mpc
    from pandapower.networks import case9

    net = case9()
    net.ext_grid.vm_pu, net.gen.vm_pu = 1.04, 1.025
    machines = pd.DataFrame({"bus": [0, 1, 2], "H": [23.64, 6.4, 3.01], "xd": [0.0608, 0.1198, 0.1813]})
    net.line.c_nf_per_km *= net.f_hz / 60
    net.f_hz = 60
    tau = tmib_cont.cct(net, machines=machines, fault_bus=7, trip="7-8").tau
    assert tau == pytest.approx(0.162, abs=1e-3)  # the usual figure for the book's fault
    to_mpc(net, str(tmp_path / "nine.mat"), init="flat")
    machines.bus += 1
    from_mat = tmib_cont.cct(tmp_path / "nine.mat", machines=machines, fault_bus=8, trip="8-9")
    assert from_mat.tau == pytest.approx(tau, abs=1e-5)


def test_a_file_cannot_import_or_call_anything(pp, net, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    planted = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(net))
    content = document["_object"]
    buses = json.loads(content["bus"]["_object"])
    buses["data"][0][0] = planted
    content |= {"extra": planted, "std_types": planted, "user_pf_options": planted}
    content["bus"] |= {"_module": "planted", "_object": json.dumps(buses)}
    (tmp_path / "ring.json").write_text(json.dumps(document))
    assert len(tmib_cont.load_case(tmp_path / "ring.json", machines=MACHINES).machines) == 2
    assert "planted" not in sys.modules


def test_a_network_that_pandapower_cannot_convert_is_refused(net):
    net.ext_grid.in_service = False
    with pytest.raises(InputError, match=r"pandapower cannot convert it .*reference bus"):
        tmib_cont.load_case(net, machines=MACHINES)


def test_without_pandapower_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    table = {"_class": "DataFrame", "_object": json.dumps({"columns": [], "index": [], "data": []})}
    (tmp_path / "net.json").write_text(json.dumps({"_object": {"bus": table}}))
    with pytest.raises(InputError, match=r"pip install 'tmib_cont\[pandapower\]'"):
        tmib_cont.load_case(tmp_path / "net.json", machines=MACHINES)
    (tmp_path / "net.json").write_text("{}")
    with pytest.raises(InputError, match="not a pandapower network"):
        tmib_cont.load_case(tmp_path / "net.json", machines=MACHINES)


@pytest.mark.parametrize(
    "row", [row for row in ROWS if ".json" in row["input"]], ids=lambda row: row["input"]
)
def test_a_file_with_options_gives_the_time_of_its_solved_twin(pp, row):
    check_row(row)


@pytest.fixture
def limited(pp):
    """A network on which each of runpp's options changes the solution."""
    net = pp.from_json(str(FOLDER / "pp_q_limits.json"))
    net.user_pf_options = {}
    net.gen["max_p_mw"], net.line["temperature_degree_celsius"] = [900.0, 120.0, 150.0], 80.0
    net.load.loc[0, "p_mw"] += 60
    pp.reset_results(net)
    return net


def distance(case, net):
    theirs = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    return np.abs(operating_point(Grid(case)).voltage[0] - theirs.to_numpy()).max()


@pytest.mark.parametrize("how", ["asked", "solved", "solved and saved"])
@pytest.mark.parametrize(
    "keys",
    [
        (),
        ("enforce_q_lims",),
        ("distributed_slack",),
        ("enforce_p_lims",),
        ("consider_line_temperature",),
        ("enforce_q_lims", "enforce_p_lims", "consider_line_temperature"),
    ],
    ids="+".join,
)
def test_options_are_honoured_whether_asked_for_or_only_solved_with(pp, limited, tmp_path, keys, how):
    options, source = dict.fromkeys(keys, True), limited
    if how == "asked":
        pp.set_user_pf_options(limited, **options)
    else:
        pp.runpp(limited, numba=False, **options)
    before = pp.to_json(limited)
    if how == "solved and saved":
        (source := tmp_path / "net.json").write_text(before)
    case = tmib_cont.load_case(source, machines=FOLDER / "pp_q_limits.csv")
    assert pp.to_json(limited) == before and case.q_limits == ("enforce_q_lims" in keys)
    pp.runpp(limited, numba=False, **options)
    assert distance(case, limited) < 1e-7 and not any("differs" in note for note in case.notes)


def test_stale_results_are_solved_again_and_warned_of(pp, limited):
    pp.runpp(limited, numba=False)
    limited.load.loc[2, "p_mw"] += 80
    case = tmib_cont.load_case(limited, machines=FOLDER / "pp_q_limits.csv")
    pp.runpp(limited, numba=False)
    assert distance(case, limited) < 1e-7 and any("differs from the voltages" in note for note in case.notes)


def test_a_capability_curve_gives_the_limits(pp, limited, tmp_path):
    limited["q_capability_curve_table"] = pd.DataFrame(
        {"id_q_capability_curve": 0, "p_mw": [0.0, 300.0], "q_min_mvar": -50.0, "q_max_mvar": [60.0, 20.0]}
    )
    limited.gen.loc[1, ["id_q_capability_characteristic", "curve_style"]] = 0, "straightLineYValues"
    pp.control.create_q_capability_characteristics_object(limited)
    pp.set_user_pf_options(limited, enforce_q_lims=True)
    pp.to_json(limited, str(tmp_path / "net.json"))
    case = tmib_cont.load_case(tmp_path / "net.json", machines=FOLDER / "pp_q_limits.csv")
    pp.runpp(limited, numba=False)
    assert case.machines[1].q_max * case.base_mva == pytest.approx(40) and distance(case, limited) < 1e-7


@pytest.mark.parametrize(("zones", "areas"), [((4.0, 2.0), (4, 2)), (("South", "North"), (2, 1))])
def test_zones_are_areas(net, zones, areas):
    first = int(net.bus.index[0])
    net.bus["zone"] = [zones[int(index) != first] for index in net.bus.index]
    found = {bus.number: bus.area for bus in tmib_cont.load_case(net, machines=MACHINES).buses}
    assert found.pop(first) == areas[0] and found[net.bus.index[1]] == areas[1]
