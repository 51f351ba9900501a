"""The options of a case, each declared once.

The Python keyword, the flag and its help, the check, and the sentence in a result's heading all come from
`CaseOptions`. An option that the numerical code reads is also a field of `Analysis`, which reaches it whole.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import Flag, auto
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_args

from tmib_cont.common import arguments
from tmib_cont.common.arguments import (
    CLASSICAL,
    CLOSEST,
    CONTROLLING,
    DETAILED,
    FROZEN,
    KEPT,
    OFF,
    ON,
    REFUSE,
    SKIP,
)
from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.common.limits import LONGEST_FAULT

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike = str | os.PathLike[str]

SHORTEST_SEARCH = 0.01  # s: half a cycle, which no breaker beats
LATEST_CLEARING = 20.0  # s: the longest time for which a fault is simulated


class Topic(Flag):
    """What an option is about. A command lists its topics, and the options of those topics act on it."""

    NONE = 0
    SYSTEM = auto()  # the network, its operating point, and the lines that open
    FAULT = auto()  # where the short circuit is, and of what kind
    DYNAMICS = auto()  # which models of the machines are simulated
    SEARCH = auto()  # how clearing times are looked for and judged
    LOSSES = auto()  # whether the energy function keeps the losses
    UEP = auto()  # which UEP sets the critical energy
    GROUPS = auto()  # which machines are held rigid
    ALL = SYSTEM | FAULT | DYNAMICS | SEARCH | LOSSES | UEP | GROUPS


@dataclass(frozen=True)
class Option:
    """One option of a case: how the command line offers it, how it is checked, and how a heading shows it."""

    topic: Topic
    metavar: str
    help: str
    check: Callable[[Any], Any]  # returns the plain form of a given value, or raises InputError
    default: Any = None
    heading: Callable[[Any], str | None] = lambda _: None  # the heading's sentence on a value that is given


def _choice(
    topic: Topic, what: str, known: Sequence[str], help: str, default: str | None = None, **sentences: str
) -> Option:
    """Declare an option that takes one of the `known` words. `sentences` has the heading's text by word."""
    check = partial(arguments.choice, known=known, what=what)
    return Option(topic, "|".join(known), help, check, default, sentences.get)


def _infinite_bus(given: Any) -> int | str:
    return "none" if str(given).lower() == "none" else arguments.bus_number(given, "The infinite bus")


def _longest(given: Any) -> float:
    """Check the longest clearing time that is to be looked for, in seconds."""
    seconds = arguments.number(given, "The longest clearing time (--longest)")
    if not SHORTEST_SEARCH <= seconds <= LATEST_CLEARING:
        raise InputError(
            f"The longest clearing time (--longest) is {seconds:g} s. Give a time in seconds, from "
            f"{SHORTEST_SEARCH:g} to {LATEST_CLEARING:g}."
        )
    return seconds


def _q_limits(given: Any) -> str:
    return arguments.choice(
        ON if given is True else OFF if given is False else given, (ON, OFF), "--q-limits"
    )


