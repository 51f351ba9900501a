"""A sweep sampled for viewing: at round values, at each event, and close on both sides of it.

Where points vanish, rounding decides how many are left. So such a sample is the limit from the
side where they exist, and the two that meet at a fold are one row, with a zero eigenvalue.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmib_cont import limits
from tmib_cont.arguments import Range
from tmib_cont.continuation.diagram import direct_diagram
from tmib_cont.continuation.event_details import OUT_OF_REACH
from tmib_cont.continuation.events import Event
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.numerics import Array, take
from tmib_cont.options import Analysis
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.study import Study
from tmib_cont.studies.sweep import diagram_study, sweep_family
from tmib_cont.swing.landscape import Landscape

CLOSE_UPS = np.array([1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2.5e-3])  # parts of the range, on each side of an event
COSTLY_CLOSE_UPS = np.array([1e-5, 1e-3])  # beyond the exact solver, where events are many and samples dear
NUDGES = np.outer([1e-12, 1e-10, 1e-9, 1e-7], [-1, 1]).ravel()  # from rounding up to a survey's bracket
VANISHING = ("fold", "sep_lost", "no_power_flow")
MIRRORED = 1e-10  # mirror images fold together, though their events may differ by rounding
MOST_VIEWED_POINTS = 1001


@dataclass(frozen=True)
class CloseUp:
    study: Study
    values: Array  # (K,), ascending
    landscape: Landscape  # at each of them


def are_folds(events: pd.DataFrame) -> pd.Series:
    """Where the stable point is lost by meeting a saddle, that too is a fold."""
    meets = (events["kind"] == "sep_lost") & events["branch_2"].notna() & (events["detail"] != OUT_OF_REACH)
    return (events["kind"] == "fold") | meets


def are_one_point(events: pd.DataFrame) -> pd.Series:
    """The folds whose two points are one. With frozen losses the stable point may outlast its saddle."""
    return are_folds(events) & ((events["kind"] == "fold") | (events["detail"].fillna("") == ""))


def round_values(span: Range, points: int, steps: Sequence[int] = (1, 5)) -> Array:
    """The ends, and the values that people type: the finest multiples of `steps` in a digit that fit."""
    spacing = (span.high - span.low) / (min(points, MOST_VIEWED_POINTS) - 1)
    digit = math.floor(math.log10(spacing))
    step = next(each for each in (*steps, 10) if each * 10.0**digit >= spacing * (1 - 1e-9))
    counts = range(math.ceil(span.low / step / 10.0**digit), math.floor(span.high / step / 10.0**digit) + 1)
    values = [float(f"{count * step}e{digit}") for count in counts]
    return np.unique(np.clip([span.low, *values, span.high], span.low, span.high))


def viewed_values(span: Range, points: int) -> Array:
    """The round values and a sweep's own, which give way where the two differ only by rounding."""
    rounded, own = (
        round_values(span, points),
        np.linspace(span.low, span.high, min(points, MOST_VIEWED_POINTS)),
    )
    gap = np.abs(own[:, None] - rounded).min(axis=1)
    return np.union1d(rounded, own[gap > 1e-6 * (own[1] - own[0])])


