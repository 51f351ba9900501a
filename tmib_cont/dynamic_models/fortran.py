"""Expressions as Fortran statements."""

from collections import Counter
from collections.abc import Mapping

from tmib_cont.dynamic_models.expressions import Expression, in_order

FORMS = {
    "add": "({} + {})",
    "subtract": "({} - {})",
    "multiply": "({}*{})",
    "divide": "({}/{})",
    "power": "({}**{})",
    "negative": "(-{})",
    "less": "({} < {})",
    "where": "merge({1}, {2}, {0})",
    "arctan2": "atan2({}, {})",
    **{name: name + "({})" for name in ("sqrt", "log", "sin", "cos")},
}
LONGEST_TERM = 40  # characters: a statement of three such terms fits Fortran's line


def fortran_statements(results: Mapping[str, Expression]) -> tuple[list[str], list[str]]:
    """(the names of the real temporaries, the assignments), with each symbol under its own name."""
    steps = in_order(results.values())
    uses = Counter(operand for each in steps for operand in each.operands)
    text: dict[Expression, str] = {}
    temporaries: dict[str, str] = {}
    for each in steps:
        if each.operation == "symbol":
            text[each] = each.label
        elif each.operation == "number":
            digits = repr(each.label).replace("e", "d") + "d0" * ("e" not in repr(each.label))
            text[each] = f"({digits})" if each.label < 0 else digits
        else:
            text[each] = FORMS[each.operation].format(*(text[operand] for operand in each.operands))
            if each.operation != "less" and (uses[each] > 1 or len(text[each]) > LONGEST_TERM):
                name = f"t{len(temporaries) + 1}"
                temporaries[name], text[each] = text[each], name
    assigned = temporaries | {name: text[each] for name, each in results.items()}
    return list(temporaries), [f"{name} = {value}" for name, value in assigned.items()]
