"""The equations of a generating unit: a machine joined to its controls.

A unit gives the network its EMF, and takes its current from it. The start and every reference value are
expressions in the constants and in the terminal voltage and current of the power flow.
"""

from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

from tmib_cont.codegen import expressions as e
from tmib_cont.codegen.expressions import Expression, Value, as_expression, symbol
from tmib_cont.dynamic_models.limiters import Constants, Limiter
from tmib_cont.dynamic_models.model import (
    EXCITER,
    GOVERNOR,
    MACHINE,
    OMEGA_0,
    STABILISER,
    Model,
    Pair,
    Signals,
    State,
    Stator,
)
from tmib_cont.dynamic_models.registry import MODELS

RA = symbol("ra")  # the armature resistance
FIRST_VOLTAGE = symbol("v0_re"), symbol("v0_im")  # of the power flow, at the terminals
FIRST_CURRENT = symbol("i0_re"), symbol("i0_im")
CURRENT = symbol("i_re", varies=True), symbol("i_im", varies=True)
VOLTAGE = symbol("v_re", varies=True), symbol("v_im", varies=True)  # of the bus, for a device with no EMF
ANGLE, SPEED = 0, 1  # the places of these two among a unit's states
OUTPUTS = {GOVERNOR: "pm", STABILISER: "vs", EXCITER: "efd"}  # in the order in which they need each other


@dataclass(frozen=True, eq=False)
class UnitEquations:
    """The symbolic equations of one unit.

    Phasors are pairs (real, imaginary), in the network's frame and on the machine's base.
    """

    states: tuple[Expression, ...]  # symbols, such as SEXS_efd
    start: tuple[Expression, ...]
    rates: tuple[Expression, ...]
    held: tuple[Expression, ...]  # each state within its non-windup limit
    emf: Pair | None  # None for a device that feeds in a current instead
    observed: tuple[Expression, ...]  # the terminal voltage, Efd and Pm
    limiters: tuple[Limiter, ...]
    coefficients: tuple[Expression, ...]  # the terms of the equations that stay fixed through a run
    named: dict[Expression, str]  # terms that generated code may call by name
    injection: Pair | None = None  # the current that such a device feeds in, from its states and VOLTAGE
    can_slip: bool = True  # whether its first two states are an angle and a speed
    observed_names: tuple[str, ...] = ("v", "efd", "pm")
    turning: tuple[int, ...] = (ANGLE,)  # the states that are angles in the network's frame


def constant(model: str, name: str) -> Expression:
    """Returns the symbol that stands for one constant of a model."""
    return symbol(f"{model}_{name}")


def in_role_order(models: tuple[str, ...]) -> tuple[str, ...]:
    """Sorts a unit's models: the machine first, and then each control before any that reads its output."""
    return tuple(sorted(models, key=lambda name: [MACHINE, *OUTPUTS].index(MODELS[name].role)))


@cache
def unit_equations(names: tuple[str, ...]) -> UnitEquations:
    """Returns the equations of a machine and its controls, which are named as `in_role_order` sorts them."""
    models = [MODELS[name] for name in names]
    stator = models[0].stator
    assert stator is not None
    constants = [Constants(m.name, {name: constant(m.name, name) for name in m.constants}) for m in models]
    constants[0].values |= {"RA": RA, stator.reactance: constant(names[0], stator.reactance)}
    for model, c in zip(models, constants, strict=True):
        c.values |= {"MBASE": constant(model.name, "MBASE")} if model.needs_mbase else {}
    rest, first = _start(models, constants, stator)

    own = [("angle", "speed", *models[0].states), *(model.states for model in models[1:])]
    symbols = [
        {x: symbol(f"{name}_{x}", varies=True) for x in each} for name, each in zip(names, own, strict=True)
    ]
    spaces = [_states(each) for each in symbols]
    for c in constants:
        c.at_rest = False
    m, emf = _run(models, constants, spaces, stator, rest)

    states = [state for space in spaces for state in vars(space).values()]
    rates = tuple(state.unless_frozen(state.rate, 0) for state in states)
    held = tuple(x.value if x.held is None else x.unless_frozen(x.held, x.value) for x in states)
    observed = (m.v, m.efd, m.pm)
    return UnitEquations(
        states=tuple(state.value for state in states),
        start=tuple(as_expression(values[x]) for values, each in zip(first, own, strict=True) for x in each),
        rates=rates,
        held=held,
        emf=emf,
        observed=observed,
        limiters=tuple(limiter for c in constants for limiter in c.limiters.values()),
        coefficients=coefficients_of((*rates, *held, *emf, *observed)),
        named={
            value: name
            for name, value in (
                *((f"{a}_{x}_0", v) for a, each in zip(names, first, strict=True) for x, v in each.items()),
                *((f"{name}_0", value) for name, value in vars(rest).items()),
                *((f"{name}_now", value) for name, value in vars(m).items()),
            )
            if isinstance(value, Expression) and value.operands
        },
    )


