"""Writes the declared metrics into the published JSON Schema: `make schema`."""

import json
import re
from pathlib import Path
from typing import Any

from tmib_cont.common.metrics import ENERGY, FLAG, METRICS, SETTING, TEXT

PATH = Path(__file__).parents[1] / "schema.json"
TIME_TYPE = {"anyOf": [{"type": ["number", "null"]}, {"enum": ["Infinity"]}]}
TYPES: dict[str, Any] = {
    ENERGY: {"type": ["number", "null"]},
    SETTING: {"type": ["number", "null"]},
    FLAG: {"type": "boolean"},
    TEXT: {"type": "string"},
}
INDENT = " " * 8  # of a row's properties, each of which has a line to itself


def with_metrics(text: str) -> str:
    text = re.sub(rf'(?m)^{INDENT}"({"|".join(METRICS)})": .*\n', "", text)
    lines = []
    for name, metric in METRICS.items():
        entry = TYPES.get(metric.kind, TIME_TYPE) | ({"unit": metric.unit} if metric.unit else {})
        lines.append(
            f'{INDENT}"{name}": {json.dumps(entry | {"description": metric.about}, ensure_ascii=False)},\n'
        )
    following = f'{INDENT}"optimistic": '
    return text.replace(following, "".join(lines) + following)


if __name__ == "__main__":
    PATH.write_text(with_metrics(PATH.read_text(encoding="utf-8")), encoding="utf-8")
