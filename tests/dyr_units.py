"""A case with the units of its DYR file."""

from pathlib import Path

import pytest

from tmib_cont.formats.case_files import read_case
from tmib_cont.network.admittance import Grid
from tmib_cont.simulation.detailed.stages import units_of_grid

SHARED = Path(__file__).parents[2] / "shared" / "cases"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/cases is absent")


def read_units(raw, dyr):
    case = read_case(raw, dyr)
    return case, units_of_grid(Grid(case))
