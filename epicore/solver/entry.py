"""The two entry points into compiled code. They are compiled once for all models, and kept on disk."""

import math

from epicore.arrays import Floats
from epicore.compile_cache import cached_njit
from epicore.solver.arguments import remember_types
from epicore.solver.box_step import Quadratic
from epicore.solver.integrator import integrate
from epicore.solver.lanes import OPTIONS, WIDTH, Rows, broadcast, where
from epicore.solver.objective import Objective
from epicore.solver.optimiser import Outcomes, Search, Tasks, minimise
from epicore.solver.workspace import STEPS_TAKEN, Workspace

remember_types(Workspace, Objective, Quadratic, Search, Tasks, Outcomes)


@cached_njit(**OPTIONS)
def run_all(
    workspace: Workspace, values: Floats, with_sensitivities: bool, predictions: Rows, out: Floats, steps: Floats
) -> None:
    """Integrate at each row of `values` (runs × parameters) into the same row of `out`, or fill it with NaN.

    `predictions` is working memory, with a row for each column of `out`. `steps` gets the number that each run took.
    """
    for first in range(0, len(values), WIDTH):
        for lane in range(WIDTH):  # spare lanes repeat the last run
            for i in range(workspace.n_parameters):
                workspace.parameters[i, lane] = values[min(first + lane, len(values) - 1), i]
        alive = integrate(workspace, with_sensitivities, broadcast(1.0) > 0.0, predictions)
        for i in range(out.shape[1]):
            predictions[i] = where(alive, predictions[i], math.nan)
        for lane in range(min(WIDTH, len(values) - first)):
            steps[first + lane] = workspace.control[STEPS_TAKEN, lane]
            for i in range(out.shape[1]):
                out[first + lane, i] = predictions[i, lane]


@cached_njit(**OPTIONS)
def fit_all(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, tasks: Tasks, out: Outcomes
) -> None:
    """Run every fit of `tasks`, and write how each ended to `out`."""
    minimise(workspace, objective, quadratic, search, tasks, out)


def is_compiled() -> bool:
    """Whether this process has compiled or loaded both entry points, so that a fit would start at once."""
    return bool(run_all.signatures and fit_all.signatures)
