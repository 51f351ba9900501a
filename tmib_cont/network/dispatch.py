"""Passing from one dispatch to the other at the same operating point.

A machine can hold both set points and an EMF. Those of the case's own dispatch define its operating
point, and a setting that moves this point must not leave the other kind behind, stale.
"""

from dataclasses import replace

import numpy as np

from tmib_cont.common.notices import NoticeKind, kind_of
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, REGULATION, Case, Load
from tmib_cont.network.machine_models import constants_of
from tmib_cont.network.parameters import LOAD_PARTS, Parameter, current_part
from tmib_cont.network.plants import plant_constant
from tmib_cont.network.regulators import held_bus
from tmib_cont.network.steady_state import OperatingPoint, operating_point, solved
from tmib_cont.network.validation import has_emfs, has_slack
from tmib_cont.network.voltages import collapse_warning

# Books print EMFs to four decimals, from power flows solved to about a thousandth of a per unit.
SAME_EMF = 1e-3  # p.u., as phasors


def with_dispatch(case: Case, dispatch: str) -> Case:
    """Returns the case under `dispatch`. Angles that become fixed are those of its power flow."""
    if dispatch != FIXED_ANGLES:
        return replace(
            case, dispatch=dispatch, notes=tuple(x for x in case.notes if kind_of(x) != NoticeKind.COLLAPSE)
        )
    if has_emfs(case) and (case.dispatch == FIXED_ANGLES or not has_slack(case)):
        return replace(case, dispatch=dispatch)
    point = solved(replace(case, dispatch=POWER_FLOW))
    # Nothing in the fixed case would show where its voltages came from.
    case = replace(case, notes=(*filter(None, [collapse_warning(point.grid.case)]), *case.notes))
    regulating = any(load.v is not None for load in case.loads)  # their stored Q is not the solved one
    if has_emfs(case) and not regulating and _emf_differences(point).max() < SAME_EMF:
        return replace(case, dispatch=dispatch)
    return _frozen(case, point, point.unscaled_admittance[0])


def dispatch_warning(case: Case, dispatch: str) -> str | None:
    """Returns a warning if the case's EMFs and its set points describe different operating points."""
    if dispatch == case.dispatch or not (has_emfs(case) and has_slack(case)):
        return None
    differences = _emf_differences(operating_point(Grid(replace(case, dispatch=POWER_FLOW))))
    if not differences.max() >= SAME_EMF:
        return None
    return (
        "The case's EMFs and its set points P and V disagree, most for the machine at bus "
        f"{case.machines[differences.argmax()].bus}. The set points are used."
    )


def _emf_differences(point: OperatingPoint) -> np.ndarray:
    """Returns the gaps between the stored EMFs and the solved ones, with angles from the slack machine."""
    case = point.grid.case
    stored = np.array([(m.emf or 0) * np.exp(1j * np.radians(m.emf_angle_deg or 0)) for m in case.machines])
    slack = [machine.bus for machine in case.machines].index(case.slack_bus or 0)
    return np.abs(
        stored * np.exp(1j * (np.angle(point.emf[0, slack]) - np.angle(stored[slack]))) - point.emf[0]
    )


def without_stale_values(case: Case) -> Case:
    """Updates or removes the other dispatch's values, after a setting has moved the operating point."""
    if case.dispatch == POWER_FLOW:
        machines = tuple(replace(machine, emf=None, emf_angle_deg=None) for machine in case.machines)
        return replace(case, machines=machines)
    if not has_slack(case) or not np.isfinite((point := operating_point(Grid(case))).voltage).all():
        return case
    output, scale = (point.terminal_voltage * point.current.conj())[0], point.grid.generation_scale.item()
    output -= point.grid.transferred[0]
    machines = tuple(
        replace(
            machine,
            p=float(power.real / scale) if scale else machine.p,
            q=float(power.imag),
            v=None
            if machine.v is None
            else float(abs(point.voltage[0, point.grid.index[held_bus(machine)]])),
        )
        for machine, power in zip(case.machines, output, strict=True)
    )
    return replace(case, machines=machines)


def frozen_at_operating_point(case: Case) -> Case:
    """Returns the same steady state as fixed EMFs and constant admittances, with `load_scale` applied."""
    point = solved(case)
    return replace(_frozen(case, point, point.load_admittance[0]), load_scale=1.0)


def as_admittance(load: Load, y: complex) -> Load:
    """Returns the load as the admittance `y` before the fault. What it is from the fault onwards stays."""
    plain = Load(load.bus)
    cleared = {
        name: getattr(plain, name) for name in ("p", "q", "ip", "iq", "v", "current_limited", *REGULATION)
    }
    shares: dict = {} if load.inverter else current_part([load], True) | current_part([load], False)
    return replace(load, g=y.real, b=y.imag, **cleared, **shares)


def _frozen(case: Case, point: OperatingPoint, admittances: np.ndarray) -> Case:
    machines = tuple(
        replace(machine, emf=float(abs(emf)), emf_angle_deg=float(np.angle(emf, deg=True)))
        for machine, emf in zip(case.machines, point.emf[0], strict=True)
    )
    loads = tuple(as_admittance(load, complex(y)) for load, y in zip(case.loads, admittances, strict=True))
    return replace(case, machines=machines, loads=loads, dispatch=FIXED_ANGLES)


def own_value(case: Case, parameter: Parameter, point: OperatingPoint | None = None) -> float:
    """Returns the value at which the parameter leaves the case as it is.

    The value is NaN if it needs a power flow that has no solution. A caller that has the case's operating
    `point` may pass it, which saves solving it again.
    """
    if parameter.group == "transfers":
        return next((each.power for each in case.transfers if each.name == parameter.field), 0.0)
    if not parameter.positions:
        return float(getattr(case.fault if parameter.group == "fault" else case, parameter.field))
    if parameter.group == "plants":
        return plant_constant(case, parameter.positions, parameter.field)
    if parameter.group == "models" or parameter.maps:
        return _shared_constant(case, parameter)
    elements = [getattr(case, parameter.entries)[position] for position in parameter.positions]
    if parameter.group in ("shares", "plant_shares"):
        shares = {getattr(each, parameter.field) or 0.0 for each in elements}
        return shares.pop() if len(shares) == 1 else np.nan
    if parameter.group != "loads":
        return float(getattr(elements[0], parameter.field))
    other_kinds = set(LOAD_PARTS[parameter.field]) - {parameter.field}
    other_kinds |= {"v"} if parameter.field in LOAD_PARTS["q"] else set()
    if not any(getattr(load, kind) for load in elements for kind in other_kinds):
        return float(sum(getattr(load, parameter.field) for load in elements))
    point = point or operating_point(Grid(case))
    y = point.unscaled_admittance[0, list(parameter.positions)].sum()
    power = y.conj() * abs(point.voltage[0, point.grid.index[elements[0].bus]]) ** 2
    return float({"g": y.real, "b": y.imag, "p": power.real, "q": power.imag}[parameter.field])


def _shared_constant(case: Case, parameter: Parameter) -> float:
    """Returns the value of a model's constant, or NaN if the machines that it sets have different values."""
    model, constant = parameter.name.split(".")[-2:]
    machines = (case.machines[k] for k in parameter.positions)
    values = {
        float(f"{constants_of(case, machine, each)[constant]:.14g}")
        for machine in machines
        for each in machine.models
        if each.name == model
    }
    return values.pop() if len(values) == 1 else np.nan
