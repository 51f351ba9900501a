"""The data of one sweep for the page, thinned to fit a fixed size."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.common import limits
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.notices import NoticeKind, Rank, kind_of, ranked
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.events import EventKind
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of, split_by
from tmib_cont.network.parameters import find_parameter, is_coupling
from tmib_cont.numerics.batches import Array, concatenate, take
from tmib_cont.studies.close_ups import CloseUp, are_one_point
from tmib_cont.studies.linearisation import null_vector, spectra
from tmib_cont.studies.statuses import SEEN_TO_HOLD
from tmib_cont.studies.study import describe
from tmib_cont.studies.tables import are_folds
from tmib_cont.views import palette
from tmib_cont.views.explorer.packing import float_text, packed_energies, packed_systems
from tmib_cont.views.explorer.scope import scope, statuses
from tmib_cont.views.heights import ENERGY, NORM, angle_names, with_heights
from tmib_cont.views.lines import broken_at_jumps, stretches, without_slivers
from tmib_cont.views.parameter_labels import parameter_label
from tmib_cont.views.wording import buses

# Plotly takes 5 MB of the page's 10, and the systems up to 1.8. These keep each model's tables under 1.5.
MOST_TABLE_CELLS = 60_000  # in the sampled tables, at some 20 bytes each
MOST_DRAWN_POINTS = 6_000
MOST_CURVE_CELLS = 30_000  # their heights on every axis, at 5 bytes each
DRAWN_UNTYPED = -1  # the kind of a curve beyond the singular surface
UNDRAWN = ("critical_energy",)  # its zero is arbitrary; the landscape shows it as a level

# The things that only the page draws.
OWN_STYLES = {
    "optimistic": palette.LineStyle("estimates optimistic", "#F2A9B8"),
    "empty": palette.LineStyle("no equilibria", "#E6EAEE"),
    "unstable": palette.LineStyle("unstable before the fault", "#F8DDD3"),
    "notJudged": palette.LineStyle("not judged", "#DDD9E8"),
    "potential": palette.LineStyle("potential energy", "#7D8A97", width=1.9),
    "boundary": palette.LineStyle("stability boundary", "#1B5E7A", width=1.7),
    "nullVector": palette.LineStyle("null vector", "#8A6D1D"),
}


@dataclass(frozen=True)
class Opening:
    """How the page first appears."""

    analysis: Analysis
    conditions: str  # the options that change the answer, as a sentence or more
    degrees: bool = False
    value: float | None = None  # by default the case's own
    refusals: Mapping[str, str] = field(default_factory=dict)  # why a model is missing, by its losses


def page_data(
    models: Mapping[str, CloseUp], opening: Opening, to_csv: Callable[[pd.DataFrame], str], share: float = 1.0
) -> dict[str, Any]:
    """Return all that the page needs to show a sweep, in a form that JSON can hold.

    `models` holds the same sweep under each choice of losses. `share` is the part of the page's size limit
    that this sweep may use.
    """
    first = models[opening.analysis.losses]
    case, facts = first.study.case, first.study.facts
    assert case is not None
    low, high = first.values[[0, -1]]
    starts = (
        opening.value,
        facts["own_value"],
        first.values[np.abs(first.values - (low + high) / 2).argmin()],
    )
    start = float(next(each for each in starts if each is not None and low <= each <= high))
    kept = {losses: _kept_rows(model, start, share) for losses, model in models.items()}
    values, rows = np.unique(
        np.concatenate([models[losses].values[rows] for losses, rows in kept.items()]), return_index=True
    )
    nodes, split = nodes_of(case), bool(split_by(case, case.fault).tripped)
    # The page reads a text metric as a list of machines, which `islands` is not.
    idle = {"q_limited": not case.q_limits, "tripped_machines": not split, "islands": True}
    columns = [name for name in first.study.tables.get("metrics", ()) if not idle.get(name)]
    parameters = [] if is_coupling(facts["parameter"]) else [find_parameter(case, facts["parameter"])]
    told_apart, packed = scope(case, parameters, opening.analysis), None
    if columns and not told_apart["beyondPage"]:
        systems = concatenate([take(models[losses].landscape.system, each) for losses, each in kept.items()])
        packed = packed_systems(take(systems, rows))
    return {
        "case": case.name,
        "setting": describe(case).removeprefix(f"{case.name}: ").removesuffix("."),
        "conditions": opening.conditions,
        "parameter": facts["parameter"],
        "label": parameter_label(facts["parameter"])._asdict(),
        "unit": facts["unit"],
        "start": start,
        "losses": opening.analysis.losses,
        "uep": opening.analysis.uep,
        "degrees": opening.degrees,
        "machines": nodes.names,  # or groups of them
        "angleNames": angle_names(case),
        "angleBuses": _angle_buses(case),
        "grouped": case.has_groups,
        "freeAngles": nodes.free_angles,
        "infiniteBus": nodes.has_infinite_bus,
        "longestFault": opening.analysis.longest,
        "longestSwing": limits.FIRST_SWING_LIMIT,
        "window": opening.analysis.window,
        "laterSwingPart": limits.LATER_SWING_PART,
        "statuses": statuses(),
        "scope": told_apart,
        "metrics": [_metric(name) for name in dict.fromkeys(["tau_window", *METRICS]) if name in columns],
        "looks": _looks(models, nodes.free_angles),
        "models": {losses: _model(models[losses], rows, to_csv, share) for losses, rows in kept.items()},
        "refusals": opening.refusals,
        "systemValues": values.tolist(),
        "systems": packed,
        "detailed": opening.analysis.detailed,
    }


def _angle_buses(case: Case) -> list[str]:
    """Return the buses of the machines behind each angle, in words such as 'buses 30, 31'."""
    names, nodes = case.machine_names, nodes_of(case)
    machines = [[names[k] for k in members if k < len(names)] for members in nodes.members]
    return [buses(each, len(each)) for each in machines[: len(nodes.names)]]


def _metric(name: str) -> dict[str, Any]:
    """Return a metric's declaration and style for the page."""
    told = {key: getattr(METRICS[name], key) for key in ("name", "label", "unit", "kind", "about")}
    if (look := palette.METRIC_STYLES.get(name)) is None:
        return told
    return told | {"look": asdict(replace(look, width=palette.FIRST_SWING_WIDTH) if name == "tau" else look)}


