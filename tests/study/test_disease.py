"""A disease sets a model's periods. The generation time that results is measured by following one case with scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epicore.analysis.simulation.deterministic import simulate
from epicore.analysis.trust.verdicts import quantity
from epicore.diseases import diseases
from epicore.errors import InputError
from epicore.model.expression import evaluate
from epicore.model.reproduction import infection_flows
from epicore.study import revise
from tests.outbreaks import curve, observed, planned


def generation_time(study, overrides=None):
    """The mean and standard deviation of the times at which one new case infects others."""
    model, values = study.expanded.model, study.values(overrides)
    infections, keys = infection_flows(model), model.compartments
    moves = [flow for flow in model.flows.values() if flow not in infections and flow.source in model.infected]

    def change(t, y):
        state = values | dict(zip(keys, y, strict=False)) | {keys[0]: study.population, "t": 0.0}
        rates, net = evaluate([flow.rate for flow in moves], state), dict.fromkeys(keys, 0.0)
        for flow, rate in zip(moves, rates, strict=True):
            net[flow.source] -= rate
            net[flow.target] += rate * (flow.target in model.infected)
        infecting = sum(evaluate([flow.rate for flow in infections], state))
        return [*net.values(), infecting, t * infecting, t * t * infecting]

    start = [float(key == infections[0].target) for key in keys] + [0.0] * 3
    total, first, second = solve_ivp(change, (0, 400), start, "LSODA", rtol=1e-7, atol=1e-12).y[-3:, -1]
    return first / total, np.sqrt(second / total - (first / total) ** 2)


@pytest.mark.parametrize("name", diseases())
def test_each_disease_in_the_library_gives_its_mean_and_its_spread(name):
    entry = diseases()[name]
    mean, sd = generation_time(planned(model="seir_r0", disease={"name": name.upper()}))
    assert mean == pytest.approx(entry.generation_time, rel=1e-4)
    # The most and the fewest stages bound the spread that a model can have.
    assert sd == pytest.approx(np.clip(entry.generation_sd, 0.216 * mean, 0.888 * mean), rel=0.01)


@pytest.mark.parametrize("model", ["sir", "seir", "seird", "seihr", "seir_distancing", "seir_wave"])
def test_any_model_gets_the_mean_at_every_value_in_the_range(model):
    study = planned(model=model, disease={"generation_time": {"value": 9, "range": [7, 12]}})
    for days in (7, 9, 12):
        assert generation_time(study, study.assuming({"generation_time": days}))[0] == pytest.approx(days, rel=1e-3)
    assert not set(study.disease.periods.parameters) & set(study.free)


def test_stages_leave_r0_and_the_final_size_as_they_were():
    study = planned(2000, model="seir_r0", disease={"name": "measles"}, parameters={"R0": 2})
    assert sum(study.model.stages.values()) > 10
    run = simulate(study)
    assert run.compartments["R"][-1] / study.population == pytest.approx(0.7968, abs=2e-4)
    assert sum(each[100] for each in run.compartments.values()) == pytest.approx(study.population)
    assert revise(study, study.table() | {"disease": None}).model.stages == {}


def test_the_immune_make_r_at_the_start_into_r0():
    plain = observed({"cases": curve()}, model="seir_r0", disease={"name": "measles"})
    known = revise(
        plain, plain.table() | {"disease": {"name": "measles", "immune": {"value": 0.8, "range": [0.7, 0.9]}}}
    )
    assert [quantity(each, "R0").title for each in (plain, known)] == ["R at the start", "Basic reproduction number"]
    assert known.values()["R(0)"] == pytest.approx(80_000)
    assert known.assuming({"immune": 0.9, "N": 200_000})["R(0)"] == pytest.approx(180_000)


def test_a_period_that_the_study_states_is_kept_and_the_conflict_is_named():
    study = planned(model="seir_r0", disease={"name": "measles"}, parameters={"tau": 3})
    assert study.values()["tau"] == 3 and "gives tau itself" in study.notes[0]


@pytest.mark.parametrize(
    ("disease", "message"),
    [
        ({"name": "measels"}, "measles"),
        ({"generation_time": {"value": 5, "range": [6, 9]}}, "outside its range"),
        ({"generation_time": {"value": 7, "range": [9, 6]}}, "lower first"),
        ({"generation_time": 0}, "between"),
        ({"name": "measles", "immune": 80}, "share lies between 0 and 1"),
    ],
)
def test_bad_figures_are_named(disease, message):
    with pytest.raises(InputError, match=message):
        planned(disease=disease)


@given(st.floats(1.5, 40), st.floats(0.23, 0.85))
def test_the_periods_give_any_mean_and_spread_by_the_formula_for_gamma_stays(mean, spread):
    study = planned(model="seir_r0", disease={"generation_time": mean, "generation_sd": mean * spread})
    values, (m, n) = study.values(), (study.model.stages.get(key, 1) for key in "EI")
    latent, infectious = 1 / values["sigma"], values["tau"]
    assert latent + infectious * (n + 1) / (2 * n) == pytest.approx(mean)
    assert latent**2 / m + infectious**2 * (n + 1) * (n + 5) / (12 * n**2) == pytest.approx((mean * spread) ** 2)


@pytest.mark.parametrize("groups", [{}, {"groups": {"country": "Italy", "ages": [0, 18, 65]}}], ids=["one", "three"])
def test_those_immune_at_the_start_are_not_among_the_total_cases(groups):
    disease, start = {"name": "measles", "immune": 0.85}, {"E": 5, "I": 0}
    study = planned(300, model="seir_r0", disease=disease, parameters={"R0": 12}, initial=start, **groups)
    for each in (study, study.expanded):
        outputs = simulate(each).outputs
        assert outputs["cases"].sum() > 1000
        assert outputs["total_cases"] == pytest.approx(outputs["cases"].cumsum(), rel=1e-6, abs=1e-5)
