"""The clearing times of one fault, with both models' estimates."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tmib_cont.clearing.assessment import Assessment, Effort, assess
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.common.arguments import CLASSICAL, DETAILED, DYNAMICS, LOSSES
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.metrics import ESTIMATES
from tmib_cont.common.options import Analysis
from tmib_cont.common.progress import progress_if_large
from tmib_cont.network.case import Case
from tmib_cont.network.machine_models import check_simulable, skipped_models_warnings
from tmib_cont.network.named_groups import with_groups
from tmib_cont.network.reduction import contingencies
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.caveats import (
    metric_warnings,
    moved_limit_warnings,
    proof_warnings,
    status_warnings,
    unstable_warnings,
)
from tmib_cont.studies.metrics import measured, metric_columns, metric_status
from tmib_cont.studies.reduced_model import model_tables
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import equilibrium_table
from tmib_cont.studies.uep import proof_facts

COMPARED = ("tau_window", "tau", "window", "critical_machines")


def cct_study(case: Case, analysis: Analysis) -> Study:
    assessment = replace(assess(contingencies(case), analysis), effort=Effort.EVERYTHING)
    landscape, columns = assessment.landscape, metric_columns(assessment)
    tables = {
        "metrics": pd.DataFrame(columns),
        "equilibria": equilibrium_table(landscape, landscape.equilibria.delta, {}),
        "estimates": pd.concat(
            [_estimates(assessment, columns, losses) for losses in LOSSES], ignore_index=True
        ),
    }
    comparison, said, doubts = _both_dynamics(case, assessment, columns)
    warnings = (
        *doubts,
        *unstable_warnings(assessment.growth_before_fault),
        *status_warnings(landscape, columns["status"][0]),
        *metric_warnings(columns, analysis),
        *proof_warnings(landscape),
    )
    return Study(
        "cct",
        case,
        tables | comparison | model_tables(case, assessment.groups or assessment.whole),
        summary=(describe(case), *said),
        warnings=warnings,
        facts=proof_facts(landscape),
    )


def _both_dynamics(
    case: Case, assessment: Assessment, known: Mapping[str, Array]
) -> tuple[dict[str, pd.DataFrame], list[str], list[str]]:
    """(the table `dynamics`, a line of summary, warnings), where the case has detailed models."""
    own = assessment.analysis
    if not case.has_models:
        return {}, [], []
    other = replace(own, dynamics=CLASSICAL if own.detailed else DETAILED)
    try:
        if other.detailed:
            check_simulable(case, other)
        beside = replace(assess(contingencies(with_groups(case)), other), with_ueps=False)
        found = {own.dynamics: known, other.dynamics: measured(beside)}
    except (InputError, ComputationError) as error:
        return {}, [], [f"There is no time for the detailed machines. {error}"]
    rows = [{"dynamics": name, **{key: found[name][key][0] for key in COMPARED}} for name in DYNAMICS]
    doubts = [
        *unstable_warnings(beside.growth_before_fault, "With detailed machines, the"),
        *moved_limit_warnings(found[DETAILED]),
        *skipped_models_warnings(case),
    ]
    line = f"With {other.dynamics} machines, τ_window = {found[other.dynamics]['tau_window'][0]:.4f} s."
    return {"dynamics": pd.DataFrame(rows)}, [line], doubts * other.detailed


def _estimates(assessment: Assessment, known: Mapping[str, Array], losses: str) -> pd.DataFrame:
    """One model's row. The assessment's own metrics are `known`, and only it gets a long proof."""
    values = {name: known[name] for name in ("energy_margin", *ESTIMATES)}
    if losses != assessment.analysis.losses:
        assessment = replace(assessment, analysis=replace(assessment.analysis, losses=losses, prove=False))
        names = progress_if_large(list(values), f"Estimates, losses {losses}", assessment.system.machines)
        values = {name: MEASURES[name](assessment) for name in names}
    status = metric_status(assessment, values)
    return pd.DataFrame({"losses": losses, "uep": assessment.analysis.uep, "status": status, **values})
