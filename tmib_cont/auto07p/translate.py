"""Translating the routines of an `.eq` file into Fortran or C. equations/README.md describes the syntax."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tmib_cont.numerics.batches import Array

ENTRY_POINTS = ("func", "stpnt", "bcnd", "icnd", "fopt", "pvls")
SOURCE_WIDTH = 110  # characters in a line of generated source; Fortran's standard allows 132
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


@dataclass(frozen=True)
class SourceConstant:
    """A number or an array that the generator supplies to a model. `meaning` becomes its comment."""

    name: str
    value: int | float | Array
    meaning: str


@dataclass(frozen=True)
class Variable:
    """An argument or a local variable of a routine. `written` says whether the routine changes it."""

    name: str
    kind: str  # integer, real or complex
    shape: tuple[str, ...] = ()
    written: bool = True


@dataclass(frozen=True)
class Routine:
    """One translated routine. Its `body` is already in the target language."""

    name: str
    comment: list[str]
    arguments: list[Variable]
    variables: list[Variable]
    body: list[str]


class Language(ABC):
    """What differs between the target languages. One instance writes one file."""

    suffix: str
    first_index: int
    functions: dict[str, str]
    patterns: dict[str, str]  # for comment, loop, end loop, if, end if, call, return and the comparisons

    @abstractmethod
    def number(self, value: float) -> str:
        """Return a real number as a literal of double precision."""

    @abstractmethod
    def element(self, array: str, indices: Sequence[str]) -> str:
        """Return one element of an array, given its translated indices."""

    @abstractmethod
    def assignment(self, target: str, operator: str, value: str) -> str:
        """Return the statement that assigns the value to the target."""

    @abstractmethod
    def file(
        self,
        title: Sequence[str],
        constants: Sequence[SourceConstant],
        routines: Sequence[Routine],
        native: str,
    ) -> str:
        """Return the whole source. `native` is ready-made text that goes among the routines."""

    def comment(self, lines: Sequence[str]) -> list[str]:
        """Return the lines as comments."""
        return [self.patterns["comment"].format(line).rstrip() for line in lines]


def indented(lines: Sequence[str]) -> list[str]:
    """Return the lines, indented by one level."""
    return ["  " + line if line else line for line in lines]


class Translator:
    """Translates the functions in the text of `.eq` files into one language."""

    def __init__(self, equations: str, language: Language):
        self.lines = equations.splitlines()
        self.definitions = [node for node in ast.parse(equations).body if isinstance(node, ast.FunctionDef)]
        self.language = language
        self.counters: list[str] = []
        self.signatures: dict[str, list[Variable]] = {}

    def routines(self) -> Iterator[Routine]:
        """Return each function of the text as a translated routine, in order."""
        for definition in self.definitions:
            nodes = list(ast.walk(definition))
            self.counters = sorted({ast.unparse(n.target) for n in nodes if isinstance(n, ast.For)})
            written = self._written(nodes)
            arguments = [_declared(a.arg, a.annotation, a.arg in written) for a in definition.args.args]
            self.signatures[definition.name] = arguments
            declarations = sorted((n for n in nodes if isinstance(n, ast.AnnAssign)), key=lambda n: n.lineno)
            variables = [_declared(ast.unparse(n.target), n.annotation) for n in declarations]
            variables += [Variable(name, "integer") for name in self.counters]
            comment = (ast.get_docstring(definition) or "").splitlines()
            yield Routine(definition.name, comment, arguments, variables, self._block(definition.body[1:]))

    def _written(self, nodes: Sequence[ast.AST]) -> set[str]:
        """Return the arrays that a routine changes, itself or through the earlier routines that it calls."""
        names = set()
        for node in nodes:
            match node:
                case ast.Subscript(ast.Name(name), _, ast.Store()):
                    names.add(name)
                case ast.Call(ast.Name(name), given) if name in self.signatures:
                    pairs = zip(given, self.signatures[name], strict=True)
                    names |= {ast.unparse(each) for each, own in pairs if own.written}
        return names

    def _block(self, statements: Sequence[ast.stmt]) -> list[str]:
        """Return the lines of a block of statements, with the comments and blank lines that stand
        above each.
        """
        lines = []
        for statement in statements:
            preamble: list[str] = []
            for above in map(str.strip, reversed(self.lines[: statement.lineno - 1])):
                if above and not above.startswith("#"):
                    break
                preamble[:0] = self.language.comment([above[1:].strip()]) if above else [""]
            lines += preamble + self._statement(statement)
        return lines

    def _statement(self, node: ast.stmt) -> list[str]:
        """Return the lines of one statement."""
        patterns, spell = self.language.patterns, self._expression
        match node:
            case ast.AnnAssign(value=None):
                return []
            case ast.AnnAssign(target=target, value=ast.expr() as value) | ast.Assign([target], value):
                return [self.language.assignment(spell(target), "", spell(value))]
            case ast.AugAssign(target, operator, value):
                # Fortran has no -=, so a sum on the right needs its parentheses.
                right = self._operand(value, _binding(ast.BinOp(target, operator, value)) + 1)
                return [self.language.assignment(spell(target), OPERATORS[type(operator)], right)]
            case ast.For(target, ast.Call(args=[*start, stop]), body):
                first = self._index(start[0] if start else ast.Constant(0))
                head = patterns["loop"].format(i=spell(target), first=first, stop=spell(stop))
                return [head, *indented(self._block(body)), patterns["end loop"]]
            case ast.If(ast.Compare(left, [comparison], [right]), body, []):
                test = f"{spell(left)} {patterns[type(comparison).__name__]} {spell(right)}"
                return [patterns["if"].format(test), *indented(self._block(body)), patterns["end if"]]
            case ast.Expr(ast.Call(ast.Name(name), arguments)):
                return [patterns["call"].format(name, ", ".join(map(spell, arguments)))]
            case ast.Return(None):
                return [patterns["return"]]
        raise SyntaxError(f"Cannot translate {ast.unparse(node)!r}.")

    def _expression(self, node: ast.expr) -> str:
        """Return the text of one expression."""
        match node:
            case ast.Name(name):
                return name
            case ast.Constant(int(value)):
                return str(value)
            case ast.Constant(float(value)):
                return self.language.number(value)
            case ast.Subscript(ast.Name(array), where):
                indices = where.elts if isinstance(where, ast.Tuple) else [where]
                return self.language.element(array, [self._index(index) for index in indices])
            case ast.UnaryOp(ast.USub(), operand):
                return "-" + self._operand(operand, 3)
            case ast.BinOp(left, operator, right):
                first = self._expression(left) if isinstance(left, ast.UnaryOp) else None
                first = first or self._operand(left, _binding(node))
                return f"{first} {OPERATORS[type(operator)]} {self._operand(right, _binding(node) + 1)}"
            case ast.Call(ast.Name(name), arguments):
                return self.language.functions[name].format(*map(self._expression, arguments))
        raise SyntaxError(f"Cannot translate {ast.unparse(node)!r}.")

    def _operand(self, node: ast.expr, binding: int) -> str:
        """Return the text of an operand, in parentheses if it binds less tightly than `binding`."""
        text = self._expression(node)
        return text if _binding(node) >= binding else f"({text})"

    def _index(self, node: ast.expr) -> str:
        """Return the text of an array index, shifted to the language's first index unless a loop has shifted
        it.
        """
        counted = any(isinstance(part, ast.Name) and part.id in self.counters for part in ast.walk(node))
        if counted or not self.language.first_index:
            return self._expression(node)
        text = self._expression(node)
        return str(int(text) + 1) if text.isdigit() else f"{text} + 1"


def _binding(node: ast.expr) -> int:
    """Return how tightly an expression binds, from 0 for a negation to 3 for a name or a call."""
    if isinstance(node, ast.BinOp):
        return 1 if isinstance(node.op, ast.Add | ast.Sub) else 2
    return 0 if isinstance(node, ast.UnaryOp) else 3


def _declared(name: str, annotation: ast.expr | None, written: bool = True) -> Variable:
    """Return the variable that an annotation such as `real[NODES]` declares."""
    assert annotation is not None
    kind, _, shape = ast.unparse(annotation).rstrip("]").partition("[")
    return Variable(name, kind, tuple(shape.split(", ")) if shape else (), written)
