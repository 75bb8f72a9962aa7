import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, optimize, special

from epicore.analysis.fitting.problem import make_problem
from epicore.analysis.simulation.deterministic import simulate, simulate_many
from epicore.errors import ComputationError
from epicore.model import builtin_names
from epicore.solver.settings import Change
from tests.outbreaks import planned
from tests.reference_solver import scipy_run

DECAY = """
compartments = ["A", "B"]
[parameters]
k = { value = 0.1 }
[flows]
decay = "A -> B: k * A"
[outputs]
moved = "decay"
"""

EVERY_FUNCTION = """
compartments = ["S", "E", "I"]
[parameters]
beta = { value = 0.6 }
lambda = { value = 0.3 }
p = { value = 0.9 }
turn = { value = 20 }
[initial]
E = { value = 30 }
I = 0
[define]
season = "1 + 0.2 * sin(t / 5) + 0.1 * cos(p * t) - 0.3 * normal_cdf((t - turn) / 3)"
[flows]
birth = " -> S: 5 * exp(-t / turn)"
infection = "S -> E: beta * season * S * I^p / N"
onset = "E -> I: lambda * E * max(0.5, min(1, log(2 + t * p) / 3))"
exit = "I -> : 0.1 * I * sqrt(1 + I / N) + (I / N)^2 + lambda^-2 * I / 1000"
[outputs]
cases = "onset"
ill = "I * p"
"""

STIFF = """
compartments = ["S", "E", "I", "R"]
infected = ["E", "I"]
[parameters]
beta = { value = 0.3, max = 5 }
fast = 1e4
gamma = { value = 0.1, max = 2 }
[initial]
E = 20
[flows]
infection = "S -> E: beta * S * I / N"
onset = "E -> I: fast * E"
recovery = "I -> R: gamma * I"
[outputs]
cases = "onset"
"""


def assert_matches_scipy(study, method="DOP853"):
    run = simulate(study)
    compartments, outputs = scipy_run(study, method=method)
    for ours, theirs in ((run.compartments, compartments), (run.outputs, outputs)):
        for key, values in theirs.items():
            np.testing.assert_allclose(ours[key], values, rtol=1e-6, atol=1e-7, err_msg=key)


@pytest.mark.parametrize("model", builtin_names())
def test_every_builtin_model_agrees_with_scipy(model):
    assert_matches_scipy(planned(points=12, every=7, model=model))


@pytest.mark.parametrize("sampling", ["period", "instant"])
def test_every_function_agrees_with_scipy(sampling):
    assert_matches_scipy(planned(40, model_text=EVERY_FUNCTION, fit={"sampling": sampling}))


