"""Where a drawn line must break. The figures and the explorer share this, so it loads no Matplotlib."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

COPY_JUMP = 0.5  # rad: a larger step along a branch means that an angle has moved by 2π
SLIVER = 1e-5  # a piece of a branch that spans less than this part of the range is not drawn


def without_slivers(branches: pd.DataFrame) -> pd.DataFrame:
    """Drop the very short pieces of a branch that lie 2π away from the rest of it.

    Such pieces arise at a degenerate point, and would only stretch the axis.
    """
    least, runs = SLIVER * (branches["value"].max() - branches["value"].min()), stretches(branches, "branch")
    counts = Counter(run["branch"].iloc[0] for run in runs)
    slivers = [run for run in runs if np.ptp(run["value"]) < least and counts[run["branch"].iloc[0]] > 1]
    return branches.drop([row for run in slivers for row in run.index])


def stretches(branches: pd.DataFrame, key: str) -> list[pd.DataFrame]:
    """Split the branches into pieces that have no jump, and on which the column `key` is constant."""
    ordered = branches.sort_values("branch", kind="stable")
    angles = ordered.filter(regex="^delta_").to_numpy()
    cut = np.abs(np.diff(angles, axis=0)).max(axis=1, initial=0) > COPY_JUMP
    for column in ("branch", key):
        cut |= np.diff(ordered[column].fillna(-1).to_numpy(dtype=int)) != 0
    edges = np.r_[0, np.flatnonzero(cut) + 1, len(ordered)]
    return [ordered.iloc[start:stop] for start, stop in pairwise(edges) if start < stop]


def copy_steps(branches: pd.DataFrame) -> list[pd.DataFrame]:
    """Return each pair of neighbouring rows between which a branch jumps by 2π in some of its angles."""
    ordered = branches.sort_values("branch", kind="stable")
    step = np.abs(np.diff(ordered.filter(regex="^delta_").to_numpy(), axis=0)).max(axis=1, initial=0)
    within = (np.diff(ordered["branch"].to_numpy()) == 0) & (step > COPY_JUMP)
    return [ordered.iloc[row : row + 2] for row in np.flatnonzero(within)]


def broken_at_jumps(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a line's points with NaN at each jump, so that the drawn line breaks there.

    A jump is an infinite value, or a step that is far steeper than both its neighbours.
    """
    y = np.where(np.isfinite(y), y, np.nan)
    if len(y) < 8 or np.isnan(y).all():
        return x, y
    step = np.abs(np.diff(y))
    slope = np.r_[np.nan, step / np.diff(x), np.nan]
    jumps = (slope[1:-1] > 5 * np.fmax(slope[:-2], slope[2:])) & (step > 0.01 * (np.nanmax(y) - np.nanmin(y)))
    after = np.flatnonzero(jumps) + 1
    return np.insert(x, after, np.nan), np.insert(y, after, np.nan)


def cell_edges(values: np.ndarray) -> np.ndarray:
    """Return the edges of a cell around each sample: half-way to its neighbours, or the end of the range."""
    return np.r_[values[0], (values[:-1] + values[1:]) / 2, values[-1]]


def marked_runs(marked: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the two ends of each unbroken run of marked cells, shape (runs, 2)."""
    return edges[np.flatnonzero(np.diff(marked, prepend=False, append=False))].reshape(-1, 2)
