"""The Data page's controls, without a browser."""

import threading
from dataclasses import replace
from datetime import date
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from streamlit.testing.v1 import AppTest

from epicore.data import DOWNLOADS, ReadOptions, Source, read_dataset
from epicore.paths import APP_ROOT
from epicore.report.cautions import assumed_population
from epicore.study import revise
from epicore.study.suggestion.suggest import suggest_study
from pages.parts.data import sources
from tests.dashboard import dashboard, finish_jobs_in_the_script
from tests.data.helpers import daily


def open_page(example="10_florida_spring"):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
    app.query_params["example"] = example
    return app.switch_page("pages/data.py").run()


def press(app, label):
    next(button for button in app.button if button.label.replace("\\", "").startswith(label)).click().run()


def study(app):
    assert not app.exception and not app.error
    return app.session_state.view.study


def test_a_download_becomes_the_study_and_a_failed_one_changes_nothing(tmp_path, monkeypatch):
    (tmp_path / "there.csv").write_text(daily([round(5 * 1.2**day) for day in range(20)], "new_cases"))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        local = f"http://127.0.0.1:{server.server_port}"
        items = [replace(DOWNLOADS[0], title=name, url=f"{local}/{name}.csv") for name in ("gone", "there")]
        monkeypatch.setattr(sources, "DOWNLOADS", items)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        app = open_page()
        press(app, "gone")
        assert "404" in app.error[0].value and app.session_state.view.study.title == "Florida, spring 2020"
        press(app, "there")
        server.shutdown()
    assert study(app).dataset.credit == DOWNLOADS[0].credit
    press(app, "Back to")
    assert study(app).title == "Florida, spring 2020"


def test_a_suggested_study_follows_its_controls():
    app = open_page()
    press(app, "COVID-19 in Italy")
    app.toggle("data-deaths").set_value(True).run()
    assert [each.column for each in study(app).observations] == ["confirmed", "deaths"]
    app.number_input("data-period").set_value(7.0).run()
    assert study(app).timeline.period == 7
    app.selectbox("data-column").set_value("active").run()
    assert [(each.column, each.kind) for each in study(app).observations] == [("active", "current")]
    app.selectbox("data-kind-0").set_value("new").run()
    assert study(app).observations[0].kind == "new"
    app.date_input("data-date-0").set_value(date(2020, 7, 20)).run()
    assert "too little to fit" in app.error[0].value
    press(app, "Undo this change")
    assert study(app).file.data.start < date(2020, 4, 1)


def test_a_study_of_ones_own_keeps_its_model_in_another_region():
    app = open_page("21_florida_omicron")
    before = study(app)
    app.selectbox("data-region").set_value("Texas").run()
    after = study(app)
    assert (after.title, after.population) == ("Texas, Omicron", pytest.approx(29.2e6, rel=0.01))
    assert after.parameters == before.parameters and after.file.published is None
    press(app, "Suggest a model")
    assert study(app).file.model != before.file.model and study(app).file.data.start == before.file.data.start


@pytest.mark.parametrize("example", ["32_italy_quarantine", "50_simulated_recovery", "52_noise_sir"])
def test_it_opens_on_any_kind_of_study_and_changes_nothing(example):
    app = open_page(example)
    first = study(app)
    assert study(app.run()) is first and bool(app.subheader) == first.has_data


def warnings_on(app, page):
    assert not app.switch_page(f"pages/{page}.py").run().exception
    return " ".join(each.value.replace("\\", "") for each in app.warning)


def test_other_pages_say_that_a_waiting_file_is_not_in_use():
    app = open_page()
    press(app, "COVID-19 in Italy")
    app.date_input("data-date-0").set_value(date(2020, 7, 20)).run()
    assert "is not in use yet" in warnings_on(app, "model")
    assert "is not in use yet" not in warnings_on(app, "data")


@pytest.mark.parametrize("dated", [True, False])
def test_an_assumed_population_is_named(dated):
    counts = [round(300 * 0.99 ** ((t - 30) ** 2) + 100 * 0.99 ** ((t - 100) ** 2)) for t in range(100)]
    text = daily(counts, "cases") if dated else "day,cases\n" + "\n".join(f"{t},{n}" for t, n in enumerate(counts))
    source = Source("waves.csv", text.encode())
    days = read_dataset(source)
    first = suggest_study(source, ReadOptions(), window=[days.moment(day) for day in (10, 55)])
    assert "stand-in" in assumed_population(first)
    assert "stand-in" in assumed_population(revise(first, first.table() | {"title": "For Monday"}))
    ends = [first.dataset.moment(day) for day in first.dataset.days[[75, -1]]]
    latest = suggest_study(source, ReadOptions(), window=ends, population=50_000)
    assert assumed_population(latest) == ""


