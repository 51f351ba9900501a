"""Writing a model's `.eq` files as C99."""

import textwrap
from collections.abc import Sequence

import numpy as np

from tmib_cont.auto07p.translate import (
    ENTRY_POINTS,
    SOURCE_WIDTH,
    Language,
    Routine,
    SourceConstant,
    Variable,
    indented,
)

C_TYPES = {"integer": "int", "real": "double", "complex": "double _Complex"}
C_ENTRY_ARGUMENTS = {
    "func": "integer ndim, const double *u, const integer *icp, const double *par, integer ijac, "
    "double *f, double *dfdu, double *dfdp",
    "stpnt": "integer ndim, double t, double *u, double *par",
    "bcnd": "integer ndim, const double *par, const integer *icp, integer nbc, const double *u0, "
    "const double *u1, integer ijac, double *fb, double *dbc",
    "icnd": "integer ndim, const double *par, const integer *icp, integer nint, const double *u, "
    "const double *uold, const double *udot, const double *upold, integer ijac, double *fi, double *dint",
    "fopt": "integer ndim, const double *u, const integer *icp, const double *par, integer ijac, "
    "double *fs, double *dfdu, double *dfdp",
    "pvls": "integer ndim, const double *u, double *par",
}


class C99(Language):
    """The spelling of C99, for AUTO's C interface."""

    suffix = ".c"
    first_index = 0

    def __init__(self) -> None:
        self.functions = {
            "sin": "sin({})",
            "cos": "cos({})",
            "abs": "fabs({})",
            "min": "fmin({}, {})",
            "re": "creal({})",
            "im": "cimag({})",
            "rectangular": "({} + {} * I)",
            "ordinal": "({} + 1)",
            "sqrt": "sqrt({})",
            "conj": "conj({})",
        }
        self.patterns = {
            "comment": "// {}",
            "loop": "for ({i} = {first}; {i} < {stop}; {i}++) {{",
            "end loop": "}",
            "if": "if ({}) {{",
            "end if": "}",
            "call": "{}({});",
            "return": "return 0;",
            "Eq": "==",
            "NotEq": "!=",
            "Lt": "<",
        }

    def number(self, value: float) -> str:
        return repr(float(value))

    def element(self, array: str, indices: Sequence[str]) -> str:
        if array in ("dfdu", "dfdp"):
            column = indices[1] if indices[1].isalnum() else f"({indices[1]})"
            return f"{array}[{indices[0]} + ndim * {column}]"  # AUTO's matrices are column-major
        return array + "".join(f"[{index}]" for index in indices)

    def assignment(self, target: str, operator: str, value: str) -> str:
        return f"{target} {operator}= {value};"

    def file(
        self,
        title: Sequence[str],
        constants: Sequence[SourceConstant],
        routines: Sequence[Routine],
        native: str,
    ) -> str:
        lines = [*self.comment(title), "", '#include "auto_f2c.h"']
        lines += ["#include <complex.h>  // second, because AUTO's header has its own type named complex", ""]
        lines += [line for constant in constants for line in self._constant(constant)] + native.splitlines()
        for routine in routines:
            lines += self._routine(routine)
        lines += ["", "// AUTO links against these, but this model has no use for them."]
        unused = [name for name in ENTRY_POINTS if all(routine.name != name for routine in routines)]
        lines += [f"static int {name}({C_ENTRY_ARGUMENTS[name]}) {{ return 0; }}" for name in unused]
        return "".join(_folded(line) + "\n" for line in lines)

    def _routine(self, routine: Routine) -> list[str]:
        """Return the lines of one C function."""
        own = (
            ("const " if each.shape and not each.written else "") + _declarator(each)
            for each in routine.arguments
        )
        result, last = ("int", ["return 0;"]) if routine.name in ENTRY_POINTS else ("void", [])
        head = f"static {result} {routine.name}({C_ENTRY_ARGUMENTS.get(routine.name) or ', '.join(own)})"
        body = [*(_declarator(variable) + ";" for variable in routine.variables), "", *routine.body, *last]
        return ["", *self.comment(routine.comment), head, "{", *indented(body), "}"]

    def _constant(self, constant: SourceConstant) -> list[str]:
        """Return the lines that define one constant."""
        name, value = constant.name, constant.value
        if isinstance(value, int):
            return [f"enum {{ {name} = {value} }};  // {constant.meaning}"]
        if isinstance(value, float):
            return [f"static const double {name} = {self.number(value)};  // {constant.meaning}"]
        if np.iscomplexobj(value):
            kind, entries = "complex", [f"{z.real}{z.imag:+}*I" for z in value.flat]
        else:
            kind, entries = "real", [self.number(x) for x in value.flat]
        rows = ["{" + ", ".join(row) + "}" for row in np.reshape(entries, (-1, value.shape[-1]))]
        head = f"static const {_declarator(Variable(name, kind, tuple(map(str, value.shape))))} = "
        if value.ndim == 1:
            return [*self.comment([constant.meaning]), f"{head}{rows[0]};"]
        return [*self.comment([constant.meaning]), head + "{", *(f"  {row}," for row in rows), "};"]


def _declarator(variable: Variable) -> str:
    """Return a variable's type, name and shape, as C declares them."""
    return f"{C_TYPES[variable.kind]} {variable.name}" + "".join(f"[{size}]" for size in variable.shape)


def _folded(line: str) -> str:
    """Return the line, broken into several if it is long and has no comment."""
    if len(line) <= SOURCE_WIDTH or "//" in line:
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(line, SOURCE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
