"""Error-controlled integration of all lanes. Each lane has its own step size, and all meet at every stop."""

from epicore.solver.lanes import (
    Mask,
    Rows,
    any_lane,
    broadcast,
    call_kernel,
    ceil,
    compiled,
    larger,
    smaller,
    where,
)
from epicore.solver.logarithm import inverse_tenth_root
from epicore.solver.steps import evaluate, explicit_step, fused_step, stiff_step
from epicore.solver.workspace import FLOOR, STEPS_TAKEN, TOLERANCE, Workspace

FIRST_STEP = 0.25  # days
SMALLEST_STEP = 1e-13


@compiled
def integrate(workspace: Workspace, with_sensitivities: bool, alive: Mask, out: Rows) -> Mask:
    """Run the lanes in `alive` at `workspace.parameters`, and return those that reached the end.

    `out` gets times × outputs, each value followed by its sensitivities if `with_sensitivities`. A lane fails when
    it uses up its budget of steps or its step size vanishes, and its part of `out` then means nothing.
    """
    functions, n = workspace.functions, workspace.n_states
    blocks = 1 + workspace.n_free if with_sensitivities else 1
    rhs = functions.derivatives_with_sensitivities if with_sensitivities else functions.derivatives
    observe = functions.outputs_with_sensitivities if with_sensitivities else functions.outputs
    fused = workspace.fused.with_sensitivities if with_sensitivities else workspace.fused.states
    workspace.control[TOLERANCE], workspace.control[FLOOR] = broadcast(workspace.tolerance), broadcast(workspace.floor)
    size = n * blocks
    y, dydt = workspace.scratch, workspace.scratch + size
    y_next, dydt_next = workspace.scratch + 2 * size, workspace.scratch + 3 * size
    t, wanted_step, steps = broadcast(0.0), broadcast(FIRST_STEP), broadcast(0.0)
    call_kernel(functions.initial_with_sensitivities, t, y_next, workspace.parameters, y)
    for stop in range(len(workspace.stops)):
        time_index = workspace.time_indices[stop]
        if time_index >= 0:
            evaluate(workspace, observe, t, stop, y, out + time_index * workspace.n_outputs * blocks)
            for output in range(workspace.n_outputs):
                if workspace.counters[output] >= 0 and not workspace.carried[time_index, output]:
                    for block in range(blocks):
                        y[block * n + workspace.counters[output]] = broadcast(0.0)
        if stop + 1 == len(workspace.stops) or not any_lane(alive):
            break
        if stop == 0 or len(workspace.change_kinds):
            evaluate(workspace, rhs, t, stop, y, dydt)
        end = workspace.stops[stop + 1]
        moving = alive
        while any_lane(moving):
            allowed, h, pieces = wanted_step, where(moving, end - t, 0.0), broadcast(1.0)
            if workspace.limits_steps:
                evaluate(workspace, functions.longest_step, t, stop, y, y_next)
                allowed = smaller(y_next[0], wanted_step)
            # As a branch, this lets the processor start on the next step before the last one's error is known.
            if any_lane(allowed < h):
                # Equal steps to the stop: their number rarely changes with the parameters, so objectives are smooth.
                pieces = larger(ceil(h / allowed - 1e-9), 1.0)
                h /= pieces
            if fused:
                error_ratio = fused_step(workspace, fused, t, h, y, y_next)
            elif workspace.stiff:
                error_ratio = stiff_step(workspace, rhs, size, stop, t, h, y, dydt, y_next, dydt_next)
            else:
                error_ratio = explicit_step(workspace, rhs, size, stop, t, h, y, dydt, y_next, dydt_next)
            taken = moving & (error_ratio <= 1.0)
            if any_lane(alive & ~taken):
                for i in range(size):
                    y[i], dydt[i] = where(taken, y_next[i], y[i]), where(taken, dydt_next[i], dydt[i])
            else:
                y, dydt, y_next, dydt_next = y_next, dydt_next, y, dydt
            # The ratio is a squared error, and the error grows as the fifth power of the step.
            growth = where(error_ratio < 1e10, smaller(0.85 * inverse_tenth_root(error_ratio + 1e-30), 5.0), 0.1)
            arrived = taken & (pieces <= 1.0)
            wanted_step = where(
                moving, where(arrived & (growth >= 5.0), larger(wanted_step, 5.0 * h), h * growth), wanted_step
            )
            t = where(arrived, end, where(taken, t + h, t))
            steps += where(moving, 1.0, 0.0)
            budget = workspace.base_steps + stop + workspace.steps_per_day * t
            alive = alive & (steps <= budget) & (wanted_step >= SMALLEST_STEP)
            moving = moving & alive & ~arrived
    workspace.control[STEPS_TAKEN] = steps
    return alive
