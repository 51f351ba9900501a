"""Equilibria, events and clearing times along one parameter."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.arguments import Range, ranges
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.coupling import reach_summary
from tmib_cont.continuation.diagram import Diagram, direct_diagram, through_auto
from tmib_cont.continuation.family import Family, coupling_family, network_family
from tmib_cont.continuation.problems import Problem, coupling_problem, network_problem
from tmib_cont.errors import InputError
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameter, is_coupling
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics import Array, take
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import (
    EXPLANATIONS,
    INCOMPLETE,
    OK,
    metric_columns,
    optimism_warnings,
    rest_status,
)
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import coefficient_table, equilibrium_table, event_table
from tmib_cont.swing.landscape import landscape_of

CLOSE_UPS = np.array([1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2.5e-3])  # parts of the range, on each side of an event
MOST_VIEWED_POINTS = 1001


def sweep_study(case: Case, span: Range, points: int, engine: Engine, window: float | None = None) -> Study:
    return _sweep(case, span, np.linspace(span.low, span.high, points), engine, window)


def with_close_ups(study: Study) -> Study:
    """A sweep sampled again for viewing: at each event, close on both sides, and not too finely elsewhere.

    Where points vanish, rounding decides how many are left. So such a sample is the limit from the
    side where they exist, and the two that meet at a fold are one row, with a zero eigenvalue.
    """
    assert study.case is not None
    (span,), events = ranges(study.options["vary"]), study.tables["events"]
    offsets = (span.high - span.low) * np.r_[-CLOSE_UPS, 0.0, CLOSE_UPS]
    values = np.linspace(span.low, span.high, min(study.options["points"], MOST_VIEWED_POINTS))
    values = np.r_[values, (events["value"].to_numpy()[:, None] + offsets).ravel(), study.facts["own_value"]]
    ends = events[events["kind"].isin(["fold", "sep_lost"])]
    nudges = np.outer([1e-12, 1e-10, 1e-9, 1e-7], [-1, 1]).ravel()  # from rounding up to a survey's bracket
    trials = ends["value"].to_numpy()[:, None] + np.outer(ends["value"].abs().clip(lower=1), nudges)
    sampled = np.union1d(values, trials)
    sampled = sampled[(span.low <= sampled) & (sampled <= span.high)]
    tables = _sweep(study.case, span, sampled, Engine(), study.options.get("window")).tables
    if study.case.degrees_of_freedom == 1:
        potential = _family(study.case, span)[0].at(sampled).potential
        terms = {"value": sampled, "P1": potential.power[:, 0], "Pbar12": potential.coupling[:, 0, 1]}
        tables["coefficients"] = pd.DataFrame(terms).dropna()

    source = {value: value for value in np.intersect1d(values, sampled)}  # where each sample is computed
    points = tables["equilibria"]
    for end, nearby in zip(ends.itertuples(), trials, strict=True):
        involved = points["value"][points["branch"].isin([end.branch_1, end.branch_2])].tolist()
        source[end.value] = max(nearby[np.isin(nearby, sampled)], key=involved.count)
    samples = pd.DataFrame(sorted(source.items()), columns=["value", "source"])
    for name in tables.keys() & {"equilibria", "metrics", "coefficients"}:
        tables[name] = samples.merge(tables[name].rename(columns={"value": "source"})).drop(columns="source")

    points, angles = tables["equilibria"], list(study.angles)
    for _, fold in ends[ends["kind"] == "fold"].iterrows():
        # Mirror images fold together, though their events may differ by rounding.
        here = points["value"].isin(ends["value"][(ends["value"] - fold["value"]).abs() < 1e-10])
        meeting = points[here & points["branch"].isin([fold["branch_1"], fold["branch_2"]])]
        for _, pair in meeting.groupby("value"):
            saddle, squares = (pair["n_unstable"] == 1).idxmax(), pair.filter(like="lambda_sq").mean()
            squares[squares.abs().idxmin()] = 0.0
            merged = {**fold[angles], **squares, "n_unstable": (squares > 0).sum()}
            points.loc[saddle, [*merged, "norm"]] = [*merged.values(), np.linalg.norm(fold[angles])]
            points = points.drop(pair.index.drop(saddle))
    tables |= {"equilibria": points.reset_index(drop=True), "events": events, "samples": samples[["value"]]}
    return replace(study, tables=tables)


def _family(case: Case, span: Range) -> tuple[Family, Callable[[float, float], Problem]]:
    if not is_coupling(span.name):
        parameter = find_parameter(case, span.name)
        family = network_family(case, parameter, span.low, span.high)
        return family, lambda low, high: network_problem(case, [parameter], np.array([low]), np.array([high]))
    base = landscape_of(reduce_case(case))
    if not np.isfinite(base.stable).all():
        raise InputError(
            f"A sweep in B_12 needs P_a from a stable point. {EXPLANATIONS[rest_status(base)[0]]}"
        )
    emf_product = float(base.system.emf[0, :2].prod())
    return coupling_family(base), lambda low, high: coupling_problem(base.potential, emf_product, low, high)


def _sweep(case: Case, span: Range, values: Array, engine: Engine, window: float | None) -> Study:
    family, problem_on = _family(case, span)
    diagram = direct_diagram(family, values)
    if engine.installation:
        with AutoSession(engine.installation) as session:
            diagram = through_auto(session, family, diagram, problem_on)
    tables = _diagram_tables(diagram)
    summary = [describe(case), _diagram_summary(span, diagram, engine)]
    if diagram.effort.get("at_start"):
        summary.append(reach_summary(diagram.effort["reached_in_b12"], diagram.effort["at_start"]))
    warnings = engine.warnings + (() if family.complete else (INCOMPLETE,))
    if family.lossy:
        columns = {"value": values, **metric_columns(diagram.samples.landscape, window)}
        tables["metrics"] = pd.DataFrame(columns)
        summary += _metric_summary(span.name, tables["metrics"])
        warnings += optimism_warnings(columns, span.name)
    if not len(tables["branches"]):
        warnings += (f"There is no stable point anywhere in this range of {span.name}. Try another range.",)
    unit = find_parameter(case, span.name).unit if family.lossy else "p.u."
    facts = {"parameter": span.name, "unit": unit, "own_value": family.own, **diagram.effort}
    options = {"vary": str(span), "points": len(values), "window": window}
    return Study("sweep", case, tables, options, engine.name, engine.version, tuple(summary), warnings, facts)


def _diagram_tables(diagram: Diagram) -> dict[str, pd.DataFrame]:
    samples, branches = diagram.samples, diagram.branches
    survey = branches.survey
    events = event_table(
        diagram.events, take(survey.landscape.system, [event.node for event in diagram.events])
    )
    crossing = events["kind"] == "branch_point"
    tables = {
        "events": events[~crossing].reset_index(drop=True),
        "equilibria": equilibrium_table(
            samples.landscape, diagram.shown, {"value": samples.values[:, None], "branch": diagram.number}
        ),
        "branches": equilibrium_table(
            survey.landscape, branches.shown, {"value": survey.values[:, None], "branch": branches.number}
        ),
        "branch_points": events[crossing].drop(columns=["kind", "detail"]).reset_index(drop=True),
    }
    if samples.landscape.potential.angles == 2:
        tables["coefficients"] = coefficient_table(samples.landscape, {"value": samples.values})
    return tables


def _diagram_summary(span: Range, diagram: Diagram, engine: Engine) -> str:
    kinds = [event.kind for event in diagram.events]
    return (
        f"{span.name} from {span.low:g} to {span.high:g} at {len(diagram.samples.values):,} points, engine "
        f"{engine.name}. Branches: {diagram.branches.number.max()}; folds: {kinds.count('fold')}; "
        f"closest-UEP switches: {kinds.count('uep_switch')}."
    )


def _metric_summary(name: str, metrics: pd.DataFrame) -> list[str]:
    valid = metrics[metrics["status"] == OK]
    lines = []
    if len(valid):
        best = valid.loc[valid["tau"].idxmax()]
        lines.append(
            f"Within the paper's domain τ runs from {valid['tau'].min():.4f} s to {best['tau']:.4f} s, "
            f"and is largest at {name} = {best['value']:.6g}."
        )
    if len(valid) < len(metrics):
        counts = metrics["status"][metrics["status"] != OK].value_counts()
        lines.append(
            "Other points: " + ", ".join(f"{count} {status}" for status, count in counts.items()) + "."
        )
    return lines
