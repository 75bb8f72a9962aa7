from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, lsq_linear

from epicore.analysis.fitting.problem import make_problem
from epicore.errors import Cancelled
from epicore.observation.synthetic import relative_noise
from epicore.solver.optimiser import CONVERGED, FAILED, OUT_OF_ITERATIONS
from epicore.study import load_study
from tests.outbreaks import planned
from tests.solver.test_integration import STIFF

LINEAR = """
compartments = ["A"]
[parameters]
a = { value = 0, min = -100 }
b = { value = 0, min = -100 }
c = { value = 0, min = -100 }
d = { value = 0, min = -100 }
[flows]
none = "A -> : 0 * A"
[outputs]
y = "a + b * t / 10 + c * (t / 10)^2 + d * sin(t)"
"""


@given(seed=st.integers(0, 10_000))
def test_bounded_linear_problems_match_scipy(seed):
    random, problem = np.random.default_rng(seed), make_problem(planned(12, model_text=LINEAR))
    t = problem.settings.times
    design = np.column_stack([t**0, t / 10, (t / 10) ** 2, np.sin(t)])
    data = design @ random.normal(0, 2, 4) + random.normal(size=len(t))
    lower, upper = -random.exponential(size=4), random.exponential(size=4)
    out = problem.solve(random.uniform(lower, upper), data=data, lower=lower, upper=upper)
    exact = lsq_linear(design, data, (lower, upper), "bvls", tol=1e-14)
    assert out.status[0] == CONVERGED
    assert out.cost[0] == pytest.approx(2 * exact.cost, rel=1e-8)
    assert ((out.estimates[0] == lower) == (exact.active_mask < 0)).all()
    assert ((out.estimates[0] == upper) == (exact.active_mask > 0)).all()


def test_scipy_cannot_improve_refits_along_a_curved_valley():
    problem = make_problem(
        planned(60, model="seir_distancing", initial={"I": 200}, parameters={"beta_E": {"value": 1}})
    )
    data = relative_noise(problem.data, 0.1, 12, np.random.default_rng(0))
    out, precise = problem.solve(problem.start, data=data), problem.precise()
    assert (out.status == CONVERGED).all()
    for estimate, seen in zip(out.estimates, data, strict=True):

        def residuals(x, seen=seen):
            return (precise.predict(x)[0] - seen).ravel()

        def jacobian(x):
            return precise.predict(x, with_sensitivities=True)[0, ..., 1:].reshape(-1, len(x))

        polished = least_squares(
            residuals, estimate, jacobian, (problem.lower, problem.upper), x_scale="jac", ftol=1e-12, max_nfev=100
        )
        assert np.sum(residuals(estimate) ** 2) <= 2 * polished.cost * (1 + 1e-5)


def test_results_do_not_depend_on_workers_or_order():
    problem = make_problem(planned())
    data = relative_noise(problem.data, 0.2, 70, np.random.default_rng(1))
    one = problem.solve(problem.start, data=data, workers=1)
    assert (problem.solve(problem.start, data=data[::-1], workers=3).estimates[::-1] == one.estimates).all()


def test_a_start_that_blows_up_fails_alone():
    problem = replace(make_problem(planned()), upper=np.full(2, np.inf))
    out = problem.solve(np.array([[1e200, 0.2], [0.5, 0.3]]), persist=False)
    assert out.status.tolist() == [FAILED, CONVERGED]
    assert out.estimates[1] == pytest.approx([0.4, 0.2], rel=1e-6)


def test_running_out_of_iterations_is_reported():
    assert make_problem(planned()).solve(np.array([0.9, 0.3]), max_iterations=3).status[0] == OUT_OF_ITERATIONS


def test_a_stiff_model_is_fitted():
    problem = make_problem(planned(20, 7, STIFF))
    assert problem.settings.stiff
    assert problem.solve(np.array([0.36, 0.13])).estimates[0] == pytest.approx([0.3, 0.1], rel=1e-5)


def test_cancelling_stops_the_work():
    def cancel(share, message):
        raise Cancelled("stop")

    problem = make_problem(planned())
    with pytest.raises(Cancelled):
        problem.solve(np.tile([0.9, 0.3], (5000, 1)), progress=cancel)


def test_rough_steps_on_the_way_lead_to_the_same_optimum(own_cases):
    problem = make_problem(load_study(own_cases / "distancing_noise.toml"))
    data = relative_noise(problem.data, 0.1, 40, np.random.default_rng(0))
    data[0] = problem.predict(problem.start)[0]
    plain, far = (problem.solve(problem.start, data=data, far=far, workers=1) for far in (False, True))
    assert (far.status == CONVERGED).all() and not np.array_equal(far.iterations, plain.iterations)
    assert far.cost[1:] == pytest.approx(plain.cost[1:], rel=1e-7)
    assert np.array_equal(far.estimates[0], problem.start)
    assert np.array_equal(problem.solve(problem.start, data=data, far=True, workers=3).estimates, far.estimates)
