"""A screen: the faults in order; or, along a parameter, their heat map above the worst-case envelope."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from tmib_cont.common.metrics import METRICS
from tmib_cont.common.statuses import Status, Verdict
from tmib_cont.network.fault import fault_in
from tmib_cont.network.fault_lists import bus_names
from tmib_cont.studies.statuses import status_words
from tmib_cont.studies.study import Study
from tmib_cont.studies.time_to_go_by import fault_keys, leading_time, time_that_holds, worst_first
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.lines import marked_runs
from tmib_cont.views.wording import UNJUDGED_STATUSES

MOST_FAULTS = 48  # more rows than this do not fit on a journal's page
ROW_HEIGHT = 0.135  # inches
VISIBLY_SHORTER = 0.98  # τ is drawn beside τ_window only where τ_window is below this part of it
LONGEST_ROW_LABEL = 30  # characters
TIME_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.78, 200)))  # yellow means a later swing
NO_VALUE_GREY = "0.82"
# A few very long times must not take up the whole colour scale.
COLOURED_SHARE, MOST_TIMES_MEDIAN = 0.98, 3
WORST_LINE: dict[str, Any] = {"color": "white", "linewidth": 1.3, "label": "worst fault"}
LATE: dict[str, Any] = {"edgecolor": "white", "hatch": "///", "linewidth": 0}
LIMIT_LINE: dict[str, Any] = {"color": "#D55E00", "linewidth": 1.6, "label": "limit", "zorder": 5}
LATER_SWING_BAND = 0.3  # of a row of the heat map, along its lower edge


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    return {"screen": draw_screen}


def draw_screen(study: Study, canvas: Canvas) -> None:
    """Draw the ranking of the faults; or, along a parameter, their heat map above their least times."""
    varied = bool(study.options.get("vary"))
    faults = worst_first(study.tables["metrics"], study.facts["faults"]).head(MOST_FAULTS)
    heights = [max(ROW_HEIGHT * len(faults), 1.2), 1.5][: 1 + varied]
    axes = canvas.panels(len(heights), 1, sum(heights) + 0.6, sharex=True, height_ratios=heights)
    (_heat_map if varied else _ranking)(axes[0], study, faults, canvas)
    of_buses = bus_names(study.case) if study.case else {}
    names = [_name(row, of_buses) for row in faults.to_dict("records")]
    names = [
        name if len(name) <= LONGEST_ROW_LABEL else f"{name[: LONGEST_ROW_LABEL - 1]}…" for name in names
    ]
    axes[0].set_yticks(range(len(faults)), map(style.literal, names), fontsize=canvas.small_font)
    axes[0].set_ylim(len(faults) - 0.5, -0.5)
    cropped = f" (worst {len(faults)} of {study.facts['faults']:,})" * (len(faults) < study.facts["faults"])
    axes[0].set_ylabel(f"{'fault' if 'name' in faults else 'fault bus, trip'}{cropped}")
    if len(axes) > 1:
        _envelope(axes[1], study)
    if "limits" in study.tables:
        _limits(axes, study.tables["limits"], canvas)
    if varied:
        axes[-1].set_xlabel(style.axis_label(study.facts["parameter"], study.facts["unit"]))


def _limits(axes: Sequence[Axes], limits: pd.DataFrame, canvas: Canvas) -> None:
    """Draw a line at each operating limit, and write its value on the safe side of the line."""
    for value, side in zip(limits["value"], limits["safe_side"], strict=True):
        for ax in axes:
            ax.axvline(value, **LIMIT_LINE)
        offset, align = (-3, "right") if side == "below" else (3, "left")
        axes[-1].annotate(
            f"{value:.4g}",
            (value, 0.03),
            (offset, 0),
            axes[-1].get_xaxis_transform(),
            "offset points",
            ha=align,
            color=LIMIT_LINE["color"],
            size=canvas.small_font,
        )


def _name(row: dict[str, Any], of_buses: dict[int, str]) -> str:
    """Return a fault's label on the axis: its own name, or else its bus, its trip and any details."""
    if row.get("name"):
        return row["name"]
    bus = f"{row['fault_bus']} {of_buses.get(row['fault_bus'], '')}".rstrip()
    details = fault_in(row).details.replace(" = ", " ")
    return ", ".join(filter(None, [bus, row["trip"], details]))


