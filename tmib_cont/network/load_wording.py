"""Naming the load model of a study, and what that model leaves out."""

from collections.abc import Sequence

from tmib_cont.network.case import Case, Load
from tmib_cont.network.load_models import as_zip_terms, depends_on_voltage, followed_record, has_motor

MOSTLY_POWER = 0.5  # of the load: with so much constant power, τ depends much on the low-voltage law


def load_sentence(case: Case, detailed: bool, varied: Sequence[str] = (), advises: bool = True) -> str:
    """Return a heading's sentence on the loads. `varied` holds the fields of any shares that are varied.

    Only a command that takes --dynamics `advises` it.
    """
    loads = [load for load in case.loads if not load.inverter]
    if not loads:
        return ""
    if varied:
        kinds = " and ".join(dict.fromkeys(name.partition("_")[0] for name in varied))
        others = [_shares(loads, detailed, is_q)[1:] for is_q in (False, True)]
        rest = "their other shares stay as set" if any(map(any, others)) else "the rest is impedance"
        return f"The loads' {kinds} share varies, and {rest}."
    if not depends_on_voltage(case, detailed):
        left_out = not detailed and depends_on_voltage(case, True)
        advice = "; --dynamics detailed follows them" if advises else ""
        remark = f" The case's own load models are left out{advice}." if left_out else ""
        return f"Loads are constant impedances.{remark}"
    of_p, of_q = (_listed(_shares(loads, detailed, is_q)) for is_q in (False, True))
    parts = f"Loads are {of_p}." if of_p == of_q else f"The loads' P is {of_p}, and their Q is {of_q}."
    laws = sum(
        as_zip_terms(each) is None for load in loads if (each := followed_record(load, detailed, "load"))
    )
    return parts + (f" Of the loads counted as impedances, {laws:,} follow IEEL records." if laws else "")


def low_voltage_warning(case: Case, detailed: bool) -> str | None:
    """Warn if the loads are mostly of constant power."""
    if _shares([load for load in case.loads if not load.inverter], detailed, False)[2] < MOSTLY_POWER:
        return None
    return (
        "With loads of mostly constant power, τ depends much on how they give way at low voltage, which no "
        f"file states. Here they do so below {case.pqbrak:g} p.u. Try other values of load.pqbrak."
    )


def _shares(loads: Sequence[Load], detailed: bool, is_q: bool) -> list[float]:
    """Return the (impedance, current, power, motor) shares of the loads' whole P or Q at 1 p.u."""
    totals = [0.0] * 4
    for load in loads:
        whole = load.q + load.iq - load.b if is_q else load.p + load.ip + load.g
        stated = [0.0, 0.0]
        if record := followed_record(load, detailed, "load"):
            terms = (as_zip_terms(record) or [[], []])[is_q]
            stated = [
                sum(a for a, n in terms if n == each) / (sum(a for a, _ in terms) or 1) for each in (1, 0)
            ]
        elif detailed and whole:
            stated[0] = load.iq / whole + load.iq_share if is_q else load.ip / whole + load.ip_share
        motor = 0.0 if is_q or not has_motor(load, detailed) else load.motor_share or 1.0
        given = [(load.q_current_share, load.current_share), (load.q_power_share, load.power_share)]
        current, power = (
            next((share for share in pair[not is_q :] if share is not None), own * (1 - motor))
            for pair, own in zip(given, stated, strict=True)
        )
        current = min(current, 1 - power - motor) if power else current
        for k, share in enumerate((1 - current - power - motor, current, power, motor)):
            totals[k] += share * abs(whole)
    return [each / (sum(totals) or 1) for each in totals]


def _listed(shares: Sequence[float]) -> str:
    names = ("constant impedance", "constant current", "constant power", "motors")
    parts = [
        f"{100 * share:.3g} % {name}" for share, name in zip(shares, names, strict=True) if abs(share) >= 5e-4
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])).removeprefix("100 % ") or names[0]
