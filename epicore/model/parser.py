"""Text to `Expr`, against a short grammar. Nothing here is evaluated as Python."""

import math
import re
from functools import reduce

from epicore.errors import InputError, suggestion
from epicore.model.expression import Expr, call, name, number, walk

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "min", "max", "normal_cdf")
MAX_LENGTH = 2_000
MAX_NESTING = 30
MAX_EXPONENT = 20
NAME = r"[^\W\d]\w*"

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|\S")


def parse_expression(text: str) -> Expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    parser = _Parser(_TOKEN.findall(text))
    expression = parser.sum()
    if parser.peek():
        raise parser.unexpected()
    check_numbers(expression)
    return expression


def check_numbers(expression: Expr) -> None:
    """Refuse constants that are not finite, and powers beyond the limit, also where powers are stacked."""
    power: dict[Expr, float] = {}
    for node in walk([expression]):
        power[node] = max((power[arg] for arg in node.args), default=1)
        if node.op == "number" and not math.isfinite(node.value):
            raise InputError("a constant in the expression is infinite or undefined.")
        if node.op == "div" and node.args[1] == number(0):
            raise InputError("the expression divides by zero.")
        if node.op == "pow" and node.args[1].op == "number":
            power[node] *= max(1, abs(node.args[1].value))
            _check_exponent(power[node])


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"an exponent of {exponent:g} is beyond the limit of {MAX_EXPONENT}.")


class _Parser:
    """Recursive descent. `^` binds tightest and groups to the right, so -a^2 is -(a^2)."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]
        self.nesting = 0

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.peek() in choices else ""

    def unexpected(self) -> InputError:
        token = self.peek()
        if not token:
            return InputError("the expression ends too soon: a number, a name or a closing bracket is missing.")
        hint = " Is a * missing before it?" if re.match(r"[\w(]", token) else ""
        return InputError(f'unexpected "{token}" in the expression.{hint}')

    def sum(self) -> Expr:
        result = self.product()
        while sign := self.take("+", "-"):
            result = call("add" if sign == "+" else "sub", result, self.product())
        return result

    def product(self) -> Expr:
        result = self.factor()
        while sign := self.take("*", "/"):
            result = call("mul" if sign == "*" else "div", result, self.factor())
        return result

    def factor(self) -> Expr:
        if self.nesting > MAX_NESTING:
            raise InputError(f"the expression is nested more than {MAX_NESTING} deep, which is the limit.")
        self.nesting += 1
        if sign := self.take("+", "-"):
            result = -self.factor() if sign == "-" else self.factor()
        else:
            result = self.atom()
            if self.take("^", "**"):
                exponent = self.factor()
                if exponent.op == "number":
                    _check_exponent(exponent.value)
                result = call("pow", result, exponent)
        self.nesting -= 1
        return result

    def atom(self) -> Expr:
        if self.take("("):
            return self.closed(self.sum())
        if re.match(r"\.?[0-9]", self.peek()):
            return number(float(self.tokens.pop()))
        if not re.fullmatch(NAME, self.peek()):
            raise self.unexpected()
        word = self.tokens.pop()
        if self.take("("):
            return self.function(word)
        if word in FUNCTIONS:
            raise InputError(f"{word} is a function; write {word}(...).")
        return name(word)

    def function(self, word: str) -> Expr:
        if word not in FUNCTIONS:
            raise InputError(f'unknown function "{word}".{suggestion(word, FUNCTIONS)}')
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        if word in ("min", "max"):
            if len(args) < 2:
                raise InputError(f"{word} needs at least two arguments.")
            return self.closed(reduce(lambda a, b: call(word, a, b), args))
        if len(args) > 1:
            raise InputError(f"{word} takes one argument, not {len(args)}.")
        return self.closed(call(word, *args))

    def closed(self, inner: Expr) -> Expr:
        if not self.take(")"):
            raise self.unexpected()
        return inner
