"""How each load of a case depends on its voltage: its shares, its DYR record, or else an impedance.

Shares that the user gives hold in every study. Under detailed dynamics a load also follows its files: its DYR
record, unless it has shares, and otherwise the constant-current part of its record in the network file.
"""

from collections.abc import Sequence
from dataclasses import replace

from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.case import Case, Load

ZIP_SHARES = ("current_share", "power_share", "q_current_share", "q_power_share")
SHARE_ROUNDING = 1e-9


def has_shares(load: Load) -> bool:
    return any(getattr(load, name) is not None for name in ZIP_SHARES)


def followed_record(load: Load, detailed: bool, role: str) -> DynamicModel | None:
    """Return the load's DYR record of one role, 'load' or 'motor', if the study follows it."""
    if not (detailed and load.models) or load.inverter or has_shares(load):
        return None
    return next((model for model in load.models if model.role == role), None)


def as_zip_terms(record: DynamicModel) -> list[list[tuple[float, float]]] | None:
    """Return an IEELBL record's (share, exponent) terms of P and of Q.

    Return None if the record is more than a ZIP law.
    """
    terms = [
        [(record[f"A{k}"], record[f"N{k}"]) for k in range(first, first + 3) if record[f"A{k}"]]
        for first in (1, 4)
    ]
    is_zip = all(exponent in (0, 1, 2) for part in terms for _, exponent in part)
    return terms if is_zip and not (record["KPF"] or record["KQF"]) else None


def is_zip(load: Load, detailed: bool) -> bool:
    """Return whether a study gives the load a part of constant current or constant power."""
    if load.inverter or load.current_share or load.power_share or load.q_current_share or load.q_power_share:
        return not load.inverter
    if record := followed_record(load, detailed, "load"):
        return any(exponent != 2 for part in as_zip_terms(record) or () for _, exponent in part)
    return (
        detailed and load.current_share is None and bool(load.ip or load.iq or load.ip_share or load.iq_share)
    )


def has_motor(load: Load, detailed: bool) -> bool:
    if load.motor_share is not None:
        return load.motor_share > 0 and not load.inverter
    return followed_record(load, detailed, "motor") is not None


def depends_on_voltage(case: Case, detailed: bool) -> bool:
    """Return whether a study of the case has any load that is not an impedance."""
    records = (followed_record(load, detailed, "load") for load in case.loads)
    has_law = any(record and as_zip_terms(record) is None for record in records)
    return has_law or any(is_zip(load, detailed) or has_motor(load, detailed) for load in case.loads)


def with_composition(case: Case, shares: Sequence[Sequence[float]]) -> Case:
    """Return the case with the same `shares` in every load, and with no motor.

    The shares are those of impedance, current and power, first for P and then for Q.
    """
    (_, current, power), (_, q_current, q_power) = shares
    changes = {
        "current_share": current,
        "power_share": power,
        "q_current_share": None if q_current == current else q_current,
        "q_power_share": None if q_power == power else q_power,
        "motor_share": None,
    }
    # An impedance that no file says more of needs no shares, and so keeps the case in its older format.
    is_plain = not (current or power or q_current or q_power)
    loads = []
    for load in case.loads:
        needs_none = is_plain and not (load.ip or load.iq or load.ip_share or load.iq_share or load.models)
        own: dict = dict.fromkeys(changes) if needs_none else changes
        loads.append(load if load.inverter else replace(load, **own))
    return replace(case, loads=tuple(loads))


def check_shares(case: Case) -> None:
    """Raise InputError if a load's shares are negative or add up to more than the whole."""
    if not 0.1 <= case.pqbrak <= 1:
        raise InputError(f"load.pqbrak is {case.pqbrak:g}. Give a voltage from 0.1 to 1 p.u., such as 0.7.")
    for load in case.loads:
        given = {
            name: share for name in (*ZIP_SHARES, "motor_share") if (share := getattr(load, name)) is not None
        }
        if not given:
            continue
        of_p = [given.get(name, 0.0) for name in ("current_share", "power_share", "motor_share")]
        of_q = [given.get(f"q_{name}", given.get(name, 0.0)) for name in ("current_share", "power_share")]
        if load.inverter or min(given.values()) < 0 or max(sum(of_p), sum(of_q)) > 1 + SHARE_ROUNDING:
            listed = ", ".join(f"{name} = {share:g}" for name, share in given.items())
            remedy = (
                "A plant takes no shares."
                if load.inverter
                else "Give shares of 0 or more that add up to at most 1."
            )
            raise InputError(f"The load at bus {load.bus} has {listed}. {remedy}")