def _looks(models: Mapping[str, CloseUp], angles: int) -> dict[str, Any]:
    """Return the style of everything that the page draws, apart from the metrics."""
    kinds = [kind for model in models.values() for kind in model.study.tables["events"]["kind"]]
    single = OWN_STYLES | {
        "laterSwing": palette.LATER_SWING,
        "critical": palette.CRITICAL_MACHINES,
        "rest": palette.OTHER_MACHINES,
        "clearing": palette.CLEARING,
        "faultOn": palette.FAULT_ON_STYLE,
        "untyped": palette.BEYOND_SURFACE,
        "lowVoltage": palette.LOW_VOLTAGE_LAW,
        "preFault": palette.PRE_FAULT,
        "level": palette.METRIC_STYLES["critical_energy"],
    }
    return {
        "ink": palette.INK,
        # With damping a type counts both eigenvalues of each growing oscillation.
        "types": [asdict(palette.type_style(count)) for count in range(2 * angles + 2)],
        "ueps": {name: asdict(look) for name, look in palette.UEP_STYLES.items()},
        "events": {
            kind: asdict(palette.event_style(kind))
            for kind in [EventKind.FOLD, EventKind.BRANCH_POINT, *kinds]
        },
        **{name: asdict(look) for name, look in single.items()},
    }


