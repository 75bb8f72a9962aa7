"""`epicore batch`, on growth whose R0 has a closed form."""

import csv
import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.analysis.fitting.fit import fit
from epicore.analysis.regions import batch_of, fit_regions, load_batch, prepare_regions
from epicore.cli import main
from epicore.cli.regions_folder import file_name
from epicore.data import ReadOptions, bundled_source
from epicore.report.regions import summary as report
from epicore.study import load_study
from epicore.study.suggestion.suggest import suggest_study
from tests.model.models import model_text

GROWTH = {"North": 0.05, "=1+1": 0.1, "../South": 0.15}
STUDY = """model = "seir_r0"
{top}
[data]
source = "counts.csv"
{data}
[observe]
cases = {{ column = "new_cases" }}
[initial]
E = {{ value = 100, min = 0 }}
"""


def true_r0(growth):
    return (1 + 5.1 * growth) * (1 + growth / 0.9)


def write_study(folder, growth=GROWTH, top="", data=""):
    """A region whose growth is None has only zeros."""
    noise = np.random.default_rng(0)
    rows = [
        f"{date(2020, 3, 1) + timedelta(day)},{name},{noise.poisson(1000 * np.exp(rate * day)) if rate else 0}\n"
        for name, rate in growth.items()
        for day in range(25)
    ]
    (folder / "counts.csv").write_text("date,region,new_cases\n" + "".join(rows))
    (folder / "people.csv").write_text("region,population\n" + "".join(f"{name},900000000\n" for name in growth))
    (folder / "study.toml").write_text(STUDY.format(top=top, data=data))
    return folder / "study.toml"


