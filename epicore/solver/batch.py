"""Many runs or many fits of one system, from numpy arrays. Each call uses one core and releases the GIL."""

from dataclasses import replace

import numpy as np

from epicore.arrays import Floats, Ints
from epicore.errors import Cancelled
from epicore.solver.box_step import make_quadratic
from epicore.solver.entry import fit_all, run_all
from epicore.solver.kernel import compile_fused, compile_kernel
from epicore.solver.lanes import WIDTH, Rows
from epicore.solver.objective import make_objective
from epicore.solver.optimiser import OUT_OF_ITERATIONS, Outcomes, Tasks, make_search
from epicore.solver.parallel import stop_flag
from epicore.solver.settings import SolverSettings, make_workspace
from epicore.solver.switches import with_switches
from epicore.solver.system import System
from epicore.solver.workspace import Workspace

MAX_ITERATIONS = 2000
COST_TOLERANCE = 1e-9
ROUGH_TOLERANCE = 1e-4
WORTH_A_ROUGH_PASS = 0.85  # at most this share of the integrator's steps


def run_batch(system: System, settings: SolverSettings, values: Floats, with_sensitivities: bool = False) -> Floats:
    """The outputs at each row of `values` (runs × `system.parameters`), as runs × times × outputs.

    A run that failed is all NaN. `with_sensitivities` adds a last axis: the value, then its derivative by each free
    parameter.
    """
    system, settings, values = with_switches(system, settings, _table(values))
    kernel = compile_kernel(system, settings.stiff)
    shape = (len(settings.times), len(system.outputs), *([1 + len(system.free)] if with_sensitivities else []))
    out, _ = _run(make_workspace(system, kernel, settings), _table(values), with_sensitivities)
    return out.reshape(len(values), *shape)


def _run(workspace: Workspace, values: Floats, with_sensitivities: bool) -> tuple[Floats, Floats]:
    """Each run's predictions, and the steps that it took."""
    blocks = 1 + workspace.n_free if with_sensitivities else 1
    out, steps = np.empty((len(values), workspace.carried.size * blocks)), np.empty(len(values))
    run_all(workspace, values, with_sensitivities, Rows(out.shape[1]), out, steps)
    return out, steps


def run_with_fallbacks(
    system: System, settings: SolverSettings, values: Floats, with_sensitivities: bool = False
) -> Floats:
    """As `run_batch`, where a failed run is tried again by the stiff method, and then with far more steps."""
    out = run_batch(system, settings, values, with_sensitivities)
    for retry in (replace(settings, stiff=True), replace(settings, stiff=False, patience=50 * settings.patience)):
        failed = np.isnan(out.reshape(len(out), -1)).any(axis=1)
        if failed.any():
            out[failed] = run_batch(system, retry, values[failed], with_sensitivities)
    return out


def fit_batch(
    system: System,
    settings: SolverSettings,
    noise: str,
    tasks: Tasks,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = COST_TOLERANCE,
) -> Outcomes:
    """A local fit from each start in `tasks`, under `noise`, which is one of `NOISE_MODELS`.

    A fit has converged when no step promises to lower its cost by more than the share `tolerance`. A fit that fails
    says so in its status, and does not disturb the others.
    """
    system, settings, values = with_switches(system, settings, _table(tasks.values))
    kernel = compile_kernel(system, settings.stiff)
    # A fit takes so many steps that it repays the time to compile them whole. A run seldom does.
    fused = None if settings.stiff or settings.changes_gradually else compile_fused(system)
    tasks = Tasks(*map(_table, tasks._replace(values=values)))
    count, n = max(map(len, tasks)), len(system.free)
    objective = make_objective(
        noise,
        n_times=len(settings.times),
        n_outputs=len(system.outputs),
        n_free=n,
        n_positive=len(system.positive),
        n_priors=len(system.priors),
        target_size=len(system.target),
    )
    widths = (len(system.parameters), n, n, objective.n_rows, objective.n_rows, len(system.outputs))
    # Compiled code checks no index.
    if any(table.shape not in ((1, width), (count, width)) for table, width in zip(tasks, widths, strict=True)):
        raise ValueError(f"tasks of shapes {[table.shape for table in tasks]} do not fit widths {widths}")
    free = np.array([system.parameters.index(key) for key in system.free], np.int64)
    workspace, order = make_workspace(system, kernel, settings, fused), np.arange(count)
    if len(tasks.values) > 2 * WIDTH:
        # The lanes wait for the slowest at every stop, so fits that need many steps go through them together.
        order = np.argsort(-_run(workspace, tasks.values, False)[1], kind="stable")
    search = make_search(free, order, objective.n_rows, max_iterations, tolerance, stop_flag())
    out = Outcomes(np.empty((count, n)), np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64))
    fit_all(workspace, objective, make_quadratic(n), search, tasks, out)
    if search.stop[0]:
        raise Cancelled("The computation was cancelled.")
    return out


def fit_far_batch(
    system: System, settings: SolverSettings, noise: str, tasks: Tasks, max_iterations: int = MAX_ITERATIONS
) -> Outcomes:
    """As `fit_batch`, for fits that share a start and may have a long way to go from it.

    On the way, the integrator takes rougher and so fewer steps. Every fit begins and ends under `settings`, which
    alone decide its cost and whether it has converged.
    """
    rough = replace(settings, tolerance=max(ROUGH_TOLERANCE, settings.tolerance))
    # Little is saved where the stops, or stiffness, set the size of the steps.
    if not _steps(system, rough, tasks.values[0]) < WORTH_A_ROUGH_PASS * _steps(system, settings, tasks.values[0]):
        return fit_batch(system, settings, noise, tasks, max_iterations)
    out = fit_batch(system, settings, noise, tasks, 1)  # a fit that starts at its optimum stays there
    if len(rows := np.flatnonzero(out.status == OUT_OF_ITERATIONS)):
        going, half = selected(tasks, rows), max(max_iterations // 2, 1)
        near = fit_batch(system, rough, noise, going, half)
        ends = fit_batch(system, settings, noise, resumed(system, going, near, np.arange(len(rows))), half)
        overwrite(out, rows, ends._replace(iterations=near.iterations + ends.iterations))
    return out


def _steps(system: System, settings: SolverSettings, values: Floats) -> float:
    system, settings, values = with_switches(system, settings, _table(values))
    kernel = compile_kernel(system, settings.stiff)
    return float(_run(make_workspace(system, kernel, settings), _table(values), False)[1][0])


def resumed(system: System, tasks: Tasks, out: Outcomes, rows: Ints) -> Tasks:
    """These `rows` of the tasks, each starting from where it ended in `out`."""
    values = np.array(np.broadcast_to(tasks.values, (len(out.cost), len(system.parameters)))[rows])
    values[:, [system.parameters.index(key) for key in system.free]] = out.estimates[rows]
    return selected(tasks, rows)._replace(values=values)


def selected(tasks: Tasks, rows: Ints) -> Tasks:
    return Tasks(*(table[rows] if len(table) > 1 else table for table in tasks))


def overwrite(out: Outcomes, rows: Ints, fresh: Outcomes) -> None:
    for column, values in zip(out, fresh, strict=True):
        column[rows] = values


def _table(values: Floats) -> Floats:
    """A writable C-ordered table of floats. Numba would compile the solver again for any other kind of array."""
    return np.require(np.atleast_2d(values), float, ["C", "W"])
