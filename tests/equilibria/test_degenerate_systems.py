"""Folds, branch points, vanishing couplings and continua, where the answer is known by construction."""

import brute_force
import numpy as np
import pytest
from brute_force import network, wrapped
from pytest import approx

import tmib_cont


def counts_near(table, points, radius):
    """How many equilibria each system has within `radius` of its point. Also makes the Euler check."""
    found = tmib_cont.uep(coefficients=table).equilibria.dropna(subset="delta_1")
    rows = found["row"].to_numpy() - 1
    assert not np.bincount(rows, (-1.0) ** found["n_unstable"].to_numpy(dtype=int)).any()
    near = np.abs(wrapped(found[["delta_1", "delta_2"]].to_numpy() - points[rows])).max(axis=1) < radius
    return np.bincount(rows[near], minlength=len(table))


def folds(random, count):
    """(systems, their fold points, the unit change of power that splits each fold in two)."""
    x, y = random.uniform(-np.pi, np.pi, (2, count))
    a, b = random.uniform(0.3, 2, (2, count)) * random.choice([-1, 1], (2, count))
    tie = -1 / (1 / (a * np.cos(x)) + 1 / (b * np.cos(y)))  # makes the Hessian singular
    c = tie / np.cos(x - y)
    null = np.array([tie, a * np.cos(x) + tie])
    null /= np.hypot(*null)
    bend = a * np.sin(x) * null[0] ** 3 + b * np.sin(y) * null[1] ** 3
    bend += c * np.sin(x - y) * (null[0] - null[1]) ** 3
    table = np.c_[a * np.sin(x) + c * np.sin(x - y), b * np.sin(y) - c * np.sin(x - y), a, b, c]
    split = np.c_[(-np.sign(bend) * null).T, np.zeros((count, 3))]
    far_from_cusps = (np.abs(bend) > 0.05) & (np.abs(c) < 5) & (np.abs(c) > 0.05)
    return table[far_from_cusps], np.c_[x, y][far_from_cusps], split[far_from_cusps]


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("offset", "expected"), [(1e-9, 2), (-1e-9, 0), (1e-11, 2), (-1e-11, 0)])
def test_either_side_of_a_fold(offset, expected, scale):
    table, points, split = folds(np.random.default_rng(5), 2000)
    assert (counts_near(scale * (table + offset * split), points, 1e-3) == expected).all()


def test_a_stable_point_about_to_fold_has_its_twin_as_closest_uep():
    table, _, split = folds(np.random.default_rng(6), 2000)
    found = tmib_cont.uep(coefficients=table + 1e-9 * split).equilibria
    first = found.groupby("row").head(1).set_index("row")
    closest = found[found["closest"]].set_index("row")
    before = tmib_cont.uep(coefficients=table - 1e-9 * split).coefficients.set_index("row")
    born = first.index[
        (first["n_unstable"] == 0) & before["status"].isin(["no_equilibrium", "no_stable_point"])
    ]
    assert len(born) > 100
    angles = ["delta_1", "delta_2"]
    assert closest.loc[born, angles].to_numpy() == approx(first.loc[born, angles].to_numpy(), abs=1e-3)


@pytest.mark.parametrize("offset", [1e-3, 1e-6, 1e-8, 1e-9])
@pytest.mark.parametrize(("angles", "expected"), [((0.2, 0.6), [1, 3]), ((1.0, 1.3), [3, 1])])
def test_either_side_of_a_symmetry_breaking_branch_point(offset, angles, expected):
    """Identical machines at δ1 = δ2 = x lose their stiffness against each other at P̄12 = −P̄13 cos x / 2.

    The unsymmetric pair exists at stronger couplings if sin² x < 1/2, and otherwise at weaker ones.
    """
    random = np.random.default_rng(7)
    x = random.uniform(*angles, 300) * random.choice([-1, 1], 300) + random.choice([0, np.pi], 300)
    a = random.uniform(0.5, 2, 300)
    for side, count in zip((1 - offset, 1 + offset), expected, strict=True):
        table = np.c_[a * np.sin(x), a * np.sin(x), a, a, -a * np.cos(x) / 2 * side]
        assert (counts_near(table, np.c_[x, x], 5 * np.sqrt(offset)) == count).all()


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-12, 1e-11, -1e-11])
def test_the_equilibrium_at_a_branch_point_is_found_once(offset):
    random = np.random.default_rng(11)
    x, a = random.uniform(1.0, 1.3, 1000), random.uniform(0.5, 2, 1000)
    table = np.c_[a * np.sin(x), a * np.sin(x), a, a, -a * np.cos(x) / 2 * (1 + offset)]
    found = tmib_cont.uep(coefficients=table).equilibria
    near = np.abs(found["delta_1"] - x[found["row"] - 1]) < 1e-4
    assert found["row"][near].tolist() == list(range(1, 1001))


