"""The damped Gauss–Newton step inside bounds, for all lanes."""

from typing import Any, NamedTuple

from epicore.solver.lanes import Lanes, Rows, any_lane, compiled, larger, smaller, spread, where


class Quadratic(NamedTuple):
    """The cost near `x` is cost + 2 gradient·step + step·curvature·step."""

    n: int
    x: Any
    lower: Any
    upper: Any
    gradient: Any
    curvature: Any  # its lower triangle
    scale: Any  # the diagonal that damping multiplies
    held: Any  # 1 where a parameter does not take part in the linear solve
    factors: Any
    step: Any
    memory: Any


def make_quadratic(n: int) -> Quadratic:
    square = ("curvature", "factors")
    return Quadratic(n, *(Rows(n * n if field in square else n) for field in Quadratic._fields[1:]))


@compiled
def _factorise(model: Quadratic, damping: Lanes) -> None:
    """LDLᵀ of the damped curvature. The diagonal holds 1/D, which is 0 for a held or idle parameter."""
    n, factors, scaled = model.n, model.factors, model.memory
    for i in range(n):
        line = factors + i * n
        pivot = model.curvature[i * n + i] + damping * model.scale[i]
        for j in range(i):
            entry = model.curvature[i * n + j]
            for k in range(j):
                entry -= scaled[k] * factors[j * n + k]
            scaled[j], line[j] = entry, entry * factors[j * n + j]
            pivot -= entry * line[j]
        usable = (model.held[i] <= 0.0) & (pivot > 1e-15 * model.curvature[i * n + i]) & (pivot > 1e-280)
        line[i] = where(usable, 1.0 / pivot, 0.0)


@compiled
def solve(model: Quadratic, x: Any) -> None:
    """In place, with the factors of the last step. Held parameters get 0."""
    n, factors = model.n, model.factors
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
def _slope_after_step(model: Quadratic, i: int) -> Lanes:
    slope = model.gradient[i]
    for j in range(model.n):
        slope += model.curvature[max(i, j) * model.n + min(i, j)] * model.step[j]
    return slope


@compiled
def find_step(model: Quadratic, damping: Lanes) -> Lanes:
    """Set `model.step` and return the fall in cost that it promises.

    Each pass walks towards the minimum as far as the first bound, and holds the parameter that meets it.
    """
    n, step, direction = model.n, model.step, model.memory
    for i in range(n):
        pressed_down = (model.x[i] <= model.lower[i]) & (model.gradient[i] >= 0.0)
        pressed_up = (model.x[i] >= model.upper[i]) & (model.gradient[i] <= 0.0)
        model.held[i], step[i] = where(pressed_down | pressed_up, 1.0, 0.0), spread(0.0)
    walking = damping >= 0.0
    for _ in range(n + 1):
        _factorise(model, damping)
        for i in range(n):
            direction[i] = -_slope_after_step(model, i) - damping * model.scale[i] * step[i]
        solve(model, direction)
        reach = spread(1.0)
        for i in range(n):
            reach = smaller(_room(model, i), reach)
        for i in range(n):
            meets = walking & (reach < 1.0) & (_room(model, i) <= reach)
            to_bound = where(direction[i] < 0.0, model.lower[i], model.upper[i]) - model.x[i]
            step[i] = where(meets, to_bound, where(walking, step[i] + reach * direction[i], step[i]))
            model.held[i] = where(meets, 1.0, model.held[i])
        walking = walking & (reach < 1.0)
        if not any_lane(walking):
            break
    promised = spread(0.0)
    for i in range(n):
        promised -= step[i] * (model.gradient[i] + _slope_after_step(model, i))
    return promised


@compiled
def _room(model: Quadratic, i: int) -> Lanes:
    """The share of the direction that takes parameter i to its bound."""
    direction = model.memory[i]
    gap = where(direction < 0.0, model.lower[i], model.upper[i]) - model.x[i] - model.step[i]
    return where((direction < 0.0) | (direction > 0.0), larger(gap / direction, 0.0), 2.0)


@compiled
def moved(model: Quadratic, i: int, step: Lanes) -> Lanes:
    """Parameter i after `step`, exactly on its bound where it reaches one."""
    x, lower, upper = model.x[i], model.lower[i], model.upper[i]
    return where(step <= lower - x, lower, where(step >= upper - x, upper, x + step))
