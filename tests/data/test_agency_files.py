"""Files as agencies publish them, against facts that were established without this reader."""

from datetime import date

import numpy as np
import pytest

from epicore.data import ReadOptions, list_regions, open_source, read_dataset, read_populations

JHU = "jhu/time_series_covid19_{}.csv"
ECDC = "ecdc/COVID-19-geographic-disbtribution-worldwide"
DPC = "national/dpc-covid19-ita-andamento-nazionale.csv"
SEASON = ("2018-10-06", "2019-09-28")


@pytest.fixture
def read(reference):
    return lambda path, region=None, **options: read_dataset(
        open_source(reference / path), ReadOptions(region=region, **options)
    )


@pytest.mark.parametrize(
    ("path", "region", "column", "last_date", "total"),
    [
        (JHU.format("confirmed_global"), "Italy", "cases", "2023-03-09", 25_603_510),
        (JHU.format("confirmed_global"), "China", "cases", "2023-03-09", 4_903_524),
        (JHU.format("deaths_global"), "China", "deaths", "2023-03-09", 101_056),
        (JHU.format("recovered_global"), "China", "recovered", "2021-08-04", 99_228),
        (JHU.format("confirmed_US"), "Florida", "cases", "2020-07-02", 169_106),
        (JHU.format("confirmed_US"), "Washington", "cases", "2020-07-02", 34_151),
        (JHU.format("deaths_US"), "Ohio", "deaths", "2020-07-02", 2903),
        ("nyt/us-states.csv", "Florida", "cases", "2023-03-23", 7_542_869),
        ("nyt/us-states.csv", "Florida", "deaths", "2023-03-23", 87_141),
        ("owid/owid-covid-data.csv", "Italy", "total_cases", "2020-12-16", 1_888_144),
        ("who/WHO-COVID-19-global-data_2025_weekly.csv", "Italy", "Cumulative_cases", "2025-06-01", 26_968_605),
        (DPC, None, "totale_casi", "2020-12-11", 1_805_873),
        (DPC, None, "deceduti", "2020-12-11", 63_387),
    ],
)
def test_cumulative_totals(read, path, region, column, last_date, total):
    dataset = read(path, region)
    series = dataset.series[column]
    assert (series.kind, str(dataset.dates[-1]), series.values[-1]) == ("cumulative", last_date, total)


@pytest.mark.parametrize(
    ("path", "options", "column", "span", "total"),
    [
        ("florida/fdoh_workbook.xlsx", {"year": 2020}, "Incidences", ("2020-03-23", "2021-01-03"), 1_354_180),
        ("florida/fdoh_workbook.xlsx", {"year": 2020}, "Deaths", ("2020-03-23", "2021-01-03"), 18_445),
        ("fluview/ILINet.csv", {}, "ILITOTAL", SEASON, 1_399_639),
        ("fluview/FluViewPhase2Data.zip", {"sheet": "ILINet"}, "ILITOTAL", SEASON, 1_399_639),
        ("fluview/WHO_NREVSS_Public_Health_Labs.csv", {}, "A (2009 H1N1)", SEASON, 23_085),
        ("fluview/WHO_NREVSS_Clinical_Labs_states.csv", {"region": "Ohio"}, "TOTAL A", SEASON, 15_505),
        (f"{ECDC}.csv", {"region": "Italy"}, "cases", ("2019-12-31", "2020-11-15"), 1_144_552),
        (f"{ECDC}.xlsx", {"region": "Italy"}, "cases", ("2019-12-31", "2020-04-08"), 135_586),
        (DPC, {}, "nuovi_positivi", ("2020-02-24", "2020-12-11"), 1_806_105),
        (
            "national/rki_Nowcasting_Zahlen_csv.csv",
            {},
            "Schätzer_Neuerkrankungen",
            ("2020-03-02", "2021-02-24"),
            2_411_556,
        ),
        ("linelist/hong_kong_enhanced_sur_covid_19_eng.csv", {}, "cases", ("2020-01-23", "2020-04-07"), 936),
        (
            "hubverse/target-hospital-admissions.csv",
            {"region": "Florida"},
            "value",
            ("2023-10-07", "2024-05-04"),
            18_711,
        ),
    ],
)
def test_sums_of_new_counts(read, path, options, column, span, total):
    dataset = read(path, **options)
    first, last = (dataset.dates.index(date.fromisoformat(day)) for day in span)
    assert (dataset.series[column].kind, dataset.series[column].values[first : last + 1].sum()) == ("new", total)


def test_current_levels(read):
    school = read("classics/influenza_england_1978_school.csv")
    in_bed = school.column("in_bed")
    assert (in_bed.kind, in_bed.values.max(), school.dates[in_bed.values.argmax()]) == (
        "current",
        298,
        date(1978, 1, 27),
    )
    assert read(DPC).column("totale_positivi").kind == "current"


def test_every_week_and_every_missing_mark(read, reference):
    assert len(read("fluview/ILINet.csv").days) == 1432
    assert len(read("who/WHO-COVID-19-global-data_2025_weekly.csv", "NA").days) == 283
    path = "fluview/WHO_NREVSS_Clinical_Labs_states.csv"
    regions = list_regions(open_source(reference / path))
    assert sum(np.isnan(read(path, region).column("TOTAL A").values).sum() for region in regions) == 4814


def test_floridas_falling_total(read, reference):
    falls = [one for one in read("nyt/us-states.csv", "Florida").findings if one.kind == "falling_totals"]
    assert (falls[0].dates, "40,527" in falls[0].sentence) == ((date(2021, 6, 4),), True)
    assert len(list_regions(open_source(reference / "nyt/us-states.csv"))) == 56


def test_onsets_vintages_and_populations(read, reference):
    onsets = read("linelist/hong_kong_enhanced_sur_covid_19_eng.csv", date_column="Date of onset")
    assert onsets.column("cases").values.sum() == 936 - 156
    vintage = read("forecasts/flusight_truth_as_of_2023-24.csv", "06", where={"as_of": date(2023, 10, 7)})
    assert (vintage.region, vintage.dates[-1], vintage.column("value").values[-1]) == (
        "California",
        date(2023, 10, 7),
        45,
    )
    populations = read_populations(open_source(reference / "hubverse/locations.csv"))
    assert (len(populations), populations["Florida"]) == (53, 23_372_215)