def paste(app, text):
    app.text_area[0].set_value(text).run()
    press(app, "Read these cells")


def test_a_doubtful_reading_is_one_click():
    app = open_page()
    paste(app, daily([3, 5, 9, 14, 22, 31, 47, 66, 90, 130, 170, 240]))
    assert study(app).dataset.column("cases").kind == "cumulative"
    press(app, "New counts in each row")
    assert (study(app).file.data.kinds, study(app).dataset.questions) == ({"cases": "new"}, ())


@pytest.mark.parametrize(
    ("answer", "complete", "rows"),
    [("They are complete", True, 33), ("Reports are still", False, 33), ("Leave them out", None, 30)],
)
def test_are_the_last_rows_complete(answer, complete, rows):
    app = open_page()
    paste(app, daily([200, 215, 190] * 10 + [110, 60, 9]))
    press(app, answer)
    dataset = study(app).dataset
    assert (dataset.complete, len(dataset.days), dataset.questions) == (complete, rows, ())


RISING = [21, 30, 26, 41, 55, 49, 72, 95, 88, 120, 151, 139, 190, 236, 221, 280]


def test_the_disease_is_offered_but_not_assumed_and_can_be_changed():
    app = open_page()
    paste(app, daily(RISING, "new measles cases"))
    assert study(app).file.disease.name == "unknown"
    press(app, "Measles, as the file suggests")
    assert study(app).file.disease.name == "measles"
    assert not [button for button in app.button if "suggests" in button.label]
    app.session_state.view = replace(
        app.session_state.view, choices={**app.session_state.view.choices, "data.disease": True}
    )
    app.run().number_input("data-immune").set_value(80.0).run()
    app.selectbox("data-disease").set_value("mumps").run()
    assert (study(app).file.disease.name, study(app).table()["disease"]["immune"]) == ("mumps", 0.8)
    next(field for field in app.number_input if field.label == "Mean").set_value(9.0)
    press(app, "Use these figures")
    assert study(app).table()["disease"] == {"generation_time": 9.0, "immune": 0.8}


def test_another_disease_opens_the_fields_for_its_figures():
    app = open_page()
    paste(app, daily(RISING, "new cases"))
    press(app, "Other")
    assert app.number_input[0].key == "data-immune" and study(app).file.disease.name == "unknown"


def test_a_stated_delay_answers_whether_the_last_rows_are_complete():
    app = open_page()
    paste(app, daily([200, 215, 190] * 10 + [110, 60, 9]))
    app.number_input("data-delay").set_value(2.0).run()
    assert (study(app).file.observe["cases"].report_delay.mean, study(app).dataset.complete) == (2, False)


def test_a_newer_file_keeps_every_setting_and_runs_to_its_last_row():
    app = open_page()
    paste(app, daily(RISING[:-3], "new measles cases"))
    press(app, "Measles, as the file suggests")
    before = app.session_state.view
    app.session_state.view = replace(before, choices={**before.choices, "notes": "for Monday"})
    app.run().file_uploader[1].set_value(("week 2.csv", daily(RISING, "new measles cases").encode(), "text/csv")).run()
    after = study(app)
    assert (after.file.data.end, after.file.data.start) == (date(2020, 3, 16), before.study.file.data.start)
    assert (after.file.disease, after.title) == (before.study.file.disease, before.study.title)
    assert after.file.population_stand_in and app.session_state.view.family == before.family
    assert app.session_state.view.choices["notes"] == "for Monday"
    assert "What the newer file changed" in [heading.value for heading in app.subheader]


def test_what_a_newer_file_changed_survives_a_refresh_until_it_is_closed(monkeypatch):
    finish_jobs_in_the_script(monkeypatch)
    app = open_page()
    paste(app, daily(RISING[:-3]))
    app.file_uploader[1].set_value(("week 2.csv", daily(RISING).encode(), "text/csv")).run()

    def sentences(app):
        return [each.proto.body for each in app.main.get("html") if "epi-lead" in each.proto.body]

    refreshed = dashboard(s=app.session_state.token).switch_page("pages/data.py").run()
    assert len(sentences(app)) == 2 and sentences(refreshed) == sentences(app)
    press(refreshed, "Close")
    assert sentences(refreshed) == sentences(app)[:1]
