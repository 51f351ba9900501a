"""The rules of a switching sequence: reclosing, or a stuck breaker with its backup trip."""

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError
from tmib_cont.network.fault import Fault

STUCK_AND_RECLOSED = (
    "The fault has both fault.reclose and fault.primary_time, but a backup trip locks out reclosing. "
    "Keep one of them."
)


def check_sequence(fault: Fault) -> None:
    """Raise InputError if the fault's switchings cannot happen in that order."""
    if fault.permanent not in (0, 1):
        raise InputError(
            f"fault.permanent is {fault.permanent:g}. Give 1 if the lines close onto the fault again, or 0 "
            "if it has gone by then."
        )
    if fault.bus is None:  # such a fault only lends its details to others
        return
    if fault.reclose and fault.primary_time:
        raise InputError(STUCK_AND_RECLOSED)
    if fault.reclose and not fault.lines:
        raise InputError("fault.reclose closes the tripped lines again, but no line is tripped. Name one.")
    if not fault.primary_time and (fault.stuck_x or fault.backup_trip != NO_TRIP):
        given = "fault.stuck_X" if fault.stuck_x else "A backup trip"
        raise InputError(
            f"{given} follows a stuck breaker, but fault.primary_time is 0. Set that to the time in seconds "
            "at which the other breakers open, such as 0.06."
        )
    if fault.primary_time and fault.position and not fault.stuck_x:
        raise InputError(
            "Once the faulted line is open, a stuck breaker feeds the fault from its bus. Give the reactance "
            "from there as fault.stuck_X, or leave fault.position at 0."
        )
    check_backup_time(fault.primary_time, fault.clearing_time)


def check_backup_time(primary_time: float, clearing_time: float | None) -> None:
    """Raise InputError if the backup protection would act before the primary does."""
    if clearing_time is not None and clearing_time < primary_time:
        raise InputError(
            f"The backup would clear the fault at {clearing_time:g} s, before the primary protection acts at "
            f"{primary_time:g} s. Both count from the fault's start, so give a clearing time above "
            "fault.primary_time."
        )


def switching_words(fault: Fault) -> tuple[str, ...]:
    """Name the switchings that end each stage of the fault's disturbance."""
    if fault.primary_time:
        return "primary trip", "backup trip"
    if not fault.reclose:
        return ("trip",)
    return ("trip", "reclosure onto the fault", "final trip") if fault.permanent else ("trip", "reclosure")
