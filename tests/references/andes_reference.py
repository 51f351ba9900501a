"""Runs ANDES as a referee, under its own interpreter: `python andes_reference.py JOBS.json ANSWERS.json`.

A job is a network with its models, from `andes_jobs.py`, and asks for a trajectory, τ or a Hopf point.
Only ANDES's public Python interface is used. Where its equations depart from PSS/E's and IEEE 421.5's,
`follow_conventions` amends them before ANDES generates its code.
"""

import json
import logging
import sys
import time
from pathlib import Path

import andes
import numpy as np
from scipy.optimize import brentq

FAULT_AT = 0.02  # s
DEAD = 1e-3  # p.u.: no machine has so little voltage after clearing
# ANDES's names for constants, where they are not ours.
MACHINE = {
    "TDOP": "Td10",
    "TDOPP": "Td20",
    "TQOP": "Tq10",
    "TQOPP": "Tq20",
    "XD": "xd",
    "XQ": "xq",
    "XL": "xl",
}
RENAMED = {
    "GENCLS": {"XDP": "xd1"},
    "GENROU": MACHINE | {"XDP": "xd1", "XQP": "xq1", "XDPP": "xd2"},
    "SEXS": {"TA_TB": "TATB"},
    "IEEEX1": {"KF": "KF1"},
    "ESST1A": {"UEL": "UELc", "VOS": "VOSc"},
    "TGOV1": {"DT": "Dt"},
    "GAST": {"DTURB": "Dt"},
    "HYGOV": {
        "RTEMP": "r",
        "TR": "Tr",
        "TF": "Tf",
        "TG": "Tg",
        "TW": "Tw",
        "AT": "At",
        "DTURB": "Dt",
        "QNL": "qNL",
    },
    "IEEEST": {"ICS": "MODE"},
    "ST2CUT": {"ICS1": "MODE", "ICS2": "MODE2"},
}
UNUSED = {"SWITCH", "JBUS", "M", "IB", "IB1", "IB2"}
STANDS_IN = {"EXDC2": "ESDC2A"}  # ANDES's own EXDC2 has fixed limits, and multiplies Efd by the speed


def _clamped(signal, low, high):
    return f"Piecewise(({high}, {signal} > {high}), ({low}, {signal} < {low}), ({signal}, True))"


def _divide_by_speed(model):
    model.omega.e_str = "(tm - D * (omega - 1)) / omega - te"


def _clamp_the_regulator(model):
    """Within a step ANDES lets the exciter see a regulator that is past its limit, and errs by degrees."""
    scale = "v" if model.class_name == "ESDC2A" else "1"
    vr = _clamped("LA_y", f"{scale} * VRMIN", f"{scale} * VRMAX")
    if model.class_name == "IEEEX1":
        model.vp.e_str = model.vp.e_str.replace("LA_y", vr)
    else:
        model.INT_y.e_str = f"{vr} - VFE"


def _use_the_transducer(model):
    _clamp_the_regulator(model)
    model.vi.e_str = "vref - LG_y - WF_y - vi"


def _close_the_rate_feedback(model):
    _clamp_the_regulator(model)
    model.vi.e_str += " - WF_y"


def _mend_exac1(model):
    """The transducer is used, and the exciter sees the regulator within its limits."""
    model.vi.e_str = "vref - LG_y - WF_y - vi"
    model.INT_y.e_str = f"{_clamped('LA_y', 'VRMIN', 'VRMAX')} - VFE"


def _mend_exac2(model):
    """As for EXAC1. ANDES also limits the amplifier by VRMAX, and starts it as if KH were KL."""
    model.vi.e_str = "vref - LG_y - WF_y - vi"
    model.LA_lim.lower, model.LA_lim.upper = model.VAMIN, model.VAMAX
    model.VHA.e_str = f"{_clamped('LA_y', 'VAMIN', 'VAMAX')} - KH * VFE - VHA"
    model.vref.v_str = "(VFE * KH + VFE / KB) / KA + v"


def _use_the_given_limits(model):
    _use_the_transducer(model)
    model.LA_lim.lower, model.LA_lim.upper = model.VRMIN, model.VRMAX


def _limit_the_output(model):
    model.HLR.u = model.LR_y
    for bound, constant in ((model.vfmax, "VRMAX"), (model.vfmin, "VRMIN")):
        bound.v_str = f"v * {constant} - KC * XadIfd"
        bound.e_str = f"{bound.v_str} - {bound.name}"


def _stop_the_integrators(model):
    """As IEEE 421.5 has it, but over the last 0.001 p.u., without which ANDES stalls."""
    for name, gain, error, low, high in (
        ("PI1", "KIR", "vi", "VRMIN", "VRMAX"),
        ("PI2", "KIM", "(LA_y - VG_y)", "VMMIN", "VMMAX"),
    ):
        up, down = (
            _clamped(f"1000 * ({room})", 0, 1) for room in (f"{high} - {name}_ys", f"{name}_ys - {low}")
        )
        rate = f"{gain} * {error} * {up} * {down}"
        getattr(model, f"{name}_xi").e_str = rate


