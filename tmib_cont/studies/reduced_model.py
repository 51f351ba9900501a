"""The swing equations behind a table of equilibria, as tables that another program can read."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.common import limits
from tmib_cont.common.arguments import FROZEN, KEPT
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import node_of_machines, nodes_of
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import node_force, to_coi
from tmib_cont.network.zip_ports import AFTER
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.study import Study
from tmib_cont.studies.tables import slot_table

MODEL_SENTENCES = {
    FROZEN: "The equilibria solve the model with its losses frozen at the stable point",
    KEPT: "The equilibria solve the true equations, with their losses kept",
}


def model_tables(case: Case, system: ReducedSystem) -> dict[str, pd.DataFrame]:
    """Return the tables `nodes` and `admittances` of one reduced system, whose nodes are machines
    or groups.
    """
    count, node_of = system.p_m.shape[1], node_of_machines(case)
    groups = nodes_of(case).members if case.has_groups else [(k,) for k in range(count)]
    # A group goes by its first machine, unless it holds the infinite bus.
    firsts = [
        case.machines[node_of.index(x[-1] if k == system.machines else x[0])] for k, x in enumerate(groups)
    ]
    nodes = {
        "node": np.arange(1, count + 1),
        "bus": [machine.bus for machine in firsts],
        "id": pd.Series([machine.id for machine in firsts], dtype=str),
        "M": system.inertia[0],
        "D": system.damping[0],
        "p_m": system.p_m[0],
        "emf": system.emf[0],
        "delta_pre": to_coi(system.delta_pre, system.coi_weights)[0],
    }
    stages = {"pre": system.y_pre, "on": system.y_on, "post": system.y_post}
    if case.fault.bus is None:
        del stages["on"]
    y = np.concatenate(list(stages.values()))
    stage, i, k = np.indices(y.shape).reshape(3, -1)
    admittances = {
        "stage": pd.Series(np.array(list(stages), dtype=object)[stage], dtype=str),
        "i": i + 1,
        "k": k + 1,
        "Gbar": y.real.ravel(),
        "Bbar": y.imag.ravel(),
    }
    return {"nodes": pd.DataFrame(nodes), "admittances": pd.DataFrame(admittances)}


def zip_tables(system: ReducedSystem, values: Array | None = None) -> dict[str, pd.DataFrame]:
    """Return the three tables of ports, which define the post-fault equations where there are ZIP loads.

    The systems of a sweep are told apart by their `values`. If the table of their matrices would pass
    MAX_PORT_ROWS, only some evenly spread values are given.
    """
    if (loads := system.loads) is None:
        return {}
    nodes, size = system.p_m.shape[1], loads.matrices.shape[2]
    rows = np.flatnonzero(system.solved)
    rows = rows[:: -(-len(rows) * size**2 // limits.MAX_PORT_ROWS) or 1]

    def table(columns: dict[str, Array]) -> pd.DataFrame:
        leading = {} if values is None else {"value": values[rows, None]}
        shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
        return slot_table(leading | columns, np.ones(shape, dtype=bool))

    def parts(name: str, each: Array) -> dict[str, Array]:
        return {f"G{name}": each.real, f"B{name}": each.imag}

    i, k = np.indices((size, size)).reshape(2, -1) + 1
    entries = loads.matrices[rows, AFTER].reshape(len(rows), size**2)
    current, power, impedance = np.moveaxis(loads.law[rows], 2, 0)
    machines = {"M": system.inertia, "D": system.damping, "p_m": system.p_m, "weight": system.slack_weights}
    return {
        "port_nodes": table(
            {"port": np.arange(1, nodes + 1)} | {name: x[rows] for name, x in machines.items()}
        ),
        "port_loads": table(
            {
                "port": np.arange(nodes, size) + 1,
                "bus": np.array(loads.buses),
                "pqbrak": loads.pqbrak[rows, None],
            }
            | parts("_current", current)
            | parts("_power", power)
            | parts("_impedance", impedance)
        ),
        "port_matrix": table({"i": i, "k": k, "real": entries.real, "imag": entries.imag}),
    }


def model_sentence(landscape: Landscape) -> str:
    """Return a sentence that names the model of one system's equilibria.

    With frozen losses it also says how far the chosen UEP is from solving the true equations.
    """
    system, equilibria, losses = landscape.system, landscape.equilibria, landscape.analysis.losses
    force = node_force(
        system.y_post, system.p_m, system.slack_weights, equilibria.at_chosen(equilibria.delta)
    )
    if losses == KEPT or not np.isfinite(left := np.abs(force[0, : system.machines]).max()):
        return f"{MODEL_SENTENCES[losses]}."
    uep = landscape.analysis.uep
    misfit = (
        f"In the true equations, the {uep} UEP is out of balance by {left:.2g} p.u.; "
        "--losses kept solves those equations."
    )
    return f"{MODEL_SENTENCES[losses]}. {misfit}"


def with_model_named(study: Study) -> Study:
    """Return the study with a column `losses` in its table of equilibria, and with the table of
    any `groups`.
    """
    tables = dict(study.tables)
    if "equilibria" in tables and (losses := study.options.get("losses", study.facts.get("losses"))):
        tables["equilibria"] = tables["equilibria"].assign(
            losses=pd.Series(losses, tables["equilibria"].index, str)
        )
    if (case := study.case) and case.has_groups:
        group_of = {k: number for number, members in enumerate(nodes_of(case).members, 1) for k in members}
        rows = [
            (group_of[k], machine.bus, machine.id)
            for k, machine in zip(node_of_machines(case), case.machines, strict=True)
            if k in group_of
        ]
        tables["groups"] = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=["group", "bus", "id"])
    return replace(study, tables=tables)
