"""Expressions as Fortran statements."""

from collections import Counter
from collections.abc import Mapping
from itertools import count

from tmib_cont.codegen.expressions import Expression, in_order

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
    **{name: name + "({})" for name in ("sqrt", "log", "exp", "sin", "cos")},
}
LONGEST_TERM = 40  # characters: a statement of three such terms fits Fortran's line


def fortran_number(value: float) -> str:
    digits = repr(float(value))
    return digits.replace("e", "d") if "e" in digits else f"{digits}d0"


def fortran_statements(
    results: Mapping[str, Expression], names: Mapping[Expression, str] | None = None
) -> tuple[list[str], list[str]]:
    """Returns the names of the real temporaries, and the assignments that compute the results.

    A symbol keeps its own name, unless `names` gives it another. Any other term in `names` is computed into
    a temporary of that name.
    """
    steps, names = in_order(results.values()), names or {}
    uses = Counter(operand for each in steps for operand in each.operands)
    text: dict[Expression, str] = {}
    temporaries: dict[str, str] = {}
    numbers = count(1)
    for each in steps:
        if each.operation == "symbol":
            text[each] = names.get(each, each.label)
        elif each.operation == "number":
            text[each] = f"({fortran_number(each.label)})" if each.label < 0 else fortran_number(each.label)
        else:
            text[each] = FORMS[each.operation].format(*(text[operand] for operand in each.operands))
            long = uses[each] and len(text[each]) > LONGEST_TERM
            if each.operation != "less" and (each in names or uses[each] > 1 or long):
                name = names.get(each) or f"t{next(numbers)}"
                temporaries[name], text[each] = _bare(each, text[each]), name
    bare = {name: text[x] if text[x] in temporaries else _bare(x, text[x]) for name, x in results.items()}
    return list(temporaries), [f"{name} = {value}" for name, value in (temporaries | bare).items()]


def _bare(each: Expression, text: str) -> str:
    """Returns the text of a term without its outer brackets."""
    return text[1:-1] if FORMS.get(each.operation, "").startswith("(") else text
