"""Running the whole of the paper's study."""

from dataclasses import replace

import pandas as pd

from tmib_cont.common.progress import progress
from tmib_cont.continuation.events import EventKind
from tmib_cont.network.case import Case
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.optimise.search import optimise_study
from tmib_cont.studies.paper import claims
from tmib_cont.studies.paper.illustrations import path_table, slice_tables
from tmib_cont.studies.paper.models import model_table
from tmib_cont.studies.paper.sweeps import PLANS
from tmib_cont.studies.study import Study
from tmib_cont.studies.sweep import sweep_study

PAPER_POINTS = 401
BESIDE_SWITCH = (5.5, 6.6)  # the values of G_C in the paper's slices
PAPER_OPTIMUM = -5.75  # the B_C that the paper recommends


def paper_study(case: Case, engine: Engine) -> Study:
    """Run all the paper's sweeps and optimisations, and judge each of its claims."""
    quiet = replace(engine, warnings=())
    sweeps = {
        name: sweep_study(plan.case(case), plan.span, PAPER_POINTS, quiet, plan.analysis)
        for name, plan in progress(PLANS.items(), "Sweeps")
    }
    optima = _optima(case)
    table = claims.claim_table(
        [
            *claims.conductance_claims(case, sweeps["g_c"]),
            *claims.susceptance_claims(sweeps["b_c"], sweeps["b_c_small"]),
            *claims.optimum_claims(case, optima),
            *claims.load_a_claims(sweeps["b_a"]),
            *claims.method_claim(sweeps["g_c"]),
        ]
    )
    switch = float(claims.event_values(sweeps["g_c"], EventKind.UEP_SWITCH)[0])
    tables = {
        "claims": table,
        "optima": optima,
        "dispatch": claims.dispatch_table(case, PAPER_OPTIMUM),
        "models": model_table(sweeps),
        "paths": path_table(case),
        **slice_tables(case, [case.loads[-1].g, BESIDE_SWITCH[0], switch, BESIDE_SWITCH[1]]),
        **{f"{name}/{key}": each for name, sweep in sweeps.items() for key, each in sweep.tables.items()},
    }
    summary = (
        f"Reproduced with the {engine.name} engine: {table['reproduced'].sum()} of the paper's {len(table)} "
        f"numbers and claims (a number counts if it rounds to the paper's, or is within "
        f"{claims.AGREEMENT:.0%}). report.md gives the evidence for each.",
    )
    return Study("paper", case, tables, {}, engine.name, engine.version, summary, engine.warnings)


def _optima(case: Case) -> pd.DataFrame:
    """Return the paper's two tables of optimum susceptance."""
    rows = []
    for name, metric in progress(
        [(name, metric) for name in ("b_b", "b_c") for metric in ("tau", "tau_a")], "Optima"
    ):
        span = PLANS[name].span
        facts = optimise_study(case, [span], metric).facts
        best = {"value": facts["best"][span.name], "tau": facts["tau_after"], "tau_a": facts["tau_a_after"]}
        rows.append({"parameter": span.name, "metric": metric, **best})
    return pd.DataFrame(rows)