def _ranking(ax: Axes, study: Study, faults: pd.DataFrame, canvas: Canvas) -> None:
    """Draw a bar and markers for each fault's clearing times, with words where a time cannot be drawn."""
    rows, times = np.arange(len(faults)), faults[style.times_in(faults)].replace(np.inf, np.nan)
    leading = leading_time(faults)
    ax.barh(rows, times[leading].fillna(0), height=0.25, color=(palette.METRIC_STYLES[leading].colour, 0.25))
    for name in times:
        mark, shown = style.metric_point(name, clip_on=False), times[name]
        if name == "tau" != leading:  # elsewhere it would only blot out τ_window
            mark["label"] += ", where longer"
            shown = shown.where(faults[leading] < VISIBLY_SHORTER * shown)
        if shown.notna().any():
            ax.plot(shown, rows, **mark)
    if "later_swing" in faults and faults["later_swing"].any():
        look = palette.LATER_SWING
        for start, end in marked_runs(faults["later_swing"].to_numpy(), np.r_[rows, len(rows)] - 0.5):
            ax.axhspan(start, end, color=look.colour, linewidth=0, zorder=0, label=look.label)
    for row, (time, status) in enumerate(zip(faults[leading], faults["status"], strict=True)):
        if not 0 < time < np.inf or status in UNJUDGED_STATUSES:
            reason, symbol = status_words(status) if status != Status.OK else "", METRICS[leading].symbol
            words = {0: f"{symbol} $= 0$", np.inf: rf"{symbol} $= \infty$"}.get(time, "")
            note, place = ", ".join(filter(None, [words, reason])), ax.get_yaxis_transform()
            ax.text(0.99, row, note, transform=place, ha="right", va="center", size=canvas.small_font)
    if "clearing_time" in faults:
        look = palette.CLEARING
        ax.plot(faults["clearing_time"], rows, "|", color=look.colour, ms=9, mew=1.6, label=look.label)
    elif study.options.get("clearing_time"):
        ax.axvline(study.options["clearing_time"], **style.line(palette.CLEARING))
    ax.set_xlim(left=0)
    ax.set_xlabel("critical clearing time (s)")


def _heat_map(ax: Axes, study: Study, faults: pd.DataFrame, canvas: Canvas) -> None:
    """Colour each fault's clearing time along the parameter, and mark the worst fault at each value."""
    metrics, envelope = study.tables["metrics"], study.tables["envelope"]
    values = envelope["value"].to_numpy()
    half = (values[1] - values[0]) / 2
    edges = np.r_[values - half, values[-1] + half]
    keys = fault_keys(metrics)
    groups = metrics.groupby(keys).indices
    places = np.array([groups[fault] for fault in faults[keys].itertuples(index=False, name=None)])
    times = time_that_holds(metrics)
    tau, least = times[places], np.fmin.reduce(times.reshape(len(values), -1), axis=1)
    finite = tau[np.isfinite(tau)]
    typical = MOST_TIMES_MEDIAN * np.median(finite[finite > 0]) if finite.any() else 1.0
    top = min(typical, np.quantile(finite, COLOURED_SHARE) or 1.0) if finite.size else 1.0
    image = ax.imshow(
        np.minimum(tau, top),
        TIME_COLOURS.with_extremes(bad=NO_VALUE_GREY),
        vmin=0,
        vmax=top,
        aspect="auto",
        interpolation="nearest",
        extent=(edges[0], edges[-1], len(faults) - 0.5, -0.5),
    )
    ax.figure.colorbar(
        image,
        ax=ax,
        label=style.metric_label(leading_time(metrics)),
        extend="max" if (tau > top).any() else "neither",
    )

    def spans(column: str, row: int) -> list[tuple[float, float]]:
        marked = metrics[column].to_numpy()[places[row]] if column in metrics else np.zeros(1, dtype=bool)
        return [(start, end - start) for start, end in marked_runs(marked, edges)]

    outline = [patheffects.withStroke(linewidth=2.8, foreground="black")]
    later: dict[str, Any] = {"color": palette.LATER_SWING.colour, "label": palette.LATER_SWING.label, "lw": 0}
    for row in range(len(places)):
        is_worst = (tau[row] == least) & (tau[row] > 0) & np.isfinite(least)
        if len(runs := marked_runs(is_worst, edges)):
            ends = np.c_[runs, np.full(len(runs), np.nan)].ravel()
            ax.plot(ends, np.full(len(ends), row), path_effects=outline, **WORST_LINE)
        if late := spans("cleared_too_late", row):
            ax.broken_barh(late, (row - 0.5, 1), fc="none", **LATE)
        if failing := spans("later_swing", row):
            ax.broken_barh(failing, (row + 0.5 - LATER_SWING_BAND, LATER_SWING_BAND), **later)
    if "cleared_too_late" in metrics:
        unjudged = "verdict" in metrics and (metrics["verdict"] == Verdict.NOT_JUDGED).any()
        label = "cleared too late, or not judged" if unjudged else "cleared too late"
        canvas.keys.append(Patch(facecolor=image.cmap(0.2), label=label, **LATE))
    if np.isnan(tau).any():
        canvas.keys.append(Patch(color=NO_VALUE_GREY, label="no value"))
    ax.set_xlim(values[0], values[-1])


def _envelope(ax: Axes, study: Study) -> None:
    """Draw the least clearing times of all the faults along the parameter."""
    envelope = study.tables["envelope"]
    style.draw_times(ax, envelope.dropna(axis=1, how="all") if envelope["tau"].notna().any() else envelope)
    if study.options.get("clearing_time") and "clearing_time" not in envelope:
        ax.axhline(study.options["clearing_time"], **style.line(palette.CLEARING))
    ax.set_xlim(*envelope["value"].iloc[[0, -1]])
    ax.set_ylim(bottom=-0.015 * ax.get_ylim()[1])
    ax.set_ylabel("least time (s)")
