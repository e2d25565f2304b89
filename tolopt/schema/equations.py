"""Parses a chain's equation into a tree, by recursive descent. Nothing is ever run as code."""

import re
from typing import NamedTuple

from tolopt.schema.values import normalise_typography, to_length
from tolopt.util import limits
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import quote_value, suggest_name


class Node(NamedTuple):
    """One operation in an equation's tree, with its operands in `parts`.

    `operator` is "number" (with a `value`), "name" (with the `name` of a link, a chain or pi),
    "sum" (with one of `weights` for each operand), "*", "/", "^", or a function such as "sin".
    """

    operator: str
    parts: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    weights: tuple[float, ...] = ()


DEGREE = 0.017453292519943295  # in radians
_BASIC = ("sqrt", "exp", "ln", "abs", "sin", "cos", "tan", "asin", "acos", "atan")
_SPELLINGS = {"log": "ln", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "tg": "tan"}
_SCALINGS = {"rad": DEGREE, "radians": DEGREE, "deg": 1 / DEGREE, "degrees": 1 / DEGREE}
_IN_DEGREES = ("sind", "cosd", "tand", "asind", "acosd", "atand", "atan2d")
_TAKE_TWO = ("atan2", "atan2d", "hypot", "pow")
_TAKE_MANY = ("min", "max")
FUNCTIONS = (*_BASIC, *_SPELLINGS, *_SCALINGS, *_IN_DEGREES, "atan2", "hypot", "pow", *_TAKE_MANY)

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)|`(?P<quoted>[^`]+)`|(?P<sign>\*\*|\S))"
)
_COMMA_CONTEXT = 80  # characters searched before a comma, so that a long equation stays fast
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]$")
_SIGNS = {"**": "^", "×": "*", "·": "*", "÷": "/", ";": ","}


def make_constant_node(value: float) -> Node:
    """Return the node for a number."""
    return Node("number", value=value)


def scale_node(weight: float, node: Node) -> Node:
    """Return the node for `weight` times `node`, which is a sum of one term."""
    return Node("sum", (node,), weights=(weight,))


def parse_equation(equation: str) -> Node:
    """Parse an equation such as "A - B/2" into a tree, or raise an `InputError`.

    The names in it are not checked here.
    """
    if len(equation) > limits.EQUATION_CHARACTERS:
        raise make_refusal(
            f"the equation is longer than {limits.EQUATION_CHARACTERS} characters. Use `terms`."
        )
    parser = _Parser(normalise_typography(equation))
    node = parser.read_sum(depth=0)
    if parser.kind != "end":
        raise parser.explain_unexpected("+, -, * or /")
    return node


class _Parser:
    """A recursive-descent parser, with one `read_` method for each level of precedence.

    From the loosest to the tightest, the levels are sum, product, factor (signs and powers) and
    atom. Each method takes the depth of nesting so far, which is limited to protect the stack.

    `kind`, `text` and `column` describe the current token. Its kind is "number", "name", "quoted",
    "end", or the sign itself, such as "+".
    """

    def __init__(self, equation: str) -> None:
        self.equation = equation
        self.tokens = _TOKEN.finditer(equation)
        self.kind = self.text = ""
        self.column = 0
        self.advance()

    def advance(self) -> str:
        """Move to the next token, and return the text of the one that was current."""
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
        """Move past the current token if it is of this kind, and return whether it was."""
        if self.kind != kind:
            return False
        self.advance()
        return True

    def explain_unexpected(self, wanted: str) -> InputError:
        """Return the error for finding the current token where `wanted` should stand."""
        if self.kind == "end":
            return make_refusal(f"the equation ends where {wanted} should follow. Complete it.")
        advice = {
            ",": " Write decimals with a dot in an equation.",
            "=": " Write only the right-hand side; limits go under `min` and `max`.",
            ".": " Put a name with a dot or space in backticks, or use `terms`.",
        }.get(self.kind, "")
        return make_refusal(
            f"expected {wanted} at character {self.column} but found "
            f"{quote_value(self.text)}.{advice}"
        )

    def read_sum(self, depth: int) -> Node:
        """Read products joined by + and -."""
        terms, weights = [self.read_product(depth)], [1.0]
        while self.kind in ("+", "-"):
            weights.append(1.0 if self.advance() == "+" else -1.0)
            terms.append(self.read_product(depth))
        if len(terms) == 1:
            return terms[0]
        return Node("sum", tuple(terms), weights=tuple(weights))

    def read_product(self, depth: int) -> Node:
        """Read factors joined by * and /. Each one makes the tree a level deeper."""
        node = self.read_factor(depth)
        while self.kind in ("*", "/"):
            operator = self.kind
            self.advance()
            depth += 1
            node = Node(operator, (node, self.read_factor(depth)))
        return node

    def read_factor(self, depth: int) -> Node:
        """Read an atom, with any signs before it and a degree sign or a power after it."""
        if depth > limits.NESTING:
            raise make_refusal(
                f"the equation nests deeper than {limits.NESTING} levels. Simplify it."
            )
        if self.kind in ("+", "-"):
            sign = 1.0 if self.advance() == "+" else -1.0
            return scale_node(sign, self.read_factor(depth + 1))
        node = self.read_atom(depth)
        if self.take("°"):
            return scale_node(DEGREE, node)
        if self.kind in ("²", "³"):
            exponent = 2 if self.advance() == "²" else 3
            return Node("^", (node, make_constant_node(exponent)))
        if self.take("^"):
            return Node("^", (node, self.read_factor(depth + 1)))
        return node

    def read_atom(self, depth: int) -> Node:
        """Read a number, a name, a function call or a sum in brackets."""
        if self.kind == "number":
            return make_constant_node(to_length(self.advance()))
        if self.kind in ("name", "quoted"):
            name = self.advance()
            if self.take("("):
                return self.read_call(name, depth)
            return Node("name", name=name)
        if not self.take("("):
            raise self.explain_unexpected("a name or a number")
        node = self.read_sum(depth + 1)
        if not self.take(")"):
            raise self.explain_unexpected("')'")
        return node

    def read_call(self, written_name: str, depth: int) -> Node:
        """Read the arguments of a function, whose name and opening bracket are already read."""
        name = written_name.lower()
        if name not in FUNCTIONS:
            advice = suggest_name(name, FUNCTIONS) or " To multiply, write * before the bracket."
            raise make_refusal(f"there is no function {quote_value(written_name)}.{advice}")
        arguments = [self.read_sum(depth + 1)]
        while self.kind == ",":
            # Elsewhere a decimal comma shows up as the wrong number of arguments.
            if name in _TAKE_MANY:
                self.refuse_decimal_comma()
            self.advance()
            arguments.append(self.read_sum(depth + 1))
        if not self.take(")"):
            raise self.explain_unexpected("')'")
        _check_arguments(name, arguments)
        return _build_call(_SPELLINGS.get(name, name), tuple(arguments))

    def refuse_decimal_comma(self) -> None:
        """Refuse the current comma if it stands between digits, as in max(A, 0,5)."""
        through_next_character = self.equation[: self.column + 1]
        if _DECIMAL_COMMA.search(through_next_character[-_COMMA_CONTEXT:]):
            raise make_refusal(
                f"the comma at character {self.column} could be a decimal one. Write decimals "
                "with a dot, and put a space after a comma between values."
            )


def _check_arguments(name: str, arguments: list[Node]) -> None:
    """Refuse the wrong number of arguments, and an angle that is turned into radians twice."""
    if name in _TAKE_MANY:
        if len(arguments) < 2:
            raise make_refusal(f"{name} takes two or more values, as in {name}(A - B, C - D).")
    elif len(arguments) != (2 if name in _TAKE_TWO else 1):
        count = "two values" if name in _TAKE_TWO else "one value"
        raise make_refusal(f"{name} takes {count}. Write decimals with a dot in an equation.")
    if name in ("sind", "cosd", "tand", "rad", "radians") and _has_radians(arguments[0]):
        raise make_refusal(
            f"{name} takes degrees, but its angle is already turned into radians. "
            "Remove the ° or rad()."
        )


def _has_radians(node: Node) -> bool:
    """Return whether the expression holds a ° or rad(), outside any other function or power."""
    return node.operator in ("sum", "*", "/") and (
        node.weights == (DEGREE,) or any(map(_has_radians, node.parts))
    )


def _build_call(name: str, arguments: tuple[Node, ...]) -> Node:
    """Return the node for a call, in terms of the few functions that evaluation has to know.

    Degrees become radians, `hypot` a square root, and a long `min` or `max` a tree of pairs.
    """
    if name in _SCALINGS:
        return scale_node(_SCALINGS[name], arguments[0])
    if name in _IN_DEGREES and name.startswith("a"):
        return scale_node(1 / DEGREE, Node(name[:-1], arguments))
    if name in _IN_DEGREES:
        return Node(name[:-1], (scale_node(DEGREE, arguments[0]),))
    if name in _TAKE_MANY and len(arguments) > 2:
        half = len(arguments) // 2
        halves = [
            _build_call(name, group) if len(group) > 1 else group[0]
            for group in (arguments[:half], arguments[half:])
        ]
        return Node(name, tuple(halves))
    if name == "hypot":
        squares = tuple(Node("^", (argument, make_constant_node(2))) for argument in arguments)
        return Node("sqrt", (Node("sum", squares, weights=(1.0, 1.0)),))
    return Node("^" if name == "pow" else name, arguments)
