"""Magnetic saturation, from two points of its curve.

A machine has no saturation if S(1.0) is zero. An exciter's two points may come in either order, and it has no
saturation if either point is zero, or if both are slight and saturation does not grow between them.
"""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, log, maximum, sqrt, where
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.rules import Rule

SMALLEST_FLUX = 1e-9  # keeps a division finite
# Synthetic grids have exciters whose slight saturation falls with the voltage. Other programs' parabola is
# then zero at both points, so these are taken to have none. A larger fall is refused as a mistake.
SLIGHT_SATURATION = 0.05

MACHINE_RULES = (
    Rule(("S10", "S12"), lambda a, b: a == 0 or b >= a, "Make S12 at least S10, or set S10 to 0 for none."),
)
EXCITER_RULES = (
    Rule(
        ("E1", "SE1", "E2", "SE2"),
        lambda e1, s1, e2, s2: (
            e1 * s1 * e2 * s2 == 0 or max(s1, s2) <= SLIGHT_SATURATION or (e2 - e1) * (e2 * s2 - e1 * s1) > 0
        ),
        "Give two points between which saturation grows with the voltage, or set SE1 to 0 for none.",
    ),
)


def _parabola(value: Expression, x1: Value, s1: Expression, x2: Value, s2: Expression) -> Expression:
    """Returns S(x) x = B (x − A)², which is zero below A. The two points determine A and B."""
    slope = (sqrt(s2 * x2) - sqrt(s1 * x1)) / (x2 - x1)
    return slope**2 * maximum(value - (x1 - sqrt(s1 * x1) / slope), 0) ** 2


def quadratic(c: Constants, flux: Expression) -> Expression:
    """Returns a machine's saturation S(ψ) on the parabola through S(1.0) and S(1.2)."""
    return if_zero(c.S10, 0, _parabola(flux, 1.0, c.S10, 1.2, c.S12) / maximum(flux, SMALLEST_FLUX))


def exponential(c: Constants, flux: Expression) -> Expression:
    """Returns a machine's saturation S(ψ) = S(1.0) ψ^n, where S(1.2) determines n."""
    return if_zero(c.S10, 0, c.S10 * flux ** (log(c.S12 / c.S10) / log(1.2)))


def exciter_saturation(c: Constants, voltage: Expression) -> Expression:
    """Returns an exciter's SE(E) E, which is the excitation that saturation costs."""
    first, second = c.E1 * c.SE1, c.E2 * c.SE2
    saturates = first * second * (c.E2 - c.E1) * (second - first) > 0
    return where(saturates, _parabola(voltage, c.E1, c.SE1, c.E2, c.SE2), 0)
