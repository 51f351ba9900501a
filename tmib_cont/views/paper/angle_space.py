"""The paper's pictures in the plane of the two angles."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.equilibria.potential import COEFFICIENTS, from_coefficients
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.angle_plane import ANGLES, angle_labels, draw_landscape
from tmib_cont.views.canvas import Canvas

Corner = tuple[float, float]

CRITICAL_LEVEL = palette.LineStyle(r"critical energy, $E_\mathrm{c}$", palette.INK, width=1.0)
ENERGY_LEVEL = palette.LineStyle(
    r"$H = E_\mathrm{c}$, at the speeds of $\tau_\mathrm{H}$",
    palette.METRIC_STYLES["tau_h"].colour,
    width=1.0,
)
TURNS_SHORT = "The simulated swing keeps the\nlosses, so this UEP turns it back."
MARKED_TIMES = ("tau", "tau_h", "tau_a")
ANALYTIC = palette.METRIC_STYLES["tau_a"].colour  # the ellipse and the straight path are what τ_A is made of
PATHS: dict[str, dict[str, Any]] = {
    "ellipse": style.line(
        palette.LineStyle(r"$h_\mathrm{alt} = E_\mathrm{c}$", ANALYTIC, (6, 2, 1, 2), width=1.0)
    ),
    "cleared_in_time": style.line(palette.HOLDS, label=r"cleared just before $\tau$"),
    "cleared_late": style.line(
        palette.SLIPS, label=r"cleared just after $\tau$", linestyle=(0, (6, 1, 1, 1))
    ),
    "fault_on": style.line(palette.FAULT_ON_STYLE, linestyle=(0, (3, 1.2))),
    "constant_acceleration": style.line(palette.LineStyle("constant acceleration", ANALYTIC, (1, 1.3))),
    "pre_fault": style.point(palette.PRE_FAULT),
    "true_uep": style.point(replace(palette.TYPE_STYLES[1], label="UEP with the losses kept", hollow=True)),
    **{name: style.metric_point(name, markersize=7) for name in MARKED_TIMES},
}


def _slice(study: Study, index: int) -> tuple[pd.Series, pd.DataFrame]:
    """Return the coefficients and equilibria at the `index`-th value of G_C.

    Index 0 has the textbook's loads.
    """
    system, equilibria = study.tables["slices/coefficients"].iloc[index], study.tables["slices/equilibria"]
    return system, equilibria[equilibria["value"] == system["value"]]


def _surface(system: pd.Series, low: Corner, high: Corner, points: int = 240) -> list[Any]:
    """Return the two angles and the potential energy on a grid between the corners `low` and `high`."""
    x, y = np.meshgrid(*np.linspace(low, high, points).T)
    potential = from_coefficients(system[list(COEFFICIENTS)].to_numpy(dtype=float)[None])
    return [x, y, potential.energy(np.stack([x.ravel(), y.ravel()], axis=1)[None]).reshape(x.shape)]


def _labels(study: Study, canvas: Canvas) -> dict[str, str]:
    assert study.case
    return angle_labels(study.case.machine_names, canvas)


def _landscape(ax: Axes, study: Study, index: int, low: Corner, high: Corner, canvas: Canvas) -> None:
    """Draw the potential and the equilibria at the `index`-th value of G_C."""
    system, equilibria = _slice(study, index)
    # At the switch two saddles are the closest at once.
    lowest = equilibria["on_boundary"] & (equilibria["energy"] < system["critical_energy"] + 1e-6)
    shown = equilibria.assign(closest=lowest)
    shown[ANGLES] = low + (shown[ANGLES].to_numpy() - low) % (2 * np.pi)  # the copies in view
    draw_landscape(ax, _surface(system, low, high), system["critical_energy"], shown, canvas, CRITICAL_LEVEL)
    ax.set(aspect="equal", **_labels(study, canvas))


def boundary_slices(study: Study, canvas: Canvas) -> None:
    """Draw the paper's Figure 5: the energy boundary at three values of G_C around the switch of the UEP."""
    grid = (3, 1, 7.2) if canvas.narrow else (1, 3, 2.75)
    for index, ax in enumerate(canvas.panels(*grid, sharex=True, sharey=True), 1):
        _landscape(ax, study, index, (-1.3, -1.5), (4.5, 4.0), canvas)
        ax.set_title(
            f"({'abc'[index - 1]}) {style.symbol('G_C')} = {_slice(study, index)[0]['value']:.3g} p.u."
        )
        ax.label_outer()


