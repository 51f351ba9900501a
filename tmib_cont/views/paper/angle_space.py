"""The paper's pictures in the plane of the two angles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tmib_cont.studies.study import Study
from tmib_cont.swing.potential import COEFFICIENTS, from_coefficients
from tmib_cont.views import style

ANGLE_LABELS = {"xlabel": r"$\delta_1$ (rad)", "ylabel": r"$\delta_2$ (rad)"}
CRITICAL = r"$\mathcal{E}_\mathrm{pot} = \mathcal{E}_\mathrm{c}$"
PATHS: dict[str, dict[str, Any]] = {
    "ellipse": {
        "color": style.PURPLE,
        "linestyle": (0, (6, 2, 1, 2, 1, 2)),
        "label": r"$h_\mathrm{alt} = \mathcal{E}_\mathrm{c}$",
    },
    "cleared_in_time": {"color": style.GREEN, "linewidth": 1.1, "label": r"cleared just before $\tau$"},
    "cleared_late": {
        "color": style.ORANGE,
        "linestyle": "-.",
        "linewidth": 1.1,
        "label": r"cleared just after $\tau$",
    },
    "fault_on": {"color": style.BLUE, "linestyle": "--", "linewidth": 1.8, "label": "fault-on path"},
    "constant_acceleration": {
        "color": style.VERMILION,
        "linestyle": ":",
        "linewidth": 1.8,
        "label": "constant acceleration",
    },
    "pre_fault": {"color": "black", "marker": "x", "linestyle": "", "label": "pre-fault point"},
    **{
        name: {
            **style.TIME_STYLES[name],
            "linestyle": "",
            "marker": marker,
            "markersize": 7,
            "mec": "black",
            "mew": 0.6,
        }
        for name, marker in (("tau", "P"), ("tau_h", "D"), ("tau_a", "v"))
    },
}


def _slice(study: Study, index: int) -> tuple[pd.Series, pd.DataFrame]:
    """The first is at the book's loads."""
    system, equilibria = study.tables["slices/coefficients"].iloc[index], study.tables["slices/equilibria"]
    return system, equilibria[equilibria["value"] == system["value"]]


def _surface(
    system: pd.Series, low: tuple[float, float], high: tuple[float, float], points: int = 240
) -> list[Any]:
    x, y = np.meshgrid(*np.linspace(low, high, points).T)
    potential = from_coefficients(system[list(COEFFICIENTS)].to_numpy(dtype=float)[None])
    return [x, y, potential.energy(np.stack([x.ravel(), y.ravel()], axis=1)[None]).reshape(x.shape)]


def _landscape(
    ax: Axes, study: Study, index: int, low: tuple[float, float], high: tuple[float, float]
) -> list[Artist]:
    system, equilibria = _slice(study, index)
    surface = _surface(system, low, high)
    ax.contour(*surface, levels=18, colors="#CCCCCC", linewidths=0.5, linestyles="-")
    ax.contour(*surface, levels=[system["critical_energy"]], colors="black", linewidths=1.4, linestyles="-")
    handles: list[Artist] = [Line2D([], [], color="black", linewidth=1.4, label=CRITICAL)]
    for kind, points in equilibria.groupby("n_unstable"):
        angles = points[["delta_1", "delta_2"]].to_numpy()
        angles = low + (angles - low) % (2 * np.pi)  # the copy in view
        look: dict[str, Any] = style.TYPE_STYLES[kind] | {
            "linestyle": "",
            "marker": style.TYPE_MARKERS[kind],
            "zorder": 5,
        }
        handles += ax.plot(*angles.T, **look)
    # At the switch two saddles are the closest at once.
    lowest = equilibria[equilibria["on_boundary"] & (equilibria["energy"] < system["critical_energy"] + 1e-6)]
    handles += ax.plot(
        lowest["delta_1"], lowest["delta_2"], "o", ms=13, mfc="none", color="black", label="closest UEP"
    )
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", **ANGLE_LABELS)
    return handles


