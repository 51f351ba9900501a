"""Equilibria, events and clearing times along one parameter."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tmib_cont.arguments import PAPERS_ANALYSIS, Analysis, Range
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


def sweep_study(
    case: Case, span: Range, points: int, engine: Engine, analysis: Analysis = PAPERS_ANALYSIS
) -> Study:
    return sweep_at(case, span, np.linspace(span.low, span.high, points), engine, analysis)


def sweep_family(
    case: Case, span: Range, analysis: Analysis = PAPERS_ANALYSIS
) -> tuple[Family, Callable[[float, float], Problem]]:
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


def sweep_at(case: Case, span: Range, values: Array, engine: Engine, analysis: Analysis) -> Study:
    family, problem_on = sweep_family(case, span)
    diagram = direct_diagram(family, values)
    if engine.installation:
        with AutoSession(engine.installation) as session:
            diagram = through_auto(session, family, diagram, problem_on)
    return diagram_study(case, span, family, diagram, engine, analysis)


def diagram_study(
    case: Case, span: Range, family: Family, diagram: Diagram, engine: Engine, analysis: Analysis
) -> Study:
    values = diagram.samples.values
    tables = _diagram_tables(diagram)
    summary = [describe(case), _diagram_summary(span, diagram, engine)]
    if diagram.effort.get("at_start"):
        summary.append(reach_summary(diagram.effort["reached_in_b12"], diagram.effort["at_start"]))
    warnings = engine.warnings + (() if family.complete else (INCOMPLETE,))
    if family.lossy:
        columns = {"value": values, **metric_columns(diagram.samples.landscape, analysis)}
        tables["metrics"] = pd.DataFrame(columns)
        summary += _metric_summary(span.name, tables["metrics"])
        warnings += optimism_warnings(columns, span.name)
    if not len(tables["branches"]):
        warnings += (f"There is no stable point anywhere in this range of {span.name}. Try another range.",)
    unit = find_parameter(case, span.name).unit if family.lossy else "p.u."
    facts = {"parameter": span.name, "unit": unit, "own_value": family.own, **diagram.effort}
    options = {"vary": str(span), "points": len(values)}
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