def close_up(
    case: Case, span: Range, values: Array, analysis: Analysis, known: pd.DataFrame | None = None
) -> CloseUp:
    """The sweep at `values`, the case's own value and around each event, from one direct survey.

    An event that is also in the table `known` keeps its value from there, which may be AUTO's.
    """
    family, _ = sweep_family(case, span, analysis)
    parts = CLOSE_UPS if nodes_of(case).free_angles <= limits.MAX_EXACT_ANGLES else COSTLY_CLOSE_UPS
    offsets = (span.high - span.low) * np.r_[-parts, 0.0, parts]

    def within(candidates: Array) -> Array:
        return np.unique(candidates[(span.low <= candidates) & (candidates <= span.high)])

    def shown(kinds: Sequence[str], places: Sequence[float]) -> tuple[Array, Array, Array]:
        """Each event's value, all the values to show, and the nudged values of each vanishing point."""
        at = np.array([_known_value(*event, known) for event in zip(kinds, places, strict=True)])
        ends = at[np.isin(kinds, VANISHING)]
        wanted = within(np.r_[values, family.own, (at[:, None] + offsets).ravel()])
        return at, wanted, ends[:, None] + np.outer(np.maximum(np.abs(ends), 1), NUDGES)

    def around(events: list[Event]) -> Array:
        listed = [event for event in events if event.kind != "branch_point"]
        _, wanted, trials = shown([event.kind for event in listed], [event.value for event in listed])
        return within(np.r_[wanted, trials.ravel()])

    diagram = direct_diagram(family, values, around)
    study = diagram_study(case, span, family, diagram, Engine(), analysis)
    tables, sampled = dict(study.tables), diagram.samples.values
    at, wanted, trials = shown(tables["events"]["kind"].tolist(), tables["events"]["value"].tolist())
    tables["events"] = tables["events"].assign(value=at)
    ends = tables["events"][tables["events"]["kind"].isin(VANISHING)]

    wanted = np.intersect1d(wanted, sampled)
    sources = _sources(wanted, ends, [nearby[np.isin(nearby, sampled)] for nearby in trials], tables)
    for name in tables.keys() & {"equilibria", "metrics"}:
        tables[name] = _rows_from(tables[name], sources, wanted)
    tables["equilibria"] = _merged_at_folds(
        tables["equilibria"], ends, [f"delta_{k}" for k in nodes_of(case).numbers]
    )
    landscape = take(diagram.samples.landscape, np.searchsorted(sampled, sources))
    return CloseUp(replace(study, tables=tables), wanted, landscape)


def _known_value(kind: str, value: float, known: pd.DataFrame | None) -> float:
    others = [] if known is None else known["value"].to_numpy()[known["kind"].to_numpy() == kind]
    nearest = min(others, key=lambda other: abs(other - value), default=value)
    # Further off than the nudges reach, a sample at that value could fall on the wrong side.
    return nearest if abs(nearest - value) < NUDGES.max() / 2 else value


def _sources(
    wanted: Array, ends: pd.DataFrame, trials: list[Array], tables: dict[str, pd.DataFrame]
) -> Array:
    """Where each wanted value is computed."""
    sources = wanted.copy()
    value, branch = (tables["equilibria"][column].to_numpy() for column in ("value", "branch"))
    for end, nearby in zip(ends.itertuples(), trials, strict=True):
        involved = value[np.isin(branch, _branches(end))].tolist()
        sources[wanted == end.value] = max(nearby, key=involved.count, default=end.value)
    return sources


def _branches(event: pd.Series) -> list[int]:
    return [int(each) for each in (event.branch_1, event.branch_2) if not pd.isna(each)]


def _rows_from(table: pd.DataFrame, sources: Array, wanted: Array) -> pd.DataFrame:
    """The rows at each source, under the wanted value. The table is in order of value."""
    first, beyond = (np.searchsorted(table["value"], sources, side) for side in ("left", "right"))
    rows = np.concatenate([np.arange(*ends) for ends in zip(first, beyond, strict=True)])
    return table.iloc[rows].assign(value=np.repeat(wanted, beyond - first)).reset_index(drop=True)


def _merged_at_folds(points: pd.DataFrame, ends: pd.DataFrame, angles: list[str]) -> pd.DataFrame:
    columns = {name: column.to_numpy(copy=True) for name, column in points.items()}
    value, types = columns["value"], columns["n_unstable"]
    squares = [column for name, column in columns.items() if name.startswith("lambda_sq")]
    kept = np.ones(len(points), dtype=bool)
    for fold in ends[are_one_point(ends)].itertuples():
        place = [getattr(fold, name) for name in angles]
        meeting = kept & (np.abs(value - fold.value) < MIRRORED) & np.isin(columns["branch"], _branches(fold))
        for pair in (np.flatnonzero(meeting & (value == each)) for each in np.unique(value[meeting])):
            row, lower = pair[(types[pair] == 1).argmax()], types[pair].min()
            if len(pair) == 1 and lower <= len(squares):  # its partner is unseen, and may be of either type
                lower = np.abs([square[row] for square in squares]).argmin()
            # The squares descend, so the one that passes through zero comes after the unstable ones.
            for rank, square in enumerate(squares):
                square[row] = 0.0 if rank == lower else square[pair].mean()
            for name, number in zip([*angles, "norm"], [*place, np.linalg.norm(place)], strict=True):
                columns[name][row] = number
            types[row], kept[pair] = lower, pair == row
    return pd.DataFrame({name: column[kept] for name, column in columns.items()})
