"""Users' data live in one place, a line list is kept as counts, and what is erased is gone."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import date

import numpy as np
import pypdfium2
import pytest

from epicore.data import ReadOptions, Source, counts_only, is_table_of_counts, read_dataset
from epicore.model import parse_model
from epicore.report.briefing import briefing
from epicore.store.database import FILE_NAME
from epicore.store.saved import delete_study, open_study, save_study
from epicore.store.uploads import delete_upload, unsaved_uploads
from epicore.store.views import View, load_view, save_view
from epicore.study import build_study
from epicore.study.package import pack, unpack
from tests.dashboard import dashboard
from tests.data.helpers import daily, days_from
from tests.data.test_page import open_page, paste, press, study
from tests.store.studies import MODEL, own_study, own_table

MARKER = "Zebulon"
WAVE = [3, 5, 4, 9, 14, 12, 22, 31, 27, 35, 30, 24, 26, 17, 12, 13, 8, 5]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    return tmp_path


def on_disk(home):
    return any(MARKER.encode() in path.read_bytes() for path in home.rglob("*") if path.is_file())


def in_package(view):
    archive = zipfile.ZipFile(io.BytesIO(pack(view.study, view.choices)))
    return any(MARKER.encode() in archive.read(name) for name in archive.namelist())


def in_briefings(study, notes=""):
    """The formats that hold the marker: anywhere in the web page, the PDF's text, or the slides and their workbooks."""

    def unzipped(content):
        if not content.startswith(b"PK"):
            return content
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return b"".join(unzipped(archive.read(name)) for name in archive.namelist())

    written = briefing(study, sections=["transmission", "fit"], notes=notes, global_test=False)
    texts = {
        "html": written.html(),
        "pdf": "".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(written.pdf())),
        "pptx": unzipped(written.pptx()).decode("latin-1"),
    }
    return {form for form, text in texts.items() if MARKER in text}


def whole_line_list():
    """As release 0.1.0 stored one."""
    table = own_table(data={"source": "people.csv", "date_column": "onset", "region": "B", "end": date(2024, 3, 15)})
    return build_study(table, model=parse_model(MODEL), source=Source("people.csv", line_list().encode()))


def line_list(spelling="%Y-%m-%d", counts=WAVE):
    days, random = days_from("2024-03-01", 40), np.random.default_rng(0)
    onsets = np.repeat(np.arange(len(counts)), counts)
    rows = [
        f"{number},{MARKER} {number},{days[onset]:{spelling}},{days[onset + random.integers(3)]:{spelling}},"
        f"{'FM'[number % 2]},{'AB'[number % 5 > 0]}"
        for number, onset in enumerate(onsets, 1)
    ]
    return "\n".join(["case id,name,onset,reported,sex,district", *rows])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"region": "A", "where": {"sex": "F"}, "period_days": 7},
        {"date_column": "onset", "report_column": "reported"},
        {"date_column": "onset", "report_column": "reported", "region": "A", "drop_last": 2},
    ],
)
def test_the_counts_read_as_the_line_list_did(options):
    source, options = Source("people.csv", line_list().encode()), ReadOptions(**options)
    counts, settings = counts_only(source, options)
    before, after = read_dataset(source, options), read_dataset(counts, settings)
    assert MARKER.encode() not in counts.content and counts_only(counts, settings) is None
    assert (after.dates, after.column("cases").kind) == (before.dates, "new")
    np.testing.assert_array_equal(after.column("cases").values, before.column("cases").values)
    if history := before.column("cases").revisions:
        np.testing.assert_array_equal(after.column("cases").revisions.days, history.days)
        np.testing.assert_array_equal(after.column("cases").revisions.values, history.values)


def test_a_file_with_open_questions_is_judged_by_its_rows():
    assert not is_table_of_counts(Source("a.csv", line_list("%d/%m/%Y", WAVE[:8]).encode()))
    assert is_table_of_counts(Source("a.csv", b"date,cases\n01/03/2024,4\n02/03/2024,7\n"))


def test_a_line_list_is_kept_whole_only_while_the_user_asks(home):
    app = open_page()
    paste(app, line_list())
    press(app, 'By "onset", allowing')
    assert study(app).dataset.column("cases").revisions and study(app).dataset.column("cases").values.sum() == sum(WAVE)
    app.selectbox("data-region").set_value("B").run()
    assert study(app).dataset.region == "B" and not on_disk(home) and not in_package(app.session_state.view)
    app.toggle("data-whole").set_value(True).run()
    assert study(app).dataset.region == "B" and on_disk(home) and in_package(app.session_state.view)
    app.toggle("data-whole").set_value(False).run()
    assert study(app).dataset.column("cases").revisions and not on_disk(home)


def test_a_briefing_holds_nobodys_row_even_where_the_study_does():
    assert in_briefings(whole_line_list()) == set()
    assert in_briefings(whole_line_list(), notes=MARKER) == {"html", "pdf", "pptx"}  # so the search would find it


def test_a_line_list_that_was_saved_whole_says_so_and_can_be_reduced_to_its_counts(home):
    secret, before = "a" * 64, whole_line_list()
    view = save_study(secret, View(before, {"notes": "kept"}), "Old")
    app = dashboard(s=save_view(view, secret))
    app.session_state.owner = secret
    press(app.switch_page("pages/model.py").run(), "Holds a whole line list")
    assert on_disk(home)
    press(app, "Keep only the counts")
    assert "The rows are erased" in app.success[0].value.replace("\\", "") and not on_disk(home)
    for after in (app.session_state.view, open_study(secret, view.family)):
        assert (after.study.title, after.choices["notes"]) == ("Old", "kept") and not in_package(after)
        np.testing.assert_array_equal(after.study.observations[0].values, before.observations[0].values)


def test_a_line_list_that_waits_for_an_answer_is_not_stored(home):
    app = open_page()
    paste(app, line_list("%d/%m/%Y", WAVE[:9]))
    assert not on_disk(home)
    press(app, "Day first")
    assert study(app).dataset.column("cases").values.sum() == sum(WAVE[:9]) and not on_disk(home)


def test_discarded_cells_are_erased(home):
    app = open_page()
    paste(app, f"date,{MARKER} cases\n01/03/2024,4\n02/03/2024,7\n")
    assert on_disk(home) and not in_package(app.session_state.view)
    press(app, "Discard this file")
    assert not on_disk(home)


def test_an_earlier_paste_is_listed_and_can_be_erased(home):
    app = open_page()
    paste(app, daily(WAVE, f"{MARKER} cases"))
    paste(app, daily(WAVE, "cases"))
    owner = app.session_state.owner
    view = save_study(owner, app.session_state.view, "Second")
    (earlier,) = unsaved_uploads(owner)
    assert delete_study(owner, view.family) and unsaved_uploads("someone else") == []
    assert not delete_upload("someone else", earlier.content_hash) and on_disk(home)
    assert delete_upload(owner, earlier.content_hash) and not on_disk(home)


def test_an_older_store_and_package_lose_their_pasted_cells(home):
    token = save_view(View(own_study()))
    choices = {"data.paste": f"{MARKER}\t1\n" * 2000, "notes": "kept"}
    with closing(sqlite3.connect(home / FILE_NAME)) as database, database:
        database.execute("UPDATE views SET choices = ?", [json.dumps(choices)])
        database.execute("PRAGMA user_version = 2")
    assert on_disk(home)
    assert load_view(token).choices == {"notes": "kept"} and not on_disk(home)
    assert unpack(pack(own_study(), choices), "a.epicore").choices == {"notes": "kept"}
