"""Scenarios that start from today, on epidemics whose transmission the model does not contain."""

import gc
import re
import weakref
from datetime import date, timedelta

import numpy as np
import pytest

from epicore.analysis.forecast.predict import MAX_WEEKS, forecast
from epicore.analysis.scenario import BASELINE, compare, projected_times, study_draws, study_scenarios
from epicore.analysis.scenario.levers import with_levers
from epicore.analysis.scenario.present.targets import paths_that_fit
from epicore.analysis.scenario.results import scenarios
from epicore.analysis.scenario.suggest import suggested_scenario
from epicore.analysis.scenario.timing import with_planning
from epicore.data import Source
from epicore.report.scenario.compare import headline
from epicore.study import revise
from epicore.study.suggestion.suggest import suggest_study
from tests.real_outbreaks import chance, late_reports
from tests.transmission.epidemics import RATES, reported, seir, study_of, waves

DAYS, FIRST = 210, date(2021, 1, 2)
TODAY = FIRST + timedelta(DAYS - 1)
TRUTH = seir(waves, DAYS)
COUNTS = reported(TRUTH["cases"])
PRESENT = {"baseline": "present"}


def cut(start):
    return [{"name": "Cut", "measures": [{"kind": "contacts", "strength": 0.2, "from": start}]}]


def run(study, days_ahead, count=40):
    draws, times = study_draws(study, count=count), projected_times(study, days_ahead)
    return compare(study, study_scenarios(study), draws, times=times, tolerance=1e-7)


@pytest.mark.parametrize(
    ("counts", "tables"),
    [
        (COUNTS, {}),
        (COUNTS.reshape(-1, 7).sum(axis=1), {"period": 7}),
        (COUNTS, {"data": {"source": "counts.csv", "end": FIRST + timedelta(70)}}),
        (reported(TRUTH["deaths"]), {"output": "deaths"}),
        (COUNTS, {"observe": {"lag": {"mean": 9, "sd": 5}}, "fit": {"sampling": "instant"}}),
    ],
    ids=["daily", "weekly", "an earlier wave fitted", "deaths", "lagged rates"],
)
def test_the_baseline_follows_the_counts_and_then_the_forecast(counts, tables):
    study = study_of(counts, planning=PRESENT, **tables)
    result, output = run(study, 28, count=200), study.observations[0].output
    runs, expected = result.arms[BASELINE].outputs[output], forecast(study, weeks=4)
    assert runs[0, : len(counts)].sum() == pytest.approx(counts.sum(), rel=0.03)
    weeks = runs[:, len(counts) :].reshape(len(runs), 4, -1).sum(axis=2)
    assert weeks[0] == pytest.approx(expected.median, rel=0.01)
    assert np.quantile(weeks[1:], [0.1, 0.9], axis=0) == pytest.approx(expected.quantiles[:, [3, -4]].T, rel=0.03)
    assert result.ahead(BASELINE, output) == pytest.approx(weeks.sum(axis=1))


def test_today_is_corrected_for_late_reports():
    outbreak = late_reports(3)
    delay = {"report_delay": dict(zip(("mean", "sd"), outbreak.facts["delay"], strict=True))}
    result = run(study_of(outbreak.cases, observe=delay, planning=PRESENT), 0)
    last_week, final = result.arms[BASELINE].outputs["cases"][0, -7:].sum(), outbreak.facts["final"][-7:].sum()
    assert outbreak.cases[-7:].sum() < 0.3 * final
    assert last_week == pytest.approx(final, rel=0.25)


def test_a_running_total_goes_on_from_todays():
    totals = np.cumsum(COUNTS)
    study = study_of(totals, output="total_cases", observe={"kind": "cumulative"}, model="seir_step", planning=PRESENT)
    ahead = run(study, 28).figures(BASELINE, "total_cases")["ahead"]
    assert ahead == pytest.approx(forecast(study, weeks=4).median.sum(), rel=0.01)


