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
    sqrt,
    where,
)
from epicore.solver.steps import evaluate, explicit_step, stiff_step
from epicore.solver.workspace import Workspace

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
            # Equal steps to the stop: their number rarely changes with the parameters, so objectives are smooth.
            pieces = larger(ceil((end - t) / smaller(wanted_step, workspace.max_step) - 1e-9), 1.0)
            h = where(moving, (end - t) / pieces, 0.0)
            if workspace.stiff:
                error_ratio = stiff_step(workspace, rhs, size, stop, t, h, y, dydt, y_next, dydt_next)
            else:
                error_ratio = explicit_step(workspace, rhs, size, stop, t, h, y, dydt, y_next, dydt_next)
            taken = moving & (error_ratio <= 1.0)
            if any_lane(alive & ~taken):
                for i in range(size):
                    y[i], dydt[i] = where(taken, y_next[i], y[i]), where(taken, dydt_next[i], dydt[i])
            else:
                y, dydt, y_next, dydt_next = y_next, dydt_next, y, dydt
            # Square roots give the error to the power -3/16, near the ideal -1/5 and far cheaper.
            eighth_root = sqrt(sqrt(sqrt(error_ratio + 1e-30)))
            growth = smaller(larger(0.9 * sqrt(sqrt(eighth_root)) / eighth_root, 0.1), 5.0)
            arrived = taken & (pieces <= 1.0)
            wanted_step = where(
                moving, where(arrived & (growth >= 5.0), larger(wanted_step, 5.0 * h), h * growth), wanted_step
            )
            t = where(arrived, end, where(taken, t + h, t))
            steps += where(moving, 1.0, 0.0)
            budget = workspace.base_steps + stop + workspace.steps_per_day * t
            alive = alive & (steps <= budget) & (wanted_step >= SMALLEST_STEP)
            moving = moving & alive & ~arrived
    return alive
