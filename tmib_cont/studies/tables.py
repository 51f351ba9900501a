"""Equilibria and events as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tmib_cont.common.arguments import CONTROLLING
from tmib_cont.continuation.events import NOT_A_FOLD_DETAIL, Event, EventKind
from tmib_cont.equilibria.equilibria import Equilibria
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.equilibria.lossy import SLACK_WEIGHTS
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import to_coi, with_reference
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.classical import unstable_counts

SAME_COPY = 1e-9  # rad


def machine_angles(system: ReducedSystem, delta: Array) -> Array:
    """Return the finite machines' angles from the infinite bus or the centre of inertia, shape (K, S,
    machines).
    """
    return to_coi(with_reference(delta), system.coi_weights[:, None])[..., : system.machines]


def angle_columns(angles: Array, numbers: Sequence[int] = ()) -> dict[str, Array]:
    """Return the columns `delta_i` for the machines with these `numbers`, which by default count from 1.

    A system's own numbers skip the machines that its trip cuts off.
    """
    return {f"delta_{i}": angles[..., k] for k, i in enumerate(numbers or range(1, angles.shape[-1] + 1))}


def slot_columns(
    potential: Potential,
    equilibria: Equilibria,
    delta: Array,
    angles: Array,
    inertia: Array | None,
    numbers: Sequence[int] = (),
) -> dict[str, Array]:
    """Return the columns that describe each equilibrium, each of shape (K, S).

    `delta` holds the copies to report as free angles, and `angles` holds the same copies as the tables
    measure them.
    """
    columns = {
        **angle_columns(angles, numbers),
        "norm": np.linalg.norm(angles, axis=-1),
        "n_unstable": equilibria.n_unstable,
        "energy": _energies(potential, equilibria, delta),
        "on_boundary": equilibria.on_boundary,
        "closest": equilibria.closest,
    }
    if inertia is not None:
        squares = potential.eigenvalue_squares(delta, inertia)
        columns |= {f"lambda_sq_{i + 1}": squares[..., i] for i in range(min(2, potential.angles))}
    return columns | {"complete": equilibria.complete[:, None]}


def _energies(potential: Potential, equilibria: Equilibria, delta: Array) -> Array:
    """Return the potential energy at the angles `delta`, which may be whole turns from the equilibria's own.

    A quadrature is not repeated where the equilibrium's own serves.
    """
    if potential.has_closed_form:
        return potential.energy(delta)
    is_own = np.abs(delta - equilibria.delta).max(axis=2) < SAME_COPY
    return np.where(is_own, equilibria.energy, potential.energy(np.where(is_own[..., None], np.nan, delta)))


def slot_table(columns: Mapping[str, Array], chosen: Array) -> pd.DataFrame:
    """Return a table with one row for each equilibrium marked `chosen`.

    The columns must broadcast to (K, S).
    """
    return pd.DataFrame({name: np.broadcast_to(each, chosen.shape)[chosen] for name, each in columns.items()})


def equilibrium_table(landscape: Landscape, delta: Array, leading: Mapping[str, Array]) -> pd.DataFrame:
    """Return the table of equilibria, after the `leading` columns.

    `delta` holds the angles to show, which may be whole turns from the equilibria's own.
    """
    system, equilibria = landscape.system, landscape.equilibria
    columns = slot_columns(
        landscape.potential, equilibria, delta, machine_angles(system, delta), system.inertia, system.numbers
    )
    if not landscape.potential.conservative:
        columns["flutter"] = equilibria.flutter
        if (damped := system.damping.any(axis=1, keepdims=True)).any():
            counts = unstable_counts(system, landscape.potential.node_stiffness(equilibria.delta))
            # A real eigenvalue within rounding of zero is judged by the type, which has the same parity.
            columns["n_unstable"] = np.where(
                damped & ((counts - equilibria.n_unstable) % 2 == 0), counts, equilibria.n_unstable
            )
    if landscape.analysis.uep == CONTROLLING:
        columns["controlling"] = equilibria.controlling
    if system.loads is None:
        return slot_table({**leading, **columns}, equilibria.present)
    table = slot_table({**leading, **columns, **_load_columns(landscape)}, equilibria.present)
    # Beyond the singular surface the machines cannot move about the point, so these have no meaning.
    table["n_unstable"] = table["n_unstable"].astype("Int64")
    table.loc[table["beyond_singular"], table.filter(regex="^(n_unstable|energy|lambda_sq_.*)$").columns] = (
        np.nan
    )
    return table


def _load_columns(landscape: Landscape) -> dict[str, Array]:
    """Return the columns that ZIP loads add to a table of equilibria.

    A load that the trip leaves dead has no say.
    """
    equilibria, loads = landscape.equilibria, landscape.system.loads
    assert loads
    voltage = np.abs(landscape.potential.load_voltages(equilibria.delta))
    voltage[voltage == 0] = np.nan
    return {
        "v_load_min": np.fmin.reduce(voltage, axis=2),
        "low_voltage_law": (voltage < loads.giving_way()[:, None]).any(axis=2),
        "beyond_singular": ~equilibria.typed,
    }


def voltage_tables(
    landscape: Landscape, delta: Array, leading: Mapping[str, Array]
) -> dict[str, pd.DataFrame]:
    """Return the table `load_voltages`, if there are ZIP loads.

    Its rows and its frame are `equilibrium_table`'s.
    """
    system, equilibria = landscape.system, landscape.equilibria
    if system.loads is None:
        return {}
    frame = (system.coi_weights[:, None] * with_reference(delta)).sum(axis=2, keepdims=True)
    voltage = landscape.potential.load_voltages(equilibria.delta) * np.exp(-1j * frame)
    columns = dict(leading)
    for k, bus in enumerate(system.loads.buses):
        columns |= {f"v_{bus}": np.abs(voltage[..., k]), f"theta_{bus}": np.angle(voltage[..., k])}
    return {"load_voltages": slot_table(columns, equilibria.present)}


def has_coefficients(landscape: Landscape) -> bool:
    """Return whether a `coefficient_table` can define the landscape's force."""
    return landscape.potential.angles == 2 and landscape.potential.has_closed_form


