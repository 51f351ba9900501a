"""Which system each part of the page is for, and which times a reader may go by."""

from collections.abc import Sequence
from typing import Any

from tmib_cont.common.options import Analysis
from tmib_cont.common.statuses import Status
from tmib_cont.network.case import Case
from tmib_cont.network.load_models import depends_on_voltage, has_motor
from tmib_cont.network.nodes import split_by
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.plants import has_plant_shares, modelled_plants
from tmib_cont.studies.statuses import EXPLANATIONS, NEVER_HOLDS, SEEN_TO_HOLD
from tmib_cont.views.conditions import estimates_sentence

STALLS = "A motor may stall at a shorter clearing time than τ. `tmib-cont cct` reports stalls."


def statuses() -> dict[str, dict[str, Any]]:
    """Return what each status means, and what it says of a row's simulated times."""
    return {
        status: {
            "words": "" if status == Status.OK else status.words,
            "explanation": EXPLANATIONS.get(status, ""),
            "seenToHold": status in SEEN_TO_HOLD,
            "neverHolds": status in NEVER_HOLDS,
            "unstable": status == Status.UNSTABLE,
            "noFirstSwing": status == Status.NO_STABLE_POINT,
        }
        for status in Status
    }


def scope(case: Case, parameters: Sequence[Parameter], analysis: Analysis) -> dict[str, Any]:
    """Return the words that tell the page's systems apart. They are empty where there is only one system.

    `simulated` names the system of τ, and `reduced` that of the equilibria and the estimates. `beyondPage`
    names what the page's own simulator lacks, which has only classical machines and impedances in one island.
    """
    detailed, split = analysis.detailed, bool(split_by(case, case.fault).tripped)
    groups, fields = {each.group for each in parameters}, {each.field for each in parameters}
    motors = "motor_share" in fields or any(has_motor(load, detailed) for load in case.loads)
    plants = detailed and bool("plant_shares" in groups or has_plant_shares(case) or modelled_plants(case))
    simplified = bool(estimates_sentence(case, parameters, detailed))
    simulated = {
        "full system": case.has_groups or simplified or plants,
        "detailed machines": detailed and not plants,
        "inverter plants": plants,
        "motors": motors,
        "each island": split,
    }
    reduced = {
        "rigid groups": case.has_groups,
        "classical machines": detailed,
        "no plant models": plants,
        "motors as impedances" if motors else "loads as impedances": simplified,
        "main island": split,
    }
    beyond_page = {
        "inverter plants": plants,
        "detailed machines": detailed,
        "motors": motors,
        "loads that depend on voltage": "shares" in groups or depends_on_voltage(case, detailed),
        "islands": split,
    }
    return {
        "simulated": ", ".join(_true_ones(simulated)),
        "reduced": ", ".join(_true_ones(reduced)),
        "beyondPage": next(iter(_true_ones(beyond_page)), ""),
        "caveats": [STALLS] if motors else [],
    }


def _true_ones(claims: dict[str, bool]) -> list[str]:
    return [words for words, is_true in claims.items() if is_true]
