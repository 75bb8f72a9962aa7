import numpy as np
import pytest

from epicore.analysis.scenario import Draws, study_draws
from epicore.analysis.scenario.assumptions import assuming, sensitivity
from epicore.analysis.scenario.counterfactual import counterfactual
from epicore.analysis.scenario.responses import ADJUSTED, WITHOUT, find_response, responses, without_response
from epicore.analysis.scenario.tally import weekly_tallies, whole_tally
from epicore.analysis.simulation.deterministic import simulate
from epicore.errors import InputError
from epicore.model import load_model
from epicore.report.scenario import counterfactual as report
from epicore.study import build_study, load_study
from epicore.study.scenarios import PlanningTable
from tests.scenario.helpers import N, curve, planned, sir_cases

SEASONAL = """
compartments = ["S", "I", "R"]
infected = ["I"]
[initial]
I = 10
[flows]
infection = "S -> I: (0.15 + 0.3 * exp(-t / 30)) * S * I / N"
recovery = "I -> R: 0.2 * I"
[outputs]
cases = "infection"
"""


def arm(study, name, **how):
    return without_response(study, find_response(study), Draws(), **how).arms[name].outputs["cases"][0]


# By scipy. The paper has 209,976 and 11,262, and 206,124 and 7,753. Rounding nu to 0.0054 costs 79 deaths.
@pytest.mark.parametrize(
    ("days", "values", "expected"),
    [(62, {}, (209_986, 11_265)), (62, {"nu": 0.0054}, (209_986, 11_186)), (29, {}, (206_148, 7_482))],
)
def test_florida_without_distancing_at_the_published_values(cases, days, values, expected):
    study = load_study(cases / f"florida_spring_{days}.toml")
    response = find_response(study)
    result = without_response(study, response, Draws(values))
    assert [result.totals(WITHOUT, key)[0] for key in ("cases", "deaths")] == pytest.approx(expected, abs=1)
    assert "capped by the assumed population" in report.cap_words(study, result, response)
    reported = np.sum(study.observations[0].values)
    assert whole_tally(study, result, WITHOUT, "cases").over_reported.value == pytest.approx(
        expected[0] - reported, abs=1
    )


@pytest.mark.parametrize(
    ("model", "name", "how", "values"),
    [
        ("seir_distancing", WITHOUT, {}, {"eta": 0}),
        ("seir_distancing", ADJUSTED, {"strength": 0.4}, {"eta": 0.04}),
        ("seir_step", WITHOUT, {}, {"R_change": 0}),
        ("seir_step", ADJUSTED, {"strength": 1.5, "delay": -7}, {"R_change": -1.5, "t_change": 23}),
        ("seir_fade", ADJUSTED, {"delay": 9}, {"t_change": 39}),
        ("seiqrdp", WITHOUT, {}, {"alpha": 0}),
        ("sivr", WITHOUT, {}, {"psi": 0}),
    ],
)
def test_each_arm_is_the_model_at_other_values(model, name, how, values):
    study = planned(model)
    assert arm(study, name, **how) == pytest.approx(simulate(study, values).outputs["cases"], rel=1e-6, abs=1e-9)


def test_later_distancing_waits_and_earlier_distancing_has_a_head_start():
    study = planned("seir_distancing", changes=[{"parameter": "eta", "set": 0, "until": 10}])
    assert arm(study, ADJUSTED, delay=10) == pytest.approx(curve(study), rel=1e-7)
    distancing = (N - 10) * 0.1 / 0.11 * (1 - np.exp(-0.11 * 10))
    ahead = planned("seir_distancing", initial={"Sd": distancing})
    assert arm(study, ADJUSTED, delay=-10) == pytest.approx(simulate(ahead).outputs["cases"], rel=1e-7)


def test_a_users_model_loses_its_change_in_transmission():
    study, days = planned(SEASONAL), np.arange(1.0, 151)
    assert arm(study, WITHOUT) == pytest.approx(sir_cases(days, lambda t, _: 0.45), rel=1e-5)
    later = sir_cases(days, lambda t, _: 0.15 + 0.3 * np.exp(-max(t - 5, 0) / 30))
    assert arm(study, ADJUSTED, delay=5) == pytest.approx(later, rel=1e-6)


