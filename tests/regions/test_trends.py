"""Where it is growing now, on growth at known rates, and against the account that each region gets alone."""

import csv
import json
from datetime import date, timedelta

import numpy as np
import pytest

from epicore import processes
from epicore.analysis.regions.opening import study_of_region
from epicore.analysis.regions.rt import region_trends_with_rt
from epicore.analysis.regions.trends import RegionReader, region_trends
from epicore.analysis.transmission.estimate import transmission
from epicore.analysis.transmission.present import present
from epicore.cli.regions import trends
from epicore.data import ReadOptions, Source, bundled_source
from epicore.errors import InputError
from epicore.report.regions import trends as report
from epicore.report.regions.pictures import region_cards, region_map
from epicore.report.regions.places import find_atlas
from epicore.study.package import pack
from epicore.study.suggestion.suggest import suggest_study
from pages.parts.regions import picture
from tests.regions.test_batch import true_r0, write_study

HOSTILE = '<img src=x onerror="a()">'
# The first count, the growth a day, and the days that have rows.
REGIONS = {
    "North": (200, 0.05, range(60)),
    "=1+1": (9000, -0.04, range(60)),
    "Level": (3000, 0.0, range(60)),
    HOSTILE: (50, 0.08, range(25, 60)),
    "Hamlet": (0.3, 0.0, range(60)),
    "Empty": (0, 0.0, range(60)),
    "Silent": (200, 0.05, range(30)),
}


@pytest.fixture(scope="module")
def study():
    noise = np.random.default_rng(1)
    rows = [
        (date(2021, 1, 1) + timedelta(day), name.replace('"', '""'), noise.poisson(first * np.exp(rate * day)))
        for name, (first, rate, days) in REGIONS.items()
        for day in days
    ]
    text = "date,region,new_cases\n" + "".join(f'{day},"{name}",{count}\n' for day, name, count in rows)
    return suggest_study(Source("counts.csv", text.encode()), ReadOptions(region="North"), disease="covid-19")


@pytest.fixture(scope="module")
def found(study):
    return region_trends(study)


def test_known_rates_are_found_and_no_direction_is_claimed_without_grounds(study, found):
    regions = {each.name: each for each in found.regions}
    standings = ["growing", "falling", "flat", "growing", "too_few", "too_few", "out_of_date"]
    assert [regions[name].standing for name in REGIONS] == standings
    for name in list(REGIONS)[:4]:
        assert regions[name].growth.rate == pytest.approx(REGIONS[name][1], abs=0.004)
        assert found.moment(regions[name].growth.end) == date(2021, 3, 1)
    assert regions["Silent"].r is None and regions["Hamlet"].r is None
    assert report.headline(study, found) == (
        f"New cases, up to 1 Mar 2021: growing in 2 of 7 regions ({HOSTILE} and North). "
        "The trend is flat in 1 and falling in 1. In 3 it cannot be told."
    )


def test_each_regions_rt_is_that_of_its_known_growth_and_of_its_own_page(study):
    series = {}
    summary = region_trends_with_rt(study, lambda each: series.update({each.name: each}))
    assert report.trends_table(summary) == report.trends_table(region_trends(study))
    assert series.keys() == REGIONS.keys() - {"Empty"} and np.isnan(series["Hamlet"].rt.value).all()
    settled = {name: each.rt.value[np.equal(each.status, "ok")] for name, each in series.items()}
    assert settled["Level"] == pytest.approx(1, abs=0.02)
    # Any generation interval with a mean of 5.2 days lies between a fixed one and an exponential one.
    assert 1 + 0.05 * 5.2 < np.median(settled["North"]) < np.exp(0.05 * 5.2)
    alone, north = transmission(study), series["North"]
    rows = slice(-len(alone.status), None)
    assert north.status[rows] == alone.status
    for side in ("value", "lower", "upper"):
        np.testing.assert_allclose(getattr(north.rt, side)[rows], getattr(alone.rt, side), rtol=1e-4)


