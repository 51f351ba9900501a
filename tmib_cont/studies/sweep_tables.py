"""A sweep as tables."""

import numpy as np
import pandas as pd

from tmib_cont.continuation.diagram import Diagram
from tmib_cont.numerics import Array, take
from tmib_cont.studies.tables import coefficient_table, equilibrium_table, event_table


def sweep_tables(diagram: Diagram, metrics: dict[str, Array] | None) -> dict[str, pd.DataFrame]:
    samples, branches = diagram.samples, diagram.branches
    survey = branches.survey
    events = event_table(diagram.events, take(survey.landscape.system, [e.node for e in diagram.events]))
    events["source"] = pd.Series([event.source for event in diagram.events], dtype=str)
    events["accuracy"] = np.array([event.accuracy for event in diagram.events])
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
    return tables | ({"metrics": pd.DataFrame(metrics)} if metrics else {})
