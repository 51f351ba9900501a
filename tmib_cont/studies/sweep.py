"""Equilibria, events and clearing times along one parameter."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tmib_cont.auto07p.models import coupling_model
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.clearing.assessment import assess
from tmib_cont.common.arguments import AUTO, Range
from tmib_cont.common.errors import InputError, abridged
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.continuation.equilibria.coupling import reach_summary
from tmib_cont.continuation.equilibria.diagram import Diagram, direct_diagram
from tmib_cont.continuation.equilibria.problems import (
    Problem,
    coupling_problem,
    network_model,
    network_problem,
)
from tmib_cont.continuation.equilibria.survey import Survey, flickers, is_resolved
from tmib_cont.continuation.equilibria.through_auto import through_auto
from tmib_cont.continuation.events import EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.equilibria.landscape import landscape_of
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import find_parameter, is_coupling
from tmib_cont.network.reduction import contingencies, reduce_case
from tmib_cont.network.solution.force import inverse_inertia_matrix
from tmib_cont.numerics.batches import Array, take
from tmib_cont.studies.answers import as_sentence, range_clause
from tmib_cont.studies.caveats import estimate_errors, metric_warnings, proof_warnings
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import equilibrium_status, metric_columns
from tmib_cont.studies.reduced_model import zip_tables
from tmib_cont.studies.statuses import EXPLANATIONS, status_counts
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import (
    are_folds,
    coefficient_table,
    equilibrium_table,
    event_table,
    has_coefficients,
    voltage_tables,
)

MOST_NAMED_FOLDS = 4
# Compiles the model, and returns a function from a stretch's two ends to its problem.
Problems = Callable[[AutoSession], Callable[[float, float], Problem]]


def sweep_study(
    case: Case,
    span: Range,
    points: int,
    engine: Engine,
    analysis: Analysis = PAPERS_ANALYSIS,
    keep_files: bool = False,
) -> Study:
    """Return the study of a sweep at `points` evenly spaced values of the range."""
    return sweep_at(case, span, np.linspace(span.low, span.high, points), engine, analysis, keep_files)


def sweep_family(case: Case, span: Range, analysis: Analysis = PAPERS_ANALYSIS) -> tuple[Family, Problems]:
    """Return the systems that a sweep passes through, and the function that sets up AUTO's runs for them."""
    if is_coupling(span.name):
        return _in_coupling(case, analysis)
    parameters = [find_parameter(case, span.name)]

    def problems(session: AutoSession) -> Callable[[float, float], Problem]:
        model = network_model(case, parameters, analysis.losses)
        if model.guarded and nodes_of(case).free_angles == 2:
            session.compile(coupling_model())
        session.compile(model)
        return lambda low, high: network_problem(case, parameters, model, np.array([low]), np.array([high]))

    return Family(case, tuple(parameters), analysis), problems


def _in_coupling(case: Case, analysis: Analysis) -> tuple[Family, Problems]:
    """Return what `sweep_family` does for a sweep in B_12, which holds all else in the reduced system."""
    base = landscape_of(reduce_case(case), analysis)
    if not base.potential.is_defined():
        needs = "P_a from a stable point" if base.potential.conservative else "an operating point"
        raise InputError(f"A sweep in B_12 needs {needs}. {EXPLANATIONS[equilibrium_status(base)[0]]}")
    emf_product, inverse_inertia = (
        float(base.system.emf[0, :2].prod()),
        inverse_inertia_matrix(base.system.inertia)[0],
    )

    def problem_on(low: float, high: float) -> Problem:
        return coupling_problem(base.potential, emf_product, low, high, inverse_inertia)

    return Family(case, (), analysis, held=base), lambda _: problem_on


def sweep_at(
    case: Case, span: Range, values: Array, engine: Engine, analysis: Analysis, keep_files: bool = False
) -> Study:
    """Return the study of a sweep at the ascending `values`.

    AUTO compiles while the range is surveyed, and runs while the clearing times are computed.
    """
    family, problems = sweep_family(case, span, analysis)
    with engine.started() as running:
        if not (session := running.session):
            return diagram_study(case, span, family, direct_diagram(family, values), engine, analysis)
        problem_on = session.meanwhile(lambda: problems(session))
        direct = direct_diagram(family, values)
        followed = session.meanwhile(
            lambda: through_auto(session, family, direct, problem_on.result(), keep_files)
        )
        columns = _metrics(case, span, direct.samples, analysis) if family.has_fault else None
        diagram = followed.result()
    unchanged = diagram.samples.landscape is direct.samples.landscape
    return diagram_study(case, span, family, diagram, engine, analysis, columns if unchanged else None)


