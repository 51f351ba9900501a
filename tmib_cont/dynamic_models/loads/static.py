"""Static loads, whose power is a function of the voltage v in p.u., and perhaps of the frequency.

No load can draw a constant current or power from a voltage that falls to zero, so both give way:

    S = Sz v² + Si v kI(v) + Sp kP(v)
    kI = 1 − (1 − v/0.5)² below 0.5;    kP = 1 − 2 (1 − v/PQBRAK)² below PQBRAK, and 2 (v/PQBRAK)² below half
    that.

kP is OpenIPSL's first characteristic, since PSS/E's own is unpublished. A load's pre-fault admittance stays
in Y_BUS, so each model here feeds in only the current that the load draws less than that admittance would.
"""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, maximum, where
from tmib_cont.dynamic_models.bus_frequency import frequency_deviation, frequency_start
from tmib_cont.dynamic_models.constants import NOT_NEGATIVE, POSITIVE, Constant, per_unit
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import LOAD, BusSignals, Model, Port, Start, States, names

CURRENT_BREAK = 0.5  # p.u.: below it a constant current gives way
SMALLEST_VOLTAGE = 1e-6  # keeps a division finite at a bolted fault


def current_admittance(v: Expression) -> Expression:
    """Return kI(v) / v, the admittance of a load that draws a current of 1."""
    return where(v < CURRENT_BREAK, (2 - v / CURRENT_BREAK) / CURRENT_BREAK, 1 / v)


def power_admittance(v: Expression, pqbrak: Expression) -> Expression:
    """Return kP(v) / v², the admittance of a load that draws a power of 1."""
    lacking = maximum(1 - v / pqbrak, 0)
    return where(v < 0.5 * pqbrak, 2 / pqbrak**2, (1 - 2 * lacking**2) * (1 / v) ** 2)


def _fed(m: BusSignals, conductance: Value, reactive: Value) -> tuple[Expression, Expression]:
    """Return the current that is fed in when the load draws (conductance + j reactive) v² more."""
    real, imaginary = m.voltage
    return -(real * conductance + imaginary * reactive), real * reactive - imaginary * conductance


def _first_voltage(c: Constants, m: BusSignals) -> Start:
    return {"v0": m.v}


def _no_equations(c: Constants, x: States, m: BusSignals) -> None:
    """A static load has no state."""


def _zip_injection(c: Constants, x: States, m: BusSignals) -> tuple[Expression, Expression]:
    # Each part is scaled to its power at v0, and is then compared with an impedance of that power.
    of_current = current_admittance(m.v) / (current_admittance(c.v0) * c.v0**2) - 1 / c.v0**2
    of_power = power_admittance(m.v, c.PQBRAK) / (power_admittance(c.v0, c.PQBRAK) * c.v0**2) - 1 / c.v0**2
    return _fed(m, c.IP * of_current + c.PP * of_power, c.IQ * of_current + c.PQ * of_power)


BREAK_VOLTAGE = per_unit("PQBRAK", "voltage below which constant power gives way", POSITIVE)
ZIP = Model(
    "ZIP",
    LOAD,
    (
        per_unit("IP", "active power of the constant current"),
        per_unit("IQ", "reactive power of the constant current"),
        per_unit("PP", "constant active power"),
        per_unit("PQ", "constant reactive power"),
        BREAK_VOLTAGE,
    ),
    (),
    _first_voltage,
    _no_equations,
    (),
    port=Port(injection=_zip_injection),
)


def _terms(c: Constants, v: Expression, first: int) -> Expression:
    """Return Σ a vⁿ / v² over three terms. A term gives way like a constant power below n = 1, and like a
    constant current below n = 2.
    """
    v, terms = maximum(v, SMALLEST_VOLTAGE), []
    for k in range(first, first + 3):
        share, n = getattr(c, f"A{k}"), getattr(c, f"N{k}")
        law = where(n < 1, power_admittance(v, c.PQBRAK), where(n < 2, current_admittance(v) / v, 1 / v**2))
        terms.append(share * (law * v**n))
    return terms[0] + terms[1] + terms[2]


def _exponential_injection(c: Constants, m: BusSignals, frequency: Value) -> tuple[Expression, Expression]:
    parts = []
    for power, gain, first in ((c.P, c.KPF, 1), (c.Q, c.KQF, 4)):
        at_rest = _terms(c, c.v0, first)
        ratio = if_zero(at_rest, 1, _terms(c, m.v, first) / at_rest)
        parts.append((power / c.v0**2) * (ratio * (1 + gain * frequency) - 1))
    return _fed(m, *parts)


def _with_frequency(c: Constants, x: States, m: BusSignals) -> tuple[Expression, Expression]:
    return _exponential_injection(c, m, frequency_deviation(x.bus_angle, m))


IEEL_CONSTANTS = (
    *(Constant(f"A{k}", f"share of term {k}", "fraction") for k in range(1, 7)),
    per_unit("KPF", "change of P with frequency"),
    per_unit("KQF", "change of Q with frequency"),
    *(Constant(f"N{k}", f"exponent of term {k}", "factor", NOT_NEGATIVE) for k in range(1, 7)),
)
POWERS = (per_unit("P", "active power"), per_unit("Q", "reactive power"), BREAK_VOLTAGE)
# P = P0 (A1 v^N1 + A2 v^N2 + A3 v^N3)(1 + KPF Δf), and Q likewise. P0 and Q0 are scaled to meet the power
# flow. A load holds the record IEELBL. It is simulated as IEEL, as IEELF if it feels the frequency, or as a
# ZIP.
IEELBL = Model("IEELBL", LOAD, IEEL_CONSTANTS, (), _first_voltage, _no_equations, ())
IEEL = Model(
    "IEEL",
    LOAD,
    (*IEEL_CONSTANTS, *POWERS),
    (),
    _first_voltage,
    _no_equations,
    (),
    port=Port(injection=lambda c, x, m: _exponential_injection(c, m, 0.0)),
)
IEELF = Model(
    "IEELF",
    LOAD,
    (*IEEL_CONSTANTS, *POWERS),
    names("bus_angle"),
    lambda c, m: {"v0": m.v, "bus_angle": frequency_start(m)},
    lambda c, x, m: frequency_deviation(x.bus_angle, m),
    (),
    port=Port(injection=_with_frequency, turning=names("bus_angle")),
)