def test_what_each_model_has_to_remove():
    found = {key: [each.noun for each in responses(load_model(key))] for key in ("seir", "seir_distancing", "sivr")}
    assert found == {"seir": [], "seir_distancing": ["the change in transmission"], "sivr": ["vaccination"]}
    with pytest.raises(InputError, match="seir_distancing"):
        find_response(planned("seir"))


def test_a_small_wave_is_not_called_capped():
    study = planned("seir_step", points=35)
    response = find_response(study)
    assert report.cap_words(study, without_response(study, response, Draws()), response) == ""


def observed_study(folder, model, values, output, kind, truth, parameters):
    rows = "".join(f"{day},{'' if np.isnan(each) else each}\n" for day, each in enumerate(values, 1))
    (folder / "counts.csv").write_text(f"day,seen\n{rows}")
    table = {
        "model": model,
        "population": N,
        "data": {"source": "counts.csv"},
        "observe": {output: {"column": "seen", "kind": kind}},
        "parameters": truth | parameters,
        "initial": {"I": 10},
        "fit": {"chance": False},  # these counts scatter around the equations' own curve
    }
    return build_study(table, folder=folder)


@pytest.mark.parametrize(("output", "kind"), [("cases", "new"), ("cases", "cumulative"), ("total_cases", "cumulative")])
def test_missing_counts_are_not_taken_for_averted_cases(tmp_path, output, kind):
    """The reported counts are the baseline's own, so against them it has averted nothing."""
    values = simulate(planned("seir_step", points=45)).outputs[output]
    values = np.cumsum(values) if (output, kind) == ("cases", "cumulative") else values.copy()
    values[[13, 20, 21, 30]] = np.nan
    study = observed_study(tmp_path, "seir_step", values, output, kind, {}, {})
    result = without_response(study, find_response(study), Draws())
    for week in weekly_tallies(study, result, "baseline", output):
        assert week.over_reported.value == pytest.approx(0, abs=1e-3)
    weeks, whole = weekly_tallies(study, result, WITHOUT, output), whole_tally(study, result, WITHOUT, output)
    assert [week.days for week in weeks] == [7] * 6 + [3]
    assert sum(week.excess.value for week in weeks) == pytest.approx(whole.excess.value)
    assert sum(week.over_reported.value for week in weeks) == pytest.approx(whole.over_reported.value)


@pytest.fixture(scope="module")
def fitted_step(tmp_path_factory):
    """Poisson counts from a step that ends the wave, and what it truly averted."""
    truth = {"R0": 2.5, "R_change": -1.7, "t_change": 40}
    plain = planned("seir_step", points=140, parameters=truth)
    mean = simulate(plain).outputs["cases"]
    counts = np.random.default_rng(3).poisson(mean).astype(float)
    free = {"R0": {"value": 2}, "R_change": {"value": -1}}
    study = observed_study(tmp_path_factory.mktemp("step"), "seir_step", counts, "cases", "new", truth, free)
    return study, simulate(plain, {"R_change": 0}).outputs["cases"].sum() - mean.sum()


def test_the_interval_holds_the_truth_and_pairs_its_draws(fitted_step):
    study, truth = fitted_step
    draws = study_draws(study)
    result = without_response(study, find_response(study), draws)
    averted = whole_tally(study, result, WITHOUT, "cases").excess
    assert averted.lower < truth < averted.upper < 1.02 * truth
    drawn = [{key: each[at] for key, each in draws.samples.items()} for at in range(draws.count)]
    pairs = [[simulate(study, one | other).outputs["cases"].sum() for other in ({"R_change": 0}, {})] for one in drawn]
    limits = np.quantile(-np.diff(pairs), [0.025, 0.975], method="weibull")
    assert [averted.lower, averted.upper] == pytest.approx(limits, rel=1e-7)


