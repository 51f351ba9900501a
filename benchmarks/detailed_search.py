"""The clearing time of detailed machines, by the scan and bisection that classical ones use."""

import numpy as np

from tmib_cont.clearing import simulated
from tmib_cont.limits import STANDARD_WINDOW
from tmib_cont.swing.fault_on import bisect, scan


def clearing_times(simulator, window=STANDARD_WINDOW):
    """For each row, all of which must be solved: 0 if instant clearing fails, infinite if nothing does."""
    path, step, angles = simulator.fault_on(), simulator.scan_step, simulator.delta_pre
    wide = np.minimum(np.ptp(angles, axis=1) + simulated.WIDE_SWING, np.pi)
    fine = min(
        1.0, max(1.0, angles.shape[1] / simulated.FINELY_SCANNED_NODES) * simulated.FINE_SCAN_IN_WINDOW
    )

    def swings_wide(rows, times):
        return simulator.run(rows, path.at(rows, times), window, wide[rows])[0]

    def slips(rows, times):
        return simulator.run(rows, path.at(rows, times), window)[0]

    at_once = slips(np.arange(len(step)), np.zeros(len(step)))
    first = scan(path, swings_wide, step, simulated.SCAN_GROWTH)
    first = scan(path, slips, fine * step, fine * simulated.SCAN_GROWTH, within=first)
    return np.where(at_once, 0.0, bisect(slips, first, simulated.BRACKET, path.runs_at_once).middle)
