"""Expressions as immutable graphs, with exact derivatives.

Equal subexpressions are one node, so one walk visits each once. That is all the common-subexpression
elimination the compiler needs.
"""

import hashlib
import math
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

T = TypeVar("T")
_nodes: "WeakValueDictionary[bytes, Expr]" = WeakValueDictionary()
_adding_node = threading.Lock()


class Expr:
    """`op` is "number" or "name", with a `value`, or a key of `NUMERIC`, with `args`.

    Building an expression that exists gives that very node, so nodes are compared and hashed by identity.
    """

    __slots__ = ("__weakref__", "args", "depth", "digest", "op", "size", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any
    digest: bytes  # of the content, and so the same in every process
    depth: int
    size: int

    def __new__(cls, op: str, args: tuple["Expr", ...] = (), value: Any = None) -> "Expr":
        content = f"{op} {value!r} ".encode() + b"".join([arg.digest for arg in args])
        digest = hashlib.blake2b(content, digest_size=16).digest()
        if node := _nodes.get(digest):
            return node
        node = super().__new__(cls)
        node.op, node.args, node.value, node.digest = op, args, value, digest
        node.depth, node.size = 1 + max([0, *(arg.depth for arg in args)]), 1 + sum([arg.size for arg in args])
        with _adding_node:
            return _nodes.setdefault(digest, node)

    def __reduce__(self) -> tuple[type["Expr"], tuple[str, tuple["Expr", ...], Any]]:
        return Expr, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(repr, self.args))})" if self.args else str(self.value)

    def __add__(self, other: "Expr") -> "Expr":
        return self if other == ZERO else other if self == ZERO else call("add", self, other)

    def __sub__(self, other: "Expr") -> "Expr":
        return self if other == ZERO else -other if self == ZERO else call("sub", self, other)

    def __mul__(self, other: "Expr") -> "Expr":
        if ZERO in (self, other):
            return ZERO
        return self if other == ONE else other if self == ONE else call("mul", self, other)

    def __truediv__(self, other: "Expr") -> "Expr":
        return self if self == ZERO or other == ONE else call("div", self, other)

    def __neg__(self) -> "Expr":
        return self.args[0] if self.op == "neg" else call("neg", self)

    def __pow__(self, other: "Expr") -> "Expr":
        return self if other == ONE else ONE if other == ZERO else call("pow", self, other)


