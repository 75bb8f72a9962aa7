"""A store, a package and a batch's results that release 0.1.0 wrote open whole, and give that release's estimates."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import epicore
from epicore.cli import main, regions_folder
from epicore.store.saved import open_study, saved_studies
from epicore.store.views import load_view
from epicore.study.package import open_upload
from tests.dashboard import dashboard, finish_jobs_in_the_script

WRITTEN = Path(__file__).parent / "formats" / "release-0.1.0"
EXPECTED = json.loads((WRITTEN / "expected.json").read_text())
STUDIES = EXPECTED["studies"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A copy, as if its links had been opened today, so that they do not lapse as the fixture ages."""
    copy = shutil.copytree(WRITTEN, tmp_path / "written")
    with closing(sqlite3.connect(copy / "studies.sqlite")) as database, database:
        database.execute("UPDATE views SET opened = date('now')")
    monkeypatch.setenv("EPICORE_HOME", str(copy))
    return copy


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main([*map(str, arguments), "--json"])
    assert ended.value.code == 0
    return json.loads(capsys.readouterr().out)


def assert_whole(opened, expected, **renamed):
    study = opened.study
    # A population that was only assumed is marked as such on opening, so it is compared by its value.
    table = json.loads(json.dumps(study.table(), default=str)) | {"population": study.population}
    assert table == expected["table"] | renamed
    assert (study.model.text, study.source.content_hash) == (expected["model"], expected["data"])
    assert opened.choices == {key: each for key, each in expected["choices"].items() if key != "data.paste"}
    result = epicore.fit(study, workers=1)
    estimates = {key: each.estimate for key, each in {**result.parameters, **result.derived}.items()}
    assert {key: estimates[key] for key in expected["estimates"]} == pytest.approx(expected["estimates"], rel=1e-4)


@pytest.mark.parametrize("name", STUDIES)
def test_a_saved_study_opens_whole_for_its_owner(name):
    expected = STUDIES[name]
    listed = {each.name: each for each in saved_studies(expected["owner"]).values()}
    assert listed.keys() == {key for key, each in STUDIES.items() if each["owner"] == expected["owner"]}
    assert listed[name].token == expected["token"]
    assert_whole(open_study(expected["owner"], listed[name].family), expected)


def test_the_link_to_an_unsaved_view_opens():
    view = load_view(EXPECTED["link"]["token"])
    assert (view.study.source.content_hash, view.choices) == (EXPECTED["link"]["data"], {"fit.log": True})


def test_the_package_opens_whole():
    package = open_upload({"upload.epicore": (WRITTEN / "upload.epicore").read_bytes()})
    assert_whole(package, STUDIES["Upload"], model="model.toml")


def test_the_packages_scenarios_give_the_same_totals(capsys):
    scenarios = run(capsys, "scenario", WRITTEN / "upload.epicore", "--workers", 1)["scenarios"]
    assert {key: each["cases"]["total"] for key, each in scenarios.items()} == pytest.approx(EXPECTED["totals"], 1e-4)


@pytest.mark.parametrize("page", STUDIES["Upload"]["shown"])
def test_the_pages_show_the_saved_choices(page, monkeypatch):
    """Some keys hold the start of the study's fingerprint, so this also fails if an old study's fingerprint changes."""
    finish_jobs_in_the_script(monkeypatch, long_jobs=False)
    now = {"trust": "noise"}.get(page, page)  # the noise study's settings are shown on its own page
    app = dashboard(s=STUDIES["Upload"]["token"]).switch_page(f"pages/{now}.py").run()
    expected = STUDIES["Upload"]["shown"][page]
    sliders = {each.key.rsplit(":", 2)[0]: each.key for each in app.slider}  # some keys end in the slider's limits
    assert {key: app.session_state[sliders.get(f"kept:{key}", f"kept:{key}")] for key in expected} == expected


def estimates_in(results):
    with (results / "regions.csv").open(encoding="utf-8") as file:
        return {(row["region"], row["quantity"]): float(row["estimate"]) for row in csv.DictReader(file)}


def test_a_batchs_results_are_read_and_a_new_run_over_them_agrees(folder, capsys):
    results = folder / "batch" / "results"
    before = estimates_in(results)
    records = [json.loads(path.read_text()) for path in (results / "regions").iterdir()]
    read, _ = regions_folder.resume(results, {each["region"]: each["key"] for each in records})
    assert {(region, key): read[region].quantities[key].estimate for region, key in before} == before
    assert run(capsys, "batch", folder / "batch" / "study.toml", "-o", results, "--workers", 1)["failed"] == []
    after = estimates_in(results)
    assert {key: after[key] for key in before} == pytest.approx(before, rel=1e-4)
