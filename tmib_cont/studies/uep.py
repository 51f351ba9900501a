"""The equilibria of one operating point."""

import numpy as np
import pandas as pd

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.continuation.equilibria.coupling import continue_in_coupling, reach_summary
from tmib_cont.equilibria.landscape import Landscape, landscape_of, own_coupling, with_coupling
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.reduction import aggregated, contingencies, reduce_network
from tmib_cont.small_signal.classical import growth_before_fault
from tmib_cont.studies.caveats import proof_warnings, status_warnings, unstable_warning
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import equilibrium_status
from tmib_cont.studies.reduced_model import MODEL_SENTENCES, model_sentence, model_tables, zip_tables
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import coefficient_table, equilibrium_table, has_coefficients, voltage_tables


def proof_facts(landscape: Landscape) -> dict[str, float]:
    """Return the part of the torus that a proof covered, as a study's facts; empty if no proof was tried."""
    covered = float(landscape.equilibria.covered[0])
    return {} if np.isnan(covered) else {"covered": covered}


def uep_study(
    case: Case, engine: Engine, coupling: float | None = None, analysis: Analysis = PAPERS_ANALYSIS
) -> Study:
    """Return the study of the case's equilibria.

    With `coupling`, B_12 takes that value while all else is held.
    """
    whole = reduce_network(*next(contingencies(case)))
    landscape = landscape_of(aggregated(whole, nodes_of(case)), analysis)
    if coupling is not None and landscape.potential.is_defined():
        landscape = with_coupling(landscape, np.array([coupling]))
    equilibria, status = landscape.equilibria, str(equilibrium_status(landscape)[0])
    delta, count = equilibria.delta, int(equilibria.present.sum())
    summary, facts = [describe(case)], {"status": status, "equilibria": count, **proof_facts(landscape)}
    summary.append(model_sentence(landscape) if coupling is None else f"{MODEL_SENTENCES[analysis.losses]}.")
    if engine.installation:
        with AutoSession(engine.installation) as session:
            search = continue_in_coupling(session, landscape.potential, equilibria)
        delta, facts["reached_in_b12"] = search.delta[None], int(search.unseeded.sum())
        summary.append(reach_summary(int(search.unseeded.sum()), count))
    tables = {"equilibria": equilibrium_table(landscape, delta, {})}
    if has_coefficients(landscape):
        tables["coefficients"] = coefficient_table(landscape, {"B_12": own_coupling(landscape)})
    if coupling is None:
        tables |= model_tables(case, landscape.system if case.has_groups else whole)
    tables |= zip_tables(landscape.system) | voltage_tables(landscape, delta, {})
    warnings = (
        *([unstable_warning(case, detailed=False)] if growth_before_fault(whole).unstable[0] else []),
        *status_warnings(landscape, status),
        *proof_warnings(landscape),
    )
    lines = (_answer(tables["equilibria"], analysis.uep), *summary)
    return Study("uep", case, tables, {}, engine.name, engine.version, lines, warnings, facts, heading=1)


def _answer(equilibria: pd.DataFrame, uep: str) -> str:
    """Count the equilibria, and say how far the chosen UEP lies above the stable point."""
    if not (count := len(equilibria)):
        return "No equilibrium was found after the fault."
    verb = ("There is" if count == 1 else "There are") if equilibria["complete"].all() else "The search found"
    text = f"{verb} {count:,} equilibri{'um' if count == 1 else 'a'} after the fault"
    if not (chosen := equilibria[uep]).any():
        return f"{text}, but no {uep} UEP."
    height = equilibria["energy"][chosen].iloc[0] - equilibria["energy"].iloc[0]
    return f"{text}, and the energy of the {uep} UEP is {height:.4f} p.u. above the stable point's."
