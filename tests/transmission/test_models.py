"""R(t) and β(t) against the formulas for seir, and on other models and outputs."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.interpolate import BSpline

from epicore.analysis.simulation.deterministic import simulate
from epicore.analysis.transmission.estimate import transmission
from epicore.analysis.transmission.observed import ObservedModel
from epicore.analysis.transmission.smoothing import SplineBasis
from epicore.errors import InputError
from epicore.model import load_model, parse_model
from epicore.study import build_study
from tests.transmission.epidemics import ALPHA, DAYS_INFECTIOUS, NU, K, Q, seir, study_of, waves

SEASONAL = """
name = "Seasonal SIRS"
compartments = ["Well", "Sick", "Immune"]
infected = ["Sick"]
[parameters]
b = 0.4
g = 0.25
w = 0.01
[initial]
Sick = 2000
[flows]
catch = "Well -> Sick: b * (1 + 0.2 * cos(t / 15)) * Well * Sick / (Well + Sick + Immune)"
mend = "Sick -> Immune: g * Sick"
wane = "Immune -> Well: w * Immune"
[outputs]
cases = "catch"
"""


@pytest.mark.parametrize("degree", [3, 4])
@pytest.mark.parametrize("derivative", [0, 1, 2, 3])
def test_the_basis_is_scipys(degree, derivative):
    random = np.random.default_rng(0)
    coefficients, t = random.normal(size=9 + degree), random.uniform(-1, 21.5, 50)
    theirs = BSpline(-1 + 2.5 * np.arange(-degree, 10 + degree), coefficients, degree)(t, derivative)
    assert SplineBasis(-1, 2.5, 9, degree).at(t, derivative) @ coefficients == pytest.approx(theirs)


def test_seir_gives_the_written_formulas():
    def cases(t):
        return 1000 * np.exp(np.sin(t / 15))

    def infections(t):
        return cases(t) * np.cos(t / 15) / 15 / K + cases(t)

    def slopes(t, x):
        return [-infections(t), cases(t) - (ALPHA + NU) * x[1], cases(t)]

    t, ill = np.arange(121.0), 1000 / (1 / 15 + ALPHA + NU)
    s, i, total = solve_ivp(slopes, (0, 120), [1e6 - ill - 1000 / K, ill, 0], t_eval=t, rtol=1e-10).y
    beta = (1e6 * infections(t) / (s * (i + Q * cases(t) / K)))[1:]
    result = transmission(study_of(np.diff(total), population=1e6))
    assert result.beta.value[10:-15] == pytest.approx(beta[10:-15], rel=1e-3)
    assert result.rt.value[10:-15] == pytest.approx((beta * DAYS_INFECTIOUS * s[1:] / 1e6)[10:-15], rel=1e-3)


@pytest.mark.parametrize("rate", [-0.05, 0.04, 0.15])
def test_steady_growth_gives_the_euler_lotka_value_for_the_diseases_stages(rate):
    """A generation time of mean 10 and standard deviation 4 is close to a gamma distribution."""
    disease = {"generation_time": 10, "generation_sd": 4}
    result = transmission(study_of(50 * np.exp(rate * np.arange(-60, 0)) * 1e4, model="seir_wave", disease=disease))
    expected = (1 + rate * 4**2 / 10) ** (10 / 4) ** 2
    assert result.present.r.value == pytest.approx(expected, rel=0.02)
    assert result.rt.value[20:50] == pytest.approx(result.present.r.value, rel=0.005)


def test_the_band_spans_the_generation_times_range():
    disease = {"generation_time": {"value": 6, "range": [4, 9]}}
    result = transmission(
        study_of(1e6 * np.exp(0.1 * np.arange(-60, 0)), model="sir", disease=disease | {"generation_sd": 6})
    )
    assert (result.present.r.lower, result.present.r.upper) == pytest.approx((1.4, 1.9), rel=0.01)  # R = 1 + rT
    assert (result.rt.lower[40], result.rt.upper[40]) == pytest.approx((1.4, 1.9), rel=0.03)


@pytest.mark.parametrize("model", ["seir", "sir"])
def test_a_lag_moves_r_back_to_the_day_of_infection(model):
    truth, options = seir(waves, 238), {} if model == "seir" else {"model": "sir"}
    delay = np.diff(stats.gamma.cdf(np.arange(-0.5, 60), 4, scale=10 / 4))
    lagged = np.convolve(truth["cases"], delay)[:238]
    prompt = transmission(study_of(truth["cases"], **options), rates="given")
    late = transmission(study_of(lagged, observe={"lag": {"mean": 10, "sd": 5}}, **options), rates="given")
    assert late.rt.value[50:200] == pytest.approx(prompt.rt.value[50:200], abs=0.005)
    assert late.forward[50:200] == pytest.approx(lagged[50:200], rel=0.02)
    assert late.status[-12] == "edge"


def own_output(model, output, kind="new", **table):
    """The model's noise-free output, as data for itself."""
    table = {"model": model.name, "population": 2e7, **table}
    run = simulate(build_study({**table, "schedule": {"points": 120}}, model=model))
    study = study_of(run.outputs[output], output=output, observe={"kind": kind}, model_object=model, **table)
    return run, transmission(study, rates="given")


