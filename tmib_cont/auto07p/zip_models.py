"""The AUTO models of classical machines with ZIP loads: in the loads and their shares, and in any parameter.

AUTO continues differential equations, so each load's voltage is a state that lags the network's solution:

    LAG dV/dt = b e − Z J(V) − V.

The equilibria and the folds are exactly those of the network's own equations, whatever the lag.
"""

from collections.abc import Sequence

import numpy as np

from tmib_cont.auto07p.models import (
    LANGUAGES,
    AutoModel,
    load_ports,
    load_values,
    model_source,
    node_counts,
    starting_point,
    swing_constants,
)
from tmib_cont.auto07p.translate import SourceConstant
from tmib_cont.common.limits import NEGLIGIBLE_GROWTH
from tmib_cont.network.case import Case, Load
from tmib_cont.numerics.batches import Array

LAG = 1e-6  # s: it gives the swings a false real part of about 1e-5 /s, far below the damping that offsets it
SHARE_PARAMETERS = ("current_share", "power_share", "pqbrak")


def resting_state(delta: Array, voltage: Array) -> Array:
    """Return the state of swing equations at rest at the angles `delta`, with any ZIP loads at `voltage`."""
    return np.r_[delta, np.zeros(len(delta)), voltage.real, voltage.imag]


def tabulated_zip_model(loads: int, inverse_inertia: Array) -> AutoModel:
    """Return the model in any two parameters. It can run once `with_table` has given it the network."""
    title = ["Post-fault equilibria with ZIP loads against two parameters, from a tabulated network."]
    constants = [
        SourceConstant("LOADS", loads, "the buses with ZIP loads"),
        SourceConstant("PORTS", len(inverse_inertia) + 1 + loads, "the nodes, then the load buses"),
        *starting_point(None, 2 * (len(inverse_inertia) + loads), None, 2),
    ]
    labels, names = [str(k + 1) for k in range(loads)], ["first", "second"]
    return _zip_model("fortran", ["zip_tabulated.f90"], title, labels, names, constants, inverse_inertia)


def zip_load_model(case: Case, language: str, start: Array, inverse_inertia: Array) -> AutoModel:
    """Return the model whose parameters are every load's G and B, the two shares, and PQBRAK.

    It holds for fixed-angles dispatch and loads that are given as admittances. Every load is a port of it.
    """
    every = range(len(case.loads))
    ports, shares = load_ports(case, every), np.array([_shares(load) for load in case.loads])
    common = shares[shares.any(axis=1).argmax(), ::2]
    names = [*(f"{part}_{label}" for part in "GB" for label in ports.labels), *SHARE_PARAMETERS]
    constants = [
        *ports.constants,
        SourceConstant(
            "HAS_SHARES",
            np.array([float(not x.inverter) for x in case.loads]),
            "1 for a load, and 0 for a plant.",
        ),
        SourceConstant(
            "OFFSETS",
            shares - common.repeat(2),
            "By how much each load's shares exceed the parameters: current of P and of Q, then "
            "power likewise.",
        ),
        *starting_point(start, len(start), np.r_[load_values(case, every), common, case.pqbrak], len(names)),
    ]
    files = ["ports.eq", "zip_loads.eq"]
    return _zip_model(language, files, ports.title, ports.labels, names, constants, inverse_inertia)


def _shares(load: Load) -> list[float]:
    """Return a load's shares of constant current in P and in Q, and then those of constant power."""
    pairs = (load.current_share, load.q_current_share), (load.power_share, load.q_power_share)
    return [share or 0.0 for of_p, of_q in pairs for share in (of_p, of_p if of_q is None else of_q)]


def _zip_model(
    language: str,
    network: Sequence[str],
    title: list[str],
    labels: Sequence[str],
    names: Sequence[str],
    constants: list[SourceConstant],
    inverse_inertia: Array,
) -> AutoModel:
    """Return the model whose routine `zip_network` is in the files `network`.

    `labels` name its load buses.
    """
    angles, loads = len(inverse_inertia), len(labels)
    parameters, of_swings = swing_constants(names, inverse_inertia)
    own = [
        *node_counts(angles),
        SourceConstant("STATES", 2 * (angles + loads), "the angles, their speeds, and the loads' voltages"),
        SourceConstant("FIRST_REAL", 2 * angles, "the states before the voltages' real parts"),
        SourceConstant("FIRST_IMAGINARY", 2 * angles + loads, "the states before their imaginary parts"),
        SourceConstant("LAG", LAG, "s: the time constant of the voltages"),
        SourceConstant(
            "SETTLING", 2 * NEGLIGIBLE_GROWTH, "1/s: D/M, just enough to offset a negligible growth"
        ),
        *of_swings,
    ]
    source = model_source(language, ["zip_law.eq", *network, "zip_swing.eq"], title, own + constants)
    states = (
        *(f"{half}_{i + 1}" for half in ("delta", "omega") for i in range(angles)),
        *(f"v_{part}_{label}" for part in ("re", "im") for label in labels),
    )
    return AutoModel(source, LANGUAGES[language].suffix, states, parameters, loads=loads)
