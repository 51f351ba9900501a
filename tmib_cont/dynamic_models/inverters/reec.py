"""REECA1 and REECB1, WECC's electrical controls. They turn orders of P and Q into orders of current.

With vf the filtered voltage, the active current is Pord/vf. The reactive current is Q/vf through a lag, or
with QFLAG the output of a voltage regulator. That regulator's reference comes from a regulator of Q if VFLAG
is set, and is else the order itself. With PFFLAG, Q follows P at the first power factor.

A dip is a voltage outside VDIP to VUP, and freezes all those states. KQV times the voltage's error, beyond a
deadband, is added to the reactive current. REECB1 adds it at all times. REECA1 adds it only in a dip, and may
go on adding current for |THLD| seconds after the dip.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, minimum, where
from tmib_cont.dynamic_models.blocks import lag, proportional_integral
from tmib_cont.dynamic_models.bus_frequency import FAINTEST_VOLTAGE
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    INSTANT,
    LASTING,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    POSITIVE,
    bus_number,
    code,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.inverters.current_limits import (
    active_limit,
    ceilings,
    reactive_limit,
    table_constants,
    table_rule,
)
from tmib_cont.dynamic_models.inverters.shared import clipped, deadband, flags, freeze, is_off, is_on, own_bus
from tmib_cont.dynamic_models.limiters import FLOOR, Constants, Limit
from tmib_cont.dynamic_models.model import ELECTRICAL_CONTROL, BusSignals, Model, Start, State, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending

TIME_IS_UP = 1e-5  # s: a timer stops here, so that no rounding error can start it
SMALLEST_POWER = 1e-6  # p.u.: a plant that starts below it has no power factor, and keeps its Q


def _in_dip(c: Constants, v: Expression) -> Expression:
    return minimum(c.margin("VDIP", False, v - c.VDIP), c.margin("VUP", True, c.VUP - v)) < 0


def _support(c: Constants, v: Expression, reference: Expression) -> Expression:
    """Return the reactive current that supports the voltage."""
    return clipped(c.KQV * deadband(reference - v, c.DBD1, c.DBD2), c.IQL1, c.IQH1)


def _start(c: Constants, m: BusSignals) -> Start:
    reference, dip = if_zero(c.VREF0, m.v, c.VREF0), _in_dip(c, m.v)
    support = _support(c, m.v, reference)
    iq = m.orders["iq"] - (where(dip, support, 0) if "THLD" in c.values else support)
    bias = c.values.get("VBIAS", 0.0)
    q = where(is_on(c.QFLAG), where(is_on(c.VFLAG), m.q, m.v - bias), iq * m.v)
    m.orders |= {"p": m.orders["ip"] * m.v, "q": q}
    m.takes_q_order = 1 - c.PFFLAG
    return {
        "v_filtered": m.v,
        "p_filtered": m.p,
        "q_integral": m.v,
        "v_integral": iq,
        "iq": iq,
        "p_order": m.orders["p"],
        "support_timer": 0,
        "limit_timer": 0,
        "held_limit": 0,
        "reference": reference,
        "bias": bias,
        "q_over_p": where(m.p**2 > SMALLEST_POWER**2, q / m.p, 0),
    }


def _is_running(timer: State, dip: Expression, duration: Expression) -> Expression:
    """Wind a timer up during a dip, and return whether it is running down after one."""
    running = where(duration > 0, where(dip, 0, timer.value), 0) > TIME_IS_UP
    timer.held, timer.rate = where(dip, duration, timer.value), where(running, -1, 0)
    return running


def _added_current(c: Constants, x: States, v: Expression, dip: Expression) -> Expression:
    support = _support(c, v, c.reference)
    if "THLD" not in c.values:
        return support
    running = _is_running(x.support_timer, dip, maximum(c.THLD, -c.THLD))
    return where(dip, support, where(running, where(c.THLD > 0, c.IQFRZ, support), 0))


def _q_order(c: Constants, x: States, m: BusSignals) -> Expression:
    change = lag(x.p_filtered, m.p, c.TP) - m.start.p
    freeze(x.p_filtered, is_off(c.PFFLAG))
    return where(is_on(c.PFFLAG), m.start.orders["q"] + c.q_over_p * change, m.orders["q"])


def _voltage_reference(c: Constants, x: States, m: BusSignals, order: Expression) -> Expression:
    regulates_q = is_on(c.QFLAG * c.VFLAG)
    error = c.limit("QMIN", "QMAX", used_if=regulates_q)(order) - m.q
    limit = c.limit("VMIN", "VMAX", used_if=is_on(c.QFLAG))
    proportional_integral(x.q_integral, error, c.KQP, c.KQI, limit)
    freeze(x.q_integral, is_off(c.QFLAG * c.VFLAG))
    return limit(where(is_on(c.VFLAG), c.KQP * error + x.q_integral.value, order + c.bias))


def _equations(c: Constants, x: States, m: BusSignals) -> None:
    filtered, dip, q_order = lag(x.v_filtered, m.v, c.TRV), _in_dip(c, m.v), _q_order(c, x, m)
    inverse, added = 1 / maximum(filtered, FAINTEST_VOLTAGE), _added_current(c, x, filtered, dip)

    p_order = lag(x.p_order, m.orders["p"], c.TPORD, c.limit("PMIN", "PMAX"))
    x.p_order.rate = clipped(x.p_order.rate, c.DPMIN, c.DPMAX)
    active = c.limit(FLOOR, None)(p_order * inverse)

    error = _voltage_reference(c, x, m, q_order) - filtered
    lagged = lag(x.iq, q_order * inverse, c.TIQ)
    limits = ceilings(
        c, filtered, active, where(is_on(c.QFLAG), c.KVP * error + x.v_integral.value, lagged) + added
    )

    def or_held(limit: Expression) -> Expression:
        if "THLD2" not in c.values:
            return limit
        x.held_limit.held = where(c.THLD2 > 0, where(dip, limit, x.held_limit.value), x.held_limit.value)
        return where(_is_running(x.limit_timer, dip, c.THLD2), x.held_limit.value, limit)

    most = reactive_limit(c, limits, minimum(active, or_held(limits.active)))
    within = Limit(lambda signal: clipped(signal, -most, most))
    regulated = proportional_integral(x.v_integral, error, c.KVP, c.KVI, within)
    reactive = within(where(is_on(c.QFLAG), regulated, lagged) + added)
    m.orders |= {"ip": minimum(active, or_held(active_limit(c, limits, reactive))), "iq": reactive}

    freeze(x.iq, dip, is_on(c.QFLAG))
    freeze(x.v_integral, dip, is_off(c.QFLAG))
    freeze(x.q_integral, dip)
    freeze(x.p_order, dip)


FIRST_CODES = (
    bus_number("BUSR", "bus whose voltage is controlled"),
    code("PFFLAG", "switch of power-factor control"),
    code("VFLAG", "switch of the regulator of Q"),
    code("QFLAG", "switch of the voltage regulator"),
)
PRIORITY = code("PQFLAG", "switch that gives the active current priority")
SUPPORT = (
    per_unit("VDIP", "voltage below which there is a dip"),
    per_unit("VUP", "voltage above which there is a dip"),
    seconds("TRV", "voltage filter"),
    per_unit("DBD1", "lower end of the voltage's deadband", NOT_POSITIVE),
    per_unit("DBD2", "upper end of the voltage's deadband", NOT_NEGATIVE),
    per_unit("KQV", "gain of the voltage support", NOT_NEGATIVE),
    per_unit("IQH1", "most supporting current"),
    per_unit("IQL1", "least supporting current"),
    per_unit("VREF0", "reference of the voltage support", NOT_NEGATIVE),
)
REGULATORS = (
    seconds("TP", "power filter"),
    per_unit("QMAX", "most reactive power"),
    per_unit("QMIN", "least reactive power"),
    per_unit("VMAX", "highest voltage reference"),
    per_unit("VMIN", "lowest voltage reference"),
    per_unit("KQP", "proportional gain on Q", NOT_NEGATIVE),
    per_second("KQI", "integral gain on Q", NOT_NEGATIVE),
    per_unit("KVP", "proportional gain on the voltage", NOT_NEGATIVE),
    per_second("KVI", "integral gain on the voltage", NOT_NEGATIVE),
)
ORDERS = (
    seconds("TIQ", "lag of the reactive current"),
    per_second("DPMAX", "fastest rise of the power order", POSITIVE),
    per_second("DPMIN", "fastest fall of the power order", NOT_POSITIVE),
    per_unit("PMAX", "most active power"),
    per_unit("PMIN", "least active power"),
    per_unit("IMAX", "current limit", POSITIVE),
    seconds("TPORD", "lag of the power order", LASTING),
)
CONTROL_STATES = names("v_filtered p_filtered q_integral v_integral iq p_order")
RULES = (
    *own_bus("BUSR"),
    *flags("PFFLAG VFLAG QFLAG PQFLAG"),
    Rule(
        ("PFFLAG", "VFLAG", "QFLAG"),
        lambda power_factor, q, voltage: not (power_factor and voltage and not q),
        "A power factor cannot be a voltage's reference. Set PFFLAG to 0, or VFLAG to 1.",
    ),
    Rule(
        ("TIQ", "QFLAG"),
        lambda time, regulates: time >= INSTANT or bool(regulates),
        f"A dip freezes that lag, so give TIQ at least {INSTANT:g} s.",
    ),
    *(
        rule
        for pair in ("VDIP VUP", "IQL1 IQH1", "QMIN QMAX", "VMIN VMAX", "PMIN PMAX")
        for rule in ascending(pair)
    ),
)
REECB1 = Model(
    "REECB1",
    ELECTRICAL_CONTROL,
    (*FIRST_CODES, PRIORITY, *SUPPORT, *REGULATORS, *ORDERS),
    CONTROL_STATES,
    _start,
    _equations,
    RULES,
)
REECA1 = Model(
    "REECA1",
    ELECTRICAL_CONTROL,
    (
        *FIRST_CODES,
        code("PFLAG", "switch that multiplies the power order by the turbine's speed"),
        PRIORITY,
        *SUPPORT,
        per_unit("IQFRZ", "supporting current after a dip"),
        seconds("THLD", "time for which the support goes on", ANY_SIGN),
        seconds("THLD2", "time for which the active current's limit is held"),
        *REGULATORS,
        per_unit("VBIAS", "bias of the voltage reference"),
        *ORDERS,
        *table_constants("Q", "reactive"),
        *table_constants("P", "active"),
    ),
    (*CONTROL_STATES, *names("support_timer limit_timer held_limit")),
    _start,
    _equations,
    (*RULES, *flags("PFLAG"), table_rule("Q"), table_rule("P")),
)
