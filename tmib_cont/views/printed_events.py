"""A sweep's events as they are printed."""

import pandas as pd

from tmib_cont.continuation.events import EventKind
from tmib_cont.studies.study import Study
from tmib_cont.studies.tables import are_folds

AT_STABLE_POINT = "the stable point meets a saddle, and is lost"


def all_events(study: Study) -> pd.DataFrame:
    """Return the events and branch points in order of value.

    A stable point that is lost in a fold is called a fold.
    """
    events, crossings = study.tables["events"], study.tables.get("branch_points")
    lost_in_fold = are_folds(events) & (events["kind"] == EventKind.SEP_LOST)
    events = events.assign(
        kind=events["kind"].mask(lost_in_fold, EventKind.FOLD.value),
        detail=events["detail"].mask(lost_in_fold & (events["detail"].fillna("") == ""), AT_STABLE_POINT),
    )
    if crossings is not None and len(crossings):
        events = pd.concat(
            [events, crossings.assign(kind=EventKind.BRANCH_POINT.value, detail="")], ignore_index=True
        )
    return events.sort_values("value", kind="stable").drop(columns=["source", "accuracy"], errors="ignore")