def _kept_rows(model: CloseUp, start: float, share: float) -> Array:
    """Choose the samples that fit in the page.

    The two ends and the starting value come first. Samples at and beside events take at most two thirds of
    the room, and the rest are evenly spread.
    """
    values, tables = model.values, model.study.tables
    eigenvalues = len(_with_spectra(model, tables["equilibria"])) * model.landscape.potential.angles
    cells = tables["equilibria"].size + len(values) * len(METRICS) + eigenvalues / 2
    room = max(3, int(len(values) * share * MOST_TABLE_CELLS / cells))
    if room >= len(values):
        return np.arange(len(values))
    events = np.searchsorted(values, tables["events"]["value"])
    near_events = np.r_[events, events - 1, events + 1][: 2 * room // 3]
    wanted = np.r_[0, len(values) - 1, np.searchsorted(values, start), near_events].clip(0, len(values) - 1)
    spread = np.searchsorted(values, np.linspace(values[0], values[-1], max(0, room - len(wanted))))
    return np.sort(pd.unique(np.r_[wanted, spread])[:room])


def _with_spectra(model: CloseUp, points: pd.DataFrame) -> pd.DataFrame:
    """Return the equilibria whose eigenvalues the page gets.

    With at most two free angles these are all of them. Otherwise they are the stable point, the closest and
    controlling UEPs, and the folds. A point beyond the singular surface has none.
    """
    points = points[points["n_unstable"].notna()]
    if model.landscape.potential.angles <= limits.MAX_EXACT_ANGLES:
        return points
    events = model.study.tables["events"]
    folding = pd.Series(False, points.index)
    for fold in events[are_folds(events)].itertuples():
        pair = [each for each in (fold.branch_1, fold.branch_2) if not pd.isna(each)]
        folding |= (points["value"] == fold.value) & points["branch"].isin(pair)
    return points[folding | (points["n_unstable"] == 0) | points.filter(list(palette.UEP_STYLES)).any(axis=1)]


def _model(
    model: CloseUp, rows: Array, to_csv: Callable[[pd.DataFrame], str], share: float
) -> dict[str, Any]:
    """Return the page's data for one choice of losses, at the samples `rows`.

    The equilibria are sent as CSV, so that a download reads like a saved table.
    """
    study, values = model.study, model.values[rows]
    assert study.case is not None
    points, branches = study.tables["equilibria"], without_slivers(study.tables["branches"])
    points = points[points["value"].isin(values)].reset_index(drop=True)
    linearised = _with_spectra(model, points)
    axes = [NORM, ENERGY, *angle_names(study.case)]
    stride = int(len(branches) / share / min(MOST_DRAWN_POINTS, MOST_CURVE_CELLS / len(axes))) + 1
    crossings = study.tables["branch_points"].assign(kind=EventKind.BRANCH_POINT.value, detail="")
    marks = [name for name in (*palette.UEP_STYLES, "low_voltage_law") if name in branches]
    potential = model.landscape.potential
    mapped = potential.has_closed_form and potential.angles <= limits.MAX_EXACT_ANGLES
    told = {
        "summary": [
            *study.summary[: study.heading],
            *study.summary[study.heading + 1 :],
            *ranked(study.warnings, Rank.ROUTINE),
        ],
        "warnings": [*ranked(study.warnings, Rank.FIRST), *ranked(study.warnings, Rank.ORDINARY)],
        "caveats": [each for each in study.warnings if kind_of(each) == NoticeKind.HALF_MODEL],
        "values": values.tolist(),
        "equilibria": to_csv(points.assign(losses=model.landscape.analysis.losses)),
        "spectra": {
            "rows": linearised.index.tolist(),
            "parts": float_text(spectra(model, linearised).view(float)),
        },
        "events": _events(model, study.tables["events"], axes),
        "branchPoints": _events(model, crossings, axes),
        "curves": _curves(branches.fillna({"n_unstable": DRAWN_UNTYPED}), "n_unstable", axes, stride),
        "markedCurves": {
            name: [c for c in _curves(branches, name, axes, stride) if c["kind"]] for name in marks
        },
        "energies": packed_energies(take(model.landscape, rows)) if mapped else None,
    }
    if (metrics := study.tables.get("metrics")) is None:
        return told
    names = [name for name in (*METRICS, "optimistic", "status", "estimate_status") if name in metrics]
    drawn = [name for name in names if name in palette.METRIC_STYLES and name not in UNDRAWN]
    to_go_by = metrics["tau_window"].where(metrics["status"].isin(SEEN_TO_HOLD))
    return told | {
        "metrics": {name: _cells(metrics[name].to_numpy()[rows]) for name in names},
        "lines": {name: _line(model.values, metrics[name]) for name in drawn},
        "lineToGoBy": _line(model.values, to_go_by),
    }


def _line(values: Array, column: pd.Series) -> dict[str, list[Any]]:
    x, y = broken_at_jumps(values, column.to_numpy())
    return {"x": _cells(x), "y": _cells(y)}


def _cells(column: Array) -> list[Any]:
    """Return a column as JSON can hold it: null for no value, and "inf" as text."""
    if column.dtype.kind != "f":
        return column.tolist()
    cells = column.astype(object)
    cells[np.isnan(column)] = None
    cells[np.isinf(column)] = column[np.isinf(column)].astype(str)
    return cells.tolist()


def _events(model: CloseUp, table: pd.DataFrame, axes: list[str]) -> list[dict[str, Any]]:
    """Return each event for the page, with its height on each of the `axes` and a fold's null vector."""
    heights = with_heights(table, model.study.tables["branches"])[axes].to_numpy(dtype=float)
    folds, merged = are_folds(table).tolist(), are_one_point(table).tolist()
    return [
        {
            "kind": event.kind,
            "value": event.value,
            "heights": _cells(heights[k]),
            "branches": [int(each) for each in (event.branch_1, event.branch_2) if not pd.isna(each)],
            "detail": event.detail,
            "isFold": folds[k],
            "isOnePoint": merged[k],
            "nullVector": _cells(null_vector(model, table.iloc[[k]]).round(4)) if folds[k] else None,
        }
        for k, event in enumerate(table.itertuples())
    ]


def _curves(branches: pd.DataFrame, key: str, axes: list[str], stride: int) -> list[dict[str, Any]]:
    """Return the pieces of the branches on which `key` is constant, with every `stride`-th point.

    A piece's `heights` holds its values on each of the `axes` in turn.
    """
    curves = []
    for run in stretches(branches, key):
        kept = run.iloc[np.r_[0 : len(run) - 1 : stride, -1]]
        heights = float_text(kept[axes].to_numpy().T)
        curves.append({"kind": int(run[key].iloc[0]), "x": kept["value"].tolist(), "heights": heights})
    return curves