def test_a_capped_answer_grows_with_the_population(fitted_step):
    study, _ = fitted_step
    variants = sensitivity(study, find_response(study).key, "population", PlanningTable())
    assert [each.value / N for each in variants] == [0.5, 1, 2, 10]
    # The final size of an epidemic with R0 = 2.5 is 89.3% of any population.
    assert [each.infected for each in variants] == pytest.approx([0.893] * 4, abs=0.01)
    assert variants[-1].averted["cases"].value == pytest.approx(8.93 * N, rel=0.02)


def test_an_assumption_reaches_the_study():
    study = planned("seir_step", initial={"S": 9e5})
    assert assuming(study, "population", 2 * N).values()["S(0)"] == 1.8e6
    study = planned("seir_distancing")
    quarter, whole = simulate(assuming(study, "reported", 0.25)).outputs, simulate(study).outputs
    assert quarter["cases"] == pytest.approx(whole["cases"] / 4)
    assert quarter["deaths"] == pytest.approx(whole["deaths"])


def test_a_response_that_is_switched_off_has_no_cap_to_speak_of():
    study = planned("sivr", parameters={"psi": 0}, points=400)
    response = find_response(study)
    result = without_response(study, response, Draws())
    assert "makes no difference" in report.headline(study, result, response)
    assert report.cap_words(study, result, response) == ""


def test_only_a_measure_that_the_study_names_gets_the_credit():
    unnamed, named = (planned("seir_step", planning=each) for each in ({}, {"measure_taken": {"name": "the curfew"}}))
    first, second = counterfactual(unnamed), counterfactual(named)
    assert (first.measure, second.measure, first.averted) == (None, "the curfew", second.averted)
    words = report.headline(unnamed, first.comparison, first.response)
    assert words.startswith("Had transmission stayed as it began") and "avert" not in words
    assert "the curfew averts about" in report.headline(named, second.comparison, second.response)


def test_a_measure_gets_no_credit_for_what_changed_before_it():
    study = planned(SEASONAL, planning={"measure_taken": {"name": "masks", "from": 20}})
    expected = sir_cases(study.timeline.times, lambda t, middle: 0.15 + 0.3 * np.exp(-min(t, 20) / 30), [20])
    assert arm(study, WITHOUT) == pytest.approx(expected, rel=1e-6)
    uptake = planned("seir_distancing", planning={"measure_taken": {"name": "the order", "from": 20}})
    stopped = planned("seir_distancing", changes=[{"parameter": "eta", "set": 0, "from": 20}])
    assert arm(uptake, WITHOUT) == pytest.approx(curve(stopped), rel=1e-6)
    with pytest.raises(InputError, match="earlier"):
        arm(uptake, ADJUSTED, delay=-3)


def test_a_range_for_the_population_reaches_a_capped_answer_and_is_named_as_its_source():
    """Unchecked, an epidemic with R0 = 2.5 infects 89.3% of any population."""
    values = {"R0": 2.5, "R_change": -2.4, "t_change": 10}
    found = counterfactual(
        planned("seir_step", points=400, parameters=values, population={"value": N, "range": [N / 2, 2 * N]})
    )
    [row] = found.to_frame().query("output == 'cases'").itertuples()
    assert [row.averted_lower, row.averted, row.averted_upper] == pytest.approx(0.893 * N * np.array([0.5, 1, 2]), 0.04)
    assert found.comparison.arms[WITHOUT].infected == pytest.approx(0.893, abs=0.001)
    assert found.rests_on["cases"] == {"N": 1}


def test_an_earlier_result_saves_runs_and_changes_nothing(cases):
    study = load_study(cases / "florida_spring_62.toml")
    earlier = without_response(study, find_response(study), Draws(), strength=0.5)
    later = without_response(study, find_response(study), Draws(), strength=1.5, delay=3, earlier=earlier)
    assert later.arms[WITHOUT] is earlier.arms[WITHOUT]
    assert np.array_equal(later.arms[ADJUSTED].outputs["cases"][0], arm(study, ADJUSTED, strength=1.5, delay=3))
