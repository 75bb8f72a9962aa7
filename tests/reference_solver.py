"""An independent route from a study to its curves: the model's expressions under scipy, with no compiled code."""

import numpy as np
from scipy.integrate import solve_ivp

from epicore.model.expression import evaluate


def scipy_run(study, values=None, method="DOP853"):
    """Compartments and outputs at the study's times."""
    model, given = study.model, study.values(values)
    rates = [key for key, output in model.outputs.items() if output.is_rate]
    slopes = [*map(model.derivative, model.compartments), *map(study.as_reported, rates)]

    def rhs(t, y):
        return evaluate(slopes, {**given, **dict(zip(model.compartments, y, strict=False)), "t": t})

    start = [*evaluate(study.initial_state.values(), given), *[0.0] * len(rates)]
    times = study.timeline.times
    solved = solve_ivp(rhs, (0, times[-1]), start, method, times, rtol=1e-11, atol=1e-13, max_step=2).y
    compartments = dict(zip(model.compartments, solved, strict=False))
    now = {**given, **compartments, "t": times}
    outputs = dict(zip(model.outputs, evaluate(map(study.as_reported, model.outputs), now), strict=True))
    if study.sampling == "period":
        outputs |= dict(zip(rates, np.diff(solved[len(model.compartments) :], prepend=0), strict=True))
    return compartments, outputs
