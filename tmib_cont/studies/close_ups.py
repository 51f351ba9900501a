"""A sweep sampled for viewing: at round values, at each event, and close to it on both sides.

Exactly where equilibria vanish, rounding decides how many are left. So such a sample is taken as the limit
from the side where they exist. The two points that meet at a fold become one row, with a zero eigenvalue.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import assess
from tmib_cont.common import limits
from tmib_cont.common.arguments import Range
from tmib_cont.common.metrics import SIMULATED, of_kind
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.equilibria.diagram import Diagram, direct_diagram
from tmib_cont.continuation.equilibria.survey import Survey
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import find_parameter
from tmib_cont.network.reduction import contingencies
from tmib_cont.numerics.batches import Array, take
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.study import Study
from tmib_cont.studies.sweep import diagram_study, sweep_family
from tmib_cont.studies.tables import are_folds

CLOSE_UPS = np.array([1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2.5e-3])  # parts of the range, on each side of an event
# Fewer offsets serve where samples are slow to compute and events are many.
COSTLY_CLOSE_UPS = np.array([1e-5, 1e-3])
# Relative offsets from an event, from the size of rounding up to a survey's bracket.
EVENT_NUDGES = np.outer([1e-12, 1e-10, 1e-9, 1e-7], [-1, 1]).ravel()
VANISHING = (EventKind.FOLD, EventKind.SEP_LOST, EventKind.NO_POWER_FLOW)
MIRRORED = 1e-10  # mirror images fold together, though their events may differ by rounding
MOST_VIEWED_POINTS = 1001
BY_SIMULATION = [*of_kind(SIMULATED), "later_swing", "critical_machines", "window", "status"]


@dataclass(frozen=True)
class CloseUp:
    """A sweep for viewing, with the landscape at each of its values."""

    study: Study
    values: Array  # (K,), ascending
    landscape: Landscape  # one row for each of the values


def are_one_point(events: pd.DataFrame) -> pd.Series:
    """Return a mask that says which events are folds whose two equilibria coincide at the event's value.

    With frozen losses, the stable point may go on a little beyond the saddle that passes through it.
    """
    return are_folds(events) & ((events["kind"] == EventKind.FOLD) | (events["detail"].fillna("") == ""))


def round_values(span: Range, points: int, steps: Sequence[int] = (1, 5)) -> Array:
    """Return the range's ends, and about `points` round values between them, such as people type.

    The spacing is one of the `steps` times a power of ten: the finest that gives no more than `points`
    values.
    """
    spacing = (span.high - span.low) / (min(points, MOST_VIEWED_POINTS) - 1)
    digit = math.floor(math.log10(spacing))
    step = next(each for each in (*steps, 10) if each * 10.0**digit >= spacing * (1 - 1e-9))
    counts = range(math.ceil(span.low / step / 10.0**digit), math.floor(span.high / step / 10.0**digit) + 1)
    values = [float(f"{count * step}e{digit}") for count in counts]
    return np.unique(np.clip([span.low, *values, span.high], span.low, span.high))


def viewed_values(span: Range, points: int, slow: bool = False) -> Array:
    """Return the values at which to view a sweep: the round values, and the sweep's own evenly spaced ones.

    An own value that differs from a round one only by rounding is left out. A case that is `slow` to simulate
    has only the sweep's own values.
    """
    rounded, own = (
        round_values(span, points),
        np.linspace(span.low, span.high, min(points, MOST_VIEWED_POINTS)),
    )
    if slow:
        return own
    gap = np.abs(own[:, None] - rounded).min(axis=1)
    return np.union1d(rounded, own[gap > 1e-6 * (own[1] - own[0])])


def is_slow_to_simulate(case: Case, analysis: Analysis) -> bool:
    """Return whether the case has detailed machines or many of them, so that studies should simulate less."""
    return analysis.detailed or case.degrees_of_freedom > limits.FEW_MACHINES


def close_up(
    case: Case,
    span: Range,
    values: Array,
    analysis: Analysis,
    known: pd.DataFrame | None = None,
    simulated: pd.DataFrame | None = None,
) -> CloseUp:
    """Return the sweep at `values`, at the case's own value and around each event, from one direct survey.

    An event that is also in the table `known` keeps its value from there, which may be AUTO's. A value that
    is in the table of metrics `simulated` is not simulated again, whichever model of the losses that table
    had.
    """
    family, _ = sweep_family(case, span, analysis)
    costly = nodes_of(case).free_angles > limits.MAX_EXACT_ANGLES or is_slow_to_simulate(case, analysis)
    parts = COSTLY_CLOSE_UPS if costly else CLOSE_UPS
    offsets = (span.high - span.low) * np.r_[-parts, 0.0, parts]

    def within(candidates: Array) -> Array:
        return np.unique(candidates[(span.low <= candidates) & (candidates <= span.high)])

    def shown(events: list[Event[int]]) -> tuple[list[Event[int]], Array]:
        """Return the events at their known values, and all the values to show."""
        listed = [
            replace(each, value=_known_value(each.kind, each.value, known))
            for each in events
            if each.kind != EventKind.BRANCH_POINT
        ]
        # Reactive limits are many, and nothing moves fast beside one.
        beside = (event.value + offsets * (event.kind != EventKind.Q_LIMIT) for event in listed)
        return listed, within(np.concatenate([values, [family.own[0]], *beside]))

    def around(events: list[Event[int]]) -> Array:
        listed, wanted = shown(events)
        return within(np.concatenate([wanted, *(_nudged(each) for each in listed if each.kind in VANISHING)]))

    diagram = direct_diagram(family, values, around)
    listed, wanted = shown(diagram.events)
    wanted = np.intersect1d(wanted, diagram.samples.values)
    sources = _sources(wanted, listed, diagram)
    used = np.isin(diagram.samples.values, sources)
    samples = take(diagram.samples, used)
    diagram = replace(diagram, samples=samples, number=diagram.number[used], shown=diagram.shown[used])
    metrics = _metrics(case, span, samples, analysis, simulated) if family.has_fault else None
    study = diagram_study(case, span, family, diagram, Engine(), analysis, metrics)

    tables = dict(study.tables)
    tables["events"] = tables["events"].assign(value=np.array([event.value for event in listed]))
    for name in tables.keys() & {"equilibria", "metrics"}:
        tables[name] = _rows_from(tables[name], sources, wanted)
    angles = [f"delta_{k}" for k in nodes_of(case).numbers]
    tables["equilibria"] = _merged_at_folds(tables["equilibria"], tables["events"], angles)
    landscape = take(samples.landscape, np.searchsorted(samples.values, sources))
    return CloseUp(replace(study, tables=tables), wanted, landscape)


def _metrics(
    case: Case, span: Range, samples: Survey, analysis: Analysis, simulated: pd.DataFrame | None
) -> dict[str, Array]:
    """Return the metrics at each sample, with the simulated times taken from `simulated` where it has that
    value.
    """
    along = contingencies(case, [find_parameter(case, span.name)], samples.values[:, None])
    assessment = assess(along, analysis, samples.landscape)
    # A study from the first releases has no `window`, and its times were judged otherwise.
    if simulated is None or "window" not in simulated:
        return metric_columns(assessment)
    rows = pd.Index(simulated["value"]).get_indexer(pd.Index(samples.values))
    known = {name: simulated[name].to_numpy()[rows[rows >= 0]] for name in BY_SIMULATION if name in simulated}
    old, new = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
    parts = [
        metric_columns(assessment.of_rows(some), given)
        for some, given in ((old, known), (new, {}))
        if len(some)
    ]
    order = np.argsort(np.r_[old, new])
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def _known_value(kind: EventKind, value: float, known: pd.DataFrame | None) -> float:
    """Return the value that the table `known` gives for this event, or the event's own if the
    table lacks it.
    """
    others = [] if known is None else known["value"].to_numpy()[known["kind"].to_numpy() == kind]
    nearest = min(others, key=lambda other: abs(other - value), default=value)
    # Further off than the nudges reach, a sample at that value could fall on the wrong side.
    return nearest if abs(nearest - value) < EVENT_NUDGES.max() / 2 else value


def _nudged(event: Event[int]) -> Array:
    """Return the values just beside an event, on both sides, at which its vanishing points are looked for."""
    return event.value + max(abs(event.value), 1) * EVENT_NUDGES


def _sources(wanted: Array, events: list[Event[int]], diagram: Diagram) -> Array:
    """Return the value at which each `wanted` value is computed.

    That is the value itself, except at an event where points vanish. There it is the nearest nudged value at
    which they exist.
    """
    sources, sampled = wanted.copy(), diagram.samples.values
    for end in (event for event in events if event.kind in VANISHING):
        involved = dict(zip(sampled, np.isin(diagram.number, end.branches[:2]).sum(axis=1), strict=True))
        nearby = [value for value in _nudged(end) if value in involved]
        sources[wanted == end.value] = max(nearby, key=involved.__getitem__, default=end.value)
    return sources


def _branches(event: pd.Series) -> list[int]:
    """Return the numbers of the branches that a row of the table of events names."""
    return [int(each) for each in (event.branch_1, event.branch_2) if not pd.isna(each)]


def _rows_from(table: pd.DataFrame, sources: Array, wanted: Array) -> pd.DataFrame:
    """Return the table's rows at each of the `sources`, relabelled with the matching `wanted` value.

    The table must be in order of value.
    """
    first, beyond = (np.searchsorted(table["value"], sources, side) for side in ("left", "right"))
    rows = np.concatenate([np.arange(*ends) for ends in zip(first, beyond, strict=True)])
    return table.iloc[rows].assign(value=np.repeat(wanted, beyond - first)).reset_index(drop=True)


def _merged_at_folds(points: pd.DataFrame, events: pd.DataFrame, angles: list[str]) -> pd.DataFrame:
    """Return the table of equilibria, with the two points that meet at each fold merged into one row."""
    columns = {name: column.to_numpy(copy=True) for name, column in points.items()}
    value, types = columns["value"], columns["n_unstable"]
    squares = [column for name, column in columns.items() if name.startswith("lambda_sq")]
    kept = np.ones(len(points), dtype=bool)
    for fold in events[are_one_point(events)].itertuples():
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
    return pd.DataFrame({name: column[kept] for name, column in columns.items()}).astype(points.dtypes)
