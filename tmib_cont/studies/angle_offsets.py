"""How far a study's angles lie from the rotors' own, in a network with phase shifters.

The turn that the shifters give a bus with no power flowing is taken out of its machines' angles. Otherwise
a transformer of 150° would pass for a machine on the edge of slipping.
"""

from dataclasses import replace

import numpy as np

from tmib_cont.common.errors import abridged
from tmib_cont.network.admittance import Grid, no_load_angles
from tmib_cont.network.case import Case
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.study import Study

NEGLIGIBLE_OFFSET = 1e-6  # rad
MOST_NAMED_OFFSETS = 6


def rotor_offsets(case: Case) -> Array:
    """Return the angle, in rad, by which phase-shifting transformers turn each finite machine's rotor.

    The tables' columns `delta_i` leave that angle out, so adding it gives the true rotor angle.
    """
    grid = Grid(case)
    turn = no_load_angles(grid)[0, grid.machine_buses]
    infinite = np.array([machine.infinite for machine in case.machines])
    weights = infinite if infinite.any() else [machine.h for machine in case.machines]
    return turn[~infinite] - np.average(turn, weights=weights)


def with_angle_offsets(study: Study) -> Study:
    """Return the study with the offsets in its summary and facts, if its angles differ from the
    rotors' own.
    """
    if (
        study.case is None
        or study.case.has_groups
        or not any("delta_1" in table for table in study.tables.values())
    ):
        return study
    if not (np.abs(offsets := rotor_offsets(study.case)) > NEGLIGIBLE_OFFSET).any():
        return study
    named = [f"bus {name} {each:+z.4f}" for name, each in zip(study.case.machine_names, offsets, strict=True)]
    line = (
        "The angles leave out the turn of the phase shifters. For the rotors' own, add these radians (of the "
        f"case as set; `angle_offsets` has all): {abridged(named, MOST_NAMED_OFFSETS)}."
    )
    facts = study.facts | {"angle_offsets": dict(zip(study.angles, offsets.tolist(), strict=True))}
    return replace(study, summary=(*study.summary, line), facts=facts)
