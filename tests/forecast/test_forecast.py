"""Scores against independent answers, and forecasts that cannot see the future."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.analysis.forecast.backtest import Backtest, backtest, outlook
from epicore.analysis.forecast.predict import forecast
from epicore.analysis.forecast.scoring import LEVELS, covers, interval, interval_score, no_change
from epicore.errors import InputError
from epicore.report.forecast import outlook as report
from epicore.study import revise
from epicore.study.examples import load_example
from tests.transmission.epidemics import DAYS_INFECTIOUS, RATES, reported, seir, study_of, waves

FIRST = date(2021, 1, 2)
DAILY = reported(seir(waves, 238)["cases"])
WEEKLY = DAILY.reshape(-1, 7).sum(axis=1)


def test_the_score_is_brachers_sum_over_intervals():
    quantiles, alphas = np.sort(np.random.default_rng(0).gamma(3, 50, 23)), 2 * LEVELS[:11]
    lower, upper = quantiles[:11], quantiles[:11:-1]
    for truth in (0.0, 140.0, 900.0):
        scores = upper - lower + 2 / alphas * (np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0))
        expected = (abs(truth - quantiles[11]) / 2 + alphas / 2 @ scores) / 11.5
        assert interval_score(quantiles, truth) == pytest.approx(expected)


@pytest.mark.parametrize(("team", "score"), [("baseline", 118.55), ("ensemble", 84.87)])
def test_cdcs_forecasts_get_their_known_scores(reference, team, score):
    from benchmarks.flusight import final_counts, submitted

    table = submitted(team)
    assert interval_score(table.to_numpy(), final_counts(table.index)).mean() == pytest.approx(score, abs=0.005)


def test_the_baseline_is_a_random_walk_of_past_changes():
    random = np.random.default_rng(0)
    series = 1e4 + np.cumsum(random.normal(0, 50, 400))
    steps = random.choice(np.diff(series), (4, 200_000)) * random.choice([-1, 1], (4, 200_000))
    expected = np.quantile(series[-1] + np.cumsum(steps, axis=0), LEVELS, axis=1).T
    assert no_change(series, 4) == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("method", ["combined", "hold", "model"])
@pytest.mark.parametrize("period", [1, 7])
def test_nothing_after_the_date_matters(method, period):
    """The later rows hold a correction and a backlog, whose repairs would reach back."""
    counts, rows = (DAILY if period == 1 else WEEKLY).copy(), 140 // period
    counts[rows + 1] *= 9
    counts[rows + 6] = -counts[rows]
    data = {"source": "counts.csv", "repairs": ["falling_totals", "backlogs"]}
    full, cut = (
        study_of(each, period, data=data, parameters=RATES | {"beta": {"value": 0.2}})
        for each in (counts, counts[:rows])
    )
    assert not np.array_equal(full.observations[0].values[:rows], cut.observations[0].values)
    as_of = FIRST + timedelta(days=period * (rows - 1))
    assert np.array_equal(forecast(full, as_of=as_of, method=method).quantiles, forecast(cut, method=method).quantiles)


def test_later_rows_do_not_decide_a_columns_kind():
    counts = np.array([*np.cumsum(np.arange(10, 200, 10)), *[500, 90, 700, 30] * 6], float)
    full, cut = (study_of(each, 7, observe={"kind": None}) for each in (counts, counts[:19]))
    assert full.dataset.column("count").kind != cut.dataset.column("count").kind
    assert np.array_equal(forecast(full, as_of=FIRST + timedelta(weeks=18)).quantiles, forecast(cut).quantiles)


def test_daily_counts_give_the_forecast_of_their_weekly_totals():
    daily, weekly = forecast(study_of(DAILY)), forecast(study_of(WEEKLY, 7))
    assert daily.history.values == pytest.approx(WEEKLY)
    assert daily.quantiles == pytest.approx(weekly.quantiles)


def test_incomplete_last_days_do_not_drag_the_forecast_down():
    short = DAILY.copy()
    short[-3:] = np.round(short[-3:] * [0.5, 0.2, 0])
    result = forecast(study_of(short))
    assert result.history.filled == 3
    assert result.median == pytest.approx(forecast(study_of(DAILY)).median, rel=0.05)


def test_a_missing_last_week_keeps_the_target_dates_and_widens_the_bands():
    whole = forecast(study_of(WEEKLY, 7))
    late = forecast(study_of(WEEKLY, 7, data={"source": "counts.csv", "drop_last": 1}))
    assert np.array_equal(late.t, whole.t)
    assert np.ptp(late.quantiles[0]) / late.median[0] > np.ptp(whole.quantiles[0]) / whole.median[0]


@pytest.mark.parametrize("method", ["hold", "model"])
def test_the_models_methods_are_right_where_beta_is_constant(method):
    cases = seir(lambda t: 1.5 / DAYS_INFECTIOUS + 0 * t, 112, 1e6, 60, 70)["cases"]
    parameters = RATES | {"beta": {"value": 0.3}, "beta_E": {"value": 0.15}}
    study = study_of(cases[:84], population=1e6, parameters=parameters, initial={"E": 60, "I": 70})
    assert forecast(study, method=method).median == pytest.approx(cases[84:].reshape(4, 7).sum(axis=1), rel=0.02)


def test_a_season_that_has_repeated_is_foreseen():
    weeks = np.arange(4 * 52 + 30)
    counts = np.random.default_rng(0).poisson(200 * np.exp(2 * np.sin(2 * np.pi * weeks / 52.18))).astype(float)
    alone, with_years = (backtest(study_of(each, 7), dates=26).score() for each in (counts[-32:], counts))
    assert with_years.wis < 0.7 * alone.wis


def test_bands_from_a_few_weeks_of_history_still_cover():
    counts, held = load_example("91_florida_weekly_forecast").observations[0].values[:64], []
    for start in range(57):
        result = forecast(study_of(counts[start : start + 3], 7))
        held.append(covers(result.quantiles, counts[start + 3 : start + 7], 0.95))
    assert np.mean(held) > 0.88


def test_the_backtest_scores_what_a_forecast_on_each_date_gave():
    study = study_of(WEEKLY, 7)
    record = backtest(study, dates=3, weeks=2)
    made = [forecast(study_of(WEEKLY[:-back], 7), weeks=2).quantiles for back in (3, 2, 1)]
    scores = interval_score(np.vstack(made)[:5], WEEKLY[[-3, -2, -2, -1, -1]])
    assert (record.score().count, record.score().wis) == (5, pytest.approx(scores.mean()))


def test_the_default_beats_the_baseline_on_floridas_daily_counts():
    score = backtest(load_example("90_florida_year")).score()
    assert score.ratio < 0.85
    assert 0.88 <= score.coverage_95 <= 0.99


def test_a_losing_record_is_said_plainly():
    quantiles = np.tile(np.linspace(50, 150, 23), (10, 1, 1))
    record = Backtest("cases", "model", np.arange(10.0), 3 * quantiles, quantiles, np.full((10, 1), 100.0), 0, "")
    assert report.record_verdict(record) == ("Does not beat the baseline", "poor")
    assert "did not beat" in report.record_sentence(record)
    assert "too narrow" in report.record_sentence(record)


def test_the_cache_tells_apart_studies_that_differ_only_in_how_they_are_read():
    plain = study_of(WEEKLY, 7)
    table = plain.table()
    table["data"]["repairs"] = ["backlogs"]
    other = revise(plain, table)
    assert outlook.key(plain) != outlook.key(other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weeks": 7}, "1 to 6 weeks"),
        ({"as_of": FIRST - timedelta(days=1)}, "no data up to"),
        ({"as_of": FIRST + timedelta(days=9)}, "at least 2 whole weeks"),
        ({"as_of": date(2030, 1, 1)}, "earlier date"),
        ({"output": "deaths"}, "does not observe"),
    ],
)
def test_what_cannot_be_forecast_says_why(options, message):
    with pytest.raises(InputError, match=message):
        forecast(study_of(DAILY), **options)


@given(
    st.lists(st.one_of(st.integers(-3, 30), st.integers(0, 10**6), st.just(np.nan)), min_size=2, max_size=70),
    st.sampled_from([1, 7]),
)
def test_quantiles_are_finite_ordered_and_never_negative(counts, period):
    try:
        result = forecast(study_of(np.array(counts, float), period), weeks=6)
    except InputError:
        return
    for quantiles in (result.quantiles, result.baseline):
        assert np.all(np.isfinite(quantiles) & (quantiles >= 0))
        assert np.all(np.diff(quantiles) >= 0)
    assert np.all(np.less(*interval(result.quantiles, 0.95)))


WAVE = np.array([326, 608, 1267, 2456, 4908, 9553, 18002, 32869, 54014, 77125, 90474, 87448, 70835, 49574, 32457.0])


def test_rising_counts_are_not_silently_taken_for_a_running_total():
    guessed, stated = study_of(WAVE, 7, observe={"kind": None}), study_of(WAVE, 7)
    early = FIRST + timedelta(weeks=7)
    assert "running total" in report.forecast_notes(forecast(guessed, as_of=early))[0]
    assert "running total" in study_of(WAVE[:8], 7, observe={"kind": None}).notes[0]
    assert not forecast(guessed).doubt and not forecast(stated, as_of=early).doubt
    assert backtest(guessed).quantiles == pytest.approx(backtest(stated).quantiles)


@pytest.mark.parametrize("rows", [8, 15])
def test_a_level_is_forecast_as_a_level_whatever_its_shape(rows):
    study = study_of(np.repeat(WAVE[:rows], 7), output="ill", observe={"kind": None}, model="sir")
    result = forecast(study)
    assert not result.is_total and result.history.values[-1] == WAVE[rows - 1]
