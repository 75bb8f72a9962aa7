"""Expressions multiplied out, so that two ways of writing one product or sum compare equal."""

import math
from collections.abc import Iterable, Mapping

from epicore.model.expression import ONE, Expr, call, fold, number, total

Monomial = frozenset[tuple[Expr, int]]  # each factor with its power, which is negative for a divisor
Polynomial = Mapping[Monomial, float]  # each monomial with its coefficient, which is never 0

MAX_MONOMIALS = 500  # a longer product is kept as one factor
_UNIT: Monomial = frozenset()


def multiplied_out(expression: Expr) -> Polynomial:
    """Names, functions and sums that divide are its factors."""
    return fold([expression], _visit)[0]


def combined(weighted: Iterable[tuple[float, Polynomial]]) -> Polynomial:
    """The sum of each weight times its polynomial. What cancels to a rounding error is left out."""
    parts: dict[Monomial, list[float]] = {}
    for weight, polynomial in weighted:
        for monomial, coefficient in polynomial.items():
            parts.setdefault(monomial, []).append(weight * coefficient)
    return {key: math.fsum(each) for key, each in parts.items() if abs(math.fsum(each)) > 1e-12 * max(map(abs, each))}


def quotient(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    """What is left of `monomial` without the factors of `divisor`. None unless it holds them all."""
    powers = dict(monomial)
    if any(powers.get(factor, 0) / power < 1 for factor, power in divisor):
        return None
    return times(monomial, frozenset((factor, -power) for factor, power in divisor))


def times(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for factor, power in second:
        powers[factor] = powers.get(factor, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def as_expression(polynomial: Polynomial) -> Expr:
    """Equal polynomials give equal expressions."""
    result = total([])
    for monomial, coefficient in sorted(polynomial.items(), key=lambda term: (term[1] < 0, _in_order(term[0]))):
        above, below = number(abs(coefficient)), ONE
        for factor, power in sorted(monomial, key=_rank):
            if power > 0:
                above *= factor ** number(power)
            else:
                below *= factor ** number(-power)
        result = result + above / below if coefficient > 0 else result - above / below
    return result


def _rank(pair: tuple[Expr, int]) -> tuple[str, bytes]:
    return pair[0].value if pair[0].op == "name" else "~", pair[0].digest


def _in_order(monomial: Monomial) -> list[tuple[tuple[str, bytes], int]]:
    return sorted((_rank(pair), pair[1]) for pair in monomial)


def _factor(expression: Expr, power: int = 1) -> Polynomial:
    return {frozenset([(expression, power)]): 1.0}


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    return combined((a, {times(one, other): b for other, b in second.items()}) for one, a in first.items())


def _visit(node: Expr, args: list[Polynomial]) -> Polynomial:
    match node.op:
        case "number":
            return {_UNIT: node.value} if node.value else {}
        case "name":
            return _factor(node)
        case "add" | "sub":
            return combined([(1, args[0]), (1 if node.op == "add" else -1, args[1])])
        case "neg":
            return combined([(-1, args[0])])
        case "mul" if len(args[0]) * len(args[1]) <= MAX_MONOMIALS:
            return _product(*args)
        case "div" if len(args[1]) == 1:
            [(monomial, coefficient)] = args[1].items()
            return _product(args[0], {frozenset((factor, -power) for factor, power in monomial): 1 / coefficient})
        case "div":
            return _product(args[0], _factor(as_expression(args[1]), -1))
        case "pow" if len(args[0]) == 1 and node.args[1].op == "number" and node.args[1].value in (2, 3):
            square = _product(args[0], args[0])
            return square if node.args[1].value == 2 else _product(square, args[0])
        case "mul":
            return _factor(node)
    return _factor(call(node.op, *map(as_expression, args)))
