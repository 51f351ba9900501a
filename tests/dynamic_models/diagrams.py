"""The published block diagrams of the controls, integrated apart from the package, as a referee.

Exciters and governors are stepped by Euler's method at a very short step, as PSS/E steps them. The
stabilisers are linear up to their limits, so SciPy simulates their transfer functions.
Every function takes the constants `c` and a list of the machine's signals, and returns the output in time.
"""

import math
from functools import reduce

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lsim

STEP = 2e-4  # s
OMEGA_0 = 120 * math.pi


def clip(value, low, high):
    return min(max(value, low), high)


class Block:
    """(b0 + b1 s) / (1 + sT), which starts at rest on its first input. `low` and `high` hold its state."""

    def __init__(self, time, b0=1.0, b1=0.0, low=-math.inf, high=math.inf):
        self.time, self.b0, self.b1, self.low, self.high, self.state = time, b0, b1, low, high, None

    def __call__(self, signal):
        self.state = signal if self.state is None or not self.time else self.state
        slope = (signal - self.state) / self.time if self.time else 0.0
        result = self.b0 * clip(self.state, self.low, self.high) + self.b1 * slope
        self.state = clip(self.state + STEP * slope, self.low, self.high)
        return result


def saturated(c, voltage):
    ratio = math.sqrt(c.SE1 * c.E1 / (c.SE2 * c.E2))
    knee = (c.E1 - ratio * c.E2) / (1 - ratio)
    return c.SE1 * c.E1 * (max(voltage - knee, 0) / (c.E1 - knee)) ** 2


def fex(load):
    if load <= 0.433:
        return 1 - 0.577 * max(load, 0)
    return math.sqrt(0.75 - load**2) if load <= 0.75 else 1.732 * max(1 - load, 0)


def scrx(c, signals):
    first, lead, amplifier = signals[0], Block(c.TB, 1, c.TA_TB * c.TB), Block(c.TE, low=c.EMIN, high=c.EMAX)
    vref = first.v + first.efd / (1 if c.CSWITCH else first.v) / c.K
    for m in signals:
        efd = amplifier(c.K * lead(vref - m.v)) * (1 if c.CSWITCH else m.v)
        yield -c.RC_RFD * m.ifd if c.RC_RFD and m.ifd < 0 else efd


def ieeet2(c, signals):
    sensor, amplifier = Block(c.TR), Block(c.TA, low=c.VRMIN, high=c.VRMAX)
    rate, smoothing, efd, feedback = Block(c.TF1, 0, c.KF), Block(c.TF2), signals[0].efd, 0.0
    vref = signals[0].v + (c.KE * efd + saturated(c, efd)) / c.KA
    for m in signals:
        yield efd
        vr = amplifier(c.KA * (vref - sensor(m.v) - feedback))
        feedback = smoothing(rate(vr))
        efd += STEP * (vr - c.KE * efd - saturated(c, efd)) / c.TE


def esac6a(c, signals):
    first, sensor, limiter = signals[0], Block(c.TR), Block(c.TH, 1, c.TJ)
    amplifier, lead = Block(c.TA, c.KA, c.KA * c.TK), Block(c.TB, 1, c.TC)
    ve = brentq(lambda ve: ve * fex(c.KC * first.ifd / ve) - first.efd, 0.1, 20)
    vfe = c.KE * ve + saturated(c, ve) + c.KD * first.ifd
    vref = first.v + (vfe + clip(c.KH * (vfe - c.VFELIM), 0, c.VHMAX)) / c.KA
    for m in signals:
        yield ve * fex(c.KC * m.ifd / ve)
        vfe = c.KE * ve + saturated(c, ve) + c.KD * m.ifd
        va = clip(lead(amplifier(vref - sensor(m.v))), c.VAMIN, c.VAMAX)
        vr = clip(va - limiter(clip(c.KH * (vfe - c.VFELIM), 0, c.VHMAX)), m.v * c.VRMIN, m.v * c.VRMAX)
        ve = max(ve + STEP * (vr - vfe) / c.TE, 1e-9)


def expic1(c, signals):
    def supply(m):
        source = abs(c.KP * complex(m.vd, m.vq) + 1j * c.KI * complex(m.id, m.iq))
        return source * fex(c.KC * m.ifd / source) if c.KP or c.KI else 1.0

    sensor, lead, lag = Block(c.TR), Block(c.TA2, 1, c.TA3), Block(c.TA4)
    rate, smoothing, efd, feedback = Block(c.TF1, 0, c.KF), Block(c.TF2), signals[0].efd, 0.0
    integral = (c.KE * efd + saturated(c, efd) if c.TE else efd) / supply(signals[0])
    for m in signals:
        error = signals[0].v - sensor(m.v) - feedback
        vr = clip(lag(lead(clip(integral + c.KA * c.TA1 * error, c.VR2, c.VR1))), c.VRMIN, c.VRMAX)
        integral, feedback = clip(integral + STEP * c.KA * error, c.VR2, c.VR1), smoothing(rate(vr))
        applied = clip(vr * supply(m), c.EFDMIN, c.EFDMAX)
        yield efd if c.TE else applied
        efd += STEP * (applied - c.KE * efd - saturated(c, efd)) / c.TE if c.TE else 0.0


