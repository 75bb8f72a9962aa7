"""Bounded Levenberg–Marquardt for many independent fits. A lane takes the next fit as soon as its own ends."""

import math
from typing import NamedTuple

from epicore.arrays import Floats, Ints
from epicore.solver.box_step import Quadratic, after_step, find_step, solve_factored
from epicore.solver.lanes import (
    WIDTH,
    Lanes,
    Mask,
    Rows,
    any_lane,
    broadcast,
    compiled,
    larger,
    smaller,
    sqrt,
    where,
)
from epicore.solver.objective import LEAST_SQUARES, Objective, add_normal_equations, predict, total_cost
from epicore.solver.workspace import Workspace

# How a fit ended. BLOCKED: every step that might improve it could not be integrated.
CONVERGED, OUT_OF_ITERATIONS, BLOCKED, FAILED = range(4)
_RUNNING = -1

FIRST_DAMPING = 1e-3
CORRECTIONS = 2  # of each step; a third saves fewer iterations than it costs
SHARPEST_BEND = 0.5  # a correction's length over its step's
SCALE_MEMORY = 0.5  # a parameter that loses its effect keeps some damping, or it would fly off
RECENT = 3  # iterations within which a failed integration is the likely cause of a stall

# Rows of `Search.lanes`: the state of the fit in each lane. TASK is -1 in an idle lane, GROWTH multiplies the damping
# after a refused step, and STALLS counts steps in a row that gained nothing.
TASK, ITERATION, COST, DAMPING, GROWTH, STALLS, SINCE_FAILURE, ENDING = range(8)


class Tasks(NamedTuple):
    """The inputs of many fits. Each table has a row for each fit, or a single row that serves them all."""

    values: Floats  # fits × all parameters; the free ones are where the fit starts
    lower: Floats  # fits × free parameters
    upper: Floats
    data: Floats  # fits × rows of the objective: observations (times × outputs), `positive`, `priors`, the target
    weights: Floats  # as `data`; 0 leaves a row out
    shapes: Floats  # fits × outputs: the negative binomial's size, or the offset of relative errors


class Outcomes(NamedTuple):
    """How each of many fits ended."""

    estimates: Floats  # fits × free parameters
    cost: Floats  # with the penalties; infinite where the start could not be integrated
    status: Ints  # CONVERGED, OUT_OF_ITERATIONS, BLOCKED or FAILED
    iterations: Ints


class Search(NamedTuple):
    """The optimiser's settings and working memory."""

    free: Ints  # positions among all parameters
    max_iterations: int
    tolerance: float  # the relative fall in cost that counts as none
    stop: Ints  # set to 1 from another thread to give up
    lanes: Rows  # indexed by TASK to ENDING
    current: Rows  # predictions and their sensitivities at the best point
    precision: Rows  # each row's weight over its variance there
    trial: Rows  # the same two at the point being tried
    trial_precision: Rows
    candidate: Rows  # the free parameters at that point
    correction: Rows  # what geodesic acceleration adds to the step


def make_search(free: Ints, n_rows: int, max_iterations: int, tolerance: float, stop: Ints) -> Search:
    n = len(free)
    sizes = (ENDING + 1, n_rows * (n + 1), n_rows, n_rows * (n + 1), n_rows, n, n)
    return Search(free, max_iterations, tolerance, stop, *map(Rows, sizes))


@compiled
def minimise(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, tasks: Tasks, out: Outcomes
) -> None:
    """Run every fit of `tasks` into `out`. If `search.stop` is set meanwhile, `out` is left incomplete."""
    lanes, next_task = search.lanes, 0
    lanes[TASK], lanes[ENDING] = broadcast(-1.0), broadcast(CONVERGED)
    while True:
        for lane in range(WIDTH):
            if lanes[ENDING, lane] != _RUNNING:
                _write_outcome(quadratic, search, lane, out)
                if next_task < len(out.cost):
                    _load_task(workspace, objective, quadratic, search, lane, tasks, next_task)
                    next_task += 1
        busy = lanes[TASK] >= 0.0
        if search.stop[0] or not any_lane(busy):
            return
        _iterate(workspace, objective, quadratic, search, busy)


@compiled
def _write_outcome(quadratic: Quadratic, search: Search, lane: int, out: Outcomes) -> None:
    lanes = search.lanes
    task = int(lanes[TASK, lane])
    if task >= 0:
        for i in range(quadratic.n):
            out.estimates[task, i] = quadratic.x[i, lane]
        out.cost[task], out.status[task] = lanes[COST, lane], int(lanes[ENDING, lane])
        out.iterations[task] = int(lanes[ITERATION, lane])
    lanes[TASK, lane] = -1.0


