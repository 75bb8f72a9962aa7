"""Conditions in rates, from the parser to a fit."""

import math

import numpy as np
import pytest
from pytest import approx

from epicore.analysis.simulation.chance import simulate_with_chance
from epicore.analysis.simulation.deterministic import simulate, simulate_many
from epicore.analysis.structure import local_structure
from epicore.errors import InputError
from epicore.model.expression import evaluate, gradients, name
from epicore.model.parser import parse_expression
from epicore.report.model import equations
from epicore.solver.batch import run_batch
from epicore.solver.settings import Change, SolverSettings
from epicore.solver.system import build_system
from tests.model.models import make, study_of


@pytest.mark.parametrize("x", [-30.0, -1.0, 0.0, 1.0, 2.0, 2.5, 3.0, 800.0])
@pytest.mark.parametrize(
    "text",
    [
        *(f"x {sign} 2" for sign in ("<", "<=", ">", ">=", "==", "!=")),
        "1 < x <= 3",
        "x < 0 or x > 1 and x < 3",
        "3 * (x + 1 < 2 * x) - 1",
        "ifelse(x > 0 and x < 3, x, 7) + ifelse(x, 1, 2)",
        "tanh(x) + abs(x - 1)",
    ],
)
def test_conditions_and_functions_mean_what_python_takes_them_to(text, x):
    known = {"x": x, "tanh": math.tanh, "ifelse": lambda condition, a, b: a if condition else b}
    assert evaluate([parse_expression(text)], {"x": x})[0] == approx(float(eval(text, known)), abs=1e-15)


@pytest.mark.parametrize("x", [-1e4, -0.7, 3, 1e4])
def test_the_slope_of_tanh_is_finite_everywhere(x):
    [slope] = evaluate([gradients([parse_expression("tanh(x)")], "x")[0]["x"]], {"x": x})
    assert slope == approx(1 - math.tanh(x) ** 2, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [("t == 30", "30 <= t < 31"), ("t = 3", "To compare"), ("a if t else b", "ifelse"), ("ifelse(a, b)", "three")],
)
def test_a_wrong_condition_gets_a_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_expression(text)


def decay(hazard, **parameters):
    return study_of(make("A B", "", [f"A -> B: ({hazard}) * A"], parameters), points=10)


@pytest.mark.parametrize(
    ("hazard", "exposure"),
    [
        ("0.1 * (t < 3.3)", 0.33),
        ("ifelse(t >= 4, 0.2, 0.1)", 1.6),
        ("1000 * (day <= t < day + 0.001)", 1.0),  # far shorter than any step
        ("0.1 * (5 - t / 2 > day)", 0.52),
        ("0.1 * (t > -1) + (t > 50)", 1.0),
    ],
)
def test_a_run_stops_exactly_where_a_condition_on_time_switches(hazard, exposure):
    study = decay(hazard, day=2.4)
    assert simulate(study).compartments["A"][-1] == approx(1000 * math.exp(-exposure), rel=1e-9)
    runs = simulate_with_chance(study, {"N": 1e12}, 1, np.random.default_rng(0))
    assert runs.compartments["A"][0, -1] == approx(1e12 * math.exp(-exposure), rel=1e-3)


def test_the_moment_may_differ_by_run_or_be_changed_on_the_way():
    study, days = decay("0.1 * (t < day)", day=2.4), np.array([1.5, 4.0, 7.7])
    assert simulate_many(study, {"day": days}).compartments["A"][:, -1] == approx(1000 * np.exp(-0.1 * days), rel=1e-7)
    changed = simulate_many(study, {}, changes=[Change("day", "set", 6.5, start=1)])
    assert changed.compartments["A"][0, -1] == approx(1000 * math.exp(-0.65), rel=1e-7)


@pytest.mark.parametrize(
    ("hazard", "left"),
    [
        ("k * (t < x)", lambda k, x: 1000 * np.exp(-k * x)),
        ("ifelse(A > 200 * x, k, 0.1)", lambda k, x: 200 * x * np.exp(-0.1 * (10 - np.log(5 / x) / k))),
    ],
)
@pytest.mark.parametrize("x", [1.3, 1.9, 2.4, 3.1, 4.2])  # wherever the steps happen to fall
def test_a_fit_sees_how_a_switch_moves(hazard, left, x):
    study, k = decay(hazard, k=0.3, x=x), 0.3
    system = build_system(study.model, study.initial_state, ["k", "x", "N"], [(name("A"), False)], ["k", "x"])
    found = run_batch(system, SolverSettings(np.array([10.0]), tolerance=1e-7), np.array([[k, x, 1000]]), True)
    slopes = [left(k + 1e-30j, x).imag * 1e30, left(k, x + 1e-30j).imag * 1e30]
    assert found.ravel() == approx([left(k, x), *slopes], rel=2e-3)


def test_r0_is_that_of_the_first_day_and_its_formula_shows_the_condition():
    model = make("S I", "I", ["S -> I: ifelse(t < day, 0.6, 0.1) * S * I / N", "I -> : 0.2 * I"], {"day": 30})
    assert study_of(model).derive({"day": np.array([30, -1])})["R0"] == approx([3, 0.5])
    assert " if " in equations.html(equations.formula(model).equations)


def test_a_rule_that_holds_a_compartment_at_its_threshold_is_solved():
    model = make("S I", "", ["S -> I: ifelse(I < 100, 50, 0)", "I -> : 0.1 * I"])
    assert simulate(study_of(model, points=20)).compartments["I"][5:] == approx(100, rel=1e-3)


@pytest.mark.parametrize(("day", "is_found"), [(10, True), (500, False)])
def test_a_rate_after_a_switch_is_identifiable_only_if_the_study_reaches_it(day, is_found):
    free = {"before": {"value": 0.1}, "after": {"value": 0.2}}
    study = study_of(make("A B", "", [f"A -> B: ifelse(t < {day}, before, after) * A"], free), points=20)
    assert local_structure(study).at_least_local["after"] is is_found
