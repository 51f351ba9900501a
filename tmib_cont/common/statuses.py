"""The statuses that a table's row can have. A table holds each as its plain text, such as 'no_power_flow'."""

from enum import StrEnum
from typing import Self


class Status(StrEnum):
    """Why a row lacks a value, or why its values must be read with care. `words` is the printed form."""

    words: str

    def __new__(cls, text: str, words: str = "") -> Self:
        status = str.__new__(cls, text)
        status._value_, status.words = text, words or text.replace("_", " ")
        return status

    OK = "ok"
    NO_POWER_FLOW = "no_power_flow"
    UNSTABLE = "unstable_before_fault", "unstable before the fault"
    NO_STABLE_POINT = "no_stable_point"
    NOT_A_MINIMUM = "not_a_minimum", "no energy well"
    NO_UEP = "no_uep", "no UEP found"
    NEGATIVE_MARGIN = "negative_margin", "no energy margin"
    NO_ANALYTIC_ROOT = "no_analytic_root", "no τ_A"
    MOTORING = "motoring", "a machine draws power"
    NO_CONTROLLING_UEP = "no_controlling_uep", "no controlling UEP found"
    GROUPS_UNSTABLE = "groups_unstable", "no stable point of the groups"
    SPLITS_NETWORK = "splits_network", "no two machines joined"
    STRANDS_BUSES = "strands_buses", "buses left dead"
    CONTINUUM = "continuum", "a continuum of equilibria"
    NO_EQUILIBRIUM = "no_equilibrium"
    NOT_REACHED = "not_reached"
    NO_START = "no_start", "a model cannot start"
    NOT_SETTLED = "not_settled"
    NO_NETWORK_SOLUTION = "no_network_solution"
    ISLANDS = "islands", "split into islands"
    SEQUENCE = "switching_sequence", "none for a switching sequence"


class Verdict(StrEnum):
    """Whether the protection clears a row's fault in time. Only the first is a pass."""

    IN_TIME = "in_time"
    TOO_LATE = "too_late"
    NOT_JUDGED = "not_judged"


# These statuses concern only the energy estimates. The simulated times of such a row are sound.
OF_ESTIMATES = (
    Status.NOT_A_MINIMUM,
    Status.NO_UEP,
    Status.NO_CONTROLLING_UEP,
    Status.NEGATIVE_MARGIN,
    Status.NO_ANALYTIC_ROOT,
    Status.SEQUENCE,
)
