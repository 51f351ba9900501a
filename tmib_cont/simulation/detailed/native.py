"""Machine code for the units in use. It takes a moment to make, and so is kept only in memory.

A unit has two functions, each of (states, coefficients, port, rates). The first puts the EMF on the port.
The second reads the current there, writes the rates, and puts each state back within its non-windup limit.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir

from tmib_cont.codegen.expressions import cos, sin
from tmib_cont.codegen.lane_code import define
from tmib_cont.dynamic_models.unit import ANGLE, CURRENT, unit_equations
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.system import DetailedSystem

STATES, COEFFICIENTS, PORT, RATES = range(4)
PORT_ROWS = 6
E_RE, E_IM, I_RE, I_IM, COS, SIN = range(PORT_ROWS)

_engines: list[Any] = []  # they own the code


class Units(NamedTuple):
    """One entry for each finite machine."""

    emf: Array  # the addresses of its two functions
    rates: Array
    first_state: Array
    first_coefficient: Array


def compiled_units(system: DetailedSystem) -> Units:
    layout, addresses = system.layout, np.zeros((2, system.machines), dtype=np.int64)
    is_set = system.coefficients[system.solved] != 0
    always, ever = is_set.all(axis=0), is_set.any(axis=0)
    for group in layout.groups:
        holds, fails = always[group.coefficients].all(axis=0), ~ever[group.coefficients].any(axis=0)
        known = tuple(
            False if never else True if each.operation == "less" and throughout else None
            for each, throughout, never in zip(group.equations.coefficients, holds, fails, strict=True)
        )
        addresses[0, group.machines], addresses[1, group.machines] = _compile(group.models, known)
    return Units(addresses[0], addresses[1], layout.states[:-1], layout.coefficients[:-1])


@cache
def _compile(models: tuple[str, ...], settled: tuple[bool | None, ...]) -> tuple[int, int]:
    unit, module = unit_equations(models), ir.Module()
    known = {each: value for each, value in zip(unit.coefficients, settled, strict=True) if value is not None}
    states = [(STATES, row) for row in range(len(unit.states))]
    inputs = dict(zip(unit.states, states, strict=True))
    inputs |= {each: (COEFFICIENTS, row) for row, each in enumerate(unit.coefficients)}
    turn = {cos(unit.states[ANGLE]): (PORT, COS), sin(unit.states[ANGLE]): (PORT, SIN)}
    define(
        module,
        "emf",
        inputs,
        [*turn.items(), (unit.emf[0], (PORT, E_RE)), (unit.emf[1], (PORT, E_IM))],
        known,
    )
    inputs |= turn | {CURRENT[0]: (PORT, I_RE), CURRENT[1]: (PORT, I_IM)}
    rates = [(each, (RATES, row)) for row, each in enumerate(unit.rates)]
    define(module, "rates", inputs, [*rates, *zip(unit.held, states, strict=True)], known)

    module.triple = binding.get_process_triple()
    parsed = binding.parse_assembly(str(module), binding.create_context())
    engine = binding.create_mcjit_compiler(parsed, _this_processor())
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address("emf"), engine.get_function_address("rates")


def _this_processor() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
