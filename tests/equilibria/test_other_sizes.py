"""One free angle, three finite machines, and the search beyond two angles, against brute force."""

import brute_force
import numpy as np
import pytest
from pytest import approx

import tmib_cont
from tmib_cont.equilibria.equilibria import find_equilibria
from tmib_cont.equilibria.landscape import landscape_of
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.reduction import reduce_case


def single_machine(power, coupling):
    return find_equilibria(Potential(np.array([[power, -power]]), coupling * (1 - np.eye(2))[None]))


@pytest.mark.parametrize("power", [-0.9, -0.2, 0.3, 1 - 1e-9])
@pytest.mark.parametrize("coupling", [1.0, -1.0])
def test_one_angle(power, coupling):
    found = single_machine(power, coupling)
    stable, saddle = found.delta[0, :, 0]
    assert found.n_unstable[0].tolist() == [0, 1] and found.closest[0].tolist() == [False, True]
    assert coupling * np.sin([stable, saddle]) == approx([power, power], abs=1e-14)
    assert coupling * np.cos(stable) > 0
    assert saddle - stable == approx(2 * np.sign(power) * np.arccos(abs(power)))


@pytest.mark.parametrize(
    ("power", "coupling", "count", "continuum"),
    [(1 + 1e-9, 1.0, 0, False), (1.0, 1.0, 1, False), (0.5, 0.0, 0, False), (0.0, 0.0, 0, True)],
)
def test_one_angle_at_its_limits(power, coupling, count, continuum):
    found = single_machine(power, coupling)
    assert (found.present.sum(), found.continuum[0], found.closest.any()) == (count, continuum, False)


@pytest.mark.parametrize("trip", ["5-7", "7-8", "6-9", "none"])
def test_three_finite_machines(trip):
    case = tmib_cont.load_case("anderson-fouad", infinite_bus="none", dispatch="power-flow", trip=trip)
    landscape = landscape_of(reduce_case(case))
    power, coupling = landscape.potential.power[0], landscape.potential.coupling[0]
    expected = brute_force.solve(power, coupling, brute_force.grid_starts(20))
    table = tmib_cont.uep(case).equilibria
    angles = table[["delta_1", "delta_2", "delta_3"]].to_numpy()
    assert angles @ [machine.h for machine in case.machines] == approx(0, abs=1e-10)
    assert sorted(table["n_unstable"]) == sorted(expected.kind)
    assert table["energy"][table["closest"]].item() == approx(expected.critical_energy)
    assert np.abs(brute_force.force(power, coupling, angles[:, :2] - angles[:, 2:])).max() < 1e-12


def random_network(random, meshed):
    """Four to six machines and a reference, with a stable point by construction."""
    while True:
        nodes = random.integers(5, 8)
        links = np.eye(nodes, k=1) + (random.random((nodes, nodes)) < (1 if meshed else 0.25))
        coupling = np.triu(links * 10 ** random.uniform(-1, 0.5, (nodes, nodes)) + 0.01, 1)
        coupling += coupling.T
        stable = random.normal(0, random.uniform(0.05, 0.6), nodes - 1)
        if np.linalg.eigvalsh(brute_force.hessian(coupling, stable))[0] > 0:
            return (coupling * np.sin(brute_force.differences(stable))).sum(axis=1), coupling, stable


def check_search(potential, stable, random, count):
    power, coupling, free = potential.power[0], potential.coupling[0], bool(potential.coi_weights[0, -1] < 1)
    found = find_equilibria(potential, stable[None])
    turned = random.random((count, len(stable))) < random.random((count, 1))
    starts = stable + turned * random.uniform(1.5, 4.7, (count, 1)) + random.normal(0, 0.3, turned.shape)
    expected = brute_force.solve(power, coupling, starts, stable, free)
    assert found.at_chosen(found.energy)[0] == approx(expected.critical_energy, abs=1e-8)
    for saddle in found.delta[found.on_boundary]:
        copies = brute_force.boundary_copies(power, coupling, stable, saddle, free=free)
        assert np.abs(copies - saddle).max(axis=1).min() < 1e-9


@pytest.mark.parametrize("meshed", [True, False])
def test_the_search_finds_the_lowest_boundary_saddle(meshed):
    random = np.random.default_rng(8)
    for _ in range(20):
        power, coupling, stable = random_network(random, meshed)
        check_search(Potential(power[None], coupling[None]), stable, random, 1000)


@pytest.mark.parametrize("trip", ["16-17", "21-22", "28-29"])
def test_the_search_on_new_england(trip):
    landscape = landscape_of(reduce_case(tmib_cont.load_case("new-england", trip=trip)))
    check_search(landscape.potential, landscape.sep[0], np.random.default_rng(9), 3000)
