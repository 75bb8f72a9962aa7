"""The objective of a fit and its normal equations, for all lanes.

The objective has a row for each residual, in this order:

1. the observations, times × outputs, under the noise model;
2. `System.positive`, each squared only while it is below its datum;
3. `System.priors`, each squared on both sides of its datum;
4. the spectral radius of `System.target`, if there is one, squared likewise.

Rows 2 to 4 are the *penalties*, and cost weight × (value - datum)². The observations cost their weighted sum of
squares or their deviance, so a perfect fit costs 0 under every noise model. A deviance is twice a negative
log-likelihood, so beside it a normal prior has the weight 1 / variance.
"""

from typing import NamedTuple

from epicore.solver.integrator import integrate
from epicore.solver.lanes import Lanes, Mask, Rows, broadcast, call_kernel, compiled, larger, magnitude, where
from epicore.solver.logarithm import log
from epicore.solver.workspace import Workspace

NOISE_MODELS = ("least_squares", "relative", "poisson", "negative_binomial")
LEAST_SQUARES, RELATIVE, POISSON, NEGATIVE_BINOMIAL = range(4)
SMALLEST_MEAN = 1e-9  # keeps the likelihood finite where the model predicts nobody


class Objective(NamedTuple):
    """The data of the fits now in the lanes, and the sizes that divide its rows."""

    noise: int  # a position in NOISE_MODELS
    n_observed: int
    n_positive: int
    n_priors: int
    target_size: int  # the side of the target matrix
    n_rows: int
    data: Rows
    weights: Rows  # 0 for a missing value
    shapes: Rows  # by output: the negative binomial's size, or the offset of relative errors
    scratch: Rows  # the kernel's penalties with their sensitivities, then two matrices for `_spectral_radius`


class Predictions(NamedTuple):
    """Every row's prediction with its sensitivities, and each row's weight over its variance, at a few points."""

    current: Rows  # the best point so far
    precision: Rows
    trial: Rows  # the point being tried
    trial_precision: Rows
    start: Rows  # the starting point, where all fits share one


def make_predictions(n_rows: int, n_free: int) -> Predictions:
    whole = n_rows * (n_free + 1)
    return Predictions(*map(Rows, (whole, n_rows, whole, n_rows, whole)))


def make_objective(
    noise: str, *, n_times: int, n_outputs: int, n_free: int, n_positive: int, n_priors: int, target_size: int
) -> Objective:
    n_observed, entries = n_times * n_outputs, target_size * target_size
    n_rows = n_observed + n_positive + n_priors + bool(target_size)
    return Objective(
        noise=NOISE_MODELS.index(noise),
        n_observed=n_observed,
        n_positive=n_positive,
        n_priors=n_priors,
        target_size=target_size,
        n_rows=n_rows,
        data=Rows(n_rows),
        weights=Rows(n_rows),
        shapes=Rows(n_outputs),
        scratch=Rows((n_positive + n_priors + entries) * (1 + n_free) + 2 * entries),
    )


@compiled
def predict(workspace: Workspace, objective: Objective, with_sensitivities: bool, alive: Mask, out: Rows) -> Mask:
    """Every row's prediction at `workspace.parameters`, each followed by its sensitivities if they are wanted.

    Returns the lanes of `alive` that could be integrated.
    """
    alive = integrate(workspace, with_sensitivities, alive, out)
    if objective.n_rows > objective.n_observed:
        stride, blocks = 1 + workspace.n_free, 1 + workspace.n_free if with_sensitivities else 1
        call_kernel(
            workspace.functions.penalties_with_sensitivities,
            broadcast(0.0),
            workspace.scratch,
            workspace.parameters,
            objective.scratch,
        )
        if objective.target_size > 1:
            target = objective.scratch + (objective.n_positive + objective.n_priors) * stride
            _spectral_radius(target, objective.target_size, stride)
        for row in range(objective.n_rows - objective.n_observed):
            for block in range(blocks):
                out[(objective.n_observed + row) * blocks + block] = objective.scratch[row * stride + block]
    return alive


