"""Writing Fortran 90: the spelling of `.eq` files, and the helpers that every generated model shares."""

import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from string import Template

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
from tmib_cont.codegen.fortran import fortran_number

EQUATIONS = Path(__file__).parent / "equations"
FORTRAN_TYPES = {"integer": "INTEGER", "real": "DOUBLE PRECISION", "complex": "COMPLEX(KIND(1d0))"}
FORTRAN_ENTRY_ARGUMENTS = {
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
    """The spelling of Fortran 90. Constants and helper routines go into a module named `model`."""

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
            "sqrt": "SQRT({})",
            "conj": "CONJG({})",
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
            "Lt": "<",
        }

    def number(self, value: float) -> str:
        return fortran_number(value)

    def element(self, array: str, indices: Sequence[str]) -> str:
        return f"{array}({', '.join(indices)})"

    def assignment(self, target: str, operator: str, value: str) -> str:
        return f"{target} = {target} {operator} {value}" if operator else f"{target} = {value}"

    def file(
        self,
        title: Sequence[str],
        constants: Sequence[SourceConstant],
        routines: Sequence[Routine],
        native: str,
    ) -> str:
        entries = {routine.name: routine for routine in routines if routine.name in ENTRY_POINTS}
        helpers = [line for each in routines if each.name not in entries for line in self._routine(each)]
        lines = [*self.comment(title), "", "MODULE model", "  IMPLICIT NONE"]
        lines += indented([line for constant in constants for line in self._constant(constant)])
        lines += ["CONTAINS", *native.splitlines(), *indented(helpers)] if helpers else []
        lines += ["END MODULE model"]
        for routine in entries.values():
            lines += self._routine(routine)
        lines += ["", *unused_entry_points(entries)]
        return "".join(part + "\n" for line in lines for part in continued(line))

    def _routine(self, routine: Routine) -> list[str]:
        """Return the lines of one subroutine."""
        if routine.name in FORTRAN_ENTRY_ARGUMENTS:
            names, *declarations = FORTRAN_ENTRY_ARGUMENTS[routine.name]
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

    def _constant(self, constant: SourceConstant) -> list[str]:
        """Return the lines that declare one constant and give its values."""
        name, value = constant.name, constant.value
        if isinstance(value, int):
            return [f"INTEGER, PARAMETER :: {name} = {value}  ! {constant.meaning}"]
        if isinstance(value, float):
            return [f"DOUBLE PRECISION, PARAMETER :: {name} = {self.number(value)}  ! {constant.meaning}"]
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
    """Return the statement that declares a variable, with the given INTENT attribute if any."""
    shape = f"({', '.join(variable.shape)})" if variable.shape else ""
    return f"{FORTRAN_TYPES[variable.kind]}{intent} :: {variable.name}{shape}"


def continued(statement: str, indent: int = 0) -> list[str]:
    """Return the statement, indented further by `indent`, and broken into continuation lines if it
    is long.
    """
    line = " " * indent + statement
    if len(line) <= SOURCE_WIDTH or "!" in line:
        return [line] if statement else [""]
    hanging = " " * (len(line) - len(line.lstrip()) + 4)
    *parts, last = textwrap.wrap(
        line, SOURCE_WIDTH, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    )
    return [*(f"{part} &" for part in parts), last]


def unused_entry_points(defined: Collection[str]) -> list[str]:
    """Empty subroutines for the entry points that AUTO links against, other than the `defined` ones."""
    unused = [name for name in ENTRY_POINTS if name not in defined]
    stubs = [line for name in unused for line in (f"SUBROUTINE {name}", f"END SUBROUTINE {name}")]
    return ["! AUTO links against these, but this model has no use for them.", *stubs]


def template(name: str) -> Template:
    """Return a Fortran file of `equations/`, with its `$names` still to be filled."""
    return Template((EQUATIONS / name).read_text(encoding="utf-8"))
