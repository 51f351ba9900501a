"""The sparse form of a network gives what Kron reduction gives, and the simulators the same times."""

from dataclasses import replace

import numpy as np
import pytest
from load_cases import network
from pytest import approx

import tmib_cont
from tmib_cont.clearing import simulators
from tmib_cont.clearing.assessment import assess
from tmib_cont.clearing.search import search_clearing_time
from tmib_cont.common.options import Analysis
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.solution import sparse_form
from tmib_cont.network.solution.connections import kron_networks
from tmib_cont.simulation.trials import StabilityCriterion

NEW_ENGLAND = network("ne39", 16, "16-17")
FAULTS = {
    "bolted": {},
    "at a machine": {"bus": 30, "trip": "none"},
    "through an impedance": {"r": 0.01, "x": 0.02},
    "along a line": {"position": 0.3},
    "unbalanced": {"kind": "LLG"},
    "reclosing": {"reclose": 0.4},
    "with a unit": {"trip": "16-17,machine.32"},
}


def with_switches(case):
    """Replace three lines by switches of next to no impedance."""
    lines = [
        replace(line, r=0.0, x=1e-7, b=0.0)
        if (line.from_bus, line.to_bus) in ((5, 6), (6, 7), (10, 11))
        else line
        for line in case.lines
    ]
    return replace(case, lines=tuple(lines))


@pytest.mark.parametrize("loads", ["impedance", "40/30/30"])
@pytest.mark.parametrize("fault", FAULTS)
def test_both_forms_give_one_matrix_in_every_stage(fault, loads):
    case = tmib_cont.load_case(with_switches(NEW_ENGLAND), loads=loads)
    (contingency,) = contingencies(replace(case, fault=replace(case.fault, **FAULTS[fault])))
    parts = simulators.simulated_connections(contingency, Analysis())
    sparse, dense = sparse_form.sparse_networks(*parts), kron_networks(*parts)
    assert not sparse.sums.is_dense
    for stage in range(dense.count):
        assert sparse.matrix([0], stage) == approx(dense.matrix([0], stage), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, 0.1314), ({"loads": "40/30/30"}, 0.1346), ({"set": "fault.reclose=0.5"}, 0.0815)],
)
def test_the_kernels_give_the_reference_times_on_the_sparse_form(options, expected, monkeypatch):
    for module in (simulators, sparse_form):
        monkeypatch.setattr(module, "is_quicker", lambda *_: True)
    simulator = assess(contingencies(tmib_cont.load_case(NEW_ENGLAND, **options)), Analysis()).simulator
    networks = simulator.system.networks if "loads" in options else simulator.sparse
    assert not networks.sums.is_dense
    assert search_clearing_time(simulator, StabilityCriterion(np.array([3.0]))).tau == approx(
        expected, abs=3e-4
    )


def test_the_voltages_start_from_the_power_flow_and_a_bolted_bus_has_none():
    case = network("nine", 7, "none")
    table = tmib_cont.simulate(case, 0.0, until=0.2).tables["bus_voltages"]
    assert table.iloc[:, 2:].to_numpy() == approx(
        np.tile([bus.voltage for bus in case.buses], (len(table), 1)), abs=2e-6
    )
    table = tmib_cont.simulate(case, 0.1, until=0.2).tables["bus_voltages"]
    faulted = table[table["time"] < 0.1]
    assert faulted["bus_7"].max() < 1e-9 and table["bus_7"].iloc[-1] > 0.5
    # With bus 7 at zero, bus 2 divides machine 2's EMF between its x'd and the transformer.
    assert faulted["bus_2"].to_numpy() == approx(1.0502 * 0.0625 / (0.0625 + 0.1198), abs=1e-4)
