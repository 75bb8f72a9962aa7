"""Where the algebra does not apply: the rank of simulated sensitivities, near the study's own values."""

import numpy as np

from epicore.analysis.simulate import simulate_many
from epicore.arrays import Floats
from epicore.model import Parameter
from epicore.model.expression import evaluate
from epicore.study import Study

STEP = 1e-4
# Differences resolve about 1e-7. A direction between the two limits is too weak to call either way.
FLAT, CLEAR = 1e-6, 1e-5


def dense_times(study: Study) -> Floats:
    return np.linspace(0, max(study.timeline.times[-1], study.timeline.period), 401)


def nearby_values(study: Study, seed: int) -> dict[str, float]:
    """The free values, moved a little off zeros, bounds and coincidences."""
    random = np.random.default_rng(abs(seed))

    def moved(parameter: Parameter) -> float:
        step = random.uniform(0.005, 0.02) * min(_scale(parameter), parameter.upper - parameter.lower)
        return parameter.value + step if parameter.value + 2 * step < parameter.upper else parameter.value - step

    return {key: moved(study.parameters[key]) for key in study.free}


def _scale(parameter: Parameter) -> float:
    return abs(parameter.value) or min(1.0, parameter.upper - parameter.lower)


def numerical_test(study: Study, seed: int) -> dict[str, bool | None]:
    """Whether each parameter, initial value and derived quantity is locally identifiable. Empty if the model fails."""
    centre, count = nearby_values(study, seed), len(study.free)
    shifts = STEP * np.vstack([np.eye(count), -np.eye(count), np.zeros((1, count))])
    runs = {key: centre[key] + _scale(study.parameters[key]) * shifts[:, i] for i, key in enumerate(study.free)}
    outputs = simulate_many(study, runs, dense_times(study)[1:], tolerance=1e-12).outputs
    curves = [outputs[each.output] for each in study.observations]
    if not np.isfinite(curves).all():
        return {}

    def slopes(values: Floats) -> Floats:
        return (values[:count] - values[count:-1]) / (2 * STEP)

    # Relative changes, so that the first few cases count as much as the peak.
    relative = [slopes(curve) / (np.abs(curve[-1]) + 1e-4 * np.abs(curve).max() + 1e-300) for curve in curves]
    jacobian = np.hstack([*relative, np.zeros((count, count))]).T
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.maximum(norms, max(0.01 * norms.max(initial=0), 1.0))
    _, strengths, directions = np.linalg.svd(jacobian / norms, full_matrices=False)

    def identified(values: Floats) -> bool | None:
        gradient = slopes(np.broadcast_to(values, len(shifts))) / norms
        if not np.isfinite(gradient).all():
            return None
        shares = np.abs(directions @ gradient) / (np.linalg.norm(gradient) or 1)
        if (shares[strengths < FLAT] > 1e-2).any():
            return False
        return None if (shares[strengths < CLEAR] > 1e-3).any() else True

    starts = evaluate(study.initial_state.values(), study.values(runs))
    quantities = {f"{key}(0)": start for key, start in zip(study.initial_state, starts, strict=True)}
    return {key: identified(values) for key, values in (quantities | study.derive(runs) | runs).items()}