def number(value: float) -> Expr:
    return Expr("number", value=float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def name(text: str) -> Expr:
    return Expr("name", value=text)


ZERO, ONE = number(0), number(1)
_erfc = np.vectorize(math.erfc, otypes=[float])

NUMERIC: Mapping[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.float_power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "min": np.minimum,
    "max": np.maximum,
    "normal_cdf": lambda x: 0.5 * _erfc(-x / math.sqrt(2)),
    # Comparisons and ifelse become this one, and so do the derivatives of min and max.
    "if_less": lambda a, b, then, otherwise: np.where(a < b, then, otherwise),
}


def call(op: str, *args: Expr) -> Expr:
    """A node, folded to a number where its arguments are numbers."""
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(NUMERIC[op](*(arg.value for arg in args)))
    if op == "if_less" and args[2] == args[3]:
        return args[2]
    if op == "if_less" and args[0].op == args[1].op == "number" and not math.isnan(args[0].value - args[1].value):
        return args[2] if args[0].value < args[1].value else args[3]
    return Expr(op, args)


def absolute(x: Expr) -> Expr:
    return call("max", x, -x)


def bell(x: Expr) -> Expr:
    return call("exp", number(-0.5) * x * x)


def tanh(x: Expr) -> Expr:
    """From functions that every analysis knows. It is 1 to the last digit beyond 20, where exp would soon overflow."""
    return ONE - number(2) / (call("exp", number(2) * call("min", x, number(20))) + ONE)


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def walk(roots: Iterable[Expr], skip: Container[Expr] = ()) -> Iterator[Expr]:
    """Each distinct node once, after its arguments. It does not enter the nodes in `skip`."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen and node not in skip:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))


def fold(roots: Iterable[Expr], visit: Callable[[Expr, list[T]], T]) -> list[T]:
    """`visit(node, its arguments' results)` from the leaves up; the roots' results."""
    roots = list(roots)
    done: dict[Expr, T] = {}
    for node in walk(roots):
        done[node] = visit(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def names_in(*roots: Expr) -> set[str]:
    seen, layer = set(roots), set(roots)
    while layer := {arg for node in layer for arg in node.args} - seen:
        seen |= layer
    return {node.value for node in seen if node.op == "name"}


_SIMPLIFYING: Mapping[str, Callable[..., Expr]] = {
    "add": Expr.__add__,
    "sub": Expr.__sub__,
    "mul": Expr.__mul__,
    "div": Expr.__truediv__,
    "neg": Expr.__neg__,
    "pow": Expr.__pow__,
}


def substitute(roots: Iterable[Expr], replacements: Mapping[str, Expr]) -> list[Expr]:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if not args:
            return replacements.get(node.value, node) if node.op == "name" else node
        return _SIMPLIFYING[node.op](*args) if node.op in _SIMPLIFYING else call(node.op, *args)

    return fold(roots, visit)


def evaluate(roots: Iterable[Expr], values: Mapping[str, Any]) -> list[Any]:
    """With numpy, so values may be arrays. An undefined result is NaN or infinite."""

    def visit(node: Expr, args: list[Any]) -> Any:
        if args:
            return NUMERIC[node.op](*args)
        return values[node.value] if node.op == "name" else node.value

    with np.errstate(all="ignore"):
        return fold(roots, visit)


def gradients(roots: Iterable[Expr], variables: Iterable[str]) -> list[dict[str, Expr]]:
    """Each root's derivatives that are not zero, by variable."""
    wanted = set(variables)

    def visit(node: Expr, args: list[dict[str, Expr]]) -> dict[str, Expr]:
        if node.op == "name" and node.value in wanted:
            return {node.value: ONE}
        present = dict.fromkeys(variable for arg in args for variable in arg)
        partials = {variable: _chain(node, [arg.get(variable, ZERO) for arg in args]) for variable in present}
        return {variable: slope for variable, slope in partials.items() if slope != ZERO}

    return fold(roots, visit)


def directional_derivatives(roots: Iterable[Expr], direction: Mapping[str, Expr]) -> list[Expr]:
    """Each root's rate of change while the names in `direction` change at those rates."""

    def visit(node: Expr, partials: list[Expr]) -> Expr:
        if not node.args:
            return direction.get(node.value, ZERO) if node.op == "name" else ZERO
        return _chain(node, partials) if any(slope != ZERO for slope in partials) else ZERO

    return fold(roots, visit)


def _chain(node: Expr, partials: list[Expr]) -> Expr:
    """The derivative of `node`, given those of its arguments."""
    a, b, da, db = node.args[0], node.args[-1], partials[0], partials[-1]
    match node.op:
        case "add":
            return da + db
        case "sub":
            return da - db
        case "mul":
            return da * b + a * db
        case "div":
            return (da - node * db) / b
        case "neg":
            return -da
        case "pow" if b.op == "number" and b.value.is_integer():
            return b * a ** (b - ONE) * da
        case "pow":
            # An empty compartment stays empty, so its slope counts as 0 where the formula gives infinity.
            return call("if_less", ZERO, a, node * (b * da / a + call("log", a) * db), ZERO)
        case "sqrt":
            return call("if_less", ZERO, a, da / (number(2) * node), ZERO)
        case "exp":
            return node * da
        case "log":
            return da / a
        case "sin":
            return call("cos", a) * da
        case "cos":
            return -call("sin", a) * da
        case "min":
            return call("if_less", b, a, db, da)
        case "max":
            return call("if_less", a, b, db, da)
        case "normal_cdf":
            return number(1 / math.sqrt(2 * math.pi)) * bell(a) * da
    return call("if_less", a, node.args[1], partials[2], partials[3])
