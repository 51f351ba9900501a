"""Machines from a RAW file's generators and a DYR file."""

import pytest
from pytest import approx
from raw_builder import BUSES, DYR, generator, note_with, raw_text, read_raw_case

import tmib_cont
from tmib_cont.common.errors import InputError
from tmib_cont.network.case import Load, Machine

FIRST = "10 'GENCLS' 1 5.0 2.0 /\n"
ROUND_ROTOR = "8 0.03 0.4 0.05\n 6.5 1.5 1.8 1.7 0.3\n 0.55 0.21 0.2 0.1 0.8"
SIXTEEN = "8 0.03 0.4 0.05 6.5 1.5 1.8 1.7 0.3 0.55 0.21 0.21 0.2 0.1 0.8 0.05"
SALIENT = "5 0.05 0.1 6.5 1.5 1.8 1.2 0.3 0.21 0.12 0.1 0.4"


def with_second(record):
    return f"{generator(10, v=1.02, mva=200.0)}\n{record}"


def test_gencls_takes_the_source_reactance_and_moves_to_the_system_base(tmp_path):
    assert read_raw_case(tmp_path).machines == (
        Machine(10, xd=0.25 / 2, h=5 * 2, d=2 * 2, p=0.05, v=1.02, mva=200, q_min=-0.99, q_max=0.99),
        Machine(205, xd=0.25 * 2, h=4 / 2, p=0.05, v=1.01, mva=50, q_min=-0.99, q_max=0.99),
    )


def test_a_source_reactance_of_one_is_the_formats_default(tmp_path):
    machine = read_raw_case(tmp_path, generator=with_second("205,'1',5.0")).machines[1]
    assert (machine.xd, machine.h) == (1, 4)


@pytest.mark.parametrize(
    ("model", "constants"),
    [
        ("GENROU", ROUND_ROTOR),
        ("GENROE", ROUND_ROTOR),
        ("GENTPJ1", SIXTEEN),
        ("GENTPJU1", SIXTEEN),
        ("GENQEC", f"1 {SIXTEEN}"),
        ("GENQEJ", f"0 {SIXTEEN}"),
        ("USRMDL", f"'GENTPJU1' 1 1 0 16 6 1 {SIXTEEN}"),
        ("USRMDL", f"'GENQECU' 1 1 1 16 6 1 2 {SIXTEEN}"),
        ("usrmdl", f"'genqecu', 1, 1, 0, 16, 6, 1,\n{SIXTEEN}"),
        ("GENSAL", SALIENT),
        ("GENSAE", SALIENT),
    ],
)
def test_detailed_models_give_their_own_transient_reactance(tmp_path, model, constants):
    machine = read_raw_case(tmp_path, dyr=f"{FIRST}205 '{model}' 1 {constants} /").machines[1]
    assert (machine.h, machine.d, machine.xd) == (6.5 / 2, 1.5 / 2, 0.3 * 2)


@pytest.mark.parametrize(
    "second",
    [
        '205,"GENCLS","1 ",4.0,0.0/',
        "205\t'gencls'\t'1'\t0.4E+01, 0/ the town's unit",
        "\n/ a remark\n// another\n@! BUS 'MODEL'\n205 GENCLS 1\r\n\r\n  4.0D0,\r\n 0.0\r\n/\r\n",
        "205 'GENCLS' 1 4.0\n, 0.0 /",
        "205 'GENCLS' 1 4.0 0.0 / 2 GENROU units, it's said",
        "205 'GENCLS' 1 4.0 0.0 / 205 'GENCLS' 1 3.5 0.0 / the values of 2019",
    ],
)
def test_every_spelling_gives_the_same_machines(tmp_path, second):
    assert read_raw_case(tmp_path, dyr=FIRST + second) == read_raw_case(tmp_path)


def test_no_inertia_means_an_infinite_bus(tmp_path):
    case = read_raw_case(tmp_path, dyr=DYR.replace("5.0", "0.0"))
    assert [machine.infinite for machine in case.machines] == [True, False]
    assert "10:1" in note_with(case, "infinite bus")


