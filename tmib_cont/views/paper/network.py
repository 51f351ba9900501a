"""A one-line diagram of the paper's 9-bus network."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from tmib_cont.network.topology import opened_line
from tmib_cont.studies.study import Study
from tmib_cont.views import style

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


def network_diagram(study: Study, managed: bool = False) -> Figure:
    case = study.case
    assert case and case.fault.bus
    figure = style.new_figure((7.6, 5.2), managed)
    ax: Any = figure.subplots()
    place = {bus: np.array(xy, dtype=float) for bus, xy in PLACES.items()}
    ink = {"edgecolor": "black", "facecolor": "white", "linewidth": 1.2, "zorder": 3}
    for position, line in enumerate(case.lines):
        start, stop = place[line.from_bus], place[line.to_bus]
        opened = position == opened_line(case, case.fault)
        ax.plot(
            *np.transpose([start, stop]),
            "--" if opened else "-",
            color=style.VERMILION if opened else "black",
        )
        middle, along = (start + stop) / 2, (stop - start) / np.linalg.norm(stop - start)
        for side in (-1, 1) if line.transformer else ():
            ax.add_patch(Circle(middle + 0.17 * side * along, 0.27, **ink))
            ax.add_patch(Circle(middle + 0.17 * side * along, 0.27, fill=False, linewidth=1.2, zorder=4))
        if opened:
            spot = place[case.fault.bus] + 0.25 * (middle - place[case.fault.bus]) * 2
            ax.plot(*spot, "X", color=style.VERMILION, markersize=13, mec="white")
            ax.text(
                *(spot - (0.35, 0.35)),
                "fault; the line\nthen opens",
                color=style.VERMILION,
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
            fontsize=15,
            zorder=5,
        )
        if machine.infinite:
            ax.text(centre[0] + 0.6, centre[1], r"infinite bus, $\delta_3 = 0$", va="center")
        else:
            number = case.finite_machines.index(machine) + 1
            ax.text(
                centre[0],
                centre[1] + 0.6,
                f"machine {number}, $\\delta_{number}$\n$H$ = {machine.h:g} s",
                ha="center",
            )
    for load in case.loads:
        offset = np.array(LOAD_OFFSETS[load.bus])
        tip = place[load.bus] + offset
        ax.annotate(
            "",
            tip,
            place[load.bus],
            zorder=1,
            arrowprops={"arrowstyle": "-|>,head_width=0.35,head_length=0.6", "color": style.BLUE},
        )
        align = {-1: "right", 0: "center", 1: "left"}[int(np.sign(offset[0]))]
        text = f"load {load.name}\n${load.g:g} {load.b:+g}j$"
        ax.text(*(tip + (0.1 if offset[0] else 0.35) * offset), text, color=style.BLUE, ha=align, va="center")
    ax.set(xlim=(-7.3, 7.3), ylim=(-4.8, 4.6), aspect="equal")
    ax.set_axis_off()
    return figure