@compiled
def _fill_lane(rows: Rows, lane: int, table: Floats, task: int) -> None:
    row = task if len(table) > 1 else 0
    for i in range(table.shape[1]):
        rows[i, lane] = table[row, i]


@compiled
def _load_task(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, lane: int, tasks: Tasks, task: int
) -> None:
    _fill_lane(workspace.parameters, lane, tasks.values, task)
    _fill_lane(quadratic.lower, lane, tasks.lower, task)
    _fill_lane(quadratic.upper, lane, tasks.upper, task)
    _fill_lane(objective.data, lane, tasks.data, task)
    _fill_lane(objective.weights, lane, tasks.weights, task)
    _fill_lane(objective.shapes, lane, tasks.shapes, task)
    for i in range(quadratic.n):
        quadratic.x[i, lane] = min(
            max(workspace.parameters[search.free[i], lane], quadratic.lower[i, lane]), quadratic.upper[i, lane]
        )
        quadratic.scale[i, lane] = 0.0
    lanes = search.lanes
    lanes[TASK, lane], lanes[ITERATION, lane], lanes[COST, lane] = task, 0.0, math.inf
    lanes[DAMPING, lane], lanes[GROWTH, lane], lanes[STALLS, lane] = FIRST_DAMPING, 2.0, 0.0
    lanes[SINCE_FAILURE, lane], lanes[ENDING, lane] = RECENT, _RUNNING


@compiled
def _iterate(workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, busy: Mask) -> None:
    """One step in every busy lane. A fresh lane only evaluates its starting point."""
    lanes, n = search.lanes, quadratic.n
    cost, damping = lanes[COST], lanes[DAMPING]
    fresh = busy & (lanes[ITERATION] <= 0.0)
    stepping = busy & ~fresh
    promised = find_step(quadratic, where(stepping, damping, -1.0))
    integrable, share = _accelerate(workspace, objective, quadratic, search, stepping)
    for i in range(n):
        workspace.parameters[search.free[i]] = where(fresh, quadratic.x[i], search.candidate[i])
    reached = predict(workspace, objective, True, fresh | integrable, search.trial)
    new_cost = total_cost(objective, workspace.n_outputs, search.trial, n + 1, search.trial_precision)
    reached = reached & (new_cost < math.inf)
    better = reached & (new_cost < cost)
    _accept(workspace, objective, quadratic, search, better)

    # Nielsen's rule: ease the damping as far as the step kept its promise, and raise it ever faster on failures.
    kept = 2.0 * smaller((cost - new_cost) / (promised * share * (2.0 - share)), 1.0) - 1.0
    eased = damping * larger(1.0 - kept * kept * kept, 1 / 3)
    eased = where(share < 1.0, larger(eased, damping) / share, eased)
    lanes[DAMPING] = where(fresh, damping, larger(where(better, eased, damping * lanes[GROWTH]), 1e-15))
    lanes[GROWTH] = where(better, 2.0, 2.0 * lanes[GROWTH])
    lanes[COST] = where(better, new_cost, cost)
    lanes[ITERATION] += 1.0
    lanes[SINCE_FAILURE] = where(reached, lanes[SINCE_FAILURE] + 1.0, 0.0)

    # A small step proves nothing while damping alone keeps it small. So either the undamped step is small too,
    # or small steps keep falling short of their promise, which is how a minimum with large residuals looks.
    negligible = search.tolerance * lanes[COST] + _resolution(workspace, objective, search)
    stalled = stepping & (promised <= negligible) & ~(better & (cost - new_cost > negligible))
    lanes[STALLS] = where(stalled, lanes[STALLS] + where(better & (kept > 0.9), 0.1, 1.0), 0.0)
    finished = better & (fresh | (cost - new_cost <= 1e-3 * cost) | (new_cost <= 1e3 * negligible))
    if any_lane(finished):
        finished = finished & (find_step(quadratic, where(finished, 1e-13, -1.0)) <= negligible)
    ending = where(lanes[ITERATION] >= search.max_iterations, OUT_OF_ITERATIONS, _RUNNING)
    ending = where(lanes[STALLS] >= 2.0, where(lanes[SINCE_FAILURE] < RECENT, BLOCKED, CONVERGED), ending)
    ending = where(finished, CONVERGED, ending)
    lanes[ENDING] = where(busy, where(fresh & ~better, FAILED, ending), CONVERGED)


