"""What every study returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tmib_cont.common import limits
from tmib_cont.common.arguments import DIRECT, KEPT
from tmib_cont.common.statuses import Status
from tmib_cont.common.version import __version__
from tmib_cont.network.case import Case
from tmib_cont.network.line_name import as_trip
from tmib_cont.network.nodes import nodes_of

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The tables, summary and warnings that a command computed, with all that is needed to compute them
    again.
    """

    kind: str  # the command that made it
    case: Case | None  # with every setting applied
    tables: dict[str, DataFrame]  # the first is the one to show
    options: dict[str, Any] = field(default_factory=dict)  # the arguments that make it again from `case`
    engine: str = DIRECT
    engine_version: str = __version__
    summary: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)  # single values, for programs
    files: dict[str, str] = field(default_factory=dict)  # other text to save, by file name
    heading: int = 0  # which line of the summary names the case; the answer comes before that line

    @property
    def complete(self) -> bool:
        """Whether every equilibrium is proved to be found, in every row of the study."""
        if self.facts.get("zip_loads"):
            return False
        if self.case is None or nodes_of(self.case).free_angles <= limits.MAX_EXACT_ANGLES:
            return True
        marks = [self.tables["equilibria"]["complete"]] if "equilibria" in self.tables else []
        if (metrics := self.tables.get("metrics")) is not None:
            # Such a row has no model, and so no equilibria to miss.
            modelless = [Status.NO_POWER_FLOW, Status.SPLITS_NETWORK, Status.UNSTABLE]
            if self.options.get("losses") != KEPT:
                modelless.append(Status.NO_STABLE_POINT)
            skipped = metrics["status"].isin(modelless) | estimate_statuses(metrics).isin(modelless)
            marks.append(metrics["complete"][~skipped])
        return any(map(len, marks)) and all(each.all() for each in marks)

    @property
    def angles(self) -> dict[str, dict[str, Any]]:
        """The bus and id of the machine behind each column `delta_i`.

        A group has those of its first machine.
        """
        if self.case and self.case.has_groups:
            nodes, finite = nodes_of(self.case), self.case.finite_machines
            firsts = (finite[members[0]] for members in nodes.members[: len(nodes.names)])
            return {f"delta_{i}": {"bus": m.bus, "id": m.id, "group": i} for i, m in enumerate(firsts, 1)}
        machines = self.case.finite_machines if self.case else ()
        return {f"delta_{i}": {"bus": machine.bus, "id": machine.id} for i, machine in enumerate(machines, 1)}

    @property
    def column_names(self) -> tuple[str, ...]:
        """The machines' names for the columns `delta_1`, `delta_2` and so on.

        Each can follow the word 'bus'.
        """
        if self.case is None:
            return ()
        return nodes_of(self.case).names if self.case.has_groups else self.case.machine_names


def estimate_statuses(table: Any) -> Any:
    """Return the column that says why a row lacks its equilibria or its energy estimates.

    That is `estimate_status` where the simulated system is not the estimates' own, and otherwise `status`.
    """
    return table["estimate_status" if "estimate_status" in table else "status"]


def describe(case: Case) -> str:
    """Return the first line of a heading, which names the case, its fault, its trip and its dispatch."""
    from tmib_cont.network.fault_lists import bus_label

    own, lines = case.fault, case.fault.lines
    fault = "" if own.bus is None else f"fault at {bus_label(own.bus, case)}, "
    trip = f"line{'s' * (len(lines) > 1)} {as_trip(lines)}" if lines else "no line"
    units = f" and {as_trip(own.units)} tripped" if own.units else ""
    return f"{case.name}: {fault}{trip} opened{units}, {case.dispatch} dispatch."
