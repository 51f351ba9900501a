"""The parameters that move τ most, as a bar chart."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from tmib_cont.common.metrics import METRICS
from tmib_cont.studies.parameters import leading_effects
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas

MOST_BARS = 15
MOST_ADDED_JUMPS = 5  # shown though their slope is small, since the jump may not be
BAR_HEIGHT = 0.2  # inches
LONGEST_BAR_LABEL = 24  # characters
LONGER_COLOUR, SHORTER_COLOUR = palette.HOLDS.colour, palette.SLIPS.colour
JUMP: dict[str, Any] = {"hatch": "/////", "facecolor": "white"}


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    _, table = leading_effects(study.tables["parameters"])
    return {"sensitivity": draw_bars} if "dtau" in table and table["dtau"].notna().any() else {}


def draw_bars(study: Study, canvas: Canvas) -> None:
    """Draw a bar for each of the parameters whose step changes the clearing time most."""
    time, table = leading_effects(study.tables["parameters"])
    symbol = METRICS[time].symbol
    ranked = table[(table["duplicate_of"].fillna("") == "") & (table["dtau"].notna() | table["jump"])]
    late_jumps = ranked.iloc[MOST_BARS:].query("jump").index[:MOST_ADDED_JUMPS]
    shown = ranked.loc[[*ranked.index[:MOST_BARS], *late_jumps]]
    (ax,) = canvas.panels(1, 1, 0.8 + BAR_HEIGHT * len(shown))
    effects = 1e3 * shown["effect"].to_numpy()
    for place, (effect, jumps) in enumerate(zip(effects, shown["jump"], strict=True)):
        colour, length = LONGER_COLOUR if effect > 0 else SHORTER_COLOUR, np.nan_to_num(effect)
        fill: dict[str, Any] = JUMP if jumps else {"facecolor": colour}
        ax.barh(place, length, 0.7, edgecolor=colour, linewidth=0.6, **fill)
        # On the empty side of the axis, where a label never runs off the panel.
        side = -1 if length > 0 else 1
        words = ("" if np.isnan(effect) else f"{effect:+z.1f}".replace("-", "−")) + " (jumps)" * jumps
        ax.annotate(
            words.strip(),
            (0, place),
            (3 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=canvas.small_font,
        )
    names = (
        name if len(name) <= LONGEST_BAR_LABEL else f"{name[: LONGEST_BAR_LABEL - 1]}…"
        for name in shown["name"]
    )
    ax.set_yticks(
        range(len(shown)),
        [f"{style.symbol(name)} + {step:.3g}" for name, step in zip(names, shown["step"], strict=True)],
    )
    reach = 1.08 * (np.nan_to_num(np.abs(effects)).max() or 1.0)
    ax.set(xlim=(-reach, reach), ylim=(len(shown) - 0.4, -0.6))
    ax.axvline(0, color=palette.INK, linewidth=0.6)
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(f"change of {symbol} from {1e3 * study.facts[time]:.1f} ms (ms)")
    ax.set_ylabel(f"parameter and step{f' ({len(shown)} of {len(ranked):,})' * (len(shown) < len(ranked))}")
    if shown["jump"].any():
        canvas.keys.append(
            Patch(edgecolor=palette.INK, linewidth=0.6, label=f"{symbol} jumps within the step", **JUMP)
        )
