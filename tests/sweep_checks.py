"""What must hold of any sweep."""

import numpy as np
import pandas as pd

import tmib_cont


def both(case, vary, points=9, **options):
    """Through AUTO, which must place every fold itself and agree with the direct engine."""
    auto, direct = (
        tmib_cont.sweep(case, vary, points=points, engine=e, **options) for e in ("auto07p", "direct")
    )
    assert auto.facts["runs"] > 0
    folds = auto.events[auto.events["kind"] == "fold"]
    assert (folds["source"] == "auto07p").all(), "AUTO placed only some of the folds"
    assert (direct.events["source"] == "direct").all() and (folds["accuracy"] < 1e-6).all()
    for name in direct.tables:
        ours, theirs = (each.tables[name].drop(columns="source", errors="ignore") for each in (auto, direct))
        if name == "branches":  # the survey adds nodes wherever AUTO reports a turn
            ours = ours[ours["value"].isin(theirs["value"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-6)
    return auto


def check_whole_branches(result):
    """A branch ends only at an edge or an event, and the two that meet in a fold are drawn meeting."""
    branches, angles = result.tables["branches"], list(result.angles)
    stops = np.r_[result.metrics["value"].iloc[[0, -1]], result.events["value"]]
    stops = np.r_[stops, result.tables["branch_points"]["value"]]
    for number, values in branches.groupby("branch")["value"]:
        for end in (values.min(), values.max()):
            assert np.abs(stops - end).min() < 1e-5, f"branch {number} ends at {end} with no event"
    for _, fold in result.events[result.events["kind"] == "fold"].iterrows():
        partners = []
        for number in fold[["branch_1", "branch_2"]]:
            own = branches[branches["branch"] == number]
            partners.append(own.loc[(own["value"] - fold["value"]).abs().idxmin()])
        first, second = partners
        assert abs(first["n_unstable"] - second["n_unstable"]) == 1
        for partner in partners:
            assert np.abs(partner[angles] - fold[angles]).max() < 0.02, f"no meeting at {fold['value']}"
