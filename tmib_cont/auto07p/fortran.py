"""Spells a model in Fortran 90."""

import textwrap
from collections.abc import Sequence

import numpy as np

from tmib_cont.auto07p.translate import ENTRY_POINTS, Constant, Language, Routine, Variable, indented

WIDTH = 110  # the standard allows 132
KINDS = {"integer": "INTEGER", "real": "DOUBLE PRECISION", "complex": "COMPLEX(KIND(1d0))"}
ENTRY_ARGUMENTS = {
    "func": (
        "ndim, u, icp, par, ijac, f, dfdu, dfdp",
        "INTEGER, INTENT(IN) :: ndim, icp(*), ijac",
        "DOUBLE PRECISION, INTENT(IN) :: u(ndim), par(*)",
        "DOUBLE PRECISION, INTENT(INOUT) :: f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)",
    ),
    "stpnt": (
        "ndim, u, par, t",
        "INTEGER, INTENT(IN) :: ndim",
        "DOUBLE PRECISION, INTENT(IN) :: t",
        "DOUBLE PRECISION, INTENT(INOUT) :: u(ndim), par(*)",
    ),
    "pvls": (
        "ndim, u, par",
        "INTEGER, INTENT(IN) :: ndim",
        "DOUBLE PRECISION, INTENT(IN) :: u(ndim)",
        "DOUBLE PRECISION, INTENT(INOUT) :: par(*)",
    ),
}


class Fortran(Language):
    suffix = ".f90"
    first_index = 1

    def __init__(self) -> None:
        self.functions = {
            "sin": "SIN({})",
            "cos": "COS({})",
            "abs": "ABS({})",
            "min": "MIN({}, {})",
            "re": "DBLE({})",
            "im": "AIMAG({})",
            "rectangular": "CMPLX({}, {}, KIND(1d0))",
            "ordinal": "{}",
        }
        self.patterns = {
            "comment": "! {}",
            "loop": "DO {i} = {first}, {stop}",
            "end loop": "END DO",
            "if": "IF ({}) THEN",
            "end if": "END IF",
            "call": "CALL {}({})",
            "return": "RETURN",
            "Eq": "==",
            "NotEq": "/=",
        }

    def number(self, value: float) -> str:
        digits, _, exponent = repr(float(value)).partition("e")
        return f"{digits}d{int(exponent or 0)}"

    def element(self, array: str, indices: Sequence[str]) -> str:
        return f"{array}({', '.join(indices)})"

    def assignment(self, target: str, operator: str, value: str) -> str:
        return f"{target} = {target} {operator} {value}" if operator else f"{target} = {value}"

    def file(
        self, title: Sequence[str], constants: Sequence[Constant], routines: Sequence[Routine], native: str
    ) -> str:
        entries = {routine.name: routine for routine in routines if routine.name in ENTRY_POINTS}
        helpers = [line for each in routines if each.name not in entries for line in self._routine(each)]
        lines = [*self.comment(title), "", "MODULE model", "  IMPLICIT NONE"]
        lines += indented([line for constant in constants for line in self._constant(constant)])
        lines += ["CONTAINS", *native.splitlines(), *indented(helpers)] if helpers else []
        lines += ["END MODULE model"]
        for routine in entries.values():
            lines += self._routine(routine)
        lines += ["", "! AUTO links against these, but this model has no use for them."]
        for name in ENTRY_POINTS:
            lines += [] if name in entries else [f"SUBROUTINE {name}", f"END SUBROUTINE {name}"]
        return "".join(_folded(line) + "\n" for line in lines)

    def _routine(self, routine: Routine) -> list[str]:
        if routine.name in ENTRY_ARGUMENTS:
            names, *declarations = ENTRY_ARGUMENTS[routine.name]
            declarations[:0] = ["USE model", "IMPLICIT NONE"]
        else:
            names = ", ".join(argument.name for argument in routine.arguments)
            declarations = [
                _declaration(each, ", INTENT(OUT)" if each.written else ", INTENT(IN)")
                for each in routine.arguments
            ]
        declarations += [_declaration(variable, "") for variable in routine.variables]
        head, foot = f"SUBROUTINE {routine.name}({names})", f"END SUBROUTINE {routine.name}"
        return ["", *self.comment(routine.comment), head, *indented([*declarations, "", *routine.body]), foot]

    def _constant(self, constant: Constant) -> list[str]:
        name, value = constant.name, constant.value
        if isinstance(value, int):
            return [f"INTEGER, PARAMETER :: {name} = {value}  ! {constant.meaning}"]
        if np.iscomplexobj(value):
            kind, entries = "complex", [f"({self.number(z.real)},{self.number(z.imag)})" for z in value.flat]
        else:
            kind, entries = "real", [self.number(x) for x in value.flat]
        lines = [*self.comment([constant.meaning])]
        lines += [_declaration(Variable(name, kind, tuple(map(str, value.shape))), "")]
        if value.ndim == 1:
            return [*lines, f"DATA {name} / {', '.join(entries)} /"]
        rows = np.reshape(entries, value.shape)
        return lines + [f"DATA {name}({i}, :) / {', '.join(row)} /" for i, row in enumerate(rows, 1)]


def _declaration(variable: Variable, intent: str) -> str:
    shape = f"({', '.join(variable.shape)})" if variable.shape else ""
    return f"{KINDS[variable.kind]}{intent} :: {variable.name}{shape}"


def _folded(line: str) -> str:
    if len(line) <= WIDTH or "!" in line:
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return " &\n".join(textwrap.wrap(line, WIDTH, subsequent_indent=indent, break_on_hyphens=False))