@compiled
def _spectral_radius(matrix: Rows, size: int, stride: int) -> None:
    """Replace the first entry of a non-negative matrix, and its sensitivities, by those of the dominant eigenvalue.

    Repeated squaring gives the projector P on its eigenvector. The eigenvalue of K is then tr(KP), and its
    sensitivity is tr(K'P), where K' holds the entries' sensitivities. Entries lie `stride` rows apart.
    """
    power = matrix + size * size * stride
    square = power + size * size
    shift = broadcast(1e-300)
    for i in range(size * size):
        power[i] = matrix[i * stride]
        shift += magnitude(power[i])
    for i in range(size):
        power[i * size + i] += shift  # or a host-vector cycle would have two dominant eigenvalues
    for _ in range(40):
        trace = broadcast(0.0)
        for i in range(size):
            for j in range(size):
                entry = broadcast(0.0)
                for k in range(size):
                    entry += power[i * size + k] * power[k * size + j]
                square[i * size + j] = entry
            trace += square[i * size + i]
        for i in range(size * size):
            power[i] = square[i] / trace
    for block in range(stride):
        result = broadcast(0.0)
        for i in range(size):
            for j in range(size):
                result += matrix[(i * size + j) * stride + block] * power[j * size + i]
        matrix[block] = result


@compiled
def total_cost(objective: Objective, n_outputs: int, predicted: Rows, stride: int, precision: Rows) -> Lanes:
    """The cost of `predicted`, whose values lie `stride` rows apart. `precision` gets each weight over its variance."""
    cost, output = broadcast(0.0), 0
    for row in range(objective.n_rows):
        mean, datum, weight = predicted[row * stride], objective.data[row], objective.weights[row]
        shape = objective.shapes[output]
        output = output + 1 if output + 1 < n_outputs else 0
        if objective.noise == LEAST_SQUARES or row >= objective.n_observed:
            if 0 <= row - objective.n_observed < objective.n_positive:
                weight = where(mean < datum, weight, 0.0)
            precision[row] = weight
            cost += weight * (mean - datum) * (mean - datum)
            continue
        mean = larger(0.0, mean) + SMALLEST_MEAN  # in this order NaN stays NaN
        if objective.noise == RELATIVE:
            ratio = larger(1e-300, (datum + shape) / (mean + shape))
            half_deviance, variance = ratio - 1.0 - log(ratio), (mean + shape) * (mean + shape)
        elif objective.noise == POISSON:
            half_deviance, variance = datum * log(larger(1e-300, datum / mean)) + mean - datum, mean
        else:
            half_deviance = datum * log(larger(1e-300, datum / mean)) - (datum + shape) * log(
                (datum + shape) / (mean + shape)
            )
            variance = mean + mean * mean / shape
        precision[row] = weight / variance
        cost += 2.0 * weight * half_deviance
    return cost


@compiled
def add_normal_equations(
    objective: Objective,
    n: int,
    first: int,
    last: int,
    predicted: Rows,
    precision: Rows,
    gradient: Rows,
    curvature: Rows,
) -> None:
    """Add the rows from `first` up to `last` to JᵀW(mean - data) and to the lower triangle of JᵀWJ."""
    stride, paired = n + 1, last - (last - first) % 4
    for row in range(first, paired, 4):  # four rows at a time, as the sums' trips to memory take most of the time
        a = predicted + (row * stride + 1)
        b, c, d = a + stride, a + 2 * stride, a + 3 * stride
        for i in range(n):
            wa, wb = precision[row] * a[i], precision[row + 1] * b[i]
            wc, wd = precision[row + 2] * c[i], precision[row + 3] * d[i]
            data, line = objective.data + row, curvature + i * n
            gradient[i] += (wa * (a[-1] - data[0]) + wb * (b[-1] - data[1])) + (
                wc * (c[-1] - data[2]) + wd * (d[-1] - data[3])
            )
            for j in range(i + 1):
                line[j] = line[j] + wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for row in range(paired, last):
        a = predicted + (row * stride + 1)
        for i in range(n):
            weighted, line = precision[row] * a[i], curvature + i * n
            gradient[i] += weighted * (a[-1] - objective.data[row])
            for j in range(i + 1):
                line[j] += weighted * a[j]
