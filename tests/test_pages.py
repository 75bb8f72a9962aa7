"""Every page with every example, without a browser. Jobs run to their end inside the script.

Long jobs take minutes over all examples, so here they run for a few. tests/browser/test_every_example.py runs all.
An example that differs from another only in its dates or values is left to `-m exhaustive`.
A page's answer is checked by its kind and its numbers, never by its wording.
"""

import logging
import re
from dataclasses import dataclass
from html import escape

import numpy as np
import pytest

from epicore.analysis.fitting.fit import fit
from epicore.analysis.scenario.responses import responses
from epicore.report.overview import TOPICS, Settings, section
from epicore.study.examples import examples, load_example
from pages.parts.shell.addresses import PAGES
from pages.parts.widgets import display
from tests.dashboard import dashboard, finish_jobs_in_the_script

WITH_LONG_JOBS = ("10_florida_spring", "11_florida_before_peak", "41_h1n1_published", "53_noise_seir")
VARIATIONS = ("12", "13", "14", "20", "21", "31", "34", "42", "43", "52", "84", "91")  # by their numbers


@dataclass
class Shown:
    answer: str  # the sentence that leads the page
    alerts: str  # in red; one may lead in its place where the model misses the data
    tables: str  # as HTML
    curves: list  # the y values of every trace of every chart
    documents: str  # what is shown in a frame
    is_waiting: bool  # for a job

    def has_curve(self, values):
        """Whether some trace holds every one of `values` that is not missing."""
        values = values[np.isfinite(values)]
        return any(np.isclose(values[:, None], curve, rtol=1e-6).any(axis=1).all() for curve in self.curves)

    def has_result(self):
        return bool(re.search(r"\d", self.answer)) and any(np.isfinite(curve).sum() > 1 for curve in self.curves)


def read(app, charts):
    blocks = [each.proto.body for each in app.main.get("html")]
    answers = [re.sub("<.*?>", "", block) for block in blocks if 'class="epi-lead"' in block]
    curves = [np.asarray(trace.get("y", [])) for chart in charts for trace in chart.traces]
    return Shown(
        answer=next(iter(answers), ""),
        alerts=" ".join(each.value for each in app.error),
        tables="".join(block for block in blocks if "<table" in block),
        curves=[curve for curve in curves if curve.dtype.kind == "f"],
        documents="".join(each.proto.srcdoc for each in app.main.get("iframe")),
        is_waiting=bool(app.main.get("progress")),
    )


def check_answer(page, study, shown, long_jobs):
    """Where a page does not apply to the study, its leading sentence says why, and that is its answer."""
    if page in ("regions", "noise") and shown.is_waiting and not long_jobs:
        return
    is_distrusted = study.has_data and (fit(study).misses_data or fit(study).status != "converged")
    assert is_distrusted or not shown.alerts
    assert len((shown.answer or shown.alerts).split()) >= 4
    match page:
        case "overview" | "fit":
            assert shown.curves
            if study.has_data:
                series = fit(study).series[0]
                assert shown.has_curve(series.observed) and shown.has_curve(series.fitted)
                assert page == "overview" or shown.tables
        case "data" | "transmission" if study.has_data:
            assert shown.has_result()
        case "model":
            assert escape(study.model.name) in shown.answer + shown.tables
        case "trust" if study.free:
            assert shown.tables.count("<tr") > len(study.free)
        case "noise" if study.free and long_jobs:
            assert shown.has_result() and shown.tables.count("<tr") > len(study.free)
        case "counterfactual" if responses(study.model):
            assert shown.has_result()
        case "interventions":
            assert shown.curves or shown.tables
        case "briefing" if long_jobs:
            assert escape(study.title) in shown.documents and "<svg" in shown.documents


@pytest.mark.parametrize(
    "example", [pytest.param(each, marks=[pytest.mark.exhaustive] * each.startswith(VARIATIONS)) for each in examples()]
)
def test_no_page_fails(example, caplog, monkeypatch):
    long_jobs, charts = example in WITH_LONG_JOBS, []
    finish_jobs_in_the_script(monkeypatch, long_jobs)
    caplog.set_level(logging.DEBUG, display.__name__)  # so that an InputError is logged too
    plot = display.plot
    monkeypatch.setattr(display, "plot", lambda chart, key: (charts.append(chart), plot(chart, key)))
    app = dashboard(example=example)
    for page, (title, _) in PAGES.items():
        charts.clear()
        app.switch_page(f"pages/{page}.py").run()
        assert (app.title[0].value, list(app.exception)) == (title, [])
        assert [record.exc_text for record in caplog.records if record.exc_info] == [], page
        check_answer(page, app.session_state.view.study, read(app, charts), long_jobs)


@pytest.mark.parametrize("topic", TOPICS)
def test_every_topic_of_the_overview_is_answered(topic):
    """A section turns an error into a sentence, which the test above cannot tell from an answer."""
    found = section(topic, load_example("10_florida_spring"), Settings(global_test=False))
    assert found.answered, found.finding
    assert found.charts or found.tables
