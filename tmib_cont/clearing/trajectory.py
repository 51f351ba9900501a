"""One system through one disturbance, in time."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.clearing.separation import critical_group
from tmib_cont.lanes import LANES
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import TWO_PI, Array
from tmib_cont.swing.force import in_frame
from tmib_cont.swing.stepping import State, Stepper, step_size

STEP = 0.125  # of τ's time step: angles are then good to 1e-6 rad over seconds of a stable swing


@dataclass(frozen=True)
class Trajectory:
    """In the frame of the infinite bus, or of the centre of inertia."""

    angle: Array  # (times, N), rad
    speed: Array  # rad/s
    slip_time: float  # when two angles are first 2π apart, from the start of the fault; or NaN
    critical: Array  # (N,): the group that leaves then


def trajectory(system: ReducedSystem, clearing_time: float, times: Array) -> Trajectory:
    """Of the first row, at ascending `times` from the start of the fault."""
    h, end = STEP * step_size(system)[0], times[-1]
    marks = np.union1d(times, np.r_[np.arange(0, end, h), min(clearing_time, end), 0.0])
    angle, speed = np.zeros((2, len(marks), system.p_m.shape[1]))
    angle[0] = system.delta_pre[0]
    cleared = int(np.searchsorted(marks, min(clearing_time, end)))
    for y, first, last in ((system.y_on, 0, cleared), (system.y_post, cleared, len(marks) - 1)):
        stepper = Stepper(system, y)
        for known in range(first, last, LANES):
            ahead = np.arange(known + 1, min(known + LANES, last) + 1)
            rows = np.zeros(len(ahead), dtype=int)
            start = State(angle[known + rows], speed[known + rows])
            state = stepper.advance(rows, start, h + rows, (marks[ahead] - marks[known]) / h)
            angle[ahead], speed[ahead] = state.angle, state.speed

    spread, wanted = np.ptp(angle, axis=1), np.searchsorted(marks, times)
    slip_time, parting = np.nan, np.full(angle.shape[1], np.nan)
    if (slip := int((spread >= TWO_PI).argmax())) > 0:
        around = slice(slip - 1, slip + 1)
        slip_time, parting = float(np.interp(TWO_PI, spread[around], marks[around])), angle[slip]
    share = system.share[:1]
    critical = critical_group(share, parting[None])[0]
    return Trajectory(in_frame(angle[wanted], share), in_frame(speed[wanted], share), slip_time, critical)
