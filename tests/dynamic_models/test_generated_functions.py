"""The functions of a state that a model may use, in NumPy, in the compiled lanes and in Fortran."""

import ctypes
import subprocess

import numpy as np
from llvmlite import binding, ir
from pytest import approx

from tmib_cont.codegen import expressions as e
from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.fortran import fortran_statements
from tmib_cont.codegen.lane_code import ARRAYS, define
from tmib_cont.numerics.lanes import LANES

X, Y = e.symbol("x", varies=True), e.symbol("y", varies=True)
RESULTS = {"angle": e.arctan2(Y, X), "growth": e.exp(X)}
POINTS = np.r_[
    np.exp(1j * np.linspace(-3.14, 3.14, 20 * LANES)) * np.geomspace(1e-3, 9, 20 * LANES), 0, 1, 1j, -1, -1j
]


def test_a_complex_step_gives_their_derivatives():
    x, y, step = POINTS.real[:-5], POINTS.imag[:-5], 1e-30
    angle, growth = evaluate(list(RESULTS.values()), {X: x + 1j * step, Y: y})
    assert angle.real == approx(np.arctan2(y, x)) and growth.imag / step == approx(np.exp(x))
    assert angle.imag / step == approx((1 / (x + 1j * y)).imag, rel=1e-12)  # the angle is Im log z
    (angle,) = evaluate([RESULTS["angle"]], {X: x, Y: y + 1j * step})
    assert angle.imag / step == approx((1 / (x + 1j * y)).real, rel=1e-12)


def test_the_lanes_agree_with_numpy_in_every_quadrant():
    module = ir.Module()
    define(
        module, "f", {X: (0, 0), Y: (0, 1)}, [(each, (1, k)) for k, each in enumerate(RESULTS.values())], {}
    )
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * ARRAYS)(engine.get_function_address("f"))
    for points in np.resize(np.r_[POINTS, complex(np.nan, 1), complex(1, np.nan)], (22, LANES)):
        given, found = np.array([points.real, points.imag]), np.empty((2, LANES))
        function(given.ctypes.data, found.ctypes.data, None, None)
        assert found == approx(np.array([np.arctan2(*given[::-1]), np.exp(given[0])]), rel=1e-13, nan_ok=True)


def test_fortran_agrees_with_numpy(tmp_path):
    point = -0.3 - 2j
    statements = fortran_statements(RESULTS)[1]
    lines = [
        "double precision x, y, angle, growth",
        "read *, x, y",
        *statements,
        "print *, angle, growth",
        "end",
    ]
    (tmp_path / "a.f90").write_text("\n".join(lines))
    subprocess.run(["gfortran", "a.f90", "-o", "a"], cwd=tmp_path, check=True)
    values = f"{point.real} {point.imag}\n"
    printed = subprocess.run([tmp_path / "a"], input=values, capture_output=True, text=True, check=True)
    assert [*map(float, printed.stdout.split())] == approx([np.angle(point), np.exp(point.real)], rel=1e-14)