def test_a_plan_from_today_leaves_the_past_alone_and_is_taken_draw_by_draw():
    study = study_of(COUNTS, planning=PRESENT, scenario=cut(TODAY))
    result = run(study, 28)
    before, after = (result.arms[arm].outputs["cases"] for arm in (BASELINE, "Cut"))
    assert after[:, :DAYS] == pytest.approx(before[:, :DAYS], rel=1e-6)
    true_before, true_after = (
        seir(lambda t, factor=factor: waves(t) * np.where(t < DAYS, 1, factor), DAYS + 28)["cases"][DAYS:].sum()
        for factor in (1, 0.8)
    )
    shares = result.averted("Cut", "cases") / result.ahead(BASELINE, "cases")
    assert 0 < shares.min() < 1 - true_after / true_before < shares.max()
    assert "“Cut” averts" in headline(study, result.from_today(), "cases")
    assert result.from_today().totals(BASELINE, "cases") == pytest.approx(result.ahead(BASELINE, "cases"))


def test_a_plan_in_the_past_would_have_averted_what_scipy_says():
    study = study_of(COUNTS, planning=PRESENT, scenario=cut(150))
    result = run(study, 0)
    truth = TRUTH["cases"].sum() - seir(lambda t: waves(t) * np.where(t < 150, 1, 0.8), DAYS)["cases"].sum()
    assert result.outcome("Cut", "cases").averted.value == pytest.approx(truth, rel=0.03)
    shares = map(float, re.findall(r"(\d+)%", headline(study, result, "cases")))
    assert list(shares) == [pytest.approx(100 * truth / TRUTH["cases"][150:].sum(), abs=4)] * 2
    for each in (study, with_planning(study, baseline="fit")):
        assert "“Cut” would have averted" in headline(each, run(each, 14).from_today(), "cases")


@pytest.mark.parametrize("start", [3, 150, DAYS])
def test_the_best_run_alone_is_what_it_is_among_the_draws(start):
    """Alone it takes one call of the solver, and among others one for each week."""
    study = study_of(COUNTS, planning=PRESENT, scenario=cut(start))
    among = run(study, 28)
    alone = compare(study, study_scenarios(study), among.draws.best_only(), times=among.t, tolerance=1e-9)
    for name, arm in alone.arms.items():
        assert arm.outputs["cases"][0] == pytest.approx(among.arms[name].outputs["cases"][0], rel=1e-5)
        assert arm.best.compartments["S"] == pytest.approx(among.arms[name].best.compartments["S"], rel=1e-5)


@pytest.mark.parametrize("baseline", ["fit", "present"])
def test_running_scenarios_does_not_keep_the_users_file_in_memory(baseline):
    study = study_of(COUNTS, planning={"baseline": baseline}, scenario=cut(150))
    run(study, 28)
    kept = [weakref.ref(each) for each in (study, with_levers(study, 0))]
    assert kept[1]() is with_levers(study, 0)
    del study
    gc.collect()
    gc.collect()  # what was kept with the study is let go only by the first
    assert [each() for each in kept] == [None, None]


def test_a_new_plan_starts_at_the_files_last_row_or_the_fits():
    end = FIRST + timedelta(70)
    study = study_of(COUNTS, planning=PRESENT, data={"source": "counts.csv", "end": end})
    starts = [
        suggested_scenario(each, {}, "new").measures[0].start for each in (study, with_planning(study, baseline="fit"))
    ]
    assert starts == [TODAY, end]


def test_looking_further_ahead_leaves_the_first_weeks_as_they_were():
    study = study_of(COUNTS, planning=PRESENT)
    near, far = (run(study, days).arms[BASELINE].outputs["cases"] for days in (60, 200))
    assert far[:, : near.shape[1]] == pytest.approx(near, rel=1e-4)


def test_new_rows_after_the_fitted_dates_are_not_hidden_by_the_cache():
    tables = {"planning": PRESENT, "data": {"source": "counts.csv", "end": FIRST + timedelta(70)}}
    doubled = COUNTS * np.interp(np.arange(DAYS), [120, 160], [1, 2])
    first, second = (
        run(study_of(counts.round(), **tables), 7).ahead(BASELINE, "cases")[0] for counts in (COUNTS, doubled)
    )
    assert second / first == pytest.approx(2, rel=0.1)


