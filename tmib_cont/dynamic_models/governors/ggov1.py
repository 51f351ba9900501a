"""GGOV1: a general governor and turbine. The lowest of three controllers sets the fuel stroke, fsr.

    speed:         Pref + reset − Δω − R × feedback → dead band DB, within MINERR and MAXERR
                     → KPGOV + KIGOV/s + s KDGOV/(1 + sTDGOV)
    load limit:    LDREF/KTURB + WFNL − flow (1 + sTSA)/((1 + sTSB)(1 + sTFLOAD)) → KPLOAD + KILOAD/s
    acceleration:  fsr may rise no faster than KA (ASET − Δω s/(1 + sTA))
    fsr, within VMIN and VMAX → 1/(1 + sTACT), at a rate within RCLOSE and ROPEN → valve
    flow = valve, times the speed if FLAG = 1
    KTURB (flow − WFNL) → delay TENG → (1 + sTC)/(1 + sTB) → less DM Δω → Pm

RSELECT chooses the feedback: 1 is the electrical power after the lag TPELEC, 0 is none, −1 is the valve, and
−2 is fsr. The reset is the integral of KIMW times the power's error, within ±1.1 R. The integral of a
controller that is not selected tracks fsr. A negative DM adds no damping, but multiplies the flow that the
load limiter sees by the speed to the power DM. Powers are per unit of TRATE, in MW, or of the machine's base
if TRATE is zero. RUP and RDOWN limit how fast LDREF may change, and it never changes.
"""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, maximum, minimum, where
from tmib_cont.dynamic_models.blocks import delay, if_instant, lag, lead_lag, lead_two_lags, output, washout
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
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
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending, one_of, proper

# s. The diagram's acceleration limiter adds to the fsr of the simulator's previous step. A lag of this length
# stands for that step, so that the result does not depend on our own. A shorter lag would shorten our step.
STROKE_MEMORY = 0.01
FULL_STROKE = 1.0  # the diagram caps fsr here, whatever VMAX is
IDLE_SET_POINT = 1e4  # the set point of a limiter that its zero gain switches off
RESET_RANGE = 1.1  # times the droop


def start(c: Constants, m: Signals) -> Start:
    rating = if_zero(c.TRATE, 1, c.TRATE / c.MBASE)
    pe, valve = m.pe / rating, m.pm / rating / c.KTURB + c.WFNL
    limits = {
        "VMAX": minimum(c.VMAX, FULL_STROKE),
        "LDREF": if_zero(c.KPLOAD, IDLE_SET_POINT, c.LDREF),
        "ASET": if_zero(c.KA, IDLE_SET_POINT, c.ASET),
        "RESET_MAX": RESET_RANGE * c.R,
        "RESET_MIN": -RESET_RANGE * c.R,
    }
    return {
        **dict.fromkeys(names("derivative reset acceleration delay_slope"), 0),
        **dict.fromkeys(
            names("integral load_integral stroke valve exhaust exhaust_lag delay turbine"), valve
        ),
        **{"rating": rating, "pset": pe, "power": pe, "pref": c.R * _feedback(c, pe, valve, valve)},
        **limits,
    }


def _feedback(c: Constants, power: Expression, valve: Expression, fsr: Value) -> Expression:
    return where(c.RSELECT > 0, power, where(c.RSELECT > -1, 0, where(c.RSELECT > -2, valve, fsr)))


def _dead_band(c: Constants, error: Expression) -> Expression:
    c.margin("DB", True, if_zero(c.DB, 1, c.DB - maximum(error, -error)))
    return if_zero(c.DB, error, error - minimum(maximum(error, -c.DB), c.DB))


def _selected(c: Constants, x: States, m: Signals, wanted: Expression, flow: Expression) -> Expression:
    """Returns fsr: the stroke that the speed governor `wanted`, as the limiters and the valve allow it."""
    heat = where(c.DM < 0, flow * (1 + m.speed) ** c.DM, flow)
    exhaust = lead_two_lags((x.exhaust, x.exhaust_lag), heat, c.TSA, (c.TSB, c.TFLOAD))
    load_gain, gain = if_zero(c.KPLOAD, 1, c.KPLOAD), if_zero(c.KA, 1, c.KA) * STROKE_MEMORY
    load_drop = load_gain * (exhaust - c.WFNL) - x.load_integral.value
    wanted = c.limit(None, "LDREF", load_gain / c.KTURB, (None, load_drop))(wanted)
    acceleration = washout(x.acceleration, m.speed, 1, c.TA)
    wanted = c.limit(None, "ASET", gain, (None, gain * acceleration - x.stroke.value))(wanted)
    fsr = c.limit("VMIN", "VMAX")(wanted)
    x.load_integral.rate = (fsr - x.load_integral.value) * (c.KILOAD / load_gain)
    x.stroke.rate = (fsr - x.stroke.value) * if_zero(c.KA, 0, 1 / STROKE_MEMORY)
    return fsr


