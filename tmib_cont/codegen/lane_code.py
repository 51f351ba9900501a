"""Expressions as an LLVM function on lanes, in straight-line code.

What is known of the coefficients is folded in, so a block that is switched off costs nothing. Folding
never changes a result, because which products are fused into sums is decided before it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from llvmlite import ir

from tmib_cont.codegen.expressions import Expression, apply
from tmib_cont.numerics.lanes import LANES

Place = tuple[int, int]  # which of the function's arrays, and which row of it

ARRAYS = 4  # the arguments of every function, each of shape (rows, LANES)
TERMS = 8  # of the series for the cosine and sine, which are then good to 1e-10 for |x| ≤ π/2
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
INTRINSICS = {"sqrt": "sqrt", "power": "pow", "log": "log", "rint": "rint"}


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
    """Adds the function. A coefficient that is `known` is a settled condition, or if False may be a zero."""
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [VECTOR.as_pointer()] * ARRAYS), name)
    writer = _Writer(function, inputs, known)
    for each, place in outputs:
        value = writer.value(each)
        if writer.loaded.get(place) is not value:
            writer.builder.store(value, writer.address(place), align=8)
    writer.builder.ret_void()


def _by_series(operation: str, angle: Expression) -> Expression:
    """From the half angle. The library's functions take one lane at a time, and so most of a step."""
    half = 0.5 * angle - math.pi * apply("rint", angle * (0.5 / math.pi))
    square = half * half

    def series(first: int) -> Expression:
        terms: list[Any] = [(-1) ** k / math.factorial(2 * k + first) for k in range(TERMS)]
        power = square
        while len(terms) > 1:  # Estrin's scheme, whose chains are short
            pairs = [terms[k] + power * terms[k + 1] for k in range(0, len(terms) - 1, 2)]
            terms, power = pairs + terms[2 * len(pairs) :], power * power
        return terms[0]

    sine = half * series(1)
    return (sine + sine) * series(0) if operation == "sin" else 1 - (sine + sine) * sine


class _Writer:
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
        """Coefficients are looked at first, so that what a zero multiplies is never written."""
        return any(self.value(each) is ZERO for each in sorted(factors, key=lambda each: each.varies))

    def _arithmetic(self, operation: str, left: Expression, right: Expression) -> Any:
        if operation == "multiply" and self._vanishes((left, right)):
            return ZERO
        a, b = self.value(left), self.value(right)
        if operation in ("add", "subtract") and b is ZERO:
            return a
        return b if operation == "add" and a is ZERO else getattr(self.builder, ARITHMETIC[operation])(a, b)

    def _fused(self, each: Expression) -> Any:
        """A sum or difference with a product in it, as one operation; or None."""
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
