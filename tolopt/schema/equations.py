"""Parses an equation into a tree. Nothing in it is ever run as code."""

import re
from typing import NamedTuple

from tolopt.schema.values import to_length, typed
from tolopt.util import limits
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import did_you_mean, quoted


class Node(NamedTuple):
    """`number` holds a value, `name` a name, and `sum` a weight for each of its parts."""

    operator: str
    parts: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    weights: tuple[float, ...] = ()


DEGREE = 0.017453292519943295
_PLAIN = ("sqrt", "exp", "ln", "abs", "sin", "cos", "tan", "asin", "acos", "atan")
_SPELLINGS = {"log": "ln", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "tg": "tan"}
_SCALINGS = {"rad": DEGREE, "radians": DEGREE, "deg": 1 / DEGREE, "degrees": 1 / DEGREE}
_IN_DEGREES = ("sind", "cosd", "tand", "asind", "acosd", "atand", "atan2d")
_OF_TWO = ("atan2", "atan2d", "hypot", "pow")
_OF_MANY = ("min", "max")
FUNCTIONS = (*_PLAIN, *_SPELLINGS, *_SCALINGS, *_IN_DEGREES, "atan2", "hypot", "pow", *_OF_MANY)

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)|`(?P<quoted>[^`]+)`|(?P<sign>\*\*|\S))"
)
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]$")
_SIGNS = {"**": "^", "×": "*", "·": "*", "÷": "/", ";": ","}


def constant(value: float) -> Node:
    return Node("number", value=value)


def scaled(weight: float, node: Node) -> Node:
    return Node("sum", (node,), weights=(weight,))


def parse(equation: str) -> Node:
    if len(equation) > limits.EQUATION_CHARACTERS:
        raise refusal(
            f"the equation is longer than {limits.EQUATION_CHARACTERS} characters. Use `terms`."
        )
    parser = _Parser(typed(equation))
    node = parser.sum(0)
    if parser.kind != "end":
        raise parser.unexpected("+, -, * or /")
    return node


class _Parser:
    """Recursive descent over sum > product > signed > power > atom."""

    def __init__(self, text: str) -> None:
        self.whole = text
        self.tokens = _TOKEN.finditer(text)
        self.kind = self.text = ""
        self.column = 0
        self.advance()

    def advance(self) -> str:
        passed, match = self.text, next(self.tokens, None)
        if match is None:
            self.kind, self.text = "end", ""
        else:
            self.kind = match.lastgroup or ""
            self.text, self.column = match[self.kind], match.start(self.kind) + 1
            if self.kind == "sign":
                self.kind = _SIGNS.get(self.text, self.text)
        return passed

    def take(self, kind: str) -> bool:
        if found := self.kind == kind:
            self.advance()
        return found

    def unexpected(self, wanted: str) -> InputError:
        if self.kind == "end":
            return refusal(f"the equation ends where {wanted} should follow. Complete it.")
        advice = {
            ",": " Write decimals with a dot in an equation.",
            "=": " Write only the right-hand side; limits go under `min` and `max`.",
            ".": " Put a name with a dot or space in backticks, or use `terms`.",
        }.get(self.kind, "")
        return refusal(
            f"expected {wanted} at character {self.column} but found {quoted(self.text)}.{advice}"
        )

    def sum(self, depth: int) -> Node:
        parts, weights = [self.product(depth)], [1.0]
        while self.kind in ("+", "-"):
            weights.append(1.0 if self.advance() == "+" else -1.0)
            parts.append(self.product(depth))
        return Node("sum", tuple(parts), weights=tuple(weights)) if parts[1:] else parts[0]

    def product(self, depth: int) -> Node:
        node = self.signed(depth)
        while (operator := self.kind) in ("*", "/"):
            self.advance()
            depth += 1
            node = Node(operator, (node, self.signed(depth)))
        return node

    def signed(self, depth: int) -> Node:
        if depth > limits.NESTING:
            raise refusal(f"the equation nests deeper than {limits.NESTING} levels. Simplify it.")
        if self.kind in ("+", "-"):
            return scaled(1.0 if self.advance() == "+" else -1.0, self.signed(depth + 1))
        node = self.atom(depth)
        if self.take("°"):
            return scaled(DEGREE, node)
        if self.kind in ("²", "³"):
            return Node("^", (node, constant(2 if self.advance() == "²" else 3)))
        return Node("^", (node, self.signed(depth + 1))) if self.take("^") else node

    def atom(self, depth: int) -> Node:
        if self.kind == "number":
            return constant(to_length(self.advance()))
        if self.kind in ("name", "quoted"):
            name = self.advance()
            return self.call(name, depth) if self.take("(") else Node("name", name=name)
        if not self.take("("):
            raise self.unexpected("a name or a number")
        node = self.sum(depth + 1)
        if not self.take(")"):
            raise self.unexpected("')'")
        return node

    def call(self, written: str, depth: int) -> Node:
        name = written.lower()
        if name not in FUNCTIONS:
            advice = did_you_mean(name, FUNCTIONS) or " To multiply, write * before the bracket."
            raise refusal(f"there is no function {quoted(written)}.{advice}")
        arguments = [self.sum(depth + 1)]
        while self.kind == ",":
            if name in _OF_MANY and _DECIMAL_COMMA.search(self.whole[: self.column + 1][-80:]):
                raise refusal(
                    f"the comma at character {self.column} could be a decimal one. Write decimals "
                    "with a dot, and put a space after a comma between values."
                )
            self.advance()
            arguments.append(self.sum(depth + 1))
        if not self.take(")"):
            raise self.unexpected("')'")
        if name in _OF_MANY:
            if len(arguments) < 2:
                raise refusal(f"{name} takes two or more values, as in {name}(A - B, C - D).")
        elif len(arguments) != (2 if name in _OF_TWO else 1):
            count = "two values" if name in _OF_TWO else "one value"
            raise refusal(f"{name} takes {count}. Write decimals with a dot in an equation.")
        if name in ("sind", "cosd", "tand", "rad", "radians") and _has_radians(arguments[0]):
            raise refusal(
                f"{name} takes degrees, but its angle is already turned into radians. "
                "Remove the ° or rad()."
            )
        return _applied(_SPELLINGS.get(name, name), tuple(arguments))


def _has_radians(node: Node) -> bool:
    """Whether a ° or rad() stands in it, outside any function."""
    return node.operator in ("sum", "*", "/") and (
        node.weights == (DEGREE,) or any(map(_has_radians, node.parts))
    )


def _applied(name: str, arguments: tuple[Node, ...]) -> Node:
    """The call, in terms of the few functions that evaluation has to know."""
    if name in _SCALINGS:
        return scaled(_SCALINGS[name], arguments[0])
    if name in _IN_DEGREES and name.startswith("a"):
        return scaled(1 / DEGREE, Node(name[:-1], arguments))
    if name in _IN_DEGREES:
        return Node(name[:-1], (scaled(DEGREE, arguments[0]),))
    if name in _OF_MANY and len(arguments) > 2:
        half = len(arguments) // 2
        groups = (arguments[:half], arguments[half:])
        return Node(
            name, tuple(_applied(name, group) if group[1:] else group[0] for group in groups)
        )
    if name == "hypot":
        squares = tuple(Node("^", (argument, constant(2))) for argument in arguments)
        return Node("sqrt", (Node("sum", squares, weights=(1.0, 1.0)),))
    return Node("^" if name == "pow" else name, arguments)
