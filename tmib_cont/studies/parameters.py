"""The table of a case's parameters, ranked on request by their effect on τ."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.options import Analysis
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.load_models import check_shares
from tmib_cont.network.machine_models import check_detailed
from tmib_cont.network.parameters import COUPLING, LOAD_PARTS, Parameter, with_value
from tmib_cont.network.plants import check_plants
from tmib_cont.network.reduction import contingencies, reduce_case
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.study import Study, describe

STEP_PART = 0.1  # of a parameter's size: the change by which parameters are compared
DAMPING_SIZE = 0.5  # p.u. for each second of H: the usual D = 2 on a machine of H = 4 s
FAULT_SIZE = 0.1  # of the machines' median x'd: about the few ohms of an arc and a tower's footing
EFFECT_COLUMNS = {
    "tau": ("dtau", "effect", "jump"),
    "tau_window": ("dtau_window", "effect_window", "jump_window"),
}
NAMED = 3  # parameters, in a line of the summary


def parameters_study(case: Case, parameters: Sequence[Parameter], with_coupling: bool) -> Study:
    point = operating_point(Grid(case))
    rows = [(each.name, own_value(case, each, point), each.unit) for each in parameters]
    rows += [(COUPLING, _own_coupling(case), "p.u.")] if with_coupling else []
    table = pd.DataFrame(rows, columns=["name", "value", "unit"])
    count = f"{len(table):,} name{'s' * (len(table) > 1)} to set or vary"
    unsolved = ("The power flow has no solution, so some values are missing.",)
    return Study(
        "parameters",
        case,
        {"parameters": table},
        summary=(f"{case.name}: {count}, {case.dispatch} dispatch.",),
        warnings=() if np.isfinite(point.voltage).all() else unsolved,
    )


def _own_coupling(case: Case) -> float:
    system = reduce_case(case)
    y = system.y_post[0]
    return float((y[0, 1] + y[1, 0]).imag / 2 / system.emf[0, :2].prod())


def sensitivity_study(
    case: Case, parameters: Sequence[Parameter], with_coupling: bool, analysis: Analysis
) -> Study:
    """Rank the parameters by their effect on τ. B_12 has no fault-on network, and so no effect."""
    from tmib_cont.clearing.measures import MEASURES
    from tmib_cont.studies.caveats import safety_warnings
    from tmib_cont.studies.metrics import measured
    from tmib_cont.studies.sensitivity import finely_assessed, sensitivity

    listing = parameters_study(case, parameters, with_coupling)
    table, assessment = listing.tables["parameters"], finely_assessed(contingencies(case), analysis)
    columns = measured(assessment)
    own, point = table["value"].to_numpy()[: len(parameters)], operating_point(Grid(case))
    steps = STEP_PART * _sizes(point, parameters, own)
    # G_C and load.8.G are one parameter, which is worked out once.
    first: dict[Parameter, int] = {}
    same = [first.setdefault(replace(each, name=""), k) for k, each in enumerate(parameters)]
    bounds = np.array([_bounds(case, *each, analysis) for each in zip(parameters, own, steps, strict=True)])
    movable = (
        np.flatnonzero((steps > 0) & ((bounds[:, 0] <= own - steps) | (own + steps <= bounds[:, 1])))
        if parameters
        else np.arange(0)
    )
    rows, back = np.unique(np.array(same, dtype=int)[movable], return_inverse=True)

    def effects_on(name: str) -> dict[str, Array]:
        slope, jumps = np.full(len(parameters), np.nan), np.zeros(len(parameters), dtype=bool)
        if np.isfinite(time := float(columns[name][0])) and len(rows):
            chosen = [parameters[k] for k in rows]
            found = sensitivity(
                case,
                chosen,
                own[rows],
                steps[rows],
                bounds[rows],
                time,
                lambda batch: MEASURES[name](finely_assessed(batch, analysis)),
            )
            slope[movable], jumps[movable] = found.slope[back], found.jumps[back]
        return dict(zip(EFFECT_COLUMNS[name], (slope, slope * steps, jumps), strict=True))

    of_tau = effects_on("tau")
    added = {"dtau": of_tau["dtau"], "step": steps, **of_tau, "duplicate_of": _duplicates(case, parameters)}
    added |= effects_on("tau_window") if columns["later_swing"][0] else {}
    if with_coupling:
        blanks: dict[str, Any] = {"b": False, "f": np.nan, "O": ""}
        added = {name: np.append(each, blanks[each.dtype.kind]) for name, each in added.items()}
    table = _by_effect(table.assign(**added).astype({"duplicate_of": str}), "effect")
    facts = {name: float(columns[name][0]) for name in EFFECT_COLUMNS}
    name, leading = leading_effects(table)
    warnings = (
        *safety_warnings(columns, analysis, case=case),
        *listing.warnings,
    )
    statuses = {name: columns[name][0] for name in ("status", "estimate_status") if name in columns}
    return replace(
        listing,
        tables={"parameters": table},
        summary=(_answer(leading, METRICS[name].label, facts[name]), describe(case), *_notes(leading)),
        heading=1,
        warnings=(*warnings, *_warnings(leading, METRICS[name].label, facts[name])),
        facts=facts | {"window": float(columns["window"][0])} | statuses,
    )


def _bounds(case: Case, parameter: Parameter, own: float, step: float, analysis: Analysis) -> list[float]:
    """Return the parameter's bounds, drawn in to its own value on a side where a step
    breaks a model's rules.
    """
    bounds = list(parameter.bounds)
    of_shares = {"shares": check_shares, "plant_shares": check_plants}
    has_rules = parameter.group in of_shares or (
        analysis.detailed and parameter.group in ("machines", "models", "plants")
    )
    check = of_shares.get(parameter.group, check_detailed)
    for side in (0, 1) if has_rules else ():
        try:
            check(with_value(case, parameter, own + (2 * side - 1) * step))
        except InputError:
            bounds[side] = own
    return bounds


def _by_effect(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=lambda effect: -effect.abs(), kind="stable", ignore_index=True)


def leading_effects(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """Return the name of the time to go by, and the table ranked by its effects, which replace those on τ."""
    if "effect_window" not in table:
        return "tau", table
    own, window = EFFECT_COLUMNS.values()
    swapped = table.assign(**{old: table[new] for old, new in zip(own, window, strict=True)})
    return "tau_window", _by_effect(swapped.drop(columns=list(window)), "effect")


def _sizes(point: OperatingPoint, parameters: Sequence[Parameter], own: Array) -> Array:
    """Return the size that a step is a part of: a parameter's own size or, where that may be 0, one usual for
    its kind.
    """
    case, grid = point.grid.case, point.grid
    admittance = np.nan_to_num(point.unscaled_admittance[0])
    squared = np.nan_to_num(np.abs(point.voltage[0, grid.positions("loads")]) ** 2, nan=1.0)
    reactance = float(np.median([machine.xd for machine in case.finite_machines]))
    power = float(np.abs(np.nan_to_num(point.generation)).mean()) or 1.0

    def size(parameter: Parameter, value: float) -> float:
        if parameter.group in ("models", "plants") or parameter.maps:
            return abs(value)  # a zero is a code, or takes a block out, and gets no slope
        if parameter.group == "loads":
            # A load's apparent size serves both its parts, since the reactive one is often near 0.
            whole = abs(admittance[list(parameter.positions)].sum()) or power
            return whole * (squared[parameter.positions[0]] if parameter.field in ("p", "q") else 1.0)
        if parameter.field == "d":
            return max(value, DAMPING_SIZE * case.machines[parameter.positions[0]].h)
        if parameter.field == "damping_uniform":
            return max(value, DAMPING_SIZE / 2)
        if parameter.group == "transfers":
            return max(abs(value), power)
        if parameter.field in ("position", "z0_ratio") or parameter.group in ("shares", "plant_shares"):
            return 1.0
        if parameter.group == "fault":
            return max(value, FAULT_SIZE * reactance)
        return abs(value) or {"p": power, "load_scale": 1.0}.get(parameter.field, reactance)

    return np.array([size(parameter, value) for parameter, value in zip(parameters, own, strict=True)])


def _duplicates(case: Case, parameters: Sequence[Parameter]) -> Array:
    """Return for each parameter the name that it duplicates, or ''.

    Each part of a load, active or reactive, has up to four names. The one in the case's own terms leads.
    """
    names: dict[object, list[Parameter]] = {}
    for each in parameters:
        if each.group == "loads":
            names.setdefault((each.positions, LOAD_PARTS[each.field]), []).append(each)

    def foreign(parameter: Parameter) -> bool:
        as_power = any(case.loads[k].p or case.loads[k].q for k in parameter.positions)
        return as_power != (parameter.field in ("p", "q"))

    leader = {each: min(group, key=foreign) for group in names.values() for each in group}
    # A model's H, D and XDP are its machine's own, on another base.
    own = {
        (each.positions, each.field): each
        for each in parameters
        if each.group == "machines" and not each.maps
    }
    leader |= {each: own.get((each.positions, each.field), each) for each in parameters if each.maps}
    return np.array(
        [leader[each].name if leader.get(each, each) != each else "" for each in parameters], dtype=object
    )


def _answer(table: pd.DataFrame, label: str, tau: float) -> str:
    if not np.isfinite(tau):
        return f"{label} {'has no value' if np.isnan(tau) else 'is infinite'}, so it has no sensitivities."
    strongest = table[(table["duplicate_of"] == "") & (table["effect"].abs() > 0)].head(NAMED)
    named = ", ".join(f"{name} ({1e3 * x:+.1f} ms)" for name, x in strongest[["name", "effect"]].to_numpy())
    moved = f"it moves most with a step up in {named}" if named else "none of these parameters moves it"
    return f"{label} = {tau:.4f} s, and {moved}."


def _notes(table: pd.DataFrame) -> Iterator[str]:
    if table["effect"].isna().all():
        return
    yield f"A step is {100 * STEP_PART:g} % of a parameter's size. Its effect, in seconds, is slope × step."
    if duplicates := (table["duplicate_of"] != "").sum():
        yield f"{duplicates:,} other names for the same parameters are left out; --format csv prints them."


def _warnings(table: pd.DataFrame, label: str, tau: float) -> Iterator[str]:
    if np.isinf(tau):
        yield "No clearing time loses synchronism, so τ has no sensitivities. Choose a more severe fault."
    if tau == 0:
        yield f"{label} is 0: even instant clearing fails, so the slopes say little. Reduce the loading."
    if jumping := table["name"][table["jump"] & (table["duplicate_of"] == "")].tolist():
        more = f" and {len(jumping) - NAMED:,} more" if len(jumping) > NAMED else ""
        yield f"{label} jumps within one step of {', '.join(jumping[:NAMED])}{more}. Check with a sweep."
