"""The equations of any device. A machine's come from `unit.py`, and those of loads, motors and plants from
here.

A device stands on a bus. It may be an EMF behind an impedance, feed in a current that depends on the bus's
voltage, or do both. Its first model has the `Port` that says which, and any others are its controls.
"""

from copy import copy
from functools import cache
from types import SimpleNamespace

from tmib_cont.codegen.expressions import as_expression, magnitude, symbol
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import BusSignals, Model, State
from tmib_cont.dynamic_models.registry import ALL_MODELS
from tmib_cont.dynamic_models.unit import (
    CURRENT,
    FIRST_CURRENT,
    FIRST_VOLTAGE,
    VOLTAGE,
    Pair,
    UnitEquations,
    coefficients_of,
    constant,
    unit_equations,
)


@cache
def device_equations(names: tuple[str, ...]) -> UnitEquations:
    """Return the equations of a device with these models, the one that meets the network first."""
    models = [ALL_MODELS[name] for name in names]
    if (port := models[0].port) is None:
        return unit_equations(names)
    constants = [Constants(m.name, {name: constant(m.name, name) for name in m.constants}) for m in models]
    rest = _signals(FIRST_VOLTAGE, FIRST_CURRENT)
    rest.start, first = rest, []
    for model, c in zip(models, constants, strict=True):
        c.values |= model.start(c, rest)
        first.append({name: as_expression(c.values[name]) for name in model.states})
    # At rest, which shows each limiter what it must let through. The copy leaves the first values as they
    # are.
    at_rest = copy(rest)
    at_rest.orders = dict(rest.orders)
    _trace(models, constants, first, at_rest)

    for c in constants:
        c.at_rest = False
    m = _signals(VOLTAGE, CURRENT)
    m.start, m.orders = rest, dict(rest.orders)
    symbols = [{x: symbol(f"{model.name}_{x}", varies=True) for x in model.states} for model in models]
    spaces, emf, injection = _trace(models, constants, symbols, m)
    states = [state for space in spaces for state in vars(space).values()]
    rates = tuple(state.unless_frozen(state.rate, 0) for state in states)
    held = tuple(x.value if x.held is None else x.unless_frozen(x.held, x.value) for x in states)
    values = [state.value for state in states]
    limiters = tuple(limiter for c in constants for limiter in c.limiters.values())
    shown = (*m.observed.values(), *(limiter.margin for limiter in limiters))
    return UnitEquations(
        states=tuple(values),
        start=tuple(value for each in first for value in each.values()),
        rates=rates,
        held=held,
        emf=emf,
        observed=tuple(m.observed.values()),
        limiters=limiters,
        coefficients=coefficients_of((*rates, *held, *(emf or ()), *(injection or ()), *shown)),
        named={},
        injection=injection,
        can_slip=port.can_slip,
        observed_names=tuple(m.observed),
        turning=tuple(k for k, state in enumerate(values) if state.label.partition("_")[2] in port.turning),
    )


def _signals(voltage: Pair, current: Pair) -> BusSignals:
    m = BusSignals()
    m.voltage, m.current, m.v, m.observed = voltage, current, magnitude(*voltage), {}
    m.orders, m.frequency = {}, as_expression(0)
    return m


def _trace(
    models: list[Model], constants: list[Constants], values: list[dict], m: BusSignals
) -> tuple[list[SimpleNamespace], Pair | None, Pair | None]:
    """Run the port, then the controls from the outermost inwards, and last the
    first model's own equations.
    """
    spaces = [SimpleNamespace(**{name: State(value) for name, value in each.items()}) for each in values]
    port, c, x = models[0].port, constants[0], spaces[0]
    assert port is not None
    emf, injection = port.emf and port.emf(c, x), port.injection and port.injection(c, x, m)
    for model, own, states in reversed(list(zip(models, constants, spaces, strict=True))):
        model.equations(own, states, m)
    return spaces, emf, injection