@pytest.mark.parametrize(
    ("name", "output", "kind", "beta"),
    [
        ("sir", "cases", "new", 0.3),
        ("sir", "ill", "current", 0.3),
        ("seir", "deaths", "new", 0.3),
        ("seihr", "admissions", "new", 0.3),
        ("seihr", "beds", "current", 0.3),
        ("seir_r0", "total_cases", "cumulative", 2.5 / 5.1),
        ("seird", "cases", "new", 10 * 0.03 * 0.998),
        ("sitr", "cases", "new", 0.3),
        ("seir_vaccine", "cases", "new", 0.3),
        ("seviard", "cases", "new", 12 * 0.03 * (1 - 0.1401)),
    ],
)
def test_constant_transmission_comes_back_in_any_model(name, output, kind, beta):
    _, result = own_output(load_model(name), output, kind, initial={"I": 3000})
    assert np.nanmedian(result.beta.value[20:70]) == pytest.approx(beta, rel=0.01)
    assert result.forward_miss < 0.01


def test_a_series_four_stages_after_infection_gives_transmission_roughly():
    _, result = own_output(load_model("seihr"), "icu_beds", "current", initial={"I": 3000})
    assert np.nanmedian(result.beta.value[20:70]) == pytest.approx(0.3, rel=0.03)


def test_a_users_model_with_waning_and_its_own_season():
    run, result = own_output(parse_model(SEASONAL, "seasonal.toml"), "cases")
    beta = 0.4 * (1 + 0.2 * np.cos(run.t / 15))
    assert result.beta.value[5:-5] == pytest.approx(beta[5:-5], rel=0.005)
    assert result.rt.value[5:-5] == pytest.approx((beta / 0.25 * run.compartments["Well"] / 2e7)[5:-5], rel=0.005)


def test_the_rates_that_move_the_susceptible_count_among_the_assumptions():
    study = study_of(np.full(30, 100.0), model="seir_distancing", initial={"Sd": 1000})
    assert set(ObservedModel.of(study, study.observations[0]).inputs) == {*study.model.parameters, "Sd(0)"}


def test_what_gives_no_r_points_to_what_can():
    counts = np.full(30, 100.0)
    unlisted = parse_model(SEASONAL.replace('infected = ["Sick"]', ""), "unlisted.toml")
    with pytest.raises(InputError, match=r"infected.*seir or sir"):
        transmission(study_of(counts, model="own", model_object=unlisted))
    with pytest.raises(InputError, match=r"do not rise and fall with infections.*seir or sir"):
        transmission(study_of(counts, output="deaths", parameters={"nu": 0}, model="seir"), rates="given")
    with pytest.raises(InputError, match="no reproduction number above 0"):
        transmission(study_of(counts, model="sir", parameters={"beta": 0, "alpha": 0.2}))