def coefficient_table(landscape: Landscape, leading: Mapping[str, Array]) -> pd.DataFrame:
    """Return the coefficients of two free angles, as `uep --coefficients` reads them.

    A system with none is left out.
    """
    columns = {**leading, **landscape.potential.described()}
    columns |= {f"M{i + 1}": landscape.system.inertia[:, i] for i in range(landscape.system.machines)}
    system = landscape.system
    if not landscape.potential.conservative and (system.slack_weights != system.coi_weights).any():
        columns |= dict(zip(SLACK_WEIGHTS, system.slack_weights.T, strict=True))
    return pd.DataFrame(columns).dropna().reset_index(drop=True)


def event_table(events: Sequence[Event[int]], system: ReducedSystem) -> pd.DataFrame:
    """Return the table of a sweep's folds, switches and other events.

    `system` holds the reduced system at each event's value of the parameter.
    """
    delta = np.reshape([event.delta for event in events], (len(events), 1, system.p_m.shape[1] - 1))
    involved = [(*event.branches, None, None) for event in events]
    return pd.DataFrame(
        {
            "kind": pd.Series([str(event.kind) for event in events], dtype=str),
            "value": np.array([event.value for event in events]),
            **angle_columns(machine_angles(system, delta)[:, 0], system.numbers),
            **{f"branch_{i + 1}": pd.array([each[i] for each in involved], dtype="Int64") for i in range(2)},
            "detail": pd.Series([event.detail for event in events], dtype=str),
        }
    )


def are_folds(events: pd.DataFrame) -> pd.Series:
    """Return a mask that says which rows of a sweep's table of events are folds.

    Summaries, printed tables and figures all ask here.

    The loss of the stable point is a fold too if the point meets a saddle there, which is then the event's
    second branch. With frozen losses the stable point may end without meeting one.
    """
    meets_saddle = events["branch_2"].notna() & (events["detail"] != NOT_A_FOLD_DETAIL)
    return (events["kind"] == EventKind.FOLD) | ((events["kind"] == EventKind.SEP_LOST) & meets_saddle)
