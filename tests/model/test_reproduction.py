"""R0 against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from epicore.model import builtin_names, load_model
from epicore.model.expression import evaluate
from epicore.report.model_equations import formula
from tests.model.models import age_groups, make, study_of, tangle

rates = st.floats(0.05, 2)


def r0(model, **tables):
    """As computed, having checked that any formula on show gives the same."""
    study = study_of(model, **tables)
    value = float(study.derive()["R0"])
    for equation in formula(model, study.derived).equations:
        if equation.subject == "R0":
            terms = [sign * evaluate([term], study.values())[0] for sign, term in equation.terms]
            assert sum(terms) == approx(value)
    return value


def closed_form(name, p):
    if name in ("seir", "seir_distancing", "seir_vaccine", "seihr"):
        return p["beta_E"] / p["k"] + p["beta"] / (p["alpha"] + p["h" if name == "seihr" else "nu"])
    if name in ("seird", "seird_vaccine"):
        return p["r"] * p["B"] * (1 - p["d"]) / (p["y"] + p["d"])
    if name == "sitr":
        return p["beta"] * (1 + p["delta"] * p["gamma"] / p["nu"]) / (p["alpha"] + p["gamma"])
    if name == "seviard":
        later = p["a2"] * p["r1"] * p["B1"] * (1 - p["d2"] - p["y3"]) / (p["p"] + p["y3"] + p["d2"])
        return (p["r2"] * p["B2"] * (1 - p["a1"] - p["a2"]) + later) / (p["a1"] + p["a2"] + p["y1"])
    if name == "seird_isolation":
        return p["r"] * p["B"]
    return p["R0"] if "R0" in p else p["beta"] / p["delta" if name == "seiqrdp" else "alpha"]


@pytest.mark.parametrize("name", builtin_names())
def test_the_library(name):
    model = load_model(name)
    values = {key: each.value * (1 + at / 37) for at, (key, each) in enumerate(model.parameters.items())}
    values = {key: min(value, model.parameters[key].upper) for key, value in values.items()}
    assert r0(model, population=1e6, parameters=values) == approx(closed_form(name, values))


@settings(max_examples=20)
@given(rates, rates, rates, rates)
def test_births_and_deaths(b, s, g, m):
    flows = [" -> S: m * N", "S -> E: b * S * I / N", "E -> I: s * E", "I -> R: g * I"]
    flows += [f"{key} -> : m * {key}" for key in "SEIR"]
    model = make("S E I R", "E I", flows, {"b": b, "s": s, "g": g, "m": m})
    assert r0(model) == approx(b * s / ((s + m) * (g + m)))


@settings(max_examples=20)
@given(rates, rates, rates, rates)
def test_two_strains_take_the_larger(a, b, g, h):
    flows = ["S -> I: a * S * I / N", "S -> J: b * S * J / N", "I -> R: g * I", "J -> R: h * J"]
    assert r0(make("S I J R", "I J", flows, {"a": a, "b": b, "g": g, "h": h}, initial={"I": 5, "J": 5})) == approx(
        max(a / g, b / h)
    )


@settings(max_examples=20)
@given(rates, rates, rates, rates, st.booleans())
def test_hosts_and_vectors(a, b, g, m, hosts_given):
    flows = ["S -> I: a * S * Y / (S + I + R)", "I -> R: g * I", "X -> Y: b * X * I / (S + I + R)"]
    flows += [" -> X: m * (X + Y)", "X -> : m * X", "Y -> : m * Y"]
    initial = {"I": 10, "X": 700, "Y": 100} | ({"S": 190} if hosts_given else {})
    model = make("S I R X Y", "I Y", flows, {"a": a, "b": b, "g": g, "m": m}, initial=initial)
    assert r0(model) == approx(math.sqrt(a * b * (800 / 200) / (g * m)))


@settings(max_examples=20)
@given(st.lists(rates, min_size=4, max_size=4), rates)
def test_two_groups_each_keep_their_own_people(contacts, g):
    flows = ["S -> I: S * (a * I + b * J) / N", "T -> J: T * (c * I + d * J) / N", "I -> R: g * I", "J -> Q: g * J"]
    values = dict(zip("abcd", contacts, strict=True), g=g)
    model = make("S I R T J Q", "I J", flows, values, initial={"T": 200, "J": 50, "Q": 50})
    matrix = np.array([[0.7], [0.3]]) * np.reshape(contacts, (2, 2)) / g
    assert r0(model) == approx(np.abs(np.linalg.eigvals(matrix)).max())


def test_shedding_into_water_is_not_a_new_infection():
    flows = ["S -> I: S * (0.3 * I + 0.1 * W) / N", "I -> R: 0.25 * I", " -> W: 2 * I", "W -> : 0.5 * W"]
    assert r0(make("S I W R", "I W", flows)) == approx((0.3 + 0.1 * 2 / 0.5) / 0.25)


def test_relapse_counts_every_spell():
    flows = ["S -> I: 0.3 * S * I / N", "I -> L: 0.2 * I", "L -> I: 0.1 * L", "L -> R: 0.3 * L"]
    assert r0(make("S I L R", "I L", flows)) == approx(0.3 / 0.2 / (1 - 0.1 / 0.4))


def test_those_vaccinated_at_the_start_count_and_the_recovered_do_not():
    assert r0(load_model("sivr"), initial={"V": 400, "R": 300}) == approx(1.5 * (0.6 + 0.4 * 0.2))


@pytest.mark.parametrize("force", ["max(0, I)", "max(I, 0)", "min(I, 50)", "I / (1 + I)", "(1 - exp(-I))"])
def test_a_force_with_a_kink_or_a_ceiling(force):
    assert r0(make("S I", "I", [f"S -> I: 0.6 * S * {force} / N", "I -> S: 0.2 * I"])) == approx(3)


@pytest.mark.parametrize("force", ["I^p", "sqrt(I)", "I^0.9", "1"])
def test_no_r0_is_better_than_a_wrong_one(force):
    model = make("S I", "I", [f"S -> I: 0.6 * S * {force} / N", "I -> S: 0.2 * I"], {"p": 0.9})
    assert "R0" not in study_of(model).derived
    assert "has no R0" in formula(model).note


def test_sixty_compartments():
    assert r0(age_groups(20), population=2000) == approx(2.5)
    model = tangle()
    moves = np.zeros((59, 59))
    for flow in list(model.flows.values())[1:]:
        source, target = (model.compartments.index(key) - 1 for key in (flow.source, flow.target))
        moves[[source, target], source] += [0.2, -0.2]
    assert r0(model) == approx(0.5 * np.linalg.inv(moves[:58, :58])[[0, 30, 57], 0].sum())
