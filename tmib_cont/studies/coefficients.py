"""Every equilibrium of many reduced systems, given by their coefficients."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.common.arguments import FROZEN, KEPT
from tmib_cont.common.progress import blocks
from tmib_cont.common.statuses import Status
from tmib_cont.continuation.equilibria.coupling import continue_in_coupling, reach_summary
from tmib_cont.equilibria.equilibria import about_own_sep
from tmib_cont.equilibria.landscape import batch_rows
from tmib_cont.equilibria.lossy import from_described
from tmib_cont.equilibria.potential import COEFFICIENTS, from_coefficients
from tmib_cont.numerics.batches import Array, take
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.reduced_model import MODEL_SENTENCES
from tmib_cont.studies.statuses import status_counts
from tmib_cont.studies.study import Study
from tmib_cont.studies.tables import slot_columns, slot_table


def coefficients_study(columns: Mapping[str, Array], engine: Engine) -> Study:
    """Return the study of the equilibria of many systems, one for each row of the `columns`.

    The columns are those of either model's `described`, and perhaps `id`, `M1`, `M2` and `M3`.
    """
    count = len(next(iter(columns.values())))
    columns = {"row": np.arange(1, count + 1), **columns}
    with AutoSession(engine.installation) if engine.installation else nullcontext() as session:
        rows = blocks(count, 1 if session else batch_rows(2), "Systems")
        parts = [_solve({name: each[part] for name, each in columns.items()}, session) for part in rows]
    equilibria, systems = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))

    found = int(systems["equilibria"].sum())
    summary = [f"There are {found:,} equilibria in {count:,} system{'s' * (count != 1)}."]
    facts: dict[str, Any] = {"equilibria": found}
    facts["losses"] = losses = FROZEN if "P1" in columns else KEPT
    summary.append(f"{MODEL_SENTENCES[losses]}.")
    if session:
        facts["reached_in_b12"] = int(systems["reached_in_b12"].sum())
        summary.append(reach_summary(facts["reached_in_b12"], found))
    warnings = tuple(
        f"Some systems have no closest UEP. {line}" for line in status_counts(systems["status"], "systems")
    )
    tables = {"equilibria": equilibria, "coefficients": systems}
    return Study("uep", None, tables, {}, engine.name, engine.version, tuple(summary), warnings, facts)


def _solve(columns: dict[str, Array], session: AutoSession | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of equilibria and the table of systems, for one block of rows.

    A `session` adds AUTO's search.
    """
    inertia = None
    if "M1" in columns:
        third = columns.get("M3", np.full(len(columns["row"]), np.nan))  # none for an infinite bus
        inertia = np.column_stack([columns["M1"], columns["M2"], np.where(np.isnan(third), np.inf, third)])
    potential, equilibria = about_own_sep(
        from_described(columns, inertia)
        if inertia is not None and "P1" not in columns
        else from_coefficients(np.column_stack([columns[name] for name in COEFFICIENTS]))
    )
    delta, count = equilibria.delta, equilibria.present.sum(axis=1)
    reasons = {
        Status.CONTINUUM.value: equilibria.continuum,
        Status.NO_EQUILIBRIUM.value: count == 0,
        Status.NO_STABLE_POINT.value: ~equilibria.has_sep,
        Status.NO_UEP.value: ~equilibria.closest.any(axis=1),
    }
    status = np.select(list(reasons.values()), list(reasons), Status.OK.value).astype(object)
    systems = columns | {"equilibria": count, "status": status}
    if session:
        searches = [
            continue_in_coupling(session, take(potential, [k]), take(equilibria, [k]))
            for k in range(len(count))
        ]
        delta = np.array([search.delta for search in searches])
        systems["reached_in_b12"] = np.array([search.unseeded.sum() for search in searches])

    slots: dict[str, Array] = {name: columns[name][:, None] for name in ("row", "id") if name in columns}
    slots |= slot_columns(potential, equilibria, delta, delta, inertia) | {"status": status[:, None]}
    if not potential.conservative:
        slots["flutter"] = equilibria.flutter
    # A system with no equilibrium keeps its first, empty slot, to carry its status.
    table = slot_table(slots, equilibria.present | (np.arange(delta.shape[1]) == 0))
    table["n_unstable"] = table["n_unstable"].astype("Int64").mask(table["n_unstable"] < 0)
    return table, pd.DataFrame(systems)
