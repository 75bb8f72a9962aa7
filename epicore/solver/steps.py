"""One step of each integration method, for states and their sensitivities together.

Each advances the first `size` rows of `y` by `h` days, and writes the new state to `y_next` and its derivative to
`dydt_next`. It returns the sum of the states' squared errors in units of the tolerance, so a step is good up to 1.
Sensitivities follow the same steps, so they are those of the computed solution.
"""

import math

from epicore.solver.lanes import Lanes, Rows, broadcast, call_kernel, compiled, erfc, larger, magnitude
from epicore.solver.tableau import A2, A3, A4, A5, A6, ERROR, B, C
from epicore.solver.workspace import ERROR_RATIO, EXTRAPOLATION_ORDER, MULTIPLY, SET, START, STEP, Address, Workspace


@compiled
def apply_changes(workspace: Workspace, t: Lanes, stop: int) -> None:
    """Set `workspace.changed` to the parameters at `t`, which lies between `stop` and the next stop."""
    begin, last = workspace.stops[stop], min(stop + 1, len(workspace.stops) - 1)
    along = (t - begin) / max(workspace.stops[last] - begin, 1e-300)
    for i in range(workspace.n_parameters):
        workspace.changed[i] = workspace.parameters[i]
    for change in range(len(workspace.change_kinds)):
        timing = workspace.change_timing
        start, end, ramp = timing[change, 0], timing[change, 1], timing[change, 2]
        middle = 0.5 * (begin + workspace.stops[last])
        if min(abs(middle - start), abs(middle - end)) < 6 * ramp:
            width = ramp * math.sqrt(2)
            weight = 0.5 * (erfc((start - t) / width) - erfc((end - t) / width))
        elif start <= begin < end:
            weight = broadcast(1.0)
        else:
            continue
        value = workspace.change_values[change, stop]
        value = value + along * (workspace.change_values[change, last] - value)
        index, mode = workspace.change_kinds[change, 0], workspace.change_kinds[change, 1]
        before = workspace.changed[index]
        after = value if mode == SET else before * value if mode == MULTIPLY else before + value
        workspace.changed[index] = before + weight * (after - before)


@compiled
def evaluate(workspace: Workspace, function: Address, t: Lanes, stop: int, state: Rows, out: Rows) -> None:
    """Call a kernel's function with the parameters as they stand at `t`."""
    if len(workspace.change_kinds):
        apply_changes(workspace, t, stop)
        call_kernel(function, t, state, workspace.changed, out)
    else:
        call_kernel(function, t, state, workspace.parameters, out)


@compiled
def _error_ratio(workspace: Workspace, error: Lanes, before: Lanes, after: Lanes) -> Lanes:
    relative = error / (workspace.tolerance * (workspace.floor + larger(magnitude(before), magnitude(after))))
    return relative * relative


@compiled
def explicit_step(
    workspace: Workspace,
    rhs: Address,
    size: int,
    stop: int,
    t: Lanes,
    h: Lanes,
    y: Rows,
    k1: Rows,
    y_next: Rows,
    dydt_next: Rows,
) -> Lanes:
    """Tsitouras's Runge–Kutta pair of order 5(4). `k1` is the derivative at `y`, left by the step before."""
    k2 = workspace.scratch + 4 * size
    k3, k4, k5, k6 = k2 + size, k2 + 2 * size, k2 + 3 * size, k2 + 4 * size
    for i in range(size):
        y_next[i] = y[i] + (h * A2[0]) * k1[i]
    evaluate(workspace, rhs, t + C[0] * h, stop, y_next, k2)
    for i in range(size):
        y_next[i] = y[i] + h * (A3[0] * k1[i] + A3[1] * k2[i])
    evaluate(workspace, rhs, t + C[1] * h, stop, y_next, k3)
    for i in range(size):
        y_next[i] = y[i] + h * (A4[0] * k1[i] + A4[1] * k2[i] + A4[2] * k3[i])
    evaluate(workspace, rhs, t + C[2] * h, stop, y_next, k4)
    for i in range(size):
        y_next[i] = y[i] + h * (A5[0] * k1[i] + A5[1] * k2[i] + A5[2] * k3[i] + A5[3] * k4[i])
    evaluate(workspace, rhs, t + C[3] * h, stop, y_next, k5)
    for i in range(size):
        y_next[i] = y[i] + h * (A6[0] * k1[i] + A6[1] * k2[i] + A6[2] * k3[i] + A6[3] * k4[i] + A6[4] * k5[i])
    evaluate(workspace, rhs, t + h, stop, y_next, k6)
    for i in range(size):
        y_next[i] = y[i] + h * (B[0] * k1[i] + B[1] * k2[i] + B[2] * k3[i] + B[3] * k4[i] + B[4] * k5[i] + B[5] * k6[i])
    evaluate(workspace, rhs, t + h, stop, y_next, dydt_next)
    error_ratio = broadcast(0.0)
    for i in range(workspace.n_states):
        early = ERROR[0] * k1[i] + ERROR[1] * k2[i] + ERROR[2] * k3[i] + ERROR[3] * k4[i]
        error = h * (early + ERROR[4] * k5[i] + ERROR[5] * k6[i] + ERROR[6] * dydt_next[i])
        error_ratio += _error_ratio(workspace, error, y[i], y_next[i])
    return error_ratio