def clearing_times(study: Study, canvas: Canvas) -> None:
    """Draw the paper's Figure 2: the three clearing times on the fault-on path, whole and enlarged."""
    whole, close = canvas.panels(*((2, 1, 6.3) if canvas.narrow else (1, 2, 4.0)))
    paths = canvas.angle(study.tables["paths"].set_index("path"))
    # At fixed speeds, the level set of H is the level set of the potential through the point of τ_H.
    system, reached = _slice(study, 0)[0], study.tables["paths"].set_index("path").loc["tau_h"].to_numpy()
    level = _surface(system, reached, reached, 1)[2].item()
    x, y, energy = _surface(system, reached - 0.8, reached + 0.8)
    for ax in (whole, close):
        _landscape(ax, study, 0, (-1.2, -1.6), (4.0, 3.4), canvas)
        ax.contour(
            *canvas.angle(np.array([x, y])),
            energy,
            [level],
            colors=ENERGY_LEVEL.colour,
            linewidths=1,
            linestyles="-",
        )
        ax.plot([], [], **style.line(ENERGY_LEVEL))
        for name, look in PATHS.items():
            if name in paths.index:  # an older study has no `true_uep`
                ax.plot(*paths.loc[[name]].to_numpy().T, **look)
    if "true_uep" in paths.index:
        style.remark(whole, TURNS_SHORT, tuple(paths.loc["true_uep"]), (0.04, 0.89), canvas.small_font)
    marked = paths.loc[list(MARKED_TIMES)].to_numpy()
    centre, reach = (marked.min(axis=0) + marked.max(axis=0)) / 2, 0.8 * np.ptp(marked, axis=0).max()
    close.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach))
    whole.indicate_inset((*(centre - reach), 2 * reach, 2 * reach), edgecolor="0.4")
    whole.set_title("(a) the stability region")
    close.set_title("(b) the three clearing times, enlarged")


def energy_surface(study: Study, canvas: Canvas) -> None:
    """Draw the paper's Figure 1: the potential energy as a surface, with its initial and critical levels."""
    solid = {"projection": "3d", "computed_zorder": False}
    ax: Any = canvas.panels(1, 1, 3.1 if canvas.narrow else 5.2, subplot_kw=solid)[0]
    system, equilibria = _slice(study, 0)
    x, y, energy = _surface(system, (-0.8, -1.0), (3.5, 3.0), 160)
    surface = canvas.angle(x), canvas.angle(y), energy
    ax.plot_surface(
        *surface, cmap="cividis", alpha=0.22, rcount=40, ccount=40, linewidth=0.1, edgecolor="0.4"
    )
    for name, level in {
        "critical_energy": style.line(CRITICAL_LEVEL),
        "initial_energy": style.line(palette.LineStyle("pre-fault potential", palette.INK, (1, 1))),
    }.items():
        ax.contour(*surface, [system[name]], colors=level["color"], linestyles=[level["linestyle"]])
        ax.plot([], [], **level)
    start = canvas.angle(study.tables["paths"].set_index("path").loc["pre_fault"])
    stable, closest = equilibria.iloc[0], equilibria[equilibria["closest"]].iloc[0]
    for row, look in (
        (stable, palette.TYPE_STYLES[0]),
        (closest, palette.TYPE_STYLES[1]),
        (closest, palette.UEP_STYLES["closest"]),
    ):
        ax.plot(*(canvas.angle(row[name]) for name in ANGLES), row["energy"], **style.point(look))
    ax.plot(*start, system["initial_energy"], **style.point(palette.PRE_FAULT))
    # The bar rises from the pre-fault point to the critical level, and a level line joins it to the UEP.
    foot, top = [*start, system["initial_energy"]], [*start, system["critical_energy"]]
    saddle = [*(canvas.angle(closest[name]) for name in ANGLES), system["critical_energy"]]
    bar = style.metric_line("energy_margin", linewidth=3, solid_capstyle="butt", zorder=4)
    ax.plot(*np.transpose([foot, top]), **bar, marker="_", markersize=9, markeredgewidth=1.2)
    ax.plot(*np.transpose([top, saddle]), **bar | {"linewidth": 1.2, "label": "level of the closest UEP"})
    ax.set(**_labels(study, canvas))
    ax.locator_params(nbins=5)
    ax.zaxis.set_rotate_label(False)
    ax.set_zlabel(r"potential energy, $E_\mathrm{pot}$ (p.u.)", rotation=90)
    if canvas.narrow:
        ax.tick_params(pad=-2)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = -4
    ax.view_init(elev=24, azim=-62)
    ax.set_box_aspect(None, zoom=0.9)
