"""REGCA1, WECC's REGC_A: a converter that follows the angle of its bus's voltage V, and feeds in

    I = (Ip g(v) − j Iq') V/|V|,        Iq' = max(Iq − KHV max(v − VOLIM, 0), IOLIM)

The gain g rises from 0 at LVPNT0 to 1 at LVPNT1. Ip and Iq lag their orders by TG. With LVPLSW, Ip is held
below a line from 0 at ZEROX to LVPL1 at BRKPT, and is free above BRKPT. With no control the orders stay
fixed.
"""

from tmib_cont.codegen.expressions import Expression, maximum, minimum, where
from tmib_cont.dynamic_models.blocks import lag
from tmib_cont.dynamic_models.bus_frequency import FAINTEST_VOLTAGE
from tmib_cont.dynamic_models.constants import (
    LASTING,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    POSITIVE,
    Constant,
    code,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.inverters.shared import (
    OUT_OF_REACH,
    clipped,
    flags,
    freeze,
    is_off,
    is_on,
    power_of,
    show_output,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import CONVERTER, BusSignals, Model, Pair, Port, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending

NARROWEST_RAMP = 1e-3  # p.u. of voltage: two break points that coincide are taken as this far apart


def _ramp(v: Expression, low: Expression, high: Expression) -> Expression:
    return clipped((v - low) / maximum(high - low, NARROWEST_RAMP), 0, 1)


def _absorbed(c: Constants, v: Expression) -> Expression:
    return c.KHV * maximum(v - c.VOLIM, 0)


def _start(c: Constants, m: BusSignals) -> Start:
    p, q = power_of(m.voltage, m.current)
    m.p, m.q = p, q
    m.orders["ip"] = p / (m.v * _ramp(m.v, c.LVPNT0, c.LVPNT1))
    m.orders["iq"] = q / m.v + _absorbed(c, m.v)
    return {
        **m.orders,
        "v_filtered": m.v,
        # Only the way back from a fault is limited: upwards if the plant gave Q, and downwards if it took Q.
        "fastest_rise": where(where(q > 0, c.IQRMAX, 0) > 0, c.IQRMAX, OUT_OF_REACH / c.TG),
        "fastest_fall": where(where(q < 0, c.IQRMIN, 0) < 0, c.IQRMIN, -OUT_OF_REACH / c.TG),
    }


def _injection(c: Constants, x: States, m: BusSignals) -> Pair:
    filtered = lag(x.v_filtered, m.v, c.TFLTR)
    freeze(x.v_filtered, is_off(c.LVPLSW))
    lifted = where(is_on(c.LVPLSW), where(filtered > c.BRKPT, -OUT_OF_REACH, 0), -OUT_OF_REACH)
    scale = where(is_on(c.LVPLSW), _ramp(filtered, c.ZEROX, c.BRKPT), 1)
    x.ip.held = c.limit(None, "LVPL1", scale, (None, lifted))(x.ip.value)
    active = x.ip.held * _ramp(m.v, c.LVPNT0, c.LVPNT1)
    reactive = c.limit("IOLIM", None)(x.iq.value - _absorbed(c, m.v))
    # A voltage that vanishes has no angle to follow, and the current then fades with it.
    inverse = 1 / maximum(m.v, FAINTEST_VOLTAGE)
    along, across = m.voltage[0] * inverse, m.voltage[1] * inverse
    current = active * along + reactive * across, active * across - reactive * along
    m.p, m.q = power_of(m.voltage, current)
    return current


def _equations(c: Constants, x: States, m: BusSignals) -> None:
    x.ip.rate = minimum((m.orders["ip"] - x.ip.held) / c.TG, c.RRPWR)
    x.iq.rate = clipped((m.orders["iq"] - x.iq.value) / c.TG, c.fastest_fall, c.fastest_rise)
    show_output(m)


REGCA1 = Model(
    "REGCA1",
    CONVERTER,
    (
        code("LVPLSW", "switch of the low-voltage power logic"),
        seconds("TG", "converter's lag", LASTING),
        per_second("RRPWR", "fastest rise of the active current", POSITIVE),
        per_unit("BRKPT", "voltage below which the active current is limited", NOT_NEGATIVE),
        per_unit("ZEROX", "voltage at which that limit is zero", NOT_NEGATIVE),
        per_unit("LVPL1", "limit of the active current at BRKPT", NOT_NEGATIVE),
        per_unit("VOLIM", "voltage above which reactive current is absorbed", POSITIVE),
        per_unit("LVPNT1", "voltage below which the active current fades", NOT_NEGATIVE),
        per_unit("LVPNT0", "voltage at which the active current is gone", NOT_NEGATIVE),
        per_unit("IOLIM", "least reactive current", NOT_POSITIVE),
        seconds("TFLTR", "voltage filter"),
        per_unit("KHV", "gain of the absorbed current", NOT_NEGATIVE),
        per_second("IQRMAX", "fastest rise of the reactive current", NOT_NEGATIVE),
        per_second("IQRMIN", "fastest fall of the reactive current", NOT_POSITIVE),
        Constant("ACCEL", "acceleration of PSS/E's iteration", "factor"),
    ),
    names("ip iq v_filtered"),
    _start,
    _equations,
    (
        *flags("LVPLSW"),
        *ascending("LVPNT0 LVPNT1"),
        Rule(
            ("ZEROX", "BRKPT", "LVPLSW"),
            lambda low, high, is_used: low <= high or not is_used,
            "Make ZEROX no larger than BRKPT.",
        ),
    ),
    port=Port(injection=_injection, turning=names("bus_angle")),
)
