import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from epicore.analysis.fitting.fit import fit
from epicore.errors import InputError
from epicore.store.database import FILE_NAME, FORMAT, transaction
from epicore.store.saved import delete_study, move_work, open_study, rename_study, save_study, saved_studies
from epicore.store.uploads import unsaved_uploads
from epicore.store.views import View, has_view, load_view, save_view
from epicore.study.examples import load_example
from tests.store.studies import MODEL, own_study, padded

ANN, BEN = "a" * 64, "b" * 64


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    return tmp_path


def on_disk(home):
    return b"".join(path.read_bytes() for path in home.iterdir())


def names(owner):
    return [each.name for each in saved_studies(owner).values()]


def test_a_saved_study_reopens_with_its_data_model_and_choices():
    view = View(own_study(), {"fit.log": True})
    save_study(ANN, view, "  First\n wave ")
    again = open_study(ANN, view.family)
    assert (again.study.title, again.choices) == ("First wave", {"fit.log": True})
    assert (again.study.fingerprint, again.study.model.text) == (view.study.fingerprint, MODEL)


def test_a_view_keeps_the_population_that_came_with_its_data():
    study = own_study()
    source = replace(study.source, population=20_000.0, title="Counts")
    study = replace(study, source=source, file=study.file.model_copy(update={"population": None}))
    assert load_view(save_view(View(study), ANN)).study.population == 20_000


def test_saving_again_replaces_and_renaming_keeps_old_links():
    view = save_study(ANN, View(own_study()), "One")
    link = saved_studies(ANN)[view.family].token
    save_study(ANN, replace(view, choices={"a": 1}), "One")
    rename_study(ANN, view.family, "Two")
    assert names(ANN) == ["Two"]
    assert open_study(ANN, view.family).choices == {"a": 1}
    assert load_view(link).study.title == "One"


@pytest.mark.parametrize(("name", "message"), [(" ", "Give the study a name"), ("x" * 121, "120"), ("One", "already")])
def test_a_bad_name_changes_nothing(name, message):
    save_study(ANN, View(own_study()), "One")
    with pytest.raises(InputError, match=message):
        save_study(ANN, View(own_study()), name)
    assert names(ANN) == ["One"]


def test_a_links_receiver_cannot_list_or_change_the_senders_studies(home):
    view = save_study(ANN, View(own_study()), "Ann's")
    link = saved_studies(ANN)[view.family].token
    received = load_view(link)
    assert names(BEN) == []
    with pytest.raises(InputError, match="not among your saved"):
        rename_study(BEN, received.family, "Taken")
    save_study(BEN, replace(received, choices={"a": 1}), "Ben's")
    assert not delete_study(BEN, received.family)
    delete_study(BEN, received.family)
    assert (names(ANN), names(BEN)) == (["Ann's"], [])
    assert open_study(ANN, view.family).choices == load_view(link).choices == {}
    assert ANN.encode() not in on_disk(home)


def test_moved_work_keeps_its_links_and_overwrites_nothing():
    shared = save_study(ANN, View(own_study(), {"by": "Ann"}), "Wave")
    link, unsaved = saved_studies(ANN)[shared.family].token, save_view(View(own_study(seed=1)), ANN)
    save_study(BEN, replace(shared, choices={"by": "Ben"}), "Wave")
    move_work(ANN, BEN)
    opened = [open_study(BEN, family) for family in saved_studies(BEN)]
    assert {each.study.title: each.choices["by"] for each in opened} == {"Wave": "Ben", "Wave (2)": "Ann"}
    assert has_view(link) and has_view(unsaved) and len(unsaved_uploads(BEN)) == 1
    assert names(ANN) == unsaved_uploads(ANN) == []


def test_a_study_saved_again_after_it_was_moved_outlives_the_moved_one():
    view = save_study(ANN, View(own_study()), "Wave")
    move_work(ANN, BEN)
    save_study(ANN, view, "Wave")
    delete_study(BEN, view.family)
    assert open_study(ANN, view.family).study.fingerprint == view.study.fingerprint


def test_work_that_does_not_fit_the_quota_is_not_moved(monkeypatch):
    monkeypatch.setenv("EPICORE_VISITOR_MB", "0.3")
    save_study(ANN, padded(0), "Ann's")
    save_study(BEN, padded(1), "Ben's")
    with pytest.raises(InputError, match="does not fit"):
        move_work(ANN, BEN)
    assert (names(ANN), names(BEN)) == (["Ann's"], ["Ben's"])


def test_tokens_depend_on_the_stores_secret(home, monkeypatch):
    view = View(own_study())
    token = save_view(view, ANN)
    assert len(token) == 32 and token == save_view(view, ANN) != save_view(view, BEN)
    monkeypatch.setenv("EPICORE_HOME", str(home / "another"))
    assert save_view(view, ANN) != token


def test_deleting_leaves_no_trace_of_the_upload_and_ends_its_links(home):
    study = own_study(column="confidential_column", region="Secret Valley")
    view = View(study)
    links = [save_view(view, ANN), save_view(View(study), ANN)]  # before it was saved, and uploaded a second time
    other = save_view(View(load_example("10_florida_spring")), ANN)
    pasted = save_view(replace(load_view(other), choices={"data.paste": study.source.content.decode()}), ANN)
    save_study(ANN, view, "Private title")
    traces = [b"Secret Valley", b"confidential_column", b"Private title", b"Own SIR"]
    traces.append(fit(study, starts=2).series[0].observed.tobytes())
    assert all(each in on_disk(home) for each in traces)
    assert delete_study(ANN, view.family)
    assert not any(each in on_disk(home) for each in traces)
    for link in links:
        with pytest.raises(InputError, match="may have been deleted"):
            load_view(link)
    assert has_view(other) and load_view(pasted).choices == {}


