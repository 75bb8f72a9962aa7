import pickle
from datetime import date

import pytest

from epicore.data import Ambiguity
from epicore.errors import InputError
from tests.data.helpers import daily, dates, days_from, noted, read, values


def column(heading, cells):
    return f"{heading};cases\n" + "".join(f"{cell};{5 - index % 3}\n" for index, cell in enumerate(cells))


def test_day_and_month_are_asked_about():
    text = column("date", ["01/03/2020", "02/03/2020", "03/03/2020"])
    with pytest.raises(Ambiguity) as caught:
        read(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, error.choices) == ("date_order", ("dmy", "mdy"))
    assert all(part in str(error) for part in ("01/03/2020", "date_order", "--date-order"))
    assert dates(read(text, date_order="dmy")) == ["2020-03-01", "2020-03-02", "2020-03-03"]
    assert dates(read(text, date_order="mdy")) == ["2020-01-03", "2020-02-03", "2020-03-03"]


def test_dates_that_a_spreadsheet_half_swapped():
    dataset = read(column("date", ["2020-11-03", "2020-12-03", "13/03/2020", "14/03/2020"]))
    assert list(dataset.dates) == days_from("2020-03-11", 4)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("spelling", ["%B %d", "%d-%b", "%m/%d", "%d.%m."])
def test_the_year_is_asked_for_and_rolls_over(spelling, step):
    days = days_from("2020-12-20", 400)
    text = column("date", [day.strftime(spelling) for day in days][::step])
    with pytest.raises(Ambiguity, match="--year"):
        read(text)
    assert list(read(text, year=2020).dates) == days


@pytest.mark.parametrize("length", [20, 365])
def test_each_region_starts_again_in_the_given_year(length):
    days = days_from("2021-12-20", length)
    text = "date,state,cases\n" + "".join(f"{day:%b %d},{state},1\n" for state in "AB" for day in days)
    assert list(read(text, year=2021, region="B").dates) == days


def test_a_leap_day_contradicts_the_year():
    with pytest.raises(InputError, match="29 February"):
        read(column("date", ["Feb 28", "Feb 29", "Mar 1"]), year=2021)


@pytest.mark.parametrize(
    ("heading", "cells", "first", "options"),
    [
        ("YEAR;WEEK", ["2014;52", "2014;53", "2015;1"], "2014-12-27", {}),  # only MMWR has a week 53 in 2014
        ("YEAR;WEEK", ["2015;52", "2015;53", "2016;1"], "2015-12-27", {}),  # only ISO has one in 2015
        ("YEAR;WEEK", ["2020;52", "2020;53", "2021;1"], "2020-12-26", {}),
        ("YEAR;WEEK", ["2020;52", ";53", "2021;1"], "2020-12-27", {"week_system": "iso"}),
        ("iso_year;iso_week", ["2019;1", "2019;2", "2019;3"], "2019-01-06", {}),
        ("Jahr;KW", ["2019;1", "2019;2", "2019;3"], "2019-01-06", {}),
        ("week", ["2020-W52", "2020-W53", "2021-W01"], "2020-12-27", {}),
        ("year_week", ["2020-01", "2020-02", "2020-03"], "2020-01-05", {}),
        ("epiweek", ["201852", "201901", "201902"], "2018-12-29", {}),
        ("season;week", ["2018-19;52", "2018-19;1", "2018-19;2"], "2018-12-29", {}),
        ("week", [52, 1, 2], "2018-12-29", {"year": 2018}),
        ("week", ["1-7 Mar 2020", "Mar 8-14, 2020", "15 Mar 2020 - 21 Mar 2020"], "2020-03-07", {}),
        ("week ending", ["2020-03-07", "2020-03-14", "2020-03-21"], "2020-03-07", {}),
        ("week_start", ["2020-03-01", "2020-03-08", "2020-03-15"], "2020-03-07", {}),
        ("week_start", ["2020-03-01", "2020-03-08", "2020-03-15"], "2020-03-01", {"date_marks": "end"}),
        ("from;to", ["2020-03-01;2020-03-07", "2020-03-08;2020-03-14", "2020-03-15;2020-03-21"], "2020-03-07", {}),
    ],
)
def test_weeks_are_dated_by_their_last_day(heading, cells, first, options):
    dataset = read(column(heading, cells), **options)
    assert (list(dataset.dates), dataset.period_days) == (days_from(first, 3, 7), 7)
    assert list(dataset.series) == ["cases"]


def test_a_week_53_that_does_not_exist():
    with pytest.raises(InputError, match="2019 has no week 53"):
        read(column("year;week", ["2019;52", "2019;53"]))


@pytest.mark.parametrize(
    ("heading", "cells", "days", "period"),
    [("day", [0, 1, 2], [0, 1, 2], 1), ("t", [0.5, 1, 1.5], [0.5, 1, 1.5], 0.5), ("week", [1, 2, 3], [7, 14, 21], 7),
     ("when", ["Day 1", "Day 2", "Day 3"], [1, 2, 3], 1)],
)  # fmt: skip
def test_day_numbers(heading, cells, days, period):
    dataset = read(column(heading, cells))
    assert (dataset.dates, dataset.days.tolist(), dataset.period_days) == (None, days, period)


@pytest.mark.parametrize(
    "cells", [["2020-01", "2020-02", "2020-04"], ["Jan 2020", "Feb 2020", "Apr 2020"], ["Jan-20", "Feb-20", "Apr-20"]]
)
def test_months(cells):
    dataset = read(column("month", cells))
    assert dates(dataset) == ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30"]
    assert values(dataset) == [5, 4, None, 3]


def test_an_absent_date_is_missing_unless_the_user_says_otherwise():
    text = column("date", ["2020-03-01", "2020-03-02", "2020-03-04", "2020-03-05"])
    assert values(read(text)) == [5, 4, None, 3, 5]
    assert noted(read(text), "2020-03-03")
    assert read(text, spacing="irregular").days.tolist() == [0, 1, 3, 4]


def test_a_switch_to_weekly_reports_is_irregular():
    dataset = read(column("date", days_from("2020-03-01", 20) + days_from("2020-03-27", 6, 7)))
    assert (len(dataset.days), dataset.period_days) == (26, 1)
    assert noted(dataset, "irregular")


def test_a_longer_period_sums_new_counts_and_keeps_the_last_total():
    new = read(daily(range(16), "new cases"), period_days=7)
    assert (dates(new), values(new, "new cases")) == (["2020-03-07", "2020-03-14"], [21, 70])
    assert values(read(daily(range(16), "total"), period_days=7), "total") == [6, 13]


def test_until_and_drop_last():
    text = daily([5, 3, 8, 2, 9])
    assert values(read(text, until=date(2020, 3, 4))) == [5, 3, 8, 2]
    assert values(read(text, until=date(2020, 3, 4), drop_last=1)) == [5, 3, 8]
    assert values(read(column("day", [1, 2, 3]), until=2)) == [5, 4]
    for options in ({"until": date(2020, 2, 1)}, {"until": 3}, {"drop_last": 5}):
        with pytest.raises(InputError):
            read(text, **options)


def test_counts_named_for_time_are_not_dates():
    text = "day,cases to date,7-day average\n1,43900,12.10\n2,43901,11.11\n3,43902,10.12\n"
    assert values(read(text), "cases to date") == [43900, 43901, 43902]