def _states(values: dict[str, Expression]) -> SimpleNamespace:
    return SimpleNamespace(**{name: State(value) for name, value in values.items()})


def _to_rotor(phasor: Pair, angle: Expression) -> Pair:
    """Returns the d and q parts of a phasor, where the q axis lies at `angle`."""
    cos, sin = e.cos(angle), e.sin(angle)
    return phasor[0] * sin - phasor[1] * cos, phasor[0] * cos + phasor[1] * sin


def _stator_signals(m: Signals) -> None:
    m.v, m.pe, m.omega_0 = e.magnitude(m.vd, m.vq), m.vd * m.id + m.vq * m.iq, OMEGA_0


def _start(
    models: list[Model], constants: list[Constants], stator: Stator
) -> tuple[Signals, list[dict[str, Value]]]:
    """Returns the steady signals and each model's first states, and adds reference values to `constants`."""
    c, m = constants[0], Signals()
    (v_re, v_im), (i_re, i_im), x = FIRST_VOLTAGE, FIRST_CURRENT, getattr(c, stator.reactance)
    e_re, e_im = v_re + RA * i_re - x * i_im, v_im + RA * i_im + x * i_re
    a, b = stator.q_axis(c, e.magnitude(e_re, e_im))
    angle = e.arctan2(a * e_im + b * i_re, a * e_re - b * i_im)
    (m.vd, m.vq), (m.id, m.iq) = _to_rotor(FIRST_VOLTAGE, angle), _to_rotor(FIRST_CURRENT, angle)
    _stator_signals(m)
    m.torque = m.pm = e_re * i_re + e_im * i_im
    m.speed = m.vs = as_expression(0)
    m.start = m

    found = []
    for model, c in zip(models, constants, strict=True):
        values = dict(model.start(c, m))
        c.values |= values
        states = _states({name: as_expression(values[name]) for name in model.states})
        if model.role == MACHINE:
            values |= {"angle": angle, "speed": 0}
            m.efd = m.ifd = stator.field_current(c, states, m)
        else:
            model.equations(c, states, m)  # shows each limiter what it must let through
        found.append(values)
    return m, found


def _run(
    models: list[Model],
    constants: list[Constants],
    spaces: list[SimpleNamespace],
    stator: Stator,
    rest: Signals,
) -> tuple[Signals, Pair]:
    """Sets the rate of every state, and returns the signals and the EMF."""
    c, x, m = constants[0], spaces[0], Signals()
    (ed, eq), angle, reactance = stator.emf(c, x), x.angle.value, getattr(c, stator.reactance)
    m.id, m.iq = _to_rotor(CURRENT, angle)
    m.vd, m.vq = ed - RA * m.id + reactance * m.iq, eq - RA * m.iq - reactance * m.id
    _stator_signals(m)
    m.torque, m.speed, m.start = ed * m.id + eq * m.iq, x.speed.value, rest
    m.ifd, m.pm, m.vs, m.efd = stator.field_current(c, x, m), rest.pm, rest.vs, rest.efd
    for model, own, states in zip(models[1:], constants[1:], spaces[1:], strict=True):
        setattr(m, OUTPUTS[model.role], model.equations(own, states, m))
    models[0].equations(c, x, m)
    x.angle.rate = OMEGA_0 * m.speed
    cos, sin = e.cos(angle), e.sin(angle)
    return m, (eq * cos + ed * sin, eq * sin - ed * cos)


def coefficients_of(results: tuple[Expression, ...]) -> tuple[Expression, ...]:
    """Returns the largest terms of the results that do not vary. They are computed once before a run."""
    used = [*results, *(operand for each in e.in_order(results) if each.varies for operand in each.operands)]
    return tuple(dict.fromkeys(each for each in used if not each.varies and each.operation != "number"))