def boundary_slices(study: Study, managed: bool = False) -> Figure:
    figure = style.new_figure((10.5, 4.3), managed)
    for index, ax in enumerate(figure.subplots(1, 3, sharey=True), 1):
        handles = _landscape(ax, study, index, (-1.3, -1.5), (4.5, 4.0))
        ax.set_title(
            f"({'abc'[index - 1]}) {style.symbol('G_C')} = {_slice(study, index)[0]['value']:.3g} p.u.",
            fontsize=11,
        )
        ax.label_outer()
    figure.legend(handles=handles, loc="outside upper center", ncols=5, frameon=False)
    return figure


def clearing_times(study: Study, managed: bool = False) -> Figure:
    figure = style.new_figure((10.0, 6.3), managed)
    whole, close = figure.subplots(1, 2)
    paths = study.tables["paths"].set_index("path")
    for ax in (close, whole):
        handles = _landscape(ax, study, 0, (-1.2, -1.6), (4.0, 3.4))
        for name, look in PATHS.items():
            handles += ax.plot(*paths.loc[[name]].to_numpy().T, **look)
    marked = paths.loc[["tau", "tau_h", "tau_a"]].to_numpy()
    centre, reach = (marked.min(axis=0) + marked.max(axis=0)) / 2, 0.8 * np.ptp(marked, axis=0).max()
    close.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach))
    whole.indicate_inset((*(centre - reach), 2 * reach, 2 * reach), edgecolor=style.GREY)
    whole.set_title("(a) the stability region", fontsize=11)
    close.set_title("(b) the three clearing times, enlarged", fontsize=11)
    figure.legend(handles=handles, loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    return figure


def energy_surface(study: Study, managed: bool = False) -> Figure:
    figure = style.new_figure((6.6, 5.8), managed)
    ax: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    system, equilibria = _slice(study, 0)
    surface = _surface(system, (-0.9, -1.1), (3.9, 3.4), 160)
    ax.plot_surface(
        *surface, cmap="cividis", alpha=0.45, rcount=40, ccount=40, linewidth=0.15, edgecolor=style.GREY
    )
    handles = []
    for level, colour, line, label in (
        ("critical_energy", "black", "-", CRITICAL),
        (
            "initial_energy",
            style.VERMILION,
            "--",
            r"$\mathcal{E}_\mathrm{pot} = \mathcal{E}_\mathrm{pot}(\delta^s_\mathrm{pre})$",
        ),
    ):
        ax.contour(*surface, levels=[system[level]], colors=colour, linestyles=line, linewidths=1.8)
        handles += ax.plot([], [], line, color=colour, label=label)
    paths = study.tables["paths"].set_index("path")
    stable, closest = (
        rows[["delta_1", "delta_2", "energy"]].iloc[0]
        for rows in (equilibria, equilibria[equilibria["closest"]])
    )
    for point, marker, colour, label in (
        (stable, "s", style.BLUE, r"stable point $\delta^s$"),
        (closest, "o", style.VERMILION, r"closest UEP $\delta^u_\mathrm{c}$"),
        (
            (*paths.loc["pre_fault"], system["initial_energy"]),
            "x",
            "black",
            r"pre-fault point $\delta^s_\mathrm{pre}$",
        ),
    ):
        handles += ax.plot(*point, marker=marker, color=colour, linestyle="", label=label)
    rise = [system["initial_energy"], system["critical_energy"]]
    margin = {"color": style.PURPLE, "linewidth": 2.5, "label": r"$\Delta\mathcal{H}_\mathrm{max}$"}
    handles += ax.plot([closest["delta_1"]] * 2, [closest["delta_2"]] * 2, rise, **margin)
    ax.set(**ANGLE_LABELS)
    ax.zaxis.set_rotate_label(False)
    ax.set_zlabel(r"$\mathcal{E}_\mathrm{pot}$ (p.u.)", rotation=90)
    ax.view_init(elev=38, azim=-125)
    ax.set_box_aspect(None, zoom=0.92)
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    return figure
