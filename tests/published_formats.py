"""Holding a result against the published schema and the docs."""

import json
import re
from importlib.resources import files

import jsonschema
import pytest
from small_cases import ROOT

from tmib_cont.formats.table_text import to_json

SCHEMA = json.loads((files("tmib_cont") / "schema.json").read_text(encoding="utf-8"))


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def check_against_schema_and_docs(result, directory):
    jsonschema.validate(strict_json((directory / "study.json").read_text(encoding="utf-8")), SCHEMA)
    documented = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    closed_row = SCHEMA["$defs"]["row"] | {"additionalProperties": False}
    for name, table in result.tables.items():
        rows = strict_json(to_json(table.head(40)))
        jsonschema.validate(rows, SCHEMA)
        jsonschema.validate(
            rows,
            {
                "$defs": SCHEMA["$defs"] | {"row": closed_row},
                **SCHEMA["$defs"].get(name, {"items": closed_row}),
            },
        )
        for column in table:
            first = re.sub(
                r"^(delta_|m(?:in|ax)_delta_|omega_|p_m|M|v_|efd_|pm_|bus_|theta_)[0-9]+$", r"\g<1>1", column
            )
            first = re.sub(r"^([GB]bar)[1-3]+$", r"\g<1>12", first)
            if f"`{first}`" not in documented:
                pytest.fail(f"The column {column} of {name} is not in the docs.")
