"""The examples on bundled data: each fits, or says why it cannot."""

import pytest
from pytest import approx

from epicore.analysis.fitting.fit import fit
from epicore.analysis.simulation.deterministic import simulate
from epicore.analysis.trust.verdicts import verdicts
from epicore.data import bundled_source
from epicore.study import load_study
from epicore.study.examples import examples, load_example

FITTING = [name for name in examples() if name < "70"]
MISSES = {"41_h1n1_published": "should not be used", "43_h1n1_sitr": "implausible"}


@pytest.mark.parametrize("name", examples())
def test_an_example_says_what_it_teaches_and_names_its_own_quantities(name):
    study = load_example(name)
    assert 20 < len(study.file.description) < 160
    if published := study.file.published:
        assert published.values.keys() <= {*study.free, *study.derived}
        assert published.are.keys() <= study.parameters.keys()
        assert all(len(row) == len(published.are_levels) for row in published.are.values())
        assert published.note or not published.values
        assert published.are_note or not published.are


@pytest.mark.parametrize("name", [name for name in FITTING if load_example(name).has_data])
def test_an_example_fits_or_says_that_it_does_not(name):
    study = load_example(name)
    result = fit(study)
    assert result.status == "converged"
    assert result.misses_data == (name in MISSES)
    assert MISSES.get(name, "") in study.file.description


def test_the_opening_example_stands_on_the_real_population_and_is_supported():
    study = load_example(next(iter(examples())))
    result = fit(study)
    assert study.population == study.dataset.population
    estimates = {**result.derived, **result.parameters}
    unusable = [key for key, verdict in verdicts(study, result).items() if not verdict.usable]
    # These two scale with the reported share, whose range spans a factor of five.
    assert unusable == ["nu", "E(0)"] and all(estimates[key].rests_on["reported(cases)"] > 0.5 for key in unusable)
    assert result.derived["R0"].lower > 2 and result.derived["R0_distancing"].upper < 1
    # Behaviour ends the wave: few are immune.
    assert simulate(study, result.values).compartments["R"][-1] < 0.03 * study.population
    assert len(study.file.scenario) == 2


def test_the_opening_example_is_about_the_last_day_of_its_file():
    study = load_example(next(iter(examples())))
    today = study.dataset.moment(study.dataset.days[-1])
    assert f"{today.day} {today:%B %Y}" in study.title and study.file.planning.baseline == "present"
    assert all(measure.start >= today for plan in study.file.scenario for measure in plan.measures)
    assert bundled_source("covid_florida_daily").content.startswith(study.source.content)


def test_plain_seir_infects_half_of_florida_as_its_example_warns():
    study = load_example("14_florida_summer")
    susceptible = simulate(study, fit(study).values).compartments["S"][-1]
    assert susceptible / study.population == approx(0.5, abs=0.07)


def test_the_simulated_file_is_the_models_output():
    study = load_example("50_simulated_recovery")
    run = simulate(study, study.file.published.values)
    assert len(study.dataset.series) == 4
    for column, series in study.dataset.series.items():
        assert series.values == approx(run.outputs[column], rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("model", ["sir", "seir", "distancing"])
def test_the_noise_checks_are_the_published_set_ups(own_cases, model):
    [name] = [name for name in examples() if name.endswith(f"noise_{model}")]
    assert load_example(name).fingerprint == load_study(own_cases / f"{model}_noise.toml").fingerprint