def _governed(c: Constants, x: States, m: Signals, flow: Expression) -> Expression:
    """Returns fsr, and sets the rates of all three controllers."""
    power = lag(x.power, m.pe / c.rating, c.TPELEC)
    x.reset.rate = c.KIMW * (c.pset - power)
    demand = c.pref + output(x.reset, c.limit("RESET_MIN", "RESET_MAX")) - m.speed
    limit, derivative_gain = c.limit("MINERR", "MAXERR"), if_instant(c.TDGOV, 0, c.KDGOV / c.TDGOV)
    gain, rest = c.KPGOV + derivative_gain, x.integral.value - derivative_gain * x.derivative.value
    # With RSELECT = −2, the droop and the direct gain form an algebraic loop, and this is its solution.
    free = _dead_band(c, demand - c.R * _feedback(c, power, x.valve.value, rest))
    fsr = _selected(c, x, m, gain * limit(free / where(c.RSELECT > -2, 1, 1 + c.R * gain)) + rest, flow)
    error = limit(_dead_band(c, demand - c.R * _feedback(c, power, x.valve.value, fsr)))
    lag(x.derivative, error, c.TDGOV)
    overruled = gain * error + rest - fsr
    x.integral.rate = c.KIGOV * error - if_zero(c.KPGOV, 0, c.KIGOV / c.KPGOV) * overruled
    x.integral.frozen = x.load_integral.frozen = c.limit("VMIN", "VMAX").closed
    return fsr


def equations(c: Constants, x: States, m: Signals) -> Expression:
    valve = x.valve.value
    flow = if_zero(c.FLAG, valve, valve * (1 + m.speed))
    x.valve.rate = c.limit("RCLOSE", "ROPEN")((_governed(c, x, m, flow) - valve) / c.TACT)
    burnt = lead_lag(x.turbine, delay(x.delay, x.delay_slope, flow, c.TENG), c.TC, c.TB)
    return c.rating * (c.KTURB * (burnt - c.WFNL) - maximum(c.DM, 0) * m.speed)


GGOV1 = Model(
    "GGOV1",
    GOVERNOR,
    (
        code("RSELECT", "droop feedback"),
        code("FLAG", "fuel source"),
        per_unit("R", "droop", NOT_NEGATIVE),
        seconds("TPELEC", "power transducer lag"),
        per_unit("MAXERR", "error ceiling"),
        per_unit("MINERR", "error floor"),
        per_unit("KPGOV", "proportional gain", NOT_NEGATIVE),
        per_second("KIGOV", "integral gain", NOT_NEGATIVE),
        Constant("KDGOV", "derivative gain", "s", NOT_NEGATIVE),
        seconds("TDGOV", "derivative lag"),
        per_unit("VMAX", "valve ceiling"),
        per_unit("VMIN", "valve floor"),
        seconds("TACT", "actuator lag", LASTING),
        per_unit("KTURB", "turbine gain", POSITIVE),
        per_unit("WFNL", "no-load fuel flow"),
        seconds("TB", "turbine lag"),
        seconds("TC", "turbine lead", ANY_SIGN),
        seconds("TENG", "engine delay"),
        seconds("TFLOAD", "load limiter lag"),
        per_unit("KPLOAD", "load limiter gain", NOT_NEGATIVE),
        per_second("KILOAD", "load limiter integral gain", NOT_NEGATIVE),
        per_unit("LDREF", "load limit"),
        per_unit("DM", "turbine damping"),
        per_second("ROPEN", "opening rate", NOT_NEGATIVE),
        per_second("RCLOSE", "closing rate", NOT_POSITIVE),
        per_second("KIMW", "power controller gain", NOT_NEGATIVE),
        per_second("ASET", "acceleration limit"),
        per_unit("KA", "acceleration limiter gain", NOT_NEGATIVE),
        seconds("TA", "acceleration lag"),
        Constant("TRATE", "turbine rating", "MW", NOT_NEGATIVE),
        per_unit("DB", "dead band", NOT_NEGATIVE),
        seconds("TSA", "temperature lead", ANY_SIGN),
        seconds("TSB", "temperature lag"),
        per_second("RUP", "load limit's rise"),
        per_second("RDOWN", "load limit's fall"),
    ),
    names("power reset derivative integral exhaust exhaust_lag load_integral acceleration stroke valve")
    + names("delay delay_slope turbine"),
    start,
    equations,
    (
        *one_of("RSELECT", (1, 0, -1, -2), "Give 1, 0, -1 or -2."),
        *one_of("FLAG", (0, 1), "Give 0 or 1."),
        *proper("KDGOV", "TDGOV"),
        *proper("TC", "TB"),
        *proper("KA", "TA"),
        *proper("TSA", "TSB", "TFLOAD"),
        *ascending("MINERR MAXERR"),
        *ascending("VMIN VMAX"),
        Rule(
            ("KPLOAD", "KILOAD"),
            lambda proportional, integral: proportional > 0 or integral == 0,
            "A purely integral load limiter is not modelled. Give KPLOAD a value, or set KILOAD to 0.",
        ),
    ),
    needs_mbase=True,
)
