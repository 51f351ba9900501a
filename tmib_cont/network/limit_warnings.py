"""Warnings about reactive limits: those that are passed, and those that leave no solution."""

from collections.abc import Iterator, Sequence

import numpy as np

from tmib_cont.common.errors import abridged
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.regulators import has_limits, units_of
from tmib_cont.network.steady_state import NONE_WITHIN_LIMITS, OperatingPoint, operating_point
from tmib_cont.numerics.batches import Array

NOTICEABLE = 0.01  # of a plant's MVA output. That much reactive power changes its EMF by about 0.3 %.
REACTIVE_ROUNDING = 1e-4  # p.u.; files give their Mvar no more finely
CHECKED_CELLS = 20_000  # bounds the number of buses times rows that are solved again for these warnings
FEWEST_CHECKED = 3
NAMED_BUSES = 4


def limit_warnings(
    case: Case, parameters: Sequence[Parameter] = (), values: Array | None = None
) -> Iterator[str]:
    """Yields the warnings for the case's own operating point, or for the rows of `values`.

    If there are very many rows, only an evenly spaced selection is checked.
    """
    if not any(map(has_limits, units_of(case))):
        return
    if values is not None:
        count = min(len(values), max(CHECKED_CELLS // len(case.buses), FEWEST_CHECKED))
        values = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
    point = operating_point(Grid(case, parameters, values))

    def where(rows: Array) -> str:
        spans = [
            f"{parameter.name} = {own.min():.6g}" + f" to {own.max():.6g}" * bool(np.ptp(own))
            for parameter, own in zip(parameters, point.grid.values[rows].T, strict=True)
        ]
        return f" at {'some points of ' * bool(rows.sum() > 1)}{' and '.join(spans)}" if spans else ""

    if point.beyond_limits.any():
        text = f"The pre-fault power flow{where(point.beyond_limits)} {NONE_WITHIN_LIMITS}"
        yield Notice(text, NoticeKind.BEYOND_LIMITS)
    excess = _excess(point) * case.base_mva
    slack = np.array([bus.number == case.slack_bus for bus in case.buses])
    if (others := excess * ~slack).any():
        worst = others.max(axis=0)
        buses = [str(case.buses[k].number) for k in np.argsort(-worst)[: np.count_nonzero(worst)]]
        remedy = "--q-limits on" + " --dispatch power-flow" * (case.dispatch == FIXED_ANGLES)
        yield (
            f"Reactive limits are exceeded{where(others.max(axis=1) > 0)}, by up to {worst.max():.4g} Mvar, "
            f"on bus{'es' * (len(buses) > 1)} {abridged(buses, NAMED_BUSES)}. Enforce them with {remedy}."
        )
    elif excess.any():
        yield (
            f"The slack, bus {case.slack_bus}, exceeds its reactive limit{where(excess.max(axis=1) > 0)} by "
            f"up to {excess.max():.4g} Mvar. The power flow never limits the slack, so check that its "
            "machine can supply this."
        )


def _excess(point: OperatingPoint) -> Array:
    """Returns how far each bus's plant is past its total limits, shape (K, buses). A slight excess is 0."""
    grid, units = point.grid, point.units
    low, high = units.limits(point.voltage)
    plants = [load.inverter for load in grid.case.loads]
    active = np.hstack([point.generation, -grid.column("loads", "p")[:, plants]])
    # Files often give the slack a range of zero, which means none.
    counted = ~((units.low == units.high) & (units.bus == grid.index.get(grid.case.slack_bus or 0, -1)))
    low, high, reactive, active = (
        grid.on_buses(units.bus, np.where(counted, each, 0)) for each in (low, high, point.reactive, active)
    )
    excess = np.maximum(reactive - high, low - reactive)
    return np.where(excess > NOTICEABLE * np.hypot(active, reactive) + REACTIVE_ROUNDING, excess, 0.0)
