"""Induction motors with one cage or two, as an EMF behind the stator's impedance.

With e the cages' EMFs, I the current drawn, s the slip and E = C·e the EMF that the stator sees:

    de/dt = −A e + j B I − j ω0 s e,        2H ds/dt = T0 ((1 − s)/(1 − s0))^D − Re(E conj(I))

`circuit.py` works out A, B and C from a CIM5BL record. The first cage's EMF is kept as a size and an angle,
and the second's in that frame, so that a steady state at any frequency has only one state that turns.
"""

from tmib_cont.codegen.expressions import Expression, Value, arctan2, cos, magnitude, maximum, sin
from tmib_cont.dynamic_models.constants import NOT_NEGATIVE, POSITIVE, Constant, code, per_unit, seconds
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import MOTOR, OMEGA_0, BusSignals, Model, Port, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, one_of

FAINTEST_EMF = 0.02  # p.u.: a smaller EMF turns as slowly as this one would, which errs by less than this
STANDSTILL = 1e-3  # p.u. of speed; the load's torque cannot turn a motor backwards


def _start(c: Constants, m: BusSignals) -> Start:
    real, imaginary = -m.current[0], -m.current[1]
    first = c.FIRST_RE * real - c.FIRST_IM * imaginary, c.FIRST_RE * imaginary + c.FIRST_IM * real
    size = magnitude(*first)
    return {
        "emf": size,
        "angle": arctan2(first[1], first[0]),
        "speed": 1 - c.SLIP,
        "second_d": size * c.SECOND_RE,
        "second_q": size * c.SECOND_IM,
    }


def _second_cage(x: States) -> tuple[Value, Value]:
    return (x.second_d.value, x.second_q.value) if hasattr(x, "second_d") else (0.0, 0.0)


def _stator_emf(c: Constants, x: States) -> tuple[Expression, Expression]:
    """Return E along and across the first cage's EMF."""
    second_d, second_q = _second_cage(x)
    return c.C1 * x.emf.value + c.C2 * second_d, c.C2 * second_q


def _emf(c: Constants, x: States) -> tuple[Expression, Expression]:
    (d, q), along, across = _stator_emf(c, x), cos(x.angle.value), sin(x.angle.value)
    return d * along - q * across, d * across + q * along


def _equations(c: Constants, x: States, m: BusSignals) -> None:
    along, across, (real, imaginary) = cos(x.angle.value), sin(x.angle.value), m.current
    i_d, i_q = -(real * along + imaginary * across), real * across - imaginary * along
    (second_d, second_q), (e_d, e_q), emf = _second_cage(x), _stator_emf(c, x), x.emf.value
    speed = x.speed.held = maximum(x.speed.value, STANDSTILL)
    turning = (c.B1 * i_d - c.A12 * second_q) / maximum(emf, FAINTEST_EMF)  # against the rotor
    x.emf.rate = -c.A11 * emf - c.A12 * second_d - c.B1 * i_q
    x.angle.rate = turning - OMEGA_0 * (1 - speed)
    x.speed.rate = (e_d * i_d + e_q * i_q - c.TORQUE * (speed / (1 - c.SLIP)) ** c.D) / (2 * c.H)
    if hasattr(x, "second_d"):
        x.second_d.rate = -c.A21 * emf - c.A22 * second_d - c.B2 * i_q + turning * second_q
        x.second_q.rate = -c.A22 * second_q + c.B2 * i_d - turning * second_d
    m.observed = {"speed": speed, "stalling": (1 - speed) / c.BREAKDOWN}


CIRCUIT = tuple(
    per_unit(name, "term of the motor's circuit")
    for name in names(
        "A11 A12 A21 A22 B1 B2 C1 C2 FIRST_RE FIRST_IM SECOND_RE SECOND_IM SLIP TORQUE BREAKDOWN H D"
    )
)
PORT = Port(emf=_emf, turning=names("angle"))
ONE_CAGE = Model("MOTOR", MOTOR, CIRCUIT, names("emf angle speed"), _start, _equations, (), port=PORT)
TWO_CAGES = Model(
    "MOTOR2", MOTOR, CIRCUIT, names("emf angle speed second_d second_q"), _start, _equations, (), port=PORT
)

# A load holds this record, and is simulated as one of the two models above.
CIM5BL = Model(
    "CIM5BL",
    MOTOR,
    (
        code("IT", "type of the circuit"),
        per_unit("RA", "stator resistance", NOT_NEGATIVE),
        per_unit("XA", "stator leakage reactance", NOT_NEGATIVE),
        per_unit("XM", "magnetising reactance", POSITIVE),
        per_unit("R1", "first cage's resistance", POSITIVE),
        per_unit("X1", "first cage's reactance", POSITIVE),
        per_unit("R2", "second cage's resistance", NOT_NEGATIVE),
        per_unit("X2", "second cage's reactance", NOT_NEGATIVE),
        per_unit("E1", "first point of saturation", NOT_NEGATIVE),
        per_unit("SE1", "saturation at E1", NOT_NEGATIVE),
        per_unit("E2", "second point of saturation", NOT_NEGATIVE),
        per_unit("SE2", "saturation at E2", NOT_NEGATIVE),
        Constant("MBASE", "rating", "MVA", NOT_NEGATIVE),
        Constant("PMULT", "rating over power", "factor", NOT_NEGATIVE),
        seconds("H", "inertia", POSITIVE),
        per_unit("VI", "voltage at which the relay trips the motor"),
        Constant("TI", "relay's delay", "cycles"),
        Constant("TB", "breaker's delay", "cycles"),
        Constant("D", "exponent of the load's torque", "factor", NOT_NEGATIVE),
        per_unit("TNOM", "torque for starting"),
    ),
    (),
    _start,
    _equations,
    (
        *one_of("IT", (1, 2), "Give the type 1 or 2."),
        Rule(
            ("MBASE", "PMULT"),
            lambda rating, multiple: rating > 0 or multiple > 0,
            "Give one of them a value above zero.",
        ),
        Rule(("VI",), lambda voltage: voltage <= 0, "The undervoltage relay is not simulated. Set VI to 0."),
    ),
)
