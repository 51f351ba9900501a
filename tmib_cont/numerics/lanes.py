"""Eight numbers that compiled code treats as one, so that eight runs advance side by side.

An array keeps them on its last axis; `load` and `store` move them in and out. Arithmetic works lane by
lane, and mixes with plain numbers. A comparison gives an integer with one bit for each lane. They are
LLVM vectors: its loop vectoriser makes poor code of loops this short, and takes longer to compile them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from tmib_cont.numerics.batches import Array

LANES = 8  # with more, the sums of a force no longer fit AVX2's registers, and a step is up to twice as slow
CACHE_LINE = 8  # numbers; lanes that straddle two lines load at half the speed
EVERY_LANE = (1 << LANES) - 1

Lanes = Any  # as annotations see it
intrinsic: Callable[[Any], Callable[..., Lanes]] = extending.intrinsic  # its stubs count the typing context

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS, _INDEX = ir.IntType(LANES), ir.IntType(32)
_FUSED = ("contract",)


def lane_arrays(*shape: int) -> Array:
    """Return zeros of shape (*shape, LANES), starting on a cache line."""
    size = math.prod(shape) * LANES
    room = np.zeros(size + CACHE_LINE)
    return room[-(room.ctypes.data // room.itemsize) % CACHE_LINE :][:size].reshape(*shape, LANES)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any):
        super().__init__(manager, kind, _VECTOR)


@lower_cast(types.Number, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _define(function: Any, count: int, result: Any, emit: Callable[..., Any]) -> None:
    """Lets `function` take `count` operands, of which at least one is lanes."""

    def signature(*kinds: Any) -> Any:
        return result(*map(types.unliteral, kinds)) if _lanes in kinds else None

    typer = (lambda a: signature(a)) if count == 1 else (lambda a, b: signature(a, b))
    type_callable(function)(lambda _: typer)

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        pairs = zip(values, called.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, _lanes) for value, kind in pairs))

    mixed = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for kinds in [(LanesType,)] if count == 1 else mixed:
        lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.zext(
        builder.bitcast(builder.fcmp_ordered(sign, a, b), _BITS), ir.IntType(64)
    )


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(builder.module.declare_intrinsic(f"{name}.v{LANES}f64", fnty=kind), [value])

    return emit


def nearest_whole(_: Lanes) -> Lanes:
    raise TypeError("Lanes exist only in compiled code.")


def square_root(_: Lanes) -> Lanes:
    raise TypeError("Lanes exist only in compiled code.")


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _in_place in ("", "i"):
        _define(getattr(operator, _in_place + _name), 2, _lanes, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, types.int64, _comparison(_sign))
_define(abs, 1, _lanes, _llvm("llvm.fabs"))
_define(square_root, 1, _lanes, _llvm("llvm.sqrt"))
_define(nearest_whole, 1, _lanes, _llvm("llvm.rint"))


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _holds_lanes(array: Any) -> bool:
    return array.ndim == 2 and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return one row of an array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return (_lanes(array, types.intp), emit) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _lanes), emit) if _holds_lanes(array) else None


@intrinsic
def every(_: Any, number: Any) -> Any:
    """Return lanes that all hold the same number."""
    return _lanes(types.float64), lambda context, builder, _, values: context.cast(
        builder, values[0], types.float64, _lanes
    )


@intrinsic
def where(_: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.trunc(values[0], _BITS), ir.VectorType(ir.IntType(1), LANES))
        return builder.select(mask, *values[1:])

    return _lanes(types.int64, _lanes, _lanes), emit
