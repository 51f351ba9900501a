"""The shunt of an unbalanced fault, against the three sequences joined by the phases' own conditions."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import tmib_cont
from tmib_cont import Bus, Fault, InputError, Line
from tmib_cont.network.disturbance import disturbance
from tmib_cont.network.reduction import port_matrix
from tmib_cont.network.steady_state import solved

PAPER = tmib_cont.load_case("anderson-fouad")
A = np.exp(2j * np.pi / 3)
PHASES = np.array([[1, 1, 1], [1, A**2, A], [1, A, A**2]])  # from the zero, positive and negative sequences


def conditions(kind, z):
    """Rows on (Va, Vb, Vc, Ia, Ib, Ic) that are zero at the fault."""
    return {
        "LG": [[1, 0, 0, -z, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]],
        "LL": [[0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 1], [0, 1, -1, 0, -z, 0]],
        "LLG": [[0, 0, 0, 1, 0, 0], [0, 1, -1, 0, 0, 0], [0, 1, 0, 0, -z, -z]],
    }[kind]


def machine_currents(case, emf, bus, kind, z, ratio):
    place = {each.number: k for k, each in enumerate(case.buses)}
    y = np.zeros((len(place), len(place)), dtype=complex)
    for line in case.lines:
        ends = np.ix_(*[[place[line.from_bus], place[line.to_bus]]] * 2)
        y[ends] += np.array([[1, -1], [-1, 1]]) / complex(line.r, line.x)
    for each in (*case.loads, *case.shunts):
        y[place[each.bus], place[each.bus]] += complex(each.g, each.b)
    terminals, source = (
        [place[m.bus] for m in case.machines],
        np.array([1 / (1j * m.xd) for m in case.machines]),
    )
    y[terminals, terminals] += source
    impedance, at = np.linalg.inv(y), place[bus]
    before = impedance[:, terminals] @ (source * emf)
    rows, drop = np.array(conditions(kind, z)), np.diag(impedance[at, at] * np.array([ratio, 1, 1]))
    of_voltage, of_current = rows[:, :3] @ PHASES, rows[:, 3:] @ PHASES
    _, positive, _ = np.linalg.solve(of_voltage @ drop - of_current, of_voltage @ [0, before[at], 0])
    return source * (emf - (before - impedance[:, at] * positive)[terminals])


@pytest.mark.parametrize("kind", ["LG", "LL", "LLG"])
@pytest.mark.parametrize("position", [0.0, 0.3])
def test_the_machines_feed_the_positive_sequence_of_the_whole_solution(kind, position):
    point = solved(PAPER)
    fault = Fault(7, "5-7", r=0.02, x=0.01, position=position, kind=kind, z0_ratio=2.5)
    found = -port_matrix(point, disturbance(point, fault)[0])[0] @ point.emf[0]
    case, (line,) = PAPER, (each for each in PAPER.lines if {each.from_bus, each.to_bus} == {5, 7})
    if position:
        parts = (Line(end, 10, line.x * share, line.r * share) for end, share in ((7, 0.3), (5, 0.7)))
        lines = (*(each for each in case.lines if each != line), *parts)
        case = replace(case, buses=(*case.buses, Bus(10)), lines=lines)
    assert found == approx(
        machine_currents(case, point.emf[0], 10 if position else 7, kind, 0.02 + 0.01j, 2.5)
    )


@pytest.mark.parametrize(
    ("kind", "ratio", "tau"),
    [("LLG", 1, 0.1905), ("l-l-g", 3, 0.2419), ("LL", 1, 0.3118), ("SLG", 1, np.inf)],
)
def test_reference_times(kind, ratio, tau):
    result = tmib_cont.cct(PAPER, fault_kind=kind, set={"fault.z0_ratio": ratio})
    assert result.tau == approx(tau, abs=1e-4)
    assert (f"Z2 times {ratio}" in str(result)) == (kind != "LL")


def test_a_list_gives_each_fault_its_kind(tmp_path):
    (path := tmp_path / "faults.csv").write_text(
        "fault_bus,trip,Kind,z0_ratio\n7,5-7,,\n7,5-7,llg,3\n7,5-7,LL,\n"
    )
    result = tmib_cont.screen(PAPER, faults=path)
    assert result.metrics["fault_kind"].tolist() == ["3ph", "LLG", "LL"]
    assert result.metrics["tau"].tolist() == approx([0.1137, 0.2419, 0.3118], abs=1e-4)
    assert tmib_cont.rerun(result.save(tmp_path / "saved")).metrics.equals(result.metrics)
    with pytest.raises(InputError, match="Both --fault-kind and the list"):
        tmib_cont.screen(PAPER, faults=path, fault_kind="LG")


def test_a_kind_that_does_not_exist_is_refused_wherever_it_is_given():
    for given in ({"case": PAPER, "fault_kind": "LLLG2"}, {"case": replace(PAPER, fault=Fault(7, kind="x"))}):
        with pytest.raises(InputError, match="Use 3ph, LLG, LL or LG"):
            tmib_cont.cct(**given)
