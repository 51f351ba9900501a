"""The clearing times along each parameter, through the optimum."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.common.metrics import METRICS
from tmib_cont.studies.study import Study
from tmib_cont.studies.time_to_go_by import leading_time
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas

OUTSIDE = palette.LineStyle("outside the limits", "#E0E0E0B0")
BEFORE_STYLE = palette.LineStyle("before", "#909090", (1, 1.5), width=1.0)


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    return {"optimum": draw_optimum}


def draw_optimum(study: Study, canvas: Canvas) -> None:
    """Draw a panel for each optimised parameter, with the clearing times along it."""
    names = list(study.facts["best"])
    across = 1 if canvas.narrow and len(names) <= 3 else min(len(names), 2)
    down = -(-len(names) // across)
    height = 0.7 + down * (1.6 if canvas.narrow else 2.2)
    axes = canvas.panels(down, across, height, len(names), sharey=True)
    profiles, units = study.tables["profiles"], study.tables["optimum"].set_index("quantity")["unit"]
    watched, faults = study.facts["watched_faults"], study.facts["faults"]
    if watched < faults:
        canvas.caption += f" The curves are the least of the {watched} faults nearest to being the worst."
    for ax, name in zip(axes, names, strict=False):
        _profile(ax, study, name, profiles[profiles["parameter"] == name])
        ax.set_xlabel(style.axis_label(name, units[name]))
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(-0.015 * top, top)
    for ax in axes[:: across if canvas.given is None else 1]:
        ax.set_ylabel(f"{'least ' * (faults > 1)}clearing time (s)")


def _profile(ax: Axes, study: Study, name: str, profile: pd.DataFrame) -> None:
    """Draw the clearing times along the parameter `name`, with the other parameters at their best values."""
    facts, values = study.facts, profile["value"].to_numpy()
    best = facts["best"][name]
    style.draw_times(ax, profile)
    ax.plot(best, facts[f"{facts['metric']}_after"], clip_on=False, **style.point(palette.OPTIMUM))
    after = study.tables["metrics"].query("stage == 'after'")
    leading = leading_time(profile)
    if leading == "tau" and "tau_window" in after and after["later_swing"].any():
        label = f"{METRICS['tau_window'].symbol} at the optimum"
        mark = style.metric_point("tau_window", markersize=7, clip_on=False, label=label)
        ax.plot(best, after["tau_window"].min(), **mark)
    ax.axhline(
        facts[f"{leading}_before"], **style.line(BEFORE_STYLE, label=f"{METRICS[leading].symbol} before")
    )
    style.shade(ax, values, ~profile["allowed"].to_numpy(), OUTSIDE)
    ax.set_xlim(values[0], values[-1])