@compiled
def fused_step(workspace: Workspace, function: Address, t: Lanes, h: Lanes, y: Rows, y_next: Rows) -> Lanes:
    """`explicit_step` by one of the functions of fused_step.py. Each derivative lies straight after its state."""
    control = workspace.control
    control[START], control[STEP] = t, h
    call_kernel(
        function, control, y, workspace.changed if len(workspace.change_kinds) else workspace.parameters, y_next
    )
    return control[ERROR_RATIO]


@compiled
def stiff_step(
    workspace: Workspace,
    rhs: Address,
    size: int,
    stop: int,
    t: Lanes,
    h: Lanes,
    y: Rows,
    dydt: Rows,
    y_next: Rows,
    dydt_next: Rows,
) -> Lanes:
    """Linearly implicit Euler steps, extrapolated to step size zero (Hairer and Wanner, section IV.9).

    The method tolerates an inexact Jacobian, so the states' own serves for every block of sensitivities.
    """
    n = workspace.n_states
    increment, moved, table = workspace.scratch + 4 * size, workspace.scratch + 5 * size, workspace.scratch + 6 * size
    jacobian = table + EXTRAPOLATION_ORDER * size
    factors = jacobian + n * n
    evaluate(workspace, workspace.functions.jacobian, t, stop, y, jacobian)
    for level in range(EXTRAPOLATION_ORDER):
        substep = h / (level + 1)
        _factorise(n, jacobian, substep, factors)
        for i in range(size):
            increment[i], moved[i] = dydt[i], broadcast(0.0)
        for done in range(level + 1):
            if done:
                evaluate(workspace, rhs, t + done * substep, stop, y_next, increment)
            for block in range(0, size, max(n, 1)):
                _back_substitute(n, factors, increment + block)
            for i in range(size):
                moved[i] += substep * increment[i]
                y_next[i] = y[i] + moved[i]
        for i in range(size):
            table[level * size + i] = moved[i]
            for row in range(level - 1, -1, -1):
                finer = table[(row + 1) * size + i]
                table[row * size + i] = finer + (finer - table[row * size + i]) * ((row + 1) / (level - row))
    for i in range(size):
        y_next[i] = y[i] + table[i]
    evaluate(workspace, rhs, t + h, stop, y_next, dydt_next)
    error_ratio = broadcast(0.0)
    for i in range(n):
        error_ratio += _error_ratio(workspace, table[i] - table[size + i], y[i], y_next[i])
    return error_ratio


@compiled
def _factorise(n: int, jacobian: Rows, h: Lanes, factors: Rows) -> None:
    """LU of I - hJ. Flows make it diagonally dominant for small h; a bad pivot only gets the step refused."""
    for i in range(n * n):
        factors[i] = -h * jacobian[i]
    for i in range(n):
        factors[i * n + i] += 1.0
    for pivot in range(n):
        factors[pivot * n + pivot] = 1.0 / factors[pivot * n + pivot]
        for i in range(pivot + 1, n):
            ratio = factors[i * n + pivot] * factors[pivot * n + pivot]
            factors[i * n + pivot] = ratio
            for j in range(pivot + 1, n):
                factors[i * n + j] -= ratio * factors[pivot * n + j]


@compiled
def _back_substitute(n: int, factors: Rows, x: Rows) -> None:
    """Solve (I - hJ) z = x with the factors from `_factorise`, and leave z in `x`."""
    for i in range(n):
        for j in range(i):
            x[i] -= factors[i * n + j] * x[j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= factors[i * n + j] * x[j]
        x[i] *= factors[i * n + i]