def test_later_waves_go_on_where_one_wave_would_have_used_everyone_up():
    tables = {"data": {"source": "counts.csv", "end": FIRST + timedelta(70)}, "population": COUNTS.sum() * 0.9}
    result = run(study_of(COUNTS, planning=PRESENT, **tables), 28)
    assert result.arms[BASELINE].infected[0] > 1
    assert np.abs(result.draws.present.corrections["cases"].logs[0]).max() < 0.2


@pytest.mark.parametrize(("counts", "period"), [(COUNTS[:10], 1), (COUNTS.reshape(-1, 30).sum(axis=1), 30)])
def test_a_series_with_no_forecast_still_has_a_present(counts, period):
    result = run(study_of(counts, period, planning=PRESENT), 30)
    found, next_days = result.figures(BASELINE, "cases"), len(counts) * period + np.arange(30)
    assert result.draws.present.weeks_forecast == 0
    assert found["ahead_lower"] < seir(waves, DAYS + 30)["cases"][next_days].sum() < found["ahead_upper"]


def test_what_is_to_come_rests_on_the_drift_more_than_on_an_assumed_rate():
    rates = RATES | {"alpha": {"value": 0.2, "range": [0.15, 0.27], "fixed": True}}
    result = scenarios(
        study_of(COUNTS, parameters=rates, planning=PRESENT, scenario=cut(TODAY)), days_ahead=28, draws=20
    )
    assert result.rests_on[BASELINE]["cases"]["drift"] > 0.99
    assert result.rests_on["Cut"]["cases"]["alpha"] > 0.002
    assert set(result.to_frame().scenario) == {BASELINE, "Cut"}


@pytest.mark.parametrize("days_left_out", [0, 3])
def test_a_cut_averts_cases_in_every_draw_though_the_forecast_outruns_the_population(days_left_out):
    counts = np.random.default_rng(4).poisson(np.exp(np.linspace(1, 5.6, 60)))
    study = suggest_study(Source("cases.csv", daily_csv(counts)), population=200_000, disease="covid-19")
    table, today = study.table(), study.dataset.dates[-1]
    table["data"]["end"] = today - timedelta(days_left_out)
    study = revise(study, table | {"scenario": cut(today + timedelta(1))})
    result = run(study, 28, count=200)
    without, with_cut = (result.ahead(arm, "cases") for arm in (BASELINE, "Cut"))
    assert np.quantile(without, 0.9) > 200_000 * study.assumptions["reported(cases)"].lower
    assert (with_cut < without).all()
    drift = study_draws(study, count=200).present.drift
    assert np.exp(drift[:, -1] - drift[:, -1 - MAX_WEEKS]).max() < 3  # no draw chases its path with absurd transmission


@pytest.mark.parametrize("seed", [0, 1])
def test_a_cut_on_the_rise_averts_what_it_truly_does_by_the_waves_end(seed):
    """If transmission rose to keep up with the forecast, the people whom the cut had spared would meet that rise."""
    outbreak = chance(seed, share=0.4)
    days = int(np.argmax(outbreak.onsets)) - 20
    with_cut = chance(seed, share=0.4, scale=lambda t, ill: np.where(t < days - 1, 1, 0.8))
    source = Source("cases.csv", daily_csv(outbreak.cases[:days]))
    study = suggest_study(source, population=outbreak.population, disease={"generation_time": 6.2})
    result = run(revise(study, study.table() | {"scenario": cut(FIRST + timedelta(days - 1))}), 91, count=200)
    averted = result.outcome("Cut", "cases").averted
    truth = 0.4 * (outbreak.onsets[: days + 91].sum() - with_cut.onsets[: days + 91].sum())
    assert 0 < averted.lower < truth < averted.upper
    assert result.from_today().outcome(BASELINE, "cases").total.upper < outbreak.population


def daily_csv(counts):
    return ("date,new_cases\n" + "".join(f"{FIRST + timedelta(at)},{n}\n" for at, n in enumerate(counts))).encode()


def test_paths_go_to_runs_that_have_room_for_them():
    totals, wanders = np.array([50.0, 90, 10, 40, 20]), np.arange(5) > 0
    assert paths_that_fit(totals, np.full(5, 100.0), wanders, 0).tolist() == [0, 1, 2, 3, 4]
    assert paths_that_fit(totals, np.array([1.0, 15, 60, 25, 45]), wanders, 0).tolist() == [0, 2, 1, 4, 3]
