"""The proof's enclosures against 40-digit arithmetic."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from mpmath import mpf
from numba import njit
from numba.extending import is_jitted
from proof_systems import lossy, star

from tmib_cont.equilibria.proof import arithmetic, branching, certificate, combinations, enclosure, ranges
from tmib_cont.equilibria.proof.arithmetic import SINE_ERROR, sin_cos
from tmib_cont.equilibria.proof.certificate import ERROR, REACH
from tmib_cont.equilibria.proof.enclosure import equations_of


@pytest.fixture(autouse=True)
def forty_digits():
    with mpmath.workdps(40):
        yield


def exact_force(equations, delta):
    angle, nodes = [*map(mpf, delta), mpf(0)], range(len(delta) + 1)
    phasor = [mpmath.mpc(*mpmath.cos_sin(each)) for each in angle]
    power, share = equations[0]["power"], equations[0]["slack_weights"]
    y = equations[1]["conductance"] - 1j * equations[1]["susceptance"]
    surplus = [power[i] - sum((phasor[i] / phasor[k] * complex(y[i, k])).real for k in nodes) for i in nodes]
    return [surplus[i] - sum(surplus) * share[i] for i in nodes[:-1]]


def exact_root(equations, near):
    return list(mpmath.findroot(lambda *delta: exact_force(equations, delta), tuple(near)))


def narrow_once(equations, lower, upper):
    """(the boxes left, the roots found). The model stays in `equations`."""
    nodes = len(lower) + 1
    table, stack, roots = (
        np.empty((nodes - 1, 2 * nodes - 1)),
        np.zeros((2, 2, nodes)),
        np.empty((1, nodes + 1)),
    )
    stack[0, :, :-1] = lower, upper
    top, found, *_ = branching.explore(*equations, table, stack, 1, roots, 1, 0)
    return stack[:top, :, :-1], roots[:found]


def test_the_sine_keeps_its_bound_and_is_rounded_as_written():
    random, compiled_sin_cos = np.random.default_rng(0), njit(lambda angle: sin_cos(angle))
    seams = np.pi / 4 * np.arange(-10, 11)[:, None] + random.normal(size=60) * np.logspace(-17, -1, 60)
    for angle in [0.0, 8.0, -8.0, *random.uniform(-8, 8, 3000), *seams.ravel()]:
        sin, cos = compiled_sin_cos(angle)
        assert max(abs(sin - mpmath.sin(angle)), abs(cos - mpmath.cos(angle))) <= SINE_ERROR
        assert (sin, cos) == sin_cos.py_func(angle)


def test_no_kernel_has_a_fast_math_flag():
    modules = (arithmetic, branching, certificate, combinations, enclosure, ranges)
    kernels = {each for module in modules for each in vars(module).values() if is_jitted(each)}
    assert len(kernels) > 10 and not any(kernel.targetoptions.get("fastmath") for kernel in kernels)


def test_the_linear_model_encloses_the_force_and_needs_its_slack():
    random, beyond_the_model = np.random.default_rng(1), 0
    for _ in range(150):
        angles = random.integers(1, 6)
        nodes, pairs = equations = equations_of(*lossy(random, angles)[0])
        middle = random.uniform(-3, 3, angles)
        half = random.uniform(0.2, 1, angles) * random.choice([1e-15, 1e-9, 1e-3, 0.3, 1, np.pi])
        narrow_once(equations, middle - half, middle + half)
        reach = np.abs(pairs["real"]) * pairs["cos_error"] + np.abs(pairs["imaginary"]) * pairs["sin_error"]
        errors = reach.sum(axis=1) + nodes["slack_weights"] * reach.sum()
        for place in [random.choice([-1, 1], angles), random.choice([-0.5, 0.5], angles), np.zeros(angles)]:
            point = middle + half * place
            offset = [mpf(a) - b for a, b in zip(point, nodes["centre"], strict=False)]
            for i, force in enumerate(exact_force(equations, point)):
                miss = abs(force - nodes["force"][i] - mpmath.fdot(pairs["jacobian"][i, :-1], offset))
                assert miss <= errors[i] + nodes["slack"][i] / 10
                beyond_the_model += miss > errors[i]
    assert beyond_the_model > 100


def test_a_root_within_one_digit_of_a_face_is_never_cut_off():
    random, shrunk, certified = np.random.default_rng(2), 0, 0
    for _ in range(40):
        angles = random.integers(2, 6)
        system, near = lossy(random, angles)
        equations = equations_of(*system)
        root = exact_root(equations, near)
        below = np.array([x if (x := float(each)) <= each else np.nextafter(x, -9) for each in root])
        above = np.nextafter(below, 9)
        for width in np.repeat([0, 1e-14, 1e-9, 1e-4, 0.03, 0.3, 1, 3], 40):
            stretch = width * random.random((2, angles)) * (random.random((2, angles)) < 0.6)
            lower, upper = below - stretch[0], above + stretch[1]
            boxes, roots = narrow_once(equations, lower, upper)
            if len(roots):
                assert max(abs(a - b) for a, b in zip(root, roots[0], strict=False)) <= roots[0, ERROR]
                certified += roots[0, REACH] > 0 and roots[0, ERROR] < 1e-9
            else:
                assert ((boxes[:, 0] <= below) & (above <= boxes[:, 1])).all(axis=1).any()
                shrunk += len(boxes) == 1
    assert shrunk > 1000 and certified > 1000


@pytest.mark.parametrize("margin", [1e-2, 1e-6, 1e-10, 1e-12])
def test_a_ball_beside_a_fold_holds_its_root_and_not_the_partner(margin):
    power = np.array([1 - margin, 0.3])
    near = np.arcsin(power)
    (root,) = narrow_once(equations_of(*star(power)), near - 1e-9, near + 1e-9)[1]
    exact = mpmath.asin(power[0])
    assert abs(root[0] - exact) <= root[ERROR] < root[REACH] / 5
    assert root[REACH] < mpmath.pi - exact - root[0]


def test_the_compiled_proof_has_no_fast_arithmetic_whatever_was_compiled_first(tmp_path):
    script = """
import re, tmib_cont
tmib_cont.cct("anderson-fouad")
tmib_cont.uep("new-england", prove=True, time_limit=0.01)
from tmib_cont.equilibria.proof import branching
from tmib_cont.equilibria.proof import certificate
for kernel in (branching.explore, certificate.distinct):
    code = "".join(kernel.inspect_llvm().values())
    loose = re.findall(r"(?m)^.*= .*\\b(?:fast|reassoc|contract|arcp|afn)\\b.*$|llvm.fmuladd", code)
    print("fsub" in code or "fadd" in code, loose)
"""
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=fresh, text=True) == "True []\n" * 2
