"""The whole proof, against exact solutions, other solvers and the topology of the torus."""

import itertools
import math
import signal
import threading

import numpy as np
import pytest
from proof_systems import lossless, lossy, ring, signs, star

import tmib_cont
from tmib_cont.common import progress
from tmib_cont.equilibria.proof import OUT_OF_TIME, SINGULAR, prove_roots, rounds
from tmib_cont.network.reduction import reduce_case
from tmib_cont.network.solution.force import power_balance
from tmib_cont.numerics.batches import newton, solve_each, torus_distance

NO_LIMIT = math.inf


def assert_same_points(found, expected, tolerance=1e-9):
    close = torus_distance(found[:, None], np.asarray(expected)) < tolerance
    assert (close.sum(axis=0) == 1).all() and (close.sum(axis=1) == 1).all()


def star_roots(power):
    return list(itertools.product(*({math.asin(each), math.pi - math.asin(each)} for each in power)))


def too_large():
    return lossy(np.random.default_rng(0), 24)[0]


def test_two_angles_agree_with_the_exact_solver():
    random = np.random.default_rng(0)
    table = np.c_[random.normal(0, 0.4, (500, 2)), random.uniform(-1.5, 1.5, (500, 3))]
    exact, counts = tmib_cont.uep(coefficients=table).equilibria, set()
    for (p1, p2, a, b, c), (_, rows) in zip(table, exact.groupby("row"), strict=True):
        proof = prove_roots(*lossless([[0, c, a], [c, 0, b], [a, b, 0]], [p1, p2]), NO_LIMIT)
        assert (proof.complete, proof.covered, proof.reason) == (True, 1.0, "")
        assert_same_points(proof.roots, rows[["delta_1", "delta_2"]].dropna().to_numpy(float))
        counts.add(len(proof.roots))
    assert counts == {0, 2, 4, 6}


@pytest.mark.parametrize("power", [[0.5], [0.0] * 4, [0.9, -0.2, 0.0, 0.4, -0.99], np.linspace(-0.8, 0.9, 9)])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_decoupled_machines_have_two_roots_each_in_any_units(power, scale):
    y, p, share = star(power)
    proof = prove_roots(scale * y, scale * p, share, NO_LIMIT)
    assert proof.complete and proof.proved.all()
    assert_same_points(proof.roots, star_roots(power), 1e-13)


@pytest.mark.parametrize("nodes", [3, 5, 7])
def test_an_idle_ring_has_its_known_roots(nodes):
    """Every line carries the same power, so the angles across them are θ or π − θ, and add up to turns."""
    expected = []
    for flipped in itertools.product([0, 1], repeat=nodes):
        net = nodes - 2 * sum(flipped)
        for theta in np.pi * (2 * np.arange(net) - sum(flipped)) / net:
            expected.append(np.cumsum(np.where(flipped, np.pi - theta, theta))[:-1])
    proof = prove_roots(*ring(nodes), NO_LIMIT)
    assert proof.complete
    assert_same_points(proof.roots, expected)


@pytest.mark.parametrize("angles", [2, 3, 4, 5])
def test_lossy_systems_miss_nothing_that_newton_finds_and_their_types_cancel(angles):
    random = np.random.default_rng(angles)
    for _ in range(25):
        system, planted = lossy(random, angles)
        proof = prove_roots(*system, NO_LIMIT)
        assert proof.complete and signs(system, proof.roots).sum() == 0
        assert np.abs(power_balance(*system, proof.roots)[0]).max() < 1e-13
        assert_same_points(proof.roots, proof.roots)
        reached = newton(
            lambda delta, _, system=system: solve_each(*power_balance(*system, delta)[::-1]),
            np.vstack([planted, random.uniform(-np.pi, np.pi, (300, angles))]),
        )
        reached = reached[np.isfinite(reached).all(axis=1)]
        assert len(reached) > 1 and (torus_distance(reached[:, None], proof.roots).min(axis=1) < 1e-8).all()


def test_new_england_with_its_losses_on_one_core_and_on_all():
    case = reduce_case(tmib_cont.load_case("new-england"))
    system = case.y_post[0], case.p_m[0], case.coi_weights[0]
    alone, together = (prove_roots(*system, NO_LIMIT, all_cores) for all_cores in (False, True))
    assert alone.complete and together.complete and alone.boxes == together.boxes
    assert len(alone.roots) >= 2 and signs(system, alone.roots).sum() == 0
    np.testing.assert_array_equal(alone.roots, together.roots)


