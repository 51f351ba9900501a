"""What the page is told about a sweep, within a fixed size."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.arguments import ranges
from tmib_cont.clearing.stepping import LONGEST_FAULT
from tmib_cont.numerics import Array
from tmib_cont.studies.metrics import EXPLANATIONS
from tmib_cont.studies.study import Study
from tmib_cont.views import style
from tmib_cont.views.sweep import stretches

# Plotly takes 5 MB of the page's 10. These two keep the data under 4.
MOST_CELLS = 140_000  # in the sampled tables, at some 20 bytes each
MOST_CURVE_POINTS = 10_000
TIMES = ("tau", "tau_h", "tau_a", "energy_margin")
SHOWN_COLUMNS = {
    "equilibria": ".",
    "metrics": f"^(value|optimistic|status|{'|'.join(TIMES)})$",
    "coefficients": "^(value|P.*)$",
}


def page_data(study: Study, to_csv: Callable[[pd.DataFrame], str]) -> dict[str, Any]:
    """From a sweep with close-ups. Tables travel as CSV, so that a download reads like a saved table."""
    assert study.case is not None
    (span,) = ranges(study.options["vary"])
    events, branches = study.tables["events"], study.tables["branches"]
    tables = {
        name: study.tables[name].filter(regex=shown)
        for name, shown in SHOWN_COLUMNS.items()
        if name in study.tables
    }
    values = _kept_values(study, sum(table.size for table in tables.values()))
    own = study.facts["own_value"]
    return {
        "case": study.case.name,
        "summary": study.summary,
        "warnings": study.warnings,
        "parameter": span.name,
        "unit": study.facts["unit"],
        "start": own if span.low <= own <= span.high else (span.low + span.high) / 2,
        "machines": list(study.angles.values()),
        "freeAngles": study.case.degrees_of_freedom,
        "infiniteBus": study.case.has_infinite_bus,
        "complete": study.complete,
        "longestFault": LONGEST_FAULT,
        "explanations": EXPLANATIONS,
        "values": values.tolist(),
        "tables": {name: to_csv(table[table["value"].isin(values)]) for name, table in tables.items()},
        "events": [_event(row) for _, row in events.iterrows()],
        "branchPoints": [_place(row) for _, row in study.tables["branch_points"].iterrows()],
        "curves": _curves(branches, "n_unstable"),
        "closestCurves": [curve for curve in _curves(branches, "closest") if curve["kind"]],
        "times": _times(tables["metrics"]) if "metrics" in tables else None,
        "colours": {
            "types": [look["color"] for look in style.TYPE_STYLES.values()],
            **{column: look["color"] for column, look in style.TIME_STYLES.items()},
        },
    }


def _kept_values(study: Study, cells: int) -> Array:
    """All that fit: first the events and the ends, then their neighbours, then an even spread of the rest."""
    values = study.tables["samples"]["value"].to_numpy()
    room = max(2, len(values) * MOST_CELLS // max(cells, 1))
    if room >= len(values):
        return values
    events = np.searchsorted(values, study.tables["events"]["value"])
    wanted = np.r_[0, len(values) - 1, events, events - 1, events + 1].clip(0, len(values) - 1)
    spread = np.linspace(0, len(values) - 1, max(0, room - len(wanted))).astype(int)
    return np.sort(values[pd.unique(np.r_[wanted, spread])[:room]])


def _place(row: pd.Series) -> dict[str, Any]:
    norm = np.linalg.norm(row.filter(regex="^delta_").to_numpy(dtype=float))
    return {"value": row["value"], "norm": _numbers([norm])[0]}


def _event(row: pd.Series) -> dict[str, Any]:
    branches = [int(each) for each in row[["branch_1", "branch_2"]].dropna()]
    return _place(row) | {"kind": row["kind"], "branches": branches, "detail": row["detail"]}


def _numbers(column: Any) -> list[float | None]:
    """With null for a gap."""
    return [float(each) if np.isfinite(each) else None for each in column]


def _curves(branches: pd.DataFrame, key: str) -> list[dict[str, Any]]:
    stride = len(branches) // MOST_CURVE_POINTS + 1
    curves = []
    for run in stretches(branches, key):
        kept = run.iloc[np.r_[0 : len(run) - 1 : stride, -1]]
        x, y = kept["value"].tolist(), kept["norm"].round(7).tolist()
        curves.append({"kind": int(run[key].iloc[0]), "x": x, "y": y})
    return curves


def _times(metrics: pd.DataFrame) -> dict[str, dict[str, Any]]:
    values = metrics["value"].to_numpy()
    lines = {column: style.broken_at_jumps(values, metrics[column].to_numpy()) for column in TIMES}
    return {column: {"x": _numbers(x), "y": _numbers(y)} for column, (x, y) in lines.items()}