def diagram_study(
    case: Case,
    span: Range,
    family: Family,
    diagram: Diagram,
    engine: Engine,
    analysis: Analysis,
    metrics: dict[str, Array] | None = None,
) -> Study:
    """Return a diagram as a study, with its tables, summary and warnings.

    `metrics` are those of the diagram's samples. They are computed here if they are not given.
    """
    samples, effort = diagram.samples, diagram.effort
    tables = _tables(diagram)
    summary = [describe(case), _diagram_summary(span, diagram, tables["events"], engine, analysis)]
    if effort.get("reached_in_b12", 0) < effort.get("at_start", 0):
        summary.append(reach_summary(effort["reached_in_b12"], effort["at_start"]))
    warnings: tuple[str, ...] = ()
    answer = _fold_clause(span.name, tables["events"])
    if family.has_fault:
        metrics = {"value": samples.values, **(metrics or _metrics(case, span, samples, analysis))}
        tables["metrics"] = pd.DataFrame(metrics)
        folds = f"; {'with classical machines, ' * analysis.detailed}{answer}"
        answer = range_clause(span.name, metrics) + (folds if are_folds(tables["events"]).any() else "")
        summary += [*estimate_errors(metrics), *status_counts(metrics["status"], "points")]
        warnings += metric_warnings(metrics, analysis, span.name, case)
        if not diagram.branches.survey.landscape.equilibria.has_sep.any():
            warnings += (
                f"There is no stable point anywhere in this range of {span.name}. Try another range.",
            )
    warnings += (
        *_unresolved_warnings(span.name, diagram),
        *_engine_warnings(diagram, engine),
        *proof_warnings(samples.landscape),
    )
    unit = find_parameter(case, span.name).unit if family.has_fault else "p.u."
    facts = {"parameter": span.name, "unit": unit, "own_value": family.own[0], **effort}
    options = {"vary": str(span), "points": len(samples.values)}
    return Study(
        "sweep",
        case,
        tables,
        options,
        engine.name,
        engine.version,
        (as_sentence(answer), *summary),
        warnings,
        facts,
        diagram.files,
        heading=1,
    )


def _metrics(case: Case, span: Range, samples: Survey, analysis: Analysis) -> dict[str, Array]:
    """Return the clearing times and the other metrics at each sample, as columns."""
    along = contingencies(case, [find_parameter(case, span.name)], samples.values[:, None])
    return metric_columns(assess(along, analysis, samples.landscape))


def _diagram_summary(
    span: Range, diagram: Diagram, events: pd.DataFrame, engine: Engine, analysis: Analysis
) -> str:
    """Return the summary's line with the range, the engine, and the counts of branches, folds and
    switches.
    """
    switches = (events["kind"] == EventKind.UEP_SWITCH).sum()
    return (
        f"{span.name} from {span.low:g} to {span.high:g} at {len(diagram.samples.values):,} points, engine "
        f"{engine.name}. Branches: {diagram.branches.number.max()}; folds: {are_folds(events).sum()}; "
        f"{analysis.uep}-UEP switches: {switches}."
    )


def _unresolved_warnings(name: str, diagram: Diagram) -> tuple[str, ...]:
    """Return a warning that names any stretches in which the controlling UEP changes too often to resolve."""
    survey, values = diagram.branches.survey, diagram.branches.survey.values
    if not (clusters := [x for x in flickers(survey) if not is_resolved(survey, x[0], x[-1] + 1)]):
        return ()
    spans = abridged([f"{values[each[0]]:.7g} to {values[each[-1] + 1]:.7g}" for each in clusters], 3)
    return (
        f"The controlling UEP changes too often to resolve for {name} from {spans}. Only the net switch is "
        "listed; do not rely on the estimates there.",
    )


def _engine_warnings(diagram: Diagram, engine: Engine) -> tuple[str, ...]:
    """Return a warning if AUTO missed some folds, or else the engine's own warnings."""
    folds = [event.source for event in diagram.events if event.kind == EventKind.FOLD]
    if engine.installation and (missed := len(folds) - folds.count(AUTO)):
        return (f"AUTO missed {missed} of the {len(folds)} folds; the direct solver placed those.",)
    return engine.warnings


def _fold_clause(name: str, events: pd.DataFrame) -> str:
    """Return a clause, in lower case, that says where the folds are."""
    if not (values := [f"{each:.6g}" for each in events["value"][are_folds(events)]]):
        return f"there is no fold in this range of {name}"
    folds = "there is a fold" if len(values) == 1 else "there are folds"
    return f"{folds} at {name} = {abridged(values, MOST_NAMED_FOLDS)}"


def _tables(diagram: Diagram) -> dict[str, pd.DataFrame]:
    """Return the diagram's tables of events, equilibria, branches, branch points and coefficients."""
    samples, branches = diagram.samples, diagram.branches
    survey = branches.survey
    events = event_table(diagram.events, take(survey.landscape.system, [e.node for e in diagram.events]))
    events["source"] = pd.Series([event.source for event in diagram.events], dtype=str)
    events["accuracy"] = np.array([event.accuracy for event in diagram.events])
    crossing = events["kind"] == EventKind.BRANCH_POINT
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
    if has_coefficients(samples.landscape):
        tables["coefficients"] = coefficient_table(samples.landscape, {"value": samples.values})
    leading = {"value": samples.values[:, None], "branch": diagram.number}
    return (
        tables
        | voltage_tables(samples.landscape, diagram.shown, leading)
        | zip_tables(samples.landscape.system, samples.values)
    )
