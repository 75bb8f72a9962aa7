import numpy as np
import pytest
from scipy import stats

from epicore.analysis.fitting.fit import fit
from epicore.analysis.fitting.problem import Problem
from epicore.analysis.noise import monte_carlo as noise_module
from epicore.analysis.noise.evolution import evolution
from epicore.analysis.noise.monte_carlo import noise_study
from epicore.analysis.structure import local_structure
from epicore.analysis.trust.verdicts import verdicts
from epicore.errors import InputError
from epicore.observation.synthetic import count_noise, relative_noise
from epicore.report.noise.monte_carlo import are_table, evolution_table, noise_sentence, trade_offs
from epicore.study import load_study, revise
from tests.outbreaks import curve, negative_binomial, observed, planned
from tests.solver.test_optimiser import LINEAR


@pytest.mark.parametrize(
    ("case", "level", "expected"),
    [
        ("sir_noise", 5, {"beta": 1.35, "alpha": 2.07}),
        ("sir_noise", 20, {"beta": 5.42, "alpha": 8.31}),
        ("seir_noise", 20, {"beta": 13.05, "alpha": 2.22, "nu": 4.57, "beta_E": 1.57, "k": 0.74}),
        ("distancing_noise", 10, {"alpha": 6.02, "nu": 5.39}),
    ],
)
def test_errors_match_independent_programs(own_cases, case, level, expected):
    result = noise_study(load_study(own_cases / f"{case}.toml"), levels=[level])
    assert {key: result.are[key][0] for key in expected} == pytest.approx(expected, rel=0.12)
    assert result.failed == (0,)


def test_converged_refits_show_what_the_distancing_paper_missed(own_cases):
    result = noise_study(load_study(own_cases / "distancing_noise.toml"), levels=[10])
    assert all(result.are[key][0] > 50 for key in ("beta", "delta", "rho", "delta_E"))
    assert [key for key, known in result.identifiable.items() if known] == ["alpha", "nu"]


def test_vaccination_is_less_identifiable_than_published(own_cases):
    study = load_study(own_cases / "sir_noise.toml")
    values = {"beta": 0.4830, "alpha": 0.0548, "psi": 0.0793, "delta": 0.2138}
    table = study.table() | {"model": "sivr", "parameters": {key: {"value": each} for key, each in values.items()}}
    result = noise_study(revise(study, table), levels=[10])
    assert [result.are[key][0] for key in values] == pytest.approx([16.7, 5.21, 24.4, 15.9], rel=0.15)


def test_a_linear_model_matches_its_closed_form():
    truth = np.array([20, 3, 1, 2])
    study = planned(
        30, model_text=LINEAR, parameters={key: {"value": int(each)} for key, each in zip("abcd", truth, strict=True)}
    )
    t = study.timeline.times
    design = np.column_stack([t**0, t / 10, (t / 10) ** 2, np.sin(t)])
    deviations = np.linalg.norm(np.linalg.pinv(design) * 0.05 * (design @ truth), axis=1)
    result = noise_study(study, levels=[0, 5], replicates=6000)
    assert [result.are[key][1] for key in "abcd"] == pytest.approx(
        100 * np.sqrt(2 / np.pi) * deviations / truth, rel=0.03
    )
    assert all(result.are[key][0] < 1e-6 for key in "abcd")
    assert trade_offs(study, result, 1)[0][:2] == ("b", "c")


def test_made_up_noise_has_the_stated_distribution():
    random, mean = np.random.default_rng(0), np.full((400, 1), 50.0)
    relative = relative_noise(mean, 0.1, 200, random)
    assert stats.kstest(relative[0, :, 0], "norm", (50, 5)).pvalue > 0.01
    assert relative.std() == pytest.approx(5, rel=0.01)
    assert count_noise(mean, 0.0, 200, random).var() == pytest.approx(50, rel=0.03)
    assert count_noise(mean, 0.2, 200, random).var() == pytest.approx(50 + 100, rel=0.03)


