"""REPCA1, WECC's plant controller. It gives the electrical control its orders of Q and of P.

A regulator holds the plant's Q, or with REFFLAG its voltage. That voltage has the droop KC, or with VCFLAG
the drop over RC + jXC is taken off it. With FFLAG a second regulator holds P, with a droop on the frequency.
Everything is measured at the plant's own bus.
"""

from tmib_cont.codegen.expressions import Expression, magnitude, maximum, where
from tmib_cont.dynamic_models.blocks import lag, lead_lag, proportional_integral
from tmib_cont.dynamic_models.bus_frequency import FAINTEST_VOLTAGE, frequency_deviation, frequency_start
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    NOT_POSITIVE,
    bus_number,
    code,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.inverters.shared import clipped, deadband, flags, freeze, is_off, is_on, own_bus
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import PLANT_CONTROL, BusSignals, Model, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, one_of, proper

NO_BRANCH = "A branch's flow cannot be measured. Give 0, for the plant's own output."


def _regulated(c: Constants, m: BusSignals) -> Expression:
    """Return the quantity that the first regulator holds."""
    inverse = 1 / maximum(m.v, FAINTEST_VOLTAGE)
    beyond = magnitude(m.v - (c.RC * m.p + c.XC * m.q) * inverse, (c.XC * m.p - c.RC * m.q) * inverse)
    return where(is_on(c.REFFLAG), where(is_on(c.VCFLAG), beyond, m.v + c.KC * m.q), m.q)


def _start(c: Constants, m: BusSignals) -> Start:
    q, p = m.orders["q"], m.orders["p"]
    return {
        **dict.fromkeys(("measured", "reference"), _regulated(c, m)),
        **dict.fromkeys(("q_integral", "q_order"), q),
        **dict.fromkeys(("p_filtered", "p_reference"), m.p),
        **dict.fromkeys(("p_integral", "p_order"), p),
    }


def _q_order(c: Constants, x: States, m: BusSignals) -> Expression:
    measured = lag(x.measured, _regulated(c, m), c.TFLTR)
    error = clipped(deadband(c.reference - measured, c.DBD1, c.DBD2), c.EMIN, c.EMAX)
    limit = c.limit("QMIN", "QMAX", used_if=is_on(m.start.takes_q_order))
    order = lead_lag(x.q_order, proportional_integral(x.q_integral, error, c.KP, c.KI, limit), c.TFT, c.TFV)
    freeze(x.q_integral, m.v < c.VFRZ)
    for state in (x.measured, x.q_integral, x.q_order):
        freeze(state, is_off(m.start.takes_q_order))
    return order


def _p_order(c: Constants, x: States, m: BusSignals) -> Expression:
    lacking = deadband(-m.frequency, c.FDBD1, c.FDBD2)
    droop = where(lacking > 0, c.DUP, c.DDN) * lacking
    error = clipped(c.p_reference - lag(x.p_filtered, m.p, c.TP) + droop, c.FEMIN, c.FEMAX)
    limit = c.limit("PMIN", "PMAX", used_if=is_on(c.FFLAG))
    order = lag(x.p_order, proportional_integral(x.p_integral, error, c.KPG, c.KIG, limit), c.TG)
    for state in (x.p_filtered, x.p_integral, x.p_order):
        freeze(state, is_off(c.FFLAG))
    return where(is_on(c.FFLAG), order, m.orders["p"])


def _equations(c: Constants, x: States, m: BusSignals) -> None:
    m.orders |= {"q": _q_order(c, x, m), "p": _p_order(c, x, m)}


def _measure_frequency(c: Constants, x: States, m: BusSignals) -> None:
    m.frequency = frequency_deviation(x.bus_angle, m)


REPCA1 = Model(
    "REPCA1",
    PLANT_CONTROL,
    (
        bus_number("BUSR", "bus whose voltage is controlled"),
        code("FROM", "first bus of the measured branch"),
        code("TO", "second bus of the measured branch"),
        code("CKT", "circuit of the measured branch"),
        code("VCFLAG", "switch of line-drop compensation"),
        code("REFFLAG", "switch of voltage control"),
        code("FFLAG", "switch of power and frequency control"),
        seconds("TFLTR", "filter of the voltage or Q"),
        per_unit("KP", "proportional gain on the voltage or Q", NOT_NEGATIVE),
        per_second("KI", "integral gain on the voltage or Q", NOT_NEGATIVE),
        seconds("TFT", "lead of the order of Q"),
        seconds("TFV", "lag of the order of Q"),
        per_unit("VFRZ", "voltage below which the integrator is frozen"),
        per_unit("RC", "compensated resistance"),
        per_unit("XC", "compensated reactance"),
        per_unit("KC", "reactive droop"),
        per_unit("EMAX", "largest error", NOT_NEGATIVE),
        per_unit("EMIN", "least error", NOT_POSITIVE),
        per_unit("DBD1", "lower end of the deadband", NOT_POSITIVE),
        per_unit("DBD2", "upper end of the deadband", NOT_NEGATIVE),
        per_unit("QMAX", "largest order of Q"),
        per_unit("QMIN", "least order of Q"),
        per_unit("KPG", "proportional gain on P", NOT_NEGATIVE),
        per_second("KIG", "integral gain on P", NOT_NEGATIVE),
        seconds("TP", "power filter"),
        per_unit("FDBD1", "lower end of the frequency's deadband", NOT_POSITIVE),
        per_unit("FDBD2", "upper end of the frequency's deadband", NOT_NEGATIVE),
        per_unit("FEMAX", "largest error of P", NOT_NEGATIVE),
        per_unit("FEMIN", "least error of P", NOT_POSITIVE),
        per_unit("PMAX", "largest order of P"),
        per_unit("PMIN", "least order of P"),
        seconds("TG", "lag of the order of P"),
        per_unit("DDN", "gain on a high frequency", NOT_NEGATIVE),
        per_unit("DUP", "gain on a low frequency", NOT_NEGATIVE),
    ),
    names("measured q_integral q_order p_filtered p_integral p_order"),
    _start,
    _equations,
    (
        *own_bus("BUSR"),
        *one_of("FROM", (0,), NO_BRANCH),
        *one_of("TO", (0,), NO_BRANCH),
        *flags("VCFLAG REFFLAG FFLAG"),
        *proper("TFT", "TFV"),
        *ascending("QMIN QMAX"),
        *ascending("PMIN PMAX"),
    ),
)
# A plant gets this model only if it responds to the frequency, so that no other plant has the meter's mode.
FREQUENCY_METER = Model(
    "METER",
    PLANT_CONTROL,
    (),
    names("bus_angle"),
    lambda c, m: {"bus_angle": frequency_start(m)},
    _measure_frequency,
    (),
)
