"""The curvature that Gauss–Newton leaves out, learnt from the steps taken.

Gauss–Newton ignores the residuals times their second derivatives. Counts are noisy, so their residuals stay large, and
its last steps then gain only one digit each. This is the structured secant update of Dennis, Gay and Welsch's NL2SOL
(1981). As there, it takes part in a step only while it predicts the cost better than Gauss–Newton alone.
"""

from typing import NamedTuple

from epicore.solver.box_step import Quadratic, is_convex
from epicore.solver.lanes import Lanes, Mask, Rows, any_lane, broadcast, compiled, magnitude, smaller, where


class Secant(NamedTuple):
    """The two matrices are n × n, and only their lower triangles count. The rest have n rows."""

    gauss_newton: Rows  # JᵀWJ
    left_out: Rows  # what the true curvature adds to it
    travelled: Rows  # the last step
    gradient_change: Rows  # over that step
    unexplained: Rows  # the part of that change which came from J and W changing, and so is not in JᵀWJ


def make_secant(n: int) -> Secant:
    return Secant(Rows(n * n), Rows(n * n), Rows(n), Rows(n), Rows(n))


@compiled
def set_curvature(quadratic: Quadratic, secant: Secant, wanted: Mask) -> Mask:
    """Gauss–Newton's, with the learnt part in the `wanted` lanes where the sum has a minimum. Returns those lanes."""
    for _ in range(2):
        for i in range(quadratic.n * quadratic.n):
            quadratic.curvature[i] = secant.gauss_newton[i] + where(wanted, secant.left_out[i], 0.0)
        if not any_lane(wanted):
            break
        convex = is_convex(quadratic)
        if not any_lane(wanted & ~convex):
            break
        wanted = wanted & convex
    return wanted


@compiled
def left_out_along(n: int, secant: Secant, step: Rows) -> Lanes:
    """What the learnt part adds to the predicted cost after `step`."""
    result = broadcast(0.0)
    for i in range(n):
        result += step[i] * _times(n, secant.left_out, i, step)
    return result


@compiled
def _times(n: int, matrix: Rows, i: int, vector: Rows) -> Lanes:
    result = broadcast(0.0)
    for j in range(n):
        result += matrix[max(i, j) * n + min(i, j)] * vector[j]
    return result


@compiled
def learn(n: int, secant: Secant, moved: Mask) -> None:
    """Change `left_out` as little as makes it explain `unexplained`, in the lanes that have `moved`."""
    step, change, miss = secant.travelled, secant.gradient_change, secant.unexplained
    seen, slope = broadcast(0.0), broadcast(0.0)
    for i in range(n):
        seen += step[i] * miss[i]
        slope += step[i] * change[i]
    # Residuals shrink on the way to the minimum, and what was learnt far from it must shrink with them.
    expected = left_out_along(n, secant, step)
    size = smaller(magnitude(seen / expected), 1.0)
    for i in range(n):
        miss[i] = (miss[i] - size * _times(n, secant.left_out, i, step)) / slope
    along = (seen - size * expected) / (slope * slope)
    moved = moved & (slope > 0.0) & (magnitude(along) < 1e300)
    for i in range(n):
        for j in range(i + 1):
            update = miss[i] * change[j] + change[i] * (miss[j] - along * change[j])
            before = secant.left_out[i * n + j]
            secant.left_out[i * n + j] = where(moved, size * before + update, before)
