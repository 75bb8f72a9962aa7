"""How long a step may be, whatever its error.

Error control sees rates only at a step's stages, so a short pulse in t could pass unnoticed between two of them. A
pulse needs a function that bends, such as exp, a comparison or a quotient. So a step may not carry the argument of any
such function far towards the place where it bends. Steps shorten as a pulse comes near, and are free far from it.

Error control does not look at sensitivities either, and those have a pulse wherever a rate switches along a normal
curve. Such a switch is always crossed in several steps, however narrow it is, and whether t or a state drives it.
"""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

from epicore.model import TIME
from epicore.model.expression import ONE, ZERO, Expr, absolute, call, directional_derivatives, number, walk

NO_LIMIT = number(math.inf)
# In days. Error control alone shortens a step below these.
ALWAYS_ALLOWED, ALLOWED_AT_A_SWITCH = 1.0, 1e-6
_HALF = number(0.5)


def longest_step(states: Sequence[str], derivatives: Sequence[Expr]) -> Expr:
    """In days, as an expression of t, the states and the parameters."""
    nodes, motion = list(walk(derivatives)), {TIME: ONE, **dict(zip(states, derivatives, strict=True))}
    by_time = _limit([node for node in nodes if node.op != "normal_cdf"], {TIME: ONE}, ALWAYS_ALLOWED)
    at_switches = _limit([node for node in nodes if node.op == "normal_cdf"], motion, ALLOWED_AT_A_SWITCH)
    return _shorter(by_time, at_switches)


def _limit(nodes: Sequence[Expr], motion: Mapping[str, Expr], least: float) -> Expr:
    """`motion` gives the rate at which each name changes."""
    bends = list(dict.fromkeys(bend for node in nodes for bend in _bends(node)))
    speeds = map(absolute, directional_derivatives([argument for argument, _ in bends], motion))
    limits = [
        call("if_less", ZERO, speed, room / speed, NO_LIMIT) for (_, room), speed in zip(bends, speeds, strict=True)
    ]
    return call("max", number(least), reduce(_shorter, limits, NO_LIMIT))


def _shorter(a: Expr, b: Expr) -> Expr:
    return a if b == NO_LIMIT else call("min", a, b)


def _bends(node: Expr) -> list[tuple[Expr, Expr]]:
    """Each argument in which `node` is not linear, and how far one step may move it."""
    match node.op:
        case "sin" | "cos":
            return [(node.args[0], ONE)]
        case "exp" | "normal_cdf":
            return [(node.args[0], call("max", ONE, _HALF * absolute(node.args[0])))]
        case "min" | "max" | "if_less":
            gaps = [node.args[0] - node.args[1]]
        case "div":
            gaps = [node.args[1]]
        case "pow" | "log" | "sqrt":
            gaps = list(node.args)
        case _:
            gaps = []
    return [(gap, _HALF * absolute(gap)) for gap in gaps]
