"""The data of a plane of two parameters for the page: the map, and a sweep for each slice of it."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from tmib_cont.common.arguments import Range
from tmib_cont.continuation.plane import PlaneCurve
from tmib_cont.studies.plane_outline import PlaneOutline
from tmib_cont.views import palette
from tmib_cont.views.explorer.page import data_text
from tmib_cont.views.parameter_labels import parameter_label

SLICE_SHARE = 0.1  # of the room for a lone sweep
MOST_SLICE_BYTES = 4_400_000  # of the slices, compressed and as text; Plotly takes 5 MB of the page's 10
MOST_MAP_POINTS = 3_000  # on the curves of one model


def plane_data(
    across: Range,
    unit: str,
    outlines: Mapping[str, PlaneOutline],
    slices: Mapping[float, dict[str, Any]],
    start: float,
) -> dict[str, Any]:
    """Return all that the page needs to show a fold map.

    `outlines` holds the map under each choice of losses. `slices` holds each sweep's `page_data`, keyed by
    its value of the parameter `across`.
    """
    # Where events are so many that the slices outgrow the page, every second one goes.
    while len(packed := _compressed(list(slices.values()))) > MOST_SLICE_BYTES and len(slices) > 3:
        values = list(slices)
        slices = {value: slices[value] for value in sorted({*values[:-2:2], start, values[-1]})}
    return {
        "parameter": across.name,
        "label": parameter_label(across.name)._asdict(),
        "unit": unit,
        "values": list(slices),
        "start": list(slices).index(start),
        "cusp": asdict(palette.EVENTS["cusp"]),
        "maps": {losses: _map(outline) for losses, outline in outlines.items()},
        "slices": packed,
    }


def _compressed(data: Any) -> str:
    return base64.b64encode(zlib.compress(data_text(data).encode())).decode()


def _map(outline: PlaneOutline) -> dict[str, Any]:
    """Return the shaded bands and the curves of one map."""
    bands, looks = palette.count_bands(outline.counts)
    return {
        "bands": bands.T.tolist(),
        "shades": [asdict(look) for look in looks],
        "curves": None if outline.curves is None else _curves(outline.curves),
    }


def _curves(curves: Sequence[PlaneCurve]) -> list[dict[str, Any]]:
    """Return the curves for the page, thinned to the limit on their points but with every cusp."""
    stride, told = sum(len(curve.values) for curve in curves) // MOST_MAP_POINTS + 1, []
    for curve in curves:
        kept = np.union1d(np.r_[0 : len(curve.values) : stride, len(curve.values) - 1], curve.cusp.nonzero())
        x, y = curve.values[kept].T.tolist()
        look = asdict(palette.curve_style(curve.kind, curve.detail))
        told.append({"look": look, "x": x, "y": y, "cusps": curve.values[curve.cusp].tolist()})
    return told
