"""What the machines and loads are to the negative sequence, which an unbalanced fault brings in."""

from tmib_cont.network.case import Case, Machine
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array

SUBTRANSIENT = "XDPP"  # a model's name for X''d


def negative_sequence_machines(point: OperatingPoint) -> Array:
    """Return each machine's admittance, shape (K, machines).

    A machine is its X''d if that is known, else its x'd.
    """
    grid, admittance = point.grid, point.grid.machine_admittance.copy()
    for k, machine in enumerate(grid.case.machines):
        if (reactance := _subtransient_reactance(machine)) is not None:
            rating = machine.mva / grid.case.base_mva
            admittance[:, k] = rating / (1j * (reactance + machine.step_up_x) * machine.step_up_tap**2)
    return admittance


def lacking_subtransient_reactance(case: Case) -> list[str]:
    """Return the names of the finite machines whose x'd must stand for their negative-sequence reactance."""
    machines = zip(case.machine_names, case.finite_machines, strict=True)
    return [name for name, machine in machines if _subtransient_reactance(machine) is None]


def _subtransient_reactance(machine: Machine) -> float | None:
    given = (value for model in machine.models for name, value in model.constants if name == SUBTRANSIENT)
    return next((value for value in given if value > 0), None)
