"""`uep(coefficients=...)` against brute force, on random systems and on families that strain it."""

import brute_force
import numpy as np
import pytest
from brute_force import grid_starts, network, wrapped
from pytest import approx

import tmib_cont

COLUMNS = ["row", "delta_1", "delta_2", "n_unstable", "energy", "on_boundary", "closest"]


def general(random, count):
    return np.c_[random.uniform(-1, 1, (count, 2)), random.uniform(-1.5, 1.5, (count, 3))]


def inductive(random, count):
    return np.c_[random.uniform(-1, 1, (count, 2)), random.uniform(0, 2, (count, 3))]


def lightly_loaded(random, count):
    signs = random.choice([-1, 1], (count, 3))
    return np.c_[random.normal(0, 0.1, (count, 2)), signs * random.uniform(0.5, 1.5, (count, 3))]


def identical_machines(random, count):
    return general(random, count)[:, [0, 0, 2, 2, 4]]


def nearly_identical_machines(random, count):
    blur = 10 ** random.uniform(-9, -2, (count, 1))
    return identical_machines(random, count) + blur * random.normal(size=(count, 5))


def opposed_machines(random, count):
    return identical_machines(random, count) * [1, -1, 1, 1, 1]


def uneven_couplings(random, count):
    """The powers are chosen so that there is an equilibrium, however weak a coupling is."""
    a, b, c = 10 ** random.uniform(-3, 0, (3, count)) * random.choice([-1, 1, 1], (3, count))
    x, y = random.uniform(-np.pi, np.pi, (2, count))
    return np.c_[a * np.sin(x) + c * np.sin(x - y), b * np.sin(y) - c * np.sin(x - y), a, b, c]


def one_coupling_missing(random, count):
    table = general(random, count)
    table[np.arange(count), random.integers(2, 5, count)] = random.choice([0, 1e-300, 1e-14, -1e-8], count)
    return table


def compare(table, mirrored=False):
    """Checks every system, and returns how many equilibria of each type each one has.

    Mirror images tie as the stable point, so for them the package's choice is handed on.
    """
    rows = tmib_cont.uep(coefficients=table).equilibria[COLUMNS].to_numpy(dtype=float, na_value=np.nan)
    systems = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    types, starts = [], grid_starts(10)
    for coefficients, ours in zip(table.tolist(), systems, strict=True):
        ours = ours[np.isfinite(ours[:, 1])]
        delta, kind, energy, on_boundary, closest = ours[:, 1:3], *ours[:, 3:].T
        stable = delta[0] if mirrored and 0 in kind else None
        found = brute_force.solve(*network(*coefficients), starts, stable)
        assert len(delta) == len(found.delta), coefficients
        types.append([(kind == k).sum() for k in range(3)])
        if not len(delta):
            continue
        apart = np.abs(wrapped(delta[:, None] - found.delta)).max(axis=2)
        match = apart.argmin(axis=1)
        assert len(set(match)) == len(delta) and apart.min(axis=1).max() < 1e-7, coefficients
        assert (kind == found.kind[match]).all(), coefficients
        assert (on_boundary == found.on_boundary[match]).all(), coefficients
        assert (np.abs(energy - found.energy[match])[on_boundary == 1] < 1e-8).all(), coefficients
        assert closest.sum() == found.on_boundary.any(), coefficients
        assert (np.abs(energy[closest == 1] - found.critical_energy) < 1e-8).all(), coefficients
    return np.array(types)


def test_ten_thousand_random_systems():
    random = np.random.default_rng(1)
    types = compare(np.r_[general(random, 5000), inductive(random, 4000), lightly_loaded(random, 1000)])
    assert set(types.sum(axis=1)) == {0, 2, 4, 6}
    assert (types[:, 0] == 2).sum() > 100
    assert (types @ [1, -1, 1] == 0).all()  # the Euler characteristic of the torus


@pytest.mark.parametrize(
    ("family", "mirrored"),
    [
        (identical_machines, True),
        (opposed_machines, True),
        (nearly_identical_machines, False),
        (uneven_couplings, False),
        (one_coupling_missing, False),
    ],
)
def test_awkward_families(family, mirrored):
    types = compare(family(np.random.default_rng(2), 300), mirrored)
    assert (types.sum(axis=1) >= 4).sum() > 30
    assert (types @ [1, -1, 1] == 0).all()


def test_flows_that_a_coarse_step_sends_to_the_wrong_end():
    table = [
        [-0.96125222, -0.96125222, 1.44286147, 1.44286147, -0.54005609],
        [0.87852955, 0.87852955, 1.32039808, 1.32039808, -0.49483535],
        [0.00073363, 0.05076878, 0.00639564, 0.06035132, 0.01933629],
    ]
    assert (compare(np.array(table), mirrored=True)[:, 1] >= 2).all()


@pytest.mark.parametrize("scale", [1e-3, 0.037, 41.0, 1e3])
def test_scale_changes_only_the_energies(scale):
    table = general(np.random.default_rng(3), 1000)
    plain, scaled = (tmib_cont.uep(coefficients=each).equilibria for each in (table, scale * table))
    exact = ["row", "n_unstable", "on_boundary", "closest", "status"]
    assert scaled[exact].equals(plain[exact])
    rescaled = scaled[["delta_1", "delta_2", "energy"]].to_numpy() / [1, 1, scale]
    assert rescaled == approx(plain[["delta_1", "delta_2", "energy"]].to_numpy(), abs=1e-9, nan_ok=True)


def test_types_and_eigenvalues_are_those_of_the_full_jacobian():
    random = np.random.default_rng(4)
    table = np.c_[general(random, 300), 10 ** random.uniform(-3, 0, (300, 2))]
    equilibria = tmib_cont.uep(coefficients=table).equilibria.dropna(subset="delta_1")
    assert set(equilibria["n_unstable"]) == {0, 1, 2}
    for point in equilibria.itertuples():
        coefficients, inertia = np.split(table[point.row - 1], [5])
        stiffness = brute_force.hessian(network(*coefficients)[1], np.array([point.delta_1, point.delta_2]))
        jacobian = np.eye(4, k=2)
        jacobian[2:, :2] = -stiffness / inertia[:, None]
        eigenvalues = np.linalg.eigvals(jacobian)
        assert (eigenvalues.real > 1e-6).sum() == point.n_unstable
        assert np.sort((eigenvalues**2).real)[::2] == approx([point.lambda_sq_2, point.lambda_sq_1], rel=1e-7)
