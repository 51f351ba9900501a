"""Folds, and the clearing times around them, in a plane of two parameters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.clearing.assessment import Effort, assess
from tmib_cont.common.arguments import DIRECT, Range
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.equilibria.fold_map import map_folds
from tmib_cont.continuation.events import FLUTTER_DETAIL, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.plane import Plane, PlaneCurve
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import contingencies, reduce_case
from tmib_cont.studies.caveats import estimate_errors, metric_warnings, proof_warnings
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import angle_columns, machine_angles


def fold_map_study(
    case: Case, spans: Sequence[Range], points: int, engine: Engine, analysis: Analysis
) -> Study:
    """Return the study of a fold map over two ranges, with metrics on a grid of `points` by `points`."""
    parameters = find_parameters(case, (span.name for span in spans))
    plane = Plane.over(Family(case, parameters, analysis), spans, points)
    with AutoSession(engine.installation) as session:
        found = map_folds(session, plane)
    curves = _curve_table(plane, found.curves)
    switch = curves["kind"] == EventKind.UEP_SWITCH
    grid = {
        "value_1": plane.grid[:, 0],
        "value_2": plane.grid[:, 1],
        "equilibria": found.grid.equilibria.present.sum(axis=1),
    }
    assessment = assess(contingencies(case, parameters, plane.grid), analysis, found.grid)
    columns = metric_columns(replace(assessment, effort=Effort.PROBES))
    tables = {
        "fold_curves": curves[~switch].reset_index(drop=True),
        "switch_curves": curves[switch].reset_index(drop=True),
        "metrics": pd.DataFrame(grid | columns),
    }

    kinds = [curve.kind for curve in found.curves]
    summary = [
        f"In these ranges of {spans[0].name} and {spans[1].name}, the map has "
        f"{_counted(kinds.count(EventKind.FOLD), 'curve')} of folds and "
        f"{_counted(int(curves['cusp'].sum()), 'cusp')}.",
        describe(case),
        f"The stable point is lost along {_counted(kinds.count(EventKind.SEP_LOST), 'curve')}, and the "
        f"{analysis.uep} UEP switches along {_counted(kinds.count(EventKind.UEP_SWITCH), 'curve')}. "
        f"The curves were checked on a grid of {points} × {points} points.",
        *(
            f"Cusp at {spans[0].name} = {row.value_1:.6f}, {spans[1].name} = {row.value_2:.6f}."
            for row in curves[curves["cusp"]].itertuples()
        ),
    ]
    summary += estimate_errors(columns)
    warnings = metric_warnings(columns, analysis)
    if found.grid.system.loads:
        warnings += tuple(proof_warnings(found.grid))
    # AUTO has no equations for a switch or for flutter, so bisection is no shortfall there.
    if bisected := sum(
        c.source == DIRECT and c.kind != EventKind.UEP_SWITCH and c.detail != FLUTTER_DETAIL
        for c in found.curves
    ):
        warnings += (
            f"AUTO could not follow {bisected} of the curves; they were found by bisection, without cusps.",
        )
    options = {"vary": [str(span) for span in spans], "points": points}
    facts = {"parameters": [p.name for p in parameters], "units": [p.unit for p in parameters]}
    return Study(
        "folds",
        case,
        tables,
        options,
        engine.name,
        engine.version,
        tuple(summary),
        warnings,
        facts,
        heading=1,
    )


def _counted(count: int, thing: str) -> str:
    return f"{count or 'no'} {thing}{'s' * (count > 1)}"


def _curve_table(plane: Plane, curves: Sequence[PlaneCurve]) -> pd.DataFrame:
    """Return the curves as one table, with a row for each point."""
    lengths = [len(curve.values) for curve in curves]
    values = np.concatenate([np.empty((0, 2)), *(curve.values for curve in curves)])
    delta = np.concatenate([np.empty((0, plane.family.angles)), *(curve.delta for curve in curves)])
    frames = reduce_case(plane.family.case, plane.family.parameters, values if curves else plane.low[None])

    def text(field: str) -> pd.Series:
        return pd.Series(np.repeat([str(getattr(curve, field)) for curve in curves], lengths), dtype=str)

    return pd.DataFrame(
        {
            "curve": np.repeat(np.arange(1, len(curves) + 1), lengths),
            "kind": text("kind"),
            "value_1": values[:, 0],
            "value_2": values[:, 1],
            **angle_columns(machine_angles(frames, delta[:, None])[:, 0], frames.numbers),
            "cusp": np.concatenate([np.empty(0, dtype=bool), *(curve.cusp for curve in curves)]),
            "source": text("source"),
            "detail": text("detail"),
        }
    )
