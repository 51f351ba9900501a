"""How long the loads' voltages take to recover, when the fault is cleared at the protection's time."""

from collections.abc import Iterator, Sequence

import numpy as np

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.simulators import simulated_connections
from tmib_cont.network.reduction import Contingency
from tmib_cont.network.solution.connections import bus_voltages
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.lane_runs import HELD
from tmib_cont.simulation.trials import StabilityCriterion, Trials

RECOVERED_PART = 0.8  # of a load's voltage before the fault
STATE_CELLS = 2_000_000  # kept at once; keeps memory flat


def recovery_times(assessment: Assessment, batch: Sequence[Contingency]) -> Array:
    """Return the seconds from the last switching until every load's voltage stays above RECOVERED_PART.

    The time is infinite if some voltage is still low when the row's window ends. It is NaN if the run slips,
    or if there is no run. The voltages are taken at every time step, and interpolated between the steps.
    """
    found, simulator = np.full(len(assessment.whole.p_m), np.nan), assessment.simulator
    if assessment.protection is None or not len(rows := np.flatnonzero(simulator.solved)):
        return found
    window = assessment.times.window[rows]
    trials = Trials(simulator.of_rows(rows), StabilityCriterion(0 * window))
    switched = trials.run(np.arange(len(rows)), np.full(len(rows), assessment.protection))
    steps, holds = np.ceil(window / trials.stepper.h).astype(int), ~switched.failed
    firsts = np.cumsum([0, *(each.point.grid.count for each in batch)])
    parts = []
    for states in _sampled(trials, switched.state, window / steps, steps, holds):
        parts.append(np.full((len(found), len(states)), np.nan))
        for each, first, end in zip(batch, firsts, firsts[1:], strict=False):
            if len(runs := np.flatnonzero(holds & (first <= rows) & (rows < end))):
                own = {rows[run] - first: (rows[run], states[:, run]) for run in runs.tolist()}
                parts[-1][first:end] = _lowest_parts(assessment, each, own)
    lowest = np.hstack(parts)
    for run in np.flatnonzero(holds).tolist():
        found[rows[run]] = _last_rise(lowest[rows[run], : steps[run] + 1]) * window[run] / steps[run]
    return found


def _sampled(trials: Trials, state: Array, h: Array, steps: Array, holds: Array) -> Iterator[Array]:
    """Yield the runs' states at each step of the last stage, in blocks of shape (times, runs, states).

    A run that slips is struck out of `holds`. One that has taken its `steps` stands still.
    """
    block = [state]
    for step in range(steps[holds].max(initial=0)):
        if len(block) * state.size > STATE_CELLS:
            yield np.array(block)
            block = []
        going, state = np.flatnonzero(holds & (step < steps)), state.copy()
        runs = trials.stepper.advance(trials.last_stage, going, state[going], h[going], np.ones(len(going)))
        state[going], holds[going] = runs.state, runs.ending == HELD
        block.append(state)
    yield np.array(block)


def _lowest_parts(
    assessment: Assessment, contingency: Contingency, runs: dict[int, tuple[int, Array]]
) -> Array:
    """Return the least of the loads' voltages, each over its own before the fault, shape (K, times).

    `runs` holds, by row of the contingency, the row of the assessment and its states at those times.
    """
    point = contingency.point
    connections, stages = simulated_connections(contingency, assessment.analysis)
    times = len(next(iter(runs.values()))[1])
    inputs = np.zeros((point.grid.count, times, connections.inputs), dtype=complex)
    for k, (row, states) in runs.items():
        inputs[k] = assessment.simulator.of_rows([row]).terminal_inputs(states, len(stages) - 1)
    loads = sorted({point.grid.index[load.bus] for load in point.grid.case.loads if not load.inverter})
    voltages = np.abs(bus_voltages(connections, stages[-1], inputs)[..., loads])
    return (voltages / np.abs(point.voltage[:, None, loads])).min(axis=2, initial=np.inf)


def _last_rise(lowest: Array) -> float:
    """Return after how many steps the values are above RECOVERED_PART for good."""
    if np.isnan(lowest).any():
        return np.nan
    if not len(low := np.flatnonzero(lowest <= RECOVERED_PART)):
        return 0.0
    if (last := low[-1]) == len(lowest) - 1:
        return np.inf
    return float(last + (RECOVERED_PART - lowest[last]) / (lowest[last + 1] - lowest[last]))
