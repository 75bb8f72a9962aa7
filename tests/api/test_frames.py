"""A DataFrame in any of pandas' shapes gives the counts that were put in it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import epicore

DAYS = pd.date_range("2024-01-01", periods=28)
CASES = np.random.default_rng(0).poisson(5 + 60 * np.exp(-(((np.arange(28) - 14) / 6) ** 2)))
PLAIN = pd.DataFrame({"date": DAYS, "cases": CASES})
SERIES = PLAIN.set_index("date")["cases"]
LONG = pd.concat([PLAIN.assign(state="Iowa"), PLAIN.assign(state="Ohio", cases=CASES + 9)]).assign(deaths=1)
WIDE = LONG.pivot(index="date", columns="state", values="cases")
ONSETS = DAYS.repeat(CASES)
LINE_LIST = pd.DataFrame({"id": range(len(ONSETS)), "onset": ONSETS + pd.Timedelta(hours=23), "age": 30})

SHAPES = {
    "columns": PLAIN,
    "series": SERIES,
    "nameless series": pd.Series(CASES, DAYS),
    "dates as objects": pd.Series(CASES, DAYS.date),
    "dates as text": pd.Series(CASES, DAYS.strftime("%Y-%m-%d")),
    "index and column": PLAIN.set_index("date", drop=False),
    "shuffled": PLAIN.sample(frac=1, random_state=0),
    "time zone": SERIES.tz_localize("Asia/Tokyo"),
    "periods": SERIES.to_period("D"),
    "categoricals": PLAIN.astype("category"),
    "nullable": PLAIN.convert_dtypes(),
    "arrow": PLAIN.convert_dtypes(dtype_backend="pyarrow"),
    "line list": LINE_LIST,
    "line list by index": LINE_LIST.set_index("onset"),
    "bare dates": pd.Series(ONSETS),
    "value counts": pd.Series(ONSETS).value_counts(),
}
BY_REGION = {
    "long": LONG.astype({"state": "category"}),
    "two levels": LONG.set_index(["state", "date"]).rename_axis([None, None]),
    "wide": WIDE,
    "dates across": WIDE.to_period("D").T.rename_axis(None),
    "pivot of two values": LONG.pivot(index="date", columns="state"),
    "melted": LONG.melt(["date", "state"]),
}


@pytest.mark.parametrize("shape", [*SHAPES, *BY_REGION])
def test_every_shape_gives_the_same_counts(shape):
    frame = (SHAPES | BY_REGION)[shape]
    before = frame.copy()
    read = epicore.read_data(frame, region="Iowa" if shape in BY_REGION else None).to_frame()
    assert read["date"].tolist() == DAYS.tolist()
    assert read.iloc[:, 1].tolist() == CASES.tolist()
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("frequency", "first_end"), [("W", "2022-01-02"), ("W-SAT", "2022-01-01"), ("M", "2022-01-31")]
)
def test_a_period_is_dated_by_its_last_day_whatever_its_column_is_called(frequency, first_end):
    periods = pd.period_range("2022-01-01", periods=28, freq=frequency, name="week_start")
    read = epicore.read_data(pd.Series(CASES, periods, name="cases"))
    assert read.dates[0] == date.fromisoformat(first_end) and not read.questions_about([])


def test_a_missing_value_is_not_a_zero():
    values = epicore.read_data(SERIES.astype("Int64").mask(DAYS[3] == DAYS)).series["cases"].values
    assert np.flatnonzero(np.isnan(values)).tolist() == [3]


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64"])
def test_three_decimals_are_not_taken_for_thousands(dtype):
    values = [float(f"1.{2 * each + 101}") for each in CASES]
    read = epicore.read_data(pd.Series(values, DAYS, name="virus", dtype=dtype))
    assert read.series["virus"].values.tolist() == values


def test_rows_are_picked_by_a_boolean_column():
    frame = LINE_LIST.assign(confirmed=LINE_LIST["id"] % 3 == 0)
    assert epicore.read_data(frame, where={"confirmed": True}).series["cases"].values.sum() == frame["confirmed"].sum()


def test_ages_cut_by_pandas_become_groups():
    ages = np.resize([17, 18, 70], len(ONSETS))
    bands = pd.cut(ages, [0, 18, 65, np.inf], right=False)
    counted = pd.DataFrame({"date": ONSETS, "age": bands}).groupby(["date", "age"], observed=False).size()
    groups = {"ages": [0, 18, 65], "country": "Italy", "column": "age"}
    study = epicore.build_study("sir", counted.rename("cases"), population=1e5, groups=groups)
    assert [each.values.sum() for each in study.observations] == [np.sum(ages == age) for age in (17, 18, 70)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LONG, "The DataFrame holds 2 regions.*region='Iowa' or region='Ohio'"),
        (pd.Series(CASES), "The DataFrame has no column of dates"),
        (PLAIN[:0], "is empty"),
        (PLAIN[[]], "is empty"),
        (PLAIN.assign(tags=[["a"]] * 28), '"tags" holds lists'),
        (CASES, "not a ndarray"),
    ],
)
def test_what_cannot_be_read_is_refused_in_pythons_terms(data, message):
    with pytest.raises(epicore.InputError, match=message):
        epicore.read_data(data)