@pytest.mark.parametrize("keeper", [ANN, BEN])
def test_deleting_spares_a_copy_and_says_that_the_data_stay(keeper):
    view, copy = save_study(ANN, View(own_study()), "One"), save_study(keeper, View(own_study()), "Copy")
    assert not delete_study(ANN, view.family)
    assert open_study(keeper, copy.family).study.fingerprint == view.study.fingerprint


def test_deleting_a_study_of_bundled_data_spares_other_links_to_them():
    example = load_example("10_florida_spring")
    link = save_view(View(example), ANN)
    assert delete_study(ANN, save_study(ANN, View(example), "Mine").family)
    assert has_view(link)


def test_unsaved_views_lapse_unless_they_are_opened():
    kept = save_study(ANN, View(own_study()), "Kept")
    lapsed, opened = (save_view(View(own_study(seed=seed)), ANN) for seed in (1, 2))
    with transaction(write=True) as database:
        database.execute("UPDATE views SET opened = date('now', '-91 days')")
    load_view(opened)
    save_view(View(own_study(seed=3)), BEN)
    assert not has_view(lapsed) and has_view(opened)
    assert open_study(ANN, kept.family).study.title == "Kept"


def test_the_store_stays_within_its_limit_and_never_drops_a_saved_study(home, monkeypatch):
    monkeypatch.setenv("EPICORE_STORE_MB", "1")
    kept = save_study(ANN, padded(0), "Kept")
    links = [save_view(padded(seed), BEN) for seed in range(1, 20)]
    assert (home / FILE_NAME).stat().st_size < 1.3e6
    assert has_view(links[-1]) and not has_view(links[0])
    with pytest.raises(InputError, match="full of saved studies"):
        save_study(ANN, padded(20, 900_000), "Too large")
    assert names(ANN) == ["Kept"] and has_view(links[-1])
    assert open_study(ANN, kept.family).study.source.content == kept.study.source.content


def test_many_visitors_save_at_once_into_a_new_store():
    study, owners = own_study(), [f"owner {n}" for n in range(12)]
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(lambda owner: save_study(owner, View(study), owner), owners))
    assert [names(owner) for owner in owners] == [[owner] for owner in owners]


# Stops inside the transaction, when the new view has been written but the study does not yet point to it.
INTERRUPTED = """
import sys, time
from dataclasses import replace
from epicore.data import Source
from epicore.store import saved

def write_and_hang(*arguments, write=saved.write_view):
    write(*arguments)
    print("written", flush=True)
    time.sleep(120)

saved.write_view = write_and_hang
view = saved.open_study(*sys.argv[1:])
source = Source("large.csv", view.study.source.content + b"\\n" * 20_000_000)
saved.save_study(sys.argv[1], replace(view, study=replace(view.study, source=source)), "After")
"""


def test_a_kill_in_mid_save_loses_nothing(home):
    view = save_study(ANN, View(own_study()), "Before")
    size = (home / FILE_NAME).stat().st_size
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED, ANN, view.family], stdout=subprocess.PIPE) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"written"
    assert (home / FILE_NAME).stat().st_size > size + 1e7  # so the file really was left half changed
    assert names(ANN) == ["Before"]
    assert open_study(ANN, view.family).study.source.content == view.study.source.content
    with transaction() as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert (home / FILE_NAME).stat().st_size == size
    rename_study(ANN, view.family, "Later")
    assert names(ANN) == ["Later"]


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_every_format_of_the_store_still_opens(home, version):
    with closing(sqlite3.connect(home / FILE_NAME)) as database:
        database.executescript((Path(__file__).parent / "formats" / f"store-{version}.sql").read_text())
    view = load_view("0123456789abcdef0123456789abcdef")
    assert (view.study.title, view.study.model.name, view.choices) == ("Kept", "Own SIR", {"fit.log": True})
    assert view.study.observations[0].values.tolist() == [5, 8, 11, 15, 21]
    assert names(ANN) == ["Kept"] * (version >= 2)
    save_study(BEN, view, "Carried on")
    assert open_study(BEN, view.family).study.fingerprint == view.study.fingerprint


@pytest.mark.parametrize("fault", ["newer", "damaged"])
def test_a_store_that_cannot_be_used_is_left_as_it_is(home, fault):
    with closing(sqlite3.connect(home / FILE_NAME)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    if fault == "damaged":
        (home / FILE_NAME).write_bytes(b"not a database" * 100)
    before = on_disk(home)
    with pytest.raises(InputError, match="newer Epicore" if fault == "newer" else "cannot be used"):
        save_view(View(own_study()), ANN)
    assert on_disk(home) == before


@pytest.mark.skipif(os.name != "posix", reason="file modes are POSIX's")
def test_other_accounts_cannot_read_the_store(home):
    save_view(View(own_study()), ANN)
    assert (home / FILE_NAME).stat().st_mode & 0o077 == 0