@pytest.mark.parametrize("angles", [3, 5])
def test_both_partners_are_found_right_up_to_a_fold(angles):
    """The powers balance at a singular point, and are then moved in the direction that it cannot follow."""
    random = np.random.default_rng(angles)
    (y, _, share), point = lossy(random, angles)
    ends = [point, random.uniform(-3, 3, angles)]
    while np.prod(signs((y, share, share), np.array(ends))) > 0:
        ends[1] = random.uniform(-3, 3, angles)
    for _ in range(60):
        fold = np.mean(ends, axis=0)
        ends[int(np.prod(signs((y, share, share), np.array([ends[0], fold]))) < 0)] = fold
    force, stiffness = power_balance(y, 0 * share, share, fold)
    lacking = np.linalg.svd(stiffness)[0][:, -1]
    for distance in (1e-6, 1e-8, 1e-10, 1e-12):
        nearby = []
        for power in (distance * lacking - force, -distance * lacking - force):
            proof = prove_roots(y, np.append(power, -power.sum()), share, NO_LIMIT)
            assert proof.complete or distance < 1e-8
            nearby.append((torus_distance(proof.roots, fold) < 100 * distance**0.5).sum())
        assert sorted(nearby) == [0, 2]


@pytest.mark.parametrize("power", [[1.0], [1.0, 0.3, -0.6], [1.0, 1.0, 1.0, 0.2]])
def test_a_fold_is_not_proved_and_each_of_its_roots_is_given_once(power):
    proof = prove_roots(*star(power), NO_LIMIT)
    assert (proof.complete, proof.reason) == (False, SINGULAR) and 0.999 < proof.covered < 1
    assert proof.boxes < 1000 and not proof.proved.any()
    assert_same_points(proof.roots, star_roots(power), 1e-6)


def test_the_simple_roots_beside_a_pitchfork_are_still_proved():
    proof = prove_roots(*lossless([[0, 0.5, 1], [0.5, 0, 1], [1, 1, 0]], [0, 0]), NO_LIMIT)
    assert proof.reason == SINGULAR
    assert_same_points(proof.roots[proof.proved], [[0, 0], [0, np.pi], [np.pi, 0]])
    assert_same_points(proof.roots[~proof.proved], [[np.pi, np.pi]], 1e-4)


@pytest.mark.parametrize("nodes", [4, 6])
def test_a_continuum_ends_soon_and_keeps_the_stable_point(nodes):
    """Equal idle machines, all joined, are balanced wherever their phasors cancel."""
    system = lossless(1 - np.eye(nodes), np.zeros(nodes - 1))
    proof = prove_roots(*system, NO_LIMIT)
    assert (proof.complete, proof.reason) == (False, SINGULAR) and proof.boxes < 20_000
    assert np.abs(proof.roots[proof.proved]).max(axis=1).min() < 1e-12
    assert np.abs(power_balance(*system, proof.roots)[0]).max() < 1e-12


def test_with_no_coupling_all_or_nothing_is_a_root():
    idle, loaded = (prove_roots(*lossless(np.zeros((4, 4)), [p, 0, 0]), NO_LIMIT) for p in (0.0, 0.1))
    assert (idle.complete, idle.proved.any()) == (False, False) and idle.covered < 1e-9
    assert loaded.complete and loaded.roots.shape == (0, 3)


def test_a_failed_power_flow_proves_nothing():
    proof = prove_roots(*star([np.nan, 0.5]), NO_LIMIT)
    assert (proof.complete, proof.covered, proof.roots.shape) == (False, 0.0, (0, 2))


def test_out_of_time_it_keeps_what_it_found_and_says_how_much_it_covered(monkeypatch):
    whole, parts = prove_roots(*ring(7), NO_LIMIT), []
    for boxes in (100, 1000, 4000):
        monkeypatch.setattr(rounds, "ROUND_WORK", boxes * 9**3)
        parts.append(part := prove_roots(*ring(7), 0.0))
        assert (part.complete, part.reason) == (False, OUT_OF_TIME)
        assert part.covered == pytest.approx(part.boxes / whole.boxes, abs=0.2)
        assert (torus_distance(part.roots[:, None], whole.roots).min(axis=1) < 1e-12).all()
    assert 0 < parts[0].covered < parts[1].covered < parts[2].covered < 1
    assert 0 < len(parts[1].roots) < len(parts[2].roots) < len(whole.roots)


def test_a_long_proof_shows_progress_and_stops_at_its_limit(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_START", 0)
    with progress.show_progress():
        assert prove_roots(*too_large(), 0.3, all_cores=True).reason == OUT_OF_TIME
    assert "Proving" in capsys.readouterr().err


@pytest.mark.parametrize("all_cores", [False, True])
def test_ctrl_c_stops_it_and_leaves_no_thread(all_cores):
    prove_roots(*star([0.5]), NO_LIMIT)
    before = set(threading.enumerate())
    ctrl_c = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        ctrl_c.start()
        prove_roots(*too_large(), 60, all_cores)
    ctrl_c.join()
    assert set(threading.enumerate()) <= before
