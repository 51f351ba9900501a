"""Hopf curves, and the stable region that they bound, in a plane of two parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tmib_cont.common.arguments import Range
from tmib_cont.common.errors import InputError
from tmib_cont.continuation.auto_runner import AutoFiles
from tmib_cont.continuation.oscillations.hopf_curves import follow_curves, survey_plane
from tmib_cont.continuation.oscillations.motion import motion_family
from tmib_cont.continuation.oscillations.through_auto import is_undamped
from tmib_cont.continuation.plane import Plane
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameters
from tmib_cont.numerics.batches import TWO_PI
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.modes.at_point import heading, limiter_lines, moved_warnings, no_steady_state
from tmib_cont.studies.modes.tables import least_damping
from tmib_cont.studies.study import Study


def modes_in_plane(
    case: Case, detailed: bool, spans: Sequence[Range], side: int, engine: Engine, keeps_files: bool
) -> Study:
    """Return the study of the Hopf curves over two ranges, with the stability on a `side` by `side` grid."""
    assert engine.session
    parameters = find_parameters(case, (span.name for span in spans))
    family = motion_family(case, detailed, parameters)
    plane, files = Plane.over(family, spans, side), AutoFiles()
    if (grid := survey_plane(plane)) is None:
        raise no_steady_state(family, " in these ranges")
    if all(map(is_undamped, grid.nodes.values())):
        raise InputError(
            "Machines without damping have no Hopf points to follow. Add --set damping.uniform=0.1."
        )
    curves, missed = follow_curves(engine.session, plane, grid, files if keeps_files else None)

    values = np.vstack([np.empty((0, 2)), *(curve.values for curve in curves)])
    nodes = [grid.nodes.get((i, k)) for i in range(side) for k in range(side)]
    tables = {
        "hopf_curves": pd.DataFrame(
            {
                "curve": np.repeat(np.arange(1, len(curves) + 1), [len(curve.omega) for curve in curves]),
                "value_1": values[:, 0],
                "value_2": values[:, 1],
                "frequency": np.concatenate([[], *(curve.omega for curve in curves)]) / TWO_PI,
                "bounds_stability": np.concatenate([[], *(x.bounds_stability for x in curves)]).astype(bool),
            }
        ),
        "stability": pd.DataFrame(
            {
                "value_1": grid.values[..., 0].ravel(),
                "value_2": grid.values[..., 1].ravel(),
                "stable": [bool(node and not node.n_unstable) for node in nodes],
                "n_unstable": pd.array([node and node.n_unstable for node in nodes], dtype="Int64"),
                "damping_ratio": [least_damping(node) if node else np.nan for node in nodes],
                "status": pd.Series(grid.status.ravel(), dtype=str),
            }
        ),
    }
    unknown, stable = side**2 - len(grid.nodes), tables["stability"]["stable"].sum()
    summary = (
        f"The system is stable at {stable:,} of the {side**2:,} points of the grid.",
        heading(case, detailed),
        f"Hopf curves: {len(curves)}."
        + f" Of the grid's points, {unknown:,} lie beyond a limiter, a fold or the power flow's end."
        * bool(unknown),
        *limiter_lines(grid.anchor.point),
    )
    warnings = moved_warnings(grid.anchor.point)
    if missed:
        warnings += (f"AUTO could not follow {missed} of the grid's Hopf points. There, go by the shading.",)
    options = {"vary": [str(span) for span in spans], "points": side}
    facts = {
        "parameters": [p.name for p in parameters],
        "units": [p.unit for p in parameters],
        "own_values": family.own,
    }
    return Study(
        "modes",
        case,
        tables,
        options,
        engine.name,
        engine.version,
        summary,
        warnings,
        facts,
        files.texts,
        heading=1,
    )