@pytest.mark.parametrize("coupling", [0, 1e-300, 1e-16, -1e-12, 1e-9])
def test_uncoupled_machines_are_two_pendulums(coupling):
    result = tmib_cont.uep(coefficients=[[0.5, -0.3, 1, 2, coupling]])
    x, y = np.arcsin([0.5, -0.15])
    expected = [[x, y], [np.pi - x, y], [x, -np.pi - y], [np.pi - x, -np.pi - y]]
    assert result.equilibria[["delta_1", "delta_2"]].to_numpy() == approx(np.array(expected), abs=1e-8)
    assert result.equilibria["n_unstable"].tolist() == [0, 1, 1, 2]
    assert result.equilibria["on_boundary"].tolist() == [False, True, True, False]
    assert result.equilibria["closest"].tolist() == [False, True, False, False]


@pytest.mark.parametrize("weak", [1e-3, 1e-6, 1e-9, 1e-12])
def test_a_tight_pair_on_weak_ties_swings_as_one_machine(weak):
    result = tmib_cont.uep(coefficients=[[weak, 0.5 * weak, 2 * weak, weak, 1]])
    assert result.equilibria["n_unstable"].tolist() == [0, 1]
    assert result.closest[["delta_1", "delta_2"]].to_numpy()[0] == approx([5 * np.pi / 6] * 2, abs=2 * weak)


@pytest.mark.parametrize("weak", [1e-3, 1e-6, 1e-9, 1e-12])
def test_a_barely_attached_machine_slips_first(weak):
    result = tmib_cont.uep(coefficients=[[weak, 0, weak, 1, weak]])
    assert result.equilibria["n_unstable"].tolist() == [0, 1]
    assert result.closest[["delta_1", "delta_2"]].to_numpy()[0] == approx([5 * np.pi / 6, 0], abs=2 * weak)


@pytest.mark.parametrize(
    ("coefficients", "status"),
    [
        ([0, 0, 0, 0, 0], "continuum"),
        ([0, 0.5, 0, 1, 0], "continuum"),
        ([0.5, 0, 1, 0, 0], "continuum"),
        ([0.5, -0.5, 0, 0, 1], "continuum"),
        ([0.1, 0.5, 0, 1, 0], "no_equilibrium"),
        ([0, 1.5, 0, 1, 0], "no_equilibrium"),
        ([0.5, -0.4, 0, 0, 1], "no_equilibrium"),
        ([1, 0, 0, 0, 0], "no_equilibrium"),
        ([1.1, 1.1, 1, 1, 5], "no_equilibrium"),
    ],
)
def test_a_row_without_isolated_equilibria_does_not_stop_the_rest(coefficients, status):
    result = tmib_cont.uep(coefficients=[coefficients, [0.5, 0.3, 1, 1, 1]])
    assert result.coefficients["status"].tolist() == [status, "ok"]
    assert result.coefficients["equilibria"][0] == 0
    assert result.closest["row"].tolist() == [2]


def test_round_numbers_give_true_and_distinct_equilibria():
    """They land exactly on folds, branch points and cusps."""
    powers, couplings = np.arange(-2, 3) / 2, np.array([-2, -1, -0.5, 0, 0.5, 1, 2])
    table = np.stack(np.meshgrid(powers, powers, *[couplings] * 3), axis=-1).reshape(-1, 5)
    found = tmib_cont.uep(coefficients=table).equilibria.dropna(subset="delta_1")
    rows, angles = found["row"].to_numpy() - 1, found[["delta_1", "delta_2"]].to_numpy()
    for row in np.unique(rows):
        delta = angles[rows == row]
        assert np.abs(brute_force.force(*network(*table[row]), delta)).max() < 1e-12, table[row]
        apart = np.abs(wrapped(delta[:, None] - delta)).max(axis=2) + np.eye(len(delta))
        assert apart.min() > 1e-2, table[row]
