"""Long steps miss no pulse, a fused step is the plain one, and a fit does not depend on the fits beside it."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epicore.analysis.fitting.problem import make_problem
from epicore.model import parse_model
from epicore.model.expression import ZERO, evaluate, name
from epicore.observation.synthetic import relative_noise
from epicore.solver import batch
from epicore.solver.kernel import compile_fused
from epicore.solver.lanes import Rows
from epicore.solver.logarithm import log
from epicore.solver.settings import SolverSettings
from epicore.solver.system import System
from epicore.solver.time_scales import longest_step
from tests.outbreaks import planned

LAST_DAY = 1000.0


def rate(text):
    model = f'compartments = ["X"]\nparameters = {{ at = 1, width = 1 }}\nflows.gain = "-> X: {text}"\noutputs.x = "X"'
    return parse_model(model).flows["gain"].rate


def arctan_area(at, width):
    return width * (math.atan((LAST_DAY - at) / width) + math.atan(at / width))


PULSES = {
    "exp(-((t - at) / width)^2)": lambda at, width: width * math.sqrt(math.pi),
    "normal_cdf((t - at) / width) - normal_cdf((t - at) / width - 1)": lambda at, width: width,
    "tanh((t - at) / width) - tanh((t - at) / width - 1)": lambda at, width: 2 * width,
    "max(0, 1 - abs(t - at) / width)": lambda at, width: width,
    "max(0, width^2 - (t - at)^2)": lambda at, width: 4 / 3 * width**3,
    "ifelse(abs(t - at) < width, 1, 0)": lambda at, width: 2 * width,
    "1 / (1 + ((t - at) / width)^2)": arctan_area,
    "exp(2 * (cos((t - at) / 160) - 1) * (160 / width)^2)": lambda at, width: width * math.sqrt(math.pi),
}


@pytest.mark.parametrize("text", PULSES)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(at=st.floats(100, 900), width=st.floats(0.6, 3))
def test_a_pulse_of_any_shape_and_date_counts_in_full(text, at, width):
    system = System(("at", "width"), (), ("X",), (ZERO,), (rate(text),), (name("X"),), (-1,))
    values = np.array([[at, width], [at + 1, width]])  # with two dates, no stop can be set at the switch
    found = batch.run_batch(system, SolverSettings(np.array([LAST_DAY]), tolerance=1e-8, floor=1.0), values)
    assert found[0].item() == pytest.approx(PULSES[text](at, width), rel=1e-4)


def test_steps_are_long_far_from_a_pulse_and_on_a_slow_change():
    def days(text, t):
        return evaluate([longest_step(["X"], [rate(text)])], {"t": t, "at": 100, "width": 2})[0]

    assert [days("exp(-((t - at) / width)^2)", t) for t in (20, 92, 98)] == pytest.approx([20, 2, 1])
    assert days("1 + cos(t / 58)", 10) == pytest.approx(58)
    assert days("at * t", 10) == days("exp(-X) / at", 10) == math.inf


@pytest.mark.parametrize("model", ["seir", "seir_distancing", "seir_wave", "seir_step", "seihr"])
def test_a_fused_step_is_the_step_taken_stage_by_stage(model, monkeypatch):
    problem = make_problem(planned(model=model))
    assert compile_fused(problem.system)
    data = relative_noise(problem.data, 0.1, 8, np.random.default_rng(0))
    # One step of the optimiser uses the states and every sensitivity, and does not yet magnify rounding.
    fused = problem.solve(problem.start, data=data, max_iterations=2)
    monkeypatch.setattr(batch, "compile_fused", lambda system: None)
    plain = problem.solve(problem.start, data=data, max_iterations=2)
    assert (fused.estimates != problem.start).any()
    np.testing.assert_allclose(fused.estimates, plain.estimates, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(fused.cost, plain.cost, rtol=1e-8)


def test_a_fit_is_the_same_alone_from_a_shared_start_and_among_other_starts():
    problem = make_problem(planned(model="seir_wave"))
    problem = replace(problem, prior_weight=1.0)
    random = np.random.default_rng(1)
    data = relative_noise(problem.data, 0.2, 30, random)
    data[11] = problem.data  # the start is already this one's answer
    shared = problem.solve(problem.start, data=data, workers=1)
    starts = np.vstack([np.tile(problem.start, (30, 1)), problem.start * random.uniform(0.5, 2, (30, 1))])
    mixed = problem.solve(starts, data=np.vstack([data, data]), workers=1)
    for at in (0, 11, 29):
        alone = problem.solve(problem.start, data=data[at], workers=1)
        for column, first, second in zip(alone, shared, mixed, strict=True):
            assert column[0].tolist() == first[at].tolist() == second[at].tolist()


def test_the_logarithm_of_lanes_is_numpys():
    @numba.njit
    def logarithms(values, rows):
        for i in range(len(values)):
            rows[0, 0] = values[i]
            rows[0] = log(rows[0])
            values[i] = rows[0, 0]
        return values

    values = np.concatenate([np.geomspace(1e-300, 1e300, 2000), np.linspace(0.5, 2, 2000), [1, np.inf, np.nan]])
    np.testing.assert_allclose(logarithms(values.copy(), Rows(1)), np.log(values), rtol=1e-15)
