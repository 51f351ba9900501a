"""Working out what a MATPOWER case file returns.

Every statement is understood, harmless or refused. An assignment can change only its target, so one
that is not understood makes that target `Unknown`, which is refused if the case depends on it.
"""

from pathlib import Path
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.mcode import matrices
from tmib_cont.formats.importing.mcode.columns import INDEX_FUNCTIONS
from tmib_cont.formats.importing.mcode.expressions import (
    SAVE_AGAIN,
    WORK_PER_STEP,
    Budget,
    Evaluator,
    Unknown,
    known,
)
from tmib_cont.formats.importing.mcode.matrices import matrix, numbers
from tmib_cont.formats.importing.mcode.syntax import CLOSERS, Node, Parser, Statement
from tmib_cont.formats.importing.mcode.tokens import END, CodeError, LimitError, tokenise
from tmib_cont.formats.text import read_text

HARMLESS = {"disp", "display", "fprintf", "printf", "warning", "format", "clc", "close", "tic", "toc"}
HARMLESS |= {"savecase", "runpf", "rundcpf", "runopf", "printpf", "addpath", "assert", "more", "echo"}
# How NumPy and Python report sizes or kinds of value that do not fit.
MISFITS = (ValueError, IndexError, TypeError, AttributeError, OverflowError)


def outputs_of(path: Path, text: str) -> tuple[list[str], dict[str, Any]]:
    """Returns the names of the file's outputs, and its variables at the end. A script has no outputs."""
    scope = Scope(path, {}, Budget(), 0)
    try:
        with np.errstate(all="ignore"):
            return scope.run(_parse(path, text)), scope.variables
    except (LimitError, RecursionError) as error:
        reason = error if isinstance(error, LimitError) else "the code is nested too deeply"
        raise InputError(f"{path}: {reason}. {SAVE_AGAIN}") from None
    except Unknown as unknown:
        raise unknown.refusal() from None


def _parse(path: Path, text: str) -> list[Statement]:
    parser = Parser(tokenise(text))
    try:
        program = parser.block()
        in_function = program and program[0].kind == "function"
        if in_function and parser.at_word(*CLOSERS):
            parser.take()
            program += [
                Statement("refused", each.line, "code follows the function") for each in _rest(parser)
            ]
        elif parser.next.kind != END and not parser.at_word("function"):
            parser.take(END)
    except CodeError as error:
        raise Unknown(f"{path}, line {error.line}", error.reason) from None
    return program


def _rest(parser: Parser) -> list[Statement]:
    return [each for each in parser.block()[:1] if each.kind != "function"]


