"""A one-line diagram of the paper's 9-bus network."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

from tmib_cont.network.topology import opened_lines
from tmib_cont.studies.study import Study
from tmib_cont.views import palette
from tmib_cont.views.canvas import Canvas

PLACES = {
    2: (-5, 3),
    7: (-3, 3),
    8: (0, 3),
    9: (3, 3),
    3: (5, 3),
    5: (-3, 0.4),
    6: (3, 0.4),
    4: (0, -1.2),
    1: (0, -3),
}
MACHINE_OFFSETS = {2: (-1.1, 0), 3: (1.1, 0), 1: (0, -1.1)}
LOAD_OFFSETS = {5: (-1.2, 0), 6: (1.2, 0), 8: (0, -1.2)}


def network_diagram(study: Study, canvas: Canvas) -> None:
    """Draw the paper's Figure 3: the 9-bus network with its machines, loads and fault."""
    case = study.case
    assert case and case.fault.bus
    ax: Any = canvas.panels(1, 1, 2.4 if canvas.narrow else 4.7)[0]
    place = {bus: np.array(xy, dtype=float) for bus, xy in PLACES.items()}
    ink = {"edgecolor": "black", "facecolor": "white", "linewidth": 1.0, "zorder": 3}
    for position, line in enumerate(case.lines):
        start, stop = place[line.from_bus], place[line.to_bus]
        opened = position in opened_lines(case, case.fault)
        ax.plot(
            *np.transpose([start, stop]),
            "--" if opened else "-",
            color=palette.FAULT_ON_STYLE.colour if opened else "black",
        )
        middle, along = (start + stop) / 2, (stop - start) / np.linalg.norm(stop - start)
        for side in (-1, 1) if line.transformer else ():
            ax.add_patch(Circle(middle + 0.17 * side * along, 0.27, **ink))
            ax.add_patch(Circle(middle + 0.17 * side * along, 0.27, fill=False, linewidth=1.0, zorder=4))
        if opened:
            spot = place[case.fault.bus] + 0.25 * (middle - place[case.fault.bus]) * 2
            ax.plot(
                *spot,
                "X",
                color=palette.FAULT_ON_STYLE.colour,
                markersize=8 if canvas.narrow else 13,
                mec="white",
            )
            ax.text(
                *(spot - (0.35, 0.35)),
                "fault; the line\nthen opens",
                color=palette.FAULT_ON_STYLE.colour,
                ha="right",
                va="center",
            )
    for bus, xy in place.items():
        ax.text(
            *xy,
            str(bus),
            ha="center",
            va="center",
            color="white",
            weight="bold",
            bbox={"fc": "black", "boxstyle": "square,pad=0.25"},
        )
    for machine in case.machines:
        centre = place[machine.bus] + MACHINE_OFFSETS[machine.bus]
        ax.plot(*np.transpose([place[machine.bus], centre]), color="black")
        ax.add_patch(Circle(centre, 0.42, **ink))
        ax.text(
            *centre,
            r"$\infty$" if machine.infinite else r"$\sim$",
            ha="center",
            va="center",
            fontsize="x-large",
            zorder=5,
        )
        if machine.infinite:
            ax.text(centre[0] + 0.6, centre[1], r"infinite bus, $\delta = 0$", va="center")
        else:
            ax.text(centre[0], centre[1] + 0.6, f"$H$ = {machine.h:g} s", ha="center")
    for load in case.loads:
        offset = np.array(LOAD_OFFSETS[load.bus])
        tip = place[load.bus] + offset
        ax.annotate(
            "",
            tip,
            place[load.bus],
            zorder=1,
            arrowprops={"arrowstyle": "-|>,head_width=0.35,head_length=0.6", "color": palette.INK},
        )
        align = {-1: "right", 0: "center", 1: "left"}[int(np.sign(offset[0]))]
        text = f"load {load.name}\n${load.g:g} {load.b:+g}j$"
        ax.text(
            *(tip + (0.1 if offset[0] else 0.35) * offset), text, color=palette.INK, ha=align, va="center"
        )
    ax.set(xlim=(-7.5, 7.5), ylim=(-4.8, 4.6), aspect="equal")
    ax.set_axis_off()
    for text in ax.texts:
        text.set_fontsize(text.get_fontsize() * (0.75 if canvas.narrow else 1))
