"""An induction motor's equivalent circuit, and its steady state at the power flow's voltage.

In type 1 the two cages are in parallel. In type 2 both lie behind X1, and the second has X2 as well. A motor
with R2 or X2 at zero has one cage. Saturation lowers XM, and is held at its value for the pre-fault voltage.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import symbol
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.loads.motor import ONE_CAGE, TWO_CAGES
from tmib_cont.dynamic_models.saturation import exciter_saturation
from tmib_cont.numerics.batches import Array

TRIED_SLIPS = np.r_[
    0.0, np.geomspace(1e-4, 1.0, 81)
]  # among which the running and the breakdown slip are sought
SLIP_HALVINGS = 52


class RunningMotor(NamedTuple):
    """K motors on their own bases. A motor that cannot carry its load has NaN."""

    model: str
    constants: dict[str, Array | float]
    impedance: complex | Array  # behind which the EMF stands
    drawn: Array  # the complex power


def typical_motor(omega_0: float) -> dict[str, float]:
    """Return the CIM5BL constants of Rs = 0.03, X = 1.8, X' = 0.19, T'o = 0.2 s, H = 0.5 s, 75 % loaded."""
    leakage, magnetising = 0.1, 1.7
    rotor = 1 / (1 / (0.19 - leakage) - 1 / magnetising)
    circuit = {
        "RA": 0.03,
        "XA": leakage,
        "XM": magnetising,
        "R1": (magnetising + rotor) / (omega_0 * 0.2),
        "X1": rotor,
    }
    unused = dict.fromkeys(("R2", "X2", "E1", "SE1", "E2", "SE2", "MBASE"), 0.0)
    return {"IT": 1.0, **circuit, **unused, "PMULT": 1 / 0.75, "H": 0.5, "D": 2.0}


def running_motor(record: Mapping[str, float], omega_0: float, voltage: Array, power: Array) -> RunningMotor:
    """Return the motor of a CIM5BL `record` that draws the active `power` at `voltage`,
    both of shape (K,).
    """
    cages = 2 if record["R2"] and record["X2"] else 1
    v = symbol("v")
    (excess,) = evaluate([exciter_saturation(Constants("CIM5BL", record), v)], {v: voltage})
    magnetising = np.nan_to_num(record["XM"] / (1 + excess / voltage), nan=record["XM"])
    shared = record["X1"] if record["IT"] == 2 else 0.0
    leakage = np.array([[record["X1"], shared], [shared, shared + record["X2"]]])[:cages, :cages]
    inverse = np.linalg.inv(magnetising[:, None, None] + leakage)
    resistance = omega_0 * np.array([record["R1"], record["R2"]])[:cages]
    a, c = resistance[:, None] * inverse, magnetising[:, None] * inverse.sum(axis=2)
    b, behind = resistance * c, record["RA"] + 1j * (record["XA"] + magnetising * (1 - c.sum(axis=1)))

    def at(slips: Array) -> tuple[Array, Array]:
        """Return the cages' EMFs for a current of 1, and the motor's impedance, at slips of shape (K, S)."""
        matrices = a[:, None] + 1j * omega_0 * slips[..., None, None] * np.eye(cages)
        emfs = np.linalg.solve(matrices, np.broadcast_to(1j * b[:, None, :, None], (*slips.shape, cages, 1)))[
            ..., 0
        ]
        return emfs, behind[:, None] + (emfs * c[:, None]).sum(axis=2)

    grid = at(np.tile(TRIED_SLIPS, (len(voltage), 1)))[1]
    torque = (grid.real - record["RA"]) / np.abs(grid) ** 2
    breakdown = np.c_[np.diff(torque) < 0, np.ones(len(voltage), dtype=bool)].argmax(axis=1)
    low, high = np.zeros(len(voltage)), TRIED_SLIPS[breakdown]
    for _ in range(SLIP_HALVINGS):
        middle = (low + high) / 2
        short = voltage**2 * (1 / at(middle[:, None])[1][:, 0]).real < power
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    emfs, impedance = (each[:, 0] for each in at(high[:, None]))
    drawn = voltage**2 / impedance.conj()
    second = emfs[:, -1] / emfs[:, 0] * (cages - 1)
    constants: dict[str, Array | float] = dict.fromkeys(ONE_CAGE.constants, 0.0)
    constants |= {f"A{i + 1}{k + 1}": a[:, i, k] for i in range(cages) for k in range(cages)}
    constants |= {f"{name}{k + 1}": each[:, k] for name, each in (("B", b), ("C", c)) for k in range(cages)}
    constants |= {
        "FIRST_RE": emfs[:, 0].real,
        "FIRST_IM": emfs[:, 0].imag,
        "SECOND_RE": second.real,
        "SECOND_IM": second.imag,
        "SLIP": np.where(high < TRIED_SLIPS[breakdown], high, np.nan),
        "TORQUE": (impedance.real - record["RA"]) * np.abs(voltage / impedance) ** 2,
        "BREAKDOWN": TRIED_SLIPS[breakdown],
        "H": record["H"],
        "D": record["D"],
    }
    return RunningMotor((ONE_CAGE, TWO_CAGES)[cages - 1].name, constants, behind, drawn)
