"""Which induction motors stall, and when. A stall is no loss of synchronism, and does not shorten τ.

A motor has stalled if it ends a run beyond the slip of its greatest torque. The time of the stall is when it
passed that slip for the last time, counted from the start of the fault.
"""

from collections.abc import Mapping

import numpy as np

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trajectory import switching_times
from tmib_cont.simulation.trials import StabilityCriterion, Trials

STALL_STEP = 0.02  # s; the time of a stall is interpolated between the samples
DeviceSignals = Mapping[tuple[str, int, str], Array]


def _slips(signals: DeviceSignals) -> list[tuple[str, Array]]:
    """Return each motor's bus, and its slip as a multiple of the slip of its greatest torque."""
    return [(name.removeprefix("motor "), x) for (kind, _, name), x in signals.items() if kind == "stalling"]


def has_motors(signals: DeviceSignals) -> bool:
    return bool(_slips(signals))


def motor_speeds(signals: DeviceSignals) -> dict[str, Array]:
    """Return columns such as `motor_5_speed`, in p.u. A bus with several motors shows the slowest."""
    columns: dict[str, Array] = {}
    for (kind, _, name), speed in signals.items():
        if kind == "speed" and name.startswith("motor "):
            column = f"{name.replace(' ', '_')}_speed"
            columns[column] = np.minimum(speed, columns.get(column, np.inf))
    return columns


def stalls_in(signals: DeviceSignals, times: Array) -> str:
    """Return the stalls of one run in their order, as in 'bus 5 at 0.21 s; bus 8 at 0.34 s'."""
    stalls: dict[str, float] = {}
    for bus, slip in _slips(signals):
        if slip[-1] > 1:
            last = np.flatnonzero(slip <= 1).max(initial=0)
            time = float(np.interp(1, slip[last : last + 2], times[last : last + 2]))
            stalls[bus] = min(time, stalls.get(bus, np.inf))
    return "; ".join(f"bus {bus} at {stalls[bus]:.2f} s" for bus in sorted(stalls, key=stalls.__getitem__))


def stalled_motors(assessment: Assessment) -> Array:
    """Return each row's stalls, for a fault that is cleared in the protection's time, or else just in time.

    A run that loses synchronism has none, because its motors are then of no interest.
    """
    times, found = assessment.times, np.full(len(assessment.whole.p_m), "", dtype=object)
    in_time = np.fmin(times.tau_window, times.clearing.tau) - 2 * RESOLUTION
    clearing = np.minimum(in_time, assessment.analysis.longest)
    if assessment.protection is not None:
        clearing = np.full(len(found), assessment.protection)
    if not len(rows := np.flatnonzero(assessment.simulator.solved & (in_time > 0))):
        return found
    trials = Trials(assessment.simulator.of_rows(rows), StabilityCriterion(times.window[rows]))
    runs = trials.run(np.arange(len(rows)), clearing[rows])
    for row, state in zip(rows[~runs.failed], runs.state[~runs.failed], strict=True):
        simulator = assessment.simulator.of_rows([row])
        if any(x[0] > 1 for _, x in _slips(simulator.signals(state[None], trials.last_stage).of_devices)):
            found[row] = _timed_stalls(simulator, clearing[row], times.window[row])
    return found


def _timed_stalls(simulator: Simulator, clearing_time: float, window: float) -> str:
    switchings = switching_times(simulator, clearing_time)
    end = switchings[-1] + window
    times = np.union1d(np.arange(0, end, STALL_STEP), np.r_[switchings, end])
    motion = simulator.trajectory(clearing_time, times)
    return stalls_in(motion.device_signals, times[: len(motion.states)])
