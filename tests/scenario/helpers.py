"""Studies to run scenarios on, and a reference that shares no code with the solver."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

from epicore.analysis.scenario import compare, study_draws, study_scenarios
from epicore.model import parse_model
from epicore.study import build_study

N = 1e6


def planned(model="sir", changes=(), measures=(), points=150, every=1, **tables):
    """A study with no data, and one scenario named "plan". `model` is a built-in name or a model file's text."""
    custom = parse_model(model) if "\n" in model else None
    table = {
        "model": "custom" if custom else model,
        "population": N,
        "schedule": {"points": points, "every": every},
        "scenario": [{"name": "plan", "changes": list(changes), "measures": list(measures)}],
    }
    return build_study(table | tables, model=custom)


def run(study):
    return compare(study, study_scenarios(study), study_draws(study))


def curve(study, output="cases", arm="plan"):
    return run(study).arms[arm].outputs[output][0]


def piecewise(slopes, start, times, jumps=()):
    """States × times. `slopes(t, state, middle)` gets the middle of the stretch, so that no step sees across a jump."""
    edges, state, found = np.union1d([0, *jumps], times), start, {0.0: start}
    for begin, end in itertools.pairwise(edges):
        solved = solve_ivp(slopes, (begin, end), state, "DOP853", args=((begin + end) / 2,), rtol=1e-11, atol=1e-12)
        found[end] = state = solved.y[:, -1]
    return np.array([found[t] for t in times]).T


def sir_cases(times, beta, jumps=(), alpha=lambda t, middle: 0.2):
    """New infections in each period, where `beta` and `alpha` are functions of t and the stretch's middle."""

    def slopes(t, state, middle):
        s, i, _ = state
        infection = beta(t, middle) * s * i / N
        return [-infection, infection - alpha(t, middle) * i, infection]

    return np.diff(piecewise(slopes, [N - 10, 10, 0], times, jumps)[2], prepend=0)
