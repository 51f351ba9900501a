"""The plane of two angles: the potential's contours, the critical level and the equilibria."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.common.metrics import METRICS
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas

CRITICAL_LEVEL_LABEL = METRICS["critical_energy"].label
ANGLES = ["delta_1", "delta_2"]


def angle_labels(names: Sequence[str], canvas: Canvas) -> dict[str, str]:
    """Return the labels of the two axes, for the first two machines in `names`."""
    first, second = (
        rf"angle of bus {style.literal(name)}, $\delta_{k}$ ({canvas.angle_unit})"
        for k, name in enumerate(names[:2], 1)
    )
    return {"xlabel": first, "ylabel": second}


def draw_landscape(
    ax: Axes,
    surface: Sequence[np.ndarray],
    critical_energy: float,
    equilibria: pd.DataFrame,
    canvas: Canvas,
    look: palette.LineStyle = palette.METRIC_STYLES["critical_energy"],
) -> None:
    """Draw the potential's contours, the critical level and the equilibria.

    `surface` holds the two angles and the potential on a grid. The angles in `equilibria` are drawn as they
    are, and not reduced to one turn.
    """
    x, y, energy = canvas.angle(surface[0]), canvas.angle(surface[1]), surface[2]
    ax.contour(x, y, energy, levels=18, colors="#D5D5D5", linewidths=0.4, linestyles="-", zorder=1)
    if energy.min() < critical_energy < energy.max():
        level = style.line(look)
        ax.contour(
            x,
            y,
            energy,
            [critical_energy],
            colors=level["color"],
            linewidths=1,
            linestyles=[level["linestyle"]],
        )
        ax.plot([], [], **level)
    for kind, points in equilibria.groupby("n_unstable"):
        ax.plot(*canvas.angle(points[ANGLES].to_numpy().T), **style.point(palette.type_style(kind)))
    for column, look in palette.UEP_STYLES.items():
        if column in equilibria and equilibria[column].any():
            ax.plot(
                *canvas.angle(equilibria.loc[equilibria[column], ANGLES].to_numpy().T), **style.point(look)
            )
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
