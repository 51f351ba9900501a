"""The clearing times along each parameter, through the optimum."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmib_cont.studies.study import Study
from tmib_cont.views import style


def plot_optimum(study: Study, ax: Any = None, managed: bool = False) -> Figure:
    names = list(study.facts["best"])
    if ax is None:
        across = min(len(names), 2)
        down = -(-len(names) // across)
        figure = style.new_figure((6.4, 1.0 + 2.5 * down), managed)
        axes = [figure.add_subplot(down, across, k + 1) for k in range(len(names))]
    else:
        axes = style.given_axes(ax, len(names))
    profiles, units = study.tables["profiles"], study.tables["optimum"].set_index("quantity")["unit"]
    watched, faults = study.facts["watched_faults"], study.facts["faults"]
    among = f"\nleast of the {watched} watched faults" if watched < faults else f"\nleast of {faults} faults"
    handles: list[Artist] = []
    for panel, name in zip(axes, names, strict=False):
        handles += _profile(panel, study, name, profiles[profiles["parameter"] == name])
        panel.set_xlabel(style.axis_label(name, units[name]))
    top = max(panel.get_ylim()[1] for panel in axes)
    for panel in axes:
        panel.set_ylim(0, top)
    for panel in axes[:: 2 if ax is None else 1]:
        panel.set_ylabel("clearing time (s)" + among * (faults > 1))
    if ax is None:
        labelled = {str(each.get_label()): each for each in handles}
        figure.legend(
            labelled.values(),
            labelled,
            loc="outside upper center",
            ncols=6,
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
        )
    else:
        style.legend_above(axes[0], handles, columns=3)
    return style.figure_of(axes[0])


def _profile(ax: Axes, study: Study, name: str, profile: pd.DataFrame) -> list[Artist]:
    facts, values = study.facts, profile["value"].to_numpy()
    handles: list[Artist] = []
    for column, look in style.TIME_STYLES.items():
        handles += ax.plot(*style.broken_at_jumps(values, profile[column].to_numpy()), **look)
    best = facts["best"][name], facts[f"{facts['metric']}_after"]
    handles += ax.plot(*best, "*", color="black", markersize=11, clip_on=False, zorder=5, label="optimum")
    handles.append(
        ax.axhline(
            facts["tau_before"], color=style.GREY, linestyle=":", linewidth=1.2, label=r"$\tau$ before"
        )
    )
    if not profile["allowed"].all():
        # Shaded right up to the nearest allowed sample, which is the optimum if a limit holds it back.
        outside = (~profile["allowed"]).rolling(3, center=True, min_periods=1).max().astype(bool)
        shade: dict[str, Any] = {"color": "0.88", "linewidth": 0, "zorder": 0, "label": "outside the limits"}
        handles.append(ax.fill_between(values, 0, 1, outside, transform=ax.get_xaxis_transform(), **shade))
    ax.set_xlim(values[0], values[-1])
    return handles