class CaseOptions(TypedDict, total=False):
    """The keywords of every function that takes a case, as `load_case` explains. None changes nothing."""

    set: Annotated[
        arguments.Assignments | None,
        Option(
            Topic.SYSTEM,
            "NAME=VALUE",
            "give a parameter a value, such as G_C=5.5; may be repeated",
            arguments.assignments,
            default=(),
        ),
    ]
    fault_bus: Annotated[
        int | None,
        Option(
            Topic.FAULT, "N", "the faulted bus", lambda given: arguments.bus_number(given, "The fault bus")
        ),
    ]
    trip: Annotated[
        str | Sequence[str] | None,
        Option(
            Topic.SYSTEM,
            "LINES",
            "the lines opened to clear the fault: 5-7, 5-7:2 for a circuit, 5-7,4-6, 5-7,machine.3 "
            "with a unit, or none",
            lambda given: str(arguments.trip_text(given)),
        ),
    ]
    backup_trip: Annotated[
        str | Sequence[str] | None,
        Option(
            Topic.SYSTEM,
            "LINES",
            "the lines that clear the fault at last, when a breaker sticks at fault.primary_time",
            lambda given: str(arguments.trip_text(given)),
        ),
    ]
    outage: Annotated[
        str | Sequence[str] | None,
        Option(
            Topic.SYSTEM,
            "LINES",
            "the lines and units that are out of service before the fault: 6-7,machine.3",
            lambda given: str(arguments.trip_text(given)),
        ),
    ]
    fault_kind: Annotated[
        str | None,
        Option(
            Topic.FAULT,
            "|".join(arguments.FAULT_KINDS),
            "three-phase (the default), two lines to ground, line to line, or one line to ground",
            arguments.fault_kind,
        ),
    ]
    window: Annotated[
        float | None,
        Option(
            Topic.SEARCH,
            "T",
            "judge stability over T seconds after clearing (default: the first swing; "
            "with detailed machines, until the swings die away)",
            lambda given: arguments.duration(given, "The window"),
        ),
    ]
    longest: Annotated[
        float | None,
        Option(
            Topic.SEARCH,
            "T",
            f"look for clearing times up to T seconds; a longer τ is infinite (default: {LONGEST_FAULT:g})",
            _longest,
            heading="Clearing times are looked for up to {:g} s; a longer one is shown as infinite.".format,
        ),
    ]
    dispatch: Annotated[
        str | None,
        _choice(
            Topic.SYSTEM,
            "dispatch",
            arguments.DISPATCHES,
            "what is held as parameters change (default: the case's own)",
        ),
    ]
    machines: Annotated[
        "PathLike | DataFrame | None",
        Option(
            Topic.SYSTEM,
            "FILE",
            "machine data for an imported case: a .dyr, .csv or .xlsx file",
            lambda given: given,
        ),
    ]
    infinite_bus: Annotated[
        int | Literal["none"] | None,
        Option(
            Topic.SYSTEM,
            "N",
            "make the machine on bus N the infinite bus, or none",
            _infinite_bus,
            heading="Infinite bus: {}.".format,
        ),
    ]
    losses: Annotated[
        str | None,
        _choice(
            Topic.LOSSES,
            "--losses",
            (FROZEN, KEPT),
            "freeze the losses as the paper does (the default), or keep them",
            FROZEN,
            kept="Losses are kept.",
        ),
    ]
    uep: Annotated[
        str | None,
        _choice(
            Topic.UEP,
            "--uep",
            (CLOSEST, CONTROLLING),
            "which UEP sets the critical energy (default: the closest)",
            CLOSEST,
            controlling="The controlling UEP sets the critical energy.",
        ),
    ]
    groups: Annotated[
        int | str | None,
        Option(
            Topic.GROUPS,
            "N|38/31,32/rest",
            "hold N groups of machines rigid, or these by bus, for the equilibria and estimates",
            arguments.groups,
        ),
    ]
    q_limits: Annotated[
        str | bool | None,
        Option(
            Topic.SYSTEM,
            f"{ON}|{OFF}",
            "enforce the generators' reactive limits before the fault, or not (default: as the case says)",
            _q_limits,
            heading="Reactive limits are {}.".format,
        ),
    ]
    dynamics: Annotated[
        str | None,
        _choice(
            Topic.DYNAMICS,
            "--dynamics",
            (CLASSICAL, DETAILED),
            "simulate classical machines (the default), or the case's own models and controls",
            CLASSICAL,
        ),
    ]
    unknown_models: Annotated[
        str | None,
        _choice(
            Topic.DYNAMICS,
            "--unknown-models",
            (REFUSE, SKIP),
            "skip the models that cannot be simulated (default: refuse)",
        ),
    ]
    loads: Annotated[
        str | Sequence[Any] | None,
        Option(
            Topic.SYSTEM,
            "Z/I/P",
            "the per cent of each load that is constant impedance, current and power, such as 40/30/30",
            arguments.load_composition,
        ),
    ]


OPTIONS: dict[str, Option] = {name: get_args(hint)[1] for name, hint in CaseOptions.__annotations__.items()}


@dataclass(frozen=True)
class Analysis:
    """The options that say how a case is judged. The numerical code reads them from here."""

    window: float | None = None  # s; None judges the first swing
    losses: str = FROZEN
    uep: str = CLOSEST
    dynamics: str = CLASSICAL
    unknown_models: str = REFUSE
    longest: float = LONGEST_FAULT  # s: the longest clearing time that is looked for
    prove: bool = False  # prove at any size that no equilibrium is missed; small systems always are
    time_limit: float | None = None  # s, for all the proofs of a study
    refinement: int = 1  # shortens the steps to the controlling UEP, so that tests can measure their error

    @property
    def detailed(self) -> bool:
        return self.dynamics == DETAILED

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Analysis":
        """Collect the analysis from checked options.

        An option that an older study lacks takes its default.
        """
        return cls(**{f.name: options[f.name] for f in fields(cls) if options.get(f.name) is not None})


PAPERS_ANALYSIS = Analysis()


def checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every option by name: checked if it is given, and at its default if it is not."""
    for key in given.keys() - OPTIONS.keys():
        hint = " Call the result's save(path)." if key == "out" else suggestion(key, OPTIONS)
        raise TypeError(f"There is no option {key!r}.{hint}")
    values = {
        name: each.default if given.get(name) is None else given[name] for name, each in OPTIONS.items()
    }
    return {name: None if value is None else OPTIONS[name].check(value) for name, value in values.items()}


def flag(name: str) -> str:
    """Return the command line's flag for a keyword, such as --fault-bus for fault_bus."""
    return f"--{name.replace('_', '-')}"
