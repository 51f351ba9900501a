"""The paper's two main sweeps under both models, side by side."""

from collections.abc import Mapping

import pandas as pd

from tmib_cont.continuation.events import EventKind
from tmib_cont.studies.paper.claims import event_values, valid_rows
from tmib_cont.studies.paper.sweeps import PLANS
from tmib_cont.studies.study import Study

TABULATED_SWEEPS = ("g_c", "g_c_kept", "b_c", "b_c_kept")
SHORTEST_COMPARED = 0.03  # s: as τ falls to zero, an error relative to it grows without bound


def model_table(sweeps: Mapping[str, Study]) -> pd.DataFrame:
    """Return a table with a row for each compared sweep: its counts of events, and the range of
    τ_A's error.
    """
    rows = []
    for name in TABULATED_SWEEPS:
        sweep, valid = sweeps[name], valid_rows(sweeps[name])
        error = (valid["tau_a"] / valid["tau"] - 1)[valid["tau"] >= SHORTEST_COMPARED]
        rows.append(
            {
                "parameter": PLANS[name].span.name,
                "losses": PLANS[name].analysis.losses,
                "folds": len(event_values(sweep, EventKind.FOLD)),
                "switches": len(event_values(sweep, EventKind.UEP_SWITCH)),
                "sep_lost": len(event_values(sweep, EventKind.SEP_LOST)),
                "most_equilibria": sweep.tables["equilibria"]["value"].value_counts().max(),
                "least_error": error.min(),
                "largest_error": error.max(),
            }
        )
    return pd.DataFrame(rows)
