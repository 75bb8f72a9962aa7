"""Expressions to LLVM vector code.

Every function is `void f(t, state, parameters, out)` over rows of lanes. The state is one block of values, then a
block of sensitivities for each free parameter. No name from a model file reaches the code.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from epicore.model import TIME
from epicore.model.expression import ONE, ZERO, Expr, bell, directional_derivatives, gradients, name, total, walk
from epicore.solver.instructions import VECTOR, Instructions, constant
from epicore.solver.system import System

# An integrator may take an emptying compartment this far below zero, where roots are undefined.
_ROUNDING_BELOW_ZERO = -1e-6
_SPARSE = 5  # entries in a row of the Jacobian, on average


def values_function(label: str, system: System, expressions: Sequence[Expr]) -> str:
    """LLVM text of a function named `label` that writes expression i to row i of `out`."""
    code = Function(label, system)
    for i, expression in enumerate(expressions):
        code.store(code.value(expression), str(i))
    return code.finish()


def sensitivity_function(label: str, system: System, expressions: Sequence[Expr], by_block: bool) -> str:
    """LLVM text of a function that writes the expressions and their total derivatives by each free parameter.

    `by_block` lays them out like the state. Otherwise each expression is followed by its own derivatives.
    """
    count = len(system.free)
    row, block = (1, len(expressions)) if by_block else (count + 1, 1)
    partials = gradients(expressions, [*system.states, *system.free])
    code = Function(label, system)
    for i, expression in enumerate(expressions):
        code.store(code.value(expression), str(i * row))
    if not count:
        return code.finish()
    products = jacobian_products(system, expressions, partials)
    names = [sensitivity_name(key) for key in system.states]
    with code.for_each_block(count, products, names) as k:
        source, target = code.emit(f"mul i64 {k}, {len(system.states)}"), code.emit(f"mul i64 {k}, {block}")
        sensitivities = code.address("%state", source)
        code.places |= {key: (sensitivities, j) for j, key in enumerate(names)}
        for i, product in enumerate(products):
            code.store(code.value(product), code.emit(f"add i64 {target}, {i * row}"))
    for position, key in enumerate(system.free, 1):
        for i, each in enumerate(partials):
            if key in each:
                index = str(i * row + position * block)
                code.store(code.arithmetic("add", code.load("%out", index), code.value(each[key])), index)
    return code.finish()


def sensitivity_name(state: str) -> str:
    return f"sensitivity({state})"


def jacobian_products(
    system: System,
    expressions: Sequence[Expr],
    partials: Sequence[dict[str, Expr]],
    added: Mapping[int, Expr] | None = None,
) -> list[Expr]:
    """The Jacobian by the states, times one block of sensitivities, plus what `added` has for each row.

    Where many expressions share one long sum of states, the Jacobian is dense, and it is cheaper never to form it.
    """
    direction = {key: name(sensitivity_name(key)) for key in system.states}
    first = [(added or {}).get(i, ZERO) for i in range(len(expressions))]
    by_entry = [
        total([start, *(each[key] * direction[key] for key in system.states if key in each)])
        for start, each in zip(first, partials, strict=True)
    ]
    if sum(key in direction for each in partials for key in each) <= _SPARSE * len(expressions):
        return by_entry
    along = [start + each for start, each in zip(first, directional_derivatives(expressions, direction), strict=True)]
    return min(by_entry, along, key=lambda roots: len(list(walk(roots))))


class Function(Instructions):
    """One function being written. A subexpression is computed once, and its register is reused."""

    def __init__(self, label: str, system: System) -> None:
        super().__init__()
        pointers = ", ".join(f"ptr noalias %{argument}" for argument in ("time", "state", "parameters", "out"))
        self.lines += [f"define void @{label}({pointers}) nounwind {{", "entry:"]
        self.registers: dict[Expr, str] = {}
        self.steady = set(map(name, system.parameters))  # the subexpressions that hold nothing but parameters
        self.places = {TIME: ("%time", 0)}
        self.places |= {key: ("%state", i) for i, key in enumerate(system.states)}
        self.places |= {key: ("%parameters", i) for i, key in enumerate(system.parameters)}

    def finish(self) -> str:
        return "\n".join([*self.lines, "ret void", "}"])

    def address(self, base: str, index: str) -> str:
        return self.emit(f"getelementptr inbounds {VECTOR}, ptr {base}, i64 {index}")

    def load(self, base: str, index: str) -> str:
        return self.emit(f"load {VECTOR}, ptr {self.address(base, index)}, align 8")

    def store(self, value: str, index: str, base: str = "%out") -> None:
        address = self.address(base, index)
        self.lines.append(f"store {VECTOR} {value}, ptr {address}, align 8")

    @contextmanager
    def for_each_block(self, count: int, needed: Iterable[Expr], by_block: Iterable[str]) -> Iterator[str]:
        """A loop over the blocks of sensitivities, which gives the register that counts them from 1.

        It keeps the code's size, and so its compile time, independent of their number. Whatever of `needed` does not
        depend on the names `by_block` is computed once, ahead of it.
        """
        varying = set(map(name, by_block))
        for node in walk(needed, skip=self.registers):
            if node in varying or varying.intersection(node.args):
                varying.add(node)
            else:
                self.value(node)
        self.lines += ["br label %loop", "loop:", "%k = phi i64 [1, %entry], [%next, %loop]"]
        yield "%k"
        self.lines += ["%next = add i64 %k, 1", f"%more = icmp ule i64 %next, {count}"]
        self.lines += ["br i1 %more, label %loop, label %after", "after:"]

    def value(self, expression: Expr) -> str:
        for node in walk([expression], skip=self.registers):
            if node.op == "number" or (node.args and self.steady.issuperset(node.args)):
                self.steady.add(node)
            self.registers[node] = self.operation(node, [self.registers[arg] for arg in node.args])
        return self.registers[expression]

    def operation(self, node: Expr, args: list[str]) -> str:
        match node.op:
            case "number":
                return constant(node.value)
            case "name":
                base, index = self.places[node.value]
                return self.load(base, str(index))
            case "div" if node.args[1] in self.steady and node.args[1].op != "number" and node.args[0] != ONE:
                # Most models divide by N again and again, and a division takes as long as ten multiplications.
                return self.arithmetic("mul", args[0], self.value(ONE / node.args[1]))
            case "add" | "sub" | "mul" | "div":
                return self.arithmetic(node.op, *args)
            case "neg":
                return self.emit(f"fneg {VECTOR} {args[0]}")
            case "pow" if node.args[1].op == "number" and node.args[1].value.is_integer():
                return self.whole_power(args[0], int(node.args[1].value))
            case "pow" | "sqrt":
                cleaned = self.if_less(args[0], constant(0), constant(0), args[0])
                base = self.if_less(args[0], constant(_ROUNDING_BELOW_ZERO), args[0], cleaned)
                return self.intrinsic(node.op, base, *args[1:])
            case "min":
                return self.if_less(args[1], args[0], args[1], args[0])
            case "max":
                return self.if_less(args[0], args[1], args[1], args[0])
            case "if_less":
                return self.if_less(*args)
            case "exp":
                return self.exp(args[0])
            case "normal_cdf":
                return self.normal_cdf(args[0], self.value(bell(node.args[0])))
        return self.intrinsic(node.op, *args)
