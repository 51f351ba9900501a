"""The clearing times of one fault, with both models' estimates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import Assessment, Effort, assess
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.common.arguments import CLASSICAL, DETAILED, DYNAMICS, KEPT, LOSSES
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.metrics import ESTIMATES
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.common.progress import progress_if_large
from tmib_cont.common.statuses import Status
from tmib_cont.network.case import Case
from tmib_cont.network.machine_models import check_simulable, skipped_models_warnings
from tmib_cont.network.named_groups import with_groups
from tmib_cont.network.plants import has_plant_shares
from tmib_cont.network.reduction import contingencies
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.answers import as_sentence, clearing_clause
from tmib_cont.studies.caveats import (
    INCOMPLETE,
    UNPROVABLE,
    metric_warnings,
    moved_limit_warnings,
    proof_warnings,
    simulation_warnings,
    unstable_warning,
)
from tmib_cont.studies.metrics import measured, metric_columns, status_columns
from tmib_cont.studies.reduced_model import model_tables, zip_tables
from tmib_cont.studies.statuses import EXPLANATIONS, SEEN_TO_HOLD
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import equilibrium_table, voltage_tables
from tmib_cont.studies.uep import proof_facts

COMPARED = ("tau_window", "tau", "window", "critical_machines", "status")


def cct_study(case: Case, analysis: Analysis, estimates: bool = True) -> Study:
    """Without `estimates`, no equilibrium is searched for, and only the simulated times are given."""
    assessment = replace(assess(contingencies(case), analysis), effort=Effort.EVERYTHING, with_ueps=estimates)
    columns = metric_columns(assessment)
    comparison, doubts = _both_dynamics(case, assessment, columns)
    warnings = (*doubts, *metric_warnings(columns, analysis, case=case))
    metrics = pd.DataFrame(columns)
    answer = _answer(case, analysis, metrics, comparison.get("dynamics"))
    study = Study("cct", case, {"metrics": metrics}, summary=(answer, describe(case)), heading=1)
    if not estimates:
        unjudged = [
            EXPLANATIONS[each]
            for each in columns["status"]
            if each in (Status.NO_POWER_FLOW, Status.NO_STABLE_POINT)
        ]
        return replace(study, tables=study.tables | comparison, warnings=(*warnings, *unjudged))
    landscape = assessment.landscape
    models = (KEPT,) if landscape.system.loads else LOSSES
    tables = {
        "equilibria": equilibrium_table(landscape, landscape.equilibria.delta, {}),
        "estimates": pd.concat(
            [_estimates(assessment, columns, losses) for losses in models], ignore_index=True
        ),
    }
    return replace(
        study,
        tables=study.tables
        | tables
        | comparison
        | model_tables(case, assessment.groups or assessment.whole)
        | zip_tables(landscape.system)
        | voltage_tables(landscape, landscape.equilibria.delta, {}),
        warnings=(
            *simulation_warnings(landscape, columns["status"][0]),
            *warnings,
            *(each for each in proof_warnings(landscape) if each not in (INCOMPLETE, UNPROVABLE)),
        ),
        facts=proof_facts(landscape),
    )


def _answer(case: Case, analysis: Analysis, metrics: pd.DataFrame, both: pd.DataFrame | None) -> str:
    """Give the critical clearing time. If the detailed machines were simulated too, theirs comes first."""
    if both is None:
        return as_sentence(clearing_clause(metrics.iloc[0].to_dict(), case, analysis.longest))
    rows = both.set_index("dynamics").to_dict("index")
    text = f"With the case's detailed models, {clearing_clause(rows[DETAILED], case, analysis.longest)}"
    time, is_sound = rows[CLASSICAL]["tau_window"], rows[CLASSICAL]["status"] in SEEN_TO_HOLD
    if not analysis.detailed and is_sound and np.isfinite(time):
        text += f"; classical machines give {time:.4f} s"
    return f"{text}."


def _both_dynamics(
    case: Case, assessment: Assessment, known: Mapping[str, Array]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return the table `dynamics` and its warnings, where the case has detailed models."""
    own = assessment.analysis
    if not case.has_models or has_plant_shares(case):  # no classical study has those plants
        return {}, []
    other = replace(own, dynamics=CLASSICAL if own.detailed else DETAILED)
    try:
        if other.detailed:
            check_simulable(case, other)
        beside = replace(assess(contingencies(with_groups(case)), other), with_ueps=False)
        found = {own.dynamics: known, other.dynamics: measured(beside)}
    except (InputError, ComputationError) as error:
        return {}, [f"The {other.dynamics} machines could not be simulated. {error}"]
    rows = [{"dynamics": name, **{key: found[name][key][0] for key in COMPARED}} for name in DYNAMICS]
    theirs = found[other.dynamics]
    return {"dynamics": pd.DataFrame(rows)}, _detailed_doubts(case, theirs) if other.detailed else []


def _detailed_doubts(case: Case, columns: Mapping[str, Array]) -> list[str]:
    """Return the warnings about the detailed machines' time, where it stands beside a classical study."""
    status, doubts = columns["status"][0], [*moved_limit_warnings(columns), *skipped_models_warnings(case)]
    if status == Status.UNSTABLE:
        return [unstable_warning(case, True, "With detailed machines, the"), *doubts]
    if status in (Status.NO_START, Status.NOT_SETTLED, Status.NO_NETWORK_SOLUTION):
        text = EXPLANATIONS[status]
        return [
            Notice(f"With detailed machines, {text[0].lower()}{text[1:]}", NoticeKind.NOT_JUDGED),
            *doubts,
        ]
    return doubts


def _estimates(assessment: Assessment, known: Mapping[str, Array], losses: str) -> pd.DataFrame:
    """Return the estimates under one treatment of the losses. The assessment's own are `known` already."""
    values = {name: known[name] for name in ("energy_margin", *ESTIMATES)}
    if losses != assessment.landscape.analysis.losses:
        assessment = replace(assessment, analysis=replace(assessment.analysis, losses=losses, prove=False))
        names = progress_if_large(list(values), f"Estimates, losses {losses}", assessment.system.machines)
        values = {name: MEASURES[name](assessment) for name in names}
    statuses = status_columns(assessment, values, with_runs=False)
    status = statuses.get("estimate_status", statuses["status"])
    return pd.DataFrame({"losses": losses, "uep": assessment.analysis.uep, "status": status, **values})
