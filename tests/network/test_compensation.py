"""A large network's stages from one factorisation, against the dense algebra and a fresh factorisation."""

from dataclasses import replace

import numpy as np
import pytest
from dense_reference import awkward_case, dense_kron
from pytest import approx

from tmib_cont.network import compensation, topology
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Bus, Line, Load
from tmib_cont.network.disturbance import disturbance
from tmib_cont.network.fault import Fault
from tmib_cont.network.parameters import LOAD_SCALE
from tmib_cont.network.reduction import port_matrix
from tmib_cont.network.steady_state import operating_point

RING = awkward_case(3)
A, B, C, D = (bus.number for bus in RING.buses[1:5])
CASE = replace(
    RING,
    buses=(*RING.buses, Bus(9001), Bus(9002)),
    lines=(*RING.lines, Line(A, 9001, 0.1), Line(9001, 9002, 0.1)),
    loads=(*RING.loads, Load(9002, p=0.1)),
)


def point_of(monkeypatch, large):
    monkeypatch.setattr(compensation, "FEWEST_BUSES", 0 if large else 100)
    monkeypatch.setattr(topology, "MANY_LINES", 0 if large else 100)
    return operating_point(Grid(CASE, [LOAD_SCALE], np.array([[1.0], [1.2]])))


@pytest.mark.parametrize(
    "fault",
    [
        Fault(C, f"{C}-{D}"),
        Fault(A, f"{A}-9001"),
        Fault(B, "none", 0.01, 0.02),
        Fault(B, f"{B}-{A},9001-9002", 0.0, 0.02, 0.3),
        Fault(B, f"{B}-{A}", position=1.0),
    ],
    ids=str,
)
def test_every_kind_of_stage_is_the_same_from_the_shared_factors(monkeypatch, fault):
    fresh = point_of(monkeypatch, large=False)
    expected = [port_matrix(fresh, stage) for stage in disturbance(fresh, fault)]
    point = point_of(monkeypatch, large=True)
    for stage, matrix in zip(disturbance(point, fault), expected, strict=True):
        assert point.intact.impedance_of(stage.network, stage.dead) is not None
        assert port_matrix(point, stage) == approx(matrix, abs=1e-11)


def test_opening_a_switch_is_factorised_afresh(monkeypatch):
    monkeypatch.setattr(compensation, "FEWEST_BUSES", 0)
    point = operating_point(Grid(replace(CASE, lines=(*CASE.lines, Line(A, D, 1e-6)))))
    opened = disturbance(point, Fault(A, f"{A}-{D}"))[1]
    expected = dense_kron(point.grid.case, point.load_admittance[0], opened=[len(CASE.lines)])
    assert point.intact.impedance_of(opened.network, opened.dead) is None
    assert -port_matrix(point, opened)[0] == approx(expected, abs=1e-11)
