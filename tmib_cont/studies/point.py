"""Studies of one operating point: its clearing times and its equilibria."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.arguments import Analysis
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.coupling import continue_in_coupling, reach_summary
from tmib_cont.network.case import Case
from tmib_cont.network.reduction import reduce_case
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import EXPLANATIONS, INCOMPLETE, metric_columns, optimism_warnings, rest_status
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import coefficient_table, equilibrium_table
from tmib_cont.swing.equilibria import is_complete
from tmib_cont.swing.landscape import landscape_of, own_coupling, with_coupling


def _caveats(case: Case, status: str) -> tuple[str, ...]:
    caveats = [EXPLANATIONS.get(status), None if is_complete(case.degrees_of_freedom) else INCOMPLETE]
    return tuple(filter(None, caveats))


def cct_study(case: Case, analysis: Analysis) -> Study:
    landscape = landscape_of(reduce_case(case))
    columns = metric_columns(landscape, analysis)
    tables = {
        "metrics": pd.DataFrame(columns),
        "equilibria": equilibrium_table(landscape, landscape.equilibria.delta, {}),
    }
    warnings = _caveats(case, columns["status"][0]) + optimism_warnings(columns)
    return Study("cct", case, tables, summary=(describe(case),), warnings=warnings)


def uep_study(case: Case, engine: Engine, coupling: float | None = None) -> Study:
    """With `coupling`, B_12 takes that value while P_a is held."""
    landscape = landscape_of(reduce_case(case))
    status = str(rest_status(landscape)[0])
    if coupling is not None and np.isfinite(landscape.stable).all():
        landscape = with_coupling(landscape, np.array([coupling]))
        status = str(rest_status(landscape)[0])
    equilibria = landscape.equilibria
    delta, count = equilibria.delta, int(equilibria.present.sum())
    summary, facts = [describe(case)], {"status": status, "equilibria": count}
    if engine.installation:
        with AutoSession(engine.installation) as session:
            search = continue_in_coupling(session, landscape.potential, equilibria)
        delta, facts["reached_in_b12"] = search.delta[None], int(search.unseeded.sum())
        summary.append(reach_summary(int(search.unseeded.sum()), count))
    tables = {"equilibria": equilibrium_table(landscape, delta, {})}
    if case.degrees_of_freedom == 2:
        tables["coefficients"] = coefficient_table(landscape, {"B_12": own_coupling(landscape)})
    study = Study("uep", case, tables, summary=tuple(summary), warnings=_caveats(case, status), facts=facts)
    return replace(study, engine=engine.name, engine_version=engine.version)