def _divide_by_the_filtered_voltage(model):
    """As WECC's diagram has it. ANDES divides the orders of P and Q by the voltage itself."""
    model.vp.e_str = "s0_y - vp"


AMENDMENTS = {
    "GENROU": _divide_by_speed,
    "IEEET1": _clamp_the_regulator,
    "IEEEX1": _clamp_the_regulator,
    "ESAC1A": _close_the_rate_feedback,
    "EXAC1": _mend_exac1,
    "EXAC2": _mend_exac2,
    "ESDC1A": _use_the_given_limits,
    "ESDC2A": _use_the_transducer,
    "EXST1": _limit_the_output,
    "ESST4B": _stop_the_integrators,
    "REECA1": _divide_by_the_filtered_voltage,
}


def follow_conventions():
    """Each amendment is made once its model has declared itself, and before ANDES generates its code."""
    from andes.models import exciter, renewable, synchronous

    def amend(kind, change):
        declare = kind.__init__

        def amended(self, system, config):
            declare(self, system, config)
            if type(self) is kind:
                change(self)

        kind.__init__ = amended

    for name, change in AMENDMENTS.items():
        amend(getattr({"GENROU": synchronous, "REECA1": renewable}.get(name, exciter), name), change)


def add_plant(system, plant, base_mva):
    """ANDES applies a converter's rate limits to TG times the rate, so they are scaled by TG."""
    system.add("PV", idx="plant", bus=plant["bus"], Sn=base_mva, p0=plant["p"], v0=plant["v"])
    converter, control = (dict(plant["models"][name]) for name in ("REGCA1", "REECA1"))
    converter |= {key: converter[key] * converter["TG"] for key in ("RRPWR", "IQRMAX", "IQRMIN")}
    control["VREF1"] = control.pop("VBIAS")
    del control["BUSR"]
    for name, constants, links in (
        ("REGCA1", converter, {"bus": plant["bus"], "gen": "plant", "Sn": base_mva}),
        ("REECA1", control, {"reg": "converter"}),
    ):
        spelt = {key.upper(): key for key in system.models[name].params}
        links["idx"] = "converter" if name == "REGCA1" else "control"
        system.add(name, {spelt[key]: value for key, value in constants.items()} | links)


def build(job):
    code = Path(sys.prefix) / "amended_andes_code" / "pycode"
    system = andes.System(default_config=True, no_output=True, pycode_path=str(code))
    system.config.mva, system.config.freq = job["base_mva"], job["frequency"]
    for number in job["buses"]:
        system.add("Bus", idx=number)
    for k, line in enumerate(job["lines"]):
        system.add("Line", idx=k, Sn=job["base_mva"], fn=job["frequency"], **line)
    for load in job["loads"]:
        system.add("PQ", vmin=0.5, vmax=1.5, **load)
    for key, share in job.get("load_shares", {}).items():  # such as p2i, the share of P at constant current
        setattr(system.PQ.config, key, share)
    for motor in job.get("motors", ()):
        system.add("Motor3", Sn=job["base_mva"], fn=job["frequency"], **motor)
    for shunt in job["shunts"]:
        system.add("Shunt", Sn=job["base_mva"], **shunt)
    for k, machine in enumerate(job["machines"]):
        place = {"idx": k, "bus": machine["bus"], "Sn": machine["mbase"]}
        system.add("Slack" if machine["slack"] else "PV", p0=machine["p"], v0=machine["v"], **place)
        for name, constants in machine["models"].items():
            values = {
                RENAMED.get(name, {}).get(key, key): x for key, x in constants.items() if key not in UNUSED
            }
            if "H" in values:
                values |= place | {
                    "gen": k,
                    "M": 2 * values.pop("H"),
                    "ra": machine["ra"],
                    "fn": job["frequency"],
                }
                values |= {"xq2": values["xd2"]} if name == "GENROU" else {}
            else:
                values |= {"idx": k, "avr" if name in ("IEEEST", "ST2CUT") else "syn": k}
            system.add(STANDS_IN.get(name, name), values)
    if "plant" in job:
        add_plant(system, job["plant"], job["base_mva"])
    system.add("Fault", idx=0, bus=job["fault_bus"], tf=FAULT_AT, tc=1.0, xf=job["fault_x"])
    system.add("Toggle", idx=0, model="Line", dev=job["trip"], t=1.0)
    system.setup()
    for model in system.models.values():
        model.config.allow_adjust = 0
    return system


def start_motors_running(system):
    """ANDES's power flow starts each motor at standstill, from where it does not find the running state."""
    init, motor = system.PFlow.init, system.Motor3

    def running():
        init()
        motor.slip.v[:], motor.vq.v[:], motor.Iq.v[:], motor.Id.v[:] = 0.02, 1.0, 0.5, 0.3
        return system.dae.xy

    system.PFlow.init = running


