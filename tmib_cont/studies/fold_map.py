"""Folds, and the clearing times around them, in a plane of two parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tmib_cont.arguments import Analysis, Range
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.fold_map import map_folds
from tmib_cont.continuation.plane import Plane, PlaneCurve
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import reduce_case
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import angle_columns, machine_angles


def fold_map_study(
    case: Case, spans: Sequence[Range], points: int, engine: Engine, analysis: Analysis
) -> Study:
    parameters = find_parameters(case, (span.name for span in spans))
    plane = Plane(
        case, parameters, np.array([s.low for s in spans]), np.array([s.high for s in spans]), points
    )
    with AutoSession(engine.installation) as session:
        found = map_folds(session, plane)
    curves = _curve_table(plane, found.curves)
    switch = curves["kind"] == "uep_switch"
    grid = {
        "value_1": plane.grid[:, 0],
        "value_2": plane.grid[:, 1],
        "equilibria": found.grid.equilibria.present.sum(axis=1),
    }
    metrics = pd.DataFrame(grid | metric_columns(found.grid, analysis))
    tables = {
        "fold_curves": curves[~switch].reset_index(drop=True),
        "switch_curves": curves[switch].reset_index(drop=True),
        "metrics": metrics,
    }

    kinds = [curve.kind for curve in found.curves]
    summary = [
        describe(case),
        f"Curves: {kinds.count('fold')} of folds, {kinds.count('sep_lost')} where the stable point is lost, "
        f"{kinds.count('uep_switch')} where the closest UEP switches. Checked on a {points} × {points} grid.",
        *(
            f"Cusp at {spans[0].name} = {row.value_1:.6f}, {spans[1].name} = {row.value_2:.6f}."
            for row in curves[curves["cusp"]].itertuples()
        ),
    ]
    warnings = []
    if found.bisected:
        warnings.append(
            f"AUTO could not continue {found.bisected} of the curves, so they were traced by bisection and "
            "have no cusps marked. That happens where the power flow is lost, and where identical machines "
            "break symmetry."
        )
    if metrics["optimistic"].any():
        warnings.append(
            f"The energy estimates are optimistic at {metrics['optimistic'].mean():.0%} of the grid. "
            "Do not use them as safe limits."
        )
    options = {"vary": [str(span) for span in spans], "points": points}
    facts = {"parameters": [p.name for p in parameters], "units": [p.unit for p in parameters]}
    return Study(
        "folds", case, tables, options, engine.name, engine.version, tuple(summary), tuple(warnings), facts
    )


def _curve_table(plane: Plane, curves: Sequence[PlaneCurve]) -> pd.DataFrame:
    lengths = [len(curve.values) for curve in curves]
    values = np.concatenate([np.empty((0, 2)), *(curve.values for curve in curves)])
    delta = np.concatenate([np.empty((0, plane.case.degrees_of_freedom)), *(curve.delta for curve in curves)])
    frames = reduce_case(plane.case, plane.parameters, values if curves else plane.low[None])
    return pd.DataFrame(
        {
            "curve": np.repeat(np.arange(1, len(curves) + 1), lengths),
            "kind": pd.Series(np.repeat([curve.kind for curve in curves], lengths), dtype=str),
            "value_1": values[:, 0],
            "value_2": values[:, 1],
            **angle_columns(machine_angles(frames, delta[:, None])[:, 0]),
            "cusp": np.concatenate([np.empty(0, dtype=bool), *(curve.cusp for curve in curves)]),
        }
    )
