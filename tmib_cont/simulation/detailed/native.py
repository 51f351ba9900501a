"""Machine code for the devices in use. It takes a moment to make, and so is kept only in memory.

Each routine of a device takes the addresses of its (states, coefficients, terminals, rates). One puts the EMF
on its terminal. Another reads what the network gives back, writes the rates, and puts each state back within
its non-windup limit.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types

from tmib_cont.codegen.expressions import cos, sin
from tmib_cont.codegen.lane_code import ARRAYS, define
from tmib_cont.dynamic_models.unit import ANGLE, CURRENT, unit_equations
from tmib_cont.network.solution.lane_network import (
    INPUT_IM,
    INPUT_RE,
    OUTPUT_IM,
    OUTPUT_RE,
    SPARE_COS,
    SPARE_SIN,
    TERMINAL_ROWS,
)
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import LANES, intrinsic
from tmib_cont.simulation.detailed.system import DetailedSystem

STATES, COEFFICIENTS, TERMINALS, RATES = range(ARRAYS)
ROW_BYTES = 8 * LANES
# One row for each device: the address of its routine, and the offsets in bytes of its first state, its first
# coefficient and its first terminal.
Routines = Array

_engines: list[Any] = []  # they own the code


class DeviceRoutines(NamedTuple):
    emf: Routines
    rates: Routines


def compiled_devices(system: DetailedSystem) -> DeviceRoutines:
    """Return the routines of every device. A block that is off in all the system's rows is compiled away."""
    layout = system.layout
    tables = np.zeros((len(DeviceRoutines._fields), len(system.models), 4), dtype=np.int64)
    firsts = layout.states, layout.coefficients, TERMINAL_ROWS * np.arange(len(system.models) + 1)
    tables[:, :, 1:] = ROW_BYTES * np.column_stack(firsts)[:-1]
    is_set = system.coefficients[system.solved] != 0
    always, ever = is_set.all(axis=0), is_set.any(axis=0)
    for group in layout.groups:
        holds, fails = always[group.coefficients].all(axis=0), ~ever[group.coefficients].any(axis=0)
        known = tuple(
            False if never else True if each.operation == "less" and throughout else None
            for each, throughout, never in zip(group.equations.coefficients, holds, fails, strict=True)
        )
        tables[:, group.machines, 0] = np.array(_compile(group.models, known))[:, None]
    # Devices with the same routine run one after another, which keeps its code in the processor's cache.
    return DeviceRoutines(*(table[np.argsort(table[:, 0], kind="stable")] for table in tables))


@intrinsic
def _call(_: Any, function: Any, states: Any, coefficients: Any, terminals: Any, rates: Any) -> Any:
    """Call a device's routine. It and its arrays are given by their addresses."""

    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        target = builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), [pointer] * ARRAYS).as_pointer())
        builder.call(target, [builder.inttoptr(value, pointer) for value in values[1:]])
        return context.get_dummy_value()

    return types.none(*[types.int64] * (ARRAYS + 1)), emit


@inner_exactly
def call_each(routines: Routines, states: Array, coefficients: Array, values: Array, rates: int) -> None:
    """Run one routine of each device. `values` are the network's, and `rates` is an address."""
    for i in range(len(routines)):
        _call(
            routines[i, 0],
            states.ctypes.data + routines[i, 1],
            coefficients.ctypes.data + routines[i, 2],
            values.ctypes.data + routines[i, 3],
            rates + routines[i, 1],
        )


@cache
def _compile(models: tuple[str, ...], settled: tuple[bool | None, ...]) -> tuple[int, ...]:
    unit, module = unit_equations(models), ir.Module()
    known = {each: value for each, value in zip(unit.coefficients, settled, strict=True) if value is not None}
    states = [(STATES, row) for row in range(len(unit.states))]
    inputs = dict(zip(unit.states, states, strict=True))
    inputs |= {each: (COEFFICIENTS, row) for row, each in enumerate(unit.coefficients)}
    assert unit.emf is not None
    turn = {cos(unit.states[ANGLE]): (TERMINALS, SPARE_COS), sin(unit.states[ANGLE]): (TERMINALS, SPARE_SIN)}
    emf = [(unit.emf[0], (TERMINALS, INPUT_RE)), (unit.emf[1], (TERMINALS, INPUT_IM))]
    define(module, "emf", inputs, [*turn.items(), *emf], known)
    inputs |= turn | {CURRENT[0]: (TERMINALS, OUTPUT_RE), CURRENT[1]: (TERMINALS, OUTPUT_IM)}
    rates = [(each, (RATES, row)) for row, each in enumerate(unit.rates)]
    define(module, "rates", inputs, [*rates, *zip(unit.held, states, strict=True)], known)

    module.triple = binding.get_process_triple()
    parsed = binding.parse_assembly(str(module), binding.create_context())
    engine = binding.create_mcjit_compiler(parsed, _this_processor())
    engine.finalize_object()
    _engines.append(engine)
    return tuple(map(engine.get_function_address, DeviceRoutines._fields))


def _this_processor() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