class Scope(Evaluator):
    """Interprets the statements of one file."""

    def run(self, program: list[Statement]) -> list[str]:
        outputs = program[0].parts if program and program[0].kind == "function" else None
        self._block(program[outputs is not None :])
        return outputs or []

    def _block(self, statements: list[Statement]) -> bool:
        """Interprets the statements in order. Returns False if the code has reached a `return`."""
        for statement in statements:
            self._spend(1)
            try:
                if not self._carry_out(statement):
                    return False
            except (CodeError, *MISFITS) as error:
                raise self._unknown(error, statement.line) from None
        return True

    def _unknown(self, error: Exception, line: int) -> Unknown:
        if isinstance(error, InputError):
            raise error
        if isinstance(error, CodeError):
            return Unknown(f"{self.path}, line {error.line or line}", error.reason)
        return Unknown(f"{self.path}, line {line}", "the sizes or kinds of the values do not fit")

    def _carry_out(self, statement: Statement) -> bool:
        kind, line, parts = statement
        if kind == "=":
            self._assign(line, *parts)
        elif kind == "if":
            return self._block(next((body for _, test, body in parts if self._is_true(test)), []))
        elif kind == "for":
            name, values, body = parts
            for column in numbers(self.value(values)).T:
                self._spend(1)
                self.variables[name] = column[:, None]
                if not self._block(body):
                    return False
        elif kind == "refused":
            raise CodeError(parts)
        elif kind == "expression" and parts[0] == "name" and parts[1] == "return":
            return False
        else:
            self._command(parts if kind == "command" else [_root(parts)], parts)
        return True

    def _command(self, words: list[str], node: Any) -> None:
        name = words[0]
        if name in self.variables or name in HARMLESS:
            return  # it only shows something
        if name == "define_constants":
            self.variables |= {
                n: matrix(v * 1.0) for each in INDEX_FUNCTIONS.values() for n, v in each.items()
            }
        elif name in ("clear", "clearvars") and node[0] != "index":
            for each in list(self.variables) if words[1:] in ([], ["all"]) else words[1:]:
                self.variables.pop(each, None)
        elif node[0] == "name" or (node[0] == "index" and node[1][0] == "name" and not node[2]):
            self._call(name, self.variables)
        else:
            raise CodeError(f"{name or 'the statement':.40} is not understood, and may change the case")

    def _call(self, name: str, caller: dict[str, Any] | None = None) -> Any:
        """Interprets another file of the same folder.

        A script works on the variables in `caller`, and a function returns a value.
        """
        path = self.path.with_name(f"{name}.m")
        if not name.isidentifier() or len(name) > 100 or not path.is_file():
            raise CodeError(f"{name:.40} is not understood, and there is no such file beside this one")
        if self.depth >= limits.MAX_NESTING:
            raise LimitError(f"its files call each other deeper than the limit of {limits.MAX_NESTING}")
        if path not in self.budget.programs:
            self.budget.programs[path] = _parse(path, read_text(path))
        program = self.budget.programs[path]
        is_function = bool(program) and program[0].kind == "function"
        scope = Scope(path, {} if is_function or caller is None else caller, self.budget, self.depth + 1)
        outputs = scope.run(program)
        if caller is None and (not outputs or outputs[0] not in scope.variables):
            raise CodeError(f"{name:.40} returns no value")
        return None if caller is not None else known(scope.variables[outputs[0]])

    def _assign(self, line: int, target: Node, source: Node) -> None:
        if target[0] == "[":
            targets = [each for _, row in target[1] for each in row]
            values = self._outputs(line, source, len(targets))
        else:
            targets, values = [target], self._outputs(line, source, 1)
        for each, value in zip(targets, values, strict=False):
            self._store(line, each, value, deleting=source[0] == "value" and np.shape(value) == (0, 0))

    def _outputs(self, line: int, source: Node, count: int) -> list[Any]:
        try:
            name = _root(source)
            if name not in self.variables and count <= len(INDEX_FUNCTIONS.get(name, ())):
                return [matrix(float(column)) for column in INDEX_FUNCTIONS[name].values()]
            if count > 1:
                raise CodeError(f"several values from {name or 'this':.40} are not understood")
            return [self.value(source)]
        except Unknown as unknown:
            return [unknown] * count
        except (CodeError, *MISFITS) as error:
            return [self._unknown(error, line)] * count

    def _store(self, line: int, target: Node, value: Any, deleting: bool = False) -> None:
        """Assigns a value to a target. No value is changed in place, so a copy of a case stays separate."""
        if target[0] == "name":
            self.variables[target[1]] = value
            return
        if target[0] not in ("field", "index", "cell"):
            raise CodeError("the left of the assignment is not understood")
        try:
            old = self._stored(target[1])
            if target[0] == "field":
                new: Any = {**({} if old is None else old), target[2]: value}
            else:
                whole = np.zeros((0, 0)) if old is None else old
                indices = self._indices(numbers(whole), target[2])
                if target[0] == "cell":
                    raise CodeError("cells are not understood")
                if deleting:
                    new = matrices.without_part(whole, indices)
                else:
                    new = matrices.with_part(whole, indices, known(value))
                self._spend(new.size / WORK_PER_STEP)
        except Unknown as unknown:
            new = unknown
        except (CodeError, *MISFITS) as error:
            new = self._unknown(error, line)
        self._store(line, target[1], new)

    def _stored(self, node: Node) -> Any:
        """Returns the value that a target holds, or None if the target is new."""
        if node[0] == "name":
            return known(self.variables.get(node[1]))
        if node[0] == "field":
            return known(dict.get(self._stored(node[1]) or {}, node[2]))
        return self.value(node)


def _root(node: Node) -> str:
    """Returns the name at the start of a call, or of a reference to a variable's part."""
    while node[0] in ("index", "field", "cell"):
        node = node[1]
    return node[1] if node[0] == "name" else ""