def ggov1(c, signals):
    """The engine's delay is a true one, and the acceleration limiter adds to the last step's stroke."""
    first, rating = signals[0], c.TRATE / c.MBASE or 1.0
    transducer, derivative, acceleration = Block(c.TPELEC), Block(c.TDGOV, 0, c.KDGOV), Block(c.TA, 0, 1)
    turbine, shield, thermocouple = Block(c.TB, 1, c.TC), Block(c.TSB, 1, c.TSA), Block(c.TFLOAD)
    valve = fsr = integral = load_integral = first.pm / rating / c.KTURB + c.WFNL
    pref, reset, flows = c.R * {1: first.pe / rating, 0: 0, -1: valve, -2: fsr}[c.RSELECT], 0.0, []
    for m in signals:
        power = transducer(m.pe / rating)
        error = pref + reset - m.speed - c.R * {1: power, 0: 0, -1: valve, -2: fsr}[c.RSELECT]
        error = clip(math.copysign(max(abs(error) - c.DB, 0), error), c.MINERR, c.MAXERR)
        flows.append(valve * (1 + c.FLAG * m.speed))
        exhaust = thermocouple(shield(flows[-1] * (1 + m.speed) ** min(c.DM, 0)))
        headroom = c.LDREF / c.KTURB + c.WFNL - exhaust
        fsrn = c.KPGOV * error + integral + derivative(error)
        fsrt = c.KPLOAD * headroom + load_integral if c.KPLOAD else 1.0
        fsra = fsr + c.KA * STEP * (c.ASET - acceleration(m.speed)) if c.KA else 1.0
        fsr = clip(min(fsrn, fsrt, fsra, 1.0), c.VMIN, c.VMAX)
        burnt = flows[max(len(flows) - 1 - round(c.TENG / STEP), 0)]
        yield rating * (turbine(c.KTURB * (burnt - c.WFNL)) - max(c.DM, 0) * m.speed)
        integral += STEP * c.KIGOV * (error + (fsr - fsrn) / c.KPGOV)
        load_integral += STEP * c.KILOAD * (headroom + (fsr - fsrt) / c.KPLOAD) if c.KPLOAD else 0.0
        reset = clip(reset + STEP * c.KIMW * (first.pe / rating - power), -1.1 * c.R, 1.1 * c.R)
        valve += STEP * clip((fsr - valve) / c.TACT, c.RCLOSE, c.ROPEN)


def filtered(signal, *factors):
    """Each factor is a numerator and a denominator, in falling powers of s."""
    top, bottom = (np.trim_zeros(reduce(np.polymul, each), "f") for each in zip(*factors, strict=True))
    return lsim((top, bottom), signal, STEP * np.arange(len(signal)))[1]


def stabiliser_input(code, signals, low=-np.inf, high=np.inf):
    """The bus frequency is the filtered derivative of the voltage's angle in the network's frame."""
    column = {name: np.array([getattr(m, name) for m in signals]) for name in ("speed", "pe", "vd", "vq")}
    angle = OMEGA_0 * STEP * np.cumsum(column["speed"]) + np.unwrap(np.arctan2(-column["vd"], column["vq"]))
    frequency = filtered(angle - angle[0], ([1 / OMEGA_0, 0], [0.04, 1]))
    signal = np.clip({1: column["speed"], 2: frequency, 3: column["pe"]}[code], low, high)
    return signal - signal[0]


def pss2(c, signals):
    def washouts(*times):
        return [([time, 0], [time, 1]) for time in times if time]

    limits = [
        [getattr(c, f"VS{k}{end}", sign * np.inf) for end, sign in (("MIN", -1), ("MAX", 1))] for k in "12"
    ]
    first = filtered(stabiliser_input(c.ICS1, signals, *limits[0]), *washouts(c.TW1, c.TW2), ([1], [c.T6, 1]))
    second = filtered(
        stabiliser_input(c.ICS2, signals, *limits[1]), *washouts(c.TW3, c.TW4), ([c.KS2], [c.T7, 1])
    )
    section = [([c.T8, 1], [1]), *[([1], [c.T9, 1])] * int(c.M)]
    mixed = filtered(first + c.KS3 * second, *section * int(c.N)) if c.N else first + c.KS3 * second
    third = [getattr(c, "T10", 0), 1], [getattr(c, "T11", 0), 1]
    shaped = filtered(c.KS1 * (mixed - second), ([c.T1, 1], [c.T2, 1]), ([c.T3, 1], [c.T4, 1]), third)
    return np.clip(shaped, c.VSTMIN, c.VSTMAX)


def stab2a(c, signals):
    washout, output = ([c.K2 * c.T2, 0], [c.T2, 1]), ([c.K5], [c.T5, 1])
    parallel = [c.K4 * c.T3, c.K3 + c.K4], [c.T3, 1]
    signal = filtered(-stabiliser_input(3, signals), washout, washout, washout, parallel, output, output)
    return np.clip(signal, -c.HLIM, c.HLIM)


DIAGRAMS = {
    "SCRX": scrx,
    "IEEET2": ieeet2,
    "ESAC6A": esac6a,
    "EXPIC1": expic1,
    "GGOV1": ggov1,
    "PSS2A": pss2,
    "PSS2B": pss2,
    "STAB2A": stab2a,
}
