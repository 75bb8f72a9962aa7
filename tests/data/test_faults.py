from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.data import (
    REPAIRS,
    ReadOptions,
    bundled_source,
    column_meaning,
    count_incomplete_end,
    default_column,
    find_backlogs,
    find_holiday_gaps,
    find_waves,
    read_dataset,
    repair_counts,
)
from tests.data.helpers import daily, noted, read, values

FLORIDA = bundled_source("covid_florida_daily")


def found(dataset, column, kind):
    return [str(day) for one in dataset.findings if (one.column, one.kind) == (column, kind) for day in one.dates]


def test_the_known_quirks_of_the_bundled_files_are_named():
    florida = read_dataset(FLORIDA)
    assert found(florida, "new_cases", "holiday_gaps") == ["2020-10-10", "2020-11-26", "2020-12-25", "2021-01-01"]
    assert found(florida, "new_cases", "backlogs") == ["2020-09-01"]
    italy = read_dataset(bundled_source("covid_italy_daily"))
    assert found(italy, "confirmed", "falling_totals") == ["2020-06-19"]
    assert found(italy, "deaths", "falling_totals") == ["2020-06-24"]
    assert noted(italy, "2020-06-19")
    weekly = read_dataset(bundled_source("covid_us_states_weekly"), ReadOptions(region="Florida"))
    assert "2021-11-28" in found(weekly, "new_cases", "holiday_gaps")
    assert found(weekly, "new_cases", "incomplete_end") == [str(weekly.dates[-1])]


def test_repairs_are_shown_reversible_and_keep_the_total():
    plain, repaired = read_dataset(FLORIDA), read_dataset(FLORIDA, ReadOptions(repairs=REPAIRS))
    cases = repaired.column("new_cases")
    assert plain.column("new_cases").original is None
    assert cases.original.tolist() == plain.column("new_cases").values.tolist()
    assert cases.values.sum() == 1_909_209
    assert cases.values[repaired.dates.index(date(2020, 12, 25))] > 5000
    assert all(one.repaired for one in repaired.findings if one.column == "new_cases")
    assert noted(repaired, "Repaired")


@pytest.mark.parametrize(
    ("totals", "repaired"),
    [
        ([0, 100, 200, 180, 280, 380], [0, 90, 180, 180, 280, 380]),
        ([100, 110, 12, 130, 140], [100, 110, 110, 130, 140]),
    ],
)
def test_falling_totals(totals, repaired):
    assert values(read(daily(totals, "cum"), repairs=["falling_totals"]), "cum") == repaired


def test_nothing_after_until_reaches_the_result():
    counts = [100] * 20 + [0, 200] + [100] * 5 + [2000, -500, 100]
    for rows in range(18, 30):
        cut = read(daily(counts), repairs=REPAIRS, until=date(2020, 3, rows))
        short = read(daily(counts[:rows]), repairs=REPAIRS)
        assert (values(cut), cut.findings) == (values(short), short.findings)


@given(
    st.lists(st.sampled_from([0, 0, 3, 40, 50, 60, 130, 900, -20, -5000, np.nan]), max_size=50), st.sampled_from([1, 7])
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_repairs_conserve_whole_totals(counts, period):
    counts = np.array(counts, float)
    repaired = repair_counts(counts, REPAIRS, period)
    assert np.nansum(repaired) == np.nansum(counts)
    assert not (np.nan_to_num(repaired) % 1).any()
    assert np.nansum(counts) < 0 or not (repaired < 0).any()


@pytest.mark.parametrize("peak", [5, 60, 5000])
def test_chance_and_weekdays_are_not_faults(peak):
    days = np.arange(150)
    mean = peak * np.exp(-(((days - 80) / 35) ** 2)) * np.resize([0.7, 0.8, 1.2, 1.1, 1.1, 1.1, 1], 150)
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(mean).astype(float)
        assert (find_holiday_gaps(counts), find_backlogs(counts).tolist(), count_incomplete_end(counts)) == ([], [], 0)


def test_an_incomplete_end():
    assert count_incomplete_end(np.array([200.0] * 30 + [110, 60, 9])) == 3
    assert count_incomplete_end(1e6 * 0.85 ** np.arange(40)) == 0


@pytest.mark.parametrize("period", [1, 7])
def test_waves_are_split_at_the_trough(period):
    days = np.arange(0.0, 280, period)
    mean = period * (300 * np.exp(-(((days - 70) / 25) ** 2)) + 900 * np.exp(-(((days - 170) / 25) ** 2)))
    counts = np.random.default_rng(0).poisson(mean).astype(float)
    first, second = find_waves(days, counts)
    assert [first.peak, first.end, second.peak] == pytest.approx([70, 117, 170], abs=7)
    assert second.total == pytest.approx(900 * 25 * np.sqrt(np.pi), rel=0.02)
    [rising] = find_waves(days[days < 60], counts[days < 60])
    assert second.past_peak and not rising.past_peak
    assert find_waves(days, 0 * counts) == []


def test_floridas_year_has_three_waves():
    dataset = read_dataset(FLORIDA)
    waves = find_waves(dataset.days, dataset.column("new_cases").values)
    assert [dataset.dates[int(wave.peak)].month for wave in waves] == [4, 7, 1]


def test_meanings_and_the_default_column():
    names = ["New_deaths", "new_hospitalized", "icu_patients", "dimessi_guariti", "totale_positivi", "total_cases", "x"]
    assert list(map(column_meaning, names)) == ["deaths", "admissions", "beds", "recovered", "active", "cases", None]
    dataset = read("day,tests,case rate,deaths,total cases,new cases\n1,9,1.5,0,4,4\n2,7,0.5,1,6,2\n")
    assert [default_column(dataset, meaning) for meaning in (None, "deaths", "beds")] == ["new cases", "deaths", None]


def test_a_short_last_week_of_a_noisy_rising_series_is_found():
    random = np.random.default_rng(0)
    series = random.poisson(80 * np.exp(0.25 * np.arange(14)) * random.gamma(60, 1 / 60, (100, 14))).astype(float)
    assert sum(count_incomplete_end(counts, 7) for counts in series) <= 2
    series[:, -1] = np.round(0.3 * series[:, -1])
    assert sum(count_incomplete_end(counts, 7) for counts in series) >= 90
