"""A sweep's events as they are printed: with its branch points, and with every fold called one."""

import pandas as pd

from tmib_cont.common.arguments import KEPT
from tmib_cont.studies.study import Study

AT_STABLE_POINT = "the stable point meets a saddle, and is lost"


def all_events(study: Study) -> pd.DataFrame:
    events, crossings = study.tables["events"], study.tables.get("branch_points")
    if study.options.get("losses") == KEPT:
        folds = (events["kind"] == "sep_lost") & (events["detail"].fillna("") == "")
        events = events.assign(
            kind=events["kind"].mask(folds, "fold"), detail=events["detail"].mask(folds, AT_STABLE_POINT)
        )
    if crossings is not None and len(crossings):
        events = pd.concat([events, crossings.assign(kind="branch_point", detail="")], ignore_index=True)
    return events.sort_values("value", kind="stable").drop(columns=["source", "accuracy"], errors="ignore")
