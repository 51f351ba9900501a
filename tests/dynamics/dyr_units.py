"""A case with the units of its DYR file."""

from collections import defaultdict
from pathlib import Path

import pytest

from tmib_cont.detailed.units import Unit, constants_of
from tmib_cont.dynamic_models import MODELS, DynamicModel
from tmib_cont.formats.case_files import read_case

SHARED = Path(__file__).parents[3] / "shared" / "cases"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/cases is absent")


def read_units(raw, dyr):
    """(case, units), for files with no armature resistance and no step-up transformer in a generator."""
    case, models = read_case(raw, dyr), defaultdict(list)
    for record in Path(dyr).read_text().split("/"):
        fields = record.replace("'", " ").replace(",", " ").split()
        if fields and fields[1] in MODELS:
            models[int(fields[0]), fields[2]].append(DynamicModel(fields[1], [*map(float, fields[3:])]))
    return case, [Unit(constants_of(models[each.bus, each.id]), each.mva) for each in case.machines]
