"""The values of MATLAB expressions: matrices, texts, structs as dicts, and cell arrays as lists."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.mcode import matrices
from tmib_cont.formats.importing.mcode.matrices import ALL, FUNCTIONS, matrix, numbers, scalar
from tmib_cont.formats.importing.mcode.syntax import Node, Statement
from tmib_cont.formats.importing.mcode.tokens import CodeError, LimitError

SAVE_AGAIN = "Correct it, or load the case in MATPOWER and write it with savecase."
WORK_PER_STEP = 500  # computed entries that count as one step, which bounds memory as well as time


@dataclass
class Unknown(Exception):
    """Stands for a value that could not be worked out. It is raised when the value is used."""

    where: str
    reason: str

    def refusal(self) -> InputError:
        return InputError(f"{self.where}: {self.reason}. {SAVE_AGAIN}")


@dataclass
class Budget:
    steps: float = 0
    programs: dict[Path, list[Statement]] = field(default_factory=dict)


@dataclass
class Evaluator(ABC):
    path: Path
    variables: dict[str, Any]
    budget: Budget
    depth: int

    @abstractmethod
    def _call(self, name: str) -> Any:
        """Returns the value of the function of this name, which is in another file."""

    def _spend(self, steps: float) -> None:
        self.budget.steps += steps
        if self.budget.steps > limits.MAX_CODE_STEPS:
            raise LimitError(f"the code takes more than the limit of {limits.MAX_CODE_STEPS:,} steps")

    def _is_true(self, condition: Node) -> bool:
        value = numbers(self.value(condition))
        if np.isnan(value).any():
            raise CodeError("a condition is not a number")
        return bool(value.size and value.all())

    def _indices(self, whole: Any, arguments: list[Node]) -> list[Any]:
        ends = whole.shape if len(arguments) == 2 else [whole.size] * len(arguments)
        return [
            ALL if each[0] == "all" else self.value(each, matrix(float(end)))
            for each, end in zip(arguments, ends, strict=True)
        ]

    def value(self, node: Node, end: Any = None) -> Any:
        result = self._value(node[0], node[1:], end)
        computed = node[0] not in ("value", "name", "field") and isinstance(result, np.ndarray)
        self._spend(0.1 + (result.size / WORK_PER_STEP if computed else 0))
        return result

    def _value(self, kind: str, parts: Node, end: Any) -> Any:
        if kind == "value":
            return parts[0]
        if kind == "error":
            raise parts[0]
        if kind == "name":
            if parts[0] in self.variables:
                return known(self.variables[parts[0]])
            return end if parts[0] == "end" and end is not None else self._function(parts[0], [], end)
        if kind == "field":
            if parts[1] not in (struct := dict(self.value(parts[0], end))):
                raise CodeError(f"there is no field {parts[1]:.40}")
            return known(struct[parts[1]])
        if kind == "index":
            if parts[0][0] == "name" and parts[0][1] not in self.variables:
                return self._function(parts[0][1], parts[1], end)
            whole = self.value(parts[0], end)
            return matrices.part(whole, self._indices(numbers(whole), parts[1]))
        if kind in ("[", "{"):
            rows = [(line, [self.value(each, end) for each in row]) for line, row in parts[0]]
            return matrices.joined(rows) if kind == "[" else [each for _, row in rows for each in row]
        if kind == ":":
            return matrices.number_range(*(scalar(self.value(each, end)) for each in parts[0]))
        if kind in ("&&", "||"):
            return matrix((all if kind == "&&" else any)(self._is_true(each) for each in parts))
        if kind in ("cell", "all"):
            raise CodeError("the expression is not understood")
        if len(parts) == 2:
            return matrices.combine(kind, *(self.value(each, end) for each in parts))
        operand = self.value(parts[0], end)
        a = numbers(operand)
        return operand.T if kind == "'" else a == 0 if kind in "~!" else -a if kind == "-" else a

    def _function(self, name: str, nodes: list[Node], end: Any) -> Any:
        if name in FUNCTIONS:
            return FUNCTIONS[name](*(self.value(each, end) for each in nodes))
        if name == "loadcase" and len(nodes) == 1:
            case = self.value(nodes[0])
            return self._call(case.removesuffix(".m")) if isinstance(case, str) else case
        if name == "toggle_dcline" and len(nodes) == 2 and self.value(nodes[1]) in ("on", "off"):
            case = self.value(nodes[0])
            return case if self.value(nodes[1]) == "on" else {**case, "dcline": np.zeros((0, 0))}
        if nodes:
            raise CodeError(f"{name:.40} is not understood, and may change the case")
        return self._call(name)


def known(value: Any) -> Any:
    if isinstance(value, Unknown):
        raise Unknown(value.where, value.reason)
    return value