def test_noise_like_the_residuals_agrees_with_the_standard_errors():
    study = observed({"cases": negative_binomial(curve(), 20, seed=1)})
    result = noise_study(study, kind="residual")
    for key, each in fit(study).parameters.items():
        assert result.are[key][0] == pytest.approx(100 * np.sqrt(2 / np.pi) * each.se / each.estimate, rel=0.1)
    assert result.noise[0] == pytest.approx(100 / np.sqrt(fit(study).series[0].dispersion), rel=0.1)


@pytest.mark.parametrize("kind", ["relative", "poisson", "negative_binomial"])
def test_a_seed_fixes_the_study_whatever_the_workers(kind):
    one, two, other = (
        noise_study.compute(planned(), kind=kind, replicates=300, seed=seed, workers=workers).estimates["beta"]
        for seed, workers in ((1, 1), (1, 2), (2, 2))
    )
    assert (one == two).all()
    assert (one != other).any()


def test_a_flat_direction_is_never_identifiable_however_small_its_error():
    study = planned(150, model="seird", parameters={"r": {"value": 10}, "a": 0.2, "y": 0.1, "d": 0.002})
    result = noise_study(study, replicates=50)
    assert result.are["r"][-1] < 20
    assert result.identifiable == {"r": False, "B": False, "R0": True}
    assert verdicts(study, None, local_structure(study), result)["r"].word == "Cannot be known"


def test_a_true_value_of_zero_has_no_relative_error():
    study = planned(model="seir", parameters={"beta_E": {"value": 0}, "k": 0.25, "alpha": 0.15})
    result = noise_study(study, levels=[5], replicates=50)
    assert np.isnan(result.are["beta_E"]).all()
    assert not result.identifiable["beta_E"]
    assert "its true value is 0" in are_table(study, result).html()


def test_refits_that_do_not_converge_are_counted_and_shown(monkeypatch):
    solve = Problem.solve
    monkeypatch.setattr(
        noise_module.Problem, "solve", lambda *args, **options: solve(*args, **options, max_iterations=2)
    )
    result = noise_study.compute(planned(), levels=[0, 20], replicates=40)
    assert result.failed == (0, 40)
    assert not any(result.identifiable.values())
    assert "40 did not converge" in noise_sentence(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 100_001}, "100,000"),
        ({"levels": [-1]}, "percentage"),
        ({"levels": [float("nan")]}, "percentage"),
        ({"kind": "poison"}, 'Did you mean "poisson"'),
        ({"kind": "residual"}, "no residuals"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        noise_study(planned(), **options)


def test_r0_becomes_known_only_around_the_peak():
    study = observed({"cases": negative_binomial(curve(points=77), 20, seed=3)}, initial={"I": {"value": 10}})
    stages = evolution(study, replicates=30)
    assert [stage.t for stage in stages] == list(range(14, 78, 7))
    assert [stage.phase for stage in stages] == ["before"] * 4 + ["at"] + ["after"] * 5
    assert not verdicts(study, stages[0].fit)["R0"].usable
    assert verdicts(study, stages[-1].fit)["R0"].word == "Supported"
    assert stages[-1].fit.values == fit(study).values
    assert len(evolution_table(study, stages).rows) == 10


def test_a_prior_does_not_move_refits_off_the_truth_or_narrow_their_spread():
    counts = {"cases": negative_binomial(curve(), 20, seed=1)}
    study = observed(counts, parameters={"alpha": {"value": 0.3, "range": [0.25, 0.35]}})
    result = noise_study.compute(study, levels=[0, 1], replicates=40)
    assert max(errors[0] for errors in result.are.values()) < 1e-3
    plain = noise_study.compute(
        revise(study, study.table() | {"parameters": {"alpha": {"value": 0.3}}}), levels=[1], replicates=40
    )
    assert result.are["alpha"][1] == pytest.approx(plain.are["alpha"][0], rel=0.5)
