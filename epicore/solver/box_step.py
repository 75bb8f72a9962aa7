"""The damped Gauss–Newton step inside bounds, for all lanes."""

from typing import NamedTuple

from epicore.solver.lanes import Lanes, Mask, Rows, any_lane, broadcast, compiled, larger, smaller, where


class Quadratic(NamedTuple):
    """The Gauss–Newton approximation of the cost near `x`: cost + 2 gradient·step + step·curvature·step.

    `curvature` and `factors` are n × n. Every other field has a row for each of the n free parameters.
    """

    n: int
    x: Rows
    lower: Rows
    upper: Rows
    gradient: Rows  # JᵀW(predictions - data), which is half the cost's gradient
    curvature: Rows  # the lower triangle of JᵀWJ, and at times what secant.py adds to it
    scale: Rows  # the diagonal that damping multiplies
    held: Rows  # 1 where a parameter does not take part in the linear system
    factors: Rows  # see `_factorise`
    step: Rows
    scratch: Rows


def make_quadratic(n: int) -> Quadratic:
    square = ("curvature", "factors")
    return Quadratic(n, *(Rows(n * n if field in square else n) for field in Quadratic._fields[1:]))


@compiled
def _factorise(quadratic: Quadratic, damping: Lanes) -> Mask:
    """LDLᵀ of the damped curvature. The diagonal holds 1/D, which is 0 for a held or idle parameter.

    Returns the lanes in which the cost curves upwards in every direction that is not held.
    """
    n, factors, scaled = quadratic.n, quadratic.factors, quadratic.scratch
    convex = broadcast(1.0) > 0.0
    for i in range(n):
        line = factors + i * n
        pivot = quadratic.curvature[i * n + i] + damping * quadratic.scale[i]
        for j in range(i):
            entry = quadratic.curvature[i * n + j]
            for k in range(j):
                entry -= scaled[k] * factors[j * n + k]
            scaled[j], line[j] = entry, entry * factors[j * n + j]
            pivot -= entry * line[j]
        usable = (quadratic.held[i] <= 0.0) & (pivot > 1e-15 * quadratic.curvature[i * n + i]) & (pivot > 1e-280)
        line[i] = where(usable, 1.0 / pivot, 0.0)
        convex = convex & (usable | (quadratic.held[i] > 0.0) | (quadratic.scale[i] <= 0.0))
    return convex


@compiled
def is_convex(quadratic: Quadratic) -> Mask:
    _hold_those_pressed_to_a_bound(quadratic)
    return _factorise(quadratic, broadcast(1e-13))


@compiled
def _hold_those_pressed_to_a_bound(quadratic: Quadratic) -> None:
    for i in range(quadratic.n):
        pressed_down = (quadratic.x[i] <= quadratic.lower[i]) & (quadratic.gradient[i] >= 0.0)
        pressed_up = (quadratic.x[i] >= quadratic.upper[i]) & (quadratic.gradient[i] <= 0.0)
        quadratic.held[i] = where(pressed_down | pressed_up, 1.0, 0.0)


@compiled
def solve_factored(quadratic: Quadratic, x: Rows) -> None:
    """Solve the damped system of the last step for the right-hand side `x`, in place. Held parameters get 0."""
    n, factors = quadratic.n, quadratic.factors
    for i in range(n):
        value = x[i]
        for j in range(i):
            value -= factors[i * n + j] * x[j]
        x[i] = value
    for i in range(n - 1, -1, -1):
        value = x[i] * factors[i * n + i]
        for j in range(i + 1, n):
            value -= factors[j * n + i] * x[j]
        x[i] = value


@compiled
def _gradient_after_step(quadratic: Quadratic, i: int) -> Lanes:
    gradient = quadratic.gradient[i]
    for j in range(quadratic.n):
        gradient += quadratic.curvature[max(i, j) * quadratic.n + min(i, j)] * quadratic.step[j]
    return gradient


@compiled
def find_step(quadratic: Quadratic, damping: Lanes) -> Lanes:
    """Set `quadratic.step` and return the fall in cost that it promises.

    Each pass walks towards the minimum as far as the first bound, and holds the parameter that meets it.
    A negative `damping` marks a lane that takes no step.
    """
    n, step, direction = quadratic.n, quadratic.step, quadratic.scratch
    _hold_those_pressed_to_a_bound(quadratic)
    for i in range(n):
        step[i] = broadcast(0.0)
    walking = damping >= 0.0
    for _ in range(n + 1):
        _factorise(quadratic, damping)
        for i in range(n):
            direction[i] = -_gradient_after_step(quadratic, i) - damping * quadratic.scale[i] * step[i]
        solve_factored(quadratic, direction)
        reach = broadcast(1.0)
        for i in range(n):
            reach = smaller(_share_to_bound(quadratic, i), reach)
        for i in range(n):
            meets = walking & (reach < 1.0) & (_share_to_bound(quadratic, i) <= reach)
            to_bound = where(direction[i] < 0.0, quadratic.lower[i], quadratic.upper[i]) - quadratic.x[i]
            step[i] = where(meets, to_bound, where(walking, step[i] + reach * direction[i], step[i]))
            quadratic.held[i] = where(meets, 1.0, quadratic.held[i])
        walking = walking & (reach < 1.0)
        if not any_lane(walking):
            break
    promised = broadcast(0.0)
    for i in range(n):
        promised -= step[i] * (quadratic.gradient[i] + _gradient_after_step(quadratic, i))
    return promised


@compiled
def _share_to_bound(quadratic: Quadratic, i: int) -> Lanes:
    """The share of the direction in `scratch` that takes parameter i to its bound, or 2 if it does not move."""
    direction = quadratic.scratch[i]
    gap = where(direction < 0.0, quadratic.lower[i], quadratic.upper[i]) - quadratic.x[i] - quadratic.step[i]
    return where((direction < 0.0) | (direction > 0.0), larger(gap / direction, 0.0), 2.0)


@compiled
def after_step(quadratic: Quadratic, i: int, step: Lanes) -> Lanes:
    """Parameter i after `step`, exactly on its bound where it reaches one."""
    x, lower, upper = quadratic.x[i], quadratic.lower[i], quadratic.upper[i]
    return where(step <= lower - x, lower, where(step >= upper - x, upper, x + step))
