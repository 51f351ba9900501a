"""The reduced network of a case whose loads are not all impedances: its ports are the nodes and the load
buses.

Each load's pre-fault admittance stays in the network, and the load draws a further current J = Δy(|V|) V:

    Δy(v) = c_I kI(v)/v + c_P kP(v)/v² + c_Z,    which is zero at the pre-fault voltage.

With e = exp(jδ) on the N nodes, the port matrix T = [[−Y, a], [b, Z]] gives the nodes' currents I = Y e + a
J, and the loads' voltages V = b e − Z J. `solution/zip_force.py` solves these equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import symbol
from tmib_cont.common import limits
from tmib_cont.dynamic_models.loads.static import CURRENT_BREAK, current_admittance, power_admittance
from tmib_cont.network.case import Case
from tmib_cont.network.load_laws import ZipLoads
from tmib_cont.network.load_models import ZIP_SHARES, is_zip
from tmib_cont.network.parameters import Parameter
from tmib_cont.numerics.batches import Array

BEFORE, DURING, AFTER = range(3)  # the networks before the fault, under it, and in the end
UNTIED = 1e-12  # a load that draws less than this part of its current from an island is outside that island


@dataclass(frozen=True)
class ZipPorts:
    """The networks and the loads' laws of K systems, each with N nodes and L load buses."""

    matrices: Array  # (K, 3, N + L, N + L): T of the networks BEFORE, DURING and AFTER
    law: Array  # (K, L, 3): c_I, c_P and c_Z
    pqbrak: Array  # (K,)
    buses: tuple[int, ...]  # the numbers of the load buses

    def scaled(self, part: float) -> Self:
        """Return the same networks with only this part of each share. With none, the loads are impedances."""
        return replace(self, law=part * self.law)

    def giving_way(self) -> Array:
        """Return the voltage below which each load follows the low-voltage law, shape (K, L).

        It is 0 for a load that has no such law.
        """
        has_current, has_power = (self.law[..., k] != 0 for k in range(2))
        return np.maximum(
            np.where(has_current, CURRENT_BREAK, 0), np.where(has_power, self.pqbrak[:, None], 0)
        )

    def aggregated(self, left: Array, right: Array) -> Self:
        """Return the ports of one island, from the matrices L and R of `reduction.aggregation`.

        Once the fault is cleared, the loads of other islands are left out, as if they were dead.
        """
        nodes, loads = left.shape[2], len(self.buses)
        matrices = (
            with_loads(left, loads).conj().mT[:, None] @ self.matrices @ with_loads(right, loads)[:, None]
        )
        kept = np.ones((len(matrices), nodes + loads), dtype=bool)
        kept[:, nodes:] = ~(np.abs(matrices[:, AFTER, :nodes, nodes:]).max(axis=1) < UNTIED)
        matrices[:, AFTER] *= kept[:, :, None] & kept[:, None]
        return replace(self, matrices=matrices)


def with_loads(of_nodes: Array, loads: int) -> Array:
    """Return a map between sets of nodes, shape (K, M, N), extended by the identity on so many load buses."""
    count, rows, columns = of_nodes.shape
    extended = np.zeros((count, rows + loads, columns + loads), dtype=complex)
    extended[:, :rows, :columns], extended[:, rows:, columns:] = of_nodes, np.eye(loads)
    return extended


def law_coefficients(loads: ZipLoads) -> Array:
    """Return c_I, c_P and c_Z of each load bus, shape (K, L, 3)."""
    v, pqbrak = symbol("v", varies=True), symbol("pqbrak")
    of_current, of_power = evaluate(
        [current_admittance(v), power_admittance(v, pqbrak)],
        {v: loads.voltage, pqbrak: loads.pqbrak[:, None]},
    )
    current, power = loads.current.conj() / loads.voltage**2, loads.power.conj() / loads.voltage**2
    return np.stack([current / of_current, power / of_power, -current - power], axis=-1)


def zip_bus_count(case: Case, parameters: Sequence[Parameter] = ()) -> int:
    """Return how many buses have a load whose share of current or power is above zero, or varies."""
    varied = {k for each in parameters if each.field in ZIP_SHARES for k in each.positions}
    return len({load.bus for k, load in enumerate(case.loads) if k in varied or is_zip(load, False)})


def beyond_limits(case: Case, parameters: Sequence[Parameter] = ()) -> str:
    """Return why the equilibria of the case's ZIP loads are out of reach, or nothing if they are not."""
    buses = zip_bus_count(case, parameters)
    for count, most, things in (
        (len(case.finite_machines), limits.MAX_CONTINUED_MACHINES, "machines"),
        (buses, limits.MAX_ZIP_BUSES, "buses with such loads"),
    ):
        if buses and count > most:
            return f"at most {most} {things}, and the case has {count}"
    return ""


def has_zip_ports(case: Case, parameters: Sequence[Parameter] = ()) -> bool:
    """Return whether the case's reduced systems, and so its equilibria and estimates, have its ZIP loads."""
    return zip_bus_count(case, parameters) > 0 and not (case.has_groups or beyond_limits(case, parameters))