def simulate(job, clearing_time, duration):
    """(the system, the seconds spent in integration). It stops once two angles are 2π apart."""
    system = build(job)
    system.Fault.tc.v[0] = system.Toggle.t.v[0] = FAULT_AT + clearing_time
    system.PFlow.config.tol = 1e-10
    if job.get("motors"):
        start_motors_running(system)
    if not system.PFlow.run():
        raise RuntimeError("ANDES found no power flow.")
    settings = system.TDS.config
    settings.tf, settings.tstep, settings.tol = FAULT_AT + duration, job["step"], job["tolerance"]
    settings.no_tqdm, settings.ddelta_limit = 1, 360
    system.TDS.init()
    started = time.process_time()
    system.TDS.run(no_summary=True)
    return system, time.process_time() - started


def series(system, job, variable):
    """Of every machine, shape (steps, machines)."""
    columns = []
    for k in range(len(job["machines"])):
        model = system.SynGen.idx2model(k)
        each = getattr(model, variable)
        columns.append(getattr(system.dae.ts, each.v_code)[:, each.a[model.idx2uid(k)]])
    return np.column_stack(columns)


def trajectory(job):
    system, _ = simulate(job, job["clearing_time"], job["times"][-1])
    times = system.dae.ts.t - FAULT_AT
    if times[-1] < job["times"][-1] - job["step"]:
        raise RuntimeError(f"ANDES stopped at {times[-1]:.3f} s.")
    found = {
        name: [np.interp(job["times"], times, each).tolist() for each in series(system, job, name).T]
        for name in ("delta", "v", "vf", "tm")
    }
    if "plant" in job:
        outputs = zip("pqv", (system.REGCA1.Pe, system.REGCA1.Qe, system.REGCA1.v), strict=True)
        found["plant"] = {
            name: np.interp(job["times"], times, system.dae.ts.y[:, each.a[0]]).tolist()
            for name, each in outputs
        }
    if job.get("motors"):
        motor, run = system.Motor3, system.dae.ts
        found["slip"] = np.interp(job["times"], times, run.x[:, motor.slip.a[0]]).tolist()
        found["motor_power"] = [float(run.y[0, each.a[0]]) for each in (motor.p, motor.q)]
    return found


def clearing_time(job):
    """By bisection. The time counts the integration alone."""
    (low, high), seconds, runs = job["bracket"], 0.0, 0
    while high - low > job["resolution"]:
        middle = (low + high) / 2
        system, spent = simulate(job, middle, middle + job["window"])
        slipped = np.ptp(series(system, job, "delta"), axis=1).max() > 1.9 * np.pi
        if not slipped and system.dae.t < FAULT_AT + middle + job["window"] - job["step"]:
            # With no law for low voltages, a load of constant power has no solution once the areas part.
            slipped = "load_shares" in job and np.ptp(series(system, job, "delta")[-1]) > np.pi / 2
            if not slipped:
                raise RuntimeError(f"ANDES stalled at {system.dae.t:.3f} s, with clearing at {middle:.4f} s.")
        if series(system, job, "v")[-1].min() < DEAD:
            raise RuntimeError(f"ANDES found a false zero voltage, with clearing at {middle:.4f} s.")
        low, high = (low, middle) if slipped else (middle, high)
        seconds, runs = seconds + spent, runs + 1
    return {"low": low, "high": high, "seconds": seconds, "runs": runs}


def hopf_point(job):
    """In the gain of every SEXS: a scan, then Brent's method. The time leaves out building the systems."""
    spent = []

    def growth(gain):
        for machine in job["machines"]:
            machine["models"]["SEXS"]["K"] = gain
        system = build(job)
        system.PFlow.config.tol, started = 1e-10, time.process_time()
        if not (system.PFlow.run() and system.EIG.run()):
            raise RuntimeError(f"ANDES found no eigenvalues at a gain of {gain:g}.")
        spent.append(time.process_time() - started)
        return system.EIG.mu[system.EIG.mu.imag > 1].real.max()

    gains = np.linspace(*job["gains"], job["points"])
    (left,) = np.flatnonzero(np.diff([growth(gain) > 0 for gain in gains]))
    gain = brentq(growth, *gains[left : left + 2], xtol=job["resolution"])
    return {"gain": gain, "seconds": sum(spent), "runs": len(spent)}


if __name__ == "__main__":
    andes.config_logger(stream_level=logging.CRITICAL, file=False)  # it logs every slip as an error
    np.seterr(invalid="ignore")  # in the branches of its rectifier that are not taken
    follow_conventions()
    jobs = json.loads(Path(sys.argv[1]).read_text())
    answers = [
        (trajectory if "times" in x else hopf_point if "gains" in x else clearing_time)(x) for x in jobs
    ]
    Path(sys.argv[2]).write_text(json.dumps({"version": andes.__version__, "answers": answers}))
