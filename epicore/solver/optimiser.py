"""Bounded Levenberg–Marquardt for many independent fits. A lane takes the next fit as soon as its own ends."""

import math
from typing import NamedTuple

from epicore.arrays import Floats, Ints
from epicore.solver.box_step import Quadratic, find_step
from epicore.solver.geodesic import Path, bend_step
from epicore.solver.lanes import (
    WIDTH,
    Lanes,
    Mask,
    Rows,
    any_lane,
    broadcast,
    compiled,
    larger,
    magnitude,
    smaller,
    where,
)
from epicore.solver.objective import (
    LEAST_SQUARES,
    Objective,
    Predictions,
    add_normal_equations,
    make_predictions,
    predict,
    total_cost,
)
from epicore.solver.secant import Secant, learn, left_out_along, make_secant, set_curvature
from epicore.solver.workspace import Workspace

# How a fit ended. BLOCKED: every step that might improve it could not be integrated.
CONVERGED, OUT_OF_ITERATIONS, BLOCKED, FAILED = range(4)
_RUNNING = -1

FIRST_DAMPING = 1e-4
STRAIGHT = 0.05  # after a step that bends more, the secant would count the bend a second time
KEPT_PROMISE = 0.75  # steps go straight, which saves a run, until one gains less than this share of its promise
SCALE_MEMORY = 0.5  # a parameter that loses its effect keeps some damping, or it would fly off
RECENT = 3  # iterations within which a failed integration is the likely cause of a stall

# Rows of `Search.lanes`: the state of the fit in each lane. TASK is -1 in an idle lane, GROWTH multiplies the damping
# after a refused step, and STALLS counts steps in a row that gained nothing. BENDS is 1 once steps are bent.
TASK, ITERATION, COST, DAMPING, GROWTH, STALLS, SINCE_FAILURE, USES_SECANT, BENDS, ENDING = range(10)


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

    order: Ints  # in which the tasks are taken up
    max_iterations: int
    tolerance: float  # the relative fall in cost that counts as none
    stop: Ints  # set to 1 from another thread to give up
    lanes: Rows  # indexed by TASK to ENDING
    seen: Predictions
    path: Path
    secant: Secant


def make_search(free: Ints, order: Ints, n_rows: int, max_iterations: int, tolerance: float, stop: Ints) -> Search:
    """`free` holds the free parameters' positions among all parameters."""
    n = len(free)
    memory = Rows(ENDING + 1), make_predictions(n_rows, n), Path(free, Rows(n), Rows(n)), make_secant(n)
    return Search(order, max_iterations, tolerance, stop, *memory)


@compiled
def minimise(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, tasks: Tasks, out: Outcomes
) -> None:
    """Run every fit of `tasks` into `out`. If `search.stop` is set meanwhile, `out` is left incomplete."""
    lanes, seen, next_task = search.lanes, search.seen, 0
    # Fits that share their start, as a noise study's do, need the model solved there only once.
    shares_start, knows_start = len(tasks.values) == len(tasks.lower) == len(tasks.upper) == 1, False
    lanes[TASK], lanes[ENDING] = broadcast(-1.0), broadcast(CONVERGED)
    while True:
        for lane in range(WIDTH):
            if lanes[ENDING, lane] != _RUNNING:
                _write_outcome(quadratic, search, lane, out)
                if next_task < len(out.cost):
                    _load_task(workspace, objective, quadratic, search, lane, tasks, search.order[next_task])
                    next_task += 1
        busy = lanes[TASK] >= 0.0
        if search.stop[0] or not any_lane(busy):
            return
        fresh = busy & (lanes[ITERATION] <= 0.0)
        at_start = knows_start and any_lane(fresh)
        _iterate(workspace, objective, quadratic, search, fresh if at_start else busy, at_start)
        if shares_start and not knows_start and not any_lane(~fresh | (lanes[SINCE_FAILURE] <= 0.0)):
            for i in range(objective.n_rows * (quadratic.n + 1)):
                seen.start[i] = seen.trial[i]
            knows_start = True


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
            max(workspace.parameters[search.path.free[i], lane], quadratic.lower[i, lane]), quadratic.upper[i, lane]
        )
        quadratic.scale[i, lane] = 0.0
    lanes = search.lanes
    lanes[TASK, lane], lanes[ITERATION, lane], lanes[COST, lane] = task, 0.0, math.inf
    lanes[DAMPING, lane], lanes[GROWTH, lane], lanes[STALLS, lane] = FIRST_DAMPING, 2.0, 0.0
    lanes[SINCE_FAILURE, lane], lanes[ENDING, lane] = RECENT, _RUNNING
    lanes[USES_SECANT, lane], lanes[BENDS, lane] = 0.0, 0.0
    for i in range(quadratic.n * quadratic.n):
        search.secant.left_out[i, lane] = 0.0


