"""How long a step may be where rates depend on t.

Error control sees rates only at a step's stages, so a short pulse could pass unnoticed between two of them. A pulse
needs a function that bends, such as exp, a comparison or a quotient. So a step may not carry the argument of any such
function far towards the place where it bends. Steps shorten as a pulse comes near, and are free of limit far from it.
"""

import math
from collections.abc import Sequence
from functools import reduce

from epicore.model import TIME
from epicore.model.expression import ONE, ZERO, Expr, absolute, call, directional_derivatives, number, walk

ALWAYS_ALLOWED = 1.0  # days; error control alone shortens a step below this
_HALF = number(0.5)


def longest_step(derivatives: Sequence[Expr]) -> Expr:
    """In days, as an expression of t, the states and the parameters."""
    bends = dict(bend for node in walk(derivatives) for bend in _bends(node))
    speeds = directional_derivatives([argument for argument, _ in bends], {TIME: ONE})
    limits = [
        call("if_less", ZERO, absolute(speed), room / absolute(speed), number(math.inf))
        for room, speed in zip(bends.values(), speeds, strict=True)
        if speed != ZERO
    ]
    return call("max", number(ALWAYS_ALLOWED), reduce(lambda a, b: call("min", a, b), limits, number(math.inf)))


def _bends(node: Expr) -> list[tuple[tuple[Expr, str], Expr]]:
    """Each argument in which `node` is not linear, with the operation, and how far one step may move that argument."""
    match node.op:
        case "sin" | "cos":
            rooms = {node.args[0]: ONE}
        case "exp" | "normal_cdf":
            rooms = {node.args[0]: call("max", ONE, _HALF * absolute(node.args[0]))}
        case "min" | "max" | "if_less":
            gap = node.args[0] - node.args[1]
            rooms = {gap: _HALF * absolute(gap)}
        case "div":
            rooms = {node.args[1]: _HALF * absolute(node.args[1])}
        case "pow" | "log" | "sqrt":
            rooms = {argument: _HALF * absolute(argument) for argument in node.args}
        case _:
            rooms = {}
    return [((argument, node.op), room) for argument, room in rooms.items()]
