"""Machine code for the devices in use. It takes a moment to make, and so is kept only in memory.

Each routine of a device takes the addresses of its (states, coefficients, terminals, rates). One puts the EMF
on its terminal, and one works out the current that it wants to feed in. The last reads what the network gives
back, writes the rates, and puts each state back within its non-windup limit.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types

from tmib_cont.codegen.expressions import cos, sin
from tmib_cont.codegen.lane_code import ARRAYS, define
from tmib_cont.dynamic_models.devices import device_equations
from tmib_cont.dynamic_models.unit import CURRENT, VOLTAGE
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

STATE_ARRAY, COEFFICIENT_ARRAY, TERMINALS, RATES = range(ARRAYS)
ROW_BYTES = 8 * LANES
# One row for each device: the address of its routine, and the offsets in bytes of its first state, its first
# coefficient and its first terminal.
Routines = Array

_engines: list[Any] = []  # they own the code


class DeviceRoutines(NamedTuple):
    emf: Routines
    injection: Routines
    rates: Routines


def compiled_devices(system: DetailedSystem) -> DeviceRoutines:
    """Return the routines of every device. A block that is off in all the system's rows is compiled away."""
    layout = system.layout
    tables = np.zeros((len(DeviceRoutines._fields), len(system.models), 4), dtype=np.int64)
    firsts = layout.states, layout.coefficients, TERMINAL_ROWS * layout.terminals
    tables[:, :, 1:] = ROW_BYTES * np.column_stack(firsts)[:-1]
    is_set = system.coefficients[system.solved] != 0
    always, ever = is_set.all(axis=0), is_set.any(axis=0)
    for group in layout.groups:
        holds, fails = always[group.coefficients].all(axis=0), ~ever[group.coefficients].any(axis=0)
        known = tuple(
            False if never else True if each.operation == "less" and throughout else None
            for each, throughout, never in zip(group.equations.coefficients, holds, fails, strict=True)
        )
        tables[:, group.devices, 0] = np.array(_compile(group.models, known))[:, None]
    # Devices with the same routine run one after another, which keeps its code in the processor's cache.
    ordered = (table[np.argsort(table[:, 0], kind="stable")] for table in tables)
    return DeviceRoutines(*(table[table[:, 0] != 0] for table in ordered))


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
    """Return the addresses of the routines of one kind of device, with 0 for each that it has no need of."""
    unit, module = device_equations(models), ir.Module()
    known = {each: value for each, value in zip(unit.coefficients, settled, strict=True) if value is not None}
    states = [(STATE_ARRAY, row) for row in range(len(unit.states))]
    inputs = dict(zip(unit.states, states, strict=True))
    inputs |= {each: (COEFFICIENT_ARRAY, row) for row, each in enumerate(unit.coefficients)}

    def rows(first: int, *offsets: int) -> list[tuple[int, int]]:
        return [(TERMINALS, first + offset) for offset in offsets]

    if unit.emf:
        angle = unit.states[unit.turning[0]]
        turn = dict(zip((cos(angle), sin(angle)), rows(0, SPARE_COS, SPARE_SIN), strict=True))
        define(
            module,
            "emf",
            inputs,
            [*turn.items(), *zip(unit.emf, rows(0, INPUT_RE, INPUT_IM), strict=True)],
            known,
        )
        inputs |= turn | dict(zip(CURRENT, rows(0, OUTPUT_RE, OUTPUT_IM), strict=True))
    if unit.injection:
        first = TERMINAL_ROWS if unit.emf else 0
        inputs |= zip(VOLTAGE, rows(first, OUTPUT_RE, OUTPUT_IM), strict=True)
        define(
            module,
            "injection",
            inputs,
            list(zip(unit.injection, rows(first, SPARE_COS, SPARE_SIN), strict=True)),
            known,
        )
    if states:
        rates = [(each, (RATES, row)) for row, each in enumerate(unit.rates)]
        define(module, "rates", inputs, [*rates, *zip(unit.held, states, strict=True)], known)

    module.triple = binding.get_process_triple()
    parsed = binding.parse_assembly(str(module), binding.create_context())
    engine = binding.create_mcjit_compiler(parsed, _this_processor())
    engine.finalize_object()
    _engines.append(engine)
    return tuple(
        engine.get_function_address(name) if name in module.globals else 0 for name in DeviceRoutines._fields
    )


def _this_processor() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
