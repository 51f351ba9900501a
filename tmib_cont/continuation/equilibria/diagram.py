"""The bifurcation diagram of a family, computed without AUTO. This is the `direct` engine."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tmib_cont.continuation.equilibria.branches import Branches, find_branches
from tmib_cont.continuation.equilibria.events import find_events
from tmib_cont.continuation.equilibria.solving import sample_at, solve_at
from tmib_cont.continuation.equilibria.survey import Survey, refined, sampled, survey_range
from tmib_cont.continuation.events import Event
from tmib_cont.continuation.family import Family
from tmib_cont.numerics.batches import Array, take

SAMPLES_AT_ONCE = 5000  # samples are matched to branches in blocks of this size, to bound the memory


@dataclass(frozen=True)
class Diagram:
    """A family's branches and events, and its equilibria at the values that a user asked for."""

    branches: Branches
    events: list[Event[int]]
    samples: Survey
    number: Array  # (K, S): the branch of each sampled point
    shown: Array  # (K, S, n): the copy of each sampled point that tables and figures give
    # Counts of AUTO's runs and of the points that they reached.
    effort: dict[str, int] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # AUTO's own files by name, if they were asked for


def direct_diagram(
    family: Family, values: Array, around: Callable[[list[Event[int]]], Array] | None = None
) -> Diagram:
    """Return the diagram with samples at the ascending `values`, and at any that `around` adds for the
    events.
    """
    branches = find_branches(family, survey_range(family, values[0], values[-1]))
    events = find_events(family, branches)
    values = np.union1d(values, around(events)) if around else values
    return _with_samples(family, branches, events, Survey(values, sample_at(family, values)))


def with_nodes(family: Family, diagram: Diagram, values: Array) -> Diagram:
    """Return the diagram after it has also been solved at these `values`, with its events found again."""
    branches = find_branches(
        family, refined(family, diagram.branches.survey, Survey(values, solve_at(family, values)))
    )
    return _with_samples(family, branches, find_events(family, branches), diagram.samples)


def _identify(branches: Branches, samples: Survey) -> tuple[Array, Array]:
    """Return each sampled equilibrium's branch number, and the angles at which to draw it.

    Whole turns of 2π are added to the angles to keep each branch unbroken.
    """
    parts = (
        slice(start, start + SAMPLES_AT_ONCE) for start in range(0, len(samples.values), SAMPLES_AT_ONCE)
    )
    found = [
        branches.identify(samples.values[part], take(samples.landscape.equilibria, part)) for part in parts
    ]
    number, shown = map(np.concatenate, zip(*found, strict=True))
    return number, shown


def _with_samples(family: Family, branches: Branches, events: list[Event[int]], samples: Survey) -> Diagram:
    """Return the diagram of these branches, events and samples.

    If a sample shows something that the survey stepped over, the survey is refined there first.
    """
    survey = branches.survey
    samples = sampled(family, survey, samples)
    number, shown = _identify(branches, samples)
    # A sample may show what the survey stepped over: a point on no branch, or a branch with no point.
    right = np.clip(np.searchsorted(survey.values, samples.values), 1, len(survey.values) - 1)
    through = (branches.following >= 0).sum(axis=1)[right - 1]
    surprising = (number < 0).any(axis=1) | ((number > 0).sum(axis=1) < through)
    has_sep = survey.landscape.equilibria.has_sep
    surprising |= (samples.landscape.equilibria.has_sep != has_sep[[right - 1, right]]).all(axis=0)
    if surprising.any():
        branches = find_branches(family, refined(family, survey, take(samples, surprising)))
        events, samples = find_events(family, branches), sampled(family, branches.survey, samples)
        number, shown = _identify(branches, samples)
    return Diagram(branches, events, samples, number, shown)
