"""Expressions as an LLVM function on lanes, in straight-line code.

Coefficients that are known to be zero, and conditions that are settled, are folded into the code. So a block
that is switched off costs nothing. Folding never changes a result, because the choice of fused multiply-adds
does not depend on it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from llvmlite import ir

from tmib_cont.codegen.expressions import Expression, apply, maximum, where
from tmib_cont.numerics.lanes import LANES

Place = tuple[int, int]  # which of the function's arrays, and which row of it

ARRAYS = 4  # the arguments of every function, each of shape (rows, LANES)
SINE_TERMS = 8  # of the series for the cosine and sine, which are then good to 1e-10 for |x| ≤ π/2
ARCTAN_TERMS = 16  # of the series for the arctangent, which is then good to 1e-14 for |x| ≤ tan(π/8)
SMALLEST_DIVISOR = 1e-300  # makes arctan2(0, 0) zero, as it is in NumPy
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
INTRINSICS = {"sqrt": "sqrt", "power": "pow", "log": "log", "exp": "exp", "rint": "rint"}


def _number(value: float) -> Any:
    return ir.Constant(VECTOR, [float(value)] * LANES)


ZERO = _number(0)


def define(
    module: Any,
    name: str,
    inputs: Mapping[Expression, Place],
    outputs: Sequence[tuple[Expression, Place]],
    known: Mapping[Expression, bool],
) -> None:
    """Adds a function to the module, which reads the `inputs` and stores the `outputs`.

    In `known`, True marks a condition that always holds. False marks one that never does, or a zero.
    """
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [VECTOR.as_pointer()] * ARRAYS), name)
    writer = _Writer(function, inputs, known)
    for each, place in outputs:
        value = writer.value(each)
        if writer.loaded.get(place) is not value:
            writer.builder.store(value, writer.address(place), align=8)
    writer.builder.ret_void()


def _polynomial(coefficients: Sequence[float], x: Expression) -> Expression:
    """Returns the polynomial in x by Estrin's scheme, whose chains of dependent operations are short."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        pairs = [terms[k] + x * terms[k + 1] for k in range(0, len(terms) - 1, 2)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _arctan2_by_series(y: Expression, x: Expression) -> Expression:
    """Returns arctan2(y, x) by folding the angle into ±π/8, where the series converges quickly."""
    across, up = maximum(x, -x), maximum(y, -y)
    steep = up > across
    small, large = where(steep, across, up), maximum(where(steep, up, across), SMALLEST_DIVISOR)
    wide = small > math.tan(math.pi / 8) * large
    ratio = where(wide, small - large, small) / where(wide, small + large, large)
    series = _polynomial([(-1) ** k / (2 * k + 1) for k in range(ARCTAN_TERMS)], ratio * ratio)
    angle = ratio * series + where(wide, math.pi / 4, 0)
    angle = where(steep, math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, -angle, angle)


def _by_series(operation: str, angle: Expression) -> Expression:
    """Returns the sine or cosine from the series of the half angle.

    The C library's functions work on one lane at a time, and would take most of the time of a step.
    """
    half = 0.5 * angle - math.pi * apply("rint", angle * (0.5 / math.pi))
    square = half * half

    def series(first: int) -> Expression:
        return _polynomial([(-1) ** k / math.factorial(2 * k + first) for k in range(SINE_TERMS)], square)

    sine = half * series(1)
    return (sine + sine) * series(0) if operation == "sin" else 1 - (sine + sine) * sine


class _Writer:
    """Writes the instructions for each expression once, and remembers the LLVM value of each."""

    def __init__(self, function: Any, inputs: Mapping[Expression, Place], known: Mapping[Expression, bool]):
        self.function, self.inputs, self.known = function, inputs, known
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.values: dict[Expression, Any] = {}
        self.loaded: dict[Place, Any] = {}

    def address(self, place: Place) -> Any:
        return self.builder.gep(self.function.args[place[0]], [ir.IntType(64)(place[1])])

    def value(self, each: Expression) -> Any:
        if each not in self.values:
            self.values[each] = self._new_value(each)
        return self.values[each]

    def _new_value(self, each: Expression) -> Any:
        if self.known.get(each) is False:
            return ZERO
        if each in self.inputs:
            place = self.inputs[each]
            self.loaded[place] = self.builder.load(self.address(place), align=8)
            return self.loaded[place]
        if each.operation == "number":
            return _number(each.label) if each.label else ZERO
        if each.operation == "where":
            return self._choice(*each.operands)
        if each.operation in ("sin", "cos"):
            return self.value(_by_series(each.operation, *each.operands))
        if each.operation == "arctan2":
            return self.value(_arctan2_by_series(*each.operands))
        if each.operation in ARITHMETIC:
            return self._fused(each) or self._arithmetic(each.operation, *each.operands)
        operands = [self.value(operand) for operand in each.operands]
        if each.operation == "less":
            return self.builder.fcmp_ordered("<", *operands)
        if each.operation == "negative":
            return self.builder.fneg(*operands)
        return self._call(INTRINSICS[each.operation], operands)

    def _choice(self, condition: Expression, chosen: Expression, otherwise: Expression) -> Any:
        if condition in self.known:
            return self.value(chosen if self.known[condition] else otherwise)
        mask = self.value(condition)
        if condition in self.inputs:
            mask = self.builder.fcmp_ordered("!=", mask, ZERO)
        return self.builder.select(mask, self.value(chosen), self.value(otherwise))

    def _vanishes(self, factors: Sequence[Expression]) -> bool:
        """Says whether a product is zero. Coefficients come first, so a zero spares the other factor."""
        return any(self.value(each) is ZERO for each in sorted(factors, key=lambda each: each.varies))

    def _arithmetic(self, operation: str, left: Expression, right: Expression) -> Any:
        if operation == "multiply" and self._vanishes((left, right)):
            return ZERO
        a, b = self.value(left), self.value(right)
        if operation in ("add", "subtract") and b is ZERO:
            return a
        return b if operation == "add" and a is ZERO else getattr(self.builder, ARITHMETIC[operation])(a, b)

    def _fused(self, each: Expression) -> Any:
        """Returns a sum or difference that holds a product as one fused operation, or else None."""
        if each.operation not in ("add", "subtract"):
            return None
        for side in (1, 0):
            product, rest = each.operands[side], each.operands[1 - side]
            if product.operation == "multiply" and product.varies:
                if self._vanishes(product.operands) or self.value(rest) is ZERO:
                    return None
                terms = [self.value(term) for term in (*product.operands, rest)]
                if each.operation == "subtract":
                    terms[0 if side else 2] = self.builder.fneg(terms[0 if side else 2])
                return self._call("fmuladd", terms)
        return None

    def _call(self, name: str, operands: list[Any]) -> Any:
        module, name = self.function.module, f"llvm.{name}.v{LANES}f64"
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(operands))
        return self.builder.call(module.globals.get(name) or ir.Function(module, kind, name), operands)
