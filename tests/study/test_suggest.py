"""The first study for a file follows its data, and says what it assumed."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import norm

import epicore
from epicore.analysis.fitting.fit import fit
from epicore.analysis.trust.verdicts import verdicts
from epicore.cli import main
from epicore.data import ReadOptions, Source, bundled_source, open_source
from epicore.errors import InputError
from epicore.report.fitting.estimates import headline
from epicore.report.overview import Settings, section
from epicore.store.views import View, load_view, save_view
from epicore.study import build_study
from epicore.study.suggestion.resuggest import revise_suggested
from epicore.study.suggestion.suggest import PopulationNeeded, suggest_study
from tests import real_outbreaks
from tests.data.helpers import daily

N = 5_000_000


def upload(counts, column="new_cases", step=1):
    return Source("counts.csv", daily(counts, column, step).encode())


def lockdown(before=1.6, after=0.75, day=45, days=105):
    """Daily onsets, by scipy."""

    def slopes(t, state):
        s, e, i, _ = state
        infections = (before + (after - before) * norm.cdf(t - day)) * s * i / (5.1 * N)
        return [-infections, infections - 0.9 * e, 0.9 * e - i / 5.1, 0.9 * e]

    run = solve_ivp(slopes, (0, days), [N - 260, 60, 200, 0], t_eval=np.arange(days + 1), rtol=1e-8, max_step=1)
    return np.random.default_rng(1).poisson(np.diff(run.y[3]))


SEIR_TIMES = {"generation_time": 6.2, "generation_sd": 5.22}  # of the 1 / 0.9 and 5.1 days above


def test_daily_counts_their_weekly_sums_and_their_running_total_give_the_true_values():
    counts = lockdown()
    weekly = counts.reshape(-1, 7).sum(axis=1)
    sources = [upload(counts), upload(weekly, step=7), upload(counts.cumsum(), "total_cases")]
    # The weekly file dates its first row, which ends on the seventh day, as the daily file does its first.
    for source, first_row_day in zip(sources, (1, 7, 1), strict=True):
        table = suggest_study(source, population=N, disease=SEIR_TIMES).table()
        table["observe"]["cases"]["reported"] = 1
        study = build_study(table, source=source)
        values = fit(study).values
        assert values["R0"] == pytest.approx(1.6, rel=0.03)
        assert values["R0"] * values["change"] == pytest.approx(0.75, rel=0.02)
        halfway = study.timeline.date_at(values["t_change"] + values["change_days"] / 2)
        assert (halfway - date(2020, 3, 1)).days + first_row_day == pytest.approx(45, abs=1)


@pytest.mark.parametrize("name", ["covid_florida_daily", "covid_italy_daily"])
def test_real_daily_counts_and_their_weekly_sums_agree(name):
    source = bundled_source(name)
    by_week = suggest_study(source, ReadOptions(period_days=7), disease="covid-19")
    # The same days: the first week's row is dated by its last day.
    window = (by_week.file.data.start - timedelta(6), by_week.file.data.end)
    by_day = suggest_study(source, window=window, disease="covid-19")
    assert by_day.file.model == by_week.file.model
    daily_r0, weekly_r0 = (fit(study).derived["R0"] for study in (by_day, by_week))
    assert daily_r0.lower < weekly_r0.estimate < daily_r0.upper
    assert weekly_r0.lower < daily_r0.estimate < weekly_r0.upper


@pytest.mark.parametrize(
    ("file", "region", "asked", "peak"),
    [
        ("nyt/us-states.csv", "New York", {}, date(2022, 1, 8)),
        ("jhu/time_series_covid19_confirmed_global.csv", "India", {}, date(2021, 5, 6)),
        ("jhu/time_series_covid19_deaths_US.csv", "Massachusetts", {}, date(2020, 4, 29)),
        ("who/WHO-COVID-19-global-data_2025_weekly.csv", "Namibia", {}, date(2021, 7, 4)),
        ("ecdc/COVID-19-geographic-disbtribution-worldwide.xlsx", "Italy", {}, date(2020, 3, 22)),
        ("fluview/ILINet.csv", None, {}, date(2024, 12, 28)),
        ("linelist/hong_kong_enhanced_sur_covid_19_eng.csv", None, {}, date(2020, 3, 27)),
        ("owid/owid-covid-data.csv", "Italy", {"column": "hosp_patients"}, date(2020, 11, 1)),
    ],
)
def test_the_first_fit_follows_real_files(reference, file, region, asked, peak):
    study = suggest_study(open_source(reference / file), ReadOptions(region=region), **asked)
    result = fit(study)
    assert study.file.data.start < peak < study.file.data.end
    assert result.status == "converged" and not result.misses_data
    assert np.nansum(result.series[0].fitted) == pytest.approx(np.nansum(result.series[0].observed), rel=0.15)


def test_the_boarding_school_needs_its_population_and_then_gives_a_range_that_holds_the_textbook_r0(reference):
    source = open_source(reference / "classics/influenza_england_1978_school.csv")
    with pytest.raises(PopulationNeeded):
        suggest_study(source)
    with pytest.raises(PopulationNeeded, match="298 people"):
        suggest_study(source, population=76)
    result = fit(suggest_study(source, population=763, disease={"generation_time": 1 / 0.44}))
    assert not result.strays
    assert result.derived["R0"].lower < 1.66 / 0.44 < result.derived["R0"].upper


def test_a_stand_in_population_is_a_field_and_hardly_moves_r0():
    source = upload(lockdown())
    assumed, given = (suggest_study(source, population=each, disease=SEIR_TIMES) for each in (None, N))
    assert (assumed.file.population_stand_in, given.file.population_stand_in) == (True, False)
    assert build_study(assumed.table() | {"title": "Renamed"}, source=source).file.population_stand_in
    assert fit(assumed).values["R0"] == pytest.approx(fit(given).values["R0"], rel=0.02)


def test_until_the_disease_is_named_growth_is_given_and_r_only_over_a_wide_range():
    study = suggest_study(
        Source("measles.csv", daily(np.round(50 * 1.1 ** np.arange(30)), "new_cases").encode()), population=N
    )
    result = fit(study)
    assert result.growth.rate == pytest.approx(np.log(1.1), rel=0.01)
    # With a fixed interval of T days, R = 1.1^T: 1.3 for influenza and 3 for measles.
    assert result.derived["R0"].lower < 1.1**2.8 and result.derived["R0"].upper > 1.1**11.7
    assert verdicts(study, result)["R0"].tone != "good"
    assert "doubling every 7" in headline(study, result) and "depending on the disease" in headline(study, result)


def test_the_wave_under_way_is_taken_though_an_earlier_one_was_larger():
    counts = np.concatenate([lockdown(), np.round(200 * 1.05 ** np.arange(40))])
    data = suggest_study(upload(counts), population=N).file.data
    assert data.start > date(2020, 6, 1) and data.end == date(2020, 3, 1) + timedelta(len(counts) - 1)


def test_a_backlog_is_no_wave():
    counts = np.concatenate([lockdown(), np.full(90, 200)])
    counts[160] = 2 * counts.sum()
    assert suggest_study(upload(counts), population=N).file.data.end < date(2020, 7, 1)


def test_a_suggested_study_is_stored_with_its_file():
    options = ReadOptions(repairs=["backlogs"], kinds={"new_cases": "new"})
    study = suggest_study(upload(lockdown()), options, population=N)
    assert load_view(save_view(View(study))).study.fingerprint == study.fingerprint


@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 40, 900, 10**7, -5, "", 0.25]), min_size=1, max_size=40),
    st.sampled_from(["new_cases", "total_cases", "new_deaths", "active", "admissions", "beds"]),
    st.sampled_from([1, 7]),
    st.sampled_from([None, 50, N]),
)
def test_any_series_gets_a_study_or_a_message_in_its_own_terms(counts, column, step, population):
    try:
        study = suggest_study(upload(counts, column, step), population=population)
    except InputError as error:
        assert column in str(error) or "counts.csv" in str(error)
    else:
        assert all(np.isfinite(value) for value in study.values().values())
        assert len(study.free) <= np.isfinite(study.observations[0].values).sum()


def round_wave():
    return np.random.default_rng(0).poisson(200 * np.exp(-0.5 * ((np.arange(60) - 30) / 9) ** 2))


def test_a_round_peak_gets_a_model_that_follows_it():
    study = suggest_study(upload(round_wave()), population=N)
    assert not fit(study).strays


def test_a_corner_fitted_to_a_round_peak_supports_nothing_well():
    table = {"model": "seir_step", "population": N, "fit": {"chance": False}}
    table["data"] = suggest_study(upload(round_wave()), population=N).table()["data"] | {"end": date(2020, 4, 19)}
    table |= {"observe": {"cases": {"column": "new_cases"}}, "initial": {"E": 15, "I": {"value": 50, "min": 0}}}
    stepped = build_study(table, source=upload(round_wave()))
    result = fit(stepped)
    assert result.strays and not result.misses_data
    assert verdicts(stepped, result)["R0"].word == "Rough"
    assert "only broadly" in headline(stepped, result)


def test_the_briefing_says_that_the_population_is_a_stand_in():
    assert "is a stand-in" in " ".join(section("fit", suggest_study(upload(lockdown())), Settings()).warnings)


@pytest.mark.parametrize("r0", [1.5, 2.5])
def test_a_wave_that_immunity_ends_gives_its_r0_though_few_cases_are_reported(r0):
    def slopes(t, state):
        s, e, i, _ = state
        infections = r0 * s * i / (5.1 * N)
        return [-infections, infections - 0.9 * e, 0.9 * e - i / 5.1, 0.9 * e]

    onsets = np.diff(solve_ivp(slopes, (0, 250), [N - 500, 0, 500, 0], t_eval=np.arange(251), rtol=1e-8).y[3])
    counts = np.random.default_rng(0).poisson(0.02 * onsets.clip(0))
    study = suggest_study(upload(counts), population=N, disease=SEIR_TIMES)
    assert fit(study).values["R0"] == pytest.approx(r0, rel=0.05)
    low, high = study.parameters["reported(cases)"].range
    assert low < 0.02 < high


def test_the_reported_share_does_not_decide_r0():
    onsets = real_outbreaks.chance(0, exact=True).onsets
    found = []
    for share in (0.3, 0.35, 0.4, 0.45, 1.0):
        counts = np.random.default_rng(0).binomial(onsets, share)
        found.append(fit(suggest_study(upload(counts), population=50_000, disease=SEIR_TIMES), starts=8).values["R0"])
    assert found == pytest.approx([2.0] * 5, rel=0.08)


def test_a_change_of_population_carries_the_suggested_ranges_along_but_not_the_users_own():
    source, window = upload(lockdown()), (date(2020, 3, 5), date(2020, 6, 1))
    study, smaller = (suggest_study(source, population=each, disease="covid-19", window=window) for each in (N, N / 20))
    moved = revise_suggested(study, study.table() | {"population": N / 20})
    assert moved.parameters["reported(cases)"].range == smaller.parameters["reported(cases)"].range
    assert moved.parameters["reported(cases)"].range != study.parameters["reported(cases)"].range
    table = study.table()
    table["observe"]["cases"]["reported"] = 0.9
    own = revise_suggested(study, table)
    assert revise_suggested(own, own.table() | {"population": N / 20}).parameters["reported(cases)"].value == 0.9


@pytest.mark.parametrize(
    ("column", "scale"), [("cases_per_100000", 1e5 / N), ("percent_of_visits", 1e-3), ("viral_load", 1e4)]
)
def test_a_series_that_counts_nobody_gives_the_same_r0(column, scale):
    study = suggest_study(upload(np.round(lockdown() * scale, 4), column), population=N, disease=SEIR_TIMES)
    assert fit(study, starts=8).values["R0"] == pytest.approx(1.6, rel=0.05)
    assert study.noise_model.for_counts == (column == "cases_per_100000")


def test_the_command_and_the_function_suggest_the_same_study(tmp_path, capsys):
    path = tmp_path / "measles.csv"
    path.write_text(daily(lockdown(), "new_cases"))
    target = tmp_path / "studies" / "study.toml"
    with pytest.raises(SystemExit) as stopped:
        main(["suggest", str(path), "--disease", "MEASLES", "--population", "5e6", "-o", str(target)])
    assert stopped.value.code == 0
    frame = pd.read_csv(path, parse_dates=["date"])
    made = [
        epicore.suggest_study(data, disease="measles", population=N) for data in (path, frame, frame.set_index("date"))
    ]
    assert {each.fingerprint for each in made} == {epicore.load_study(target).fingerprint}
    with pytest.raises(SystemExit):
        main(["suggest", str(path), "-o", str(target)])
    assert "--disease measles" in capsys.readouterr().err
    assert not epicore.load_study(target).disease.is_known


def test_a_wave_that_has_only_just_begun_gets_enough_rows():
    weekly = np.append(lockdown().reshape(-1, 7).sum(axis=1), [2500, 6000, 14_000, 30_000])
    study = suggest_study(upload(weekly, step=7), population=N, disease="covid-19")
    assert np.isfinite(study.observations[0].values).sum() >= 9
    assert study.file.data.end == study.dataset.dates[-1]


def test_a_file_with_dates_of_report_is_fitted_to_its_last_row():
    random, first, days = np.random.default_rng(0), date(2021, 1, 1), 60
    onsets = np.repeat(np.arange(days), random.poisson(np.exp(np.linspace(1, 5.5, days))))
    reports = onsets + random.poisson(3, len(onsets))
    rows = [
        f"{first + timedelta(int(a))},{first + timedelta(int(b))}\n"
        for a, b in zip(onsets, reports, strict=True)
        if b < days
    ]
    source = Source("line_list.csv", ("onset_date,report_date\n" + "".join(rows)).encode())
    study = suggest_study(source, population=N, disease="covid-19")
    assert study.file.data.end == study.dataset.dates[-1] >= first + timedelta(days - 2)
    assert fit(study).derived["R0"].lower > 1
