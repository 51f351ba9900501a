"""A sweep sampled again for viewing: at each event, close on both sides, and not too finely elsewhere.

Where points vanish, rounding decides how many are left. So such a sample is the limit from the
side where they exist, and the two that meet at a fold are one row, with a zero eigenvalue.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.arguments import Analysis, ranges
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.study import Study
from tmib_cont.studies.sweep import sweep_at, sweep_family

CLOSE_UPS = np.array([1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2.5e-3])  # parts of the range, on each side of an event
NUDGES = np.outer([1e-12, 1e-10, 1e-9, 1e-7], [-1, 1]).ravel()  # from rounding up to a survey's bracket
MOST_VIEWED_POINTS = 1001


def with_close_ups(study: Study) -> Study:
    assert study.case is not None
    (span,), events = ranges(study.options["vary"]), study.tables["events"]
    offsets = (span.high - span.low) * np.r_[-CLOSE_UPS, 0.0, CLOSE_UPS]
    values = np.linspace(span.low, span.high, min(study.options["points"], MOST_VIEWED_POINTS))
    values = np.r_[values, (events["value"].to_numpy()[:, None] + offsets).ravel(), study.facts["own_value"]]
    ends = events[events["kind"].isin(["fold", "sep_lost"])]
    trials = ends["value"].to_numpy()[:, None] + np.outer(ends["value"].abs().clip(lower=1), NUDGES)
    sampled = np.union1d(values, trials)
    sampled = sampled[(span.low <= sampled) & (sampled <= span.high)]
    tables = sweep_at(study.case, span, sampled, Engine(), Analysis.of(study.options)).tables
    if study.case.degrees_of_freedom == 1:
        potential = sweep_family(study.case, span)[0].at(sampled).potential
        terms = {"value": sampled, "P1": potential.power[:, 0], "Pbar12": potential.coupling[:, 0, 1]}
        tables["coefficients"] = pd.DataFrame(terms).dropna()

    source = {value: value for value in np.intersect1d(values, sampled)}  # where each sample is computed
    points = tables["equilibria"]
    for end, nearby in zip(ends.itertuples(), trials, strict=True):
        involved = points["value"][points["branch"].isin([end.branch_1, end.branch_2])].tolist()
        source[end.value] = max(nearby[np.isin(nearby, sampled)], key=involved.count)
    samples = pd.DataFrame(sorted(source.items()), columns=["value", "source"])
    for name in tables.keys() & {"equilibria", "metrics", "coefficients"}:
        tables[name] = samples.merge(tables[name].rename(columns={"value": "source"})).drop(columns="source")

    points = _merged_at_folds(tables["equilibria"], ends, list(study.angles))
    return replace(
        study, tables=tables | {"equilibria": points, "events": events, "samples": samples[["value"]]}
    )


def _merged_at_folds(points: pd.DataFrame, ends: pd.DataFrame, angles: list[str]) -> pd.DataFrame:
    for _, fold in ends[ends["kind"] == "fold"].iterrows():
        # Mirror images fold together, though their events may differ by rounding.
        here = points["value"].isin(ends["value"][(ends["value"] - fold["value"]).abs() < 1e-10])
        meeting = points[here & points["branch"].isin([fold["branch_1"], fold["branch_2"]])]
        for _, pair in meeting.groupby("value"):
            saddle, squares = (pair["n_unstable"] == 1).idxmax(), pair.filter(like="lambda_sq").mean()
            squares[squares.abs().idxmin()] = 0.0
            merged = {**fold[angles], **squares, "n_unstable": (squares > 0).sum()}
            points.loc[saddle, [*merged, "norm"]] = [*merged.values(), np.linalg.norm(fold[angles])]
            points = points.drop(pair.index.drop(saddle))
    return points.reset_index(drop=True)