@compiled
def _iterate(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, busy: Mask, at_start: bool
) -> None:
    """One step in every busy lane. A fresh lane only evaluates its starting point, which is known if `at_start`."""
    lanes, seen, n = search.lanes, search.seen, quadratic.n
    cost, damping = lanes[COST], lanes[DAMPING]
    fresh = busy & (lanes[ITERATION] <= 0.0)
    stepping = busy & ~fresh
    with_secant = set_curvature(quadratic, search.secant, stepping & (lanes[USES_SECANT] > 0.0))
    promised = find_step(quadratic, where(stepping, damping, -1.0))
    bending = stepping & (lanes[BENDS] > 0.0)
    bent, share, bend = bend_step(workspace, objective, quadratic, seen, search.path, bending)
    integrable, bend = bent | (stepping & ~bending), where(bending, bend, 0.0)
    for i in range(n):
        workspace.parameters[search.path.free[i]] = where(fresh, quadratic.x[i], search.path.end[i])
    reached = fresh if at_start else predict(workspace, objective, True, fresh | integrable, seen.trial)
    trial = seen.start if at_start else seen.trial
    new_cost = total_cost(objective, workspace.n_outputs, trial, n + 1, seen.trial_precision)
    reached = reached & (new_cost < math.inf)
    better, gain, expected = reached & (new_cost < cost), cost - new_cost, promised * share * (2.0 - share)
    lanes[BENDS] = where(stepping & ~(gain > KEPT_PROMISE * expected), 1.0, lanes[BENDS])
    left_out = left_out_along(n, search.secant, quadratic.step)
    missed = expected - gain + where(with_secant, left_out, 0.0)  # by Gauss–Newton alone
    secant_helps = (magnitude(missed - left_out) < magnitude(missed)) & (bend < STRAIGHT)
    _accept(workspace, objective, quadratic, search, trial, better)
    learn(n, search.secant, better & (lanes[ITERATION] > 1.0))  # the first step is too long to learn from

    # Nielsen's rule: ease the damping as far as the step kept its promise, and raise it ever faster on failures.
    kept = 2.0 * smaller(gain / expected, 1.0) - 1.0
    eased = damping * larger(1.0 - kept * kept * kept, 1 / 3)
    eased = where(share < 1.0, larger(eased, damping) / share, eased)
    lanes[DAMPING] = where(stepping, larger(where(better, eased, damping * lanes[GROWTH]), 1e-15), damping)
    lanes[GROWTH] = where(stepping, where(better, 2.0, 2.0 * lanes[GROWTH]), lanes[GROWTH])
    lanes[COST] = where(better, new_cost, cost)
    lanes[ITERATION] += where(busy, 1.0, 0.0)
    lanes[SINCE_FAILURE] = where(busy, where(reached, lanes[SINCE_FAILURE] + 1.0, 0.0), lanes[SINCE_FAILURE])

    # A small step proves nothing while damping alone keeps it small. So either the undamped step is small too,
    # or small steps keep falling short of their promise, which is how a minimum with large residuals looks.
    # Both tests use Gauss–Newton alone, so that nothing the secant has learnt can end a fit.
    negligible = search.tolerance * lanes[COST] + _resolution(workspace, objective, search)
    stalled = (promised <= negligible) & ~(better & (gain > negligible))
    stalls = where(stalled & ~with_secant, lanes[STALLS] + where(better & (kept > 0.9), 0.1, 1.0), 0.0)
    lanes[STALLS] = where(stepping, stalls, lanes[STALLS])
    lanes[USES_SECANT] = where(stepping, where(secant_helps & ~stalled, 1.0, 0.0), lanes[USES_SECANT])
    finished = better & (fresh | (gain <= 1e-3 * cost) | (new_cost <= 1e3 * negligible))
    if any_lane(finished):
        set_curvature(quadratic, search.secant, broadcast(0.0) > 0.0)
        finished = finished & (find_step(quadratic, where(finished, 1e-13, -1.0)) <= negligible)
    ending = where(lanes[ITERATION] >= search.max_iterations, OUT_OF_ITERATIONS, _RUNNING)
    ending = where(lanes[STALLS] >= 2.0, where(lanes[SINCE_FAILURE] < RECENT, BLOCKED, CONVERGED), ending)
    ending = where(finished, CONVERGED, ending)
    lanes[ENDING] = where(busy, where(fresh & ~better, FAILED, ending), lanes[ENDING])


