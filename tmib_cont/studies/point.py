"""Studies of one operating point: its clearing times and its equilibria."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.arguments import LOSSES, PAPERS_ANALYSIS, Analysis
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.clearing.disturbance import Disturbance
from tmib_cont.continuation.coupling import continue_in_coupling, reach_summary
from tmib_cont.metrics import ESTIMATES
from tmib_cont.network.case import Case
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics import Array
from tmib_cont.studies.caveats import metric_warnings, proof_warnings, status_warnings
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import metric_columns, metric_status, rest_status
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import coefficient_table, equilibrium_table
from tmib_cont.swing.landscape import Landscape, landscape_of, own_coupling, with_coupling


def cct_study(case: Case, analysis: Analysis) -> Study:
    landscape = landscape_of(reduce_case(case), analysis)
    columns = metric_columns(landscape, thorough=True)
    tables = {
        "metrics": pd.DataFrame(columns),
        "equilibria": equilibrium_table(landscape, landscape.equilibria.delta, {}),
        "estimates": pd.concat(
            [_estimates(landscape, columns, losses) for losses in LOSSES], ignore_index=True
        ),
    }
    warnings = (
        *status_warnings(landscape, columns["status"][0]),
        *metric_warnings(columns, analysis),
        *proof_warnings(landscape),
    )
    return Study(
        "cct", case, tables, summary=(describe(case),), warnings=warnings, facts=_proof_facts(landscape)
    )


def _estimates(landscape: Landscape, known: Mapping[str, Array], losses: str) -> pd.DataFrame:
    """One model's row. The landscape's own metrics are `known`, and only it gets a long proof."""
    values = {name: known[name] for name in ("energy_margin", *ESTIMATES)}
    if losses != landscape.analysis.losses:
        landscape = landscape_of(landscape.system, replace(landscape.analysis, losses=losses, prove=False))
        values = {name: Disturbance(landscape).measure(name) for name in values}
    status = metric_status(landscape, values["tau_a"]).astype(object)
    return pd.DataFrame({"losses": losses, "uep": landscape.analysis.uep, "status": status, **values})


def _proof_facts(landscape: Landscape) -> dict[str, float]:
    covered = float(landscape.equilibria.covered[0])
    return {} if np.isnan(covered) else {"covered": covered}


def uep_study(
    case: Case, engine: Engine, coupling: float | None = None, analysis: Analysis = PAPERS_ANALYSIS
) -> Study:
    """With `coupling`, B_12 takes that value while all else in the model is held."""
    landscape = landscape_of(reduce_case(case), analysis)
    if coupling is not None and all(np.isfinite(each).all() for each in landscape.potential.network):
        landscape = with_coupling(landscape, np.array([coupling]))
    equilibria, status = landscape.equilibria, str(rest_status(landscape)[0])
    delta, count = equilibria.delta, int(equilibria.present.sum())
    summary, facts = [describe(case)], {"status": status, "equilibria": count, **_proof_facts(landscape)}
    if engine.installation:
        with AutoSession(engine.installation) as session:
            search = continue_in_coupling(session, landscape.potential, equilibria)
        delta, facts["reached_in_b12"] = search.delta[None], int(search.unseeded.sum())
        summary.append(reach_summary(int(search.unseeded.sum()), count))
    tables = {"equilibria": equilibrium_table(landscape, delta, {})}
    if case.degrees_of_freedom == 2:
        tables["coefficients"] = coefficient_table(landscape, {"B_12": own_coupling(landscape)})
    warnings = (*status_warnings(landscape, status), *proof_warnings(landscape))
    return Study("uep", case, tables, {}, engine.name, engine.version, tuple(summary), warnings, facts)
