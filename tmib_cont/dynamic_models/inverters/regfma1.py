"""REGFMA1, WECC's REGFM_A1: a grid-forming converter, which is an EMF E∠δ behind RE + jXL, with droops.

    dδ/dt = ω0 (Δω + overload of P),      Δω = MP (P0 − Pf),      u = u0 − MQ Qf + overload of Q

Pf and Qf are filtered. E is u itself, or with VFLAG the output of a regulator that brings the bus's voltage
to u. An overload is a regulator that acts only beyond PMIN to PMAX, or QMIN to QMAX. A current above IMAX is
scaled down to it, and keeps its phase.

Δω is the state in place of Pf. It obeys a swing equation with 2H = TPF/MP and D = 1/MP.
"""

from tmib_cont.codegen.expressions import (
    Expression,
    arctan2,
    cos,
    magnitude,
    maximum,
    sin,
    where,
)
from tmib_cont.dynamic_models.blocks import proportional_integral
from tmib_cont.dynamic_models.constants import (
    LASTING,
    NOT_NEGATIVE,
    POSITIVE,
    Allowed,
    code,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.inverters.shared import flags, freeze, is_off, is_on, power_of, show_output
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import (
    CONVERTER,
    OMEGA_0,
    BusSignals,
    Model,
    Pair,
    Port,
    Start,
    State,
    States,
    names,
)
from tmib_cont.dynamic_models.rules import ascending

UNWOUND = 1e-6  # p.u.: an overload's integrator stops here, so that no rounding error can start it
COUPLING_REACTANCE = Allowed(
    0.01, 1.0, "Give 0.01 to 1 p.u., such as 0.15. A RAW file holds it as the generator's ZX."
)


def _start(c: Constants, m: BusSignals) -> Start:
    (v_re, v_im), (i_re, i_im), (p, q) = m.voltage, m.current, power_of(m.voltage, m.current)
    real, imaginary = v_re + c.RE * i_re - c.XL * i_im, v_im + c.RE * i_im + c.XL * i_re
    emf = magnitude(real, imaginary)
    return {
        "angle": arctan2(imaginary, real),
        "q_filtered": q,
        "v_filtered": m.v,
        "emf": emf,
        **dict.fromkeys(names("speed above_p below_p above_q below_q"), 0),
        "p0": p,
        "u0": where(is_on(c.VFLAG), m.v, emf) + c.MQ * q,
    }


def _beyond(state: State, excess: Expression, kp: Expression, ki: Expression) -> Expression:
    """Return the output of a regulator on an `excess`. Neither it nor its integral is ever negative."""
    state.held = maximum(state.value, 0)
    state.rate = where(maximum(excess, state.value - UNWOUND) > 0, ki * excess, 0)
    return maximum(kp * excess + state.held, 0)


def _overload(c: Constants, states: tuple[State, State], axis: str, power: Expression) -> Expression:
    gains = getattr(c, f"KP{axis}MAX"), getattr(c, f"KI{axis}MAX")
    is_used = gains[0] + gains[1] > 0
    above = _beyond(states[0], power - c.bound(f"{axis}MAX", True, power, is_used), *gains)
    return _beyond(states[1], c.bound(f"{axis}MIN", False, power, is_used) - power, *gains) - above


def _emf(c: Constants, x: States) -> Pair:
    q = x.q_filtered.value
    wanted, limit = c.u0 - c.MQ * q + _overload(c, (x.above_q, x.below_q), "Q", q), c.limit("EMIN", "EMAX")
    error = wanted - x.v_filtered.value
    proportional_integral(x.emf, error, c.KPV, c.KIV, limit)
    freeze(x.emf, is_off(c.VFLAG))
    size = limit(where(is_on(c.VFLAG), c.KPV * error + x.emf.value, wanted))
    return size * cos(x.angle.value), size * sin(x.angle.value)


def _injection(c: Constants, x: States, m: BusSignals) -> Pair:
    """Return the current that the limit takes off the EMF's own."""
    d, q = (emf - voltage for emf, voltage in zip(_emf(c, x), m.voltage, strict=True))
    g, b = c.RE / (c.RE**2 + c.XL**2), c.XL / (c.RE**2 + c.XL**2)
    free = g * d + b * q, g * q - b * d
    size = magnitude(*free)
    most = c.bound("IMAX", True, size)
    kept = where(size > most, most / size, 1)
    m.p, m.q = (kept * each for each in power_of(m.voltage, free))
    return (kept - 1) * free[0], (kept - 1) * free[1]


def _equations(c: Constants, x: States, m: BusSignals) -> None:
    speed = x.speed.value
    x.angle.rate = OMEGA_0 * (speed + _overload(c, (x.above_p, x.below_p), "P", c.p0 - speed / c.MP))
    x.speed.rate = (c.MP * (c.p0 - m.p) - speed) / c.TPF
    x.q_filtered.rate = (m.q - x.q_filtered.value) / c.TQF
    x.v_filtered.rate = (m.v - x.v_filtered.value) / c.TVF
    freeze(x.q_filtered, c.MQ + c.KPQMAX + c.KIQMAX < UNWOUND)
    freeze(x.v_filtered, is_off(c.VFLAG))
    show_output(m)


REGFMA1 = Model(
    "REGFMA1",
    CONVERTER,
    (
        code("VFLAG", "switch of the voltage regulator"),
        code("QVFLAG", "kind of order from a plant controller"),
        seconds("TPF", "filter of P", LASTING),
        seconds("TQF", "filter of Q", LASTING),
        seconds("TVF", "filter of the voltage", LASTING),
        per_unit("IMAX", "current limit", POSITIVE),
        per_unit("EMAX", "largest EMF", POSITIVE),
        per_unit("EMIN", "least EMF", NOT_NEGATIVE),
        per_unit("PMAX", "most active power"),
        per_unit("PMIN", "least active power"),
        per_unit("QMAX", "most reactive power"),
        per_unit("QMIN", "least reactive power"),
        per_unit("MP", "droop of the frequency", POSITIVE),
        per_unit("MQ", "droop of the voltage", NOT_NEGATIVE),
        per_unit("KPPMAX", "proportional gain on an overload of P", NOT_NEGATIVE),
        per_second("KIPMAX", "integral gain on an overload of P", NOT_NEGATIVE),
        per_unit("KPQMAX", "proportional gain on an overload of Q", NOT_NEGATIVE),
        per_second("KIQMAX", "integral gain on an overload of Q", NOT_NEGATIVE),
        per_unit("KPV", "proportional gain on the voltage", NOT_NEGATIVE),
        per_second("KIV", "integral gain on the voltage", NOT_NEGATIVE),
        # A DYR record ends here. These two are the generator's source impedance in the RAW file.
        per_unit("RE", "coupling resistance", NOT_NEGATIVE),
        per_unit("XL", "coupling reactance", COUPLING_REACTANCE),
    ),
    names("angle speed q_filtered v_filtered emf above_p below_p above_q below_q"),
    _start,
    _equations,
    (*flags("VFLAG QVFLAG"), *ascending("EMIN EMAX"), *ascending("PMIN PMAX"), *ascending("QMIN QMAX")),
    port=Port(_emf, _injection, names("angle"), can_slip=True),
)
