"""The data behind the paper's pictures in angle space."""

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import assess
from tmib_cont.common.arguments import KEPT
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.continuation.equilibria.solving import landscapes
from tmib_cont.equilibria.landscape import Landscape, landscape_of
from tmib_cont.equilibria.potential import lossless_part
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameter
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.solution.force import laplacian, power_balance
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.tables import angle_columns, coefficient_table, equilibrium_table

PATH_POINTS = 200
SWING_SHOWN = 1.0  # s after clearing
NEAR_CRITICAL = 0.003  # s on either side of τ


def slice_tables(case: Case, conductances: list[float]) -> dict[str, pd.DataFrame]:
    """Return the coefficients and the equilibria at some values of G_C, for drawing the energy's contours."""
    values = np.array(conductances)
    landscape = landscapes(case, [find_parameter(case, "G_C")], values[:, None])
    initial = landscape.critical_energy - landscape.energy_margin
    levels = {"value": values, "critical_energy": landscape.critical_energy, "initial_energy": initial}
    return {
        "slices/coefficients": coefficient_table(landscape, levels),
        "slices/equilibria": equilibrium_table(
            landscape, landscape.equilibria.delta, {"value": values[:, None]}
        ),
    }


def path_table(case: Case) -> pd.DataFrame:
    """Return the curves and points that define the three clearing times of one system, by name."""
    assessment = assess(contingencies(case), PAPERS_ANALYSIS)
    landscape, system, metrics = assessment.landscape, assessment.system, metric_columns(assessment)
    tau, tau_h, tau_a = (float(metrics[name][0]) for name in ("tau", "tau_h", "tau_a"))
    start = system.delta_pre[0, :2]
    true_equilibria = landscape_of(system, Analysis(losses=KEPT)).equilibria
    accelerating_power = power_balance(system.y_on[0], system.p_m[0], system.coi_weights[0], start)[0]
    acceleration = accelerating_power / system.inertia[0, :2]

    def on_fault(end: float) -> Array:
        return assessment.simulator.trajectory(np.inf, np.linspace(0, end, PATH_POINTS)).angle[:, :2]

    def cleared(time: float) -> Array:
        return assessment.simulator.trajectory(
            time, np.linspace(0, time + SWING_SHOWN, 2 * PATH_POINTS)
        ).angle[:, :2]

    paths = {
        "fault_on": on_fault(1.3 * tau_h),
        "constant_acceleration": start
        + acceleration * np.linspace(0, 1.3 * tau_a, PATH_POINTS)[:, None] ** 2 / 2,
        "ellipse": _ellipse(landscape, accelerating_power),
        "cleared_in_time": cleared(tau - NEAR_CRITICAL),
        "cleared_late": cleared(tau + NEAR_CRITICAL),
        "pre_fault": start[None],
        "true_uep": true_equilibria.delta[true_equilibria.closest],
        "tau": on_fault(tau)[-1:],
        "tau_h": on_fault(tau_h)[-1:],
        "tau_a": (start + acceleration * tau_a**2 / 2)[None],
    }
    names = np.repeat(list(paths), [len(path) for path in paths.values()]).astype(object)
    return pd.DataFrame({"path": names, **angle_columns(np.vstack(list(paths.values())))})


def _ellipse(landscape: Landscape, accelerating_power: Array) -> Array:
    """Return the points of the ellipse on which the paper's quadratic h_alt(δ) equals the critical energy."""
    start, post = landscape.system.delta_pre[:, :2], landscape.potential
    on = lossless_part(landscape.system.y_on, start)
    curvature = laplacian(post.coupling - on.coupling)[0, :2, :2]
    slope = (on.power - post.power)[0, :2] + accelerating_power + curvature @ start[0]
    to_centre = -np.linalg.solve(curvature, slope)
    depth = landscape.energy_margin[0] - slope @ to_centre / 2
    around = np.linspace(0, 2 * np.pi, PATH_POINTS)
    circle = np.sqrt(2 * depth) * np.column_stack([np.cos(around), np.sin(around)])
    return start + to_centre + circle @ np.linalg.inv(np.linalg.cholesky(curvature))
