"""The plane of two parameters: shaded by its number of equilibria, beside contours of τ_A and τ."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tmib_cont.studies.study import Study
from tmib_cont.views import style

TIME_COLOURS = ListedColormap(colormaps["YlGn"](np.linspace(0, 0.65, 64)))  # light enough to read labels on
SHADES = {0: "#FFFFFF", 2: "#DEEBF7", 4: "#9ECAE1", 6: "#4292C6"}
CURVES: dict[str, dict[str, Any]] = {
    "fold": {"color": "black", "linestyle": "-", "linewidth": 1.4, "label": "fold"},
    "sep_lost": {
        "color": style.PURPLE,
        "linestyle": (0, (5, 1.5)),
        "linewidth": 2,
        "label": "stable point lost",
    },
    "uep_switch": {
        "color": style.VERMILION,
        "linestyle": (0, (1, 1)),
        "linewidth": 1.8,
        "label": "UEP switch",
    },
}


def plot_fold_map(study: Study, ax: Any = None, managed: bool = False) -> Figure:
    if ax is None:
        axes = list(style.new_figure((12.0, 4.6), managed).subplots(1, 3, sharex=True, sharey=True))
    else:
        axes = style.given_axes(ax, 3)
    figure, metrics = style.figure_of(axes[0]), study.tables["metrics"]
    side = study.options["points"]
    x, y, counts = (
        metrics[name].to_numpy().reshape(side, side) for name in ("value_1", "value_2", "equilibria")
    )

    handles: list[Artist] = []
    for count, shade in SHADES.items():
        if (counts == count).any():
            axes[0].contourf(x, y, counts >= count, levels=[0.5, 1.5], colors=[shade])
            label = f"{count} equilibria" if count else "no stable point"
            handles.append(Patch(facecolor=shade, edgecolor=style.GREY, linewidth=0.5, label=label))
    style.legend_above(axes[0], handles + _curves(axes[0], study), columns=3)

    times = metrics[["tau_a", "tau"]].replace(np.inf, np.nan)
    # A few very long times must not flatten the rest of the scale.
    longest = float(np.nan_to_num(times.quantile(0.98).max(), nan=1.0))
    levels = MaxNLocator(10).tick_values(0, max(longest, 0.01))
    for panel, name in zip(axes[1:], times, strict=False):
        field = metrics[name].clip(upper=2 * levels[-1]).to_numpy().reshape(side, side)
        panel.set_title(f"{style.TIME_STYLES[name]['label']} (s)", fontsize=11)
        if np.isfinite(field).any():
            filled = panel.contourf(x, y, field, levels=levels, cmap=TIME_COLOURS, extend="max")
            panel.clabel(
                panel.contour(x, y, field, levels=levels[1:], colors="#333333", linewidths=0.4), fontsize=7
            )
            if panel is axes[-1]:
                figure.colorbar(filled, ax=panel, label="clearing time (s)")
        _curves(panel, study)
    first, second = map(style.axis_label, study.facts["parameters"], study.facts["units"])
    for panel in axes:
        panel.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xlabel=first)
    axes[0].set_ylabel(second)
    return figure


def _curves(ax: Axes, study: Study) -> list[Artist]:
    curves = pd.concat([study.tables["fold_curves"], study.tables["switch_curves"]])
    handles: list[Artist] = []
    for _, curve in curves.groupby("curve"):
        handles += ax.plot(curve["value_1"], curve["value_2"], **CURVES[curve["kind"].iloc[0]])
    if len(cusps := curves[curves["cusp"]]):
        handles += ax.plot(
            cusps["value_1"], cusps["value_2"], "*", color="black", mfc="white", ms=11, label="cusp"
        )
    return handles