@compiled
def _resolution(workspace: Workspace, objective: Objective, search: Search) -> Lanes:
    """The cost of errors far below the integrator's tolerance, or of rounding in a deviance's logarithms."""
    size = broadcast(0.0)
    for row in range(objective.n_observed):
        size += search.seen.precision[row] * objective.data[row] * objective.data[row]
    return size * (1e-4 * workspace.tolerance**2 if objective.noise == LEAST_SQUARES else 1e-15)


@compiled
def _accept(
    workspace: Workspace, objective: Objective, quadratic: Quadratic, search: Search, trial: Rows, better: Mask
) -> None:
    """Move the lanes in `better` to the point that predicts `trial`, and rebuild every lane's normal equations."""
    n, first_positive, seen, secant = quadratic.n, objective.n_observed, search.seen, search.secant
    first_prior = first_positive + objective.n_positive
    first_target = first_prior + objective.n_priors
    current, precision, gradient, curvature = seen.current, seen.precision, quadratic.gradient, secant.gauss_newton
    for i in range(n):
        after = where(better, workspace.parameters[search.path.free[i]], quadratic.x[i])
        secant.travelled[i], secant.gradient_change[i] = after - quadratic.x[i], -gradient[i]
        quadratic.x[i], gradient[i], secant.unexplained[i] = after, broadcast(0.0), broadcast(0.0)
    for row in range(objective.n_rows):
        old, new = current + row * (n + 1), trial + row * (n + 1)
        pull = precision[row] * (new[0] - objective.data[row])
        old[0], precision[row] = where(better, new[0], old[0]), where(better, seen.trial_precision[row], precision[row])
        for i in range(n):
            secant.unexplained[i] -= pull * old[i + 1]
            old[i + 1] = where(better, new[i + 1], old[i + 1])
    for i in range(n * n):
        curvature[i] = broadcast(0.0)
    # Constraints and the target are steep by design, and stay out of the scale so that they do not smother the step.
    # Priors count like data, or a parameter that only its prior informs would never be damped.
    parts = (
        (0, first_positive),
        (first_prior, first_target),
        (first_positive, first_prior),
        (first_target, objective.n_rows),
    )
    for part in range(4):
        add_normal_equations(objective, n, parts[part][0], parts[part][1], current, precision, gradient, curvature)
        for i in range(n if part == 1 else 0):
            scale = larger(curvature[i * n + i], SCALE_MEMORY * quadratic.scale[i])
            quadratic.scale[i] = where(better, scale, quadratic.scale[i])
    for i in range(n):
        secant.gradient_change[i] += gradient[i]
        secant.unexplained[i] += gradient[i]