def test_the_vector_functions_match_scipy_over_their_whole_range():
    text = DECAY.replace("k * A", "0 * A") + 'grown = "exp(k)"\nshare = "normal_cdf(k)"'
    x = np.concatenate(
        [np.linspace(-707, 708, 3001), np.linspace(-37, 9, 3001), [-np.inf, -1e300, 0, 1e300, np.inf, np.nan]]
    )
    outputs = simulate_many(planned(1, model_text=text), {"k": x}).outputs
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(outputs["grown"][:, 0], np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(outputs["share"][:, 0], special.ndtr(x), rtol=1e-12, atol=1e-300)


def test_a_stiff_model_agrees_with_scipy():
    assert_matches_scipy(planned(15, 7, STIFF), method="LSODA")


def test_a_stiff_exchange_follows_the_matrix_exponential():
    text = """
    compartments = ["A", "B", "C"]
    [flows]
    there = "A -> B: 1e4 * A"
    back = "B -> A: 3e4 * B"
    leak = "B -> C: 0.1 * B"
    [outputs]
    gone = "C"
    """
    run = simulate(planned(30, model_text=text))
    rates = np.array([[-1e4, 3e4, 0], [1e4, -3e4 - 0.1, 0], [0, 0.1, 0]])
    exact = np.array([linalg.expm(rates * t) @ [1e5, 0, 0] for t in run.t])
    np.testing.assert_allclose(np.column_stack(list(run.compartments.values())), exact, rtol=1e-6)


@given(r0=st.floats(1.2, 8), alpha=st.floats(0.1, 1))
def test_sir_reaches_its_final_size(r0, alpha):
    left = simulate(planned(20, 200), {"beta": r0 * alpha, "alpha": alpha}).compartments["S"][-1] / 1e5
    assert left == pytest.approx(optimize.brentq(lambda s: s - 0.9999 * np.exp(-r0 * (1 - s)), 0, 0.9999), rel=1e-6)


def test_the_error_follows_the_tolerance():
    study = planned(4, 25, DECAY)
    exact = 1e5 * np.exp(-0.1 * study.timeline.times)
    for tolerance in (1e-4, 1e-7, 1e-10):
        error = np.abs(simulate_many(study, {}, tolerance=tolerance).compartments["A"][0] / exact - 1).max()
        assert tolerance / 1000 < error < 10 * tolerance


@pytest.mark.parametrize("sampling", ["period", "instant"])
@pytest.mark.parametrize("text", [EVERY_FUNCTION, STIFF], ids=["every function", "stiff"])
def test_sensitivities_match_differences_of_scipy_runs(text, sampling):
    output = {"cases": {"reported": {"value": 0.4}}}
    study = planned(6, 5, text, fit={"sampling": sampling}, observe=output)
    problem = make_problem(study).precise()
    slopes = problem.predict(problem.start, with_sensitivities=True)[0, :, 0, 1:]
    for column, (key, value) in enumerate(problem.named(problem.start).items()):
        up, down = (scipy_run(study, {key: value * by}, "LSODA")[1]["cases"] for by in (1 + 1e-4, 1 - 1e-4))
        expected = (up - down) / (2e-4 * value)
        np.testing.assert_allclose(
            slopes[:, column], expected, rtol=1e-3, atol=1e-4 * np.abs(expected).max(), err_msg=key
        )


@pytest.mark.parametrize(
    ("change", "rate"),
    [
        (Change("k", "multiply", 3.0, 10.5, 10.6), lambda t: 0.3 if 10.5 <= t < 10.6 else 0.1),
        (Change("k", "set", 0.0, start=12), lambda t: 0.0 if t >= 12 else 0.1),
        (
            Change("k", "add", 0.2, 10, 20, ramp=2),
            lambda t: 0.1 + 0.2 * (special.ndtr((t - 10) / 2) - special.ndtr((t - 20) / 2)),
        ),
        (
            Change("k", "multiply", np.array([1, 0, 2.0]), knots=np.array([3, 12, 20.0])),
            lambda t: 0.1 * np.interp(t, [3, 12, 20], [1, 0, 2]),
        ),
    ],
)
def test_changes_follow_their_closed_forms(change, rate):
    run = simulate_many(planned(4, 7, DECAY), {}, changes=[change])
    exact = [1e5 * np.exp(-integrate.quad(rate, 0, t, points=[3, 10.5, 10.6, 12, 20], epsabs=1e-12)[0]) for t in run.t]
    np.testing.assert_allclose(run.compartments["A"][0], exact, rtol=1e-8)


def test_a_run_does_not_depend_on_its_neighbours():
    study = planned()
    alone = simulate_many(study, {"beta": 0.4}).outputs["cases"][0]
    crowd = simulate_many(study, {"beta": np.array([9.0, 1e300, 0.4, 0.0, 3.0, 1, 2, 4, 0.4])}).outputs["cases"]
    assert np.isnan(crowd[1]).all()
    assert (crowd[[2, 8]] == alone).all()


def test_a_model_that_blows_up_says_so():
    text = 'compartments = ["A"]\n[flows]\ngrowth = " -> A: A^2"\n[outputs]\nsize = "A"'
    with pytest.raises(ComputationError, match="grows without limit"):
        simulate(planned(model_text=text))


def test_the_largest_model_matches_an_erlang_distribution():
    stages = [f"X{i}" for i in range(60)]
    flows = "\n".join(f'f{i} = "X{i} -> X{i + 1}: k{i} * X{i}"' for i in range(59))
    rates = "\n".join(f"k{i} = {{ value = 2 }}" for i in range(60))
    text = f'compartments = {stages}\n[parameters]\n{rates}\n[flows]\n{flows}\n[outputs]\ndone = "X59"'
    study = planned(60, 1, text)
    problem = make_problem(study).precise()
    run, t = problem.predict(problem.start, with_sensitivities=True)[0, :, 0], study.timeline.times
    np.testing.assert_allclose(run[:, 0], 1e5 * special.gammainc(59, 2 * t), rtol=1e-6, atol=1e-6)
    density = np.exp(58 * np.log(2 * t) - 2 * t - special.gammaln(59))
    np.testing.assert_allclose(run[:, 1:].sum(axis=1), 1e5 * t * density, rtol=1e-5, atol=1e-5)


@pytest.mark.exhaustive
def test_a_processor_without_wide_vectors_gets_the_same_fit(tmp_path):
    """The generic target has neither AVX-512 nor AVX. It is also what the Docker image compiles for."""
    script = (
        "from tests.outbreaks import *; from epicore.analysis.fitting.fit import fit;"
        "print(*fit(observed({'cases': curve()}, fit={'noise': 'least_squares'}), starts=4).values.values())"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "EPICORE_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert list(map(float, done.stdout.split())) == pytest.approx([0.4, 0.2], rel=1e-6)