def test_several_generators_on_a_bus_are_matched_by_id_and_keep_the_raw_order(tmp_path):
    add = {"generator": generator(205, "G2", p=7.0, v=1.03, mva=100.0)}
    case = read_raw_case(tmp_path, add=add, dyr="205 'GENCLS' g2 9 0 /\n" + DYR)
    found = [(each.bus, each.id, each.h, each.p, each.v) for each in case.machines]
    assert found == [(10, "1", 10, 0.05, 1.02), (205, "1", 2, 0.05, 1.01), (205, "G2", 9, 0.07, 1.01)]
    assert "205" in note_with(case, "disagree on the voltage")


def test_ignored_models_are_listed_in_one_note(tmp_path):
    others = "205 'SEXS' 2 0.1 10 /\n205 'SEXS' 3 0.1 /\n0 'LDFRAL' * 1 0 /"
    idle = {"generator": f"{generator(205, '2', on=0)}\n{generator(205, '3', on=0)}"}
    case = read_raw_case(tmp_path, add=idle, dyr=DYR + others)
    assert note_with(case, "ignored").endswith(": SEXS (2).")
    assert [each.name for each in case.unknown_models] == ["LDFRAL"]  # a load's model is never just ignored


@pytest.mark.parametrize(
    ("tail", "record", "words"),
    [
        ("", "205 'REGCA1' W 1 0.02 10 /", "Inverter plants"),
        ("", "205 'USRMDL' W 'REGCAU1' 101 1 /", "Inverter plants"),
        (",1,1,0,1,0,1,0,1,1,1", "", "Inverter plants"),
        ("", "", "no usable machine data"),
        ("", "205 'CIMTR1' W 1 2 3 /", "no usable machine data"),
    ],
)
def test_generators_that_are_not_machines_become_negative_load(tmp_path, tail, record, words):
    case = read_raw_case(tmp_path, add={"generator": generator(205, "W", 8.0, 3.0) + tail}, dyr=DYR + record)
    plant = Load(205, p=-0.08, q=-0.03, inverter=True, v=1.01, q_min=-0.99, q_max=0.99, q_share=50)
    assert len(case.machines) == 2 and case.loads[-1] == plant
    assert "205:W" in note_with(case, words)


@pytest.mark.parametrize(
    "record",
    [
        "205 'GENTPF' W 1 2 3 /",
        "205 'USRMDL' W 'GENXYZU' 1 1 0 2 2 0 4 0 /",
        "205 'USRMDL' W 'ACME7' 1 1 0 2 2 0 4 0 /",
        f"205 'ROTOR' W {ROUND_ROTOR} /",
    ],
)
def test_an_unknown_synchronous_machine_is_refused_unless_it_is_idle(tmp_path, record):
    with pytest.raises(InputError, match=r"line 3: \w+ seems to be a synchronous machine.*as a table"):
        read_raw_case(tmp_path, add={"generator": generator(205, "W")}, dyr=DYR + record)
    idle = read_raw_case(tmp_path, add={"generator": generator(205, "W", on=0)}, dyr=DYR + record)
    assert len(idle.machines) == 2


@pytest.mark.parametrize("record", ["", "205 'REGCA1' W 1 /", "205 'USRMDL' W 'ACMEWTG' 1 1 0 0 0 0 /"])
def test_the_share_that_stands_as_negative_load_is_the_first_warning(tmp_path, record):
    case = read_raw_case(tmp_path, add={"generator": generator(205, "W", p=2.5)}, dyr=DYR + record)
    assert "20% of the generation" in case.notes[0]


def test_data_for_a_generator_that_does_not_exist_is_named(tmp_path):
    case = read_raw_case(tmp_path, dyr=DYR + "7 'GENCLS' 1 3 0 /")
    assert len(case.machines) == 2 and "7:1" in note_with(case, "does not have")


def test_a_generator_on_a_load_bus_is_idle(tmp_path):
    case = read_raw_case(tmp_path, add={"generator": generator(99001)}, dyr=DYR + "99001 'GENCLS' 1 3 0 /")
    assert len(case.machines) == 2 and "generator 99001:1" in note_with(case, "on a load bus")