@compiled
def _resolution(workspace: Workspace, objective: Objective, search: Search) -> Lanes:
    """The cost of errors far below the integrator's tolerance, or of rounding in a deviance's logarithms."""
    size = broadcast(0.0)
    for row in range(objective.n_observed):
        size += search.precision[row] * objective.data[row] * objective.data[row]
    return size * (1e-4 * workspace.tolerance**2 if objective.noise == LEAST_SQUARES else 1e-15)


@compiled
def _accelerate(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, stepping: Mask
) -> tuple[Mask, Lanes]:
    """Bend the step along a curved valley, and leave its end in `search.candidate`.

    A run without sensitivities, which is cheap, shows how far the predictions at the step's end departure from their
    linear model. The same damped system then gives the correction that brings them back: geodesic acceleration,
    with the second derivative measured over the whole step. A step that bends too sharply is shortened. Returns
    the lanes whose step could be integrated, and the share of each step that was kept.
    """
    n, correction, bending, share = quadratic.n, search.correction, stepping, broadcast(1.0)
    for i in range(n):
        search.candidate[i] = after_step(quadratic, i, quadratic.step[i])
    for attempt in range(CORRECTIONS):
        if not any_lane(bending):
            break
        bending = _find_correction(workspace, objective, quadratic, search, bending)
        length, bend = broadcast(0.0), broadcast(0.0)
        for i in range(n):
            length += quadratic.scale[i] * quadratic.step[i] * quadratic.step[i]
            bend += quadratic.scale[i] * correction[i] * correction[i]
        if attempt == 0:
            stepping = bending
            share = where(bending, larger(smaller(SHARPEST_BEND * sqrt(length / bend), 1.0), 0.02), 1.0)
            for i in range(n):
                quadratic.step[i] *= share
                correction[i] *= share * share
        else:
            bending = bending & (bend < length)
        for i in range(n):
            search.candidate[i] = where(
                bending, after_step(quadratic, i, quadratic.step[i] + correction[i]), search.candidate[i]
            )
    return stepping, share


@compiled
def _find_correction(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, alive: Mask
) -> Mask:
    """Set `search.correction` from a run at `search.candidate`, and return the lanes that could be integrated."""
    n, correction, travelled = quadratic.n, search.correction, quadratic.scratch
    for i in range(n):
        workspace.parameters[search.free[i]], correction[i] = search.candidate[i], broadcast(0.0)
        travelled[i] = search.candidate[i] - quadratic.x[i]
    alive = predict(workspace, objective, False, alive, search.trial)
    for row in range(objective.n_rows):
        sensitivities = search.current + (row * (n + 1) + 1)
        departure = search.trial[row] - search.current[row * (n + 1)]
        for i in range(n):
            departure -= sensitivities[i] * travelled[i]
        departure *= search.precision[row]
        for i in range(n):
            correction[i] -= departure * sensitivities[i]
    solve_factored(quadratic, correction)
    return alive


@compiled
def _accept(workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, better: Mask) -> None:
    """Move the lanes in `better` to the trial point, and rebuild every lane's normal equations."""
    n, first_positive = quadratic.n, objective.n_observed
    first_prior = first_positive + objective.n_positive
    first_target = first_prior + objective.n_priors
    for i in range(objective.n_rows * (n + 1)):
        search.current[i] = where(better, search.trial[i], search.current[i])
    for row in range(objective.n_rows):
        search.precision[row] = where(better, search.trial_precision[row], search.precision[row])
    for i in range(n):
        quadratic.x[i], quadratic.gradient[i] = (
            where(better, workspace.parameters[search.free[i]], quadratic.x[i]),
            broadcast(0.0),
        )
    for i in range(n * n):
        quadratic.curvature[i] = broadcast(0.0)
    current, precision, gradient, curvature = search.current, search.precision, quadratic.gradient, quadratic.curvature
    add_normal_equations(objective, n, 0, first_positive, current, precision, gradient, curvature)
    add_normal_equations(objective, n, first_prior, first_target, current, precision, gradient, curvature)
    # Constraints and the target are steep by design, and stay out of the scale so that they do not smother the step.
    # Priors count like data, or a parameter that only its prior informs would never be damped.
    for i in range(n):
        scale = larger(curvature[i * n + i], SCALE_MEMORY * quadratic.scale[i])
        quadratic.scale[i] = where(better, scale, quadratic.scale[i])
    add_normal_equations(objective, n, first_positive, first_prior, current, precision, gradient, curvature)
    add_normal_equations(objective, n, first_target, objective.n_rows, current, precision, gradient, curvature)