def test_the_command_writes_the_same_rt_from_several_processes_and_overwrites_no_other_file(
    study, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(processes, "LEAST_ITEMS", 1)
    (path := tmp_path / "study.epicore").write_bytes(pack(study))
    written = []
    for workers in (1, 2):
        trends(path, rt=tmp_path / "rt.csv", workers=workers)
        written.append(((tmp_path / "rt.csv").read_text(), capsys.readouterr().out))
    assert written[0] == written[1]
    rows = list(csv.DictReader(written[0][0].splitlines()))
    assert {"'=1+1", HOSTILE} < {row["region"] for row in rows}
    level = next(row for row in rows if (row["region"], row["date"]) == ("Level", "2021-02-01"))
    assert float(level["rt_lower"]) < 1 < float(level["rt_upper"]) and level["status"] == "ok"
    with pytest.raises(InputError, match="something other than"):
        trends(path, rt=path)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["rt.csv", "study.epicore"]


@pytest.mark.parametrize("as_of", [None, date(2021, 7, 11)])
def test_each_state_agrees_with_its_own_account_of_the_present(as_of):
    source = bundled_source("covid_us_states_weekly")
    study = suggest_study(source, ReadOptions(region="Ohio"), disease="covid-19")
    regions = {each.name: each for each in region_trends(study, as_of=as_of).regions}
    for name in ("Ohio", "Maine", "Florida", "Texas", "Guam"):
        alone = present(suggest_study(source, ReadOptions(region=name), disease="covid-19"), as_of=as_of)
        assert regions[name].standing == alone.direction
        assert regions[name].week.value == alone.week.value
        assert (regions[name].r and regions[name].r.value) == pytest.approx(alone.r and alone.r.value)


def test_an_opened_region_says_the_same_and_repeats_no_work(study, found):
    for region in found.regions:
        if region.growth:
            opened = study_of_region(study, region.name, {})
            assert opened.dataset.region == region.name and opened.file.population_stand_in
            assert present(opened).growth.rate == pytest.approx(region.growth.rate)
            assert len({RegionReader(each, found.output, None, {}).fingerprint for each in (study, opened)}) == 1
    assert study_of_region(study, "Level", {"LEVEL": 5e7}).population == 5e7
    with pytest.raises(InputError):
        study_of_region(study, "Empty", {})


def test_a_rate_is_not_shown_as_a_count_where_the_population_is_unknown():
    rows = [
        f"{date(2024, 10, 5) + timedelta(7 * week)},{name},{20.5 + week % 3 * 3}\n"
        for name in "AB"
        for week in range(12)
    ]
    source = Source("rates.csv", ("week_end,region,cases_per_100k\n" + "".join(rows)).encode())
    study = suggest_study(source, ReadOptions(region="A"), population=2e6)
    found = region_trends(study)
    assert [report.week_words(study, found, each).split(" in ")[0] for each in found.regions] == [
        "530",
        "26.5 per 100,000",
    ]
    table = report.shown_table(study, found)
    assert [row[table.columns.index("Per 100,000")] for row in table.rows] == [26.5, 26.5]


def test_names_stay_text(study, found, monkeypatch):
    assert "<img" not in region_cards(study, found, found.regions, str)
    assert "\n'=1+1,falling,-0.0" in report.trends_table(found).csv()
    shown = []
    monkeypatch.setattr(picture.st, "dataframe", lambda columns, **_: shown.append(columns))
    picture.sortable_table(report.shown_table(study, found), {})
    row = shown[0]["Region"].index("'=1+1")
    assert shown[0]["Change a week, %"][row] == pytest.approx(100 * np.expm1(7 * -0.04), abs=2)


def test_the_command_gives_the_r_of_the_closed_form(tmp_path, capsys):
    path = write_study(tmp_path, top="population = 900000000", data='region = "North"')
    trends(path, as_json=True)
    regions = {each["region"]: each for each in json.loads(capsys.readouterr().out)["regions"]}
    assert regions["=1+1"]["r"] == pytest.approx(true_r0(0.1), rel=0.03)
    assert regions["North"]["to"] == "2020-03-25"
    trends(path)
    assert [row["region"] for row in csv.DictReader(capsys.readouterr().out.splitlines())][1] == "'=1+1"


@pytest.mark.parametrize(
    ("names", "within", "atlas", "first"),
    [
        ("Georgia|Ohio|Texas|Utah|Iowa|Total", (), "us_states", "Georgia"),
        ("Georgia|France|UK|Korea, South|Viet Nam", (), "countries", "Georgia"),
        ("CA|TX|NY|FL|WA", (), "us_states", "California"),
        ("DE|FR|IT|ES|PL", (), "countries", "Germany"),
        ("1001|06037|17031.0|48201|36061", (), "us_counties", "Autauga, Alabama"),
        (
            "St. Louis city, MO|Saint Louis County, MO|Cook, Illinois, US|Orleans Parish, LA|Dona Ana, NM",
            (),
            "us_counties",
            "St. Louis City, Missouri",
        ),
        ("Washington|Harris|Travis|Dallas|Bexar", ("Texas",), "us_counties", "Washington, Texas"),
    ],
)
def test_regions_are_found_on_their_map(names, within, atlas, first):
    names = tuple(names.split("|"))
    found = find_atlas(names, within)
    assert (found.name, found.places[names[0]].name, len(found.places)) == (atlas, first, 5)


@pytest.mark.parametrize(
    "names",
    [
        "AG AI AR BE BL BS FR GE GL GR JU LU NE NW OW SG SH SO SZ TG TI UR VD VS ZG ZH",  # Swiss cantons
        "AC AL AP AM BA CE DF ES GO MA MT MS MG PA PB PR PE PI RJ RN RS RO RR SC SP SE TO",  # Brazilian states
        " ".join(map(str, range(1, 17))),
        "Kent Essex Suffolk Norfolk Middlesex Bristol Plymouth",
    ],
)
def test_other_lands_regions_get_no_map(names):
    assert find_atlas(tuple(names.split())) is None


def test_the_map_puts_places_where_they_are():
    source = bundled_source("covid_us_states_weekly")
    study = suggest_study(source, ReadOptions(region="Ohio"), disease="covid-19")
    found = region_trends(study)
    atlas = find_atlas(tuple(each.name for each in found.regions))
    maine, texas, oregon = (atlas.places[name].box for name in ("Maine", "Texas", "Oregon"))
    assert oregon[2] < texas[0] < texas[2] < maine[0] and maine[3] < texas[1]
    drawn = region_map(study, found, atlas, HOSTILE)
    assert "<img" not in drawn and drawn.count("<title>") > len(atlas.places) == 51  # the smallest get a dot too