def test_the_slack_moves_off_a_bus_with_no_machine(tmp_path):
    dyr = "205 'GENCLS' 1 3 0 /\n205 'GENCLS' 2 3 0 /\n10 'REGCA1' 1 1 /"
    case = read_raw_case(tmp_path, add={"generator": generator(205, "2")}, dyr=dyr)
    assert case.slack_bus == 205 and note_with(case, "No swing bus has a machine")


def test_of_two_swing_buses_the_first_is_the_slack(tmp_path):
    case = read_raw_case(tmp_path, bus=BUSES.replace("230.0,2", "230.0,3"))
    assert case.slack_bus == 10 and note_with(case, "other swing buses").endswith("205.")


def test_the_set_point_holds_and_not_the_stored_voltage(tmp_path):
    buses = BUSES.replace("1.01,0.0", "1.01,0.1")
    free = read_raw_case(tmp_path, bus=buses, generator=with_second(generator(205, v=1.05)))
    assert free.machines[1].v == 1.05


def test_a_step_up_transformer_in_the_generators_record_joins_its_reactance(tmp_path):
    case = read_raw_case(tmp_path, raw_text(generator=with_second(generator(205, step_up="0.01,0.1,1.05"))))
    assert case.machines[1].xd == approx((0.25 + 0.1) * 2 * 1.05**2)
    assert "205:1" in note_with(case, "step-up") and "205:1" in note_with(case, "resistance")


@pytest.mark.parametrize(
    ("dyr", "message"),
    [
        ("", "holds no machine"),
        ("7 'GENCLS' 1 3 0 /", "no generator in service has machine data.*does not have: 7:1"),
        (FIRST, "nothing to swing"),
        (DYR + FIRST, "line 3: generator 10:1 already has machine data"),
        (FIRST + "205 'GENCLS' 2 4 0 /", "line 2: bus 205 has no generator '2'.*Make the ids agree"),
        (FIRST + "205 'GENCLS' 1 4,5 0,0 /", "line 2: GENCLS has 4 constants"),
        (FIRST + "205 'GENROU' 1 4 0 /", "line 2: GENROU has 2 constants, and needs 14"),
        (FIRST + f"205 'GENQEC' 1 {SIXTEEN} /", "line 2: GENQEC has 16 constants, and needs 17"),
        (FIRST + "205 'GENCLS' 1 nan 0 /", "line 2: GENCLS has the constant 'nan'"),
        (FIRST + "205 'GENCLS' 1 -4 0 /", "line 2: generator 205:1 has H = -4\\."),
        (FIRST + "205 'GENCLS' 1 4 -3 /", "line 2: generator 205:1 has D = -3\\."),
        (FIRST + f"205 'GENSAL' 1 {SALIENT.replace('0.3', '-0.3')} /", "has x'd = -0.3\\."),
        (FIRST + "SOUTH 'GENCLS' 1 4 0 /", "line 2: GENCLS has 'SOUTH' for a bus"),
        (FIRST + "205 'GENCLS' 1 4 0", "line 2: the record has no end"),
        ("10 'SEXS' 1 0.1\n" + DYR, "line 1: the record runs into the next"),
        (DYR.replace("\n", " "), "line 1: a record follows the slash"),
        (DYR + "0.1 0.2 /", "line 3: '0.1 0.2' does not start a record"),
    ],
)
def test_wrong_machine_data_is_refused(tmp_path, dyr, message):
    with pytest.raises(InputError, match=message):
        read_raw_case(tmp_path, dyr=dyr)


def test_a_raw_files_areas_give_a_transfer_and_its_tie_flow(tmp_path):
    """The second area is one machine of 5 MW, and no load."""
    case = read_raw_case(tmp_path, bus=BUSES.replace("230.0,2,1,", "230.0,2,4,"))
    assert [bus.area for bus in case.buses] == [1, 4, 1]
    assert tmib_cont.cct(case, fault_bus=205, set="transfer.4-1=0.2").tie_flow == approx(0.25)
