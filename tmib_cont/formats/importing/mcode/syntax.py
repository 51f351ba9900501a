"""MATLAB tokens as statements and expressions.

An expression is a tuple that starts with its kind: ("value", v), ("name", n), ("field", base, n),
("index", base, arguments), ("all",), ("[", rows), ("{", rows), (":", parts), ("error", e), or an
operator and its operands. A row is its line and its elements.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from tmib_cont.common import limits
from tmib_cont.formats.importing.mcode.tokens import END, CodeError, LimitError, Token

Node = tuple[Any, ...]
# From the loosest binding to the tightest.
LEVELS = (("||",), ("&&",), ("|",), ("&",), ("==", "~=", "!=", "<", "<=", ">", ">="), (":",), ("+", "-"))
BINDING = {sign: level for level, signs in enumerate((*LEVELS, ("*", "/", ".*", "./"))) for sign in signs}
PREFIXES = ("-", "+", "~", "!")
SEPARATORS = (";", ",", "\n", END)
OPENERS = ("if", "for", "parfor", "while", "switch", "try")
CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
# These run text as code, or change variables behind an assignment's back.
UNSAFE = {"eval", "evalc", "evalin", "assignin", "feval", "run", "source", "str2func", "builtin"}


class Statement(NamedTuple):
    kind: str  # "=", "expression", "command", "if", "for", "function" or "refused"
    line: int
    parts: Any


class Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position, self.depth = tokens, 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, kind: str | None = None) -> Token:
        token = self.next
        if token.kind == END or kind not in (None, token.kind):
            found = "a value" if token.kind == "value" else repr(token.value)
            raise CodeError(f"{END if token.kind == END else found:.40} is not expected here", token.line)
        self.position += 1
        return token

    def at_word(self, *words: str) -> bool:
        return self.next.kind == "name" and self.next.value in words

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise LimitError(f"the code is nested deeper than the limit of {limits.MAX_NESTING}")
        try:
            yield
        finally:
            self.depth -= 1

    def block(self) -> list[Statement]:
        """Parses statements up to the word that ends the block, or up to a second function."""
        statements: list[Statement] = []
        while self.next.kind != END and not self.at_word(*CLOSERS, "else", "elseif"):
            if self.next.kind in SEPARATORS:
                self.take()
            elif self.at_word("function") and statements:
                break
            elif self.at_word(*OPENERS):
                with self.nested():
                    statements.append(self._compound())
            else:
                statements.append(self._simple())
        return statements

    def _compound(self) -> Statement:
        word = self.take()
        if word.value == "if":
            branches = [(word.line, self._lenient(self.position), self.block())]
            while self.at_word("elseif", "else"):
                branch = self.take()
                condition = self._lenient(self.position) if branch.value == "elseif" else ("name", "true")
                branches.append((branch.line, condition, self.block()))
            statement = Statement("if", word.line, branches)
        elif word.value == "for" and self.next.kind == "name":
            name, _ = self.take(), self.take("=")
            statement = Statement("for", word.line, (name.value, self._lenient(self.position), self.block()))
        else:
            self.block()
            statement = Statement("refused", word.line, f"'{word.value}' is not understood")
        if not self.at_word(*CLOSERS):
            raise CodeError(f"'{word.value}' has no end", word.line)
        self.take()
        return statement

    def _simple(self) -> Statement:
        start, line = self.position, self.next.line
        self._skip_statement()
        words, stop = self.tokens[start : self.position], self.position
        names = [token.value for token in words if token.kind == "name"]
        if unsafe := UNSAFE.intersection(names):
            return Statement("refused", line, f"{min(unsafe)} runs other code")
        if names[:1] == ["function"]:
            head = [token.kind for token in words]
            outputs = words[1 : head.index("=")] if "=" in head else []
            return Statement("function", line, [token.value for token in outputs if token.kind == "name"])
        if [token.kind for token in words[:2]] == ["name", "name"]:
            return Statement("command", line, names)
        try:
            self.position = start
            target = self.expression()
            if self.position == stop:
                return Statement("expression", line, target)
            sign = self.take(self.next.kind if self.next.kind in ("+=", "-=", "*=", "/=") else "=").kind
            value = self._lenient(start)
            if self.position != stop:
                value = ("error", CodeError("the statement is not understood", self.next.line))
            return Statement("=", line, (target, value if sign == "=" else (sign[0], target, value)))
        except CodeError as error:
            return Statement("refused", line, error.reason)
        finally:
            self.position = stop

    def _skip_statement(self) -> None:
        opened: list[int] = []
        start, first = self.position, self.next
        while opened or (self.next.kind not in SEPARATORS and not self._ends_block(first)):
            if self.next.kind == END:
                names = (each.value for each in self.tokens[start : opened[0]] if each.kind == "name")
                what = ".".join(names)[:40] or "the statement"
                raise CodeError(
                    f"a bracket in {what} is never closed, so the file may be cut short", first.line
                )
            kind = self.take().kind
            if kind in ("(", "[", "{"):
                opened.append(self.position)
            elif kind in (")", "]", "}") and opened:
                opened.pop()

    def _ends_block(self, first: Token) -> bool:
        return self.next is not first and self.next.spaced and self.at_word(*CLOSERS, "else", "elseif")

    def _lenient(self, start: int) -> Node:
        """Parses an expression. If that fails, the error is raised only when its value is needed."""
        try:
            return self.expression()
        except CodeError as error:
            self.position = start
            self._skip_statement()
            return ("error", error)

    def expression(self, in_row: bool = False, level: int = 0) -> Node:
        left = self._prefixed(in_row)
        while BINDING.get(sign := self.next.kind, -1) >= level:
            if in_row and sign in "+-" and self.next.spaced and not self.tokens[self.position + 1].spaced:
                break  # [1 -2] has two elements
            self.take()
            right = self.expression(in_row, BINDING[sign] + 1)
            if sign != ":":
                left = (sign, left, right)
            elif self.next.kind == ":" and self.take():
                left = (":", [left, right, self.expression(in_row, BINDING[sign] + 1)])
            else:
                left = (":", [left, right])
        return left

    def _prefixed(self, in_row: bool, exponent: bool = False) -> Node:
        with self.nested():
            if self.next.kind in PREFIXES:
                return (self.take().kind, self._prefixed(in_row, exponent))
            node = self._indexed(in_row)
            while not exponent and self.next.kind in ("^", ".^", "'", ".'"):
                sign = self.take().kind
                node = ("'", node) if "'" in sign else (sign, node, self._prefixed(in_row, exponent=True))
            return node

    def _indexed(self, in_row: bool) -> Node:
        node: Node
        if self.next.kind in ("value", "name"):
            token = self.take()
            node = ("error" if isinstance(token.value, CodeError) else token.kind, token.value)
        elif self.next.kind in ("[", "{"):
            node = self._rows()
        else:
            _, node, _ = self.take("("), self.expression(), self.take(")")
        while self.next.kind in ("(", "{", ".") and not (in_row and self.next.spaced):
            kind = self.take().kind
            if kind == ".":
                node = ("field", node, self.take("name").value)
                continue
            arguments = self._arguments(")" if kind == "(" else "}")
            node = ("index" if kind == "(" else "cell", node, arguments)
        return node

    def _arguments(self, closing: str) -> list[Node]:
        arguments: list[Node] = []
        while self.next.kind != closing:
            if arguments:
                self.take(",")
            arguments.append(("all",) if self.next.kind == ":" and self.take() else self.expression())
        self.take()
        return arguments

    def _rows(self) -> Node:
        opening = self.take().kind
        rows: list[tuple[int, list[Node]]] = [(self.next.line, [])]
        while self.next.kind != ("]" if opening == "[" else "}"):
            if self.next.kind == "~" and self.tokens[self.position + 1].kind in (",", "]"):
                rows[-1][1].append(("name", self.take().kind))
            elif self.next.kind not in SEPARATORS:
                rows[-1][1].append(self.expression(in_row=True))
            elif self.take().kind != ",":
                rows.append((self.next.line, []))
        self.take()
        return (opening, [row for row in rows if row[1]])
