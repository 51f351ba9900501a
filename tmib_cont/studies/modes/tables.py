"""Modes, steady states, their events and their orbits as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.auto07p.motion_model import whole_states
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.oscillations.branch import Node
from tmib_cont.continuation.oscillations.cycles import SPECIAL, Cycles
from tmib_cont.continuation.oscillations.stability_changes import tracked
from tmib_cont.network.machine_lists import listed
from tmib_cont.network.reduction import coi_weights_of
from tmib_cont.network.solution.force import to_coi
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.small_signal.participation import Modes, damping_ratio
from tmib_cont.small_signal.steady_state import SteadyState
from tmib_cont.studies.tables import angle_columns

NAMED_PART = 0.25  # a machine is named if its participation is at least this part of the largest
MOST_NAMED_IN_MODE = 8


def leading_machines(participation: Array, names: Sequence[str]) -> str:
    """Return the names of the machines that take most part in one mode, in falling order, as one text."""
    order = np.argsort(-participation.round(9), kind="stable")[:MOST_NAMED_IN_MODE]
    return listed(names[k] for k in order if participation[k] >= NAMED_PART * participation.max())


def mode_table(modes: Modes, names: Sequence[str]) -> pd.DataFrame:
    """Return a table with a row for each mode: its eigenvalue, frequency, damping ratio and
    leading machines.
    """
    values = modes.eigenvalues
    return pd.DataFrame(
        {
            "real": values.real,
            "imag": values.imag,
            "frequency": values.imag / TWO_PI,
            "damping_ratio": damping_ratio(values),
            "machines": pd.Series([leading_machines(each, names) for each in modes.participation], dtype=str),
        }
    )


def shape_table(modes: Modes, names: Sequence[str]) -> pd.DataFrame:
    """Return the shape of the least damped oscillation, with a row for each machine; empty if nothing
    oscillates.
    """
    first = np.flatnonzero(modes.eigenvalues.imag > 0)[:1]
    shape = modes.shapes[first].ravel()
    return pd.DataFrame(
        {
            "machine": pd.Series(list(names[: modes.shapes.shape[1]]) * len(first), dtype=str),
            "magnitude": np.abs(shape),
            "phase": np.angle(shape),
            "participation": modes.participation[first, : modes.shapes.shape[1]].ravel(),
        }
    )


def rotor_angles(system: DetailedSystem, states: Array) -> Array:
    """Return the rotor angles of R states, from the infinite bus or the centre of inertia, shape (R,
    machines).
    """
    angles = system.by_node(states[:, system.layout.angles])
    return to_coi(angles, coi_weights_of(system.inertia))[:, : system.machines]


def frequency_offset(point: SteadyState) -> float:
    """Return how far the steady frequency lies above the nominal one, in Hz."""
    return point.speed * point.system.omega_0 / TWO_PI if point.frame else 0.0


def _angles(nodes: Sequence[Node], machines: int) -> dict[str, Array]:
    """Return the columns `delta_i`, which hold the rotor angles of each steady state."""
    rows = [rotor_angles(node.point.system, node.point.state[None]) for node in nodes]
    return angle_columns(np.reshape(rows, (len(nodes), machines)))


def least_damping(node: Node) -> float:
    """Return the least damping ratio of any mode at one steady state. It is negative only if a mode grows."""
    real = node.spectrum.real if node.n_unstable else np.minimum(node.spectrum.real, 0)
    return float(damping_ratio(real + 1j * node.spectrum.imag)[node.spectrum != 0].min(initial=1.0))


def steady_table(nodes: Sequence[Node]) -> pd.DataFrame:
    """Return a table with a row for each steady state: its angles, its frequency offset and its stability."""
    return pd.DataFrame(
        {
            "value": [node.value for node in nodes],
            **_angles(nodes, nodes[0].point.system.machines),
            "frequency_offset": [frequency_offset(node.point) for node in nodes],
            "n_unstable": [node.n_unstable for node in nodes],
            "damping_ratio": [least_damping(node) for node in nodes],
        }
    )


def locus_table(nodes: Sequence[Node]) -> pd.DataFrame:
    """Return a table of the modes at each steady state along the parameter.

    The column `mode` follows one eigenvalue from node to node.
    """
    tracks, tables = tracked([node.modes.eigenvalues for node in nodes]), []
    for node, track in zip(nodes, tracks, strict=True):
        places, number = np.flatnonzero(np.isfinite(track)), np.empty(len(node.modes.eigenvalues), dtype=int)
        number[np.argsort(node.modes.eigenvalues)] = places[np.argsort(track[places])] + 1
        tables.append(mode_table(node.modes, node.point.system.names).assign(value=node.value, mode=number))
    table = pd.concat(tables, ignore_index=True)
    return table[["value", *table.columns.drop("value")]]


def event_table(events: Sequence[Event[Node]], onsets: Sequence[str], machines: int) -> pd.DataFrame:
    """Return the table of events along a branch of steady states.

    Its first columns are those of a sweep's events.
    """

    def texts(values: Any) -> pd.Series:
        return pd.Series(list(map(str, values)), dtype=str)

    def involved(event: Event[Node]) -> str:
        if not np.isfinite(event.eigenvalue):
            return ""
        modes = event.node.modes
        mode = np.abs(modes.eigenvalues - event.eigenvalue).argmin()
        return leading_machines(modes.participation[mode], event.node.point.system.names)

    imag = np.array([each.eigenvalue.imag or np.nan for each in events], dtype=float)
    return pd.DataFrame(
        {
            "kind": texts(each.kind for each in events),
            "value": np.array([each.value for each in events], dtype=float),
            **_angles([each.node for each in events], machines),
            "branch_1": pd.array([1] * len(events), dtype="Int64"),
            "branch_2": pd.array([None] * len(events), dtype="Int64"),
            "detail": texts(each.detail for each in events),
            "source": texts(each.source for each in events),
            "accuracy": np.array([each.accuracy for each in events], dtype=float),
            "imag": imag,
            "frequency": imag / TWO_PI,
            "machines": texts(map(involved, events)),
            "onset": texts(onsets),
        }
    )


def cycle_table(
    branches: Sequence[tuple[Event[Node], Cycles]], systems: Sequence[DetailedSystem], machines: int
) -> pd.DataFrame:
    """Return a table with a row for each orbit.

    `systems` holds the equations at each orbit's value, in order.

    The steady states are branch 1, so the branches of orbits count from 2.
    """
    rows = [
        (number, hopf, cycles, k)
        for number, (hopf, cycles) in enumerate(branches, 2)
        for k in range(len(cycles.orbits))
    ]
    orbits, extremes = [cycles.orbits[k] for _, _, cycles, k in rows], np.empty((2, len(rows), machines))
    for k, ((_, hopf, *_), orbit, system) in enumerate(zip(rows, orbits, systems, strict=True)):
        angles = rotor_angles(system, whole_states(hopf.node.point, orbit.states))
        extremes[:, k] = angles.min(axis=0), angles.max(axis=0)
    ends = {
        f"{end}_delta_{i + 1}": extremes[k, :, i]
        for i in range(machines)
        for k, end in enumerate(("min", "max"))
    }
    return pd.DataFrame(
        {
            "branch": np.array([row[0] for row in rows], dtype=int),
            "value": np.array([orbit.parameters[0] for orbit in orbits], dtype=float),
            "period": np.array([orbit.period for orbit in orbits], dtype=float),
            "amplitude": (extremes[1] - extremes[0]).max(axis=1) / 2,
            "stable": np.array([cycles.stable[k] for _, _, cycles, k in rows], dtype=bool),
            "multiplier": np.array([orbit.multiplier for orbit in orbits], dtype=float),
            "point": pd.Series([_point(cycles, k) for _, _, cycles, k in rows], dtype=str),
            **ends,
        }
    )


def _point(cycles: Cycles, k: int) -> str:
    """Return the label of the k-th orbit: its kind of special point, the way that the branch ends there, or
    ''.
    """
    ending = EventKind.LIMIT.value if cycles.at_limit else "end"
    return SPECIAL.get(cycles.orbits[k].kind, ending * (k == len(cycles.orbits) - 1))