def table(folder):
    with (folder / "regions.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def run(tmp_path, capsys):
    def run(*arguments, people=True, out="out"):
        people = ["--populations", tmp_path / "people.csv"] * people
        with pytest.raises(SystemExit) as exit:
            main(
                list(map(str, ["batch", tmp_path / "study.toml", "-o", tmp_path / out, "--json", *people, *arguments]))
            )
        printed, error = capsys.readouterr()
        return json.loads(printed) if exit.value.code == 0 else (exit.value.code, error)

    return run


def test_each_region_gets_its_own_answer_and_a_failure_stops_nothing(run, tmp_path):
    write_study(tmp_path, GROWTH | {"Empty": None})
    result = run()
    assert result["failed"] == ["Empty"] and "all zero" in result["regions"]["Empty"]["note"]
    for name, growth in GROWTH.items():
        assert result["regions"][name]["quantities"]["R0"]["estimate"] == pytest.approx(true_r0(growth), rel=0.01)
    rows = table(tmp_path / "out")
    assert {row["region"] for row in rows} == {"North", "'=1+1", "../South", "Empty"}
    assert {row["verdict"] for row in rows if row["quantity"] == "R0"} == {"Supported"}
    assert len(list((tmp_path / "out" / "regions").iterdir())) == 4 == len(list(tmp_path.rglob("*.json")))


def test_a_region_gets_what_its_study_alone_would_with_any_workers(run, tmp_path):
    path = write_study(tmp_path, top="population = 900_000_000", data='region = "North"')
    result = run("--seed", 3, "--workers", 1, out="one")
    run("--seed", 3, "--workers", 3, out="three")
    assert table(tmp_path / "one") == table(tmp_path / "three")
    assert result["regions"]["North"]["quantities"]["R0"]["estimate"] == fit(load_study(path), seed=3).values["R0"]


def test_populations(run, tmp_path):
    write_study(tmp_path)
    assert run(people=False) == (
        2,
        "No region can be fitted. For ../South: Its population is not known. Add it to a population table.\n",
    )
    write_study(tmp_path, top="population = 800_000_000", data='region = "North"')
    result = run(people=False)
    assert "each was given the study's 800,000,000" in result["warnings"][0]
    assert {row["population_from"] for row in table(tmp_path / "out")} == {"study", "assumed"}
    (tmp_path / "people.csv").write_text("region,population\nNORTH,700000000\n")
    result = run()
    assert result["regions"]["North"]["population"] == 7e8 and result["failed"] == ["../South", "=1+1"]
    (tmp_path / "people.csv").write_text("region,population\nEast,5\n")
    assert "none of the file's regions" in run()[1]


def test_only_results_that_still_hold_are_reused(run, tmp_path):
    path = write_study(tmp_path)
    assert run()["resumed"] == 0
    first = table(tmp_path / "out")
    assert run()["resumed"] == 3 and table(tmp_path / "out") == first
    north = tmp_path / "out" / "regions" / file_name("North")
    north.write_bytes(north.read_bytes()[:200])
    assert run()["resumed"] == 2 and table(tmp_path / "out") == first
    (mine := north.with_name("notes.json")).write_text("{}")
    write_study(tmp_path, {"North": 0.05, "=1+1": 0.02})
    result = run()
    assert result["resumed"] == 1 and not north.with_name(file_name("../South")).exists() and mine.exists()
    assert result["regions"]["=1+1"]["quantities"]["R0"]["estimate"] == pytest.approx(true_r0(0.02), rel=0.01)
    assert run("--seed", 1)["resumed"] == 0
    path.write_text(path.read_text() + "[parameters]\ntau = 3\n")
    assert run("--seed", 1)["resumed"] == 0
    north.write_text('{"format": 2}')
    assert "newer Epicore" in run()[1]


def test_it_resumes_after_a_kill(run, tmp_path):
    write_study(tmp_path, {f"Area {number}": 0.05 + number / 400 for number in range(16)})
    command = [sys.executable, "-m", "epicore", "batch", "study.toml", "-o", "out", "--populations", "people.csv"]
    with subprocess.Popen([*command, "--workers", "1"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[2/16]") for line in process.stderr)
        process.kill()
    assert 2 <= run()["resumed"] < 16
    run(out="whole")
    assert table(tmp_path / "out") == table(tmp_path / "whole")


def test_bad_input(run, tmp_path):
    path = write_study(tmp_path)
    (tmp_path / "file").write_text("")
    assert "Cannot write to" in run(out="file")[1]
    run()
    assert "number of starts" in run("--starts", 0)[1]
    assert run()["resumed"] == 3
    path.write_text(path.read_text().replace("new_cases", "new_case"))
    status, error = run()
    assert status == 2 and 'Did you mean "new_cases"' in error
    path.write_text('model = "sir"\n[data]\nsource = "covid_florida_daily"\n')
    assert "names no regions" in run()[1]


@given(st.sets(st.text(max_size=300) | st.sampled_from(["CON", "con", "é", "e", "..", "a/b", "a b"]), max_size=12))
def test_file_names_are_plain_and_distinct(regions):
    names = {file_name(region) for region in regions}
    assert len(names) == len(regions)
    assert all(len(name) < 60 and set(name[:-5]) <= set("abcdefghijklmnopqrstuvwxyz0123456789-") for name in names)


def test_each_state_gets_its_own_wave_and_starting_numbers():
    source = bundled_source("covid_us_states_weekly")
    batch = batch_of(suggest_study(source, ReadOptions(region="Ohio")), waves=True)  # the first wave of Omicron
    regions = {each.name: each for each in prepare_regions(batch)}
    assert sum(each.study is not None for each in regions.values()) == 52 and regions["Guam"].population is None
    vermont = regions["Vermont"].study
    window = (vermont.file.data.start, vermont.file.data.end)
    assert window != (batch.data.start, batch.data.end) and window[0] < date(2022, 1, 9) < window[1] < date(2022, 5, 1)
    own = suggest_study(source, ReadOptions(region="Vermont"), window=window)
    assert vermont.file.model == "seir_wave" and vermont.file.observe == own.file.observe
    assert vermont.parameters["E(0)"].value == pytest.approx(own.parameters["E(0)"].value, rel=0.01)
    [(_, result)] = fit_regions([regions["Vermont"]])
    summary = report.summarise(regions["Vermont"], result)
    assert vermont.file.fit.lead_in > 0  # which must not move the dates
    assert (summary.status, summary.start, summary.end) == ("fitted", *map(str, window))


def test_a_fit_that_misses_shows_no_number():
    source = bundled_source("covid_us_states_weekly")
    study = suggest_study(source, ReadOptions(region="Texas"), window=(date(2020, 5, 1), date(2022, 4, 1)))
    [texas] = [each for each in prepare_regions(batch_of(study)) if each.name == "Texas"]
    summaries = [report.summarise(*pair) for pair in fit_regions([texas], starts=8)]
    assert report.comparison_table(summaries, "R0").rows[0][:4] == ["Texas", None, "Not usable", "Unreliable"]
    assert report.comparison_chart(summaries, "R0") is None
    assert "in 0 of 1" in report.headline(summaries, "R0")


def test_a_start_that_the_model_fixes_is_pointed_out_where_waves_move_the_dates(tmp_path):
    path = write_study(tmp_path)
    (tmp_path / "own.toml").write_text(model_text("S E", "E", ["S -> E: E"], initial={"E": 10}))
    path.write_text('model = "own.toml"\n[data]\nsource = "counts.csv"\n')
    [caution] = report.cautions(load_batch(path, waves=True), [])
    assert "fixes E(0)" in caution and "wherever its wave starts" in caution


def test_regions_whose_reports_come_late_are_fitted_with_their_nowcast(run, tmp_path):
    path = write_study(tmp_path)
    path.write_text(path.read_text().replace('"new_cases" }', '"new_cases", report_delay = { mean = 0.6, sd = 0.5 } }'))
    regions = run()["regions"]
    assert regions.keys() == GROWTH.keys()
    assert all(each["quantities"] for each in regions.values())
