"""Geodesic acceleration: bending a step so that it follows a curved valley.

A run without sensitivities, which is cheap, shows how far the predictions at the step's end depart from their linear
model. The same damped system then gives the correction that brings them back. So the second derivative is measured
over the whole step.
"""

from typing import NamedTuple

from epicore.arrays import Ints
from epicore.solver.box_step import Quadratic, after_step, solve_factored
from epicore.solver.lanes import Lanes, Mask, Rows, any_lane, broadcast, compiled, larger, smaller, sqrt, where
from epicore.solver.objective import Objective, Predictions, predict
from epicore.solver.workspace import Workspace

# With so many sensitivities, a run without them is cheap enough to correct each step twice. A third time never pays.
MANY_PARAMETERS = 7
# A step's *bend* is its correction's length over its own.
SHARPEST_BEND = 0.5  # a step that bends more is shortened
NO_BEND = 0.01  # a step that bends less is not corrected again


class Path(NamedTuple):
    free: Ints  # the free parameters' positions among all parameters
    end: Rows  # their values after the bent step
    correction: Rows  # what is added to the straight step


@compiled
def bend_step(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, seen: Predictions, path: Path, stepping: Mask
) -> tuple[Mask, Lanes, Lanes]:
    """Set `path.end`. Returns the lanes whose step could be integrated, the share of it kept, and its bend."""
    n, correction, bending = quadratic.n, path.correction, stepping
    share, first_bend = broadcast(1.0), broadcast(0.0)
    for i in range(n):
        path.end[i] = after_step(quadratic, i, quadratic.step[i])
    for attempt in range(2 if n >= MANY_PARAMETERS else 1):
        if not any_lane(bending):
            break
        bending = _find_correction(workspace, objective, quadratic, seen, path, bending)
        straight, sideways = broadcast(0.0), broadcast(0.0)
        for i in range(n):
            straight += quadratic.scale[i] * quadratic.step[i] * quadratic.step[i]
            sideways += quadratic.scale[i] * correction[i] * correction[i]
        bend = sqrt(sideways / straight)
        if attempt == 0:
            stepping, first_bend = bending, bend
            share = where(bending, larger(smaller(SHARPEST_BEND / bend, 1.0), 0.02), 1.0)
            for i in range(n):
                quadratic.step[i] *= share
                correction[i] *= share * share
        else:
            bending = bending & (bend < 1.0)
        for i in range(n):
            path.end[i] = where(bending, after_step(quadratic, i, quadratic.step[i] + correction[i]), path.end[i])
        bending = bending & (bend > NO_BEND)
    return stepping, share, first_bend


@compiled
def _find_correction(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, seen: Predictions, path: Path, alive: Mask
) -> Mask:
    """Set `path.correction` from a run at `path.end`, and return the lanes that could be integrated."""
    n, correction, travelled = quadratic.n, path.correction, quadratic.scratch
    for i in range(n):
        workspace.parameters[path.free[i]], correction[i] = path.end[i], broadcast(0.0)
        travelled[i] = path.end[i] - quadratic.x[i]
    alive = predict(workspace, objective, False, alive, seen.trial)
    for row in range(objective.n_rows):
        sensitivities = seen.current + (row * (n + 1) + 1)
        departure = seen.trial[row] - sensitivities[-1]
        for i in range(n):
            departure -= sensitivities[i] * travelled[i]
        departure *= seen.precision[row]
        for i in range(n):
            correction[i] -= departure * sensitivities[i]
    solve_factored(quadratic, correction)
    return alive
